//! The names that one parser has met, and the namespaces in scope.
//!
//! A name is checked and interned once. After that it costs a multiplication and a comparison, and
//! its namespace one more comparison.

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Dtd, Projection, StateId, scan};
use crate::{Name, NodeKind, QName, Symbol, Tag, chars, ns};

pub(super) type EntryId = u32;

/// A larger table is not kept for the next document.
const MAX_SPARE_ENTRIES: usize = 2048;
const CACHE_BITS: u32 = 10;
pub(super) type Cache = [[EntryId; 2]; 2 << CACHE_BITS];
/// The slots of [`Names::uris`] for attributes and for elements that have no prefix.
const NO_NAMESPACE: u32 = 0;
const DEFAULT_NAMESPACE: u32 = 1;

/// The slot of [`Names::cache`] for the name that `block` begins with. It looks at the name's first
/// and last eight bytes, up to the 32nd.
#[inline(always)]
pub(super) fn cache_index(block: &[u8; 32], length: usize, is_attribute: bool) -> usize {
    let word = |at: usize| block[at..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
    let length = length.min(32);
    let mixed = if length <= 8 {
        word(0) << (length.wrapping_neg() % 8 * 8)
    } else {
        word(0) ^ word(length - 8).rotate_left(29)
    };
    (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - CACHE_BITS)) as usize
        + (usize::from(is_attribute) << CACHE_BITS)
}

fn padded(bytes: &[u8]) -> [u8; 32] {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
}

/// An element name or an attribute name, as written.
#[repr(align(128))]
pub(super) struct Entry {
    /// The name and then `>`, or for an attribute `=`, cut or padded to one vector.
    pub block: [u8; 32],
    pub written: &'static str,
    pub prefix: Symbol,
    pub local: Symbol,
    /// Where [`Names::uris`] has the namespace of the prefix.
    slot: u32,
    /// The namespace that `tag` and `step` were worked out for.
    uri: Option<Symbol>,
    pub tag: Tag,
    /// The prefix must be stored with the node.
    pub has_prefix: bool,
    /// For an attribute with a prefix, one with another prefix has the same local name.
    pub has_namesake: bool,
    /// This is `xml:id`, whose spaces collapse as an ID's do.
    pub is_xml_id: bool,
    /// This is `xmlns` or `xmlns:…`.
    pub is_declaration: bool,
    /// The projection's latest answer: in this state, that one (for an attribute, whether to store it).
    step: (StateId, StateId),
    /// For an attribute, the serial number of the latest start tag that had it.
    pub seen: u64,
    /// For an element, the attributes that its DTD has something to do about.
    pub declared: Option<Box<Declared>>,
}

#[derive(Default)]
pub(super) struct Declared {
    /// Those whose spaces collapse, sorted.
    pub tokenized: Vec<EntryId>,
    pub defaults: Vec<(EntryId, Box<str>)>,
}

impl Entry {
    pub fn qname(&self) -> QName {
        QName { name: self.tag.name(), prefix: self.prefix }
    }

    /// For an attribute, whether there is more to do than to store it.
    #[inline(always)]
    pub fn is_intricate(&self) -> bool {
        self.has_prefix | self.is_declaration | self.is_xml_id
    }

    pub fn namespace(&self) -> Symbol {
        self.uri.unwrap_or_default()
    }

    /// Whether the bytes from `at` on begin with this name.
    #[inline(always)]
    pub fn is_at<const VECTOR: bool>(&self, bytes: &[u8], at: usize) -> bool {
        match bytes[at..].first_chunk() {
            Some(block) if VECTOR && self.written.len() <= 32 => {
                scan::common_length::<VECTOR>(block, &self.block) >= self.written.len()
            }
            _ => bytes[at..].starts_with(self.written.as_bytes()),
        }
    }

    /// For an element, its state if its parent's is `from`.
    #[inline(always)]
    pub fn child_state(&mut self, projection: &Option<Arc<Projection>>, from: StateId) -> StateId {
        if self.step.0 != from
            && let Some(projection) = projection
        {
            std::hint::cold_path();
            self.step = (from, projection.next(from, self.namespace(), self.local));
        }
        self.step.1
    }

    /// For an attribute, whether an element in `state` keeps it.
    #[inline(always)]
    pub fn is_wanted(&mut self, projection: &Option<Arc<Projection>>, state: StateId) -> bool {
        if self.step.0 != state
            && let Some(projection) = projection
        {
            std::hint::cold_path();
            let mut patterns = projection.states()[state as usize].attributes.iter();
            self.step =
                (state, patterns.any(|wanted| wanted.matches(self.namespace(), self.local)).into());
        }
        self.step.1 != 0
    }

    /// Whether `tag` is right for the namespaces in scope.
    #[inline(always)]
    pub fn is_resolved(&self, uris: &[Symbol]) -> bool {
        self.uri.is_some() && self.uri.as_ref() == uris.get(self.slot as usize)
    }
}

