//! `fn:format-integer`, and the numbering sequences that dates use too.

use xqc_xdm::Decimal;

use super::digits::Digits;
use super::language::Language;
use crate::Result;
use crate::error::error;

pub(super) fn format(value: &Decimal, picture: &str, language: &Language) -> Result<String> {
    let invalid = |why: &str| error!(FODF1310, "invalid picture {picture:?}: {why}");
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
    if token.is_empty() {
        return Err(invalid("it has no format token"));
    }
    let ordinal = parse_modifier(modifier)
        .ok_or_else(|| invalid("its modifier is not like `o`, `o(-er)` or `ct`"))?;
    let mut out = String::from(if value.is_negative() { "-" } else { "" });
    let numbering = Numbering::parse(token).map_err(invalid)?;
    numbering.write(&mut out, &value.abs().to_string(), ordinal, language);
    Ok(out)
}

/// If the modifier is valid: whether it asks for an ordinal, and then of which variant.
pub(super) fn parse_modifier(modifier: &str) -> Option<Option<&str>> {
    let modifier = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    let variant = match modifier.strip_prefix(['c', 'o']) {
        None => return modifier.is_empty().then_some(None),
        Some("") => "",
        Some(rest) => {
            rest.strip_prefix('(')?.strip_suffix(')').filter(|inner| !inner.is_empty())?
        }
    };
    Some(modifier.starts_with('o').then_some(variant))
}

#[derive(Clone, Copy)]
pub(super) enum Case {
    Lower,
    Upper,
    Title,
}

impl Case {
    /// `letter` is the token in lower case.
    pub fn of(token: &str, letter: &str) -> Option<Case> {
        match token.strip_prefix(&letter.to_uppercase()) {
            Some("") => Some(Case::Upper),
            Some(rest) => (rest == letter).then_some(Case::Title),
            None => (token == letter).then_some(Case::Lower),
        }
    }

    pub fn apply(self, text: &str) -> String {
        let capitalize = |word: &str| {
            let (first, rest) = word.split_at(word.ceil_char_boundary(1));
            if word == "and " { word.into() } else { first.to_uppercase() + rest }
        };
        match self {
            Case::Lower => text.to_lowercase(),
            Case::Upper => text.to_uppercase(),
            Case::Title => text.split_inclusive([' ', '-']).map(capitalize).collect(),
        }
    }
}

pub(super) enum Numbering {
    Digits(Digits),
    /// a to z, then aa, ab...
    Alphabet(&'static str),
    /// Twenty consecutive characters, from this one.
    Enclosed(char),
    Roman(Case),
    Words(Case),
    Kanji,
}

impl Numbering {
    /// A token that is not known stands for `1`.
    pub fn parse(token: &str) -> Result<Numbering, &'static str> {
        Ok(match token {
            _ if Digits::is_pattern(token) => Numbering::Digits(Digits::parse(token)?),
            "a" => Numbering::Alphabet("abcdefghijklmnopqrstuvwxyz"),
            "A" => Numbering::Alphabet("ABCDEFGHIJKLMNOPQRSTUVWXYZ"),
            "α" => Numbering::Alphabet("αβγδεζηθικλμνξοπρστυφχψω"),
            "Α" => Numbering::Alphabet("ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ"),
            "i" => Numbering::Roman(Case::Lower),
            "I" => Numbering::Roman(Case::Upper),
            "①" | "⑴" | "⒈" => Numbering::Enclosed(token.chars().next().unwrap_or_default()),
            "一" => Numbering::Kanji,
            _ => Case::of(token, "w").map_or(Numbering::Digits(Digits::plain(1)), Numbering::Words),
        })
    }

    /// Writes a number that is given as ASCII digits, and in those if the sequence does not reach it.
    pub fn write(
        &self,
        out: &mut String,
        number: &str,
        ordinal: Option<&str>,
        language: &Language,
    ) {
        match (self, number.parse::<u64>()) {
            (Numbering::Alphabet(letters), Ok(value @ 1..)) => {
                out.push_str(&alphabetic(value, letters))
            }
            (Numbering::Enclosed(first), Ok(value @ 1..=20)) => {
                out.extend(char::from_u32(u32::from(*first) + value as u32 - 1));
            }
            (Numbering::Roman(case), Ok(value @ 1..5000)) => {
                out.push_str(&case.apply(&roman(value)))
            }
            (Numbering::Kanji, Ok(value)) => out.push_str(&kanji(value)),
            (Numbering::Words(case), Ok(value @ ..1_000_000_000_000)) => {
                out.push_str(&case.apply(&(language.words)(value, ordinal)));
            }
            _ => {
                match self {
                    Numbering::Digits(digits) => digits.write(out, number),
                    _ => out.push_str(number),
                }
                out.push_str(
                    ordinal.map_or("", |variant| (language.ordinal_suffix)(number, variant)),
                );
            }
        }
    }
}

fn alphabetic(mut value: u64, letters: &str) -> String {
    let (base, mut reversed) = (letters.chars().count() as u64, Vec::new());
    while value > 0 {
        reversed.extend(letters.chars().nth(((value - 1) % base) as usize));
        value = (value - 1) / base;
    }
    reversed.into_iter().rev().collect()
}

fn roman(mut value: u64) -> String {
    let worths = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    let mut out = String::new();
    for (numeral, worth) in "m cm d cd c xc l xl x ix v iv i".split(' ').zip(worths) {
        out.push_str(&numeral.repeat((value / worth) as usize));
        value %= worth;
    }
    out
}

fn kanji(value: u64) -> String {
    let units = [(16, '京'), (12, '兆'), (8, '億'), (4, '万'), (3, '千'), (2, '百'), (1, '十')];
    let mut units = units.into_iter().map(|(power, unit)| (10u64.pow(power), unit));
    let Some((worth, unit)) = units.find(|unit| unit.0 <= value) else {
        return "〇一二三四五六七八九".chars().nth(value as usize).into_iter().collect();
    };
    let count =
        if value / worth == 1 && worth < 10_000 { String::new() } else { kanji(value / worth) };
    let rest = if value.is_multiple_of(worth) { String::new() } else { kanji(value % worth) };
    format!("{count}{unit}{rest}")
}
