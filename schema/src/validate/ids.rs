//! IDs and the references to them.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use xqc_xdm::AtomicType;
use xqc_xdm::datatype::{Datatype, Scope};
use xqc_xdm::tree::Position;

use super::At;
use crate::words::quote;

/// Every name so far that is an ID or refers to one.
#[derive(Default)]
pub(super) struct Ids {
    /// The names, end to end: a document may have millions.
    text: String,
    entries: Vec<Entry>,
    /// Indexes of `entries`.
    table: HashTable<u32>,
}

struct Entry {
    range: std::ops::Range<usize>,
    is_defined: bool,
    /// The first reference, if that came before the definition.
    reference: Option<Position>,
}

impl Ids {
    /// Records the IDs and references in a value, and returns a message for each repeated ID.
    pub fn note(
        &mut self,
        datatype: &Datatype,
        text: &str,
        scope: &dyn Scope,
        at: At<'_>,
    ) -> Vec<String> {
        let mut repeated = Vec::new();
        datatype.for_each_atom(text, scope, &mut |ty, name| match ty {
            AtomicType::Id => {
                let entry = self.entry(name, &|| None);
                if std::mem::replace(&mut entry.is_defined, true) {
                    repeated.push(format!("the ID {} is already in use", quote(name)));
                }
            }
            AtomicType::IdRef => drop(self.entry(name, at)),
            _ => {}
        });
        repeated
    }

    fn entry(&mut self, name: &str, at: At<'_>) -> &mut Entry {
        let Ids { text, entries, table } = self;
        let known = |index: &u32| &text[entries[*index as usize].range.clone()];
        let hash = |name: &str| FxBuildHasher.hash_one(name);
        let slot =
            table.entry(hash(name), |index| known(index) == name, |index| hash(known(index)));
        let index = *slot.or_insert(entries.len() as u32).get() as usize;
        if index == entries.len() {
            let range = text.len()..text.len() + name.len();
            text.push_str(name);
            entries.push(Entry { range, is_defined: false, reference: at() });
        }
        &mut entries[index]
    }

    /// The first reference to each ID that the document lacks.
    pub fn dangling(&self) -> Vec<(Option<Position>, String)> {
        let report = |entry: &Entry| {
            (
                entry.reference,
                format!("no element has the ID {}", quote(&self.text[entry.range.clone()])),
            )
        };
        self.entries.iter().filter(|entry| !entry.is_defined).map(report).collect()
    }
}
