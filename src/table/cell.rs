//! Finds the value of a field in an item, and casts it to the field's type.

use std::borrow::Cow;
use std::fmt;

use xqc_exec::{Error, Item, Result, Sequence};
use xqc_xdm::atomic::trim_whitespace;
use xqc_xdm::{Atomic, AtomicType, ErrorCode, Node, NodeKind, Tag};

use super::{Field, Source, Type};

/// A value as its field's type has it.
pub(super) enum Cell<'a, 'v> {
    Null,
    Text(&'a str),
    /// Of the field's type, or a number that can be promoted to it.
    Atomic(&'a Atomic),
    List(&'a Field, &'a mut dyn Iterator<Item = Cow<'v, Sequence>>),
    Struct(&'a [Field], &'a Item),
    Any(&'a Sequence),
}

impl Field {
    /// Gives `take` this field of `holder`. It has this place, from 0, among its siblings.
    pub(super) fn read(
        &self,
        holder: &Item,
        place: usize,
        take: impl FnOnce(Cell) -> Result<()>,
    ) -> Result<()> {
        let found = match (&self.source, holder) {
            (Source::Entry(key), Item::Map(map)) => match map.get_near(key, place) {
                Some(value) => return self.cell(value, take),
                None => Sequence::empty(),
            },
            (&Source::Attribute(name), Item::Node(node)) => {
                node.tree().attribute(node.id(), name).map(|id| node.at(id)).into()
            }
            (&Source::Child(name), Item::Node(node)) => {
                let (tree, tag) = (node.tree(), Tag::new(NodeKind::Element, name));
                let ids: Vec<_> =
                    tree.children(node.id()).filter(|&id| tree.tag(id) == tag).collect();
                Sequence::nodes(tree, ids)
            }
            (Source::OwnText, Item::Node(node)) => return take(Cell::Text(&own_text(node))),
            (Source::Item, _) => Sequence::one(holder.clone()),
            _ => return Err(self.misfit(format_args!("{} has no such field", holder.describe()))),
        };
        self.cell(&found, take)
    }

    /// Gives `take` a value of this field.
    pub(super) fn cell(
        &self,
        value: &Sequence,
        take: impl FnOnce(Cell) -> Result<()>,
    ) -> Result<()> {
        let item = match (&self.ty, value.single()) {
            (Type::List(items), _) => {
                return take(Cell::List(
                    items,
                    &mut value.iter().map(|item| Cow::Owned(item.into())),
                ));
            }
            (_, None) if value.is_empty() && self.nullable => return take(Cell::Null),
            (Type::Any, _) => return take(Cell::Any(value)),
            (_, None) => {
                return Err(
                    self.misfit(format_args!("it must be one item, and is {}", value.describe()))
                );
            }
            (_, Some(item)) => item,
        };
        let ty = match (&self.ty, item) {
            (Type::Struct(fields), _) => return take(Cell::Struct(fields, item)),
            (Type::Array(members), Item::Array(array)) => {
                return take(Cell::List(members, &mut array.iter().map(Cow::Borrowed)));
            }
            (Type::Text, Item::Atomic(_) | Item::Node(_)) => {
                return take(Cell::Text(&item.string_value()?));
            }
            (Type::Binary(ty), _) => *ty,
            (Type::Boolean, _) => AtomicType::Boolean,
            (Type::Integer, _) => AtomicType::Integer,
            (Type::Decimal(_), _) => AtomicType::Decimal,
            (Type::Float, _) => AtomicType::Float,
            (Type::Double, _) => AtomicType::Double,
            (Type::Date, _) => AtomicType::Date,
            (Type::Timestamp, _) => AtomicType::DateTime,
            _ => return Err(self.misfit(format_args!("it cannot be {}", item.describe()))),
        };
        match item {
            Item::Atomic(value) if !matches!(value, Atomic::Untyped(_)) => {
                take(Cell::Atomic(value))
            }
            _ => match &*item.string_value()? {
                text if self.nullable && trim_whitespace(text).is_empty() => take(Cell::Null),
                text => take(Cell::Atomic(
                    &Atomic::parse(text, ty).map_err(|error| self.misfit(error.message()))?,
                )),
            },
        }
    }

    /// A value breaks the static type only if it came from a document that was not validated.
    pub(super) fn misfit(&self, why: impl fmt::Display) -> Error {
        Error::new(
            ErrorCode::XPTY0004,
            format!("a value does not fit the column `{}`: {why}", self.name),
        )
    }
}

fn own_text(node: &Node) -> String {
    let tree = node.tree();
    tree.children(node.id())
        .filter(|&id| tree.kind(id) == NodeKind::Text)
        .map(|id| tree.value(id))
        .collect()
}
