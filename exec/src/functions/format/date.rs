//! `fn:format-dateTime` and its kin (Functions and Operators 3.1, section 9.8.4).

use xqc_core::StaticContext;
use xqc_xdm::AtomicType;
use xqc_xdm::atomic::{DateTime, days_from_civil};
use xqc_xdm::chars::is_whitespace;

use super::digits::Digits;
use super::integer::{Case, Numbering, parse_modifier};
use super::language::Language;
use crate::error::{bail, error};
use crate::{Error, Result};

/// No picture needs more padding than this, and a mistyped width should not exhaust memory.
const MAX_WIDTH: usize = 10_000;

/// The calendar, if it is one that is supported.
pub(super) fn calendar(
    name: Option<&str>,
    statics: &StaticContext,
) -> Result<Option<&'static str>> {
    const DESIGNATORS: &str =
        "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";
    let Some(text) = name else { return Ok(Some("AD")) };
    match super::expand(text, statics)
        .map(|name| (name.namespace().is_empty(), name.local().as_str()))
    {
        Some((true, name @ ("AD" | "CE" | "ISO"))) => Ok(Some(name)),
        Some((true, name)) if DESIGNATORS.split(' ').any(|known| known == name) => Ok(None),
        Some((false, _)) => Ok(None),
        _ => bail!(FOFD1340, "{text:?} is not the name of a calendar"),
    }
}

pub(super) struct Moment {
    pub value: DateTime,
    pub ty: AtomicType,
    pub language: &'static Language,
    pub calendar: &'static str,
    pub zone_name: Option<String>,
}

/// What stands between square brackets.
pub(super) struct Marker<'a> {
    text: &'a str,
    pub component: char,
    /// The first presentation modifier, and the second.
    pub token: &'a str,
    pub modifier: &'a str,
    min: Option<usize>,
    max: Option<usize>,
}

impl<'a> Marker<'a> {
    fn parse(text: &'a str) -> Option<Marker<'a>> {
        let component = text.chars().next().filter(|&c| "YMDdFWwHhPmsfZzCE".contains(c))?;
        let (presentation, width) = text[1..].rsplit_once(',').unwrap_or((&text[1..], "*"));
        let bound = |text: &str| match text {
            "*" => Some(None),
            _ if text.starts_with('+') => None,
            _ => text.parse().ok().filter(|&width| width > 0).map(Some),
        };
        let (min, max) = width.split_once('-').unwrap_or((width, "*"));
        let (min, max) = (bound(min)?, bound(max)?);
        let starts = presentation.char_indices().skip(1).map(|(at, _)| at);
        let split = { starts }.find(|&at| parse_modifier(&presentation[at..]).is_some());
        let (token, modifier) = presentation.split_at(split.unwrap_or(presentation.len()));
        let fits = min.is_none_or(|min| min <= max.unwrap_or(MAX_WIDTH).min(MAX_WIDTH));
        fits.then_some(Marker { text, component, token, modifier, min, max })
    }

    pub fn invalid(&self, why: &str) -> Error {
        error!(FOFD1340, "invalid component `[{}]`: {why}", self.text)
    }

    /// The name in this case, cut to the greatest width.
    fn name(&self, name: &str, case: Case) -> String {
        case.apply(name).chars().take(self.max.unwrap_or(usize::MAX)).collect()
    }
}

impl Moment {
    pub fn write(&self, out: &mut String, picture: &str) -> Result<()> {
        let mut rest = picture;
        while let Some(at) = rest.find(['[', ']']) {
            out.push_str(&rest[..at]);
            rest = &rest[at..];
            if rest.starts_with("[[") || rest.starts_with("]]") {
                out.push_str(&rest[..1]);
                rest = &rest[2..];
                continue;
            }
            let Some((text, after)) = rest.strip_prefix('[').and_then(|rest| rest.split_once(']'))
            else {
                bail!(
                    FOFD1340,
                    "invalid picture {picture:?}: a square bracket is neither paired nor doubled"
                );
            };
            let text = text.replace(is_whitespace, "");
            let marker = Marker::parse(&text)
                .ok_or_else(|| error!(FOFD1340, "invalid component `[{text}]`"))?;
            let written = self.component(&marker)?;
            out.push_str(&written);
            if !written.is_empty() {
                out.extend((written.chars().count()..marker.min.unwrap_or(0)).map(|_| ' '));
            }
            rest = after;
        }
        out.push_str(rest);
        Ok(())
    }

