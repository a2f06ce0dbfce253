//! Exact decimal numbers: `mantissa / 10^scale`.
//!
//! A fraction never ends in zero and a number that fits the small form takes it, so equality is
//! structural. Arithmetic on small numbers is done in 128 bits and allocates only for a result
//! that does not fit.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::{Error, Result, error};

/// An `xs:decimal`, or an integer of any size.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Decimal(Repr);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64, u32),
    Big(Arc<(BigInt, u32)>),
}

/// Which neighbour a number is rounded to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Floor,
    Ceiling,
    Truncate,
    /// The nearer one; a tie goes toward positive infinity.
    HalfCeiling,
    HalfEven,
}

/// Keeps an aligned small mantissa within 128 bits.
const MAX_SMALL_SCALE: u32 = 18;
/// The least number of fractional digits to which a quotient is computed.
const DIVISION_SCALE: u32 = 18;
/// Bounds the time of one operation, which cannot be interrupted.
const MAX_DIGITS: u64 = 1_000_000;

const POWERS_OF_TEN: [i128; 39] = {
    let mut powers = [1; 39];
    let mut index = 1;
    while index < powers.len() {
        powers[index] = powers[index - 1] * 10;
        index += 1;
    }
    powers
};

fn big_power_of_ten(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

/// `numerator / denominator`, rounded to an integer.
fn divide<T: Integer + Signed + Clone>(numerator: T, denominator: T, rounding: Rounding) -> T {
    let (floor, remainder) = numerator.div_mod_floor(&denominator);
    let half = || remainder.abs().cmp(&(denominator.abs() - remainder.abs()));
    let up = !remainder.is_zero()
        && match rounding {
            Rounding::Floor => false,
            Rounding::Ceiling => true,
            Rounding::Truncate => floor.is_negative(),
            Rounding::HalfCeiling => half().is_ge(),
            Rounding::HalfEven => half().is_gt() || (half().is_eq() && floor.is_odd()),
        };
    if up { floor + T::one() } else { floor }
}

pub(super) fn division_by_zero() -> Error {
    error!(FOAR0001, "division by zero")
}

impl Decimal {
    pub const ZERO: Decimal = Decimal(Repr::Small(0, 0));

    /// `mantissa / 10^scale`.
    #[inline]
    pub fn new(mantissa: i128, mut scale: u32) -> Decimal {
        if let Ok(mut small) = i64::try_from(mantissa) {
            while scale > 0 && small % 10 == 0 {
                small /= 10;
                scale -= 1;
            }
            if scale <= MAX_SMALL_SCALE {
                return Decimal(Repr::Small(small, scale));
            }
            return Decimal(Repr::Big(Arc::new((small.into(), scale))));
        }
        Decimal::from_wide(mantissa, scale)
    }

    fn from_wide(mantissa: i128, scale: u32) -> Decimal {
        if scale > 0 && mantissa % 10 == 0 {
            return Decimal::new(mantissa / 10, scale - 1);
        }
        Decimal(Repr::Big(Arc::new((mantissa.into(), scale))))
    }

    fn from_big(mut mantissa: BigInt, mut scale: u32) -> Decimal {
        for (digits, power) in [(18, 10_u64.pow(18)), (1, 10)] {
            while scale >= digits && mantissa.is_even() && (&mantissa % power).is_zero() {
                mantissa /= power;
                scale -= digits;
            }
        }
        match mantissa.to_i64() {
            Some(small) => Decimal::new(small.into(), scale),
            None => Decimal(Repr::Big(Arc::new((mantissa, scale)))),
        }
    }

    /// Reads the lexical form of `xs:decimal`, with no white space around it.
    pub fn parse(text: &str) -> Option<Decimal> {
        let negative = text.starts_with('-');
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (mut mantissa, mut digits, mut point) = (0_u64, 0_u64, None);
        for byte in unsigned.bytes() {
            match byte {
                b'0'..=b'9' => {
                    mantissa = mantissa.wrapping_mul(10).wrapping_add((byte - b'0').into());
                    digits += 1;
                }
                b'.' if point.is_none() => point = Some(digits),
                _ => return None,
            }
        }
        let scale = (digits - point.unwrap_or(digits)) as u32;
        let magnitude = match digits {
            1..=19 => Decimal::new(mantissa.into(), scale),
            20..=MAX_DIGITS => Decimal::from_big(unsigned.replace('.', "").parse().ok()?, scale),
            _ => return None,
        };
        Some(if negative { magnitude.negate() } else { magnitude })
    }

    /// The exact value of a finite double.
    pub fn from_f64(value: f64) -> Option<Decimal> {
        if !value.is_finite() {
            return None;
        }
        if value == (value as i64) as f64 && value.abs() < 9e18 {
            return Some(Decimal::from(value as i64));
        }
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(value);
        let zeros = mantissa.trailing_zeros();
        let exponent = i32::from(exponent) + zeros as i32;
        let mantissa = BigInt::from((mantissa >> zeros) as i64 * i64::from(sign));
        let scale = exponent.unsigned_abs();
        Some(if exponent >= 0 {
            Decimal::from_big(mantissa << exponent, 0)
        } else {
            Decimal::from_big(mantissa * BigInt::from(5).pow(scale), scale)
        })
    }

    /// The decimal with the fewest digits that reads back as this finite double or float.
    pub fn shortest<F: ryu::Float + Into<f64>>(value: F) -> Option<Decimal> {
        value.into().is_finite().then(|| {
            let (mantissa, exponent) = super::number::shortest_digits(value);
            Decimal::from(mantissa).shift(exponent)
        })
    }

    fn big(&self) -> (Cow<'_, BigInt>, u32) {
        match &self.0 {
            Repr::Small(mantissa, scale) => (Cow::Owned((*mantissa).into()), *scale),
            Repr::Big(big) => (Cow::Borrowed(&big.0), big.1),
        }
    }

    /// Both mantissas at their common scale, if both numbers are small.
    #[inline]
    fn align_small(&self, other: &Decimal) -> Option<(i128, i128, u32)> {
        let (&Repr::Small(a, a_scale), &Repr::Small(b, b_scale)) = (&self.0, &other.0) else {
            return None;
        };
        let scale = a_scale.max(b_scale);
        let widen = |mantissa, own| i128::from(mantissa) * POWERS_OF_TEN[(scale - own) as usize];
        Some((widen(a, a_scale), widen(b, b_scale), scale))
    }

    fn align_big(&self, other: &Decimal) -> (BigInt, BigInt, u32) {
        let scale = self.scale().max(other.scale());
        (self.mantissa_at(scale), other.mantissa_at(scale), scale)
    }

    fn mantissa_at(&self, scale: u32) -> BigInt {
        let (mantissa, own) = self.big();
        &*mantissa * big_power_of_ten(scale - own)
    }

    /// The mantissa and the scale, which is at most 18, if the number is small.
    #[inline]
    pub fn as_small(&self) -> Option<(i64, u32)> {
        if let Repr::Small(mantissa, scale) = self.0 { Some((mantissa, scale)) } else { None }
    }

    /// The number of digits after the point.
    #[inline]
    pub fn scale(&self) -> u32 {
        match &self.0 {
            Repr::Small(_, scale) => *scale,
            Repr::Big(big) => big.1,
        }
    }

    /// The number of digits, without the zero before the point of a fraction. Zero has one.
    pub fn total_digits(&self) -> u32 {
        (self.big().0.magnitude().to_string().len() as u32).max(self.scale())
    }

    pub fn is_integer(&self) -> bool {
        self.scale() == 0
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0, _))
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small(mantissa, _) => *mantissa < 0,
            Repr::Big(big) => big.0.is_negative(),
        }
    }

    /// The value, if it is an integer that fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Repr::Small(mantissa, 0) => Some(mantissa),
            _ => None,
        }
    }

    /// The value, if it is an integer that fits.
    pub fn to_i128(&self) -> Option<i128> {
        match &self.0 {
            Repr::Small(mantissa, 0) => Some((*mantissa).into()),
            Repr::Big(big) if big.1 == 0 => big.0.to_i128(),
            _ => None,
        }
    }

    /// The nearest double.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match self.0 {
            Repr::Small(mantissa, 0) => mantissa as f64,
            // Both operands are exact, so the quotient is rounded once.
            Repr::Small(mantissa, scale) if mantissa.unsigned_abs() < 1 << 53 => {
                mantissa as f64 / POWERS_OF_TEN[scale as usize] as i64 as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// The nearest float.
    pub fn to_f32(&self) -> f32 {
        match self.0 {
            Repr::Small(mantissa, 0) => mantissa as f32,
            _ => ecow::eco_format!("{self}").parse().unwrap_or(f32::NAN),
        }
    }

    pub fn negate(&self) -> Decimal {
        match &self.0 {
            Repr::Small(mantissa, scale) => Decimal::new(-i128::from(*mantissa), *scale),
            Repr::Big(big) => Decimal::from_big(-&big.0, big.1),
        }
    }

    pub fn abs(&self) -> Decimal {
        if self.is_negative() { self.negate() } else { self.clone() }
    }

    /// `self * 10^exponent`.
    pub fn shift(&self, exponent: i32) -> Decimal {
        let scale = i64::from(self.scale()) - i64::from(exponent);
        let (zeros, scale) = ((-scale).max(0) as u32, scale.max(0) as u32);
        match self.0 {
            Repr::Small(mantissa, _) if zeros <= MAX_SMALL_SCALE => {
                Decimal::new(i128::from(mantissa) * POWERS_OF_TEN[zeros as usize], scale)
            }
            _ => Decimal::from_big(&*self.big().0 * big_power_of_ten(zeros), scale),
        }
    }

    #[inline]
    pub fn add(&self, other: &Decimal) -> Decimal {
        if let Some((a, b, scale)) = self.align_small(other) {
            return Decimal::new(a + b, scale);
        }
        let (a, b, scale) = self.align_big(other);
        Decimal::from_big(a + b, scale)
    }

    pub fn subtract(&self, other: &Decimal) -> Decimal {
        self.add(&other.negate())
    }

    pub fn multiply(&self, other: &Decimal) -> Result<Decimal> {
        if let (&Repr::Small(a, a_scale), &Repr::Small(b, b_scale)) = (&self.0, &other.0) {
            return Ok(Decimal::new(i128::from(a) * i128::from(b), a_scale + b_scale));
        }
        let ((a, a_scale), (b, b_scale)) = (self.big(), other.big());
        if ((a.bits() + b.bits()) * 3 / 10).max((a_scale + b_scale).into()) > MAX_DIGITS {
            return Err(error!(FOAR0002, "the product has more than {MAX_DIGITS} digits"));
        }
        Ok(Decimal::from_big(&*a * &*b, a_scale + b_scale))
    }

    /// The quotient to at least 18 places, and to more where those would lose a small result.
    pub fn divide(&self, other: &Decimal) -> Result<Decimal> {
        if other.is_zero() {
            return Err(division_by_zero());
        }
        let scale = DIVISION_SCALE + self.scale().saturating_sub(other.scale());
        let extra = match &other.0 {
            Repr::Small(..) => 0,
            Repr::Big(big) => (big.0.bits() * 3 / 10) as u32,
        };
        let quotient = self.divide_to(other, scale, Rounding::HalfEven);
        let is_lost = quotient.abs() < Decimal::new(1, 9) && extra > 0 || quotient.is_zero();
        if !is_lost {
            return Ok(quotient);
        }
        let scale = scale + extra.max(DIVISION_SCALE);
        if u64::from(scale) > MAX_DIGITS {
            return Err(error!(FOAR0002, "the quotient has more than {MAX_DIGITS} digits"));
        }
        Ok(self.divide_to(other, scale, Rounding::HalfEven))
    }

    /// The quotient by a divisor that is not zero, rounded to `scale` places.
    pub(super) fn divide_to(&self, other: &Decimal, scale: u32, rounding: Rounding) -> Decimal {
        if let Some((a, b, _)) = self.align_small(other)
            && let Some(a) =
                POWERS_OF_TEN.get(scale as usize).and_then(|power| a.checked_mul(*power))
        {
            return Decimal::new(divide(a, b, rounding), scale);
        }
        let (a, b, _) = self.align_big(other);
        Decimal::from_big(divide(a * big_power_of_ten(scale), b, rounding), scale)
    }

    /// The quotient, rounded toward zero.
    pub fn integer_divide(&self, other: &Decimal) -> Result<Decimal> {
        if other.is_zero() {
            return Err(division_by_zero());
        }
        Ok(self.divide_to(other, 0, Rounding::Truncate))
    }

    /// The remainder, with the sign of `self`.
    pub fn remainder(&self, other: &Decimal) -> Result<Decimal> {
        if other.is_zero() {
            return Err(division_by_zero());
        }
        if let Some((a, b, scale)) = self.align_small(other) {
            return Ok(Decimal::new(a % b, scale));
        }
        let (a, b, scale) = self.align_big(other);
        Ok(Decimal::from_big(a % b, scale))
    }

    /// A multiple of `10^-places`.
    pub fn round(&self, places: i64, rounding: Rounding) -> Decimal {
        if places >= self.scale().into() {
            return self.clone();
        }
        // Rounding further left than this gives zero just the same.
        let integer_digits = match &self.0 {
            Repr::Small(..) => 19,
            Repr::Big(big) => (big.0.bits() / 3) as i32,
        };
        let places = places.max((-integer_digits - 1).into()) as i32;
        let dropped = (self.scale() as i32 - places) as u32;
        let rounded = match self.0 {
            Repr::Small(mantissa, _) => {
                Decimal::new(divide(mantissa.into(), POWERS_OF_TEN[dropped as usize], rounding), 0)
            }
            Repr::Big(ref big) => {
                Decimal::from_big(divide(big.0.clone(), big_power_of_ten(dropped), rounding), 0)
            }
        };
        rounded.shift(-places)
    }
}

