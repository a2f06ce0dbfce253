//! The subtype judgement on sequence types (XQuery 3.1, section 2.5.6).

use xqc_core::{
    CastTarget, FunctionType, ItemType, NameTest, NodeTest, Occurrence, SchemaType, SequenceType,
};
use xqc_xdm::AtomicType;

pub(crate) fn is_subtype(a: &SequenceType, b: &SequenceType) -> bool {
    let has_items = a.occurrence != Occurrence::Zero && a.item != ItemType::Error;
    (!a.occurrence.allows_zero() || b.occurrence.allows_zero())
        && (!has_items
            || (b.occurrence != Occurrence::Zero
                && (!a.occurrence.allows_many() || b.occurrence.allows_many())
                && is_item_subtype(&a.item, &b.item)))
}

pub(crate) fn is_function_subtype(a: &FunctionType, b: &FunctionType) -> bool {
    a.parameters.len() == b.parameters.len()
        && is_subtype(&a.result, &b.result)
        && a.parameters.iter().zip(&b.parameters).all(|(a, b)| is_subtype(b, a))
}

/// Whether the type has one parameter, which admits only single values of type `key`.
pub(super) fn takes_only(function: &FunctionType, key: AtomicType) -> bool {
    let key = SequenceType::new(ItemType::Atomic(key), Occurrence::One);
    matches!(&function.parameters[..], [parameter] if is_subtype(parameter, &key))
}

fn is_item_subtype(a: &ItemType, b: &ItemType) -> bool {
    use ItemType::*;
    match (a, b) {
        (_, Item) | (Error, _) | (Numeric, Numeric | Atomic(AtomicType::AnyAtomic)) => true,
        (Atomic(a), Numeric) => a.is_numeric(),
        (Atomic(a), Atomic(b)) => a.derives_from(*b),
        (Node(a), Node(b)) => is_node_subtype(*a, *b),
        (AnyFunction | Function(_) | AnyMap | Map(..) | AnyArray | Array(_), AnyFunction) => true,
        (AnyMap | Map(..), AnyMap) | (AnyArray | Array(_), AnyArray) => true,
        (Function(a), Function(b)) => is_function_subtype(a, b),
        (Map(a_key, a), Map(b_key, b)) => is_item_subtype(a_key, b_key) && is_subtype(a, b),
        (AnyMap, Map(key, value)) => **key == Atomic(AtomicType::AnyAtomic) && value.is_any(),
        (Array(a), Array(b)) => is_subtype(a, b),
        (AnyArray, Array(member)) => member.is_any(),
        (AnyMap, Function(b)) => takes_only(b, AtomicType::AnyAtomic) && b.result.is_any(),
        (Map(_, value), Function(b)) => {
            takes_only(b, AtomicType::AnyAtomic)
                && b.result.occurrence.allows_zero()
                && is_subtype(value, &b.result)
        }
        (AnyArray, Function(b)) => takes_only(b, AtomicType::Integer) && b.result.is_any(),
        (Array(member), Function(b)) => {
            takes_only(b, AtomicType::Integer) && is_subtype(member, &b.result)
        }
        _ => false,
    }
}

fn is_node_subtype(a: NodeTest, b: NodeTest) -> bool {
    use NodeTest::*;
    let named = |a: (NameTest, Option<SchemaType>), b: (NameTest, Option<SchemaType>)| {
        (b.0 == NameTest::Any || a.0 == b.0) && b.1.is_none_or(|b| derives_from(a.1, b))
    };
    match (a, b) {
        (_, Any) | (Document(_), Document(None)) => true,
        (ProcessingInstruction(_), ProcessingInstruction(None)) => true,
        (Document(Some(a)), Document(Some(b))) => named(a, b),
        (Element(a, a_type), Element(b, b_type)) | (Attribute(a, a_type), Attribute(b, b_type)) => {
            named((a, a_type), (b, b_type))
        }
        _ => a == b,
    }
}

fn derives_from(a: Option<SchemaType>, b: SchemaType) -> bool {
    match (a, b) {
        (
            Some(SchemaType::Simple(CastTarget::Atomic(a))),
            SchemaType::Simple(CastTarget::Atomic(b)),
        ) => a.derives_from(b),
        (Some(SchemaType::Simple(_)), SchemaType::AnySimpleType) => true,
        (Some(a), _) => a == b || b == SchemaType::AnyType,
        (None, _) => false,
    }
}
