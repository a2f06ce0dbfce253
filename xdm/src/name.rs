//! Names, interned once per process.
//!
//! Queries, schemas and documents share one pool, so comparing names is comparing integers and a
//! path automaton serves every document. Reading a name takes no lock. Interning takes one, so hot
//! loops keep a cache of their own. The pool only grows: it costs the distinct names ever seen.

use std::fmt;
use std::sync::{LazyLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

/// An interned string: a namespace URI, a prefix or a local name.
///
/// `Ord` is the order of interning, which differs between runs. Sort output by [`Symbol::as_str`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct Symbol(u32);

/// An expanded name: a namespace URI and a local name. `Ord` is the order of interning.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name(u32);

/// An expanded name with the prefix it was written with. Equality ignores the prefix.
#[derive(Clone, Copy, Eq)]
pub struct QName {
    pub name: Name,
    pub prefix: Symbol,
}

macro_rules! namespaces {
    ($($name:ident = $uri:literal,)*) => {
        /// Well-known namespace URIs.
        pub mod ns {
            #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
            enum Index { $($name,)* }
            $(pub const $name: super::Symbol = super::Symbol(Index::$name as u32);)*
            pub(super) const ALL: &[&str] = &[$($uri,)*];
        }
    };
}

namespaces! {
    NONE = "",
    XML = "http://www.w3.org/XML/1998/namespace",
    XMLNS = "http://www.w3.org/2000/xmlns/",
    XS = "http://www.w3.org/2001/XMLSchema",
    XSI = "http://www.w3.org/2001/XMLSchema-instance",
    FN = "http://www.w3.org/2005/xpath-functions",
    MATH = "http://www.w3.org/2005/xpath-functions/math",
    MAP = "http://www.w3.org/2005/xpath-functions/map",
    ARRAY = "http://www.w3.org/2005/xpath-functions/array",
    ERR = "http://www.w3.org/2005/xqt-errors",
    LOCAL = "http://www.w3.org/2005/xquery-local-functions",
    OUTPUT = "http://www.w3.org/2010/xslt-xquery-serialization",
    XQUERY = "http://www.w3.org/2012/xquery",
    XHTML = "http://www.w3.org/1999/xhtml",
    FILE = "http://expath.org/ns/file",
    XQC = "urn:xqc",
}

/// An append-only table with an index for the reverse direction.
struct Pool<T> {
    values: boxcar::Vec<T>,
    index: RwLock<FxHashMap<T, u32>>,
}

impl<T: Copy + Eq + std::hash::Hash> Pool<T> {
    fn with(initial: impl IntoIterator<Item = T>) -> Self {
        let pool = Self { values: boxcar::Vec::new(), index: RwLock::default() };
        for value in initial {
            pool.insert(value);
        }
        pool
    }

    fn insert(&self, value: T) -> u32 {
        let mut index = self.index.write().unwrap_or_else(PoisonError::into_inner);
        *index.entry(value).or_insert_with(|| self.values.push(value) as u32)
    }

    fn find<K: Eq + std::hash::Hash + ?Sized>(&self, key: &K) -> Option<u32>
    where
        T: std::borrow::Borrow<K>,
    {
        self.index.read().unwrap_or_else(PoisonError::into_inner).get(key).copied()
    }
}

static SYMBOLS: LazyLock<Pool<&'static str>> =
    LazyLock::new(|| Pool::with(ns::ALL.iter().copied()));
static NAMES: LazyLock<Pool<(Symbol, Symbol)>> =
    LazyLock::new(|| Pool::with([(Symbol::EMPTY, Symbol::EMPTY)]));

/// Keeps other threads out of the pools while it lives. A process that forks holds it, so that the
/// child inherits no lock from a thread that it does not have.
pub fn lock_pools() -> impl Sized {
    (SYMBOLS.index.write(), NAMES.index.write())
}

impl Symbol {
    /// The empty string: no namespace, or no prefix.
    pub const EMPTY: Symbol = ns::NONE;

    pub fn new(text: &str) -> Symbol {
        Symbol(SYMBOLS.find(text).unwrap_or_else(|| SYMBOLS.insert(Box::leak(text.into()))))
    }

    pub fn as_str(self) -> &'static str {
        SYMBOLS.values[self.0 as usize]
    }

    pub fn is_empty(self) -> bool {
        self == Symbol::EMPTY
    }
}

impl Name {
    /// The name of nodes that have none.
    pub const NONE: Name = Name(0);

    pub fn new(namespace: Symbol, local: Symbol) -> Name {
        let key = (namespace, local);
        Name(NAMES.find(&key).unwrap_or_else(|| NAMES.insert(key)))
    }

    /// The name `local` in `namespace`.
    pub fn of(namespace: Symbol, local: &str) -> Name {
        Name::new(namespace, Symbol::new(local))
    }

    /// The name `local` in no namespace.
    pub fn plain(local: &str) -> Name {
        Name::of(ns::NONE, local)
    }

    pub fn namespace(self) -> Symbol {
        NAMES.values[self.0 as usize].0
    }

    pub fn local(self) -> Symbol {
        NAMES.values[self.0 as usize].1
    }

    /// A small dense number, for tables indexed by name.
    pub fn index(self) -> u32 {
        self.0
    }

    /// The inverse of [`Name::index`]. Any other number gives a name that panics when read.
    pub fn from_index(index: u32) -> Name {
        Name(index)
    }
}

impl QName {
    pub fn new(prefix: &str, namespace: Symbol, local: &str) -> QName {
        QName { name: Name::of(namespace, local), prefix: Symbol::new(prefix) }
    }

    pub fn namespace(self) -> Symbol {
        self.name.namespace()
    }

    pub fn local(self) -> Symbol {
        self.name.local()
    }
}

impl From<Name> for QName {
    fn from(name: Name) -> QName {
        QName { name, prefix: Symbol::EMPTY }
    }
}

impl PartialEq for QName {
    fn eq(&self, other: &QName) -> bool {
        self.name == other.name
    }
}

impl std::hash::Hash for QName {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// `local`, or `Q{uri}local` for a name in a namespace.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.namespace().is_empty() {
            write!(f, "Q{{{}}}", self.namespace())?;
        }
        self.local().fmt(f)
    }
}

/// The lexical form: `prefix:local` or `local`.
impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.prefix.is_empty() {
            write!(f, "{}:", self.prefix)?;
        }
        self.local().fmt(f)
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.as_str())
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl fmt::Debug for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.prefix.is_empty() { write!(f, "{}", self.name) } else { write!(f, "{self}") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equality_is_by_namespace_and_local_name() {
        let a = QName::new("a", Symbol::new("urn:x"), "item");
        assert_eq!(a, QName::new("b", Symbol::new("urn:x"), "item"));
        assert_ne!(a, QName::new("a", Symbol::new("urn:y"), "item"));
        assert_eq!((a.to_string(), a.name.to_string()), ("a:item".into(), "Q{urn:x}item".into()));
    }

    #[test]
    fn well_known_namespaces_are_in_the_pool() {
        assert_eq!(Symbol::new("urn:xqc"), ns::XQC);
        assert_eq!(Name::plain(""), Name::NONE);
    }
}
