//! The arithmetic operators, on numbers, durations and dates (XQuery, appendix B.2).

use std::fmt;

use super::decimal::division_by_zero;
use super::{Atomic, AtomicType, Decimal, Duration, Rounding, Timezone, duration, parse_double};
use crate::{Result, error};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArithmeticOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

impl ArithmeticOp {
    pub fn symbol(self) -> &'static str {
        match self {
            ArithmeticOp::Add => "+",
            ArithmeticOp::Subtract => "-",
            ArithmeticOp::Multiply => "*",
            ArithmeticOp::Divide => "div",
            ArithmeticOp::IntegerDivide => "idiv",
            ArithmeticOp::Modulo => "mod",
        }
    }

    /// The result on two integers, if it is an integer that fits.
    #[inline]
    pub fn on_i64(self, a: i64, b: i64) -> Option<i64> {
        match self {
            ArithmeticOp::Add => a.checked_add(b),
            ArithmeticOp::Subtract => a.checked_sub(b),
            ArithmeticOp::Multiply => a.checked_mul(b),
            ArithmeticOp::Divide => None,
            ArithmeticOp::IntegerDivide => a.checked_div(b),
            ArithmeticOp::Modulo => a.checked_rem(b),
        }
    }

    /// The result on two doubles; for `idiv`, the quotient before truncation.
    #[inline]
    pub fn on_f64(self, a: f64, b: f64) -> f64 {
        match self {
            ArithmeticOp::Add => a + b,
            ArithmeticOp::Subtract => a - b,
            ArithmeticOp::Multiply => a * b,
            ArithmeticOp::Divide | ArithmeticOp::IntegerDivide => a / b,
            ArithmeticOp::Modulo => a % b,
        }
    }
}

impl fmt::Display for ArithmeticOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.symbol())
    }
}

/// The type of `a op b` for values of exactly these types, or `None` for a type error.
pub fn arithmetic_type(op: ArithmeticOp, a: AtomicType, b: AtomicType) -> Option<AtomicType> {
    use ArithmeticOp::*;
    use AtomicType::*;
    let operand = |ty: AtomicType| match ty {
        UntypedAtomic => Double,
        DateTimeStamp => DateTime,
        _ if ty.derives_from(Integer) => Integer,
        _ => ty,
    };
    let (a, b) = (operand(a), operand(b));
    Some(match (a, op, b) {
        _ if a.is_numeric() && b.is_numeric() => match (a, op, b) {
            (_, IntegerDivide, _) => Integer,
            (Double, _, _) | (_, _, Double) => Double,
            (Float, _, _) | (_, _, Float) => Float,
            (Decimal, _, _) | (_, _, Decimal) | (_, Divide, _) => Decimal,
            _ => Integer,
        },
        (YearMonthDuration | DayTimeDuration, Add | Subtract, _) if a == b => a,
        (YearMonthDuration | DayTimeDuration, Divide, _) if a == b => Decimal,
        (YearMonthDuration | DayTimeDuration, Multiply | Divide, _) if b.is_numeric() => a,
        (_, Multiply, YearMonthDuration | DayTimeDuration) if a.is_numeric() => b,
        (DateTime | Date | Time, Subtract, _) if a == b => DayTimeDuration,
        (DateTime | Date, Add | Subtract, YearMonthDuration | DayTimeDuration)
        | (Time, Add | Subtract, DayTimeDuration) => a,
        (YearMonthDuration | DayTimeDuration, Add, DateTime | Date)
        | (DayTimeDuration, Add, Time) => b,
        _ => return None,
    })
}

/// `a op b`. An untyped operand is cast to `xs:double`.
#[inline]
pub fn arithmetic(op: ArithmeticOp, a: &Atomic, b: &Atomic, implicit: Timezone) -> Result<Atomic> {
    match (a, b) {
        (Atomic::Integer(a), Atomic::Integer(b)) => {
            if let Some(result) = op.on_i64(*a, *b) {
                return Ok(Atomic::Integer(result));
            }
        }
        (Atomic::Double(a), Atomic::Double(b)) if op != ArithmeticOp::IntegerDivide => {
            return Ok(Atomic::Double(op.on_f64(*a, *b)));
        }
        _ => {}
    }
    any_arithmetic(op, a, b, implicit)
}

/// The value of an operand that is a number or untyped.
#[inline]
fn double(operand: &Atomic) -> Result<f64> {
    match operand {
        Atomic::Untyped(text) => parse_double(text),
        _ => Ok(operand.to_number()),
    }
}

