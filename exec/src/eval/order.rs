//! `order by`. Rows are sorted a key at a time, on 64-bit digests that keep the order; the keys
//! themselves are compared only where digests tie.

use std::cmp::Ordering;

use xqc_core::Span;
use xqc_xdm::atomic::comparable;
use xqc_xdm::{Atomic, AtomicType, Collation, CompareOp, Comparer};

use super::flwor::{self, Clause, Next};
use super::{Flow, Operand, Slot};
use crate::error::{At, bail};
use crate::{Context, Result, SequenceBuilder};

pub struct OrderBy {
    pub input: Vec<Clause>,
    pub keys: Vec<Key>,
    /// The variables that are read afterwards.
    pub saved: Vec<Saved>,
}

pub struct Key {
    pub value: Operand,
    pub is_descending: bool,
    pub is_empty_greatest: bool,
    pub collation: Collation,
    pub span: Span,
}

pub struct Saved {
    pub slot: Slot,
    /// It always holds exactly one item, so that its values make one compact sequence.
    pub is_one: bool,
}

/// One key of every row.
struct Column<'a> {
    key: &'a Key,
    comparer: Comparer<'a>,
    values: Vec<Option<Atomic>>,
    digests: Vec<u64>,
    /// Whether equal digests mean equal values.
    is_exact: bool,
}

impl OrderBy {
    pub fn run(&self, cx: &mut Context, next: Next) -> Flow {
        let mut keys: Vec<Vec<Option<Atomic>>> = self.keys.iter().map(|_| Vec::new()).collect();
        let mut saved: Vec<_> =
            self.saved.iter().map(|_| (SequenceBuilder::new(), Vec::new())).collect();
        flwor::run(cx, &self.input, &mut |cx| {
            for (variable, (items, values)) in self.saved.iter().zip(&mut saved) {
                match cx.slot(variable.slot) {
                    value if variable.is_one => items.push_from(value, 0),
                    value => values.push(value.clone()),
                }
            }
            for (key, values) in self.keys.iter().zip(&mut keys) {
                values.push(key.value.atom(cx, "a sort key").at(key.span)?);
            }
            Ok(())
        })?;
        let mut rows: Vec<(u64, u32)> = (0..keys[0].len() as u32).map(|row| (0, row)).collect();
        cx.charge(rows.len())?;
        let columns = self.keys.iter().zip(keys).map(|(key, values)| {
            Column::new(key, cx.comparer(&key.collation), values).at(key.span)
        });
        sort(&mut rows, &columns.collect::<Result<Vec<_>>>()?);
        let mut saved: Vec<_> =
            saved.into_iter().map(|(items, values)| (items.finish(), values)).collect();
        for (at, &(_, row)) in rows.iter().enumerate() {
            for (variable, (items, values)) in self.saved.iter().zip(&mut saved) {
                // Sorted nodes lie anywhere, and each is about to be searched.
                if let (Some((tree, ids)), Some([near, .., far])) =
                    (items.as_nodes(), rows.get(at + 4..=at + 8))
                {
                    let (near, far) = (ids[near.1 as usize], ids[far.1 as usize]);
                    [far, far + 10].into_iter().for_each(|id| tree.expect_node(id));
                    (near..tree.end(near).min(near + 16))
                        .step_by(5)
                        .for_each(|id| tree.expect_text(id));
                }
                match variable.is_one {
                    true => cx.bind_item(variable.slot, items, row as usize),
                    false => cx.bind(variable.slot, std::mem::take(&mut values[row as usize])),
                }
            }
            next(cx)?;
        }
        Ok(())
    }
}

/// Sorts rows that ascend and tie on every earlier column.
fn sort(rows: &mut [(u64, u32)], columns: &[Column]) {
    let ([column, later @ ..], [_, _, ..]) = (columns, &rows) else { return };
    rows.iter_mut().for_each(|row| row.0 = column.digests[row.1 as usize]);
    rows.sort_unstable_by_key(|&(digest, row)| u128::from(digest) << 32 | u128::from(row));
    crate::stack::grow(|| {
        for tied in rows.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
            let first = &column.values[tied[0].1 as usize];
            if column.is_exact || tied.iter().all(|row| column.values[row.1 as usize] == *first) {
                sort(tied, later);
            } else {
                tied.sort_by(|a, b| column.order(a.1, b.1));
                tied.chunk_by_mut(|a, b| column.order(a.1, b.1).is_eq())
                    .for_each(|equal| sort(equal, later));
            }
        }
    });
}

