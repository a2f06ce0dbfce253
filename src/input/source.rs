//! Where an input's bytes are, and how they are read.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use xqc_xdm::Bytes;

use super::archive::ZipMember;
use super::format::{self, Codec, Format, Hint};

pub type Reader = Box<dyn Read + Send>;

/// More than this of a stream that must be set aside goes to a temporary file.
const MAX_HELD_SIZE: u64 = 16 << 20;
/// A compressed file smaller than this is not worth a thread.
const MIN_READ_AHEAD_SIZE: u64 = 256 << 10;

pub(super) enum Source {
    /// Opened when it is read, so that any number of inputs can wait.
    Path(PathBuf),
    Held(Blob),
    Zipped(ZipMember),
    Stream(Reader),
}

impl Source {
    /// The format under any compression. A path that proves to be a pipe becomes a stream.
    pub fn format(&mut self, hint: Hint) -> io::Result<Format> {
        let mut reader: Reader = match self {
            Source::Path(path) => {
                let file = File::open(path)?;
                if !file.metadata()?.is_file() {
                    *self = Source::Stream(Box::new(file));
                    return self.format(hint);
                }
                Box::new(file)
            }
            Source::Stream(stream) => {
                let format;
                (*stream, format, _) =
                    format::decompress(std::mem::replace(stream, Box::new(io::empty())))?;
                return Ok(format);
            }
            Source::Held(blob) => Box::new(blob.clone()),
            Source::Zipped(member) => member.open(&Arc::default())?,
        };
        let head = format::read_head(&mut reader)?;
        match Format::of(&head) {
            // Its first byte costs a whole block, which is work for the thread that loads it.
            Format::Compressed(Codec::Bzip2) if hint == Hint::Xml => Ok(Format::Markup),
            Format::Compressed(_) => {
                Ok(format::decompress(Box::new(Cursor::new(head).chain(reader)))?.1)
            }
            format => Ok(format),
        }
    }

    pub fn size(&self) -> Option<u64> {
        match self {
            Source::Path(path) => path.metadata().ok().map(|metadata| metadata.len()),
            Source::Held(blob) => Some(blob.length),
            Source::Zipped(member) => Some(member.compressed_size),
            Source::Stream(_) => None,
        }
    }

    /// What reading this would add to the progress.
    pub fn size_on_disk(&self) -> u64 {
        if matches!(self, Source::Held(_)) { 0 } else { self.size().unwrap_or(0) }
    }

    pub fn try_clone(&self) -> Option<Source> {
        match self {
            Source::Path(path) => Some(Source::Path(path.clone())),
            Source::Held(blob) => Some(Source::Held(blob.clone())),
            Source::Zipped(member) => Some(Source::Zipped(member.clone())),
            Source::Stream(_) => None,
        }
    }

    /// The whole contents, if they can be had without decompressing or streaming.
    pub fn plain_bytes(&self) -> io::Result<Option<Bytes>> {
        let bytes = match self {
            Source::Path(path) => Bytes::from_path(path)?,
            Source::Held(Blob { store: Store::Memory(bytes), .. }) => bytes.clone(),
            _ => return Ok(None),
        };
        let head = &bytes[..bytes.len().min(format::HEAD_SIZE)];
        Ok((!matches!(Format::of(head), Format::Compressed(_))).then_some(bytes))
    }

    /// The decompressed contents. With threads to spare, one of them decompresses.
    pub fn into_reader(self, progress: &Arc<AtomicU64>, threads: usize) -> io::Result<Reader> {
        let is_large = threads > 1 && self.size().is_none_or(|size| size >= MIN_READ_AHEAD_SIZE);
        let is_deflated = matches!(self, Source::Zipped(_));
        let reader = match self {
            Source::Path(path) => counted(File::open(path)?, progress),
            Source::Held(blob) => Box::new(blob),
            Source::Zipped(member) => member.open(progress)?,
            Source::Stream(stream) => counted(stream, progress),
        };
        let (reader, _, is_compressed) = format::decompress(reader)?;
        if is_large && (is_compressed || is_deflated) { read_ahead(reader) } else { Ok(reader) }
    }