pub(super) struct Names {
    /// The serial number of the current start tag.
    pub tag_serial: u64,
    /// The DTDs that [`Entry::declared`] comes from.
    dtds: Vec<Arc<Dtd>>,
    pub entries: Vec<Entry>,
    /// The latest two entries for each hash; past the end where there are fewer.
    pub cache: Box<Cache>,
    /// For elements, then for attributes.
    known: [FxHashMap<&'static str, EntryId>; 2],
    /// The first attribute with a prefix, for each local name.
    prefixed: FxHashMap<Symbol, EntryId>,
    slots: FxHashMap<&'static str, u32>,
    /// The namespace in scope, for each prefix ever met.
    pub uris: Vec<Symbol>,
    /// The prefixes that open elements changed, with their slots and what those held.
    shadowed: Vec<(Symbol, u32, Symbol)>,
}

thread_local! {
    /// The table of this thread's latest document. In a corpus of small files, interning their
    /// names each time would cost more than parsing them.
    static SPARE: Cell<Option<Names>> = const { Cell::new(None) };
}

impl Names {
    /// Makes an unused table ready for a document with these DTDs.
    pub fn prepare(&mut self, dtds: &[Arc<Dtd>]) {
        let dtds = dtds.iter().filter(|dtd| !dtd.attributes.is_empty());
        let fits =
            |spare: &Names| spare.dtds.iter().map(Arc::as_ptr).eq(dtds.clone().map(Arc::as_ptr));
        match SPARE.try_with(Cell::take).ok().flatten().filter(fits) {
            Some(spare) => *self = spare,
            None => self.dtds = dtds.cloned().collect(),
        }
    }

    /// Leaves the table for this thread's next document.
    pub fn recycle(mut self) {
        if (1..MAX_SPARE_ENTRIES).contains(&self.entries.len()) {
            self.unbind(0);
            self.entries.iter_mut().for_each(|entry| entry.step.0 = StateId::MAX);
            let _ = SPARE.try_with(|spare| spare.set(Some(self)));
        }
    }

    pub fn new() -> Names {
        Names {
            tag_serial: 0,
            dtds: Vec::new(),
            entries: Vec::new(),
            cache: Box::new([[EntryId::MAX; 2]; 2 << CACHE_BITS]),
            known: Default::default(),
            prefixed: FxHashMap::default(),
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
    pub fn cached<const VECTOR: bool>(
        &self,
        bytes: &[u8],
        at: usize,
        end: usize,
        is_attribute: bool,
    ) -> Option<EntryId> {
        let ids = self.cache[cache_index(bytes[at..].first_chunk()?, end - at, is_attribute)];
        // A closure here would not have the processor's features, and would call each instruction.
        for id in ids {
            if let Some(entry) = self.entries.get(id as usize)
                && entry.written.len() == end - at
                && entry.is_at::<VECTOR>(bytes, at)
            {
                return Some(id);
            }
        }
        None
    }

    /// The entry for `written`, and whether it is new. `None` if that is not a qualified name.
    pub fn intern(&mut self, written: &str, is_attribute: bool) -> Option<(EntryId, bool)> {
        let known = self.known[usize::from(is_attribute)].get(written).copied();
        let id = known.or_else(|| self.add(written, is_attribute))?;
        let cached = &mut self.cache
            [cache_index(&self.entries[id as usize].block, written.len(), is_attribute)];
        if !cached.contains(&id) {
            *cached = [id, cached[0]];
        }
        Some((id, known.is_none()))
    }

    fn add(&mut self, written: &str, is_attribute: bool) -> Option<EntryId> {
        let (prefix, local) = match written.split_once(':') {
            Some((prefix, local)) if chars::is_ncname(prefix) => (Symbol::new(prefix), local),
            _ => (Symbol::EMPTY, written),
        };
        let local = chars::is_ncname(local).then(|| Symbol::new(local))?;
        let written = if prefix.is_empty() { local } else { Symbol::new(written) }.as_str();
        let id = self.entries.len() as EntryId;
        let (kind, after) =
            if is_attribute { (NodeKind::Attribute, "=") } else { (NodeKind::Element, ">") };
        let mut entry = Entry {
            block: padded([written, after].concat().as_bytes()),
            written,
            prefix,
            local,
            slot: if is_attribute && prefix.is_empty() { NO_NAMESPACE } else { self.slot(prefix) },
            uri: None,
            tag: Tag::new(kind, Name::NONE),
            has_namesake: false,
            is_xml_id: written == "xml:id",
            has_prefix: !matches!(prefix.as_str(), "" | "xml"),
            is_declaration: written == "xmlns" || prefix.as_str() == "xmlns",
            step: (StateId::MAX, 0),
            seen: 0,
            declared: None,
        };
        if is_attribute && entry.has_prefix && !entry.is_declaration {
            let first = *self.prefixed.entry(local).or_insert(id);
            if let Some(first) = self.entries.get_mut(first as usize) {
                (first.has_namesake, entry.has_namesake) = (true, true);
            }
        }
        self.entries.push(entry);
        // The names of most attributes never change.
        self.resolve(id);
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
    entry.tag = Tag::new(entry.tag.kind(), Name::new(uri, entry.local));
    (entry.uri, entry.step.0) = (Some(uri), StateId::MAX);
    true
}
