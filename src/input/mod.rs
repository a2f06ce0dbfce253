//! From what the user names (files, folders, globs, archives, `-`) to documents, in order.
//!
//! Compression and archives are recognised by content. Listing inputs is cheap and sequential;
//! reading and decompressing one is left to whichever thread loads it.

mod archive;
mod format;
mod paths;
mod source;
#[cfg(test)]
mod tests;

use std::io::{self, BufRead, IsTerminal, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{fmt, vec};

use xqc_xdm::xml::{Handler, Loader, Projection, Records, XmlError, XmlErrorKind};
use xqc_xdm::{Tree, uri};

use archive::Members;
use format::Format;
use paths::Entry;
pub use source::Reader;
use source::Source;

/// An archive can contain itself.
const MAX_ARCHIVE_DEPTH: usize = 4;

/// The documents behind a list of names. An error concerns one file, and the others still follow.
#[derive(Default)]
pub struct Inputs {
    /// A stream that comes before the entries.
    stream: Option<Input>,
    entries: vec::IntoIter<Entry>,
    /// The archives being listed, outermost first.
    archives: Vec<OpenArchive>,
    /// The argument being listed, until it yields something.
    barren: Option<Arc<str>>,
    progress: Arc<AtomicU64>,
}

struct OpenArchive {
    name: String,
    uri: Option<String>,
    members: Members,
}

/// One document, not yet read.
pub struct Input {
    name: String,
    uri: Option<String>,
    source: Source,
    progress: Arc<AtomicU64>,
}

#[derive(Clone, Debug)]
pub struct InputError {
    pub name: String,
    pub error: XmlError,
}

impl Inputs {
    /// Fails if an argument names nothing.
    pub fn new(arguments: &[impl AsRef<Path>]) -> Result<Inputs, InputError> {
        let mut entries = Vec::new();
        for argument in arguments.iter().map(AsRef::as_ref) {
            let found = paths::expand(argument);
            entries.extend(found.map_err(|error| InputError::new(argument.display(), error))?);
        }
        Ok(Inputs { entries: entries.into_iter(), ..Inputs::default() })
    }

    /// The files not yet listed, to share among processes. Each has its size, and whether it is read
    /// whatever it looks like.
    pub fn files(&self) -> impl Iterator<Item = (&Path, u64, bool)> {
        let entries = self.entries.as_slice().iter();
        entries.filter_map(|entry| {
            Some((entry.path.as_deref()?, entry.size().unwrap_or(0), entry.is_named))
        })
    }

    /// Some of [`Inputs::files`].
    pub fn of_files(files: impl IntoIterator<Item = (std::path::PathBuf, bool)>) -> Inputs {
        let entry = |(path, is_named)| Entry { path: Some(path), is_named, argument: None };
        Inputs {
            entries: Vec::from_iter(files.into_iter().map(entry)).into_iter(),
            ..Inputs::default()
        }
    }

    /// Standard input, or nothing if that is a terminal or empty.
    pub fn stdin_if_any() -> Inputs {
        let stdin = io::stdin();
        if stdin.is_terminal() || stdin.lock().fill_buf().is_ok_and(<[u8]>::is_empty) {
            return Inputs::default();
        }
        Inputs::from_reader(paths::STDIN_NAME, stdin)
    }

    /// What a stream holds: a document or an archive, compressed or not.
    pub fn from_reader(name: &str, reader: impl Read + Send + 'static) -> Inputs {
        let mut inputs = Inputs::default();
        inputs.stream = Some(inputs.input(name.into(), None, Source::Stream(Box::new(reader))));
        inputs
    }

    /// The size on disk of the files not yet listed, unless one is a stream.
    pub fn total_size(&self) -> Option<u64> {
        self.stream.is_none().then(|| self.entries.as_slice().iter().map(Entry::size).sum())?
    }

    /// Counts up to [`Inputs::total_size`] as the inputs are read.
    pub fn progress(&self) -> Arc<AtomicU64> {
        self.progress.clone()
    }

    /// Whether exactly one file or stream is left. It may still be an archive.
    pub fn is_single(&self) -> bool {
        self.archives.is_empty() && usize::from(self.stream.is_some()) + self.entries.len() == 1
    }

    fn input(&self, name: String, uri: Option<String>, source: Source) -> Input {
        Input { name, uri, source, progress: self.progress.clone() }
    }

    /// The next file or member, and whether the user asked for it by name or pattern.
    fn candidate(&mut self) -> Option<Result<(Input, bool), InputError>> {
        while let Some(archive) = self.archives.last_mut() {
            let (member, source) = match archive.members.next() {
                Ok(Some(found)) => found,
                Ok(None) => {
                    self.archives.pop();
                    continue;
                }
                Err(error) => return Some(Err(InputError::new(self.archives.pop()?.name, error))),
            };
            let escaped = uri::percent_encode(&member, |byte| {
                byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte)
            });
            let uri = archive
                .uri
                .as_ref()
                .map_or_else(|| format!("stdin:/{escaped}"), |uri| format!("{uri}!/{escaped}"));
            let name = format!("{}!/{member}", archive.name);
            return Some(Ok((self.input(name, Some(uri), source), false)));
        }
        if let Some(stream) = self.stream.take() {
            self.barren = Some(stream.name.as_str().into());
            return Some(Ok((stream, true)));
        }
        let starts_argument =
            self.entries.as_slice().first().is_none_or(|entry| entry.argument.is_some());
        if starts_argument && let Some(argument) = self.barren.take() {
            let error = io::Error::other(
                "it holds no XML documents; to read other files, name them or use a glob",
            );
            return Some(Err(InputError::new(argument, error)));
        }
        let Entry { path, is_named, argument } = self.entries.next()?;
        self.barren = argument.or(self.barren.take());
        let input = match path {
            Some(path) => self.input(
                path.display().to_string(),
                Some(uri::from_path(&path)),
                Source::Path(path),
            ),
            None => {
                self.input(paths::STDIN_NAME.into(), None, Source::Stream(Box::new(io::stdin())))
            }
        };
        Some(Ok((input, is_named)))
    }

    /// Gives back a document, enters an archive, and drops anything else.
    fn examine(&mut self, mut input: Input, is_named: bool) -> Result<Option<Input>, InputError> {
        let hint = format::Hint::of(&input.name);
        let format = if is_named || hint.is_worth_a_look() {
            input.source.format(hint)
        } else {
            Ok(Format::Other)
        };
        match format {
            Ok(format @ (Format::Zip | Format::Tar)) if is_named || hint.may_be_archive() => {
                let Input { name, uri, source, progress } = input;
                let members = match self.archives.len() {
                    MAX_ARCHIVE_DEPTH.. => Err(format::damaged(format!(
                        "archives nest more than {MAX_ARCHIVE_DEPTH} deep"
                    ))),
                    _ => Members::open(format, source, &progress),
                };
                let members = members.map_err(|error| InputError::new(&name, error))?;
                self.archives.push(OpenArchive { name, uri, members });
                Ok(None)
            }
            Err(error) => Err(InputError::new(input.name, error)),
            Ok(format) if is_named || hint == format::Hint::Xml || format == Format::Markup => {
                Ok(Some(input))
            }
            Ok(_) => {
                self.progress.fetch_add(input.source.size_on_disk(), Ordering::Relaxed);
                Ok(None)
            }
        }
    }
}

