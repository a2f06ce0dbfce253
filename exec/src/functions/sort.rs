//! `fn:sort` and `array:sort`.

use std::cmp::Ordering;

use xqc_xdm::{Atomic, AtomicType, Comparer};

use crate::{Args, Context, Error, Item, Result, Sequence};

/// Sorts stably by the collation and key function in the second and third arguments.
pub(super) fn sort<T: Clone + Into<Sequence>>(
    cx: &mut Context,
    args: &Args,
    values: impl Iterator<Item = T>,
) -> Result<impl Iterator<Item = T>> {
    let collation = args.collation(cx, 1)?;
    let mut keyed = Vec::new();
    for value in values {
        cx.charge(2)?;
        let key = match args.item(2) {
            Some(key) => cx.call(key, [value.clone().into()])?,
            None => value.clone().into().atomize()?,
        };
        keyed.push((key, value));
    }
    let (comparer, mut failure) = (cx.comparer(&collation), None);
    keyed.sort_by(|(a, _), (b, _)| match (a.single(), b.single()) {
        (Some(Item::Atomic(a)), Some(Item::Atomic(b))) => order(comparer, a, b, &mut failure),
        _ => {
            let mut orders =
                a.atomics().zip(b.atomics()).map(|(a, b)| order(comparer, &a, &b, &mut failure));
            orders.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
        }
    });
    failure.map_or(Ok(keyed.into_iter().map(|(_, value)| value)), Err)
}

/// Values that have no order are a failure. They go by type, as the sort needs a total order to the end.
#[inline]
fn order(comparer: Comparer, a: &Atomic, b: &Atomic, failure: &mut Option<Error>) -> Ordering {
    comparer.order(a, b).unwrap_or_else(|error| {
        if failure.is_none() && !comparer.equal(a, b) {
            *failure = Some(error.into());
        }
        let family = |value: &Atomic| match value {
            _ if value.is_numeric() => AtomicType::Decimal,
            _ if value.as_str().is_some() => AtomicType::String,
            Atomic::Duration(_, ty) => *ty,
            _ => value.atomic_type().primitive(),
        };
        family(a).cmp(&family(b))
    })
}
