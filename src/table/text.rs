//! Rows as lines of JSON or CSV.

use std::io::Write;

use xqc_exec::serialize::to_json;
use xqc_exec::{Item, Output, Result, Sequence};
use xqc_xdm::{Atomic, Decimal};

use super::cell::Cell;
use super::{Field, Needs, Table, Type, encode_rows};
use crate::Query;
use crate::corpus::Encoder;

/// An object on each line, with every column in it.
pub struct JsonLines(Table);

/// RFC 4180 with line feeds. No value is an empty cell, and the empty string is `""`.
pub struct Csv {
    table: Table,
    /// Write text that a spreadsheet would run as it is, with no `'` before it.
    pub allows_formulas: bool,
}

impl JsonLines {
    /// Fails if the result is elements whose parts are not known.
    pub fn new(query: &Query) -> crate::Result<JsonLines> {
        Table::of(query, Needs::Json).map(JsonLines)
    }

    fn row(&self, out: &mut Vec<u8>, item: &Item) -> Result<()> {
        match (&self.0.fields[..], item) {
            ([Field { ty: Type::Any, name, .. }], _) if name.is_empty() => {
                json(out, Cell::Any(&Sequence::one(item.clone())))?;
            }
            (fields, _) => json(out, Cell::Struct(fields, item))?,
        }
        out.push(b'\n');
        Ok(())
    }
}

fn json(out: &mut Vec<u8>, cell: Cell) -> Result<()> {
    match cell {
        Cell::Null => out.extend_from_slice(b"null"),
        Cell::Text(text) => json_string(out, text),
        Cell::Atomic(value) if is_json_literal(value) => _ = write!(out, "{value}"),
        Cell::Atomic(value) => json_string(out, &value.to_str()),
        Cell::Any(value) => out.extend_from_slice(to_json(value)?.as_bytes()),
        Cell::List(field, values) => {
            out.push(b'[');
            for (index, value) in values.enumerate() {
                out.extend((index > 0).then_some(b','));
                field.cell(&value, |cell| json(out, cell))?;
            }
            out.push(b']');
        }
        Cell::Struct(fields, item) => {
            for (index, field) in fields.iter().enumerate() {
                out.push(if index == 0 { b'{' } else { b',' });
                json_string(out, &field.name);
                out.push(b':');
                field.read(item, index, |cell| json(out, cell))?;
            }
            out.push(b'}');
        }
    }
    Ok(())
}

fn is_json_literal(value: &Atomic) -> bool {
    match value {
        Atomic::Double(number) => number.is_finite(),
        Atomic::Float(number) => number.is_finite(),
        _ => value.is_numeric() || matches!(value, Atomic::Boolean(_)),
    }
}

fn json_string(out: &mut Vec<u8>, text: &str) {
    let needs_escape = |byte: u8| byte < b' ' || byte == b'"' || byte == b'\\';
    out.push(b'"');
    if has_any(text, needs_escape) {
        for byte in text.bytes() {
            match byte {
                b'"' | b'\\' => out.extend([b'\\', byte]),
                b'\n' => out.extend_from_slice(b"\\n"),
                b'\t' => out.extend_from_slice(b"\\t"),
                ..b' ' => _ = write!(out, "\\u{byte:04x}"),
                _ => out.push(byte),
            }
        }
    } else {
        out.extend_from_slice(text.as_bytes());
    }
    out.push(b'"');
}

/// With no early exit, the loop is vectorised.
fn has_any(text: &str, is_special: impl Fn(u8) -> bool) -> bool {
    text.bytes().fold(false, |found, byte| found | is_special(byte))
}

impl Csv {
    /// Fails if a field may have several values.
    pub fn new(query: &Query) -> crate::Result<Csv> {
        Ok(Csv { table: Table::of(query, Needs::Csv)?, allows_formulas: false })
    }

    /// The line of names. The members of a struct are `outer.inner`.
    pub fn header(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.names(&mut out, "", &self.table.fields);
        out.pop();
        out.push(b'\n');
        out
    }