impl Iterator for Inputs {
    type Item = Result<Input, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let examined =
                self.candidate()?.and_then(|(input, is_named)| self.examine(input, is_named));
            if let Some(item) = examined.transpose() {
                self.barren = None;
                return Some(item);
            }
        }
    }
}

impl Input {
    /// For messages: the path as the user gave it, or `archive.zip!/member.xml`.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn uri(&self) -> Option<&str> {
        self.uri.as_deref()
    }

    /// The size before any decompression, unless this is a stream.
    pub fn size(&self) -> Option<u64> {
        self.source.size()
    }

    /// Whether this is a pipe or the like, which has no size and can be read only once.
    pub fn is_stream(&self) -> bool {
        matches!(self.source, Source::Stream(_))
    }

    /// Another handle on the same document, unless this is a stream.
    pub fn try_clone(&self) -> Option<Input> {
        let source = self.source.try_clone()?;
        Some(Input {
            name: self.name.clone(),
            uri: self.uri.clone(),
            source,
            progress: self.progress.clone(),
        })
    }

    pub fn load(
        self,
        loader: &Loader,
        handler: Option<&mut (dyn Handler + '_)>,
    ) -> Result<Tree, XmlError> {
        let uri = self.uri.as_deref();
        let Some(bytes) = self.source.plain_bytes()? else {
            return loader.load_reader(
                self.source.into_reader(&self.progress, loader.threads)?,
                uri,
                handler,
            );
        };
        let size = if matches!(self.source, Source::Path(_)) { bytes.len() as u64 } else { 0 };
        let tree = loader.load_with(bytes, uri, handler);
        self.progress.fetch_add(size, Ordering::Relaxed);
        tree
    }

    /// Checks the document and sends its events, in bounded memory.
    pub fn scan(
        self,
        loader: &Loader,
        handler: Option<&mut (dyn Handler + '_)>,
    ) -> Result<(), XmlError> {
        loader.scan(
            self.source.into_reader(&self.progress, loader.threads)?,
            self.uri.as_deref(),
            handler,
        )
    }

    pub fn records(
        self,
        loader: &Loader,
        projection: Arc<Projection>,
    ) -> Result<Records<Reader>, XmlError> {
        Ok(loader.records(
            self.source.into_reader(&self.progress, loader.threads)?,
            self.uri.as_deref(),
            projection,
        ))
    }
}

impl InputError {
    pub fn new(name: impl fmt::Display, error: impl Into<XmlError>) -> InputError {
        InputError { name: name.to_string(), error: error.into() }
    }

    /// Whether the job could not be done, as opposed to the document being at fault.
    pub fn is_unreadable(&self) -> bool {
        self.error.kind == XmlErrorKind::Io
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let space = if self.error.position.is_some() { "" } else { " " };
        write!(f, "{}:{space}{}", self.name, self.error)
    }
}

impl std::error::Error for InputError {}