fn any_arithmetic(op: ArithmeticOp, a: &Atomic, b: &Atomic, implicit: Timezone) -> Result<Atomic> {
    let (a_type, b_type) = (a.atomic_type(), b.atomic_type());
    let Some(ty) = arithmetic_type(op, a_type, b_type) else {
        return Err(error!(XPTY0004, "`{op}` is not defined on `{a_type}` and `{b_type}`"));
    };
    let sign = if op == ArithmeticOp::Subtract { -1 } else { 1 };
    match (a, b) {
        (Atomic::DateTime(a, _), Atomic::DateTime(b, _)) => {
            Ok(Atomic::Duration(Duration::new(0, a.instant(implicit) - b.instant(implicit))?, ty))
        }
        (Atomic::DateTime(start, _), Atomic::Duration(span, _))
        | (Atomic::Duration(span, _), Atomic::DateTime(start, _)) => {
            let mut nanoseconds = sign * span.total_nanoseconds();
            if ty == AtomicType::Time {
                nanoseconds %= 86_400 * duration::NANOS_PER_SECOND;
            }
            Ok(Atomic::DateTime(
                start.add(sign * span.total_months(), nanoseconds)?.restrict(ty),
                ty,
            ))
        }
        (Atomic::Duration(a, _), Atomic::Duration(b, _)) if op == ArithmeticOp::Divide => {
            Ok(Atomic::Decimal(length(*a).divide(&length(*b))?))
        }
        (Atomic::Duration(a, _), Atomic::Duration(b, _)) => {
            let months = a.total_months() + sign * b.total_months();
            let nanoseconds = a.total_nanoseconds() + sign * b.total_nanoseconds();
            Ok(Atomic::Duration(Duration::new(months, nanoseconds)?, ty))
        }
        (Atomic::Duration(span, _), factor) | (factor, Atomic::Duration(span, _)) => {
            Ok(Atomic::Duration(scale_duration(op, *span, ty, double(factor)?)?, ty))
        }
        _ if ty == AtomicType::Double => Ok(Atomic::Double(op.on_f64(double(a)?, double(b)?))),
        _ => match (a.as_decimal(), b.as_decimal()) {
            (Some(a), Some(b)) => {
                let result = on_decimals(op, &a, &b)?;
                Ok(if ty == AtomicType::Integer { Atomic::integer(result) } else { result.into() })
            }
            _ => on_floats(op, a, b),
        },
    }
}

fn on_decimals(op: ArithmeticOp, a: &Decimal, b: &Decimal) -> Result<Decimal> {
    match op {
        ArithmeticOp::Add => Ok(a.add(b)),
        ArithmeticOp::Subtract => Ok(a.subtract(b)),
        ArithmeticOp::Multiply => a.multiply(b),
        ArithmeticOp::Divide => a.divide(b),
        ArithmeticOp::IntegerDivide => a.integer_divide(b),
        ArithmeticOp::Modulo => a.remainder(b),
    }
}

/// Any operator in single precision, or `idiv` in either precision.
fn on_floats(op: ArithmeticOp, a: &Atomic, b: &Atomic) -> Result<Atomic> {
    let is_single =
        [a, b].iter().all(|side| !matches!(side, Atomic::Double(_) | Atomic::Untyped(_)));
    let value = |side: &Atomic| match side.as_f32() {
        Some(single) if is_single => Ok(f64::from(single)),
        _ => double(side),
    };
    let divisor = value(b)?;
    // A double holds enough digits for this second rounding to give the correctly rounded float.
    let result = op.on_f64(value(a)?, divisor);
    let result = if is_single { f64::from(result as f32) } else { result };
    if op != ArithmeticOp::IntegerDivide {
        return Ok(Atomic::Float(result as f32));
    }
    if divisor == 0.0 {
        return Err(division_by_zero());
    }
    Decimal::from_f64(result.trunc())
        .map(Atomic::integer)
        .ok_or_else(|| error!(FOAR0002, "{a} idiv {b} is not an integer"))
}

/// The months or the nanoseconds of a duration that has only one of them.
fn length(span: Duration) -> Decimal {
    Decimal::new(span.total_months() + span.total_nanoseconds(), 0)
}

fn scale_duration(
    op: ArithmeticOp,
    span: Duration,
    ty: AtomicType,
    factor: f64,
) -> Result<Duration> {
    if factor.is_nan() {
        return Err(error!(FOCA0005, "a duration cannot be scaled by NaN"));
    }
    let scaled = match (op, Decimal::shortest(factor)) {
        (ArithmeticOp::Multiply, Some(factor)) => {
            length(span).multiply(&factor)?.round(0, Rounding::HalfCeiling)
        }
        (ArithmeticOp::Divide, None) => Decimal::ZERO,
        (ArithmeticOp::Divide, Some(divisor)) if !divisor.is_zero() => {
            length(span).divide_to(&divisor, 0, Rounding::HalfCeiling)
        }
        _ => return Err(duration::overflow()),
    };
    let scaled = scaled.to_i128().ok_or_else(duration::overflow)?;
    if ty == AtomicType::YearMonthDuration {
        Duration::new(scaled, 0)
    } else {
        Duration::new(0, scaled)
    }
}