    fn names(&self, out: &mut Vec<u8>, prefix: &str, fields: &[Field]) {
        for field in fields {
            match &field.ty {
                Type::Struct(inner) => self.names(out, &format!("{prefix}{}.", field.name), inner),
                _ => self.text(out, &format!("{prefix}{}", field.name)),
            }
        }
    }

    fn row(&self, out: &mut Vec<u8>, item: &Item) -> Result<()> {
        let start = out.len();
        self.cells(out, &self.table.fields, item)?;
        out.pop();
        // Readers skip an empty line.
        out.extend_from_slice(if out.len() == start { b"\"\"\n" } else { b"\n" });
        Ok(())
    }

    /// Ends each cell with a comma.
    fn cells(&self, out: &mut Vec<u8>, fields: &[Field], item: &Item) -> Result<()> {
        fields.iter().enumerate().try_for_each(|(place, field)| {
            field.read(item, place, |cell| {
                match cell {
                    Cell::Null => out.resize(out.len() + width(field), b','),
                    Cell::Text(text) => self.text(out, text),
                    Cell::Atomic(value) if !matches!(field.ty, Type::Binary(_)) => {
                        _ = write!(out, "{value},")
                    }
                    Cell::Atomic(value) => self.text(out, &value.to_str()),
                    Cell::Struct(fields, item) => self.cells(out, fields, item)?,
                    Cell::Any(value) => match value.single() {
                        Some(Item::Atomic(value)) if value.is_numeric() => {
                            _ = write!(out, "{value},")
                        }
                        Some(item) => self.text(out, &item.string_value()?),
                        None => {
                            return Err(field.misfit(format_args!("it is {}", value.describe())));
                        }
                    },
                    Cell::List(..) => return Err(field.misfit("CSV has no lists")),
                }
                Ok(())
            })
        })
    }

    fn text(&self, out: &mut Vec<u8>, text: &str) {
        let guard = (!self.allows_formulas && is_formula(text)).then_some(b'\'');
        // A spreadsheet may split at a semicolon or a tab, and so start a cell inside the text.
        let is_special = |byte| matches!(byte, b'"' | b',' | b'\n' | b'\r' | b';' | b'\t');
        let quote = (text.is_empty() || has_any(text, is_special)).then_some(b'"');
        out.extend(quote.into_iter().chain(guard));
        for piece in text.split_inclusive('"') {
            out.extend_from_slice(piece.as_bytes());
            out.extend(piece.ends_with('"').then_some(b'"'));
        }
        out.extend(quote.into_iter().chain([b',']));
    }
}

/// How many cells a field takes.
fn width(field: &Field) -> usize {
    match &field.ty {
        Type::Struct(fields) => fields.iter().map(width).sum(),
        _ => 1,
    }
}

/// Spreadsheets may trim a cell first, and some take the full-width signs too.
fn is_formula(text: &str) -> bool {
    let is_negative_number = || text.starts_with('-') && Decimal::parse(text).is_some();
    text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
            && !is_negative_number()
}

macro_rules! lines {
    ($($encoder:ty),*) => {$(
        impl Encoder for $encoder {
            type Batch = Vec<u8>;

            fn encode(
                &self,
                batch: &mut Vec<u8>,
                spill: Option<&mut dyn FnMut(Vec<u8>) -> bool>,
                run: &mut dyn FnMut(&mut dyn Output) -> Result<()>,
            ) -> Result<()> {
                let start = batch.len();
                let undo = |batch: &mut Vec<u8>, has_spilled| {
                    batch.truncate(if has_spilled { 0 } else { start })
                };
                encode_rows(self, batch, spill, run, |batch, item| self.row(batch, item), undo)
            }

            fn size(&self, batch: &Vec<u8>) -> usize {
                batch.len()
            }
        }
    )*};
}

lines!(JsonLines, Csv);
