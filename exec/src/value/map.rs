//! Maps, which keep their entries in the order of insertion.
//!
//! A small map is a vector, copied on write. A large one is a hash table, changed in place while
//! nothing shares it. Changes to a shared table go into persistent layers over it, at O(log n) each.

use std::fmt;
use std::hash::Hasher;
use std::sync::Arc;

use hashbrown::HashTable;
use imbl::shared_ptr::DefaultSharedPtr;
use rustc_hash::{FxBuildHasher, FxHasher};
use xqc_xdm::Atomic;
use xqc_xdm::atomic::MapKey;

use crate::{Sequence, stack};

/// A linear search beats hashing up to about here.
const MAX_FLAT: usize = 12;

#[derive(Clone, Default)]
pub struct Map(Arc<Entries>);

type Entry = (Atomic, Sequence);
type Persistent<K, V> = imbl::GenericHashMap<K, V, FxBuildHasher, DefaultSharedPtr>;

#[derive(Clone)]
enum Entries {
    Flat(Vec<Entry>),
    Large(Box<Large>),
}

/// An entry's position is its place in `table`, or past that in the order of `added`.
#[derive(Clone, Default)]
struct Large {
    table: Arc<Table>,
    /// By position, what has changed since the table was shared. `None` is a removal.
    changed: Persistent<usize, Option<Arc<Entry>>>,
    /// The positions of the keys that were added since.
    added: Persistent<MapKey, usize>,
    /// The next position. Removed entries leave gaps, until gaps are the majority.
    end: usize,
    len: usize,
}

#[derive(Default)]
struct Table {
    positions: HashTable<u32>,
    entries: Vec<Option<Entry>>,
}

impl Map {
    pub fn new() -> Map {
        Map::default()
    }

    /// No two keys may be the same.
    pub(crate) fn of_distinct(entries: Vec<Entry>) -> Map {
        Map(Arc::new(match entries.len() {
            ..=MAX_FLAT => Entries::Flat(entries),
            _ => Entries::Large(Box::new(Large::of(entries.into_iter()))),
        }))
    }

