//! `group by`, by hashing. Groups come in the order of their first tuple.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xqc_core::Span;
use xqc_xdm::{Atomic, Collation};

use super::flwor::{self, Clause, Next};
use super::{Flow, Operand, Slot};
use crate::error::At;
use crate::{Context, Sequence, SequenceBuilder};

pub struct GroupBy {
    pub input: Vec<Clause>,
    pub keys: Vec<Key>,
    /// The slots before and after, of the variables that are concatenated.
    pub collected: Vec<(Slot, Slot)>,
    /// Likewise, of those whose length alone is read.
    pub counted: Vec<(Slot, Slot)>,
}

pub struct Key {
    pub value: Operand,
    pub variable: Slot,
    pub collation: Collation,
    pub span: Span,
}

/// What is kept for all groups, each a row of a flat table.
#[derive(Default)]
struct Groups {
    len: usize,
    keys: Vec<Option<Atomic>>,
    collected: Vec<SequenceBuilder>,
    counts: Vec<usize>,
}

impl GroupBy {
    pub fn run(&self, cx: &mut Context, next: Next) -> Flow {
        let mut groups = Groups::default();
        let reduce = |cx: &Context, key: &Key, value: &Option<Atomic>| {
            value.as_ref().map(|value| cx.comparer(&key.collation).group_key(value))
        };
        match &self.keys[..] {
            [key] => self.fill(cx, &mut groups, |cx, values| reduce(cx, key, &values[0]))?,
            keys => self.fill(cx, &mut groups, |cx, values| {
                keys.iter()
                    .zip(values)
                    .map(|(key, value)| reduce(cx, key, value))
                    .collect::<SmallVec<[_; 3]>>()
            })?,
        }
        let (mut keys, mut collected, mut counts) =
            (groups.keys.into_iter(), groups.collected.into_iter(), groups.counts.into_iter());
        for _ in 0..groups.len {
            for (key, value) in self.keys.iter().zip(&mut keys) {
                cx.bind(key.variable, value.into());
            }
            for (&(_, after), items) in self.collected.iter().zip(&mut collected) {
                cx.bind(after, items.finish());
            }
            for (&(_, after), count) in self.counted.iter().zip(&mut counts) {
                cx.bind(after, Sequence::integers(1, count));
            }
            next(cx)?;
        }
        Ok(())
    }

    fn fill<K: Hash + Eq>(
        &self,
        cx: &mut Context,
        groups: &mut Groups,
        reduce: impl Fn(&Context, &[Option<Atomic>]) -> K,
    ) -> Flow {
        let mut table = FxHashMap::default();
        flwor::run(cx, &self.input, &mut |cx| {
            let start = groups.keys.len();
            for key in &self.keys {
                groups.keys.push(key.value.atom(cx, "a grouping key").at(key.span)?);
            }
            let group = *table.entry(reduce(cx, &groups.keys[start..])).or_insert(groups.len);
            if group == groups.len {
                groups.len += 1;
                groups
                    .collected
                    .resize_with(groups.len * self.collected.len(), SequenceBuilder::new);
                groups.counts.resize(groups.len * self.counted.len(), 0);
            } else {
                groups.keys.truncate(start);
            }
            for (&(before, _), items) in
                self.collected.iter().zip(&mut groups.collected[group * self.collected.len()..])
            {
                match cx.slot(before) {
                    value if value.len() == 1 => items.push_from(value, 0),
                    value => items.append_within_limits(cx, value.clone())?,
                }
            }
            for (&(before, _), count) in
                self.counted.iter().zip(&mut groups.counts[group * self.counted.len()..])
            {
                *count = count.saturating_add(cx.slot(before).len());
            }
            Ok(())
        })
    }
}
