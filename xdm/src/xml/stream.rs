//! Drives the parser over a stream, holding one window at a time.

use std::io::{ErrorKind, Read};

use super::declaration::{self, HEAD_SIZE, Head};
use super::handler::{Locator, Mark};
use super::names::Names;
use super::parser::Parser;
use super::window::Window;
use super::{Handler, XmlError};
use crate::encoding::{Decoder, Encoding};
use crate::tree::Position;
use crate::{Node, Tree};

/// The records of a document, in order. The first error ends them.
///
/// Each record is an element in a tree of its own, below a copy of its ancestors: they have their
/// attributes and namespaces, but no other children.
pub struct Records<R> {
    stream: Stream,
    reader: R,
}

impl<R: Read> Records<R> {
    pub(super) fn new(parser: Parser, reader: R) -> Records<R> {
        Records { stream: Stream::new(parser), reader }
    }

    /// The next record. The handler sees every event up to its end, in or between records.
    pub fn next_with(
        &mut self,
        mut handler: Option<&mut (dyn Handler + '_)>,
    ) -> Option<Result<Node, XmlError>> {
        loop {
            if let Some(record) = self.stream.parser.records.pop_front() {
                return Some(Ok(record));
            }
            if self.stream.is_done {
                self.stream.parser.warn_of_undeclared();
                std::mem::replace(&mut self.stream.parser.names, Names::new()).recycle();
                return self.stream.error.take().map(Err);
            }
            self.stream.step(&mut self.reader, handler.as_deref_mut());
        }
    }

    /// How many bytes have been taken from the reader.
    pub fn bytes_read(&self) -> u64 {
        self.stream.bytes_read
    }
}

impl<R: Read> Iterator for Records<R> {
    type Item = Result<Node, XmlError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_with(None)
    }
}

