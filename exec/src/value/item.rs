//! One item of a sequence.

use std::borrow::Cow;

use xqc_xdm::{Atomic, Decimal, Node, NodeKind, QName, Str};

use crate::error::error;
use crate::{Array, Function, Map, Result, stack};

#[derive(Clone, Debug)]
pub enum Item {
    Atomic(Atomic),
    Node(Node),
    Map(Map),
    Array(Array),
    Function(Function),
}

impl Item {
    #[inline]
    pub fn as_atomic(&self) -> Option<&Atomic> {
        if let Item::Atomic(value) = self { Some(value) } else { None }
    }

    #[inline]
    pub fn as_node(&self) -> Option<&Node> {
        if let Item::Node(node) = self { Some(node) } else { None }
    }

    pub fn as_map(&self) -> Option<&Map> {
        if let Item::Map(map) = self { Some(map) } else { None }
    }

    pub fn as_array(&self) -> Option<&Array> {
        if let Item::Array(array) = self { Some(array) } else { None }
    }

    /// The number of parameters, if this is a function, a map or an array.
    pub fn arity(&self) -> Option<usize> {
        match self {
            Item::Atomic(_) | Item::Node(_) => None,
            Item::Map(_) | Item::Array(_) => Some(1),
            Item::Function(function) => Some(function.arity()),
        }
    }

    /// `fn:string`
    pub fn string_value(&self) -> Result<Cow<'_, str>> {
        match self {
            Item::Atomic(value) => Ok(value.to_str()),
            Item::Node(node) => Ok(node.string_value()),
            _ => Err(error!(FOTY0014, "{} has no string value", self.describe())),
        }
    }

    /// Gives `each` the result of `fn:data`: one value, but for an array.
    #[inline]
    pub fn atomize(self, each: &mut dyn FnMut(Atomic) -> Result<()>) -> Result<()> {
        match self {
            Item::Atomic(value) => each(value),
            Item::Node(node) => each(typed_value(node.kind(), node.string_value().as_ref().into())),
            Item::Array(array) => {
                stack::grow(|| array.iter().flatten().try_for_each(|item| item.atomize(each)))
            }
            _ => Err(error!(FOTY0013, "{} cannot be atomized", self.describe())),
        }
    }

    /// The item's type, for a message.
    pub fn describe(&self) -> String {
        match self {
            Item::Atomic(value) => format!("`{}`", value.atomic_type()),
            Item::Node(node) => match node.kind() {
                NodeKind::Document => "`document-node()`".into(),
                NodeKind::Element => format!("`element({})`", node.name()),
                NodeKind::Attribute => format!("`attribute({})`", node.name()),
                NodeKind::Text => "`text()`".into(),
                NodeKind::Comment => "`comment()`".into(),
                NodeKind::ProcessingInstruction => "`processing-instruction()`".into(),
                NodeKind::Namespace => "`namespace-node()`".into(),
            },
            Item::Map(_) => "a map".into(),
            Item::Array(_) => "an array".into(),
            Item::Function(function) => format!("the function `{function}`"),
        }
    }
}

/// Whether nodes of this kind atomize to `xs:untypedAtomic`. The others give `xs:string`.
#[inline]
pub(crate) fn is_untyped(kind: NodeKind) -> bool {
    !matches!(kind, NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace)
}

#[inline]
pub(crate) fn typed_value(kind: NodeKind, text: Str) -> Atomic {
    if is_untyped(kind) { Atomic::Untyped(text) } else { Atomic::String(text) }
}

macro_rules! conversions {
    ($($variant:ident: $($from:ty),+;)*) => {$($(
        impl From<$from> for Item {
            #[inline]
            fn from(value: $from) -> Item {
                Item::$variant(value.into())
            }
        }
    )+)*};
}

conversions! {
    Atomic: Atomic, i64, usize, f64, f32, bool, &str, String, Cow<'_, str>, Str, Decimal, QName;
    Node: Node;
    Map: Map;
    Array: Array;
    Function: Function;
}