impl<'a> Column<'a> {
    fn new(
        key: &'a Key,
        comparer: Comparer<'a>,
        mut values: Vec<Option<Atomic>>,
    ) -> Result<Column<'a>> {
        let (mut types, first) = (0, values.iter().flatten().next().map(Atomic::atomic_type));
        for ty in values.iter().flatten().map(Atomic::atomic_type) {
            if let Some(first) = first.filter(|_| types & ty.bit() == 0 && values.len() > 1)
                && !comparable(CompareOp::Lt, first, ty)
            {
                bail!(XPTY0004, "there is no order between `{first}` and `{ty}`");
            }
            types |= ty.bit();
        }
        // Numbers are compared in their least common type.
        let floating =
            [AtomicType::Double, AtomicType::Float].into_iter().find(|ty| types & ty.bit() != 0);
        if let Some(ty) = floating.filter(|ty| types != ty.bit()) {
            for value in values.iter_mut().flatten() {
                *value = value.cast(ty)?;
            }
        }
        let is_codepoint = *comparer.collation == Collation::Codepoint;
        let shared = if is_codepoint { shared_prefix(&values) } else { 0 };
        let mut is_exact = true;
        // The two least and the two greatest digests are for the empty sequence and NaN.
        let mut digest = |value: &Option<Atomic>| {
            let special = |rank: u64| if key.is_empty_greatest { !rank } else { rank };
            let (digest, is_whole) = match value {
                None => return special(0),
                Some(value) if value.is_nan() => return special(1),
                Some(value) if let Some(text) = value.as_str() => match is_codepoint {
                    true => digest_bytes(&text.as_bytes()[shared..]),
                    false => digest_bytes(&comparer.collation.key(text)),
                },
                Some(value) if let Some(number) = value.as_f64() => {
                    let bits = (number + 0.0).to_bits();
                    let is_small = matches!(value, Atomic::Integer(_)) && number.abs() < 9e15;
                    (
                        if number < 0.0 { !bits } else { bits | 1 << 63 },
                        floating.is_some() || is_small,
                    )
                }
                Some(Atomic::DateTime(value, _)) => {
                    let instant = value.instant(comparer.timezone);
                    let millis = instant.div_euclid(1_000_000).clamp(-(1 << 62), 1 << 62);
                    (millis as u64 ^ 1 << 63, millis * 1_000_000 == instant)
                }
                Some(Atomic::Boolean(value)) => (2 + u64::from(*value), true),
                Some(_) => (2, false),
            };
            is_exact &= is_whole;
            digest
        };
        let flip = if key.is_descending { u64::MAX } else { 0 };
        let digests = values.iter().map(|value| digest(value) ^ flip).collect();
        Ok(Column { key, comparer, values, digests, is_exact })
    }

    /// The order of two rows with the same digest.
    fn order(&self, a: u32, b: u32) -> Ordering {
        let order = match (&self.values[a as usize], &self.values[b as usize]) {
            (Some(a), Some(b)) => self.comparer.order(a, b).unwrap_or(Ordering::Equal),
            _ => Ordering::Equal,
        };
        if self.key.is_descending { order.reverse() } else { order }
    }
}

/// The first seven bytes, then the length as far as it tells those apart.
fn digest_bytes(bytes: &[u8]) -> (u64, bool) {
    let (mut digest, len) = ([0; 8], bytes.len().min(7));
    digest[..len].copy_from_slice(&bytes[..len]);
    digest[7] = 2 + bytes.len().min(8) as u8;
    (u64::from_be_bytes(digest), bytes.len() <= 7)
}

/// How many bytes all the strings start with.
fn shared_prefix(values: &[Option<Atomic>]) -> usize {
    let texts = values.iter().flatten().map_while(|value| Some(value.as_str()?.as_bytes()));
    let shared = texts.reduce(|shared, text| {
        &shared[..shared.iter().zip(text).take_while(|(a, b)| a == b).count()]
    });
    shared.map_or(0, <[u8]>::len)
}
