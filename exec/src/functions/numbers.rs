//! Rounding, trigonometry and random numbers.

use std::hash::Hasher;
use std::sync::Arc;

use xqc_core::builtins::{MathFn, NumberFn};
use xqc_core::{FunctionType, ItemType, Occurrence, SequenceType};
use xqc_xdm::atomic::Rounding;
use xqc_xdm::{Atomic, AtomicType};

use crate::{Args, Context, Function, Map, Result, Sequence};

pub(super) fn call(function: NumberFn, args: Args) -> Result<Sequence> {
    let rounding = match function {
        NumberFn::Number => return Ok(args.atomic(0).map_or(f64::NAN, Atomic::to_number).into()),
        NumberFn::Abs => return Ok(args.atomic(0).map(Atomic::abs).transpose()?.into()),
        NumberFn::Ceiling => Rounding::Ceiling,
        NumberFn::Floor => Rounding::Floor,
        NumberFn::Round => Rounding::HalfCeiling,
        NumberFn::RoundHalfToEven => Rounding::HalfEven,
    };
    let places = args.integer(1).unwrap_or(0);
    Ok(args.atomic(0).map(|value| value.round(places, rounding)).transpose()?.into())
}

pub(super) fn math(function: MathFn, args: Args) -> Sequence {
    let (x, y) = (args.double(0), args.double(1).unwrap_or_default());
    Sequence::from(match function {
        MathFn::MathPi => Some(std::f64::consts::PI),
        MathFn::MathExp => x.map(f64::exp),
        MathFn::MathExp10 => x.map(|x| 10f64.powf(x)),
        MathFn::MathLog => x.map(f64::ln),
        MathFn::MathLog10 => x.map(f64::log10),
        MathFn::MathPow => x.map(|x| x.powf(y)),
        MathFn::MathSqrt => x.map(f64::sqrt),
        MathFn::MathSin => x.map(f64::sin),
        MathFn::MathCos => x.map(f64::cos),
        MathFn::MathTan => x.map(f64::tan),
        MathFn::MathAsin => x.map(f64::asin),
        MathFn::MathAcos => x.map(f64::acos),
        MathFn::MathAtan => x.map(f64::atan),
        MathFn::MathAtan2 => x.map(|x| x.atan2(y)),
    })
}

pub(super) fn random_number_generator(cx: &Context, args: Args) -> Sequence {
    let clock = Atomic::DateTime(cx.now(), AtomicType::DateTime);
    let mut hasher = std::hash::DefaultHasher::new();
    hasher.write(args.atomic(0).unwrap_or(&clock).to_str().as_bytes());
    generator(hasher.finish())
}

/// One step of SplitMix64.
pub(super) fn next_random(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let bits = (*state ^ (*state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}

fn generator(mut state: u64) -> Sequence {
    let bits = next_random(&mut state);
    let items = |occurrence| SequenceType::new(ItemType::Item, occurrence);
    let key = Arc::new(ItemType::Atomic(AtomicType::String));
    let result =
        SequenceType::new(ItemType::Map(key, Arc::new(items(Occurrence::One))), Occurrence::One);
    let next_type = FunctionType { parameters: Vec::new(), result };
    let next = Function::native(None, Arc::new(next_type), move |_, _| Ok(generator(state)));
    let any = items(Occurrence::ZeroOrMore);
    let permute_type = FunctionType { parameters: vec![any.clone()], result: any };
    let permute = Function::native(None, Arc::new(permute_type), move |cx, arguments| {
        cx.charge(arguments[0].len())?;
        let (mut items, mut state) = (std::mem::take(&mut arguments[0]).into_vec(), bits);
        for last in (1..items.len()).rev() {
            items.swap(last, (next_random(&mut state) % (last as u64 + 1)) as usize);
        }
        Ok(items.into())
    });
    let number = (bits >> 11) as f64 / (1u64 << 53) as f64;
    let entries = [("number", number.into()), ("next", next.into()), ("permute", permute.into())];
    entries.into_iter().map(|(key, value)| (key.into(), value)).collect::<Map>().into()
}
