//! Results as text: the W3C's six methods, and the command line's item on each line.

mod adaptive;
mod json;
mod parameters;
mod sequence;

use std::io::{self, Write};
use std::ops::ControlFlow;

use xqc_xdm::serialize::{Characters, Charset, XmlWriter, to_markup, xml_declaration};
pub use xqc_xdm::serialize::{Method, Parameters};
use xqc_xdm::{NodeKind, Receiver, Tree, TreeBuilder};

pub(crate) use self::json::{new_line, write_json_string};
pub use self::parameters::declared_parameters;
pub(crate) use self::parameters::parameters_from_item;
use self::sequence::Normalizer;
use crate::error::bail;
use crate::{Abort, Error, Item, Output, Result, Sequence};

#[derive(Clone, Copy, Debug)]
pub enum Format<'a> {
    /// Each item and a line feed: nodes as XML, atomic values as their string,
    /// attributes as `name="value"`, maps and arrays as JSON.
    Lines { indent: bool },
    /// Exactly the W3C serialization.
    Standard(&'a Parameters),
}

/// Writes one result, as it arrives where the format allows. It has a buffer of its own.
pub struct Serializer<'a> {
    writer: XmlWriter<'a>,
    format: Format<'a>,
    charset: Charset,
    state: State,
}

enum State {
    Lines,
    /// Compact XML in UTF-8, which needs no look ahead.
    Stream(Normalizer),
    /// Markup that depends on the whole document.
    Tree(Normalizer, Box<TreeBuilder>),
    Text(Normalizer),
    Json(Option<Item>),
    Adaptive {
        is_first: bool,
    },
}

/// `fn:serialize`: the characters of the serialization, before they are encoded.
pub fn to_string(value: &Sequence, parameters: &Parameters) -> Result<String> {
    let mut bytes = Vec::new();
    let mut serializer = Serializer::start(&mut bytes, Format::Standard(parameters), false)?;
    serializer.sequence(value)?;
    serializer.finish()?;
    drop(serializer);
    Ok(String::from_utf8(bytes).expect("the output was not encoded"))
}

/// An item as JSON on one line. Nodes in it are strings of XML, and sequences are arrays.
pub fn to_json(value: &Sequence) -> Result<String> {
    json::lenient(value, false)
}

