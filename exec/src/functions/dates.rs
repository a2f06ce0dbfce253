//! Components of dates, times and durations, and their time zones.

use xqc_core::builtins::{DateFn, DurationFn};
use xqc_xdm::atomic::DateTime;
use xqc_xdm::{Atomic, AtomicType, Timezone};

use crate::error::bail;
use crate::{Args, Context, Result, Sequence};

pub(super) fn offset(timezone: Timezone) -> Atomic {
    Atomic::Duration(timezone.to_duration(), AtomicType::DayTimeDuration)
}

pub(super) fn duration(function: DurationFn, args: Args) -> Sequence {
    let Some(Atomic::Duration(duration, _)) = args.atomic(0) else { return Sequence::empty() };
    let (months, seconds) = (duration.total_months() as i64, duration.total_seconds());
    match function {
        DurationFn::YearsFromDuration => (months / 12).into(),
        DurationFn::MonthsFromDuration => (months % 12).into(),
        DurationFn::DaysFromDuration => (seconds / 86_400).into(),
        DurationFn::HoursFromDuration => (seconds / 3600 % 24).into(),
        DurationFn::MinutesFromDuration => (seconds / 60 % 60).into(),
        DurationFn::SecondsFromDuration => duration.second().into(),
    }
}

pub(super) fn call(function: DateFn, cx: &Context, args: Args) -> Result<Sequence> {
    use DateFn::*;
    let value = match args.atomic(0) {
        Some(Atomic::DateTime(value, _)) => *value,
        Some(text) => return super::ietf_date::parse(&text.to_str()).map(Sequence::from),
        None => return Ok(Sequence::empty()),
    };
    let adjust = |ty| -> Result<Sequence> {
        let timezone = match args.atomic(1) {
            Some(Atomic::Duration(offset, _)) => Some(Timezone::from_duration(*offset)?),
            _ => (args.len() == 1).then(|| cx.implicit_timezone()),
        };
        Ok(Atomic::DateTime(value.with_timezone(timezone)?.restrict(ty), ty).into())
    };
    Ok(match function {
        DateTime => match args.atomic(1) {
            Some(Atomic::DateTime(time, _)) => combine(value, *time)?.into(),
            _ => Sequence::empty(),
        },
        YearFromDateTime | YearFromDate => i64::from(value.year).into(),
        MonthFromDateTime | MonthFromDate => i64::from(value.month).into(),
        DayFromDateTime | DayFromDate => i64::from(value.day).into(),
        HoursFromDateTime | HoursFromTime => i64::from(value.hour).into(),
        MinutesFromDateTime | MinutesFromTime => i64::from(value.minute).into(),
        SecondsFromDateTime | SecondsFromTime => value.fractional_second().into(),
        TimezoneFromDateTime | TimezoneFromDate | TimezoneFromTime => {
            value.timezone.map(offset).into()
        }
        AdjustDateTimeToTimezone => adjust(AtomicType::DateTime)?,
        AdjustDateToTimezone => adjust(AtomicType::Date)?,
        AdjustTimeToTimezone => adjust(AtomicType::Time)?,
        ParseIetfDate => unreachable!("its argument is a string"),
    })
}

fn combine(date: DateTime, time: DateTime) -> Result<Atomic> {
    if date.timezone.zip(time.timezone).is_some_and(|(a, b)| a != b) {
        bail!(FORG0008, "the date and the time are in different time zones");
    }
    let DateTime { year, month, day, .. } = date;
    let timezone = date.timezone.or(time.timezone);
    Ok(Atomic::DateTime(DateTime { year, month, day, timezone, ..time }, AtomicType::DateTime))
}