pub(super) fn load(
    parser: Parser,
    reader: &mut dyn Read,
    mut handler: Option<&mut (dyn Handler + '_)>,
) -> Result<Tree, XmlError> {
    let mut stream = Stream::new(parser);
    while !stream.is_done {
        stream.step(reader, handler.as_deref_mut());
    }
    stream.error.map_or_else(|| Ok(stream.parser.into_tree()), Err)
}

struct Stream {
    parser: Parser,
    head: Option<Head>,
    /// The text from `start` on, as UTF-8, up to `length`. The rest is room to read into.
    buffer: Vec<u8>,
    length: usize,
    start: Mark,
    latest: Mark,
    window: Window,
    transcoder: Option<Transcoder>,
    bytes_read: u64,
    /// What stopped the input. It is reported once the text before it is parsed.
    input_error: Option<XmlError>,
    is_exhausted: bool,
    /// The parser stopped at a record, so the window has more in it.
    is_paused: bool,
    is_done: bool,
    error: Option<XmlError>,
}

struct Transcoder {
    encoding: Encoding,
    decoder: Decoder,
    /// Only ASCII has come so far, so the file could yet turn out to be UTF-8.
    is_in_doubt: bool,
    may_warn: bool,
    text: String,
}

impl Stream {
    fn new(parser: Parser) -> Stream {
        Stream {
            parser,
            head: None,
            buffer: Vec::new(),
            length: 0,
            start: (0, Position::START),
            latest: (0, Position::START),
            window: Window::at(0),
            transcoder: None,
            bytes_read: 0,
            input_error: None,
            is_exhausted: false,
            is_paused: false,
            is_done: false,
            error: None,
        }
    }

    /// Parses up to the next record or the end of a window.
    fn step(&mut self, reader: &mut dyn Read, handler: Option<&mut (dyn Handler + '_)>) {
        if let Err(error) = self.try_step(reader, handler) {
            self.error = Some(self.head.take().unwrap_or_default().explain(error));
            self.is_done = true;
        }
    }

    fn try_step(
        &mut self,
        reader: &mut dyn Read,
        handler: Option<&mut (dyn Handler + '_)>,
    ) -> Result<(), XmlError> {
        if !self.is_paused {
            match self.head {
                None => self.begin(reader)?,
                Some(_) => self.refill(reader)?,
            }
            let is_all = self.is_exhausted && self.input_error.is_none();
            self.window.extend(
                self.parser.vectorised,
                &self.buffer[..self.length],
                self.length,
                is_all,
            );
        }
        let text = &self.buffer[..self.length];
        let locator = Locator::new(text, self.start, self.latest);
        (self.window.parse(&mut self.parser, text, self.start.0, &locator, handler))
            .map_err(|fault| locator.error(&fault))?;
        self.latest = locator.latest();
        self.is_paused = !self.parser.records.is_empty();
        self.is_done = self.window.is_last && !self.is_paused;
        Ok(())
    }

    /// Reads enough to know the encoding.
    fn begin(&mut self, reader: &mut dyn Read) -> Result<(), XmlError> {
        while self.length < HEAD_SIZE && !self.is_exhausted {
            self.read(reader, HEAD_SIZE * 4);
        }
        if self.length == 0
            && let Some(error) = self.input_error.take()
        {
            return Err(error);
        }
        let forced = self.parser.loader.encoding;
        let (encoding, mark) = declaration::detect(&self.buffer[..self.length], false, forced)?;
        self.buffer.drain(..mark);
        self.length -= mark;
        if encoding != Encoding::Utf8 {
            let (decoder, is_in_doubt) = (Decoder::new(encoding), forced.is_none());
            self.transcoder = Some(Transcoder {
                encoding,
                decoder,
                is_in_doubt,
                may_warn: is_in_doubt,
                text: String::new(),
            });
            self.transcode(0)?;
        }
        let head = declaration::read(&self.buffer[..self.length], false)?;
        self.parser.entities.is_standalone = head.is_standalone;
        self.window = Window::at(head.length);
        self.head = Some(head);
        Ok(())
    }

    /// Drops what has been parsed, and reads more.
    fn refill(&mut self, reader: &mut dyn Read) -> Result<(), XmlError> {
        let locator = Locator::new(&self.buffer[..self.length], self.start, self.latest);
        if let Some(mut error) = self.input_error.take() {
            error.position = locator.position(self.start.0 + self.length as u64);
            return Err(error);
        }
        let parsed = self.window.parsed;
        let offset = self.start.0 + parsed as u64;
        self.start = (offset, locator.position(offset).unwrap_or(self.start.1));
        self.latest = self.start;
        self.buffer.copy_within(parsed..self.length, 0);
        self.length -= parsed;
        self.window.shift(parsed);
        // One read is enough, so that a slow pipe's records come as they arrive. But a construct
        // that outgrows the window doubles it.
        let size = self.parser.loader.window_size.max(1);
        let wanted = if self.length > size { 2 * self.length } else { self.length + 1 };
        while self.length < wanted && !self.is_exhausted {
            let from = self.length;
            self.read(reader, size);
            self.transcode(from)?;
        }
        Ok(())
    }

    fn read(&mut self, reader: &mut dyn Read, size: usize) {
        if self.buffer.len() < self.length + size {
            self.buffer.resize(self.length + size, 0);
        }
        match reader.read(&mut self.buffer[self.length..][..size]) {
            Ok(count) => {
                self.length += count;
                self.bytes_read += count as u64;
                self.is_exhausted = count == 0;
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => (self.input_error, self.is_exhausted) = (Some(error.into()), true),
        }
    }

    /// Turns the bytes from `from` on into UTF-8.
    fn transcode(&mut self, from: usize) -> Result<(), XmlError> {
        let Some(Transcoder { encoding, decoder, is_in_doubt, may_warn, text }) =
            &mut self.transcoder
        else {
            return Ok(());
        };
        let bytes = &self.buffer[from..self.length];
        if *is_in_doubt && !bytes.is_ascii() {
            *is_in_doubt = false;
            declaration::check_not_utf8(*encoding, bytes)?;
        }
        let doubt = declaration::doubt(*encoding, bytes).filter(|_| std::mem::take(may_warn));
        text.clear();
        if !decoder.push(bytes, self.is_exhausted && self.input_error.is_none(), text) {
            let message = declaration::undecodable(encoding.name());
            self.input_error = Some(XmlError::malformed(Position::START, message));
            self.is_exhausted = true;
        }
        self.buffer.truncate(from);
        self.buffer.extend_from_slice(text.as_bytes());
        self.length = self.buffer.len();
        doubt.inspect(|doubt| self.parser.warn(doubt));
        Ok(())
    }
}