    fn component(&self, marker: &Marker) -> Result<String> {
        let lacking = match self.ty {
            AtomicType::Date => "HhPmsf",
            AtomicType::Time => "YMDdFWwE",
            _ => "",
        };
        if lacking.contains(marker.component) {
            bail!(FOFD1350, "`{}` has no component `{}`", self.ty, marker.component);
        }
        let value = self.value;
        let weekday = (value.days() + 3).rem_euclid(7);
        let case = Case::of(marker.token, "n");
        let name = |name: &str| Ok(marker.name(name, case.unwrap_or(Case::Lower)));
        let number: i64 = match marker.component {
            'Z' | 'z' => {
                return super::timezone::format(marker, value.timezone, self.zone_name.as_deref());
            }
            'f' => return fraction(marker, value.nanosecond),
            'P' => return name(if value.hour < 12 { "am" } else { "pm" }),
            'C' => return name(self.calendar),
            'E' => {
                let eras = match self.calendar {
                    "ISO" => ["-", ""],
                    "CE" => ["BCE", "CE"],
                    _ => ["BC", "AD"],
                };
                return name(eras[usize::from(value.year > 0)]);
            }
            'M' if case.is_some() => {
                return name(
                    self.language.months().nth(usize::from(value.month) - 1).unwrap_or(""),
                );
            }
            'F' if case.is_some() || marker.token.is_empty() => {
                let day = self.language.days().nth(weekday as usize).unwrap_or("");
                // Where "Wednesday" does not fit, "Wed" reads better than "Wedne".
                let is_cut = marker.max.is_some_and(|max| max < day.chars().count());
                let len = if is_cut { marker.min.unwrap_or(0).max(3) } else { usize::MAX };
                return name(&day.chars().take(len).collect::<String>());
            }
            'Y' => value.year.unsigned_abs().into(),
            'M' => value.month.into(),
            'D' => value.day.into(),
            'd' => value.days() - days_from_civil(value.year.into(), 1, 1) + 1,
            'F' => weekday + 1,
            'W' | 'w' => week(value, weekday, marker.component == 'w'),
            'H' => value.hour.into(),
            'h' => ((value.hour + 11) % 12 + 1).into(),
            'm' => value.minute.into(),
            _ => value.second.into(),
        };
        self.number(marker, number)
    }

    fn number(&self, marker: &Marker, number: i64) -> Result<String> {
        let is_default = marker.token.is_empty() || Case::of(marker.token, "n").is_some();
        let default =
            if matches!(marker.component, 'm' | 's') && marker.min.is_none() { "01" } else { "1" };
        let numbering = Numbering::parse(if is_default { default } else { marker.token });
        let mut numbering = numbering.map_err(|why| marker.invalid(why))?;
        let mut kept = marker.max;
        if let Numbering::Digits(digits) = &mut numbering {
            kept = kept.or((digits.len() > 1).then_some(digits.len().max(marker.min.unwrap_or(0))));
            digits.widen(marker.min.unwrap_or(0));
        }
        let modulus = kept
            .filter(|&kept| marker.component == 'Y' && kept < 18)
            .map(|kept| 10i64.pow(kept as u32));
        let number = modulus.map_or(number, |modulus| number % modulus);
        let mut out = String::new();
        numbering.write(
            &mut out,
            &number.to_string(),
            parse_modifier(marker.modifier).flatten(),
            self.language,
        );
        Ok(out)
    }
}

/// The week of the year or of the month. A week belongs where its Thursday does, except that the
/// last days of a month stay in it.
fn week(value: DateTime, weekday: i64, of_month: bool) -> i64 {
    let thursday = value.add(0, i128::from(3 - weekday) * 86_400_000_000_000).unwrap_or(value);
    let owner = if of_month && weekday < 3 { value } else { thursday };
    let first = days_from_civil(owner.year.into(), if of_month { owner.month } else { 1 }, 1);
    (thursday.days() - first) / 7 + 1
}

fn fraction(marker: &Marker, nanosecond: u32) -> Result<String> {
    let mut digits = match Digits::is_pattern(marker.token) {
        true => Digits::parse(&marker.token.chars().rev().collect::<String>())
            .map_err(|why| marker.invalid(why))?,
        false => Digits::plain(1),
    };
    let is_open = digits.len() == 1 && marker.max.is_none();
    digits.widen(marker.min.unwrap_or(0));
    let len = if is_open { 9 } else { digits.len().max(marker.max.unwrap_or(0)).min(9) };
    let mut out = String::new();
    digits.write_fraction(&mut out, &format!("{nanosecond:09}")[..len]);
    Ok(out)
}
