//! The names that one parser has met, and the namespaces in scope.
//!
//! A name is checked and interned once. After that it costs two loads, a multiplication and one
//! comparison, and its namespace one more comparison.

use rustc_hash::FxHashMap;

use super::StateId;
use crate::{Name, QName, Symbol, chars, ns};

pub(super) type EntryId = u32;

const CACHE_BITS: u32 = 10;
/// The slots of [`Names::uris`] for attributes and for elements that have no prefix.
const NO_NAMESPACE: u32 = 0;
const DEFAULT_NAMESPACE: u32 = 1;

/// A name's length with its first and last eight bytes: all of it, up to 16 bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Key {
    first: u64,
    last: u64,
    length: usize,
}

impl Key {
    #[inline(always)]
    fn read(bytes: &[u8], at: usize, length: usize) -> Key {
        let Some(padded) = bytes.get(at..at + length.max(8)) else {
            return Key::read_short(&bytes[at..at + length]);
        };
        let word = |chunk: Option<&[u8; 8]>| chunk.map_or(0, |chunk| u64::from_le_bytes(*chunk));
        let mask = u64::MAX >> ((64 - 8 * length.min(8)) & 63);
        let (first, last) = (word(padded.first_chunk()), word(padded.last_chunk()));
        Key { first: first & mask, last: last & mask, length }
    }

    #[cold]
    fn read_short(name: &[u8]) -> Key {
        let word = name.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        Key { first: word, last: word, length: name.len() }
    }

    #[inline(always)]
    fn cache_index(self, is_attribute: bool) -> usize {
        let mixed = self.first.wrapping_add(self.last.rotate_left(29)) ^ self.length as u64;
        (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - CACHE_BITS)) as usize * 2
            + usize::from(is_attribute)
    }
}

/// An element name or an attribute name, as written.
pub(super) struct Entry {
    key: Key,
    pub written: &'static str,
    pub prefix: Symbol,
    pub local: Symbol,
    /// Where [`Names::uris`] has the namespace of the prefix.
    slot: u32,
    /// The namespace that `name` and `step` were worked out for.
    uri: Option<Symbol>,
    pub name: Name,
    /// The prefix must be stored with the node.
    pub has_prefix: bool,
    /// This is `xmlns` or `xmlns:…`.
    pub is_declaration: bool,
    /// The projection's latest answer: in this state, that one (for an attribute, whether to store it).
    pub step: (StateId, StateId),
    /// For an attribute, the serial number of the latest start tag that had it, and its index there.
    pub seen: (u64, usize),
    /// For an element, the attributes that its DTD has something to do about.
    pub declared: Option<Box<[Declared]>>,
}

pub(super) struct Declared {
    pub entry: EntryId,
    pub is_tokenized: bool,
    pub default: Option<Box<str>>,
}

impl Entry {
    pub fn qname(&self) -> QName {
        QName { name: self.name, prefix: self.prefix }
    }

    pub fn namespace(&self) -> Symbol {
        self.uri.unwrap_or_default()
    }

    /// Whether this name stands at `at`, with something after it.
    #[inline(always)]
    pub fn is_at(&self, bytes: &[u8], at: usize) -> bool {
        let length = self.key.length;
        at + length < bytes.len() && self.matches(Key::read(bytes, at, length), bytes, at)
    }

    #[inline(always)]
    fn matches(&self, key: Key, bytes: &[u8], at: usize) -> bool {
        self.key == key
            && (key.length <= 16 || bytes[at..at + key.length] == *self.written.as_bytes())
    }
}

