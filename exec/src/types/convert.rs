//! The function conversion rules (XQuery 3.1, section 3.1.5.2).

use std::sync::Arc;

use xqc_core::{FunctionType, ItemType, SequenceType};
use xqc_xdm::{Atomic, AtomicType};

use super::{item_matches, matches};
use crate::error::{bail, error};
use crate::{Callable, Context, Error, Function, Item, Result, Sequence, SequenceBuilder};

/// Atomizes, casts, promotes and coerces `value` to `ty`. `what` names it in a message.
#[inline]
pub fn convert(value: Sequence, ty: &SequenceType, what: &dyn Fn() -> String) -> Result<Sequence> {
    if is_converted(&value, ty) { Ok(value) } else { convert_items(value, ty, what) }
}

/// A quick test that conversion would change nothing. It may say no when that is so.
#[inline]
pub(crate) fn is_converted(value: &Sequence, ty: &SequenceType) -> bool {
    match (value.single(), &ty.item) {
        (_, ItemType::Function(_)) => false,
        (Some(item), item_type) => ty.occurrence.allows(1) && item_matches(item, item_type),
        (None, ItemType::Item) => ty.occurrence.allows(value.len()),
        (None, _) => value.is_empty() && ty.occurrence.allows_zero(),
    }
}

/// "`what` must be `ty`, but is ...".
#[cold]
pub(crate) fn expected(what: &str, ty: &SequenceType, value: &Sequence) -> Error {
    let stray = (value.len() > 1 && ty.occurrence.allows_many())
        .then(|| value.iter().find(|item| !item_matches(item, &ty.item)));
    match stray.flatten() {
        Some(item) => error!(XPTY0004, "{what} must be `{ty}`, but contains {}", item.describe()),
        None => error!(XPTY0004, "{what} must be `{ty}`, but is {}", value.describe()),
    }
}

fn convert_items(
    value: Sequence,
    ty: &SequenceType,
    what: &dyn Fn() -> String,
) -> Result<Sequence> {
    let value = match &ty.item {
        ItemType::Atomic(_) | ItemType::Numeric | ItemType::Error => {
            let value = value.atomize()?;
            if matches(&value, ty) {
                return Ok(value);
            }
            if !ty.occurrence.allows(value.len()) {
                return Err(expected(&what(), ty, &value));
            }
            match value.into_single() {
                Ok(Item::Atomic(value)) => promote(value, &ty.item)?.into(),
                Ok(item) => item.into(),
                Err(many) => {
                    many.atomics().map(|value| promote(value, &ty.item)).collect::<Result<_>>()?
                }
            }
        }
        ItemType::Function(target) if ty.occurrence.allows(value.len()) => {
            let mut coerced = SequenceBuilder::new();
            for item in &value {
                if item.arity() != Some(target.parameters.len()) {
                    return Err(expected(&what(), ty, &value));
                }
                coerced.push(coerce(item, target));
            }
            return Ok(coerced.finish());
        }
        _ => value,
    };
    if matches(&value, ty) { Ok(value) } else { Err(expected(&what(), ty, &value)) }
}

/// Casts an untyped value, and promotes a number or a URI. Anything else stays as it is.
fn promote(value: Atomic, ty: &ItemType) -> Result<Atomic> {
    use AtomicType::*;
    let target = match (&value, ty) {
        (_, ItemType::Atomic(target)) => *target,
        (Atomic::Untyped(_), ItemType::Numeric) => Double,
        (Atomic::Untyped(_), _) => bail!(FORG0001, "nothing can be cast to `{ty}`"),
        _ => return Ok(value),
    };
    Ok(match (value, target) {
        (value @ Atomic::Untyped(_), AnyAtomic | UntypedAtomic) => value,
        (Atomic::Untyped(text) | Atomic::AnyUri(text), String) => Atomic::String(text),
        (Atomic::Untyped(_), QName | Notation) => {
            bail!(XPTY0117, "an untyped value cannot be converted to `{target}`")
        }
        (value @ Atomic::Untyped(_), _) => value.cast(target)?,
        (value, Double) if value.is_numeric() => value.cast(Double)?,
        (value, Float) if value.atomic_type().derives_from(Decimal) => value.cast(Float)?,
        (value, _) => value,
    })
}

/// Function coercion: a function of type `ty` that calls `function`.
fn coerce(function: Item, ty: &Arc<FunctionType>) -> Function {
    let name = match function {
        Item::Function(function) if function.ty() == ty => return function,
        Item::Function(ref function) => function.name(),
        _ => None,
    };
    Function::new(name, ty.clone(), Coerced { function, ty: ty.clone() })
}

struct Coerced {
    function: Item,
    ty: Arc<FunctionType>,
}

impl Callable for Coerced {
    fn call(&self, cx: &mut Context, arguments: &mut [Sequence]) -> Result<Sequence> {
        let result = cx.call(&self.function, arguments)?;
        convert(result, &self.ty.result, &|| format!("the result of {}", self.function.describe()))
    }
}
