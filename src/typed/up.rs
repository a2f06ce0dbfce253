//! The up-cast: from the data of a form to a sequence.
//!
//! What Rust's types cannot say is checked here: lengths of vectors, and dates and the like in strings.

use xqc_exec::stack::grow;
use xqc_exec::{Item, Sequence};
use xqc_navtypes::types::{family, promoted};
use xqc_xdm::tree::{CopyMode, Fixup};
use xqc_xdm::{Atomic, AtomicType, QName, Receiver, Symbol, TreeBuilder, chars, ns};

use super::down::symbol;
use super::grammar::{Form, FormId, Grammar, Op, Symbols};
use super::{Data, Typed};
use crate::{Error, Result, Value};

/// Takes what an item holds.
enum Sink {
    Items(Vec<Item>),
    Entries(Vec<(Atomic, Sequence)>),
    Members(Vec<Sequence>),
    Tree(Box<Fixup<TreeBuilder>>),
}

impl Grammar {
    pub fn up_cast<T: Typed>(&self, form: u32, value: &T) -> Result<Value> {
        self.write_sequence(form, &value.to_data()).map(Value)
    }

    pub(crate) fn write_sequence(&self, form: FormId, data: &Data) -> Result<Sequence> {
        match self.write_all(form, data, Sink::Items(Vec::new()))? {
            Sink::Items(items) => Ok(items.into()),
            _ => Err(Data::mismatch()),
        }
    }

    fn write_all(&self, form: FormId, data: &Data, mut sink: Sink) -> Result<Sink> {
        self.write(form, data, &self.facts(form).alphabet, &mut sink)?;
        Ok(sink)
    }

    /// `alphabet` is that of all that the enclosing item holds.
    fn write(&self, id: FormId, data: &Data, alphabet: &Symbols, sink: &mut Sink) -> Result<()> {
        let form = self.form(id);
        grow(|| match (form.op, data) {
            (Op::Group | Op::Interleave, Data::List(values)) => {
                let mut fields = self.fields(id).into_iter().zip(values);
                fields.try_for_each(|(field, value)| self.write(field, value, alphabet, sink))
            }
            (Op::Choice, Data::Variant(index, value)) => {
                self.write(form.parts[*index], value, alphabet, sink)
            }
            (Op::Repeat(min, max), Data::List(values))
                if values.len() < min as usize
                    || max.is_some_and(|max| values.len() > max as usize) =>
            {
                let wanted = max.map_or(format!("at least {min}"), |max| format!("{min} to {max}"));
                let name = &self.form(form.parts[0]).name;
                let what = if name.is_empty() { "items".into() } else { format!("`{name}`") };
                Err(Error::usage(format!(
                    "a vector must hold {wanted} {what}, and holds {}",
                    values.len()
                )))
            }
            (Op::Optional | Op::Repeat(..), Data::List(values)) => {
                values.iter().try_for_each(|value| self.write(form.parts[0], value, alphabet, sink))
            }
            (Op::Any(_), Data::Any(any))
                if !self.facts(id).first.contains(&symbol(&any.0.0, alphabet)) =>
            {
                Err(Error::usage(format!("the type does not allow {} there", any.0.0.describe())))
            }
            _ => self.write_piece(id, data, sink),
        })
    }

    fn write_piece(&self, id: FormId, data: &Data, sink: &mut Sink) -> Result<()> {
        let form = self.form(id);
        let inner = form.parts.first().copied().unwrap_or(id);
        match (form.op, data, &mut *sink) {
            (_, _, Sink::Tree(_)) => self.write_node(id, data, sink)?,
            (Op::Any(_), Data::Any(any), Sink::Items(items)) => items.push(any.0.0.clone()),
            (Op::Atomic(types), _, Sink::Items(items)) => {
                items.push(Item::Atomic(parse(self.characters(inner, data)?, target(types))?));
            }
            (Op::Entry, _, Sink::Entries(entries)) => {
                entries.push((Atomic::string(&*form.name), self.write_sequence(inner, data)?));
            }
            (Op::Member, _, Sink::Members(members)) => {
                members.push(self.write_sequence(inner, data)?)
            }
            (Op::Dictionary, Data::List(entries), Sink::Items(items)) => {
                let entry = |entry: &Data| match entry {
                    Data::List(pair) if let [Data::Text(key), value] = &pair[..] => {
                        Ok((Atomic::string(key.as_str()), self.write_sequence(inner, value)?))
                    }
                    _ => Err(Data::mismatch()),
                };
                items.push(Item::Map(entries.iter().map(entry).collect::<Result<_>>()?));
            }
            (_, _, Sink::Items(items)) => items.push(
                match form.op {
                    Op::Map => self.write_all(inner, data, Sink::Entries(Vec::new())),
                    Op::Array => self.write_all(inner, data, Sink::Members(Vec::new())),
                    _ => self.write_all(
                        id,
                        data,
                        Sink::Tree(Box::new(Fixup::new(TreeBuilder::new()))),
                    ),
                }?
                .into_item()?,
            ),
            _ => return Err(Data::mismatch()),
        }
        Ok(())
    }