    /// The decompressed contents, to be read in any order.
    pub fn into_blob(self, progress: &Arc<AtomicU64>) -> io::Result<Blob> {
        if let Source::Path(path) = &self {
            let mut file = File::open(path)?;
            if !matches!(Format::of(&format::read_head(&mut file)?), Format::Compressed(_)) {
                return Blob::of_file(file);
            }
        }
        Blob::hold(&mut self.into_reader(progress, 1)?)
    }
}

/// Bytes in memory or in a file. Each clone has a place of its own.
#[derive(Clone)]
pub(super) struct Blob {
    store: Store,
    pub length: u64,
    place: u64,
}

#[derive(Clone)]
enum Store {
    Memory(Bytes),
    File(Arc<Mutex<File>>),
}

impl Blob {
    /// Reads `reader` to its end, in bounded memory.
    pub fn hold(reader: &mut dyn Read) -> io::Result<Blob> {
        let mut bytes = Vec::new();
        let length = reader.take(MAX_HELD_SIZE).read_to_end(&mut bytes)? as u64;
        if length < MAX_HELD_SIZE {
            return Ok(Blob { store: Store::Memory(bytes.into()), length, place: 0 });
        }
        let mut file = tempfile::tempfile()?;
        io::copy(&mut Cursor::new(bytes).chain(reader), &mut file)?;
        Blob::of_file(file)
    }

    fn of_file(file: File) -> io::Result<Blob> {
        Ok(Blob {
            length: file.metadata()?.len(),
            store: Store::File(Arc::new(file.into())),
            place: 0,
        })
    }
}

impl Read for Blob {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match &self.store {
            Store::Memory(bytes) => {
                (&bytes[self.place.min(self.length) as usize..]).read(buffer)?
            }
            Store::File(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(self.place.min(self.length)))?;
                file.read(buffer)?
            }
        };
        self.place += count as u64;
        Ok(count)
    }
}

impl Seek for Blob {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let place = match to {
            SeekFrom::Start(place) => Some(place),
            SeekFrom::End(change) => self.length.checked_add_signed(change),
            SeekFrom::Current(change) => self.place.checked_add_signed(change),
        };
        self.place = place.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.place)
    }
}

/// Adds what is read to `progress`.
pub(super) fn counted(inner: impl Read + Send + 'static, progress: &Arc<AtomicU64>) -> Reader {
    struct Counted<R>(R, Arc<AtomicU64>);

    impl<R: Read> Read for Counted<R> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0
                .read(buffer)
                .inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
        }
    }

    Box::new(Counted(inner, progress.clone()))
}

/// Reads on another thread, a few blocks ahead. The thread ends when the result is dropped.
fn read_ahead(mut reader: Reader) -> io::Result<Reader> {
    const BLOCK_SIZE: u64 = 256 << 10;

    struct ReadAhead {
        blocks: mpsc::Receiver<io::Result<Vec<u8>>>,
        block: Cursor<Vec<u8>>,
        is_done: bool,
    }

    impl Read for ReadAhead {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            if self.block.position() == self.block.get_ref().len() as u64 && !self.is_done {
                let block =
                    self.blocks.recv().map_err(|_| io::Error::other("decompression stopped"))??;
                (self.is_done, self.block) = (block.is_empty(), Cursor::new(block));
            }
            self.block.read(buffer)
        }
    }

    let (sender, blocks) = mpsc::sync_channel(4);
    std::thread::Builder::new().spawn(move || {
        loop {
            let mut block = Vec::with_capacity(BLOCK_SIZE as usize);
            let outcome = reader.by_ref().take(BLOCK_SIZE).read_to_end(&mut block);
            // What came before an error is still delivered.
            if !block.is_empty() && sender.send(Ok(block)).is_err() {
                return;
            }
            if !matches!(outcome, Ok(1..)) {
                return drop(sender.send(outcome.map(|_| Vec::new())));
            }
        }
    })?;
    Ok(Box::new(ReadAhead { blocks, block: Cursor::default(), is_done: false }))
}
