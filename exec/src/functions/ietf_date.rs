//! `fn:parse-ietf-date`: the dates of mail and HTTP headers.

use xqc_xdm::chars::{is_whitespace, trim};
use xqc_xdm::{Atomic, AtomicType};

use super::format::language::ENGLISH;
use crate::Result;
use crate::error::error;

const ZONES: [(&str, i32); 11] = [
    ("UTC", 0),
    ("UT", 0),
    ("GMT", 0),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];

pub(super) fn parse(text: &str) -> Result<Atomic> {
    let lexical = Scanner(trim(text)).date_time();
    let value = lexical.and_then(|lexical| Atomic::parse(&lexical, AtomicType::DateTime).ok());
    value.ok_or_else(|| error!(FORG0010, "{text:?} is not a date in the form of the IETF"))
}

#[derive(Clone, Copy)]
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    /// The whole input, in the form of `xs:dateTime`.
    fn date_time(mut self) -> Option<String> {
        if ENGLISH.days().any(|day| self.eat(day) || self.eat(&day[..3])) {
            self.eat(",");
            self.space().then_some(())?;
        }
        let (month, day, year, time);
        if let Some(first) = self.month() {
            month = first;
            self.separator()?;
            day = self.digits(1, 2)?;
            self.space().then_some(())?;
            time = self.time()?;
            self.space().then_some(())?;
            year = self.year()?;
        } else {
            day = self.digits(1, 2)?;
            self.separator()?;
            month = self.month()?;
            self.separator()?;
            year = self.year()?;
            self.space().then_some(())?;
            time = self.time()?;
        }
        self.0.is_empty().then(|| format!("{year}-{month:02}-{day:0>2}T{time}"))
    }

    fn time(&mut self) -> Option<String> {
        let hours = self.digits(1, 2)?;
        self.eat(":").then_some(())?;
        let minutes = self.digits(2, 2)?;
        let (mut seconds, mut fraction) = ("00", "0");
        if self.eat(":") {
            seconds = self.digits(2, 2)?;
            if self.eat(".") {
                fraction = self.digits(1, usize::MAX)?;
            }
        }
        let zone = self.attempt(Scanner::zone).unwrap_or_else(|| "Z".into());
        Some(format!("{hours:0>2}:{minutes}:{seconds}.{fraction}{zone}"))
    }

    fn zone(&mut self) -> Option<String> {
        self.space();
        if let Some(hours) = self.zone_name() {
            return Some(format!("{hours:+03}:00"));
        }
        let sign = ["+", "-"].into_iter().find(|sign| self.eat(sign))?;
        let digits = self.digits(1, 4)?;
        let (hours, minutes) = match digits.len() {
            3.. => digits.split_at(digits.len() - 2),
            _ if self.eat(":") => (digits, self.attempt(|s| s.digits(2, 2)).unwrap_or("00")),
            _ => (digits, "00"),
        };
        self.attempt(|comment| {
            comment.space();
            comment.eat("(").then(|| comment.space())?;
            comment.zone_name()?;
            comment.space();
            comment.eat(")").then_some(())
        });
        Some(format!("{sign}{hours:0>2}:{minutes}"))
    }

    fn zone_name(&mut self) -> Option<i32> {
        ZONES.into_iter().find(|zone| self.eat(zone.0)).map(|zone| zone.1)
    }

    fn month(&mut self) -> Option<usize> {
        ENGLISH.months().position(|month| self.eat(&month[..3])).map(|index| index + 1)
    }

    fn year(&mut self) -> Option<String> {
        let digits = self.digits(2, 4).filter(|digits| digits.len() != 3)?;
        Some(if digits.len() == 2 { format!("19{digits}") } else { digits.into() })
    }

    fn separator(&mut self) -> Option<()> {
        (self.space() | self.eat("-") | self.space()).then_some(())
    }

    /// Reads nothing unless `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    fn digits(&mut self, least: usize, most: usize) -> Option<&'a str> {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        (least..=most).contains(&digits.len()).then_some(digits)
    }

    fn space(&mut self) -> bool {
        let rest = self.0.trim_start_matches(is_whitespace);
        std::mem::replace(&mut self.0, rest).len() > rest.len()
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = self.0.get(..word.len()).is_some_and(|head| head.eq_ignore_ascii_case(word));
        self.0 = &self.0[if found { word.len() } else { 0 }..];
        found
    }
}