    fn write_node(&self, id: FormId, data: &Data, sink: &mut Sink) -> Result<()> {
        let form = self.form(id);
        let inner = form.parts.first().copied().unwrap_or(id);
        let send =
            |sink: &mut Sink, event: &dyn Fn(&mut Fixup<TreeBuilder>) -> xqc_xdm::Result<()>| {
                match sink {
                    Sink::Tree(tree) => {
                        event(tree).map_err(|error| Error::from_exec(&error.into()))
                    }
                    _ => Err(Data::mismatch()),
                }
            };
        match (form.op, data) {
            (Op::Element | Op::Document, _) => {
                let is_element = form.op == Op::Element;
                send(sink, &|tree| {
                    if is_element { tree.start_element(qname(form)) } else { tree.start_document() }
                })?;
                self.write(inner, data, &self.facts(inner).alphabet, sink)?;
                send(sink, &|tree| {
                    if is_element { tree.end_element() } else { tree.end_document() }
                })
            }
            (Op::Any(_), Data::Any(any)) => {
                let node = any.0.0.as_node().ok_or_else(Data::mismatch)?;
                send(sink, &|tree| tree.copy(node.tree(), node.id(), CopyMode::default()))
            }
            (Op::Attribute, _) => {
                let text = self.characters(inner, data)?;
                send(sink, &|tree| tree.attribute(qname(form), text))
            }
            _ => {
                let text = self.characters(if form.op == Op::Text { inner } else { id }, data)?;
                send(sink, &|tree| tree.text(text))
            }
        }
    }

    fn characters<'a>(&'a self, id: FormId, data: &'a Data) -> Result<&'a str> {
        let form = self.form(id);
        match (form.op, data) {
            (Op::Blank, Data::List(value)) => {
                value.first().map_or(Ok(""), |value| self.characters(form.parts[0], value))
            }
            (Op::Tokens, Data::Variant(index, _)) => Ok(&self.form(form.parts[*index]).name),
            (Op::Scalar, Data::Text(text)) => {
                if let Some(wrong) = text.chars().find(|&it| !chars::is_xml_char(it)) {
                    return Err(Error::usage(format!(
                        "XML cannot hold the character U+{:04X}",
                        wrong as u32
                    )));
                }
                parse(text, AtomicType::from_local_name(&form.name).ok_or_else(Data::mismatch)?)?;
                Ok(text)
            }
            _ => Err(Data::mismatch()),
        }
    }
}

impl Sink {
    fn into_item(self) -> Result<Item> {
        Ok(match self {
            Sink::Entries(entries) => Item::Map(entries.into_iter().collect()),
            Sink::Members(members) => Item::Array(members.into()),
            Sink::Tree(tree) => Item::Node(tree.into_inner().finish().into_root()),
            Sink::Items(_) => return Err(Data::mismatch()),
        })
    }
}

fn parse(text: &str, ty: AtomicType) -> Result<Atomic> {
    Atomic::parse(text, ty).map_err(|error| Error::usage(error.message()))
}

/// The one of these types, all numbers or all of one family, that holds the most values.
fn target(types: u64) -> AtomicType {
    let mut types = AtomicType::ALL.iter().copied().filter(|ty| types & ty.bit() != 0);
    let first = types.next().unwrap_or(AtomicType::String);
    types.fold(first, |best, ty| match promoted(family(best), family(ty)) {
        Some(wider) if wider != family(best) || ty == AtomicType::String => ty,
        _ => best,
    })
}

/// The fix-up gives an attribute in a namespace a prefix, but `xml` is the only one for its own.
fn qname(form: &Form) -> QName {
    let name = form.node_name();
    QName {
        name,
        prefix: if name.namespace() == ns::XML { Symbol::new("xml") } else { Symbol::EMPTY },
    }
}
