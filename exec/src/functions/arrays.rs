//! Functions on arrays.

use xqc_core::builtins::ArrayFn;

use crate::error::bail;
use crate::{Args, Array, Context, Item, Result, Sequence, SequenceBuilder, stack};

pub(super) fn call(function: ArrayFn, cx: &mut Context, mut args: Args) -> Result<Sequence> {
    match function {
        ArrayFn::ArrayJoin => return join(cx, args.take(0)),
        ArrayFn::ArrayFlatten => {
            let mut items = SequenceBuilder::new();
            return flatten(cx, args.get(0), &mut items).map(|()| items.finish());
        }
        _ => {}
    }
    let mut array = args.take_array(0);
    let position = args.integer(1).unwrap_or(1);
    let collected = |members: Result<Array>| members.map(Sequence::from);
    match function {
        ArrayFn::ArraySize => Ok(array.len().into()),
        ArrayFn::ArrayGet | ArrayFn::ArrayHead => array.member(position).cloned(),
        ArrayFn::ArraySubarray => {
            let start = gap(&array, position)?;
            let end = match args.integer(2) {
                Some(..0) => bail!(FOAY0002, "a subarray cannot have a negative length"),
                Some(length) => gap(&array, position.saturating_add(length))?,
                None => array.len(),
            };
            Ok(array.slice(start..end).into())
        }
        ArrayFn::ArrayTail => Ok(array.slice(array.index_of(1)? + 1..array.len()).into()),
        ArrayFn::ArrayReverse => {
            collected(cx.charge(array.len()).map(|()| array.iter().cloned().rev().collect()))
        }
        ArrayFn::ArrayForEach => {
            collected(array.iter().cloned().map(|member| cx.call(args.one(1), [member])).collect())
        }
        ArrayFn::ArrayFilter => {
            let mut kept = Vec::new();
            for member in array.iter().cloned() {
                if cx.call(args.one(1), [member.clone()])?.effective_boolean()? {
                    kept.push(member);
                }
            }
            Ok(Array::from(kept).into())
        }
        ArrayFn::ArrayFoldLeft => array
            .iter()
            .cloned()
            .try_fold(args.take(1), |total, member| cx.call(args.one(2), [total, member])),
        ArrayFn::ArrayFoldRight => array
            .iter()
            .cloned()
            .rev()
            .try_fold(args.take(1), |total, member| cx.call(args.one(2), [member, total])),
        ArrayFn::ArrayForEachPair => {
            let others = args.take_array(1);
            let pairs = array.iter().cloned().zip(others.iter().cloned());
            collected(pairs.map(|(a, b)| cx.call(args.one(2), [a, b])).collect())
        }
        ArrayFn::ArraySort => {
            collected(super::sort::sort(cx, &args, array.iter().cloned()).map(Iterator::collect))
        }
        ArrayFn::ArrayPut => {
            array.set(array.index_of(position)?, args.take(2));
            Ok(array.into())
        }
        ArrayFn::ArrayAppend => {
            array.push(args.take(1));
            Ok(array.into())
        }
        ArrayFn::ArrayInsertBefore => {
            array.insert(gap(&array, position)?, args.take(2));
            Ok(array.into())
        }
        ArrayFn::ArrayRemove => {
            let positions = args.get(1).atomics().filter_map(|value| value.as_i64_saturating());
            let mut indexes = positions.map(|p| array.index_of(p)).collect::<Result<Vec<_>>>()?;
            indexes.sort_unstable();
            indexes.dedup();
            indexes.into_iter().rev().for_each(|index| array.remove(index));
            Ok(array.into())
        }
        ArrayFn::ArrayJoin | ArrayFn::ArrayFlatten => unreachable!("answered above"),
    }
}

/// The index for a position that may be one past the end.
fn gap(array: &Array, position: i64) -> Result<usize> {
    if position == array.len() as i64 + 1 { Ok(array.len()) } else { array.index_of(position) }
}

fn join(cx: &mut Context, arrays: Sequence) -> Result<Sequence> {
    let mut arrays = arrays.into_vec().into_iter();
    let Some(Item::Array(mut joined)) = arrays.next() else { return Ok(Array::default().into()) };
    for array in arrays.as_slice().iter().filter_map(Item::as_array) {
        cx.charge(array.len())?;
        array.iter().for_each(|member| joined.push(member.clone()));
    }
    Ok(joined.into())
}

fn flatten(cx: &mut Context, input: &Sequence, out: &mut SequenceBuilder) -> Result<()> {
    cx.charge(input.len())?;
    for item in input {
        match item {
            Item::Array(array) => {
                stack::grow(|| array.iter().try_for_each(|m| flatten(cx, m, out)))?
            }
            _ => out.push(item),
        }
    }
    Ok(())
}
