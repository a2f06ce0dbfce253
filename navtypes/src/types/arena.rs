//! Hash-consing and memo tables that work through a shared reference.
//!
//! A few facts can change: a shape may be defined or grown after it was read. Reading one is noted
//! on the [`Clock`], and a memo entry computed meanwhile lasts only until the next change. Entries
//! about a schema therefore survive the checker's fixpoints.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// An append-only table of distinct values, each with a summary computed once.
#[derive(Clone)]
pub(super) struct Interner<T, S = ()> {
    values: boxcar::Vec<(T, S)>,
    /// Ids with their hashes, so that growing reads no value.
    index: RefCell<HashTable<(u32, u32)>>,
}

impl<T, S> Default for Interner<T, S> {
    fn default() -> Self {
        Interner { values: boxcar::Vec::new(), index: RefCell::default() }
    }
}

impl<T: Eq + Hash, S> Interner<T, S> {
    pub(super) fn intern_with(&self, value: T, summarize: impl FnOnce(&T) -> S) -> u32 {
        let hash = FxBuildHasher.hash_one(&value) as u32;
        // The table reads both the lowest and the highest bits.
        let spread = |hash: u32| u64::from(hash) * 0x1_0000_0001;
        let is_it = |&(id, known): &(u32, u32)| known == hash && *self.get(id) == value;
        if let Some(&(id, _)) = self.index.borrow().find(spread(hash), is_it) {
            return id;
        }
        let summary = summarize(&value);
        let id = self.values.push((value, summary)) as u32;
        self.index.borrow_mut().insert_unique(spread(hash), (id, hash), |entry| spread(entry.1));
        id
    }

    pub(super) fn get(&self, id: u32) -> &T {
        &self.values[id as usize].0
    }

    pub(super) fn len(&self) -> usize {
        self.values.count()
    }

    pub(super) fn summary(&self, id: u32) -> &S {
        &self.values[id as usize].1
    }
}

impl<T: Eq + Hash, S: Default> Interner<T, S> {
    pub(super) fn intern(&self, value: T) -> u32 {
        self.intern_with(value, |_| S::default())
    }
}

/// Counts changes to, and reads of, the facts that can change.
#[derive(Clone, Default)]
pub(super) struct Clock {
    epoch: Cell<u32>,
    reads: Cell<u64>,
}

/// The epoch in which a memo entry holds, or `None` for all.
pub(super) type Lifetime = Option<u32>;

impl Clock {
    pub(super) fn tick(&self) {
        self.epoch.set(self.epoch.get() + 1);
    }

    pub(super) fn note_read(&self) {
        self.reads.set(self.reads.get() + 1);
    }

    /// Runs `compute`, and says how long its result holds.
    pub(super) fn observe<R>(&self, compute: impl FnOnce() -> R) -> (R, Lifetime) {
        let before = self.reads.get();
        let result = compute();
        (result, (self.reads.get() != before).then(|| self.epoch.get()))
    }
}

#[derive(Clone)]
pub(super) struct Memo<K, V>(RefCell<FxHashMap<K, (V, Lifetime)>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(RefCell::default())
    }
}

impl<K: Eq + Hash, V: Clone> Memo<K, V> {
    pub(super) fn get(&self, clock: &Clock, key: &K) -> Option<V> {
        let table = self.0.borrow();
        let (value, lifetime) = table.get(key)?;
        if let Some(epoch) = *lifetime {
            if epoch != clock.epoch.get() {
                return None;
            }
            clock.note_read();
        }
        Some(value.clone())
    }

    pub(super) fn insert(&self, key: K, value: V, lifetime: Lifetime) {
        self.0.borrow_mut().insert(key, (value, lifetime));
    }

    pub(super) fn len(&self) -> usize {
        self.0.borrow().len()
    }

    pub(super) fn get_or(&self, clock: &Clock, key: K, compute: impl FnOnce() -> V) -> V {
        if let Some(value) = self.get(clock, &key) {
            return value;
        }
        let (value, lifetime) = clock.observe(|| super::with_stack(compute));
        self.insert(key, value.clone(), lifetime);
        value
    }
}
