//! Counts, sums, averages and extremes.

use std::cmp::Ordering;

use xqc_core::builtins::AggregateFn;
use xqc_xdm::atomic::{arithmetic, comparable, parse_double};
use xqc_xdm::{ArithmeticOp, Atomic, AtomicType, CompareOp, Decimal};

use crate::error::{bail, error};
use crate::{Args, Context, Result, Sequence};

pub(super) fn call(function: AggregateFn, cx: &mut Context, mut args: Args) -> Result<Sequence> {
    let values = args.get(0);
    Ok(match function {
        AggregateFn::Count => values.len().into(),
        AggregateFn::Sum => match sum(cx, values)? {
            Some(total) => total.into(),
            None if args.len() > 1 => args.take(1),
            None => 0i64.into(),
        },
        AggregateFn::Avg => {
            let (count, timezone) = (values.len().into(), cx.implicit_timezone());
            let divide = |total| arithmetic(ArithmeticOp::Divide, &total, &count, timezone);
            sum(cx, values)?.map(divide).transpose()?.into()
        }
        AggregateFn::Max => extreme(cx, &args, Ordering::Greater)?.into(),
        AggregateFn::Min => extreme(cx, &args, Ordering::Less)?.into(),
    })
}

/// Aggregates take an untyped value as a double.
#[inline]
fn typed(value: Atomic) -> Result<Atomic> {
    Ok(if let Atomic::Untyped(text) = &value { Atomic::Double(parse_double(text)?) } else { value })
}

fn sum(cx: &mut Context, values: &Sequence) -> Result<Option<Atomic>> {
    if let Some((first, len)) = values.as_integers() {
        let (first, len) = (i128::from(first), len as i128);
        return Ok(Some(Atomic::integer(Decimal::new(first * len + len * (len - 1) / 2, 0))));
    }
    cx.charge(values.len())?;
    let family = |value: &Atomic| match value.atomic_type() {
        ty if ty.is_numeric() => Ok(AtomicType::Decimal),
        ty @ (AtomicType::YearMonthDuration | AtomicType::DayTimeDuration) => Ok(ty),
        ty => Err(error!(FORG0006, "values of type `{ty}` cannot be added up")),
    };
    let mut values = values.atomics().map(typed);
    let Some(mut total) = values.next().transpose()? else { return Ok(None) };
    let first = family(&total)?;
    for value in values {
        match (&mut total, value?) {
            (Atomic::Double(total), Atomic::Double(value)) => *total += value,
            (_, value) if family(&value)? != first => {
                let (a, b) = (total.atomic_type(), value.atomic_type());
                bail!(FORG0006, "`{a}` and `{b}` cannot be added up");
            }
            (_, value) => {
                total = arithmetic(ArithmeticOp::Add, &total, &value, cx.implicit_timezone())?
            }
        }
    }
    Ok(Some(total))
}

fn extreme(cx: &mut Context, args: &Args, wanted: Ordering) -> Result<Option<Atomic>> {
    let collation = args.collation(cx, 1)?;
    if let Some((first, len)) = args.get(0).as_integers() {
        return Ok(Some((first + if wanted.is_gt() { len as i64 - 1 } else { 0 }).into()));
    }
    cx.charge(args.get(0).len())?;
    let comparer = cx.comparer(&collation);
    let (mut best, mut types) = (None::<Atomic>, 0);
    for value in args.get(0).atomics() {
        let value = typed(value)?;
        let ty = value.atomic_type();
        let best_type = best.as_ref().map_or(ty, Atomic::atomic_type);
        if types & ty.bit() == 0 && !comparable(CompareOp::Lt, best_type, ty) {
            bail!(FORG0006, "there is no order between `{best_type}` and `{ty}`");
        }
        types |= ty.bit();
        match &best {
            Some(best) if best.is_nan() => {}
            Some(best) if !value.is_nan() && comparer.order(&value, best)? != wanted => {}
            _ => best = Some(value),
        }
    }
    let Some(best) = best else { return Ok(None) };
    let promotions = [AtomicType::Double, AtomicType::Float, AtomicType::String];
    Ok(Some(match promotions.into_iter().find(|ty| types & ty.subtype_bits() != 0) {
        Some(ty) if !best.atomic_type().derives_from(ty) => best.cast(ty)?,
        _ => best,
    }))
}
