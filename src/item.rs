//! Values that pass between a host and a query.

use std::borrow::Cow;
use std::fmt;

use xqc_exec as exec;
use xqc_exec::serialize::{Format, Serializer};
use xqc_xdm::{Atomic, AtomicType, NodeKind};

use crate::{Error, Result};

/// One item of a result: an atomic value, a node, a map, an array or a function.
///
/// `Display` prints it as `xqc run` does: a node as XML, an atomic value as its string, and a map or
/// an array as JSON. A node keeps its whole document alive.
///
/// ```
/// assert_eq!(xqc::Item::from(2.5).to_string(), "2.5");
/// ```
#[derive(Clone)]
pub struct Item(#[doc(hidden)] pub exec::Item);

/// A sequence of items.
///
/// ```
/// let value: xqc::Value = [1, 2, 3].into_iter().collect();
/// assert_eq!(value.to_string(), "1 2 3");
/// ```
#[derive(Clone, Default)]
pub struct Value(#[doc(hidden)] pub exec::Sequence);

/// What an [`Item`] is.
///
/// ```
/// assert_eq!(xqc::Item::from("a").kind(), xqc::ItemKind::Atomic);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ItemKind {
    /// A string, a number, a date or the like.
    Atomic,
    /// A document node.
    Document,
    /// An element node.
    Element,
    /// An attribute node.
    Attribute,
    /// A text node.
    Text,
    /// A comment node.
    Comment,
    /// A processing instruction.
    ProcessingInstruction,
    /// A namespace node.
    Namespace,
    /// A map.
    Map,
    /// An array.
    Array,
    /// Any other function.
    Function,
}

impl Item {
    /// The value that `text` denotes in a built-in atomic type, given as `xs:date` or `date`.
    ///
    /// ```
    /// assert_eq!(xqc::Item::atomic("xs:decimal", "1.50")?.to_string(), "1.5");
    /// assert!(xqc::Item::atomic("xs:date", "yesterday").is_err());
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn atomic(type_name: &str, text: &str) -> Result<Item> {
        let ty = AtomicType::from_local_name(type_name.strip_prefix("xs:").unwrap_or(type_name))
            .ok_or_else(|| Error::usage(format!("`{type_name}` is not a built-in atomic type")))?;
        let value = Atomic::untyped(text).cast(ty).map_err(|e| Error::from_exec(&e.into()))?;
        Ok(Item(exec::Item::Atomic(value)))
    }

    /// A map with string keys. Of two equal keys, the later wins.
    ///
    /// ```
    /// assert_eq!(xqc::Item::map([("year", 1994)]).to_string(), r#"{"year":1994}"#);
    /// ```
    pub fn map<K: AsRef<str>, V: Into<Value>>(entries: impl IntoIterator<Item = (K, V)>) -> Item {
        let entry = |(key, value): (K, V)| (Atomic::string(key.as_ref()), value.into().0);
        Item(exec::Item::Map(entries.into_iter().map(entry).collect()))
    }

    /// An array.
    ///
    /// ```
    /// assert_eq!(xqc::Item::array([1, 2]).to_string(), "[1,2]");
    /// ```
    pub fn array(members: impl IntoIterator<Item = impl Into<Value>>) -> Item {
        Item(exec::Item::Array(members.into_iter().map(|member| member.into().0).collect()))
    }

    /// What the item is.
    ///
    /// ```
    /// assert_eq!(xqc::Item::array([1]).kind(), xqc::ItemKind::Array);
    /// ```
    pub fn kind(&self) -> ItemKind {
        match &self.0 {
            exec::Item::Atomic(_) => ItemKind::Atomic,
            exec::Item::Map(_) => ItemKind::Map,
            exec::Item::Array(_) => ItemKind::Array,
            exec::Item::Function(_) => ItemKind::Function,
            exec::Item::Node(node) => match node.kind() {
                NodeKind::Document => ItemKind::Document,
                NodeKind::Element => ItemKind::Element,
                NodeKind::Attribute => ItemKind::Attribute,
                NodeKind::Text => ItemKind::Text,
                NodeKind::Comment => ItemKind::Comment,
                NodeKind::ProcessingInstruction => ItemKind::ProcessingInstruction,
                NodeKind::Namespace => ItemKind::Namespace,
            },
        }
    }

    /// The type of an atomic value, such as `xs:integer`.
    ///
    /// ```
    /// assert_eq!(xqc::Item::from(true).type_name().unwrap(), "xs:boolean");
    /// ```
    pub fn type_name(&self) -> Option<String> {
        Some(self.0.as_atomic()?.atomic_type().qname().to_string())
    }

    /// The string value of an atomic value or a node.
    ///
    /// ```
    /// let document = xqc::Document::parse("<p>a <b>bold</b> word</p>")?;
    /// assert_eq!(xqc::Item::from(document).string_value().unwrap(), "a bold word");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn string_value(&self) -> Option<Cow<'_, str>> {
        self.0.string_value().ok()
    }

    /// The text of a string, a URI or an untyped value.
    ///
    /// ```
    /// assert_eq!(xqc::Item::from("a").as_str(), Some("a"));
    /// ```
    pub fn as_str(&self) -> Option<&str> {
        self.0.as_atomic()?.as_str()
    }

    /// The value of an integer that fits.
    ///
    /// ```
    /// assert_eq!((xqc::Item::from(7).as_i64(), xqc::Item::from(7.0).as_i64()), (Some(7), None));
    /// ```
    pub fn as_i64(&self) -> Option<i64> {
        self.0.as_atomic()?.as_i64()
    }

    /// Any number, as the nearest double.
    ///
    /// ```
    /// assert_eq!(xqc::Item::from(7).as_f64(), Some(7.0));
    /// ```
    pub fn as_f64(&self) -> Option<f64> {
        self.0.as_atomic()?.as_f64()
    }

    /// The value of a boolean.
    ///
    /// ```
    /// assert_eq!(xqc::Item::from(true).as_bool(), Some(true));
    /// ```
    pub fn as_bool(&self) -> Option<bool> {
        if let Some(Atomic::Boolean(value)) = self.0.as_atomic() { Some(*value) } else { None }
    }

    /// The namespace URI, empty if there is none, and the local name of a node.
    ///
    /// ```
    /// let result = xqc::Query::compile("<a xmlns='urn:x'/>")?.prepare().evaluate()?;
    /// assert_eq!(result.get(0).unwrap().name(), Some(("urn:x", "a")));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn name(&self) -> Option<(&str, &str)> {
        let name = self.0.as_node()?.qname()?;
        Some((name.namespace().as_str(), name.local().as_str()))
    }

    /// The keys and values of a map.
    ///
    /// ```
    /// let (key, value) = &xqc::Item::map([("year", 1994)]).entries().unwrap()[0];
    /// assert_eq!(format!("{key}={value}"), "year=1994");
    /// ```
    pub fn entries(&self) -> Option<Vec<(Item, Value)>> {
        let entry = |(key, value): (&Atomic, &exec::Sequence)| {
            (Item(exec::Item::Atomic(key.clone())), Value(value.clone()))
        };
        Some(self.0.as_map()?.iter().map(entry).collect())
    }

    /// The members of an array.
    ///
    /// ```
    /// assert_eq!(xqc::Item::array([1, 2]).members().unwrap().len(), 2);
    /// ```
    pub fn members(&self) -> Option<Vec<Value>> {
        Some(self.0.as_array()?.iter().cloned().map(Value).collect())
    }
}

