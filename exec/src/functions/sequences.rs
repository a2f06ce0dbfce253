//! Functions on sequences and truth values.

use std::ops::Range;

use rustc_hash::FxHashSet;
use xqc_core::builtins::{BooleanFn, SequenceFn};

use crate::error::bail;
use crate::{Args, Context, Result, Sequence, SequenceBuilder};

pub(super) fn boolean(function: BooleanFn, args: Args) -> Result<Sequence> {
    Ok(Sequence::from(match function {
        BooleanFn::True => true,
        BooleanFn::False => false,
        BooleanFn::Boolean => args.get(0).effective_boolean()?,
        BooleanFn::Not => !args.get(0).effective_boolean()?,
    }))
}

pub(super) fn call(function: SequenceFn, cx: &mut Context, mut args: Args) -> Result<Sequence> {
    let input = args.take(0);
    let len = input.len();
    Ok(match function {
        SequenceFn::Empty => (len == 0).into(),
        SequenceFn::Exists => (len > 0).into(),
        SequenceFn::Head => input.first().into(),
        SequenceFn::Tail => input.slice(len.min(1)..len),
        SequenceFn::InsertBefore => {
            let index = (args.integer(1).unwrap_or(1).max(1) as usize - 1).min(len);
            splice(cx, &input, index..index, args.take(2))?
        }
        SequenceFn::Remove => match args.integer(1).and_then(|position| position.try_into().ok()) {
            Some(position @ 1..) if position <= len => {
                splice(cx, &input, position - 1..position, Sequence::empty())?
            }
            _ => input,
        },
        SequenceFn::Reverse => {
            cx.charge(len)?;
            input.into_iter().rev().collect()
        }
        SequenceFn::Subsequence => input.slice(window(&args, len)),
        SequenceFn::DistinctValues => {
            let collation = args.collation(cx, 1)?;
            if input.as_integers().is_some() {
                return Ok(input);
            }
            cx.charge(len)?;
            let (comparer, mut seen) = (cx.comparer(&collation), FxHashSet::default());
            input.atomics().filter(|value| seen.insert(comparer.group_key(value))).collect()
        }
        SequenceFn::IndexOf => {
            let (collation, wanted) = (args.collation(cx, 2)?, args.one_atomic(1));
            let (comparer, mut positions) = (cx.comparer(&collation), SequenceBuilder::new());
            for (index, value) in input.atomics().enumerate() {
                cx.tick()?;
                if comparer.equal(&value, wanted) && !wanted.is_nan() {
                    positions.push(index + 1);
                }
            }
            positions.finish()
        }
        SequenceFn::DeepEqual => {
            let collation = args.collation(cx, 2)?;
            super::deep_equal(&input, args.get(1), cx.comparer(&collation))?.into()
        }
        SequenceFn::ZeroOrOne if len > 1 => bail!(FORG0003, "`zero-or-one` was given {len} items"),
        SequenceFn::OneOrMore if len == 0 => bail!(FORG0004, "`one-or-more` was given no items"),
        SequenceFn::ExactlyOne if len != 1 => {
            bail!(FORG0005, "`exactly-one` was given {len} items")
        }
        SequenceFn::ZeroOrOne
        | SequenceFn::OneOrMore
        | SequenceFn::ExactlyOne
        | SequenceFn::Unordered => input,
    })
}

/// The indexes below `len` that the start and length of `substring` or `subsequence` select.
pub(super) fn window(args: &Args, len: usize) -> Range<usize> {
    let round = |x: f64| if x - x.floor() >= 0.5 { x.ceil() } else { x.floor() };
    let start = round(args.double(1).unwrap_or(1.0));
    let end = args.double(2).map_or(f64::INFINITY, |length| start + round(length));
    let index = |position: f64| ((position - 1.0) as usize).min(len);
    if start < end { index(start)..index(end) } else { 0..0 }
}

fn splice(
    cx: &mut Context,
    input: &Sequence,
    removed: Range<usize>,
    inserted: Sequence,
) -> Result<Sequence> {
    let parts = [input.slice(0..removed.start), inserted, input.slice(removed.end..input.len())];
    if parts.iter().filter(|part| !part.is_empty()).count() > 1 {
        cx.charge(parts.iter().map(Sequence::len).fold(0, usize::saturating_add))?;
    }
    let mut joined = SequenceBuilder::new();
    parts.into_iter().for_each(|part| joined.append(part));
    Ok(joined.finish())
}
