//! The EXPath File module. A relative path starts from the current folder.

mod access;
mod contents;
mod folders;

use std::fs;
use std::path::{MAIN_SEPARATOR_STR, Path};
use std::time::UNIX_EPOCH;

use xqc_core::builtins::FileFn;
use xqc_xdm::atomic::DateTime;
use xqc_xdm::{Atomic, AtomicType, uri};

use self::access::{Files, absolute, display, failure, io_failure, parse_path};
use self::contents::Placement;
use crate::{Access, Args, Context, Result, Sequence};

const LINE_SEPARATOR: &str = if cfg!(windows) { "\r\n" } else { "\n" };

pub(super) fn call(function: FileFn, cx: &mut Context, args: Args) -> Result<Sequence> {
    use FileFn::*;
    cx.tick()?;
    let files = Files(cx.world());
    let path = |index| absolute(args.str(index));
    let readable = || files.check(path(0)?, Access::Read);
    let metadata = || readable().and_then(|path| fs::metadata(&path).map_err(io_failure(&path)));
    let is_set = |index| args.atomic(index) == Some(&Atomic::Boolean(true));
    let done = |()| Sequence::empty();
    // A folder's name ends with a separator, as far as the query may know that it is one.
    let named = |path: &Path| display(path, files.0.allows(path, Access::Read) && path.is_dir());
    Ok(match function {
        FileExists => readable()?.exists().into(),
        FileIsDir => readable()?.is_dir().into(),
        FileIsFile => readable()?.is_file().into(),
        FileLastModified => {
            let nanoseconds = match metadata()?
                .modified()
                .map_err(io_failure(&path(0)?))?
                .duration_since(UNIX_EPOCH)
            {
                Ok(after) => after.as_nanos() as i128,
                Err(before) => -(before.duration().as_nanos() as i128),
            };
            let time = DateTime::from_instant(nanoseconds, cx.implicit_timezone())?;
            Atomic::DateTime(time, AtomicType::DateTime).into()
        }
        FileSize => {
            metadata().map(|file| if file.is_dir() { 0 } else { file.len() as i64 })?.into()
        }
        FileReadBinary => {
            let bytes = contents::read(&readable()?, args.integer(1), args.integer(2))?;
            Atomic::Binary(bytes.into(), AtomicType::Base64Binary).into()
        }
        FileReadText => contents::read_text(&readable()?, args.optional_str(1))?.into(),
        FileReadTextLines => {
            super::resources::lines(&contents::read_text(&readable()?, args.optional_str(1))?)
                .collect()
        }
        FileWrite | FileWriteText | FileWriteTextLines | FileWriteBinary | FileAppend
        | FileAppendText | FileAppendTextLines | FileAppendBinary => {
            let placement = match function {
                FileWriteBinary if args.len() > 2 => Placement::At(args.integer(2).unwrap_or(0)),
                FileWrite | FileWriteText | FileWriteTextLines | FileWriteBinary => {
                    Placement::Replace
                }
                _ => Placement::Append,
            };
            let path = files.check(path(0)?, Access::Write)?;
            done(contents::write(&path, &contents::encode(function, &args)?, placement)?)
        }
        FileCopy => done(folders::transfer(files, path(0)?, path(1)?, false)?),
        FileMove => done(folders::transfer(files, path(0)?, path(1)?, true)?),
        FileDelete => done(folders::delete(files, path(0)?, is_set(1))?),
        FileCreateDir => done(folders::create(&files.check(path(0)?, Access::Write)?)?),
        FileCreateTempDir | FileCreateTempFile => {
            let folder = if args.len() > 2 { path(2)? } else { std::env::temp_dir() };
            let is_folder = function == FileCreateTempDir;
            display(
                &folders::create_unique(files, &folder, [args.str(0), args.str(1)], is_folder)?,
                is_folder,
            )
            .into()
        }
        FileList => {
            folders::list(&readable()?, is_set(1), args.optional_str(2))?.into_iter().collect()
        }
        FileChildren => {
            let folder = readable()?;
            folders::list(&folder, false, None)?
                .into_iter()
                .map(|name| display(&folder, true) + &name)
                .collect()
        }
        FileName => {
            parse_path(args.str(0))?.file_name().unwrap_or_default().to_string_lossy().into()
        }
        FileParent => path(0)?.parent().map(|parent| display(parent, true)).into(),
        FilePathToNative => {
            let path = readable()?;
            named(&path.canonicalize().map_err(io_failure(&path))?).into()
        }
        FilePathToUri => super::names::any_uri(&uri::from_path(&path(0)?)).into(),
        FileResolvePath => named(&path(0)?).into(),
        FileDirSeparator => MAIN_SEPARATOR_STR.into(),
        FileLineSeparator => LINE_SEPARATOR.into(),
        FilePathSeparator => if cfg!(windows) { ";" } else { ":" }.into(),
        FileTempDir => display(&std::env::temp_dir(), true).into(),
        FileCurrentDir => {
            let current =
                std::env::current_dir().map_err(|error| failure("io-error", error.to_string()))?;
            display(&current, true).into()
        }
        FileBaseDir => {
            let folder =
                cx.statics().base_uri.as_deref().and_then(|base| uri::resolve(base, ".").ok());
            folder
                .and_then(|folder| uri::to_path(&folder))
                .map(|folder| display(&folder, true))
                .into()
        }
    })
}