impl<'a> Serializer<'a> {
    /// Fails if the parameters conflict or name what is not supported.
    pub fn new(out: &'a mut dyn Write, format: Format<'a>) -> Result<Serializer<'a>> {
        Serializer::start(out, format, true)
    }

    fn start(out: &'a mut dyn Write, format: Format<'a>, encodes: bool) -> Result<Serializer<'a>> {
        let writer = XmlWriter::new(out);
        let mut this = Serializer { writer, format, charset: Charset::Utf8, state: State::Lines };
        let Format::Standard(parameters) = format else { return Ok(this) };
        let characters = Characters::new(parameters)?;
        if encodes {
            this.charset = characters.charset;
            if parameters.has_byte_order_mark() {
                this.write("\u{FEFF}")?;
            }
        }
        let is_compact = characters.is_identity()
            && !(parameters.indent || parameters.undeclare_prefixes)
            && parameters.cdata_section_elements.is_empty()
            && parameters.doctype_system.is_none()
            && parameters.standalone.is_none();
        let normalizer = Normalizer::new(parameters);
        this.state = match parameters.method {
            Method::Xml if is_compact => {
                this.write(&xml_declaration(parameters)?)?;
                State::Stream(normalizer)
            }
            Method::Xml | Method::Xhtml | Method::Html => {
                let mut builder = Box::new(TreeBuilder::new());
                builder.start_document()?;
                State::Tree(normalizer, builder)
            }
            Method::Text => State::Text(normalizer),
            Method::Json => State::Json(None),
            Method::Adaptive => State::Adaptive { is_first: true },
        };
        Ok(this)
    }

    /// Writes every item of `value`.
    pub fn sequence(&mut self, value: &Sequence) -> Result<()> {
        value.iter().try_for_each(|item| self.item(item).map(drop))
    }

    /// Writes what was held back. It does not flush the underlying writer.
    pub fn finish(&mut self) -> Result<()> {
        let finished = self.write_rest().and_then(|()| Ok(self.writer.flush()?));
        self.blame(finished)
    }

    /// The cause of an error whose [`Error::abort`] is [`Abort::Output`].
    pub fn take_io_error(&mut self) -> Option<io::Error> {
        self.writer.failure().take()
    }

    fn blame<T>(&mut self, result: Result<T>) -> Result<T> {
        result.map_err(|error| match self.writer.failure() {
            Some(_) => Error::aborted(Abort::Output, error.message()),
            None => error,
        })
    }

    fn write_rest(&mut self) -> Result<()> {
        let Format::Standard(parameters) = self.format else { return Ok(()) };
        match std::mem::replace(&mut self.state, State::Lines) {
            State::Tree(_, builder) => {
                self.write(&to_markup(&builder.finish(), Tree::ROOT, parameters)?)
            }
            State::Json(item) => self.write(&json::standard(&item.into(), parameters)?),
            _ => Ok(()),
        }
    }

    fn write(&mut self, text: &str) -> Result<()> {
        Ok(self.writer.raw(&self.charset.encode(text)?)?)
    }

    fn write_item(&mut self, item: Item) -> Result<()> {
        let parameters = match self.format {
            Format::Lines { indent } => return self.write_line(item, indent),
            Format::Standard(parameters) => parameters,
        };
        let mut text = String::new();
        match &mut self.state {
            State::Stream(normalizer) => return normalizer.item(&item, &mut self.writer),
            State::Tree(normalizer, builder) => return normalizer.item(&item, builder),
            State::Text(normalizer) => {
                let mut value = sequence::StringValue::default();
                normalizer.item(&item, &mut value)?;
                Characters::new(parameters)?.write_verbatim(&mut text, &value.0)?;
            }
            State::Json(Some(_)) => bail!(SERE0023, "JSON cannot hold a sequence of several items"),
            State::Json(slot) => *slot = Some(item),
            State::Adaptive { is_first } => {
                if !std::mem::take(is_first) {
                    text.push_str(parameters.item_separator.as_deref().unwrap_or("\n"));
                }
                adaptive::write_item(&mut text, &item, parameters)?;
            }
            State::Lines => {}
        }
        self.write(&text)
    }

    #[inline]
    fn write_line(&mut self, item: Item, indent: bool) -> Result<()> {
        match &item {
            Item::Atomic(value) => match value.as_str() {
                Some(text) => self.writer.raw(text.as_bytes())?,
                None => self.writer.raw(value.to_text().as_bytes())?,
            },
            Item::Node(node) if indent && node.kind() != NodeKind::Text => {
                let parameters = Parameters { indent, ..Parameters::default() };
                self.write(&to_markup(node.tree(), node.id(), &parameters)?)?;
            }
            Item::Node(node) => self.writer.node(node.tree(), node.id())?,
            Item::Function(function) => self.write(&function.to_string())?,
            Item::Map(_) | Item::Array(_) => self.write(&json::lenient(&item.into(), indent)?)?,
        }
        Ok(self.writer.raw(b"\n")?)
    }

    fn write_node(
        &mut self,
        write: &mut dyn FnMut(&mut dyn Receiver) -> Result<()>,
    ) -> Result<bool> {
        match (&mut self.state, self.format) {
            (State::Lines, Format::Lines { indent: false }) => {
                write(&mut self.writer)?;
                self.writer.raw(b"\n")?;
            }
            (State::Stream(normalizer), _) => {
                normalizer.separate(false, &mut self.writer)?;
                write(&mut self.writer)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

impl Output for Serializer<'_> {
    fn item(&mut self, item: Item) -> Result<ControlFlow<()>> {
        let written = self.write_item(item);
        self.blame(written).map(ControlFlow::Continue)
    }

    fn node(&mut self, write: &mut dyn FnMut(&mut dyn Receiver) -> Result<()>) -> Result<bool> {
        let written = self.write_node(write);
        self.blame(written)
    }
}
