//! Modules as files.

use std::path::Path;

use xqc_xdm::{encoding, uri};

use crate::{ModuleResolver, Source};

impl Source {
    /// Reads a query's file. The error names it.
    pub fn read(path: &Path) -> Result<Source, String> {
        let name = path.display().to_string();
        let bytes = std::fs::read(path).map_err(|error| format!("cannot read `{name}`: {error}"))?;
        Source::decode(name, Some(uri::from_path(path)), &bytes)
    }

    /// Decodes a query by its byte-order mark, or else by its `xquery encoding "..."`, or else as UTF-8.
    pub fn decode(name: impl Into<String>, uri: Option<String>, bytes: &[u8]) -> Result<Source, String> {
        let name = name.into();
        // A label that was itself legible as ASCII cannot be true of a wider encoding.
        let is_possible = |label: &String| encoding::Encoding::for_label(label).is_ok_and(|e| e.unit_size() == 1);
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
}

fn declared_encoding(bytes: &[u8]) -> Option<String> {
    let keyword = bytes.windows("encoding".len()).position(|window| window == b"encoding")?;
    let end = keyword + bytes[keyword..].iter().position(|&byte| byte == b';')?;
    let (module, _) = xqc_frontend::parse_module(&String::from_utf8_lossy(&bytes[..=end]));
    module.encoding.map(|text| text.value)
}

/// Finds a module at its `at` locations, in the file system.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileResolver;

impl ModuleResolver for FileResolver {
    fn resolve(&self, _: &str, locations: &[String], base_uri: Option<&str>) -> Result<Vec<Source>, String> {
        let read = |location: &String| {
            let absolute = base_uri.and_then(|base| uri::resolve(base, location).ok());
            let path = uri::to_path(absolute.as_ref().unwrap_or(location))
                .ok_or_else(|| format!("`{location}` is not a local file"))?;
            let here = std::env::current_dir().unwrap_or_default();
            Source::read(path.strip_prefix(here).unwrap_or(&path))
        };
        locations.iter().map(read).collect()
    }
}
