//! The one way in for the outside world: documents, modules, schemas and DTDs are read by URI.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::{Bytes, uri};

pub trait Resolver: Send + Sync {
    /// The contents of a resource. The caller has resolved `uri` against its base.
    fn read(&self, uri: &str) -> io::Result<Bytes>;

    /// The URIs of the resources under the folder `uri`, at any depth, sorted.
    fn list(&self, _uri: &str) -> io::Result<Vec<String>> {
        Err(io::Error::new(ErrorKind::Unsupported, "this resolver has no folders"))
    }

    /// The URI that `uri` really names once links are followed, for checks of what lies under a folder.
    fn canonical(&self, uri: &str) -> io::Result<String> {
        Ok(uri.into())
    }
}

/// Reads nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct DenyAll;

impl Resolver for DenyAll {
    fn read(&self, _uri: &str) -> io::Result<Bytes> {
        Err(io::Error::new(ErrorKind::PermissionDenied, "no access to files has been granted"))
    }
}

/// Reads local files, by `file:` URI or by a reference relative to the current folder.
#[derive(Clone, Debug)]
pub struct FileResolver {
    /// Canonical paths. `None` allows every file.
    folders: Option<Vec<PathBuf>>,
}

impl FileResolver {
    /// Reads any file that the user can.
    pub const fn unrestricted() -> FileResolver {
        FileResolver { folders: None }
    }

    /// Reads only under `folders`. Neither `..` nor a link leads out of them.
    pub fn within<P: AsRef<Path>>(folders: impl IntoIterator<Item = P>) -> io::Result<Self> {
        let folders = folders.into_iter().map(|folder| folder.as_ref().canonicalize());
        Ok(FileResolver { folders: Some(folders.collect::<io::Result<_>>()?) })
    }

    /// The path of `uri`, if it may be read.
    pub fn path(&self, uri: &str) -> io::Result<PathBuf> {
        let path = uri::to_path(uri).ok_or_else(|| {
            let message = "not a local file, and xqc never opens a network connection";
            io::Error::new(ErrorKind::Unsupported, message)
        })?;
        let Some(folders) = &self.folders else { return Ok(path) };
        // A missing file is judged by its nearest folder, so that errors do not reveal what exists outside.
        let path = std::path::absolute(path)?;
        let nearest = path.ancestors().find_map(|ancestor| ancestor.canonicalize().ok());
        if nearest.is_some_and(|real| folders.iter().any(|folder| real.starts_with(folder))) {
            return Ok(path);
        }
        Err(io::Error::new(ErrorKind::PermissionDenied, "outside the folders that may be read"))
    }
}

impl Resolver for FileResolver {
    fn read(&self, uri: &str) -> io::Result<Bytes> {
        Bytes::from_path(&self.path(uri)?)
    }

    fn list(&self, uri: &str) -> io::Result<Vec<String>> {
        Ok(files_under(&self.path(uri)?)?.iter().map(|path| uri::from_path(path)).collect())
    }

    fn canonical(&self, uri: &str) -> io::Result<String> {
        Ok(uri::from_path(&self.path(uri)?.canonicalize()?))
    }
}

/// The files under a folder, sorted by path. Hidden entries and links to folders are left out.
/// A broken link is listed, so that reading it fails and it is not missed.
pub fn files_under(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let (mut files, mut folders) = (Vec::new(), vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        for entry in folder.read_dir()? {
            let entry = entry?;
            if entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            }
            let file_type = entry.file_type()?;
            if file_type.is_dir() {
                folders.push(entry.path());
            } else if file_type.is_file() || entry.path().metadata().map_or(true, |to| to.is_file())
            {
                files.push(entry.path());
            }
        }
    }
    files.sort();
    Ok(files)
}

/// Reads from a table.
#[derive(Clone, Debug, Default)]
pub struct MemoryResolver(BTreeMap<String, Bytes>);

impl MemoryResolver {
    pub fn new() -> MemoryResolver {
        MemoryResolver::default()
    }

    pub fn insert(&mut self, uri: impl Into<String>, contents: impl Into<Bytes>) {
        self.0.insert(uri.into(), contents.into());
    }

    pub fn with(mut self, uri: impl Into<String>, contents: impl Into<Bytes>) -> Self {
        self.insert(uri, contents);
        self
    }
}

impl Resolver for MemoryResolver {
    fn read(&self, uri: &str) -> io::Result<Bytes> {
        self.0.get(uri).cloned().ok_or_else(|| ErrorKind::NotFound.into())
    }

    fn list(&self, uri: &str) -> io::Result<Vec<String>> {
        let folder = format!("{}/", uri.trim_end_matches('/'));
        Ok(self.0.keys().filter(|key| key.starts_with(&folder)).cloned().collect())
    }
}
