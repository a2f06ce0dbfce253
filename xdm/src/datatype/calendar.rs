//! Dates, times and durations as XML Schema 1.0 reads and orders them.
//!
//! They differ from XQuery's, which follow XML Schema 1.1: there is no year zero, and the order is
//! partial, since there is no implicit time zone.

use std::cmp::Ordering;

use crate::AtomicType;

/// Times count in these units. Later digits of a fraction are ignored.
const SECOND: i128 = 1_000_000_000_000;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;
/// Longer numbers could overflow the arithmetic, and the standard allows a limit.
const MAX_DIGITS: usize = 17;

/// A point on the time line, in UTC if it has a time zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Moment {
    time: i128,
    zoned: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Duration {
    months: i128,
    time: i128,
}

impl Moment {
    pub(super) fn parse(ty: AtomicType, text: &str) -> Option<Moment> {
        use AtomicType::{Date, DateTime, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time};
        let kind = ty.primitive();
        let mut input = Input(text.as_bytes());
        let (mut year, mut month, mut day, mut time) = (1972, 1, 1, 0);
        match kind {
            DateTime | Date | GYearMonth | GYear => year = input.year()?,
            GDay => input.expect(b"--")?,
            GMonth | GMonthDay => input.expect(b"-")?,
            _ => {}
        }
        if matches!(kind, DateTime | Date | GYearMonth | GMonthDay | GMonth) {
            month = input.field(b"-", 1, 12)?;
        }
        if matches!(kind, DateTime | Date | GMonthDay | GDay) {
            day = input.field(b"-", 1, days_before(year, month + 1) - days_before(year, month))?;
        }
        if matches!(kind, DateTime | Time) {
            time = input.field(if kind == Time { b"" } else { b"T" }, 0, 24)? * HOUR
                + input.field(b":", 0, 59)? * MINUTE
                + input.field(b":", 0, 59)? * SECOND
                + input.fraction()?;
            if time > DAY {
                return None;
            }
        }
        let zone = input.zone()?;
        if !input.0.is_empty() || (ty == AtomicType::DateTimeStamp && zone.is_none()) {
            return None;
        }
        time -= zone.unwrap_or(0);
        time = match kind {
            Time => time.rem_euclid(DAY),
            _ => time + (days_before(year, month) + day - 1) * DAY,
        };
        Some(Moment { time, zoned: zone.is_some() })
    }

    pub(super) fn compare(self, other: Moment) -> Option<Ordering> {
        let decided = self.zoned == other.zoned || (self.time - other.time).abs() > 14 * HOUR;
        decided.then(|| self.time.cmp(&other.time))
    }
}

impl Duration {
    pub(super) fn parse(ty: AtomicType, text: &str) -> Option<Duration> {
        let mut input = Input(text.as_bytes());
        let sign = if input.expect(b"-").is_some() { -1 } else { 1 };
        input.expect(b"P")?;
        if input.0.is_empty() {
            return None;
        }
        let (mut months, mut time) = (0, 0);
        if ty != AtomicType::DayTimeDuration {
            months = input.component(b'Y') * 12 + input.component(b'M');
        }
        if ty != AtomicType::YearMonthDuration {
            time = input.component(b'D') * DAY;
            if input.0.len() > 1 && input.expect(b"T").is_some() {
                time += input.component(b'H') * HOUR + input.component(b'M') * MINUTE;
                if !input.0.is_empty() {
                    time += input.number()? * SECOND + input.fraction()?;
                    input.expect(b"S")?;
                }
            }
        }
        input.0.is_empty().then_some(Duration { months: sign * months, time: sign * time })
    }

    /// The order of the two when added to each of the standard's four dates, if these agree.
    pub(super) fn compare(self, other: Duration) -> Option<Ordering> {
        let [first, rest @ ..] =
            [(1696, 9), (1697, 2), (1903, 3), (1903, 7)].map(|(year, month)| {
                let end = |duration: Duration| {
                    days_before(year, month + duration.months) * DAY + duration.time
                };
                end(self).cmp(&end(other))
            });
        rest.iter().all(|&order| order == first).then_some(first)
    }
}

/// Days from a fixed origin to the first of a month, which may lie outside 1 to 12.
fn days_before(year: i128, month: i128) -> i128 {
    // Years start in March here, so that the leap day comes last. `MAX_DIGITS` makes the casts safe.
    let months = (year * 12 + month - 3) as i64;
    let (year, month) = (months.div_euclid(12), months.rem_euclid(12));
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    i128::from(year) * 365 + i128::from(leap_days + (153 * month + 2) / 5)
}

#[derive(Clone, Copy)]
struct Input<'a>(&'a [u8]);

impl<'a> Input<'a> {
    fn expect(&mut self, prefix: &[u8]) -> Option<()> {
        self.0 = self.0.strip_prefix(prefix)?;
        Some(())
    }

    fn digits(&mut self) -> &'a [u8] {
        let digits;
        (digits, self.0) =
            self.0.split_at(self.0.iter().take_while(|b| b.is_ascii_digit()).count());
        digits
    }

    fn number(&mut self) -> Option<i128> {
        let digits = self.digits();
        let zeros = digits.iter().take_while(|&&digit| digit == b'0').count();
        (!digits.is_empty() && digits.len() - zeros <= MAX_DIGITS).then(|| decimal(digits))
    }

    /// Two digits after `prefix`.
    fn field(&mut self, prefix: &[u8], min: i128, max: i128) -> Option<i128> {
        self.expect(prefix)?;
        let digits = self.digits();
        (digits.len() == 2).then(|| decimal(digits)).filter(|value| (min..=max).contains(value))
    }

    /// The astronomical year: `-0001` is year 0.
    fn year(&mut self) -> Option<i128> {
        let negative = self.expect(b"-").is_some();
        let digits = self.digits();
        if !(4..=MAX_DIGITS).contains(&digits.len()) || (digits.len() > 4 && digits[0] == b'0') {
            return None;
        }
        let year = Some(decimal(digits)).filter(|&year| year != 0)?;
        Some(if negative { 1 - year } else { year })
    }

    fn fraction(&mut self) -> Option<i128> {
        if self.expect(b".").is_none() {
            return Some(0);
        }
        let digits = self.digits();
        let kept = &digits[..digits.len().min(12)];
        (!kept.is_empty()).then(|| decimal(kept) * SECOND / 10i128.pow(kept.len() as u32))
    }

    fn zone(&mut self) -> Option<Option<i128>> {
        let (prefix, sign) = match self.0.first() {
            None => return Some(None),
            Some(b'Z') => return self.expect(b"Z").map(|()| Some(0)),
            Some(b'-') => (b"-", -1),
            Some(_) => (b"+", 1),
        };
        let offset = self.field(prefix, 0, 14)? * HOUR + self.field(b":", 0, 59)? * MINUTE;
        (offset <= 14 * HOUR).then_some(Some(sign * offset))
    }

    /// The number before `designator`, or zero if the input does not go on so.
    fn component(&mut self, designator: u8) -> i128 {
        let mut ahead = *self;
        match (ahead.number(), ahead.expect(&[designator])) {
            (Some(number), Some(())) => {
                *self = ahead;
                number
            }
            _ => 0,
        }
    }
}

fn decimal(digits: &[u8]) -> i128 {
    i128::from(digits.iter().fold(0i64, |sum, digit| sum * 10 + i64::from(digit - b'0')))
}
