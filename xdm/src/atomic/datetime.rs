//! Dates, times and partial dates on the proleptic Gregorian calendar, which has a year zero.
//!
//! One structure serves all nine types. The fields that a type lacks hold those of
//! 1972-01-01T00:00:00, a leap year and a long month, so all values of one type lie on one time line.

use std::fmt;

use super::duration::{NANOS_PER_SECOND, parse_fraction, write_fraction};
use super::{AtomicType, Decimal, Duration};
use crate::{Error, Result, error};

const NANOS_PER_DAY: i128 = 86_400 * NANOS_PER_SECOND;
const NANOS_PER_MINUTE: i128 = 60 * NANOS_PER_SECOND;

/// An offset from UTC of at most 14 hours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Timezone {
    minutes: i16,
}

/// A point or a period in time. `Eq` compares the fields, not the instants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DateTime {
    pub year: i32,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    pub nanosecond: u32,
    pub timezone: Option<Timezone>,
}

/// Which fields a type has.
#[derive(Clone, Copy)]
struct Fields {
    year: bool,
    month: bool,
    day: bool,
    time: bool,
}

impl Fields {
    fn of(ty: AtomicType) -> Fields {
        use AtomicType::*;
        let date = matches!(ty, DateTime | DateTimeStamp | Date);
        Fields {
            year: date || matches!(ty, GYear | GYearMonth),
            month: date || matches!(ty, GYearMonth | GMonth | GMonthDay),
            day: date || matches!(ty, GMonthDay | GDay),
            time: matches!(ty, DateTime | DateTimeStamp | Time),
        }
    }

    /// What stands for the missing fields at the start of the lexical form.
    fn lead(self) -> &'static str {
        match (self.year, self.month, self.day) {
            (false, true, _) => "-",
            (false, false, true) => "--",
            _ => "",
        }
    }
}

fn overflow() -> Error {
    error!(FODT0001, "the year is out of range")
}

pub fn days_in_month(year: i32, month: u8) -> u8 {
    match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// Days since 1970-01-01. Counts in 400-year cycles of years that begin in March.
pub fn days_from_civil(year: i64, month: u8, day: u8) -> i64 {
    let year = year - i64::from(month <= 2);
    let (cycle, year) = (year.div_euclid(400), year.rem_euclid(400));
    let day_of_year = (153 * ((i64::from(month) + 9) % 12) + 2) / 5 + i64::from(day) - 1;
    cycle * 146_097 + year * 365 + year / 4 - year / 100 + day_of_year - 719_468
}

/// The inverse of [`days_from_civil`].
fn civil_from_days(days: i64) -> (i64, u8, u8) {
    let days = days + 719_468;
    let (cycle, day) = (days.div_euclid(146_097), days.rem_euclid(146_097));
    let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
    let day_of_year = day - (365 * year + year / 4 - year / 100);
    let month = (5 * day_of_year + 2) / 153;
    let day = day_of_year - (153 * month + 2) / 5 + 1;
    (cycle * 400 + year + i64::from(month >= 10), ((month + 2) % 12 + 1) as u8, day as u8)
}

impl Timezone {
    pub const UTC: Timezone = Timezone { minutes: 0 };

    /// The zone this many minutes east of UTC, if there is one.
    pub fn from_minutes(minutes: i32) -> Option<Timezone> {
        (minutes.unsigned_abs() <= 14 * 60).then_some(Timezone { minutes: minutes as i16 })
    }

    pub fn from_duration(offset: Duration) -> Result<Timezone> {
        let nanoseconds = offset.total_nanoseconds();
        i32::try_from(nanoseconds / NANOS_PER_MINUTE)
            .ok()
            .filter(|_| nanoseconds % NANOS_PER_MINUTE == 0)
            .and_then(Timezone::from_minutes)
            .ok_or_else(|| error!(FODT0003, "a time zone is whole minutes within 14 hours of UTC"))
    }

    pub fn minutes(self) -> i32 {
        self.minutes.into()
    }

    pub fn to_duration(self) -> Duration {
        Duration::from_seconds(i64::from(self.minutes) * 60)
    }

    fn nanoseconds(self) -> i128 {
        i128::from(self.minutes) * NANOS_PER_MINUTE
    }
}

impl fmt::Display for Timezone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, minutes) = (if self.minutes < 0 { '-' } else { '+' }, self.minutes.abs());
        match minutes {
            0 => f.write_str("Z"),
            _ => write!(f, "{sign}{:02}:{:02}", minutes / 60, minutes % 60),
        }
    }
}

struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn expect(&mut self, text: &str) -> Option<()> {
        self.0 = self.0.strip_prefix(text)?;
        Some(())
    }

    fn digits(&mut self) -> &'a str {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        digits
    }

    /// `before`, then two digits in `range`.
    fn field(&mut self, before: &str, range: std::ops::RangeInclusive<u8>) -> Option<u8> {
        self.expect(before)?;
        let [tens, units] = *self.digits().as_bytes() else { return None };
        Some((tens - b'0') * 10 + (units - b'0')).filter(|value| range.contains(value))
    }

    fn timezone(&mut self) -> Option<Timezone> {
        if self.expect("Z").is_some() {
            return Some(Timezone::UTC);
        }
        let (sign, factor) = if self.0.starts_with('-') { ("-", -1) } else { ("+", 1) };
        let (hours, minutes) = (self.field(sign, 0..=14)?, self.field(":", 0..=59)?);
        Timezone::from_minutes(factor * (i32::from(hours) * 60 + i32::from(minutes)))
    }
}

impl DateTime {
    /// The values of the fields that a type lacks.
    pub const REFERENCE: DateTime = DateTime {
        year: 1972,
        month: 1,
        day: 1,
        hour: 0,
        minute: 0,
        second: 0,
        nanosecond: 0,
        timezone: None,
    };

    /// The time in `timezone` at this many nanoseconds after 1970-01-01T00:00:00Z.
    pub fn from_instant(nanoseconds: i128, timezone: Timezone) -> Result<DateTime> {
        DateTime::from_local(nanoseconds + timezone.nanoseconds(), Some(timezone))
    }

    fn from_local(nanoseconds: i128, timezone: Option<Timezone>) -> Result<DateTime> {
        let days = nanoseconds.div_euclid(NANOS_PER_DAY);
        let (year, month, day) = civil_from_days(days.clamp(-1 << 50, 1 << 50) as i64);
        let time = nanoseconds.rem_euclid(NANOS_PER_DAY) as i64;
        let seconds = time / NANOS_PER_SECOND as i64;
        Ok(DateTime {
            year: year.try_into().map_err(|_| overflow())?,
            month,
            day,
            hour: (seconds / 3600) as u8,
            minute: (seconds / 60 % 60) as u8,
            second: (seconds % 60) as u8,
            nanosecond: (time % NANOS_PER_SECOND as i64) as u32,
            timezone,
        })
    }

    /// Days since 1970-01-01, whatever the zone.
    pub fn days(self) -> i64 {
        days_from_civil(self.year.into(), self.month, self.day)
    }

    /// Nanoseconds since 1970-01-01T00:00:00 on this value's own clock.
    pub fn local_nanoseconds(self) -> i128 {
        let seconds = i64::from(self.hour) * 3600 + i64::from(self.minute) * 60;
        i128::from(self.days() * 86_400 + seconds + i64::from(self.second)) * NANOS_PER_SECOND
            + i128::from(self.nanosecond)
    }

    /// Nanoseconds since 1970-01-01T00:00:00Z. A value with no zone is taken to be in `implicit`.
    pub fn instant(self, implicit: Timezone) -> i128 {
        self.local_nanoseconds() - self.timezone.unwrap_or(implicit).nanoseconds()
    }

    /// The seconds with their fraction.
    pub fn fractional_second(self) -> Decimal {
        Decimal::new(i128::from(self.second) * NANOS_PER_SECOND + i128::from(self.nanosecond), 9)
    }

    /// The same instant in another zone. Where either has no zone, the same reading of the clock.
    pub fn with_timezone(self, timezone: Option<Timezone>) -> Result<DateTime> {
        match (self.timezone, timezone) {
            (Some(own), Some(other)) => DateTime::from_instant(self.instant(own), other),
            _ => Ok(DateTime { timezone, ..self }),
        }
    }

