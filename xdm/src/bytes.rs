//! Immutable buffers that a tree shares with its input.

use std::fs::File;
use std::io::{self, Read};
use std::ops::{Deref, Range};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use memmap2::Mmap;

/// Below this size, reading a file is cheaper than mapping it.
const MIN_MAPPED_SIZE: u64 = 1 << 20;

static MAY_MAP: AtomicBool = AtomicBool::new(false);

/// The contents of a file, in memory or mapped. Cheap to clone.
#[derive(Clone)]
pub struct Bytes(Arc<Storage>);

enum Storage {
    Owned(Vec<u8>),
    Mapped(Mmap),
}

impl Bytes {
    /// Lets this process map large files. A library does not, since its trees may live for long.
    ///
    /// # Safety
    ///
    /// No file may be rewritten in place while [`Bytes`] that were made from it exist.
    pub unsafe fn allow_mapping() {
        MAY_MAP.store(true, Ordering::Relaxed);
    }

    /// Reads a file, or maps it if it is large and that is allowed.
    pub fn from_path(path: &Path) -> io::Result<Bytes> {
        Bytes::from_file(&File::open(path)?)
    }

    /// Like [`Bytes::from_path`], for a file that is open and at its start.
    pub fn from_file(mut file: &File) -> io::Result<Bytes> {
        let metadata = file.metadata()?;
        if metadata.is_file()
            && metadata.len() >= MIN_MAPPED_SIZE
            && MAY_MAP.load(Ordering::Relaxed)
        {
            // SAFETY: the promise made to `allow_mapping`.
            if let Ok(mapping) = unsafe { Mmap::map(file) } {
                return Ok(Bytes(Arc::new(Storage::Mapped(mapping))));
            }
        }
        let mut contents = Vec::new();
        crate::memory::reserve(&mut contents, metadata.len() as usize);
        file.read_to_end(&mut contents)?;
        Ok(contents.into())
    }

    /// Takes a range of a mapped file out of resident memory. It comes back when it is next read.
    pub fn release(&self, range: Range<usize>) {
        #[cfg(unix)]
        if let Storage::Mapped(mapping) = &*self.0
            && range.start < range.end
            && range.end <= mapping.len()
        {
            let advice = memmap2::UncheckedAdvice::DontNeed;
            // SAFETY: the mapping is of a file and read-only, so dropped pages read the same again.
            let _ = unsafe { mapping.unchecked_advise_range(advice, range.start, range.len()) };
        }
        #[cfg(not(unix))]
        let _ = range;
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match &*self.0 {
            Storage::Owned(bytes) => bytes,
            Storage::Mapped(mapping) => mapping,
        }
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Bytes {
        Bytes(Arc::new(Storage::Owned(bytes)))
    }
}

impl From<String> for Bytes {
    fn from(text: String) -> Bytes {
        text.into_bytes().into()
    }
}

impl From<&str> for Bytes {
    fn from(text: &str) -> Bytes {
        text.as_bytes().into()
    }
}

impl From<&[u8]> for Bytes {
    fn from(bytes: &[u8]) -> Bytes {
        bytes.to_vec().into()
    }
}

impl std::fmt::Debug for Bytes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Bytes({})", self.len())
    }
}

impl Bytes {
    pub(crate) fn is_same(&self, other: &Bytes) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
