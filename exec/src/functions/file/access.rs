//! Paths, the host's permission to use them, and the module's errors.

use std::io::{self, ErrorKind};
use std::path::{Component, MAIN_SEPARATOR, Path, PathBuf};

use xqc_xdm::{QName, ns, uri};

use crate::{Access, Error, Result, Sequence, World};

#[derive(Clone, Copy)]
pub(super) struct Files<'a>(pub &'a dyn World);

impl Files<'_> {
    /// Gives the path back if the host allows this use of the file that it really leads to.
    pub fn check(self, path: PathBuf, access: Access) -> Result<PathBuf> {
        if real_path(&path).is_some_and(|real| self.0.allows(&real, access)) {
            return Ok(path);
        }
        let (verb, hint) = match access {
            Access::Read => ("read", ""),
            Access::Write => {
                ("write", "; on the command line, `--allow-write DIR` grants a folder")
            }
        };
        Err(failure("io-error", format!("this query may not {verb} `{}`{hint}", path.display())))
    }

    /// As [`Files::check`], for removing or renaming an entry, which does not follow a last link.
    pub fn check_entry(self, path: PathBuf) -> Result<PathBuf> {
        match path.parent().filter(|_| path.is_symlink()) {
            Some(folder) => self.check(folder.to_owned(), Access::Write).map(|_| path),
            None => self.check(path, Access::Write),
        }
    }
}

/// The path with its links followed, as far as it exists. `None` if a link leads nowhere.
fn real_path(path: &Path) -> Option<PathBuf> {
    let existing = path.ancestors().find(|ancestor| ancestor.symlink_metadata().is_ok())?;
    let mut real = existing.canonicalize().ok()?;
    real.extend(path.strip_prefix(existing).ok()?);
    Some(real)
}

/// A path in the system's syntax, or a `file:` URI.
pub(super) fn parse_path(text: &str) -> Result<PathBuf> {
    let path = if text.starts_with("file:") { uri::to_path(text) } else { Some(text.into()) };
    path.filter(|_| !text.contains('\0'))
        .ok_or_else(|| failure("invalid-path", format!("{text:?} is not a path")))
}

/// The absolute path, with no `.` or `..` in it.
pub(super) fn absolute(text: &str) -> Result<PathBuf> {
    let path = Path::new(".").join(parse_path(text)?);
    let mut normal = PathBuf::new();
    for component in std::path::absolute(&path).map_err(io_failure(&path))?.components() {
        if component == Component::ParentDir {
            normal.pop();
        } else {
            normal.push(component);
        }
    }
    Ok(normal)
}

pub(super) fn display(path: &Path, is_folder: bool) -> String {
    let mut text = path.to_string_lossy().into_owned();
    text.extend((is_folder && !text.ends_with(MAIN_SEPARATOR)).then_some(MAIN_SEPARATOR));
    text
}

pub(super) fn failure(code: &str, message: String) -> Error {
    Error::named(QName::new("file", ns::FILE, code), message, Sequence::empty())
}

pub(super) fn fault(code: &str, path: &Path, what: &str) -> Error {
    failure(code, format!("`{}` {what}", path.display()))
}

pub(super) fn io_failure(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| {
        let code = match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory => "not-found",
            ErrorKind::IsADirectory | ErrorKind::DirectoryNotEmpty => "is-dir",
            ErrorKind::AlreadyExists => "exists",
            _ => "io-error",
        };
        failure(code, format!("`{}`: {error}", path.display()))
    }
}
