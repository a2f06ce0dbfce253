//! Joins: a loop that meets the same input again looks up the items that a comparison lets pass.
//!
//! The comparison stays in the plan, behind a flag that says whether the join has decided it. So a
//! join may always decline, and does on any error.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqc_xdm::{Atomic, Collation, CompareOp, NodeId, Tree};

use super::index::{Index, Search};
use super::memo::Key;
use super::{Operand, Slot, lookup, speculate};
use crate::context::Statics;
use crate::{Context, Result, Sequence};

/// A shorter input is scanned.
const MIN_ROWS: usize = if cfg!(test) { 2 } else { 8 };

/// `key op probe`, where the key reads `item` and the probe does not.
pub struct Join {
    pub item: Slot,
    pub key: Operand,
    pub op: CompareOp,
    pub is_general: bool,
    pub probe: Operand,
    /// Whether a row that matches passes the test. If not, the join only narrows the loop.
    pub is_exact: bool,
    pub decided: Slot,
    /// On what the key reads besides `item`.
    pub memo: Key,
    pub statics: Arc<Statics>,
}

/// The indexes of the items to visit, ascending.
pub enum Rows {
    All(usize),
    Some(Vec<u32>),
}

impl Rows {
    #[inline]
    pub fn of(join: Option<&Join>, cx: &mut Context, input: &Sequence) -> Result<Rows> {
        join.map_or(Ok(Rows::All(input.len())), |join| join.rows(cx, input))
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Rows::All(len) => *len,
            Rows::Some(rows) => rows.len(),
        }
    }

    #[inline]
    pub fn get(&self, at: usize) -> usize {
        match self {
            Rows::All(_) => at,
            Rows::Some(rows) => rows[at] as usize,
        }
    }

    /// Says that the first few rows, which lie anywhere, will soon be read.
    #[inline]
    pub fn expect(&self, items: &Sequence) {
        if let (Rows::Some(rows), Some((tree, ids))) = (self, items.as_nodes()) {
            rows.iter().take(8).for_each(|&row| tree.expect_node(ids[row as usize]));
        }
    }

    #[inline]
    pub fn recycle(self, cx: &mut Context) {
        if let Rows::Some(rows) = self {
            cx.recycle(rows);
        }
    }
}

impl Join {
    /// Finds the rows, and sets the flag if they all match.
    fn rows(&self, cx: &mut Context, input: &Sequence) -> Result<Rows> {
        let mut rows = cx.id_buffer();
        let is_decided =
            self.search(cx, input, &mut |found| rows.extend_from_slice(found))?.is_some();
        cx.bind(self.decided, (is_decided && self.is_exact).into());
        if !is_decided {
            cx.recycle(rows);
            return Ok(Rows::All(input.len()));
        }
        order_rows(&mut rows, input.len());
        Ok(Rows::Some(rows))
    }

    /// The number of rows that match, if that is known without listing them.
    pub fn count(&self, cx: &mut Context, input: &Sequence) -> Result<Option<usize>> {
        if !self.is_exact {
            return Ok(None);
        }
        let mut count = 0;
        let are_distinct = self.search(cx, input, &mut |found| count += found.len())?;
        Ok((are_distinct == Some(true)).then_some(count))
    }

    /// Gives whether no row was found twice, or `None` to decline.
    fn search(
        &self,
        cx: &mut Context,
        input: &Sequence,
        found: &mut dyn FnMut(&[u32]),
    ) -> Result<Option<bool>> {
        let Some(index) = index_for(cx, &self.memo, input, |cx| self.build(cx, input))? else {
            return self.search_document(cx, input, found);
        };
        let Some(prepared) = speculate(self.probe.prepare(cx))? else { return Ok(None) };
        let search = Search {
            op: self.op,
            is_general: self.is_general,
            comparer: cx.comparer(&self.statics.collation),
        };
        let mut probes = 0;
        let declines = self.probe.source(cx, &prepared).any(|probe| {
            probes += 1;
            Ok((!self.is_general && (probes > 1 || index.has_several))
                || !index.find(search, probe, found))
        });
        Ok(matches!(declines, Ok(false)).then_some(probes <= 1 && !index.has_several))
    }

