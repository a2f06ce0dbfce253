//! From an argument to files.

use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use glob::Pattern;
use xqc_xdm::resolver::files_under;

pub(super) const STDIN_NAME: &str = "<stdin>";

pub(super) struct Entry {
    /// `None` for standard input.
    pub path: Option<PathBuf>,
    /// The user named it or a pattern for it, so it is read whatever it looks like.
    pub is_named: bool,
    /// The argument, on the first of its files.
    pub argument: Option<Arc<str>>,
}

impl Entry {
    pub fn size(&self) -> Option<u64> {
        match self.path.as_ref()?.metadata() {
            Ok(metadata) => metadata.is_file().then_some(metadata.len()),
            Err(_) => Some(0),
        }
    }
}

/// The files that `argument` stands for, sorted by path; at least one.
pub(super) fn expand(argument: &Path) -> io::Result<Vec<Entry>> {
    if argument == Path::new("-") {
        return Ok(vec![Entry { path: None, is_named: true, argument: Some(STDIN_NAME.into()) }]);
    }
    let name = argument.to_string_lossy();
    let (paths, why_empty) = match argument.metadata() {
        Ok(_) => (vec![argument.to_owned()], "the folder is empty"),
        Err(_) if name.contains("://") => {
            return Err(io::Error::other("this is a URL, and xqc reads only local files"));
        }
        Err(_) if is_pattern(&name) => (matches(argument)?, "no file matches this pattern"),
        Err(error) if error.kind() == ErrorKind::NotFound => (Vec::new(), "no such file or folder"),
        Err(error) => return Err(error),
    };
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            files.extend(files_under(&path)?.into_iter().map(|file| (file, false)));
        } else {
            files.push((path, true));
        }
    }
    files.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.cmp(&a.1)));
    files.dedup_by(|later, first| later.0 == first.0);
    let mut argument = Some(Arc::from(name));
    let entry = |(path, is_named)| Entry { path: Some(path), is_named, argument: argument.take() };
    let entries: Vec<Entry> = files.into_iter().map(entry).collect();
    if entries.is_empty() {
        Err(io::Error::new(ErrorKind::NotFound, why_empty))
    } else {
        Ok(entries)
    }
}

fn is_pattern(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

/// Matches as a shell does: `**` is any number of folders, and a leading dot must be spelled out.
/// The `glob` crate's own walk cannot pass over names that are not UTF-8.
fn matches(pattern: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = vec![PathBuf::new()];
    for component in pattern.components() {
        let text = component.as_os_str().to_string_lossy();
        if text == "**" {
            let mut next = 0;
            while let Some(folder) = paths.get(next) {
                let is_folder = |path: &PathBuf| {
                    path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir())
                };
                paths.extend(
                    children(folder, |name| !name.starts_with('.'))?.into_iter().filter(is_folder),
                );
                next += 1;
            }
        } else if matches!(component, Component::Normal(_)) && is_pattern(&text) {
            let pattern = Pattern::new(&text).map_err(|error| {
                io::Error::other(format!("no such file, and not a pattern: {}", error.msg))
            })?;
            let fits = |name: &str| {
                name == text
                    || pattern.matches(name) && (text.starts_with('.') || !name.starts_with('.'))
            };
            paths = paths
                .iter()
                .map(|folder| children(folder, fits))
                .collect::<io::Result<Vec<_>>>()?
                .concat();
        } else {
            paths.iter_mut().for_each(|path| path.push(component));
        }
    }
    let paths =
        paths.into_iter().map(|path| if path.as_os_str().is_empty() { ".".into() } else { path });
    Ok(paths.filter(|path| path.exists()).collect())
}

/// The entries of `folder` whose names fit; none if it is not a folder.
fn children(folder: &Path, fits: impl Fn(&str) -> bool) -> io::Result<Vec<PathBuf>> {
    let listed = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    if !listed.is_dir() {
        return Ok(Vec::new());
    }
    let in_folder =
        |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", listed.display()));
    let names = listed
        .read_dir()
        .map_err(in_folder)?
        .map(|entry| Ok(entry?.file_name()))
        .collect::<io::Result<Vec<_>>>()?;
    Ok(names
        .into_iter()
        .filter(|name| fits(&name.to_string_lossy()))
        .map(|name| folder.join(name))
        .collect())
}
