//! Where output goes. A file is replaced only by a complete one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use tempfile::TempPath;

use super::terminal;
use crate::{Error, Result};

/// Standard output, or a file that appears on [`Destination::commit`]. Dropped, it leaves no file.
pub(crate) struct Destination {
    writer: BufWriter<Box<dyn Write + Send>>,
    path: Option<PathBuf>,
    /// The temporary file, and the file that it is to replace.
    pending: Option<(TempPath, PathBuf)>,
}

/// The temporary files to remove if a signal ends the process.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Destination {
    pub fn open(path: Option<&Path>) -> Result<Destination> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            return Ok(Destination {
                writer: BufWriter::new(Box::new(io::stdout())),
                path: None,
                pending: None,
            });
        };
        let (file, pending) =
            create(path).map_err(|error| Error::io("write", path.display(), &error))?;
        Ok(Destination { writer: BufWriter::new(Box::new(file)), path: Some(path.into()), pending })
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self.writer.write_all(bytes);
        // Someone may be waiting at the other end of standard output.
        written
            .and_then(|()| if self.path.is_none() { self.flush() } else { Ok(()) })
            .map_err(|e| self.error(e))
    }

    pub fn commit(mut self) -> Result<()> {
        self.flush().map_err(|error| self.error(error))?;
        let Some((temporary, target)) = self.pending.take() else { return Ok(()) };
        // Holding the list keeps a signal from ending the process halfway.
        let mut unfinished = unfinished();
        unfinished.retain(|path| *path != *temporary);
        temporary.persist(target).map_err(|failure| self.error(failure.error))
    }

    /// Words a failure to write here.
    pub fn error(&self, error: io::Error) -> Error {
        self.errors()(error)
    }

    /// [`Destination::error`], for use while a writer has borrowed the destination.
    pub fn errors(&self) -> impl Fn(io::Error) -> Error + use<> {
        let path = self.path.clone();
        move |error| match &path {
            Some(path) if error.kind() != io::ErrorKind::BrokenPipe => {
                Error::io("write", path.display(), &error)
            }
            _ => terminal::output_error(error),
        }
    }

    #[cfg(feature = "parquet")]
    pub fn is_terminal(&self) -> bool {
        self.path.is_none() && io::IsTerminal::is_terminal(&io::stdout())
    }
}

fn create(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let old = fs::metadata(path).ok();
    // A device or a pipe cannot be replaced, nor can the file behind `/dev/stdout`.
    if old.as_ref().is_some_and(|old| !old.is_file())
        || path.starts_with("/dev/") && path.is_symlink()
    {
        return Ok((File::options().append(true).open(path)?, None));
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let folder =
        target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    fs::metadata(folder)?;
    remove_on_signal();
    let mut unfinished = unfinished();
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let (file, temporary) =
        tempfile::Builder::new().prefix(".xqc-").make_in(folder, create)?.into_parts();
    unfinished.push(temporary.to_path_buf());
    if let Some(old) = old {
        file.set_permissions(old.permissions())?;
    }
    Ok((file, Some((temporary, target))))
}

fn remove_on_signal() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        // Without the handler, a signal leaves a stray temporary file and nothing worse.
        let _ = ctrlc::set_handler(|| {
            let unfinished = unfinished();
            unfinished.iter().for_each(|path| drop(fs::remove_file(path)));
            std::process::exit(130);
        });
    });
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
