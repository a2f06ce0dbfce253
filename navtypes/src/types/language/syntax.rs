//! The syntax tree of the type language. Names and datatypes are already resolved.

use std::sync::Arc;

use xqc_xdm::datatype::Datatype;
use xqc_xdm::{Atomic, AtomicType, Axis};

use crate::types::{Item, Kinds, NameClass};

pub(super) struct Syntax {
    pub offset: usize,
    pub form: Form,
}

pub(super) enum Form {
    Sequence(Vec<Syntax>),
    Choice(Vec<Syntax>),
    Interleave(Vec<Syntax>),
    Intersect(Box<Syntax>, Box<Syntax>),
    Except(Box<Syntax>, Box<Syntax>),
    Repeat(Box<Syntax>, u32, Option<u32>),
    Item(Item),
    /// As content, these two stand for text with such a value.
    Atomic(AtomicType),
    Literal(Atomic),
    /// Text of this datatype.
    Data(Datatype),
    /// RELAX NG's `text`.
    Text,
    Variable(String),
    Reference(String, Vec<Syntax>),
    /// An element or a document, a map or an array, with what it holds.
    Holder {
        kind: Kinds,
        names: NameClass,
        exact: bool,
        content: Box<Syntax>,
    },
    /// The items of the first type whose string value is as the second says.
    Valued(Box<Syntax>, Box<Syntax>),
    Member(Box<Syntax>),
    Entry(Box<Syntax>, Box<Syntax>),
    Function(Vec<Syntax>, Box<Syntax>),
    /// The sequences of the first type whose items are all in the second.
    Filter(Box<Syntax>, Box<Syntax>),
    Along(Axis, Box<Syntax>),
}

#[derive(Clone)]
pub(super) struct Definition {
    pub parameters: Vec<String>,
    pub body: Arc<Syntax>,
    /// Which of the texts read into one scope it is from.
    pub source: usize,
}
