//! The members of zip and tar archives, in the archive's order. Nothing is unpacked by name.

use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::format::{self, Codec, Format, Hint};
use super::source::{self, Blob, Reader, Source};

const TAR_BLOCK_SIZE: u64 = 512;

pub(super) enum Members {
    Zip { archive: ZipArchive<BufReader<Blob>>, blob: Blob, next: usize },
    Tar(BufReader<Reader>),
}

impl Members {
    pub fn open(format: Format, source: Source, progress: &Arc<AtomicU64>) -> io::Result<Members> {
        if format == Format::Tar {
            return Ok(Members::Tar(BufReader::with_capacity(
                64 << 10,
                source.into_reader(progress, 1)?,
            )));
        }
        let blob = source.into_blob(progress)?;
        let archive =
            ZipArchive::new(BufReader::new(blob.clone())).map_err(|error| match error {
                ZipError::InvalidArchive(_) => format::damaged(
                    "the zip data is cut short or damaged: its list of members is unreadable"
                        .into(),
                ),
                other => format::blame("zip", other.into()),
            })?;
        Ok(Members::Zip { archive, blob, next: 0 })
    }

    /// The next file's name and contents.
    pub fn next(&mut self) -> io::Result<Option<(String, Source)>> {
        match self {
            Members::Tar(reader) => {
                next_in_tar(reader).map_err(|error| format::blame("tar", error))
            }
            Members::Zip { archive, blob, next } => {
                while *next < archive.len() {
                    let file = archive
                        .by_index_raw(*next)
                        .map_err(|error| format::blame("zip", error.into()))?;
                    *next += 1;
                    if file.is_file() {
                        let member = ZipMember {
                            blob: blob.clone(),
                            start: file.data_start().unwrap_or(u64::MAX),
                            compressed_size: file.compressed_size(),
                            method: file.compression(),
                            is_encrypted: file.encrypted(),
                            checksum: file.crc32(),
                        };
                        return Ok(Some((file.name().into(), Source::Zipped(member))));
                    }
                }
                Ok(None)
            }
        }
    }
}

/// Each member is read by an archive of its own, since the crate's iterator borrows the stream.
fn next_in_tar(reader: &mut BufReader<Reader>) -> io::Result<Option<(String, Source)>> {
    loop {
        let mut archive = tar::Archive::new(&mut *reader);
        let Some(mut entry) = archive.entries()?.next().transpose()? else {
            // The compression's checksum is at the very end.
            return io::copy(reader, &mut io::sink()).map(|_| None);
        };
        let name = String::from_utf8_lossy(&entry.path_bytes()).trim_start_matches("./").to_owned();
        let (size, is_file) = (entry.size(), entry.header().entry_type().is_file());
        let blob = (is_file && Hint::of(&name).is_worth_a_look())
            .then(|| Blob::hold(&mut entry))
            .transpose()?;
        let length =
            blob.as_ref().map_or(0, |blob| blob.length) + io::copy(&mut entry, &mut io::sink())?;
        if length < size {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        let stored = if entry.header().entry_type().is_gnu_sparse() {
            entry.header().entry_size()?
        } else {
            size
        };
        reader.read_exact(
            &mut [0; TAR_BLOCK_SIZE as usize][..(stored.wrapping_neg() % TAR_BLOCK_SIZE) as usize],
        )?;
        if let Some(blob) = blob {
            return Ok(Some((name, Source::Held(blob))));
        }
    }
}

/// Where a member lies. It is decompressed apart from its archive, so that threads can share that.
#[derive(Clone)]
pub(super) struct ZipMember {
    blob: Blob,
    start: u64,
    pub compressed_size: u64,
    method: CompressionMethod,
    is_encrypted: bool,
    checksum: u32,
}

impl ZipMember {
    pub fn open(&self, progress: &Arc<AtomicU64>) -> io::Result<Reader> {
        if self.is_encrypted {
            return Err(format::damaged("this member is encrypted".into()));
        }
        let mut blob = self.blob.clone();
        blob.seek(SeekFrom::Start(self.start))?;
        let raw = source::counted(blob.take(self.compressed_size), progress);
        let codecs = [
            (CompressionMethod::DEFLATE, Codec::Deflate),
            (CompressionMethod::BZIP2, Codec::Bzip2),
            (CompressionMethod::ZSTD, Codec::Zstd),
            (CompressionMethod::XZ, Codec::Xz),
        ];
        let reader = match codecs.into_iter().find(|(method, _)| *method == self.method) {
            Some((_, codec)) => codec.decoder(raw)?,
            None if self.method == CompressionMethod::STORE => raw,
            None => {
                return Err(format::damaged(
                    "this member's compression method is not supported: unzip it first".into(),
                ));
            }
        };
        Ok(Box::new(Checked { reader: flate2::CrcReader::new(reader), checksum: self.checksum }))
    }
}

struct Checked {
    reader: flate2::CrcReader<Reader>,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.reader.read(buffer)? {
            0 if !buffer.is_empty() && self.reader.crc().sum() != self.checksum => {
                Err(format::damaged("the zip data is damaged: its checksum is wrong".into()))
            }
            count => Ok(count),
        }
    }
}
