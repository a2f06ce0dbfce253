//! IDs and the references to them.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use xqc_xdm::datatype::{Datatype, Scope, Variety};
use xqc_xdm::tree::Position;
use xqc_xdm::{AtomicType, chars};

use super::At;
use crate::words::quote;

/// Every name so far that is an ID or refers to one. A document may have millions.
#[derive(Default)]
pub(super) struct Ids {
    /// The names, end to end.
    text: String,
    /// Where each name ends.
    ends: Vec<usize>,
    is_defined: Vec<bool>,
    /// Each name's hash and number. With the hash at hand, growing the table reads no names.
    table: HashTable<(u32, u32)>,
    /// The first reference to each name that was not yet an ID.
    forward: Vec<(usize, Option<Position>)>,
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
        let mut visit = |ty, name: &str| {
            if !matches!(ty, AtomicType::Id | AtomicType::IdRef) {
                return;
            }
            let (count, number) = (self.ends.len(), self.number(name));
            if ty == AtomicType::IdRef {
                self.forward.extend((number == count).then(|| (number, at())));
            } else if std::mem::replace(&mut self.is_defined[number], true) {
                repeated.push(format!("the ID {} is already in use", quote(name)));
            }
        };
        match datatype.variety() {
            Variety::Atomic(ty) => visit(*ty, chars::trim(text)),
            _ => datatype.for_each_atom(text, scope, &mut visit),
        }
        repeated
    }

    fn name(&self, number: usize) -> &str {
        &self.text[number.checked_sub(1).map_or(0, |last| self.ends[last])..self.ends[number]]
    }

    fn number(&mut self, name: &str) -> usize {
        let hash = FxBuildHasher.hash_one(name) as u32;
        // The table uses both ends of a hash.
        let wide = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let is_same =
            |&(known, number): &(u32, u32)| known == hash && self.name(number as usize) == name;
        if let Some(&(_, number)) = self.table.find(wide(hash), is_same) {
            return number as usize;
        }
        self.table.insert_unique(wide(hash), (hash, self.ends.len() as u32), |entry| wide(entry.0));
        self.text.push_str(name);
        self.ends.push(self.text.len());
        self.is_defined.push(false);
        self.ends.len() - 1
    }

    /// The first reference to each ID that the document lacks.
    pub fn dangling(&self) -> Vec<(Option<Position>, String)> {
        let report = |&(number, position)| {
            (position, format!("no element has the ID {}", quote(self.name(number))))
        };
        self.forward.iter().filter(|(number, _)| !self.is_defined[*number]).map(report).collect()
    }
}
