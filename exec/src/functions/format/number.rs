//! `fn:format-number` (Functions and Operators 3.1, sections 4.7.3 to 4.7.5).

use xqc_core::DecimalFormat;
use xqc_xdm::atomic::Rounding;
use xqc_xdm::{Atomic, Decimal};

use super::digits::Digits;
use crate::Result;
use crate::error::error;

pub(super) fn format(value: &Atomic, picture: &str, format: &DecimalFormat) -> Result<String> {
    let invalid = |why: &str| error!(FODF1310, "invalid picture {picture:?}: {why}");
    let mut pictures =
        picture.split(format.pattern_separator).map(|text| Picture::parse(text, format));
    let mut next = || pictures.next().transpose().map_err(invalid);
    let (Some(positive), negative, None) = (next()?, next()?, next()?) else {
        return Err(invalid("it has more than two parts"));
    };
    if value.is_nan() {
        return Ok(format.nan.clone());
    }
    let mut out = String::new();
    let is_negative =
        value.as_decimal().map_or(value.to_number().is_sign_negative(), |d| d.is_negative());
    out.extend((is_negative && negative.is_none()).then_some(format.minus_sign));
    let picture = negative.filter(|_| is_negative).unwrap_or(positive);

    let factor = 10i16.pow(picture.shift as u32);
    let number = match *value {
        Atomic::Double(x) => Decimal::shortest(x * f64::from(factor)),
        Atomic::Float(x) => Decimal::shortest(x * f32::from(factor)),
        _ => value.as_decimal().map(|number| number.shift(picture.shift)),
    };
    out.push_str(picture.prefix);
    match number {
        Some(number) => picture.write(&mut out, number.abs(), format),
        None => out.push_str(&format.infinity),
    }
    Ok(out + picture.suffix)
}

struct Picture<'a> {
    prefix: &'a str,
    suffix: &'a str,
    /// The power of ten of a percent or per-mille sign.
    shift: i32,
    integer: Digits,
    /// Mirrored.
    fraction: Digits,
    exponent: Option<Digits>,
    /// How many digits a mantissa has before the point.
    scaling: usize,
}

impl<'a> Picture<'a> {
    fn parse(text: &'a str, format: &DecimalFormat) -> Result<Picture<'a>, &'static str> {
        let is_digit = |c: char| u32::from(c).wrapping_sub(format.zero_digit.into()) < 10;
        let signs = [format.digit, format.decimal_separator, format.grouping_separator];
        let is_passive = |c: char| !is_digit(c) && !signs.contains(&c);
        let rest = text.trim_start_matches(is_passive);
        let body = rest.trim_end_matches(is_passive);
        let (prefix, suffix) = (&text[..text.len() - rest.len()], &rest[body.len()..]);

        let (mantissa, exponent) = match body.split_once(format.exponent_separator) {
            None => (body, None),
            Some((mantissa, exponent)) if exponent.chars().all(is_digit) => {
                let digits = Digits::plain(exponent.chars().count());
                (mantissa, Some(Digits { zero: format.zero_digit, ..digits }))
            }
            Some(_) => return Err("its exponent must be only digits"),
        };
        let mut scales = text.matches([format.percent, format.per_mille]);
        let shift =
            scales.next().map_or(0, |sign| if sign.starts_with(format.percent) { 2 } else { 3 });
        if scales.next().is_some() || shift > 0 && exponent.is_some() {
            return Err("it can have only one of percent, per-mille and exponent");
        }

        // Reads one side of the point, from the point outward.
        let side = |characters: &mut dyn Iterator<Item = char>| {
            let mut digits = Digits { zero: format.zero_digit, ..Digits::plain(0) };
            for c in characters {
                let last_separator = digits.separators.last().map_or(0, |last| last.0);
                match c {
                    _ if c == format.digit => digits.optional += 1,
                    _ if is_digit(c) && digits.optional == 0 => digits.mandatory += 1,
                    _ if is_digit(c) => {
                        return Err("an optional digit lies between a digit and the point");
                    }
                    _ if c == format.decimal_separator => {
                        return Err("it has two decimal separators");
                    }
                    _ if c != format.grouping_separator => {
                        return Err("it has text among its digits");
                    }
                    _ if digits.len() > last_separator => digits.separators.push((digits.len(), c)),
                    _ => return Err("a grouping separator is next to another, or to the point"),
                }
            }
            Ok(digits)
        };
        let (integer, fraction) =
            mantissa.split_once(format.decimal_separator).unwrap_or((mantissa, ""));
        let (mut integer, mut fraction) =
            (side(&mut integer.chars().rev())?, side(&mut fraction.chars())?);
        if integer.len() + fraction.len() == 0 {
            return Err("it has no digits");
        }
        let scaling = integer.mandatory;
        if integer.mandatory == 0 && fraction.len() == 0 {
            if exponent.is_some() { fraction.widen(1) } else { integer.widen(1) }
        }
        if exponent.is_some() && integer.optional > 0 {
            integer.widen(1);
        }
        if integer.mandatory == 0 {
            fraction.widen(1);
        }
        Ok(Picture { prefix, suffix, shift, integer, fraction, exponent, scaling })
    }

    fn write(&self, out: &mut String, number: Decimal, format: &DecimalFormat) {
        let mut exponent = 0;
        if self.exponent.is_some() && !number.is_zero() {
            let significant = number.shift(number.scale() as i32).total_digits();
            exponent = significant as i32 - number.scale() as i32 - self.scaling as i32;
        }
        let text = number
            .shift(-exponent)
            .round(self.fraction.len() as i64, Rounding::HalfEven)
            .to_string();
        let (integer, fraction) = text.split_once('.').unwrap_or((&text, ""));
        self.integer.write(out, integer);
        if !fraction.is_empty() || self.fraction.mandatory > 0 {
            out.push(format.decimal_separator);
            self.fraction.write_fraction(out, fraction);
        }
        if let Some(digits) = &self.exponent {
            out.push(format.exponent_separator);
            out.extend((exponent < 0).then_some(format.minus_sign));
            digits.write(out, &exponent.abs().to_string());
        }
    }
}
