//! Results into the host's own types. The type that asks decides how text and sequences are read.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};
use xqc_exec::{self as exec, Sequence, stack};
use xqc_xdm::{Atomic, AtomicType, Node, NodeKind, chars};

use super::serialize::lossless;
use crate::{Error, Item, Result, Value};

/// The key of an element's own text.
const TEXT: &str = "$text";

impl Item {
    /// Reads the item as a type of the host. Needs the feature `serde`.
    ///
    /// A struct is read from a map or an element. An element's fields are its attributes and children
    /// by local name, and `$text`. A field named `@id` takes only an attribute. Text is cast to the
    /// field's type, and a `Vec` of children that may be absent needs `#[serde(default)]`.
    ///
    /// ```
    /// #[derive(serde::Deserialize)]
    /// struct Book {
    ///     year: u16,
    ///     author: Vec<String>,
    ///     price: Option<f64>,
    /// }
    ///
    /// let document = xqc::Document::parse("<book year='1994'><author>A</author></book>")?;
    /// let book: Book = xqc::Item::from(document).deserialize()?;
    /// assert_eq!((book.year, book.author.len(), book.price), (1994, 1, None));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(Input::of(self.0.clone())).map_err(Error::usage)
    }
}

impl Value {
    /// Reads the items as a `Vec`, a tuple or an `Option`, or the only item as [`Item::deserialize`]
    /// does. Needs the feature `serde`.
    ///
    /// ```
    /// let result = xqc::Query::compile("(1 to 2) ! [., string(.)]")?.prepare().evaluate()?;
    /// let rows: Vec<(u8, String)> = result.deserialize()?;
    /// assert_eq!(rows[1], (2, "2".into()));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(Input { is_sequence: true, ..Input::of(self.0.clone()) })
            .map_err(Error::usage)
    }
}

struct Input {
    value: Sequence,
    /// A lone array is an item of the sequence, and does not stand for it.
    is_sequence: bool,
    /// The field that holds it, for messages.
    field: Option<String>,
}

#[derive(Debug)]
struct Misfit {
    message: String,
    field: Option<String>,
}

impl Input {
    fn of(value: impl Into<Sequence>) -> Input {
        Input { value: value.into(), is_sequence: false, field: None }
    }

    /// Runs a visitor, and names this field in an error that names none.
    fn visit<T>(self, visit: impl FnOnce(Sequence) -> Result<T, Misfit>) -> Result<T, Misfit> {
        let Input { value, field, .. } = self;
        stack::grow(|| visit(value))
            .map_err(|misfit| Misfit { field: misfit.field.or(field), ..misfit })
    }

    /// Untyped text is cast to `ty`. Anything else is left to the visitor, which says what it expected.
    fn cast<'de, V: Visitor<'de>>(self, ty: AtomicType, visitor: V) -> Result<V::Value, Misfit> {
        self.visit(|value| {
            let atomic = match value.single() {
                Some(item @ (exec::Item::Node(_) | exec::Item::Atomic(Atomic::Untyped(_)))) => {
                    let text = item.string_value().map_err(de::Error::custom)?;
                    Atomic::parse(&text, ty).map_err(|error| de::Error::custom(error.message()))?
                }
                Some(exec::Item::Atomic(atomic)) => atomic.clone(),
                _ => return any(value, visitor),
            };
            let integer = atomic.as_decimal().and_then(|decimal| decimal.to_i128());
            match (ty, integer, atomic.as_f64()) {
                (AtomicType::Double, _, Some(double)) => visitor.visit_f64(double),
                (AtomicType::Integer, Some(integer), _) => {
                    match (i64::try_from(integer), u64::try_from(integer)) {
                        (Ok(integer), _) => visitor.visit_i64(integer),
                        (_, Ok(integer)) => visitor.visit_u64(integer),
                        _ => visitor.visit_i128(integer),
                    }
                }
                _ => any(Sequence::one(atomic), visitor),
            }
        })
    }
}

fn any<'de, V: Visitor<'de>>(value: Sequence, visitor: V) -> Result<V::Value, Misfit> {
    match value.single() {
        None if value.is_empty() => visitor.visit_unit(),
        None => sequence(value.iter().map(Input::of), visitor),
        Some(&exec::Item::Atomic(Atomic::Boolean(value))) => visitor.visit_bool(value),
        Some(exec::Item::Atomic(value)) => match (value.as_i64(), lossless(value)) {
            (Some(integer), _) => visitor.visit_i64(integer),
            (_, Some(double)) => visitor.visit_f64(double),
            _ => visitor.visit_str(&value.to_str()),
        },
        Some(exec::Item::Node(node))
            if node.attributes().chain(node.children()).all(|it| !is_field(&it)) =>
        {
            visitor.visit_str(&node.string_value())
        }
        Some(exec::Item::Array(array)) => sequence(array.iter().cloned().map(Input::of), visitor),
        Some(item @ exec::Item::Function(_)) => {
            Err(de::Error::custom(format!("cannot read {}", item.describe())))
        }
        Some(_) => record(value, &[], visitor),
    }
}

fn sequence<'de, V: Visitor<'de>>(
    inputs: impl Iterator<Item = Input>,
    visitor: V,
) -> Result<V::Value, Misfit> {
    SeqDeserializer::new(inputs).deserialize_any(visitor)
}