impl From<i64> for Decimal {
    #[inline]
    fn from(value: i64) -> Decimal {
        Decimal(Repr::Small(value, 0))
    }
}

impl Ord for Decimal {
    #[inline]
    fn cmp(&self, other: &Decimal) -> Ordering {
        if let Some((a, b, _)) = self.align_small(other) {
            return a.cmp(&b);
        }
        let (a, b, _) = self.align_big(other);
        a.cmp(&b)
    }
}

impl PartialOrd for Decimal {
    #[inline]
    fn partial_cmp(&self, other: &Decimal) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut buffer = itoa::Buffer::new();
        let digits = match &self.0 {
            Repr::Small(mantissa, _) => Cow::Borrowed(buffer.format(mantissa.unsigned_abs())),
            Repr::Big(big) => Cow::Owned(big.0.magnitude().to_string()),
        };
        if self.is_negative() {
            f.write_str("-")?;
        }
        let scale = self.scale() as usize;
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
        f.write_str(if whole.is_empty() { "0" } else { whole })?;
        if scale > 0 {
            f.write_str(".")?;
            (fraction.len()..scale).try_for_each(|_| f.write_str("0"))?;
            f.write_str(fraction)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// The same number in the big form, which sends every operation down the plain path.
    fn unpacked(value: &Decimal) -> Decimal {
        let (mantissa, scale) = value.big();
        Decimal(Repr::Big(Arc::new((mantissa.into_owned(), scale))))
    }

    fn decimal() -> impl Strategy<Value = Decimal> {
        let mantissa = prop_oneof![-1000_i64..1000, any::<i64>(), Just(i64::MIN), Just(i64::MAX)];
        (mantissa, 0_u32..=18).prop_map(|(mantissa, scale)| Decimal::new(mantissa.into(), scale))
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_small_form_agrees_with_the_big_one(a in decimal(), b in decimal(), places in -25_i64..20) {
            let big = unpacked(&a);
            prop_assert_eq!(a.add(&b), big.add(&b));
            prop_assert_eq!(a.multiply(&b), big.multiply(&b));
            prop_assert_eq!(a.divide(&b), big.divide(&b));
            prop_assert_eq!(a.remainder(&b), big.remainder(&b));
            prop_assert_eq!(a.cmp(&b), big.cmp(&b));
            prop_assert_eq!(a.to_f64(), big.to_f64());
            let rounded = |value: &Decimal| value.round(places, Rounding::HalfEven).to_string();
            prop_assert_eq!(rounded(&a), rounded(&big));
            prop_assert_eq!(Decimal::parse(&a.to_string()), Some(a));
        }

        #[test]
        fn doubles_survive_both_conversions(value in proptest::num::f64::NORMAL) {
            prop_assert_eq!(Decimal::from_f64(value).map(|exact| exact.to_f64()), Some(value));
            prop_assert_eq!(Decimal::shortest(value).map(|short| short.to_f64()), Some(value));
        }
    }
}
