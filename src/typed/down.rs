//! The down-cast: from a sequence to the data of its form.

use std::collections::VecDeque;

use xqc_exec::stack::grow;
use xqc_exec::{Item, Sequence};
use xqc_xdm::atomic::collapse_whitespace;
use xqc_xdm::{Node, NodeKind, Str, chars, ns};

use super::grammar::{FormId, Grammar, Op, Symbol, Symbols, kind};
use super::{Any, Data, Typed};
use crate::{Error, ErrorKind, Result, Value};

/// A member of what an item holds.
enum Piece {
    Item(Item),
    /// Text nodes that only comments and processing instructions separate.
    Text(String),
    Characters(String),
    Entry(Str, Sequence),
    Member(Sequence),
}

type Input = VecDeque<(Symbol, Piece)>;

impl Grammar {
    pub fn down_cast<T: Typed>(&self, form: u32, value: &Value) -> Result<T> {
        T::from_data(self.read_sequence(form, &value.0, "the result")?)
    }

    pub(crate) fn read_sequence(
        &self,
        form: FormId,
        value: &Sequence,
        place: &str,
    ) -> Result<Data> {
        self.read_all(form, value.iter().map(Piece::Item), place)
    }

    fn read_all(
        &self,
        form: FormId,
        pieces: impl IntoIterator<Item = Piece>,
        place: &str,
    ) -> Result<Data> {
        let alphabet = &self.facts(form).alphabet;
        let mut input: Input =
            pieces.into_iter().map(|piece| (piece.symbol(alphabet), piece)).collect();
        // What does not belong says more than what seems to be missing because of it.
        if let Some(foreign) = input.iter().position(|piece| !alphabet.contains(&piece.0)) {
            return Err(unexpected(&input.split_off(foreign), place));
        }
        let data = self.read(form, &mut input, place)?;
        if input.is_empty() { Ok(data) } else { Err(unexpected(&input, place)) }
    }

    fn read(&self, id: FormId, input: &mut Input, place: &str) -> Result<Data> {
        let form = self.form(id);
        let starts = |id, input: &Input| {
            input.front().is_some_and(|next| self.facts(id).first.contains(&next.0))
        };
        grow(|| match form.op {
            Op::Group | Op::Interleave => {
                let mut fields = Vec::new();
                self.read_fields(id, input, place, &mut fields)?;
                Ok(Data::List(fields))
            }
            Op::Choice => {
                let chosen = form.parts.iter().position(|&part| starts(part, input));
                let chosen = chosen
                    .or_else(|| form.parts.iter().position(|&part| self.facts(part).nullable));
                let index = chosen.ok_or_else(|| unexpected(input, place))?;
                Ok(Data::Variant(index, self.read(form.parts[index], input, place)?.into()))
            }
            Op::Optional | Op::Repeat(..) => {
                let (min, max) =
                    if let Op::Repeat(min, max) = form.op { (min, max) } else { (0, Some(1)) };
                let mut items = Vec::new();
                while items.len() < min as usize
                    || starts(id, input) && max.is_none_or(|max| items.len() < max as usize)
                {
                    items.push(self.read(form.parts[0], input, place)?);
                }
                Ok(Data::List(items))
            }
            _ => match starts(id, input).then(|| input.pop_front()).flatten() {
                Some((_, piece)) => self.read_piece(id, piece, place),
                None if input.is_empty() && !form.name.is_empty() => {
                    Err(misfit(place, format!("`{}` is missing", form.name)))
                }
                None => Err(unexpected(input, place)),
            },
        })
    }

    fn read_fields(
        &self,
        id: FormId,
        input: &mut Input,
        place: &str,
        fields: &mut Vec<Data>,
    ) -> Result<()> {
        let form = self.form(id);
        match form.op {
            Op::Group => form
                .parts
                .iter()
                .try_for_each(|&part| self.read_fields(part, input, place, fields))?,
            Op::Interleave => {
                let mut shares: Vec<Input> = form.parts.iter().map(|_| Input::new()).collect();
                let owner = |symbol: &Symbol| {
                    form.parts.iter().position(|&part| self.facts(part).alphabet.contains(symbol))
                };
                while let Some(index) = input.front().and_then(|next| owner(&next.0)) {
                    shares[index].extend(input.pop_front());
                }
                for (&part, mut share) in form.parts.iter().zip(shares) {
                    self.read_fields(part, &mut share, place, fields)?;
                    if !share.is_empty() {
                        return Err(unexpected(&share, place));
                    }
                }
            }
            _ => fields.push(self.read(id, input, place)?),
        }
        Ok(())
    }

