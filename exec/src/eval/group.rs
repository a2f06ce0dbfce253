//! `group by`, by hashing. Groups come in the order of their first tuple.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xqc_core::Span;
use xqc_xdm::atomic::GroupKey;
use xqc_xdm::{Atomic, Collation, Str};

use super::flwor::{self, Clause, Next};
use super::{Flow, Operand, Slot};
use crate::error::At;
use crate::{Context, Result, Sequence, SequenceBuilder};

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
    by_text: FxHashMap<Str, u32>,
    by_keys: FxHashMap<SmallVec<[Option<GroupKey>; 2]>, usize>,
    keys: Vec<Option<Atomic>>,
    collected: Vec<SequenceBuilder>,
    counts: Vec<usize>,
}

impl GroupBy {
    pub fn run(&self, cx: &mut Context, next: Next) -> Flow {
        let mut groups = Groups::default();
        flwor::run(cx, &self.input, &mut |cx| {
            let group = self.group_of(cx, &mut groups)?;
            self.add_tuple(cx, &mut groups, group)
        })?;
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

    /// The number of the current tuple's group, which is `groups.len` if it is new.
    #[inline]
    fn group_of(&self, cx: &mut Context, groups: &mut Groups) -> Result<usize> {
        const WHAT: &str = "a grouping key";
        let start = groups.keys.len();
        if let [key @ Key { collation: Collation::Codepoint, .. }] = &self.keys[..] {
            // One string is looked up where it lies.
            let prepared = key.value.prepare(cx)?;
            let source = key.value.source(cx, &prepared);
            let text = source.only_text();
            if let Some(&group) = text.as_deref().and_then(|text| groups.by_text.get(text)) {
                return Ok(group as usize);
            }
            groups.keys.push(source.atom(WHAT).at(key.span)?);
            if let Some(text) = groups.keys[start].as_ref().and_then(Atomic::as_text) {
                let group =
                    *groups.by_text.entry(text.clone()).or_insert(groups.len as u32) as usize;
                groups.keys.truncate(start + usize::from(group == groups.len));
                return Ok(group);
            }
        } else {
            for key in &self.keys {
                groups.keys.push(key.value.atom(cx, WHAT).at(key.span)?);
            }
        }
        let reduce = |(key, value): (&Key, &Option<Atomic>)| {
            value.as_ref().map(|value| cx.comparer(&key.collation).group_key(value))
        };
        let group = *groups
            .by_keys
            .entry(self.keys.iter().zip(&groups.keys[start..]).map(reduce).collect())
            .or_insert(groups.len);
        if group < groups.len {
            groups.keys.truncate(start);
        }
        Ok(group)
    }

    #[inline]
    fn add_tuple(&self, cx: &mut Context, groups: &mut Groups, group: usize) -> Flow {
        if group == groups.len {
            groups.len += 1;
            groups.collected.resize_with(groups.len * self.collected.len(), SequenceBuilder::new);
            groups.counts.resize(groups.len * self.counted.len(), 0);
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
    }
}