impl Value {
    /// The number of items.
    ///
    /// ```
    /// assert_eq!(xqc::Value::from(vec!["a", "b"]).len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether this is the empty sequence.
    ///
    /// ```
    /// assert!(xqc::Value::from(None::<i64>).is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The item at `index`, from 0.
    ///
    /// ```
    /// assert_eq!(xqc::Value::from(vec![4, 5]).get(1).unwrap().as_i64(), Some(5));
    /// ```
    pub fn get(&self, index: usize) -> Option<Item> {
        self.0.get(index).map(Item)
    }

    /// The items in order.
    ///
    /// ```
    /// let sum: i64 = xqc::Value::from(vec![4, 5]).iter().filter_map(|item| item.as_i64()).sum();
    /// assert_eq!(sum, 9);
    /// ```
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Item> + '_ {
        self.0.iter().map(Item)
    }
}

macro_rules! atomics {
    ($($ty:ty $(as $wide:ty)?),*) => {$(
        impl From<$ty> for Item {
            fn from(value: $ty) -> Item {
                $(let value = <$wide>::from(value);)?
                Item(exec::Item::Atomic(value.into()))
            }
        }
    )*};
}

atomics!(bool, i64, i32 as i64, u32 as i64, f64, f32, &str, String);

impl From<&Item> for Item {
    fn from(item: &Item) -> Item {
        item.clone()
    }
}

impl<T: Into<Item>> From<T> for Value {
    fn from(item: T) -> Value {
        Value(exec::Sequence::one(item.into().0))
    }
}

impl<T: Into<Item>> From<Option<T>> for Value {
    fn from(item: Option<T>) -> Value {
        item.into_iter().collect()
    }
}

impl<T: Into<Item>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Value {
        items.into_iter().collect()
    }
}

impl<T: Into<Item>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Value {
        Value(items.into_iter().map(|item| item.into().0).collect())
    }
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line = Vec::new();
        let written = Serializer::new(&mut line, Format::Lines { indent: false }).and_then(
            |mut serializer| {
                serializer.sequence(&exec::Sequence::one(self.0.clone()))?;
                serializer.finish()
            },
        );
        match (written, line.strip_suffix(b"\n")) {
            (Ok(()), Some(text)) => f.write_str(&String::from_utf8_lossy(text)),
            _ => f.write_str(&self.0.describe()),
        }
    }
}

/// The items, with a space between each two.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut items = self.iter().enumerate();
        items.try_for_each(|(index, item)| write!(f, "{}{item}", if index == 0 { "" } else { " " }))
    }
}

impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({self})", self.kind())
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
