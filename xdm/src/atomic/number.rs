//! Floating-point numbers as text, and the unary operations on numbers of every type.

use std::fmt;

use super::{Atomic, Decimal, Rounding, parse_double};
use crate::{Result, error};

/// `(mantissa, exponent)` with the fewest digits such that `mantissa * 10^exponent` reads back as
/// this finite value.
pub(super) fn shortest_digits<F: ryu::Float>(value: F) -> (i64, i32) {
    let mut buffer = ryu::Buffer::new();
    let text = buffer.format_finite(value);
    let (digits, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let fraction = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let mut exponent = exponent.parse::<i32>().unwrap_or(0) - fraction as i32;
    let mut mantissa = digits
        .bytes()
        .filter(u8::is_ascii_digit)
        .fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
    while mantissa != 0 && mantissa % 10 == 0 {
        mantissa /= 10;
        exponent += 1;
    }
    (if text.starts_with('-') { -mantissa } else { mantissa }, exponent)
}

/// Writes a double or a float as a cast to `xs:string` does.
pub(super) fn write_floating<F: ryu::Float + Into<f64>>(
    f: &mut fmt::Formatter<'_>,
    value: F,
) -> fmt::Result {
    let wide: f64 = value.into();
    if !wide.is_finite() {
        return f.write_str(match wide {
            f64::INFINITY => "INF",
            f64::NEG_INFINITY => "-INF",
            _ => "NaN",
        });
    }
    if wide == 0.0 || (1e-4..1e6).contains(&wide.abs()) {
        let mut buffer = ryu::Buffer::new();
        let text = buffer.format_finite(value);
        return f.write_str(text.strip_suffix(".0").unwrap_or(text));
    }
    let (mantissa, exponent) = shortest_digits(value);
    let mut buffer = itoa::Buffer::new();
    let (first, rest) = buffer.format(mantissa.unsigned_abs()).split_at(1);
    let magnitude = exponent + rest.len() as i32;
    if (-6..6).contains(&magnitude) {
        return write!(f, "{}", Decimal::from(mantissa).shift(exponent));
    }
    let sign = if mantissa < 0 { "-" } else { "" };
    write!(f, "{sign}{first}.{}E{magnitude}", if rest.is_empty() { "0" } else { rest })
}

fn round_f64(value: f64, places: i64, rounding: Rounding) -> f64 {
    let rounded = match (places, rounding) {
        (0, Rounding::Floor) => value.floor(),
        (0, Rounding::Ceiling) => value.ceil(),
        (0, Rounding::Truncate) => value.trunc(),
        (0, Rounding::HalfEven) => value.round_ties_even(),
        (0, Rounding::HalfCeiling) if value - value.floor() >= 0.5 => value.ceil(),
        (0, Rounding::HalfCeiling) => value.floor(),
        _ => round_f64_quickly(value, places, rounding).unwrap_or_else(|| {
            Decimal::from_f64(value).map_or(value, |exact| exact.round(places, rounding).to_f64())
        }),
    };
    rounded.copysign(value)
}

/// Rounds to the nearest in floating point, where the error of scaling cannot decide a tie.
fn round_f64_quickly(value: f64, places: i64, rounding: Rounding) -> Option<f64> {
    if !(1..=15).contains(&places)
        || !matches!(rounding, Rounding::HalfCeiling | Rounding::HalfEven)
    {
        return None;
    }
    let power = 10_i64.pow(places as u32) as f64;
    let scaled = value * power;
    let nearest = scaled.round();
    (scaled.abs() < 1e12 && (scaled - nearest).abs() < 0.499).then_some(nearest / power)
}

impl Atomic {
    /// Applies the operation for this number's type. The result has the base numeric type.
    fn map_number(
        &self,
        exact: impl FnOnce(&Decimal) -> Decimal,
        floating: impl FnOnce(f64) -> f64,
    ) -> Result<Atomic> {
        Ok(match self {
            Atomic::Integer(value) => Atomic::integer(exact(&Decimal::from(*value))),
            Atomic::OtherInteger(value, _) => Atomic::integer(exact(value)),
            Atomic::Decimal(value) => Atomic::Decimal(exact(value)),
            Atomic::Double(value) => Atomic::Double(floating(*value)),
            Atomic::Float(value) => Atomic::Float(floating(f64::from(*value)) as f32),
            Atomic::Untyped(text) => Atomic::Double(floating(parse_double(text)?)),
            _ => return Err(error!(XPTY0004, "expected a number, found `{}`", self.atomic_type())),
        })
    }

    /// Unary minus.
    pub fn negate(&self) -> Result<Atomic> {
        self.map_number(Decimal::negate, |value| -value)
    }

    /// Unary plus: a check that this is a number, and a cast if it is untyped.
    pub fn unary_plus(&self) -> Result<Atomic> {
        self.map_number(Decimal::clone, |value| value)
    }

    pub fn abs(&self) -> Result<Atomic> {
        self.map_number(Decimal::abs, f64::abs)
    }

    /// This number as a multiple of `10^-places`.
    pub fn round(&self, places: i64, rounding: Rounding) -> Result<Atomic> {
        self.map_number(
            |value| value.round(places, rounding),
            |value| round_f64(value, places, rounding),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quick_rounding_agrees_with_exact_rounding() {
        for thousandths in -3000..3000 {
            let value = f64::from(thousandths) / 1000.0 * 7.0;
            for rounding in [Rounding::HalfCeiling, Rounding::HalfEven] {
                for places in 0..3 {
                    let exact = Decimal::from_f64(value).unwrap().round(places, rounding).to_f64();
                    assert_eq!(round_f64(value, places, rounding), exact, "{value} to {places}");
                }
            }
        }
    }
}
