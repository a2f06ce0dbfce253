//! Durations: a count of months and a count of nanoseconds, never of opposite signs.

use std::fmt;

use super::{AtomicType, Decimal};
use crate::{Error, Result, error};

pub(super) const NANOS_PER_SECOND: i128 = 1_000_000_000;

/// A value of `xs:duration` or of one of its two subtypes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Duration {
    seconds: i64,
    nanoseconds: i32,
    months: i32,
}

pub(super) fn overflow() -> Error {
    error!(FODT0002, "the duration is too long")
}

/// The first nine of these fractional digits, in nanoseconds.
pub(super) fn parse_fraction(digits: &str) -> u32 {
    digits.bytes().chain([b'0'; 9]).take(9).fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0'))
}

/// Writes nanoseconds as a point and fractional digits, if there are any.
pub(super) fn write_fraction(f: &mut fmt::Formatter<'_>, mut nanoseconds: u32) -> fmt::Result {
    if nanoseconds == 0 {
        return Ok(());
    }
    let mut width = 9;
    while nanoseconds.is_multiple_of(10) {
        nanoseconds /= 10;
        width -= 1;
    }
    write!(f, ".{nanoseconds:0width$}")
}

/// Takes `digits designator` off the front of `rest`, saturating far above any valid amount.
fn take_field(rest: &mut &str, designator: char) -> Option<i128> {
    let (digits, tail) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    *rest = tail.strip_prefix(designator).filter(|_| !digits.is_empty())?;
    Some(digits.parse::<u64>().unwrap_or(u64::MAX).into())
}

/// Takes the seconds, with any fraction, off the front of `rest`, in nanoseconds.
fn take_seconds(rest: &mut &str) -> Option<i128> {
    if let Some(seconds) = take_field(rest, 'S') {
        return Some(seconds * NANOS_PER_SECOND);
    }
    let mut tail = *rest;
    let seconds = take_field(&mut tail, '.')?;
    let fraction = tail.strip_suffix('S').filter(|_| take_field(&mut tail, 'S').is_some())?;
    *rest = tail;
    Some(seconds * NANOS_PER_SECOND + i128::from(parse_fraction(fraction.split('S').next()?)))
}

impl Duration {
    pub fn new(months: i128, nanoseconds: i128) -> Result<Duration> {
        match (i32::try_from(months), i64::try_from(nanoseconds / NANOS_PER_SECOND)) {
            (Ok(months), Ok(seconds)) => Ok(Duration {
                months,
                seconds,
                nanoseconds: (nanoseconds % NANOS_PER_SECOND) as i32,
            }),
            _ => Err(overflow()),
        }
    }

    pub fn from_seconds(seconds: i64) -> Duration {
        Duration { seconds, ..Duration::default() }
    }

    /// The years and months, in months.
    pub fn total_months(self) -> i128 {
        self.months.into()
    }

    /// The days and the time, in nanoseconds.
    pub fn total_nanoseconds(self) -> i128 {
        i128::from(self.seconds) * NANOS_PER_SECOND + i128::from(self.nanoseconds)
    }

    /// The days and the time, in whole seconds.
    pub fn total_seconds(self) -> i64 {
        self.seconds
    }

    /// The seconds within the last minute, with their fraction.
    pub fn second(self) -> Decimal {
        Decimal::new(self.total_nanoseconds() % (60 * NANOS_PER_SECOND), 9)
    }

    /// The part that the duration type `ty` keeps.
    pub(super) fn restrict(self, ty: AtomicType) -> Duration {
        match ty {
            AtomicType::YearMonthDuration => {
                Duration { months: self.months, ..Duration::default() }
            }
            AtomicType::DayTimeDuration => Duration { months: 0, ..self },
            _ => self,
        }
    }

    /// `None` if `text` is not of the lexical form; an error if the value is out of range.
    pub(super) fn parse(text: &str, ty: AtomicType) -> Option<Result<Duration>> {
        let sign = if text.starts_with('-') { -1 } else { 1 };
        let rest = &mut text.strip_prefix('-').unwrap_or(text).strip_prefix('P')?;
        if text.ends_with(['P', 'T']) {
            return None;
        }
        let (mut months, mut nanoseconds) = (0, 0);
        let field = |rest: &mut &str, designator| take_field(rest, designator).unwrap_or(0);
        if ty != AtomicType::DayTimeDuration {
            months = field(rest, 'Y') * 12 + field(rest, 'M');
        }
        if ty != AtomicType::YearMonthDuration {
            nanoseconds = field(rest, 'D') * 86_400 * NANOS_PER_SECOND;
            if let Some(time) = rest.strip_prefix('T') {
                *rest = time;
                nanoseconds += (field(rest, 'H') * 3600 + field(rest, 'M') * 60) * NANOS_PER_SECOND;
                nanoseconds += take_seconds(rest).unwrap_or(0);
            }
        }
        rest.is_empty().then(|| Duration::new(sign * months, sign * nanoseconds))
    }

    pub(super) fn write(self, f: &mut fmt::Formatter<'_>, ty: AtomicType) -> fmt::Result {
        if self == Duration::default() {
            return f.write_str(if ty == AtomicType::YearMonthDuration { "P0M" } else { "PT0S" });
        }
        f.write_str(if self.months < 0 || self.total_nanoseconds() < 0 { "-P" } else { "P" })?;
        let months = u64::from(self.months.unsigned_abs());
        let (seconds, nanoseconds) = (self.seconds.unsigned_abs(), self.nanoseconds.unsigned_abs());
        let field = |f: &mut fmt::Formatter<'_>, amount: u64, designator: char| match amount {
            0 => Ok(()),
            _ => write!(f, "{amount}{designator}"),
        };
        field(f, months / 12, 'Y')?;
        field(f, months % 12, 'M')?;
        field(f, seconds / 86_400, 'D')?;
        if seconds % 86_400 > 0 || nanoseconds > 0 {
            f.write_str("T")?;
        }
        field(f, seconds / 3600 % 24, 'H')?;
        field(f, seconds / 60 % 60, 'M')?;
        if seconds % 60 > 0 || nanoseconds > 0 {
            write!(f, "{}", seconds % 60)?;
            write_fraction(f, nanoseconds)?;
            f.write_str("S")?;
        }
        Ok(())
    }
}
