//! The named character classes, each as one bracketed class of the `regex` crate.

use std::fmt::Write;
use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind};

use crate::chars::{NAME_REST_RANGES, NAME_START_RANGES};

const CATEGORIES: &str = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po \
                          Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

/// Appends `c` in a form that has no special meaning, inside a class or outside.
pub(super) fn push_literal(out: &mut String, c: char) {
    if c.is_ascii_alphanumeric() {
        out.push(c);
    } else {
        let _ = write!(out, r"\x{{{:X}}}", u32::from(c));
    }
}

/// The inside of a class of these ranges, and of their case variants if `ignore_case`.
pub(super) fn ranges(ranges: &[(char, char)], ignore_case: bool) -> String {
    let mut class =
        ClassUnicode::new(ranges.iter().map(|&(first, last)| ClassUnicodeRange::new(first, last)));
    if ignore_case {
        class.case_fold_simple();
    }
    let mut out = String::new();
    for range in class.ranges() {
        push_literal(&mut out, range.start());
        out.push('-');
        push_literal(&mut out, range.end());
    }
    out
}

pub(super) fn bracket(inside: &str, is_negated: bool) -> String {
    format!("[{}{inside}]", if is_negated { "^" } else { "" })
}

/// The class that a backslash and `letter` stand for. The names of XML Schema 1.0 have no
/// supplementary characters.
pub(super) fn multi_character(letter: char, supplementary: bool) -> Option<String> {
    let names = |all: &[(char, char)]| {
        let kept = all.iter().filter(|range| supplementary || range.0 <= '\u{ffff}');
        ranges(&kept.copied().collect::<Vec<_>>(), false)
    };
    let inside = match letter.to_ascii_lowercase() {
        's' => r"\x20\t\n\r".into(),
        'd' => r"\p{Nd}".into(),
        'w' => r"\p{L}\p{M}\p{N}\p{S}".into(),
        'i' => names(NAME_START_RANGES),
        'c' => names(&[NAME_START_RANGES, NAME_REST_RANGES].concat()),
        _ => return None,
    };
    Some(bracket(&inside, letter.is_ascii_uppercase()))
}

/// The inside of the class `\p{name}`. XML Schema 1.0 does not know the blocks of surrogates.
pub(super) fn property(name: &str, allow_surrogates: bool) -> Option<String> {
    let Some(block) = name.strip_prefix("Is") else {
        return CATEGORIES.split(' ').any(|known| known == name).then(|| format!(r"\p{{{name}}}"));
    };
    // The first three are the names of Unicode 3.1, which XML Schema keeps.
    Some(match block {
        "Greek" => ranges(&[('\u{370}', '\u{3FF}')], false),
        "CombiningMarksforSymbols" => ranges(&[('\u{20D0}', '\u{20FF}')], false),
        "PrivateUse" => ranges(&[('\u{E000}', '\u{F8FF}'), ('\u{F0000}', char::MAX)], false),
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" if allow_surrogates => {
            r"[a&&b]".into()
        }
        _ => ranges(&[find_block(block)?], false),
    })
}

fn find_block(name: &str) -> Option<(char, char)> {
    // Every block begins at a multiple of 16.
    let starts = (0..=u32::from(char::MAX)).step_by(16).filter_map(char::from_u32);
    let block = starts
        .filter_map(|c| {
            unicode_blocks::find_unicode_block(c).filter(|block| block.start() == c.into())
        })
        .find(|block| block.name().chars().filter(|c| *c != ' ').eq(name.chars()))?;
    Some((char::from_u32(block.start())?, char::from_u32(block.end())?))
}

/// The value of a decimal digit of any script.
pub fn digit_value(c: char) -> Option<u32> {
    static DIGITS: LazyLock<Option<Hir>> = LazyLock::new(|| regex_syntax::parse(r"\p{Nd}").ok());
    if c.is_ascii() {
        return c.to_digit(10);
    }
    let HirKind::Class(Class::Unicode(digits)) = DIGITS.as_ref()?.kind() else { return None };
    // Each script's digits are ten consecutive characters, from zero up.
    let run = digits.ranges().iter().find(|run| (run.start()..=run.end()).contains(&c))?;
    Some((u32::from(c) - u32::from(run.start())) % 10)
}
