//! The JSON method (Serialization 3.1, section 9).

use rustc_hash::FxHashSet;
use xqc_xdm::serialize::{Characters, Charset, Parameters, to_xml};
use xqc_xdm::{Atomic, NodeKind};

use crate::error::bail;
use crate::{Item, Map, Result, Sequence, stack};

/// Deeper levels are indented no further, so that the output stays linear in the input.
const MAX_INDENTED_DEPTH: usize = 200;

pub(super) fn standard(value: &Sequence, parameters: &Parameters) -> Result<String> {
    write(value, parameters, true)
}

/// JSON for any value: a sequence is an array, and what JSON lacks is a string.
pub(super) fn lenient(value: &Sequence, indent: bool) -> Result<String> {
    write(
        value,
        &Parameters { indent, allow_duplicate_names: true, ..Parameters::default() },
        false,
    )
}

fn write(value: &Sequence, parameters: &Parameters, is_strict: bool) -> Result<String> {
    let characters = Characters::new(parameters)?;
    let mut json = Json { out: String::new(), parameters, characters, is_strict, depth: 0 };
    json.value(value)?;
    Ok(json.out)
}

struct Json<'a> {
    out: String,
    parameters: &'a Parameters,
    characters: Characters<'a>,
    is_strict: bool,
    depth: usize,
}

impl Json<'_> {
    fn value(&mut self, value: &Sequence) -> Result<()> {
        match value.len() {
            0 => self.out.push_str("null"),
            1 => value.iter().try_for_each(|item| self.item(&item))?,
            _ if self.is_strict => bail!(SERE0023, "JSON cannot hold a sequence of several items"),
            _ => self.list(['[', ']'], value.iter(), |json, item| json.item(&item))?,
        }
        Ok(())
    }

    fn item(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Atomic(value) => self.atomic(value),
            Item::Node(node) if self.is_strict => {
                let parameters = Parameters {
                    method: self.parameters.json_node_output_method,
                    omit_xml_declaration: Some(true),
                    ..Parameters::default()
                };
                self.string(&super::to_string(&node.clone().into(), &parameters)?)
            }
            Item::Node(node) => match node.kind() {
                NodeKind::Text | NodeKind::Attribute => self.string(&node.string_value()),
                _ => self.string(&to_xml(node.tree(), node.id())),
            },
            Item::Array(array) => self.list(['[', ']'], array.iter(), Json::value),
            Item::Map(map) => self.map(map),
            Item::Function(function) if !self.is_strict => self.string(&function.to_string()),
            Item::Function(_) => bail!(SERE0021, "JSON cannot hold {}", item.describe()),
        }
    }

    fn atomic(&mut self, value: &Atomic) -> Result<()> {
        let is_finite = match value {
            Atomic::Double(number) => number.is_finite(),
            Atomic::Float(number) => number.is_finite(),
            _ if value.is_numeric() || matches!(value, Atomic::Boolean(_)) => true,
            _ => return self.string(&value.to_text()),
        };
        match is_finite {
            true => self.out.push_str(&value.to_text()),
            false if self.is_strict => bail!(SERE0020, "JSON has no number {value}"),
            false => self.string(&value.to_text())?,
        }
        Ok(())
    }

    fn map(&mut self, map: &Map) -> Result<()> {
        // Keys that are all strings are all different.
        if !self.parameters.allow_duplicate_names && map.keys().any(|key| key.as_str().is_none()) {
            let mut names = FxHashSet::default();
            if let Some(key) = map.keys().find(|key| !names.insert(key.to_text())) {
                bail!(SERE0022, "two keys of a map have the JSON name \"{key}\"");
            }
        }
        self.list(['{', '}'], map.iter(), |json, (key, value)| {
            json.string(&key.to_text())?;
            json.out.push_str(if json.parameters.indent { ": " } else { ":" });
            json.value(value)
        })
    }

    fn list<T>(
        &mut self,
        [open, close]: [char; 2],
        entries: impl Iterator<Item = T>,
        write: impl Fn(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        self.out.push(open);
        self.depth += 1;
        let mut is_empty = true;
        for entry in entries {
            if !std::mem::take(&mut is_empty) {
                self.out.push(',');
            }
            self.new_line();
            stack::grow(|| write(self, entry))?;
        }
        self.depth -= 1;
        if !is_empty {
            self.new_line();
        }
        self.out.push(close);
        Ok(())
    }

    fn new_line(&mut self) {
        if self.parameters.indent {
            new_line(&mut self.out, self.depth);
        }
    }

    fn string(&mut self, text: &str) -> Result<()> {
        let (charset, escapes_solidus) = (self.characters.charset, self.is_strict);
        self.out.push('"');
        self.characters.write(&mut self.out, text, |out, part| {
            write_json_string(out, part, charset, escapes_solidus);
            Ok(())
        })?;
        self.out.push('"');
        Ok(())
    }
}

pub(crate) fn new_line(out: &mut String, depth: usize) {
    out.push('\n');
    out.extend(std::iter::repeat_n("  ", depth.min(MAX_INDENTED_DEPTH)));
}

/// Appends the inside of a JSON string.
pub(crate) fn write_json_string(
    out: &mut String,
    text: &str,
    charset: Charset,
    escapes_solidus: bool,
) {
    let mut start = 0;
    for (at, c) in text.char_indices() {
        let escape = match c {
            '"' => "\\\"",
            '\\' => "\\\\",
            '/' if escapes_solidus => "\\/",
            '\n' => "\\n",
            '\r' => "\\r",
            '\t' => "\\t",
            '\x08' => "\\b",
            '\x0C' => "\\f",
            _ if c.is_control() || !charset.has(c) => "",
            _ => continue,
        };
        out.extend([&text[start..at], escape]);
        start = at + c.len_utf8();
        if escape.is_empty() {
            out.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04X}")));
        }
    }
    out.push_str(&text[start..]);
}
