//! Telling what a file is, and taking off its compression.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

use flate2::bufread::GzDecoder;
use xqc_xdm::encoding::Encoding;

use super::Reader;

/// The size of a tar header, which is the longest thing to recognise.
pub(super) const HEAD_SIZE: usize = 512;
/// A gzip file can contain itself.
const MAX_LAYERS: usize = 4;
const BUFFER_SIZE: usize = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Compressed(Codec),
    Zip,
    Tar,
    /// It begins with `<`.
    Markup,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Codec {
    Gzip,
    /// Without gzip's frame, as in a zip archive.
    Deflate,
    Bzip2,
    Zstd,
    Xz,
}

impl Format {
    pub fn of(head: &[u8]) -> Format {
        match head {
            [0x1F, 0x8B, ..] => Format::Compressed(Codec::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Format::Compressed(Codec::Bzip2),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                Format::Compressed(Codec::Zstd)
            }
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Format::Compressed(Codec::Xz),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Format::Zip,
            _ if is_tar_header(head) => Format::Tar,
            _ => {
                let text = &head[Encoding::sniff(head).map_or(0, |(_, mark)| mark)..];
                match text.iter().find(|byte| !b"\0 \t\r\n".contains(byte)) {
                    Some(b'<') => Format::Markup,
                    _ => Format::Other,
                }
            }
        }
    }
}

/// By the checksum, since the oldest headers have no magic number.
fn is_tar_header(head: &[u8]) -> bool {
    let Some(block) = head.get(..HEAD_SIZE).filter(|block| block.contains(&0)) else {
        return false;
    };
    let mut header = tar::Header::from_byte_slice(block).clone();
    let stated = header.cksum().ok();
    header.set_cksum();
    stated.is_some() && stated == header.cksum().ok()
}

/// What a name suggests. It decides only which files of a folder or an archive are looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Hint {
    Xml,
    Archive,
    /// Schemas, queries, pages and hidden files, which may begin with `<` and are no documents.
    NotData,
    /// Some other ending.
    Unknown,
    NoEnding,
}

impl Hint {
    pub fn of(path: &str) -> Hint {
        let name = path
            .rsplit(['/', std::path::MAIN_SEPARATOR])
            .next()
            .unwrap_or(path)
            .to_ascii_lowercase();
        let is_compression =
            |ending: &&str| matches!(*ending, "gz" | "gzip" | "bz2" | "zst" | "zstd" | "xz");
        let ending = name
            .split_once('.')
            .and_then(|(_, endings)| endings.rsplit('.').find(|ending| !is_compression(ending)));
        match ending {
            _ if name.starts_with('.') => Hint::NotData,
            None => Hint::NoEnding,
            Some("xml") => Hint::Xml,
            Some("zip" | "tar" | "tgz" | "tbz" | "tbz2" | "txz" | "tzst") => Hint::Archive,
            Some(
                "dtd" | "ent" | "mod" | "rng" | "rnc" | "xsd" | "sch" | "xsl" | "xslt" | "xq"
                | "xql" | "xqm" | "xqy" | "xquery" | "html" | "htm" | "md" | "php" | "svg" | "bak"
                | "orig" | "tmp",
            ) => Hint::NotData,
            Some(ending) if ending.ends_with('~') => Hint::NotData,
            Some(_) => Hint::Unknown,
        }
    }

    pub fn is_worth_a_look(self) -> bool {
        self != Hint::NotData
    }

    /// False for the likes of `.docx` and `.jar`, which are not collections of documents.
    pub fn may_be_archive(self) -> bool {
        self != Hint::Unknown
    }
}

/// The first bytes of `reader`; fewer only if it ends.
pub(super) fn read_head(reader: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::with_capacity(HEAD_SIZE);
    reader.take(HEAD_SIZE as u64).read_to_end(&mut head)?;
    Ok(head)
}

/// Takes off every layer of compression. Gives what is inside, its format, and whether there was any.
pub(super) fn decompress(mut reader: Reader) -> io::Result<(Reader, Format, bool)> {
    for layer in 0..=MAX_LAYERS {
        let head = read_head(&mut reader)?;
        let format = Format::of(&head);
        reader = Box::new(Cursor::new(head).chain(reader));
        let Format::Compressed(codec) = format else { return Ok((reader, format, layer > 0)) };
        reader = codec.decoder(reader)?;
    }
    Err(damaged(format!("compressed more than {MAX_LAYERS} times over")))
}

impl Codec {
    /// Reads all members or frames, as parallel compressors write them.
    pub fn decoder(self, reader: Reader) -> io::Result<Reader> {
        let reader = BufReader::with_capacity(BUFFER_SIZE, reader);
        let (name, inner): (_, Reader) = match self {
            Codec::Gzip => ("gzip", Box::new(Gzip(Some(GzDecoder::new(reader))))),
            Codec::Deflate => ("zip", Box::new(flate2::bufread::DeflateDecoder::new(reader))),
            Codec::Bzip2 => ("bzip2", Box::new(bzip2::bufread::MultiBzDecoder::new(reader))),
            Codec::Zstd => ("zstd", Box::new(zstd::Decoder::with_buffer(reader)?)),
            Codec::Xz => ("xz", Box::new(lzma_rust2::XzReader::new(reader, true))),
        };
        Ok(Box::new(Blamed { name, inner }))
    }
}

/// Reads every member, and like `gzip` passes over the zeros that some `tar`s pad with.
struct Gzip(Option<GzDecoder<BufReader<Reader>>>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 =
                self.0.take().filter(|_| has_more).map(|done| GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}

/// Words a decoder's errors, and tells them from the system's.
struct Blamed {
    name: &'static str,
    inner: Reader,
}

impl Read for Blamed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).map_err(|error| blame(self.name, error))
    }
}

/// An error met while reading data in `format`.
pub(super) fn blame(format: &str, error: io::Error) -> io::Error {
    match error.kind() {
        _ if error.raw_os_error().is_some()
            || error.get_ref().is_some_and(|inner| inner.is::<Damaged>()) =>
        {
            error
        }
        ErrorKind::UnexpectedEof => damaged(format!("the {format} data is cut short")),
        _ => damaged(format!("the {format} data is damaged: {error}")),
    }
}

/// An error that is the file's fault, and is fully worded.
pub(super) fn damaged(message: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, Damaged(message))
}

#[derive(Debug)]
struct Damaged(String);

impl std::fmt::Display for Damaged {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Damaged {}