fn record<'de, V: Visitor<'de>>(
    value: Sequence,
    wanted: &[&str],
    visitor: V,
) -> Result<V::Value, Misfit> {
    let entry = |key: &Atomic, value| {
        // Untyped, so that the type of the host's keys decides what it is.
        (
            Input::of(Sequence::one(Atomic::untyped(key.to_text()))),
            Input { field: Some(key.to_string()), ..Input::of(value) },
        )
    };
    let entries: Vec<(Input, Input)> = match value.single() {
        Some(exec::Item::Map(map)) => {
            map.iter().map(|(key, value)| entry(key, value.clone())).collect()
        }
        Some(exec::Item::Node(node)) => {
            let fields = fields(&element(node), wanted).into_iter();
            fields.map(|(name, items)| entry(&Atomic::string(name), items.into())).collect()
        }
        _ => return any(value, visitor),
    };
    MapDeserializer::new(entries.into_iter()).deserialize_any(visitor)
}

fn is_field(node: &Node) -> bool {
    matches!(node.kind(), NodeKind::Element | NodeKind::Attribute)
}

/// A document stands for its root element.
fn element(node: &Node) -> Node {
    let root = node.tree().document_element().filter(|_| node.kind() == NodeKind::Document);
    root.map_or_else(|| node.clone(), |root| node.at(root))
}

fn fields(element: &Node, wanted: &[&str]) -> Vec<(String, Vec<exec::Item>)> {
    let (mut fields, mut text) = (Vec::<(String, Vec<exec::Item>)>::new(), String::new());
    let mut places = rustc_hash::FxHashMap::default();
    for node in element.attributes().chain(element.children()) {
        if node.kind() == NodeKind::Text {
            text += &node.string_value();
        } else if is_field(&node) {
            let local = node.name().local().as_str();
            let is_marked = node.kind() == NodeKind::Attribute
                && wanted.iter().any(|it| it.strip_prefix('@') == Some(local));
            let place = *places.entry((local, is_marked)).or_insert(fields.len());
            fields.extend(
                (place == fields.len())
                    .then(|| (format!("{}{local}", if is_marked { "@" } else { "" }), Vec::new())),
            );
            fields[place].1.push(node.into());
        }
    }
    if wanted.contains(&TEXT) || !chars::trim(&text).is_empty() {
        fields.push((TEXT.into(), vec![Atomic::untyped(text).into()]));
    }
    fields
}

macro_rules! casts {
    ($($ty:ident: $($method:ident)*;)*) => {$($(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
            self.cast(AtomicType::$ty, visitor)
        }
    )*)*};
}

macro_rules! forward {
    ($($target:ident: $($method:ident($($ty:ty),*))*;)*) => {$($(
        fn $method<V: Visitor<'de>>(self, $(_: $ty,)* visitor: V) -> Result<V::Value, Misfit> {
            self.$target(visitor)
        }
    )*)*};
}

impl<'de> Deserializer<'de> for Input {
    type Error = Misfit;

    casts! {
        Boolean: deserialize_bool;
        Integer: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128;
        Integer: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128;
        Double: deserialize_f32 deserialize_f64;
    }

    forward! {
        deserialize_str: deserialize_char() deserialize_string() deserialize_identifier();
        deserialize_seq: deserialize_tuple(usize) deserialize_tuple_struct(&'static str, usize);
        deserialize_unit: deserialize_ignored_any() deserialize_unit_struct(&'static str);
        deserialize_bytes: deserialize_byte_buf();
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if self.is_sequence && self.value.len() != 1 {
            self.deserialize_seq(visitor)
        } else {
            self.visit(|value| any(value, visitor))
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        visitor.visit_unit()
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        self.visit(|value| match value.single().map(exec::Item::string_value) {
            Some(Ok(text)) => visitor.visit_str(&text),
            _ => any(value.clone(), visitor),
        })
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self.value.single() {
            Some(exec::Item::Atomic(Atomic::Binary(bytes, _))) => visitor.visit_bytes(bytes),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if self.value.is_empty() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        let is_sequence = self.is_sequence;
        self.visit(|value| match value.single() {
            Some(exec::Item::Array(array)) if !is_sequence => {
                sequence(array.iter().cloned().map(Input::of), visitor)
            }
            _ => sequence(value.iter().map(Input::of), visitor),
        })
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        self.visit(|value| record(value, &[], visitor))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        self.visit(|value| record(value, fields, visitor))
    }

    /// The variant is an element's name, the only key of a map, or else the text.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        self.visit(|value| {
            let (name, held) = match value.single() {
                Some(exec::Item::Node(node))
                    if node.kind() != NodeKind::Attribute
                        && variants.contains(&element(node).name().local().as_str()) =>
                {
                    (element(node).name().local().to_string(), value.clone())
                }
                Some(exec::Item::Map(map))
                    if let (1, Some((key, held))) = (map.len(), map.iter().next()) =>
                {
                    (key.to_string(), held.clone())
                }
                Some(item) if let Ok(text) = item.string_value() => {
                    (chars::trim(&text).into(), Sequence::empty())
                }
                _ => return any(value.clone(), visitor),
            };
            visitor.visit_enum(MapAccessDeserializer::new(MapDeserializer::new(
                [(name, Input::of(held))].into_iter(),
            )))
        })
    }
}

impl IntoDeserializer<'_, Misfit> for Input {
    type Deserializer = Input;

    fn into_deserializer(self) -> Input {
        self
    }
}

impl de::Error for Misfit {
    fn custom<T: fmt::Display>(message: T) -> Misfit {
        Misfit { message: message.to_string(), field: None }
    }
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.field.iter().try_for_each(|field| write!(f, "in `{field}`: "))?;
        f.write_str(&self.message)
    }
}

impl std::error::Error for Misfit {}
