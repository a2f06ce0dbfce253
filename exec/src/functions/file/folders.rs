//! Listing, creating, copying, moving and deleting.

use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::io::ErrorKind;
use std::path::{Path, PathBuf, is_separator};

use xqc_xdm::regex::{DEFAULT_BACKTRACK_LIMIT, Regex};

use super::access::{Files, display, failure, fault, io_failure};
use crate::{Access, Result};

/// The entries under `folder`, relative to it and sorted, each with whether it is a folder.
/// Links are listed and not entered.
fn walk(folder: &Path, is_recursive: bool) -> Result<Vec<(PathBuf, bool)>> {
    let (mut found, mut pending) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(relative) = pending.pop() {
        let current = folder.join(&relative);
        for entry in current.read_dir().map_err(io_failure(&current))? {
            let entry = entry.map_err(io_failure(&current))?;
            let is_folder = entry.file_type().is_ok_and(|ty| ty.is_dir());
            let path = relative.join(entry.file_name());
            pending.extend((is_folder && is_recursive).then(|| path.clone()));
            found.push((path, is_folder));
        }
    }
    found.sort();
    Ok(found)
}

/// `pattern` is a glob on names, with `*` and `?`; commas separate alternatives.
pub(super) fn list(
    folder: &Path,
    is_recursive: bool,
    pattern: Option<&str>,
) -> Result<Vec<String>> {
    if !folder.is_dir() {
        return Err(fault("no-dir", folder, "is not a folder"));
    }
    let translate = |c| match c {
        '*' => ".*".into(),
        '?' => ".".into(),
        ',' => "|".into(),
        _ if r"\.+(){}[]^$|".contains(c) => format!("\\{c}"),
        _ => c.to_string(),
    };
    let pattern: String = pattern.unwrap_or("*").chars().map(translate).collect();
    let regex = Regex::xpath(&format!("^({pattern})$"), "s", DEFAULT_BACKTRACK_LIMIT)?;
    let mut names = Vec::new();
    for (path, is_folder) in walk(folder, is_recursive)? {
        if regex.is_match(&path.file_name().unwrap_or_default().to_string_lossy())? {
            names.push(display(&path, is_folder));
        }
    }
    Ok(names)
}

pub(super) fn create(folder: &Path) -> Result<()> {
    match folder.ancestors().find(|ancestor| ancestor.is_file()) {
        Some(file) => Err(fault("exists", file, "is a file")),
        None => fs::create_dir_all(folder).map_err(io_failure(folder)),
    }
}

pub(super) fn create_unique(
    files: Files,
    folder: &Path,
    [prefix, suffix]: [&str; 2],
    is_folder: bool,
) -> Result<PathBuf> {
    if prefix.contains(is_separator) || suffix.contains(is_separator) {
        return Err(failure("invalid-path", "a prefix or suffix cannot hold a separator".into()));
    }
    let folder = files.check(folder.to_owned(), Access::Write)?;
    if !folder.is_dir() {
        return Err(fault("no-dir", &folder, "is not a folder"));
    }
    loop {
        let path = folder.join(format!("{prefix}{:016x}{suffix}", RandomState::new().hash_one(0)));
        match if is_folder { fs::create_dir(&path) } else { fs::File::create_new(&path).map(drop) }
        {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            created => return created.map_err(io_failure(&path)).map(|()| path.clone()),
        }
    }
}

pub(super) fn delete(files: Files, path: PathBuf, is_recursive: bool) -> Result<()> {
    let path = files.check_entry(path)?;
    let deleted = match path.symlink_metadata().map_err(io_failure(&path))?.is_dir() {
        true if is_recursive => fs::remove_dir_all(&path),
        true => fs::remove_dir(&path),
        false => fs::remove_file(&path),
    };
    deleted.map_err(io_failure(&path))
}

/// Copies or moves `source` to `target`, or into it if that is a folder.
pub(super) fn transfer(files: Files, source: PathBuf, target: PathBuf, moves: bool) -> Result<()> {
    let source =
        if moves { files.check_entry(source)? } else { files.check(source, Access::Read)? };
    let is_folder = fs::metadata(&source).map_err(io_failure(&source))?.is_dir();
    let mut target = files.check(target, Access::Write)?;
    if target.is_dir() {
        target = files.check(target.join(source.file_name().unwrap_or_default()), Access::Write)?;
    }
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    match target.parent() {
        _ if real(&source) == real(&target) => return Ok(()),
        _ if is_folder && target.is_file() => return Err(fault("exists", &target, "is a file")),
        _ if target.is_dir() && (moves || !is_folder) => {
            return Err(fault("is-dir", &target, "is a folder"));
        }
        Some(parent) if real(parent).starts_with(real(&source)) => {
            return Err(fault("io-error", &source, "cannot be put inside itself"));
        }
        Some(parent) if !is_folder && !parent.is_dir() => {
            return Err(fault("no-dir", parent, "is not a folder"));
        }
        _ => {}
    }
    if moves {
        match fs::rename(&source, &target) {
            Err(error)
                if matches!(error.kind(), ErrorKind::CrossesDevices | ErrorKind::NotFound) => {}
            renamed => return renamed.map_err(io_failure(&source)),
        }
    }
    let copy = |from: PathBuf, to: PathBuf, is_folder: bool| {
        let (from, to) = (files.check(from, Access::Read)?, files.check(to, Access::Write)?);
        if is_folder {
            create(&to)
        } else {
            fs::copy(&from, to).map(drop).map_err(io_failure(&from))
        }
    };
    let entries = if is_folder { walk(&source, true)? } else { Vec::new() };
    copy(source.clone(), target.clone(), is_folder)?;
    for (entry, is_folder) in entries {
        copy(source.join(&entry), target.join(&entry), is_folder)?;
    }
    if moves { delete(files, source, true) } else { Ok(()) }
}
