//! Sequence types, node tests and axes as a query writes them, with every name resolved.
//!
//! `Display` prints XQuery syntax.

use std::fmt;
use std::sync::Arc;

pub use xqc_xdm::Axis;
use xqc_xdm::{AtomicType, Name, Symbol, ns};

/// An item type with a cardinality. `empty-sequence()` is `item()` with [`Occurrence::Zero`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SequenceType {
    pub item: ItemType,
    pub occurrence: Occurrence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Occurrence {
    Zero,
    One,
    ZeroOrOne,
    ZeroOrMore,
    OneOrMore,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ItemType {
    /// `item()`
    Item,
    Atomic(AtomicType),
    /// `xs:numeric`: the union of `xs:double`, `xs:float` and `xs:decimal`.
    Numeric,
    /// `xs:error`: the union of nothing, which no item matches.
    Error,
    Node(NodeTest),
    /// `function(*)`
    AnyFunction,
    Function(Arc<FunctionType>),
    /// `map(*)`
    AnyMap,
    /// The key type is `Atomic`, `Numeric` or `Error`.
    Map(Arc<ItemType>, Arc<SequenceType>),
    /// `array(*)`
    AnyArray,
    Array(Arc<SequenceType>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FunctionType {
    pub parameters: Vec<SequenceType>,
    pub result: SequenceType,
}

/// A test on one node. A step's name test is already given its axis's principal node kind:
/// `child::a` and `child::element(a)` are the same test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeTest {
    /// `node()`
    Any,
    /// `document-node()`, or `document-node(element(..))`.
    Document(Option<(NameTest, Option<SchemaType>)>),
    Element(NameTest, Option<SchemaType>),
    Attribute(NameTest, Option<SchemaType>),
    Text,
    Comment,
    ProcessingInstruction(Option<Symbol>),
    Namespace,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NameTest {
    /// `*`
    Any,
    Name(Name),
    /// `prefix:*`, by namespace URI.
    Namespace(Symbol),
    /// `*:local`
    Local(Symbol),
}

/// The type annotation that `element(a, T)` or `attribute(a, T)` asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SchemaType {
    AnyType,
    Untyped,
    AnySimpleType,
    Simple(CastTarget),
}

/// What `cast as` and a constructor function produce.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CastTarget {
    Atomic(AtomicType),
    /// `xs:numeric`: a number stays as it is, and anything else is cast to `xs:double`.
    Numeric,
    /// `xs:error`: always FORG0001.
    Error,
    /// `xs:NMTOKENS`, `xs:IDREFS` or `xs:ENTITIES`, by item type: one or more items.
    List(AtomicType),
}

impl SequenceType {
    /// `item()*`
    pub const ANY: SequenceType = SequenceType::new(ItemType::Item, Occurrence::ZeroOrMore);
    /// `empty-sequence()`
    pub const EMPTY: SequenceType = SequenceType::new(ItemType::Item, Occurrence::Zero);

    pub const fn new(item: ItemType, occurrence: Occurrence) -> SequenceType {
        SequenceType { item, occurrence }
    }

    pub fn is_any(&self) -> bool {
        matches!((&self.item, self.occurrence), (ItemType::Item, Occurrence::ZeroOrMore))
    }
}

impl Occurrence {
    pub fn allows_zero(self) -> bool {
        !matches!(self, Occurrence::One | Occurrence::OneOrMore)
    }

    pub fn allows_many(self) -> bool {
        matches!(self, Occurrence::ZeroOrMore | Occurrence::OneOrMore)
    }

    pub fn allows(self, count: usize) -> bool {
        match count {
            0 => self.allows_zero(),
            1 => self != Occurrence::Zero,
            _ => self.allows_many(),
        }
    }
}

impl NameTest {
    pub fn matches(self, name: Name) -> bool {
        match self {
            NameTest::Any => true,
            NameTest::Name(wanted) => name == wanted,
            NameTest::Namespace(namespace) => name.namespace() == namespace,
            NameTest::Local(local) => name.local() == local,
        }
    }
}

impl SchemaType {
    /// Whether an element annotated `xs:untyped` has this type.
    pub fn admits_untyped_element(self) -> bool {
        matches!(self, SchemaType::AnyType | SchemaType::Untyped)
    }

    /// Whether an attribute annotated `xs:untypedAtomic` has this type.
    pub fn admits_untyped_attribute(self) -> bool {
        match self {
            SchemaType::AnyType | SchemaType::AnySimpleType => true,
            SchemaType::Simple(CastTarget::Atomic(ty)) => {
                matches!(ty, AtomicType::AnyAtomic | AtomicType::UntypedAtomic)
            }
            SchemaType::Untyped | SchemaType::Simple(_) => false,
        }
    }
}

/// The built-in list types, each with its item type.
const LIST_TYPES: [(&str, AtomicType); 3] = [
    ("NMTOKENS", AtomicType::NmToken),
    ("IDREFS", AtomicType::IdRef),
    ("ENTITIES", AtomicType::Entity),
];

impl CastTarget {
    /// The built-in simple type with this name, abstract or not.
    pub fn named(name: Name) -> Option<CastTarget> {
        if name.namespace() != ns::XS {
            return None;
        }
        match name.local().as_str() {
            "numeric" => Some(CastTarget::Numeric),
            "error" => Some(CastTarget::Error),
            local => AtomicType::from_local_name(local).map(CastTarget::Atomic).or_else(|| {
                LIST_TYPES.iter().find(|list| list.0 == local).map(|list| CastTarget::List(list.1))
            }),
        }
    }

    /// Whether nothing can be cast to it.
    pub fn is_abstract(self) -> bool {
        matches!(self, CastTarget::Atomic(AtomicType::AnyAtomic | AtomicType::Notation))
    }

    /// The type of each item of the result.
    pub fn item_type(self) -> ItemType {
        match self {
            CastTarget::Atomic(ty) | CastTarget::List(ty) => ItemType::Atomic(ty),
            CastTarget::Numeric => ItemType::Numeric,
            CastTarget::Error => ItemType::Error,
        }
    }

    /// The signature of the constructor function.
    pub fn constructor_type(self) -> FunctionType {
        let any = ItemType::Atomic(AtomicType::AnyAtomic);
        let occurrence = match self {
            CastTarget::List(_) => Occurrence::ZeroOrMore,
            _ => Occurrence::ZeroOrOne,
        };
        FunctionType {
            parameters: vec![SequenceType::new(any, Occurrence::ZeroOrOne)],
            result: SequenceType::new(self.item_type(), occurrence),
        }
    }
}

impl fmt::Display for SequenceType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let indicator = match self.occurrence {
            Occurrence::Zero => return f.write_str("empty-sequence()"),
            Occurrence::One => return self.item.fmt(f),
            Occurrence::ZeroOrOne => '?',
            Occurrence::ZeroOrMore => '*',
            Occurrence::OneOrMore => '+',
        };
        match self.item {
            ItemType::Function(_) => write!(f, "({}){indicator}", self.item),
            _ => write!(f, "{}{indicator}", self.item),
        }
    }
}