pub(super) struct Names {
    entries: Vec<Entry>,
    /// The latest entry for each hash; past the end if there is none.
    cache: Box<[EntryId; 2 << CACHE_BITS]>,
    /// For elements, then for attributes.
    known: [FxHashMap<&'static str, EntryId>; 2],
    slots: FxHashMap<&'static str, u32>,
    /// The namespace in scope, for each prefix ever met.
    uris: Vec<Symbol>,
    /// The prefixes that open elements changed, with their slots and what those held.
    shadowed: Vec<(Symbol, u32, Symbol)>,
}

impl Names {
    pub fn new() -> Names {
        Names {
            entries: Vec::new(),
            cache: Box::new([EntryId::MAX; 2 << CACHE_BITS]),
            known: Default::default(),
            slots: [("", DEFAULT_NAMESPACE), ("xml", 2)].into_iter().collect(),
            uris: vec![ns::NONE, ns::NONE, ns::XML],
            shadowed: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn entry(&self, id: EntryId) -> &Entry {
        &self.entries[id as usize]
    }

    #[inline(always)]
    pub fn entry_mut(&mut self, id: EntryId) -> &mut Entry {
        &mut self.entries[id as usize]
    }

    /// The name at `at..end`, if it was met lately.
    #[inline(always)]
    pub fn cached(
        &self,
        bytes: &[u8],
        at: usize,
        end: usize,
        is_attribute: bool,
    ) -> Option<EntryId> {
        let key = Key::read(bytes, at, end - at);
        let id = self.cache[key.cache_index(is_attribute)];
        self.entries.get(id as usize).filter(|entry| entry.matches(key, bytes, at)).map(|_| id)
    }

    /// The entry for `written`, and whether it is new. `None` if that is not a qualified name.
    pub fn intern(&mut self, written: &str, is_attribute: bool) -> Option<(EntryId, bool)> {
        let known = self.known[usize::from(is_attribute)].get(written).copied();
        let id = known.or_else(|| self.add(written, is_attribute))?;
        self.cache[self.entries[id as usize].key.cache_index(is_attribute)] = id;
        Some((id, known.is_none()))
    }

    fn add(&mut self, written: &str, is_attribute: bool) -> Option<EntryId> {
        let (prefix, local) = match written.split_once(':') {
            Some((prefix, local)) if chars::is_ncname(prefix) => (Symbol::new(prefix), local),
            _ => (Symbol::EMPTY, written),
        };
        let local = chars::is_ncname(local).then(|| Symbol::new(local))?;
        let written = if prefix.is_empty() { local } else { Symbol::new(written) }.as_str();
        let entry = Entry {
            key: Key::read(written.as_bytes(), 0, written.len()),
            written,
            prefix,
            local,
            slot: if is_attribute && prefix.is_empty() { NO_NAMESPACE } else { self.slot(prefix) },
            uri: None,
            name: Name::NONE,
            has_prefix: !matches!(prefix.as_str(), "" | "xml"),
            is_declaration: written == "xmlns" || prefix.as_str() == "xmlns",
            step: (StateId::MAX, 0),
            seen: (0, 0),
            declared: None,
        };
        let id = self.entries.len() as EntryId;
        self.entries.push(entry);
        self.known[usize::from(is_attribute)].insert(written, id);
        Some(id)
    }

    fn slot(&mut self, prefix: Symbol) -> u32 {
        *self.slots.entry(prefix.as_str()).or_insert_with(|| {
            self.uris.push(ns::NONE);
            self.uris.len() as u32 - 1
        })
    }

    /// Brings the entry's name up to date with the namespaces in scope. False if its prefix is unbound.
    #[inline(always)]
    pub fn resolve(&mut self, id: EntryId) -> bool {
        let entry = &mut self.entries[id as usize];
        let uri = self.uris[entry.slot as usize];
        entry.uri == Some(uri) || rename(entry, uri)
    }

    pub fn lookup(&self, prefix: &str) -> Option<Symbol> {
        Some(self.uris[*self.slots.get(prefix)? as usize]).filter(|uri| !uri.is_empty())
    }

    /// Interns the value of the declaration `id`, which is most often what it was the last time.
    pub fn namespace_uri(&mut self, id: EntryId, value: &str) -> Symbol {
        let latest = &mut self.entries[id as usize].uri;
        *latest.insert(
            latest.filter(|uri| uri.as_str() == value).unwrap_or_else(|| Symbol::new(value)),
        )
    }

    /// Binds a prefix until [`Names::unbind`].
    pub fn bind(&mut self, prefix: Symbol, uri: Symbol) {
        let slot = self.slot(prefix);
        let before = std::mem::replace(&mut self.uris[slot as usize], uri);
        if before != uri {
            self.shadowed.push((prefix, slot, before));
        }
    }

    /// The `(prefix, URI)` pairs that have changed since the count was `count`.
    pub fn bindings_since(&self, count: u32) -> impl Iterator<Item = (Symbol, Symbol)> {
        self.shadowed[count as usize..]
            .iter()
            .map(|&(prefix, slot, _)| (prefix, self.uris[slot as usize]))
    }

    /// A mark for [`Names::unbind`].
    #[inline(always)]
    pub fn binding_count(&self) -> u32 {
        self.shadowed.len() as u32
    }

    pub fn unbind(&mut self, count: u32) {
        for (_, slot, uri) in self.shadowed.drain(count as usize..).rev() {
            self.uris[slot as usize] = uri;
        }
    }
}

#[cold]
fn rename(entry: &mut Entry, uri: Symbol) -> bool {
    if uri.is_empty() && entry.slot > DEFAULT_NAMESPACE {
        return false;
    }
    (entry.uri, entry.name, entry.step.0) = (Some(uri), Name::new(uri, entry.local), StateId::MAX);
    true
}
