//! The disjoint kinds into which all items fall, as a set of bits.

use std::ops::{BitAnd, BitOr, Sub};

use xqc_xdm::{AtomicType, NodeKind};

/// A set of kinds: one for each atomic type (meaning exactly that type), one for each kind of node,
/// and one each for maps, arrays and all other functions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Kinds(u64);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const ATOMIC: Kinds = Kinds::derived_from(AtomicType::AnyAtomic);
    pub const NUMERIC: Kinds = Kinds::derived_from(AtomicType::Decimal)
        .with(Kinds::exactly(AtomicType::Float))
        .with(Kinds::exactly(AtomicType::Double));

    pub const ELEMENT: Kinds = Kinds(1 << 48);
    pub const TEXT: Kinds = Kinds(1 << 49);
    pub const COMMENT: Kinds = Kinds(1 << 50);
    pub const PROCESSING_INSTRUCTION: Kinds = Kinds(1 << 51);
    pub const ATTRIBUTE: Kinds = Kinds(1 << 52);
    pub const DOCUMENT: Kinds = Kinds(1 << 53);
    pub const NAMESPACE: Kinds = Kinds(1 << 54);
    /// Functions that are neither maps nor arrays.
    pub const FUNCTION: Kinds = Kinds(1 << 55);
    pub const MAP: Kinds = Kinds(1 << 56);
    pub const ARRAY: Kinds = Kinds(1 << 57);
    /// A sequence boxed as one symbol: an array member or an argument. It is not an item.
    pub const MEMBER: Kinds = Kinds(1 << 58);
    /// A key with its value, in a map. It is not an item.
    pub const ENTRY: Kinds = Kinds(1 << 59);

    /// Comments and processing instructions.
    pub const MISC: Kinds = Kinds::COMMENT.with(Kinds::PROCESSING_INSTRUCTION);
    /// Nodes that can be children.
    pub const CHILD: Kinds = Kinds::ELEMENT.with(Kinds::TEXT).with(Kinds::MISC);
    /// Nodes that can have children.
    pub const PARENT: Kinds = Kinds::ELEMENT.with(Kinds::DOCUMENT);
    pub const NODE: Kinds =
        Kinds::CHILD.with(Kinds::DOCUMENT).with(Kinds::ATTRIBUTE).with(Kinds::NAMESPACE);
    /// What `function(*)` matches.
    pub const CALLABLE: Kinds = Kinds::FUNCTION.with(Kinds::MAP).with(Kinds::ARRAY);
    pub const ITEM: Kinds = Kinds::ATOMIC.with(Kinds::NODE).with(Kinds::CALLABLE);
    /// What has a name and no position in the content that holds it.
    pub(super) const KEYED: Kinds = Kinds::ATTRIBUTE.with(Kinds::ENTRY);

    /// What holds other things.
    pub(super) const HOLDER: Kinds =
        Kinds::PARENT.with(Kinds::MAP).with(Kinds::ARRAY).with(Kinds::MEMBER).with(Kinds::ENTRY);
    /// The atomic types whose values need no constructor function.
    pub(super) const PLAIN_ATOMIC: Kinds = Kinds::exactly(AtomicType::String)
        .with(Kinds::exactly(AtomicType::Integer))
        .with(Kinds::exactly(AtomicType::Boolean));

    pub const fn exactly(ty: AtomicType) -> Kinds {
        Kinds(ty.bit())
    }

    /// `ty` and the types derived from it.
    pub const fn derived_from(ty: AtomicType) -> Kinds {
        Kinds(ty.subtype_bits() & !AtomicType::AnyAtomic.bit())
    }

    pub const fn of_node(kind: NodeKind) -> Kinds {
        match kind {
            NodeKind::Document => Kinds::DOCUMENT,
            NodeKind::Element => Kinds::ELEMENT,
            NodeKind::Attribute => Kinds::ATTRIBUTE,
            NodeKind::Text => Kinds::TEXT,
            NodeKind::Comment => Kinds::COMMENT,
            NodeKind::ProcessingInstruction => Kinds::PROCESSING_INSTRUCTION,
            NodeKind::Namespace => Kinds::NAMESPACE,
        }
    }

    pub const fn with(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub const fn is_single(self) -> bool {
        self.0.is_power_of_two()
    }

    pub const fn overlaps(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }

    pub const fn is_within(self, other: Kinds) -> bool {
        self.0 & !other.0 == 0
    }

    /// Each kind on its own.
    pub fn split(self) -> impl Iterator<Item = Kinds> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let lowest = rest & rest.wrapping_neg();
            rest ^= lowest;
            (lowest != 0).then_some(Kinds(lowest))
        })
    }

    /// The atomic types among these kinds, parents first.
    pub fn atomic_types(self) -> impl Iterator<Item = AtomicType> {
        (self & Kinds::ATOMIC).split().map(|kind| AtomicType::ALL[kind.0.trailing_zeros() as usize])
    }

    /// The kinds of node among these kinds.
    pub fn node_kinds(self) -> impl Iterator<Item = NodeKind> {
        use NodeKind::*;
        [Element, Text, Comment, ProcessingInstruction, Attribute, Document, Namespace]
            .into_iter()
            .filter(move |&kind| self.overlaps(Kinds::of_node(kind)))
    }
}

impl BitOr for Kinds {
    type Output = Kinds;

    fn bitor(self, other: Kinds) -> Kinds {
        self.with(other)
    }
}

impl BitAnd for Kinds {
    type Output = Kinds;

    fn bitand(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }
}

impl Sub for Kinds {
    type Output = Kinds;

    fn sub(self, other: Kinds) -> Kinds {
        Kinds(self.0 & !other.0)
    }
}
