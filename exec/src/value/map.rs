//! Maps, which keep their entries in the order of insertion. A small one is a vector, copied on
//! write; a large one is persistent, so that an update in a fold costs O(log n).

use std::fmt;
use std::sync::Arc;

use imbl::shared_ptr::DefaultSharedPtr;
use rustc_hash::FxBuildHasher;
use xqc_xdm::Atomic;
use xqc_xdm::atomic::MapKey;

use crate::{Sequence, stack};

/// A linear search beats hashing up to about here.
const MAX_FLAT: usize = 12;

#[derive(Clone, Default)]
pub struct Map(Arc<Entries>);

type Entry = (MapKey, Sequence);

#[derive(Clone)]
enum Entries {
    Flat(Vec<Entry>),
    Indexed(Indexed),
}

#[derive(Clone, Default)]
struct Indexed {
    positions: imbl::GenericHashMap<MapKey, usize, FxBuildHasher, DefaultSharedPtr>,
    /// A removed entry leaves a gap, until gaps are the majority.
    entries: imbl::Vector<Option<Entry>>,
}

impl Map {
    pub fn new() -> Map {
        Map::default()
    }

    pub fn len(&self) -> usize {
        match &*self.0 {
            Entries::Flat(entries) => entries.len(),
            Entries::Indexed(indexed) => indexed.positions.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        let key = MapKey(key.clone());
        let entry = match &*self.0 {
            Entries::Flat(entries) => entries.iter().find(|entry| entry.0 == key),
            Entries::Indexed(indexed) => indexed.entries[*indexed.positions.get(&key)?].as_ref(),
        };
        entry.map(|entry| &entry.1)
    }

    /// The value for a string key, as in a map of options.
    pub fn get_str(&self, key: &str) -> Option<&Sequence> {
        self.get(&Atomic::String(key.into()))
    }

    pub fn contains(&self, key: &Atomic) -> bool {
        self.get(key).is_some()
    }

    /// Adds an entry, or replaces key and value in place and returns the old value.
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> Option<Sequence> {
        let entry = (MapKey(key), value);
        let entries = Arc::make_mut(&mut self.0);
        match entries {
            Entries::Indexed(indexed) => indexed.insert(entry),
            Entries::Flat(flat) => {
                if let Some(old) = flat.iter_mut().find(|old| old.0 == entry.0) {
                    return Some(std::mem::replace(old, entry).1);
                }
                flat.push(entry);
                if flat.len() > MAX_FLAT {
                    *entries = Entries::Indexed(Indexed::of(flat.drain(..)));
                }
                None
            }
        }
    }

    pub fn remove(&mut self, key: &Atomic) {
        let key = MapKey(key.clone());
        match Arc::make_mut(&mut self.0) {
            Entries::Flat(entries) => entries.retain(|entry| entry.0 != key),
            Entries::Indexed(indexed) => {
                if let Some(position) = indexed.positions.remove(&key) {
                    indexed.entries[position] = None;
                }
                if indexed.entries.len() > 2 * indexed.positions.len() + MAX_FLAT {
                    *indexed = Indexed::of(indexed.entries.iter().flatten().cloned());
                }
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Atomic, &Sequence)> {
        let (flat, indexed) = match &*self.0 {
            Entries::Flat(entries) => (&entries[..], None),
            Entries::Indexed(indexed) => (&[][..], Some(&indexed.entries)),
        };
        let entries = flat.iter().chain(indexed.into_iter().flatten().flatten());
        entries.map(|(key, value)| (&key.0, value))
    }

    pub(crate) fn is_identical(&self, other: &Map) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn keys(&self) -> impl Iterator<Item = &Atomic> {
        self.iter().map(|entry| entry.0)
    }

    pub fn values(&self) -> impl Iterator<Item = &Sequence> {
        self.iter().map(|entry| entry.1)
    }
}

impl Indexed {
    fn of(entries: impl Iterator<Item = Entry>) -> Indexed {
        let mut indexed = Indexed::default();
        entries.for_each(|entry| drop(indexed.insert(entry)));
        indexed
    }

    fn insert(&mut self, entry: Entry) -> Option<Sequence> {
        if let Some(&position) = self.positions.get(&entry.0) {
            return self.entries[position].replace(entry).map(|old| old.1);
        }
        self.positions.insert(entry.0.clone(), self.entries.len());
        self.entries.push_back(Some(entry));
        None
    }
}

/// Of entries with the same key, the last wins.
impl FromIterator<(Atomic, Sequence)> for Map {
    fn from_iter<I: IntoIterator<Item = (Atomic, Sequence)>>(entries: I) -> Map {
        let mut map = Map::new();
        entries.into_iter().for_each(|(key, value)| drop(map.insert(key, value)));
        map
    }
}

impl Default for Entries {
    fn default() -> Entries {
        Entries::Flat(Vec::new())
    }
}

impl Drop for Entries {
    fn drop(&mut self) {
        match self {
            Entries::Flat(entries) => stack::drop_deep(std::mem::take(entries)),
            Entries::Indexed(indexed) => stack::drop_deep(std::mem::take(indexed)),
        }
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        stack::grow(|| f.debug_map().entries(self.iter()).finish())
    }
}