    pub fn len(&self) -> usize {
        match &*self.0 {
            Entries::Flat(entries) => entries.len(),
            Entries::Large(large) => large.len,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        let entry = match &*self.0 {
            Entries::Flat(entries) => entries.iter().find(|entry| entry.0.same_key(key)),
            Entries::Large(large) => large.entry(large.position(key)?),
        };
        entry.map(|entry| &entry.1)
    }

    /// [`Map::get`] for a key that is likely to be in this place, from 0, among the entries.
    #[inline]
    pub fn get_near(&self, key: &Atomic, place: usize) -> Option<&Sequence> {
        match &*self.0 {
            Entries::Flat(entries)
                if let Some(entry) = entries.get(place)
                    && entry.0.same_key(key) =>
            {
                Some(&entry.1)
            }
            _ => self.get(key),
        }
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
        let entries = Arc::make_mut(&mut self.0);
        match entries {
            Entries::Large(large) => large.insert((key, value)),
            Entries::Flat(flat) => {
                if let Some(old) = flat.iter_mut().find(|old| old.0.same_key(&key)) {
                    return Some(std::mem::replace(old, (key, value)).1);
                }
                flat.push((key, value));
                if flat.len() > MAX_FLAT {
                    *entries = Entries::Large(Box::new(Large::of(flat.drain(..))));
                }
                None
            }
        }
    }

    pub fn remove(&mut self, key: &Atomic) {
        match Arc::make_mut(&mut self.0) {
            Entries::Flat(entries) => entries.retain(|entry| !entry.0.same_key(key)),
            Entries::Large(large) => large.remove(key),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Atomic, &Sequence)> {
        let (flat, large) = match &*self.0 {
            Entries::Flat(entries) => (&entries[..], None),
            Entries::Large(large) => (&[][..], Some(large)),
        };
        flat.iter()
            .chain(large.into_iter().flat_map(|large| large.iter()))
            .map(|(key, value)| (key, value))
    }

    pub fn keys(&self) -> impl Iterator<Item = &Atomic> {
        self.iter().map(|entry| entry.0)
    }

    pub fn values(&self) -> impl Iterator<Item = &Sequence> {
        self.iter().map(|entry| entry.1)
    }

    pub(crate) fn is_identical(&self, other: &Map) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

fn hash(key: &Atomic) -> u64 {
    let mut hasher = FxHasher::default();
    key.hash_key(&mut hasher);
    hasher.finish()
}

impl Large {
    fn of(entries: impl Iterator<Item = Entry>) -> Large {
        let mut large = Large::default();
        entries.for_each(|entry| drop(large.insert(entry)));
        large
    }

    /// Where the key is, or was last.
    fn position(&self, key: &Atomic) -> Option<usize> {
        if !self.added.is_empty()
            && let Some(&position) = self.added.get(&MapKey(key.clone()))
        {
            return Some(position);
        }
        let has_key = |&position: &u32| {
            self.table.entries[position as usize]
                .as_ref()
                .is_some_and(|entry| entry.0.same_key(key))
        };
        self.table.positions.find(hash(key), has_key).map(|&position| position as usize)
    }

    fn entry(&self, position: usize) -> Option<&Entry> {
        match self.changed.get(&position) {
            Some(changed) => changed.as_deref(),
            None => self.table.entries[position].as_ref(),
        }
    }

    fn iter(&self) -> impl Iterator<Item = &Entry> {
        (0..self.end).filter_map(|position| self.entry(position))
    }

    /// The table, if it may be changed in place.
    fn own_table(&mut self) -> Option<&mut Table> {
        Arc::get_mut(&mut self.table).filter(|_| self.changed.is_empty())
    }

    fn insert(&mut self, entry: Entry) -> Option<Sequence> {
        if let Some(position) =
            self.position(&entry.0).filter(|&position| self.entry(position).is_some())
        {
            if let Some(table) = self.own_table() {
                return table.entries[position].replace(entry).map(|old| old.1);
            }
            let old = self.entry(position).map(|old| old.1.clone());
            self.changed.insert(position, Some(Arc::new(entry)));
            return old;
        }
        let position = self.end;
        (self.end, self.len) = (position + 1, self.len + 1);
        if let Some(Table { positions, entries }) = self.own_table() {
            let rehash = |&position: &u32| {
                entries[position as usize].as_ref().map_or(0, |entry| hash(&entry.0))
            };
            positions.insert_unique(hash(&entry.0), position as u32, rehash);
            entries.push(Some(entry));
        } else {
            self.added.insert(MapKey(entry.0.clone()), position);
            self.changed.insert(position, Some(Arc::new(entry)));
        }
        None
    }

    fn remove(&mut self, key: &Atomic) {
        let Some(position) = self.position(key).filter(|&position| self.entry(position).is_some())
        else {
            return;
        };
        self.len -= 1;
        if let Some(table) = self.own_table() {
            _ = table
                .positions
                .find_entry(hash(key), |&other| other as usize == position)
                .map(|found| found.remove());
            table.entries[position] = None;
        } else {
            self.changed.insert(position, None);
        }
        if self.end > 2 * self.len + MAX_FLAT {
            *self = Large::of(self.iter().cloned());
        }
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
            Entries::Large(large) => stack::drop_deep(std::mem::take(&mut **large)),
        }
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        stack::grow(|| f.debug_map().entries(self.iter()).finish())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_version_agrees_with_a_list() {
        let (mut map, mut list, mut versions) = (Map::new(), Vec::<(i64, i64)>::new(), Vec::new());
        for step in 0..3000i64 {
            let key = step * step % 97;
            if step % 7 < if step % 1000 < 700 { 2 } else { 6 } {
                map.remove(&key.into());
                list.retain(|entry| entry.0 != key);
            } else {
                let old = map.insert(key.into(), step.into()).and_then(|old| old.as_integer());
                let listed = list
                    .iter_mut()
                    .find(|entry| entry.0 == key)
                    .map(|entry| std::mem::replace(&mut entry.1, step));
                list.extend(listed.is_none().then_some((key, step)));
                assert_eq!(old, listed);
            }
            if step % 170 == 169 {
                versions.push((map.clone(), list.clone()));
            }
        }
        for (map, list) in versions {
            let entries: Vec<_> = map
                .keys()
                .filter_map(|key| Some((key.as_i64()?, map.get(key)?.as_integer()?)))
                .collect();
            assert_eq!((map.len(), entries), (list.len(), list));
        }
    }
}