impl fmt::Display for ItemType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ItemType::Item => f.write_str("item()"),
            ItemType::Atomic(ty) => write!(f, "{ty}"),
            ItemType::Numeric => f.write_str("xs:numeric"),
            ItemType::Error => f.write_str("xs:error"),
            ItemType::Node(test) => test.fmt(f),
            ItemType::AnyFunction => f.write_str("function(*)"),
            ItemType::Function(function) => function.fmt(f),
            ItemType::AnyMap => f.write_str("map(*)"),
            ItemType::Map(key, value) => write!(f, "map({key}, {value})"),
            ItemType::AnyArray => f.write_str("array(*)"),
            ItemType::Array(member) => write!(f, "array({member})"),
        }
    }
}

impl fmt::Display for FunctionType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters: Vec<_> = self.parameters.iter().map(ToString::to_string).collect();
        write!(f, "function({}) as {}", parameters.join(", "), self.result)
    }
}

impl fmt::Display for NodeTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut named = |kind: &str, name: NameTest, ty: Option<SchemaType>| match (name, ty) {
            (NameTest::Any, None) => write!(f, "{kind}()"),
            (_, None) => write!(f, "{kind}({name})"),
            (_, Some(ty)) => write!(f, "{kind}({name}, {ty})"),
        };
        match *self {
            NodeTest::Element(name, ty) => named("element", name, ty),
            NodeTest::Attribute(name, ty) => named("attribute", name, ty),
            NodeTest::Any => f.write_str("node()"),
            NodeTest::Document(None) => f.write_str("document-node()"),
            NodeTest::Document(Some((name, ty))) => {
                write!(f, "document-node({})", NodeTest::Element(name, ty))
            }
            NodeTest::Text => f.write_str("text()"),
            NodeTest::Comment => f.write_str("comment()"),
            NodeTest::ProcessingInstruction(target) => {
                write!(f, "processing-instruction({})", target.unwrap_or_default())
            }
            NodeTest::Namespace => f.write_str("namespace-node()"),
        }
    }
}

impl fmt::Display for NameTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NameTest::Any => f.write_str("*"),
            NameTest::Name(name) => write!(f, "{name}"),
            NameTest::Namespace(namespace) => write!(f, "Q{{{namespace}}}*"),
            NameTest::Local(local) => write!(f, "*:{local}"),
        }
    }
}

impl fmt::Display for SchemaType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            SchemaType::AnyType => f.write_str("xs:anyType"),
            SchemaType::Untyped => f.write_str("xs:untyped"),
            SchemaType::AnySimpleType => f.write_str("xs:anySimpleType"),
            SchemaType::Simple(ty) => ty.fmt(f),
        }
    }
}

impl fmt::Display for CastTarget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            CastTarget::Atomic(ty) => write!(f, "{ty}"),
            CastTarget::Numeric => f.write_str("xs:numeric"),
            CastTarget::Error => f.write_str("xs:error"),
            CastTarget::List(ty) => match LIST_TYPES.iter().find(|list| list.1 == ty) {
                Some((name, _)) => write!(f, "xs:{name}"),
                None => write!(f, "{ty}+"),
            },
        }
    }
}