    /// [`Join::search`] for an input that has no index of its own yet.
    fn search_document(
        &self,
        cx: &mut Context,
        input: &Sequence,
        found: &mut dyn FnMut(&[u32]),
    ) -> Result<Option<bool>> {
        let (Operand::Walk(key), Some((tree, ids))) = (&self.key, input.as_nodes()) else {
            return Ok(None);
        };
        let is_single = key.hops.iter().all(super::hop::Hop::is_single);
        if self.op != CompareOp::Eq
            || self.statics.collation != Collation::Codepoint
            || !(self.is_general || is_single)
            || ids.len() < lookup::MIN_ROWS
        {
            return Ok(None);
        }
        let Some(prepared) = speculate(self.probe.prepare(cx))? else { return Ok(None) };
        let (mut texts, most) = (Vec::new(), if self.is_general { lookup::MAX_TEXTS } else { 1 });
        let declines = self.probe.source(cx, &prepared).any(|probe| {
            let (Atomic::String(text) | Atomic::Untyped(text)) = probe.into_owned() else {
                return Ok(true);
            };
            texts.push(text);
            Ok(texts.len() > most)
        });
        texts.sort_unstable();
        texts.dedup();
        let is_found = matches!(declines, Ok(false))
            && texts.iter().all(|text| lookup::find(tree, ids, &key.hops, text, found));
        Ok(is_found.then_some(is_single))
    }

    fn build(&self, cx: &mut Context, input: &Sequence) -> Result<Index> {
        let mut index = Index::default();
        cx.charge(input.len())?;
        for row in 0..input.len() {
            cx.bind_item(self.item, input, row);
            let prepared = self.key.prepare(cx)?;
            self.key.source(cx, &prepared).any(|key| {
                index.push(key.into_owned(), row as u32);
                Ok(false)
            })?;
        }
        Ok(index)
    }
}

/// The index of `input`, built when the same input comes a second time.
#[inline]
pub fn index_for(
    cx: &mut Context,
    memo: &Key,
    input: &Sequence,
    build: impl FnOnce(&mut Context) -> Result<Index>,
) -> Result<Option<Arc<Index>>> {
    if !(MIN_ROWS..1 << 27).contains(&input.len()) {
        return Ok(None);
    }
    let known = memo
        .find(cx)
        .filter(|cell| cell.value.as_ref().is_some_and(|value| value.is_identical(input)));
    let is_repeated = match known.map(|cell| &cell.index) {
        Some(Some(index)) => return Ok(index.clone()),
        known => known.is_some(),
    };
    let mut cell = memo.fresh(cx);
    cell.value = Some(input.clone());
    if memo.find(cx).is_some() {
        cell.others = std::mem::take(&mut cx.unit.cells[memo.cell].others);
    }
    match input.as_nodes() {
        _ if is_repeated => cell.index = Some(speculate(build(cx))?.map(Arc::new)),
        Some((tree, ids)) => cell.index = cell.others.index_for(tree, ids, || build(cx))?.map(Some),
        None => {}
    }
    let index = cell.index.clone().flatten();
    cx.unit.cells[memo.cell] = cell;
    Ok(index)
}

/// The lists of nodes that a join has met, for one whose input is computed afresh or takes turns.
#[derive(Clone, Default)]
pub struct Inputs(FxHashMap<(u64, NodeId, usize), Met>);

#[derive(Clone)]
enum Met {
    Once,
    /// With its ids.
    Indexed(Arc<[NodeId]>, Arc<Index>),
    Failed,
}

impl Inputs {
    /// Past so many lists, all are forgotten.
    const MAX_LEN: usize = 1024;

    fn index_for(
        &mut self,
        tree: &Tree,
        ids: &[NodeId],
        build: impl FnOnce() -> Result<Index>,
    ) -> Result<Option<Arc<Index>>> {
        if self.0.len() >= Inputs::MAX_LEN {
            self.0.clear();
        }
        let key = (tree.serial(), ids[0], ids.len());
        let (met, index) = match self.0.get(&key) {
            None => (Met::Once, None),
            Some(Met::Once) => match speculate(build())?.map(Arc::new) {
                Some(index) => (Met::Indexed(ids.into(), index.clone()), Some(index)),
                None => (Met::Failed, None),
            },
            Some(Met::Indexed(known, index)) if **known == *ids => return Ok(Some(index.clone())),
            Some(_) => return Ok(None),
        };
        self.0.insert(key, met);
        Ok(index)
    }
}

/// Sorts rows and removes duplicates; through a bitmap where they are dense.
fn order_rows(rows: &mut Vec<u32>, len: usize) {
    if rows.len() < 64 || rows.len() < len / 256 {
        return super::navigate::sort_ids(rows);
    }
    let mut words = vec![0u64; len.div_ceil(64)];
    rows.drain(..).for_each(|row| words[row as usize / 64] |= 1 << (row % 64));
    for (at, mut word) in words.into_iter().enumerate() {
        while word != 0 {
            rows.push(at as u32 * 64 + word.trailing_zeros());
            word &= word - 1;
        }
    }
}
