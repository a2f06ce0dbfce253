//! The keys of a join's input, hashed or sorted on demand.
//!
//! A search either gives exactly the rows for which the comparison holds, or declines. It declines
//! whenever a comparison could fail, so the plain loop that follows raises the error.

use std::cmp::Ordering;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xqc_xdm::atomic::{comparable, parse_double};
use xqc_xdm::{Atomic, AtomicType, Collation, CompareOp, Comparer, Str};

use super::operand::Atom;

const UNTYPED: u64 = AtomicType::UntypedAtomic.bit();
const STRING: u64 = AtomicType::String.subtype_bits();
const URI: u64 = AtomicType::AnyUri.bit();
/// The numbers whose comparison is exact, or is that of doubles.
const NUMBER: u64 = AtomicType::Decimal.subtype_bits() | AtomicType::Double.bit();

#[derive(Default)]
pub struct Index {
    /// With their rows, which ascend.
    keys: Vec<(Atomic, u32)>,
    /// The bits of the keys' types.
    types: u64,
    /// Whether some row has several keys.
    pub has_several: bool,
    texts: OnceLock<FxHashMap<Str, SmallVec<[u32; 4]>>>,
    numbers: OnceLock<Option<(Vec<f64>, Sorted)>>,
    /// The keys of any other ordered type, sorted, and their rows.
    ordered: OnceLock<(Vec<Atomic>, Vec<u32>)>,
}

/// The keys in ascending order: where each is in [`Index::keys`], and its row.
struct Sorted {
    keys: Vec<u32>,
    rows: Vec<u32>,
}

/// `key op probe`
#[derive(Clone, Copy)]
pub struct Search<'a> {
    /// Never `Ne`.
    pub op: CompareOp,
    pub is_general: bool,
    pub comparer: Comparer<'a>,
}

impl Index {
    pub fn push(&mut self, key: Atomic, row: u32) {
        self.types |= key.atomic_type().bit();
        self.has_several |= self.keys.last().is_some_and(|last| last.1 == row);
        self.keys.push((key, row));
    }

    /// Gives `found` the rows that match, in no order. Returns `false` to decline.
    pub fn find(&self, search: Search, probe: Atom, found: &mut dyn FnMut(&[u32])) -> bool {
        let (ty, only) = (probe.atomic_type(), |types: u64| self.types & !types == 0);
        let (all, casts) = (self.types | ty.bit(), if search.is_general { UNTYPED } else { 0 });
        if self.keys.is_empty() {
            true
        } else if all & !(STRING | UNTYPED | URI) == 0 && (all & URI == 0 || all & casts == 0) {
            if search.op != CompareOp::Eq || *search.comparer.collation != Collation::Codepoint {
                return self.find_ordered(search, &probe.to_atomic(), found);
            }
            let texts = self.texts.get_or_init(|| self.hash_texts());
            probe.as_str().and_then(|text| texts.get(text)).inspect(|rows| found(rows));
            true
        } else if ty.bit() & NUMBER != 0 && only(NUMBER | casts) {
            self.find_number(search, &probe.to_atomic(), found)
        } else if ty.bit() & casts != 0 && only(NUMBER) {
            let number = probe.as_str().and_then(|text| parse_double(text).ok());
            number.is_some_and(|number| self.find_number(search, &Atomic::Double(number), found))
        } else if self.types.is_power_of_two() && !ty.is_numeric() {
            let (probe, key_type) = (probe.to_atomic(), self.keys[0].0.atomic_type());
            match ty.bit() & casts {
                _ if key_type.is_numeric() || !comparable(CompareOp::Lt, key_type, key_type) => {
                    false
                }
                0 => (ty == key_type) && self.find_ordered(search, &probe, found),
                _ => probe
                    .cast(key_type.comparison_cast())
                    .is_ok_and(|probe| self.find_ordered(search, &probe, found)),
            }
        } else {
            false
        }
    }

    fn hash_texts(&self) -> FxHashMap<Str, SmallVec<[u32; 4]>> {
        let mut texts = FxHashMap::<_, SmallVec<_>>::with_capacity_and_hasher(
            self.keys.len().min(1 << 16),
            Default::default(),
        );
        for (key, row) in &self.keys {
            texts.entry(key.to_text()).or_default().push(*row);
        }
        texts
    }

    fn find_number(&self, search: Search, probe: &Atomic, found: &mut dyn FnMut(&[u32])) -> bool {
        let Some((values, sorted)) = self.numbers.get_or_init(|| self.sort_numbers()) else {
            return false;
        };
        let number = probe.to_number();
        if number.is_nan() {
            return true;
        }
        let start = values.partition_point(|&value| value < number);
        let end = start + values[start..].partition_point(|&value| value <= number);
        let is_exact = matches!(probe, Atomic::Double(_))
            || self.types & AtomicType::Decimal.subtype_bits() == 0;
        visit_around(search.op, &sorted.rows, start..end, is_exact, found);
        if !is_exact {
            // Rounding keeps the order, so only keys that round as the probe does are in doubt.
            for at in start..end {
                let key = &self.keys[sorted.keys[at] as usize].0;
                if search.comparer.general(search.op, key, probe, &|_| None) == Ok(true) {
                    found(&sorted.rows[at..=at]);
                }
            }
        }
        true
    }

    fn sort_numbers(&self) -> Option<(Vec<f64>, Sorted)> {
        let mut numbers = Vec::with_capacity(self.keys.len());
        for (at, (key, _)) in self.keys.iter().enumerate() {
            let number = key.as_f64().or_else(|| parse_double(key.as_str()?).ok())?;
            numbers.extend((!number.is_nan()).then_some((number, at as u32)));
        }
        numbers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (values, keys): (Vec<f64>, Vec<u32>) = numbers.into_iter().unzip();
        let rows = keys.iter().map(|&at| self.keys[at as usize].1).collect();
        Some((values, Sorted { keys, rows }))
    }

    /// The probe must be comparable with every key.
    fn find_ordered(&self, search: Search, probe: &Atomic, found: &mut dyn FnMut(&[u32])) -> bool {
        let order = |a: &Atomic, b: &Atomic| search.comparer.order(a, b).unwrap_or(Ordering::Equal);
        let sort = || {
            let mut keys = self.keys.clone();
            keys.sort_by(|a, b| order(&a.0, &b.0));
            keys.into_iter().unzip()
        };
        let (keys, rows) = self.ordered.get_or_init(sort);
        let start = keys.partition_point(|key| order(key, probe).is_lt());
        let end = start + keys[start..].partition_point(|key| order(key, probe).is_le());
        visit_around(search.op, rows, start..end, true, found);
        true
    }
}

/// Visits the rows before, among and after the `equal` ones, as `op` asks.
fn visit_around(
    op: CompareOp,
    rows: &[u32],
    equal: std::ops::Range<usize>,
    with_equal: bool,
    found: &mut dyn FnMut(&[u32]),
) {
    if op.holds(Some(Ordering::Less)) {
        found(&rows[..equal.start]);
    }
    if op.holds(Some(Ordering::Greater)) {
        found(&rows[equal.end..]);
    }
    if with_equal && op.holds(Some(Ordering::Equal)) {
        found(&rows[equal]);
    }
}
