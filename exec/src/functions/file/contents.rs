//! Reading and writing one file.

use std::fs::{File, OpenOptions};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;

use xqc_core::builtins::FileFn;
use xqc_xdm::Atomic;
use xqc_xdm::chars::is_xml_char;
use xqc_xdm::encoding::{self, Encoding};
use xqc_xdm::serialize::Charset;

use super::LINE_SEPARATOR;
use super::access::{failure, fault, io_failure};
use crate::serialize::{Format, Serializer, parameters_from_item};
use crate::{Args, Error, Result};

#[derive(Clone, Copy)]
pub(super) enum Placement {
    Replace,
    Append,
    /// Over what is there from this offset on.
    At(i64),
}

pub(super) fn read(path: &Path, offset: Option<i64>, length: Option<i64>) -> Result<Vec<u8>> {
    let mut file = File::open(path).map_err(io_failure(path))?;
    if let Some(offset) = offset {
        seek(&mut file, path, offset, length.unwrap_or(0))?;
    }
    let mut bytes = Vec::new();
    file.take(length.map_or(u64::MAX, i64::unsigned_abs))
        .read_to_end(&mut bytes)
        .map_err(io_failure(path))?;
    Ok(bytes)
}

/// Moves to `offset`, after which the file must have `length` bytes.
fn seek(file: &mut File, path: &Path, offset: i64, length: i64) -> Result<()> {
    let size = file.metadata().map_err(io_failure(path))?.len();
    if offset < 0 || length < 0 || offset as u64 + length as u64 > size {
        return Err(fault(
            "out-of-range",
            path,
            &format!("has {size} bytes, so not {length} at offset {offset}"),
        ));
    }
    file.seek(SeekFrom::Start(offset as u64)).map(drop).map_err(io_failure(path))
}

fn unknown_encoding(label: &str) -> Error {
    failure("unknown-encoding", format!("the encoding `{label}` is not supported"))
}

pub(super) fn read_text(path: &Path, label: Option<&str>) -> Result<String> {
    label
        .map(|label| Encoding::for_label(label).map_err(|_| unknown_encoding(label)))
        .transpose()?;
    let bytes = read(path, None, None)?;
    let text = encoding::decode(&bytes, label);
    let text =
        text.map_err(|error| fault("io-error", path, &format!("cannot be decoded: {error}")))?;
    match text.chars().find(|&c| !is_xml_char(c)) {
        Some(c) => Err(fault(
            "io-error",
            path,
            &format!("holds U+{:04X}, which is not an XML character", u32::from(c)),
        )),
        None => Ok(text.into_owned()),
    }
}

/// The bytes that a writing function is to write. They are complete before the file is touched.
pub(super) fn encode(function: FileFn, args: &Args) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match (function, args.atomic(1)) {
        (FileFn::FileWrite | FileFn::FileAppend, _) => {
            let parameters = parameters_from_item(args.item(2))?;
            let mut serializer = Serializer::new(&mut bytes, Format::Standard(&parameters))?;
            serializer.sequence(args.get(1))?;
            serializer.finish()?;
        }
        (_, Some(Atomic::Binary(value, _))) => bytes.extend_from_slice(value),
        _ => {
            let label = args.optional_str(2).unwrap_or("UTF-8");
            let charset = Charset::for_label(label).map_err(|_| unknown_encoding(label))?;
            let is_lines =
                matches!(function, FileFn::FileWriteTextLines | FileFn::FileAppendTextLines);
            let end = if is_lines { LINE_SEPARATOR } else { "" };
            let text: String = args.get(1).atomics().map(|line| line.to_string() + end).collect();
            bytes = charset
                .encode(&text)
                .map_err(|error| failure("io-error", error.message().into()))?
                .into();
        }
    }
    Ok(bytes)
}

pub(super) fn write(path: &Path, bytes: &[u8], placement: Placement) -> Result<()> {
    if let Some(folder) = path.parent().filter(|folder| !folder.is_dir()) {
        return Err(fault("no-dir", folder, "is not a folder"));
    }
    let mut options = OpenOptions::new();
    match placement {
        Placement::Replace => options.write(true).create(true).truncate(true),
        Placement::Append => options.append(true).create(true),
        Placement::At(offset) if offset != 0 && !path.exists() => {
            return Err(fault(
                "out-of-range",
                path,
                &format!("is new, so it has no offset {offset}"),
            ));
        }
        Placement::At(_) => options.write(true).create(true),
    };
    let mut file = options.open(path).map_err(io_failure(path))?;
    if let Placement::At(offset) = placement {
        seek(&mut file, path, offset, 0)?;
    }
    file.write_all(bytes).map_err(io_failure(path))
}
