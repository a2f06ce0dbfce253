//! The files of one schema: how they are found, and what each one's number stands for.

use std::borrow::Cow;
use std::io::ErrorKind;
use std::rc::Rc;

use xqc_xdm::encoding::DecodeError;
use xqc_xdm::tree::Position;
use xqc_xdm::xml::{Loader, XmlError};
use xqc_xdm::{Bytes, encoding, uri};

use crate::error::{Fault, Result, SchemaError, bail};
use crate::grammar::Site;
use crate::limits::MAX_FILES;

pub(crate) struct Sources {
    pub loader: Loader,
    /// The URI of each file opened so far.
    pub files: Vec<String>,
}

pub(crate) struct Source {
    pub file: u32,
    pub uri: Rc<str>,
    pub bytes: Bytes,
}

impl Sources {
    pub fn add(&mut self, uri: &str, bytes: Bytes) -> Source {
        self.files.push(uri.into());
        Source { file: self.files.len() as u32 - 1, uri: uri.into(), bytes }
    }

    /// Where the catalogs put `uri`, if they know it.
    pub fn mapped(&self, uri: &str) -> Option<String> {
        self.loader.catalog.as_ref()?.resolve_uri(uri)
    }

    /// The URI of the file that `href` names in the file `base`.
    pub fn locate(&self, href: &str, base: &str) -> String {
        let uri = join(base, href);
        self.mapped(&uri).or_else(|| self.mapped(href)).unwrap_or(uri)
    }

    /// Reads the file that `href`, written at `site` in the file `base`, names.
    pub fn open(&mut self, href: &str, base: &str, site: Site) -> Result<Source> {
        if self.files.len() == MAX_FILES {
            bail!(site, "the schema includes more than {MAX_FILES} files");
        }
        let uri = self.locate(href, base);
        match self.loader.resolver.read(&uri) {
            Ok(bytes) => Ok(self.add(&uri, bytes)),
            Err(error) if error.kind() == ErrorKind::Unsupported => bail!(
                site,
                "no catalog maps {uri} to a local file, and xqc never opens a network connection; \
                 save a copy and list it in a catalog.xml beside the schema"
            ),
            Err(error) => bail!(site, "cannot read {}: {error}", display(&uri)),
        }
    }

    pub fn error(&self, fault: Fault) -> SchemaError {
        let Site { file, line, column } = fault.site;
        let file = display(&self.files[file as usize]);
        SchemaError { file, line, column, message: fault.message }
    }
}

impl Source {
    /// The file as a whole.
    pub fn site(&self) -> Site {
        Site { file: self.file, line: 0, column: 0 }
    }

    pub fn fault(&self, error: XmlError) -> Fault {
        let site = error.position.map_or(self.site(), |position| Site::at(self.file, position));
        site.fault(error.message)
    }

    /// The contents of a file that is not XML.
    pub fn text(&self) -> Result<Cow<'_, str>> {
        encoding::decode(&self.bytes, None).map_err(|error| match error {
            DecodeError::Malformed { encoding, position } => Site::at(self.file, position)
                .fault(format!("these bytes are not {encoding}; save the file as UTF-8")),
            other => self.site().fault(other.to_string()),
        })
    }
}

impl Site {
    pub(crate) fn at(file: u32, position: Position) -> Site {
        let narrow = |number| u32::try_from(number).unwrap_or(0);
        Site { file, line: narrow(position.line), column: narrow(position.column) }
    }
}

/// Resolves `href`, which may have spaces and Windows' separators, as people write them.
pub(crate) fn join(base: &str, href: &str) -> String {
    let href = xqc_xdm::chars::trim(href).replace('\\', "/");
    let href = uri::percent_encode(&href, |byte| byte.is_ascii_graphic());
    uri::resolve(base, &href).unwrap_or_else(|_| href.into_owned())
}

/// A file's name for a message: its path, from the current folder if it is under that.
pub(crate) fn display(uri: &str) -> String {
    let Some(path) = uri::to_path(uri) else { return uri.into() };
    let current = std::env::current_dir().unwrap_or_default();
    let relative = path.strip_prefix(current).ok().filter(|it| !it.as_os_str().is_empty());
    relative.unwrap_or(&path).display().to_string()
}