    fn read_piece(&self, id: FormId, piece: Piece, place: &str) -> Result<Data> {
        let form = self.form(id);
        let place = if form.name.is_empty() || form.op == Op::Scalar { place } else { &form.name };
        let inner = form.parts.first().copied().unwrap_or(id);
        match (form.op, piece) {
            (Op::Any(_), Piece::Item(item)) => Ok(Data::Any(Any(crate::Item(item)))),
            (Op::Element | Op::Document, Piece::Item(Item::Node(node))) => {
                self.read_all(inner, content(&node, &self.facts(inner).alphabet), place)
            }
            (Op::Dictionary, Piece::Item(Item::Map(map))) => {
                let entry = |(key, value): (&xqc_xdm::Atomic, _)| {
                    Ok(Data::List(vec![
                        Data::Text(key.to_string()),
                        self.read_sequence(inner, value, place)?,
                    ]))
                };
                map.iter().map(entry).collect::<Result<_>>().map(Data::List)
            }
            (_, Piece::Item(Item::Map(map))) => self.read_all(
                inner,
                map.iter().map(|(key, value)| Piece::Entry(key.to_text(), value.clone())),
                place,
            ),
            (_, Piece::Item(Item::Array(array))) => {
                self.read_all(inner, array.iter().cloned().map(Piece::Member), place)
            }
            (_, Piece::Entry(_, value) | Piece::Member(value)) => {
                self.read_sequence(inner, &value, place)
            }
            (_, Piece::Item(item)) => {
                let text = item.string_value().map_err(|error| Error::from_exec(&error))?;
                self.read_piece(inner, Piece::Characters(text.into()), place)
            }
            (_, Piece::Text(text)) => self.read_piece(inner, Piece::Characters(text), place),
            (Op::Blank, Piece::Characters(text)) if chars::trim(&text).is_empty() => {
                Ok(Data::List(Vec::new()))
            }
            (Op::Blank, characters) => {
                Ok(Data::List(vec![self.read_piece(inner, characters, place)?]))
            }
            (Op::Tokens, Piece::Characters(text)) => {
                let find =
                    |text: &str| form.parts.iter().position(|&token| self.form(token).name == text);
                let index = find(&text).or_else(|| find(&collapse_whitespace(&text)));
                let index = index
                    .ok_or_else(|| misfit(place, format!("`{text}` is none of its values")))?;
                Ok(Data::Variant(index, Data::List(Vec::new()).into()))
            }
            (_, Piece::Characters(text)) => Ok(Data::Text(text)),
        }
    }
}

/// The attributes and children that a form with this alphabet speaks of.
fn content(node: &Node, alphabet: &Symbols) -> Vec<Piece> {
    let attributes = node.attributes().filter(|attribute| attribute.name().namespace() != ns::XSI);
    let mut pieces: Vec<Piece> =
        attributes.map(|attribute| Piece::Item(Item::Node(attribute))).collect();
    if alphabet.contains(&Symbol::Kind(kind::CHARACTERS)) {
        pieces.push(Piece::Characters(node.string_value().into()));
    }
    let is_simple = matches!(pieces.last(), Some(Piece::Characters(_)));
    let is_mixed = alphabet.contains(&Symbol::Kind(kind::of_node(NodeKind::Text)));
    for child in node.children() {
        match (child.kind(), pieces.last_mut()) {
            (NodeKind::Element, _) => pieces.push(Piece::Item(Item::Node(child))),
            (NodeKind::Text, Some(Piece::Text(text))) => text.push_str(&child.string_value()),
            (NodeKind::Text, _)
                if is_mixed || !is_simple && !chars::trim(&child.string_value()).is_empty() =>
            {
                pieces.push(Piece::Text(child.string_value().into()));
            }
            _ => {}
        }
    }
    pieces
}

impl Piece {
    fn symbol(&self, alphabet: &Symbols) -> Symbol {
        Symbol::Kind(match self {
            Piece::Item(item) => return symbol(item, alphabet),
            Piece::Entry(key, _) => return Symbol::Key(key.clone()),
            Piece::Text(_) => kind::of_node(NodeKind::Text),
            Piece::Characters(_) => kind::CHARACTERS,
            Piece::Member(_) => kind::MEMBER,
        })
    }
}

pub(super) fn symbol(item: &Item, alphabet: &Symbols) -> Symbol {
    Symbol::Kind(match item {
        Item::Node(node) => match Symbol::Node(node.kind(), node.name()) {
            named if alphabet.contains(&named) => return named,
            _ => kind::of_node(node.kind()),
        },
        Item::Atomic(value) => value.atomic_type().index() as u8,
        Item::Map(_) => kind::MAP,
        Item::Array(_) => kind::ARRAY,
        Item::Function(_) => kind::FUNCTION,
    })
}

fn unexpected(input: &Input, place: &str) -> Error {
    let found = match input.front() {
        None => return misfit(place, "it ends too soon"),
        Some((_, Piece::Item(item))) => item.describe(),
        Some((_, Piece::Entry(key, _))) => format!("the key `{key}`"),
        Some((_, Piece::Text(_) | Piece::Characters(_))) => "text".into(),
        Some((_, Piece::Member(_))) => "another member".into(),
    };
    misfit(place, format!("{found} is not expected there"))
}

fn misfit(place: &str, why: impl std::fmt::Display) -> Error {
    let place = if place.contains(' ') { place.into() } else { format!("`{place}`") };
    let message = format!("{place} does not have its static type, so an input is not valid: {why}");
    Error::new(ErrorKind::Document, message)
}
