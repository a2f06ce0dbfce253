//! Modules as files.

use std::path::{Component, Path, PathBuf};

use xqc_xdm::{encoding, uri};

use crate::{ModuleResolver, Source};

impl Source {
    /// Reads a query's file. The error names it.
    pub fn read(path: &Path) -> Result<Source, String> {
        let name = path.display().to_string();
        let bytes =
            std::fs::read(path).map_err(|error| format!("cannot read `{name}`: {error}"))?;
        Source::decode(name, Some(uri::from_path(&tidy_path(path))), &bytes)
    }

    /// Decodes a query by its byte-order mark, or else by its `xquery encoding "..."`, or else as UTF-8.
    pub fn decode(
        name: impl Into<String>,
        uri: Option<String>,
        bytes: &[u8],
    ) -> Result<Source, String> {
        let name = name.into();
        // A label that was itself legible as ASCII cannot be true of a wider encoding.
        let is_possible =
            |label: &String| encoding::Encoding::for_label(label).is_ok_and(|e| e.unit_size() == 1);
        let label = declared_encoding(bytes).filter(is_possible);
        match encoding::decode(bytes, label.as_deref()) {
            Ok(text) => Ok(Source::new(name, uri, text)),
            Err(error) if label.is_some() => Err(format!("cannot read `{name}`: {error}")),
            Err(error) => Err(format!(
                "cannot read `{name}`: {error}; save it as UTF-8, or name its encoding on the first line, \
                 as in `xquery version \"3.1\" encoding \"windows-1252\";`"
            )),
        }
    }

    /// The namespace of a library module, found without parsing the rest.
    pub fn module_namespace(&self) -> Option<String> {
        let (_, uri) = xqc_frontend::parse_head(self.text()).header?;
        Some(xqc_xdm::atomic::collapse_whitespace(&uri.value).to_string())
    }
}

fn declared_encoding(bytes: &[u8]) -> Option<String> {
    xqc_frontend::parse_head(&String::from_utf8_lossy(bytes)).encoding.map(|text| text.value)
}

/// A path without `.` and `..`, from the current folder if it is under it.
pub fn tidy_path(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or_else(|_| path.into()).components() {
        match component {
            Component::ParentDir => _ = tidy.pop(),
            _ => tidy.push(component),
        }
    }
    let here = std::env::current_dir().unwrap_or_default();
    match tidy.strip_prefix(&here) {
        Ok(relative) if here.parent().is_some() => relative.into(),
        _ => tidy,
    }
}

/// Finds a module at its `at` locations, in the file system.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileResolver;

impl FileResolver {
    /// The file that a location names.
    pub fn locate(location: &str, base_uri: Option<&str>) -> Result<PathBuf, String> {
        let absolute = base_uri.and_then(|base| uri::resolve(base, location).ok());
        let path = uri::to_path(absolute.as_deref().unwrap_or(location));
        path.map(|path| tidy_path(&path)).ok_or_else(|| format!("`{location}` is not a local file"))
    }
}

impl ModuleResolver for FileResolver {
    fn resolve(
        &self,
        _: &str,
        locations: &[String],
        base_uri: Option<&str>,
    ) -> Result<Vec<Source>, String> {
        locations.iter().map(|location| Source::read(&Self::locate(location, base_uri)?)).collect()
    }
}