    /// Moves by months, to the last day of a month that is too short, and then by nanoseconds.
    pub fn add(self, months: i128, nanoseconds: i128) -> Result<DateTime> {
        let months = i128::from(self.year) * 12 + i128::from(self.month - 1) + months;
        let year = months.div_euclid(12).try_into().map_err(|_| overflow())?;
        let month = months.rem_euclid(12) as u8 + 1;
        let moved = DateTime { year, month, day: self.day.min(days_in_month(year, month)), ..self };
        DateTime::from_local(moved.local_nanoseconds() + nanoseconds, self.timezone)
    }

    /// Resets the fields that `ty` lacks.
    pub fn restrict(self, ty: AtomicType) -> DateTime {
        let fields = Fields::of(ty);
        let from = |has| if has { self } else { DateTime::REFERENCE };
        DateTime {
            year: from(fields.year).year,
            month: from(fields.month).month,
            day: from(fields.day).day,
            timezone: self.timezone,
            ..from(fields.time)
        }
    }

    /// `None` if `text` is not of the lexical form; an error if the value is out of range.
    pub(super) fn parse(text: &str, ty: AtomicType) -> Option<Result<DateTime>> {
        let (fields, mut scanner) = (Fields::of(ty), Scanner(text));
        let (mut value, mut is_in_range) = (DateTime::REFERENCE, true);
        scanner.expect(fields.lead())?;
        if fields.year {
            let sign = if scanner.expect("-").is_some() { -1 } else { 1 };
            let digits = scanner.digits();
            if digits.len() < 4 || (digits.len() > 4 && digits.starts_with('0')) {
                return None;
            }
            match digits.parse::<i32>() {
                Ok(year) => value.year = sign * year,
                Err(_) => is_in_range = false,
            }
        }
        if fields.month {
            value.month = scanner.field("-", 1..=12)?;
        }
        if fields.day {
            value.day = scanner.field("-", 1..=days_in_month(value.year, value.month))?;
        }
        if fields.time {
            value.hour = scanner.field(if fields.day { "T" } else { "" }, 0..=24)?;
            value.minute = scanner.field(":", 0..=59)?;
            value.second = scanner.field(":", 0..=59)?;
            if scanner.expect(".").is_some() {
                value.nanosecond =
                    parse_fraction(Some(scanner.digits()).filter(|d| !d.is_empty())?);
            }
            if value.hour == 24 && (value.minute, value.second, value.nanosecond) != (0, 0, 0) {
                return None;
            }
        }
        if !scanner.0.is_empty() || ty == AtomicType::DateTimeStamp {
            value.timezone = Some(scanner.timezone()?);
        }
        scanner.0.is_empty().then(|| match value.hour {
            _ if !is_in_range => Err(overflow()),
            24 => Ok(value.add(0, 0)?.restrict(ty)),
            _ => Ok(value),
        })
    }

    pub(super) fn write(self, f: &mut fmt::Formatter<'_>, ty: AtomicType) -> fmt::Result {
        let fields = Fields::of(ty);
        f.write_str(fields.lead())?;
        if fields.year {
            write!(f, "{}{:04}", if self.year < 0 { "-" } else { "" }, self.year.unsigned_abs())?;
        }
        if fields.month {
            write!(f, "-{:02}", self.month)?;
        }
        if fields.day {
            write!(f, "-{:02}{}", self.day, if fields.time { "T" } else { "" })?;
        }
        if fields.time {
            write!(f, "{:02}:{:02}:{:02}", self.hour, self.minute, self.second)?;
            write_fraction(f, self.nanosecond)?;
        }
        self.timezone.map_or(Ok(()), |timezone| write!(f, "{timezone}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn day_numbers_agree_with_counting_days() {
        let mut days = days_from_civil(-401, 1, 1);
        for year in -401..=1969 {
            for month in 1..=12 {
                for day in 1..=days_in_month(year, month) {
                    assert_eq!(days_from_civil(year.into(), month, day), days);
                    assert_eq!(civil_from_days(days), (year.into(), month, day));
                    days += 1;
                }
            }
        }
        assert_eq!(days, 0);
    }
}
