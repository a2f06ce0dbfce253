//! A coarse static type: the kinds of item that a value may hold, and how many.
//!
//! It needs no schema and costs a few instructions for each expression. It is an upper bound, so a
//! check that it proves can be dropped.

use xqc_core::{ItemType, NameTest, NodeTest, Occurrence, SequenceType};
use xqc_xdm::AtomicType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    /// A bit for each atomic type, then those below.
    pub kinds: u64,
    pub maybe_empty: bool,
    pub maybe_many: bool,
}

pub(crate) const ATOMIC: u64 = AtomicType::AnyAtomic.subtype_bits();
pub(crate) const INTEGER: u64 = AtomicType::Integer.subtype_bits();
pub(crate) const DECIMAL: u64 = AtomicType::Decimal.subtype_bits();
pub(crate) const NUMERIC: u64 = DECIMAL | AtomicType::Double.bit() | AtomicType::Float.bit();
pub(crate) const UNTYPED: u64 = AtomicType::UntypedAtomic.bit();
pub(crate) const DOCUMENT: u64 = 1 << 54;
pub(crate) const ELEMENT: u64 = 1 << 55;
pub(crate) const ATTRIBUTE: u64 = 1 << 56;
pub(crate) const TEXT: u64 = 1 << 57;
pub(crate) const COMMENT: u64 = 1 << 58;
pub(crate) const INSTRUCTION: u64 = 1 << 59;
pub(crate) const NAMESPACE: u64 = 1 << 60;
pub(crate) const NODE: u64 = 0x7f << 54;
pub(crate) const MAP: u64 = 1 << 61;
pub(crate) const ARRAY: u64 = 1 << 62;
pub(crate) const FUNCTION: u64 = 1 << 63;

impl Shape {
    pub const ANY: Shape = Shape::many(u64::MAX);
    pub const EMPTY: Shape = Shape::optional(0);
    /// The shape of an expression that never returns.
    pub const NONE: Shape = Shape::one(0);
    pub const BOOLEAN: Shape = Shape::one(AtomicType::Boolean.bit());
    pub const POSITION: Shape = Shape::one(AtomicType::Integer.bit());

    pub const fn one(kinds: u64) -> Shape {
        Shape { kinds, maybe_empty: false, maybe_many: false }
    }

    pub const fn optional(kinds: u64) -> Shape {
        Shape { kinds, maybe_empty: true, maybe_many: false }
    }

    pub const fn many(kinds: u64) -> Shape {
        Shape { kinds, maybe_empty: true, maybe_many: true }
    }

    pub fn of(ty: &SequenceType) -> Shape {
        Shape {
            kinds: if ty.occurrence == Occurrence::Zero { 0 } else { item_kinds(&ty.item).0 },
            maybe_empty: ty.occurrence.allows_zero(),
            maybe_many: ty.occurrence.allows_many(),
        }
    }

    /// Whether every value of this shape matches `ty`, and so is left alone by conversion to it.
    pub fn proves(self, ty: &SequenceType) -> bool {
        let ((_, is_exact), bound) = (item_kinds(&ty.item), Shape::of(ty));
        (is_exact || self.kinds == 0)
            && self.only(bound.kinds)
            && (bound.maybe_empty || !self.maybe_empty)
            && (bound.maybe_many || !self.maybe_many)
    }

    pub fn only(self, kinds: u64) -> bool {
        self.kinds & !kinds == 0
    }

    pub fn may_hold(self, kinds: u64) -> bool {
        self.kinds & kinds != 0
    }

    pub fn is_one(self) -> bool {
        !self.maybe_empty && !self.maybe_many
    }

    pub fn item(self) -> Shape {
        Shape::one(self.kinds)
    }

    pub fn or(self, other: Shape) -> Shape {
        Shape {
            kinds: self.kinds | other.kinds,
            maybe_empty: self.maybe_empty || other.maybe_empty,
            maybe_many: self.maybe_many || other.maybe_many,
        }
    }

    pub fn and(self, other: Shape) -> Shape {
        Shape {
            kinds: self.kinds & other.kinds,
            maybe_empty: self.maybe_empty && other.maybe_empty,
            maybe_many: self.maybe_many && other.maybe_many,
        }
    }

    /// `self, other`
    pub fn then(self, other: Shape) -> Shape {
        Shape {
            kinds: self.kinds | other.kinds,
            maybe_empty: self.maybe_empty && other.maybe_empty,
            maybe_many: self.maybe_many
                || other.maybe_many
                || (self.kinds != 0 && other.kinds != 0),
        }
    }

    /// `self ! body`
    pub fn map(self, body: Shape) -> Shape {
        Shape { kinds: body.kinds, ..self.or(body) }
    }

    pub fn atomized(self) -> Shape {
        if self.may_hold(ARRAY) {
            return Shape::many(ATOMIC);
        }
        let from = |nodes, atomic| if self.may_hold(nodes) { atomic } else { 0 };
        let kinds = self.kinds & ATOMIC
            | from(DOCUMENT | ELEMENT | ATTRIBUTE | TEXT, UNTYPED)
            | from(COMMENT | INSTRUCTION | NAMESPACE, AtomicType::String.bit());
        Shape { kinds, ..self }
    }
}

/// The kinds that an item of this type may have, and whether every item of those kinds matches it.
fn item_kinds(ty: &ItemType) -> (u64, bool) {
    match ty {
        ItemType::Item => (u64::MAX, true),
        ItemType::Atomic(ty) => (ty.subtype_bits(), true),
        ItemType::Numeric => (NUMERIC, true),
        ItemType::Error => (0, true),
        ItemType::Node(test) => node_kinds(test),
        ItemType::AnyFunction => (MAP | ARRAY | FUNCTION, true),
        ItemType::Function(_) => (MAP | ARRAY | FUNCTION, false),
        ItemType::AnyMap => (MAP, true),
        ItemType::Map(..) => (MAP, false),
        ItemType::AnyArray => (ARRAY, true),
        ItemType::Array(_) => (ARRAY, false),
    }
}

pub(crate) fn node_kinds(test: &NodeTest) -> (u64, bool) {
    match *test {
        NodeTest::Any => (NODE, true),
        NodeTest::Document(element) => (DOCUMENT, element.is_none()),
        NodeTest::Element(name, ty) => (ELEMENT, name == NameTest::Any && ty.is_none()),
        NodeTest::Attribute(name, ty) => (ATTRIBUTE, name == NameTest::Any && ty.is_none()),
        NodeTest::Text => (TEXT, true),
        NodeTest::Comment => (COMMENT, true),
        NodeTest::ProcessingInstruction(target) => (INSTRUCTION, target.is_none()),
        NodeTest::Namespace => (NAMESPACE, true),
    }
}
