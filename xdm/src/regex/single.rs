//! Patterns of one character class, such as `,`, `\s+` or `[^a-z]+`.
//!
//! Most separators are of this kind. Their matches are a few bytes apart, so starting an automaton
//! for each costs more than the search.

use std::ops::Range;

use regex_syntax::hir::{Class, Hir, HirKind};

#[derive(Debug)]
pub(super) struct SingleClass {
    ascii: [bool; 128],
    /// Sorted and inclusive.
    ranges: Vec<(char, char)>,
    repeats: bool,
}

impl SingleClass {
    pub fn of(hir: &Hir) -> Option<SingleClass> {
        let (class, repeats) = match hir.kind() {
            HirKind::Repetition(run) if run.min == 1 && run.max.is_none() && run.greedy => {
                (&*run.sub, true)
            }
            _ => (hir, false),
        };
        let ranges: Vec<_> = match class.kind() {
            HirKind::Class(Class::Unicode(class)) => {
                class.iter().map(|r| (r.start(), r.end())).collect()
            }
            HirKind::Literal(bytes) => {
                str::from_utf8(&bytes.0).ok()?.parse().map(|c| vec![(c, c)]).ok()?
            }
            _ => return None,
        };
        let ascii = std::array::from_fn(|byte| contains(&ranges, char::from(byte as u8)));
        Some(SingleClass { ascii, ranges, repeats })
    }

    #[inline]
    pub fn find_at(&self, text: &str, start: usize) -> Option<Range<usize>> {
        let start = match self.ranges[..] {
            [(first, last)] if first == last && first.is_ascii() => {
                start + memchr::memchr(first as u8, &text.as_bytes()[start..])?
            }
            _ => self.skip(text, start, false),
        };
        let after_first = start + text[start..].chars().next()?.len_utf8();
        Some(start..if self.repeats { self.skip(text, after_first, true) } else { after_first })
    }

    /// The end of the run from `at` of characters that are in the class, or that are not.
    #[inline]
    fn skip(&self, text: &str, mut at: usize, inside: bool) -> usize {
        while let Some(&byte) = text.as_bytes().get(at) {
            match self.ascii.get(usize::from(byte)) {
                Some(&is_in) if is_in == inside => at += 1,
                Some(_) => break,
                None => match text[at..].chars().next() {
                    Some(c) if contains(&self.ranges, c) == inside => at += c.len_utf8(),
                    _ => break,
                },
            }
        }
        at
    }
}

fn contains(ranges: &[(char, char)], c: char) -> bool {
    ranges.get(ranges.partition_point(|range| range.1 < c)).is_some_and(|range| range.0 <= c)
}

#[cfg(test)]
mod tests {
    use crate::regex::Regex;

    #[test]
    fn finds_what_the_automaton_finds() {
        let text = "Añb,, \tK\u{212A}9 é😀,\n";
        for pattern in
            [",", ",+", "é", r"\s+", r"\W+", "[^a-z]+", r"\p{L}", ".", "k+", "[😀-😎]", "z"]
        {
            for flags in ["", "i", "s"] {
                let single = Regex::xpath(pattern, flags, 0).unwrap();
                let grouped = Regex::xpath(&format!("({pattern})"), flags, 0).unwrap();
                assert!(single.single.is_some() && grouped.single.is_none(), "{pattern}");
                for start in (0..=text.len()).filter(|&start| text.is_char_boundary(start)) {
                    assert_eq!(
                        single.find_at(text, start),
                        grouped.find_at(text, start),
                        "{pattern}"
                    );
                }
            }
        }
    }
}
