//! A pattern that is one character class, or a run of one, is searched for with a table of bytes.
//! Most separators are like that, and their matches are too short for an automaton to get going.

use std::ops::Range;

#[derive(Debug)]
pub(super) struct Run {
    /// By byte.
    classes: [Class; 256],
    repeats: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Class {
    Outside,
    Inside,
    NotAscii,
}

impl Run {
    /// `matches` is the whole pattern's own test. The pattern is valid and has no flags.
    pub fn of(pattern: &str, matches: impl Fn(&str) -> bool) -> Option<Run> {
        let (atom, repeats) = match pattern.strip_suffix('+') {
            Some(atom) if atom != "\\" => (atom, true),
            _ => (pattern, false),
        };
        let is_class = match atom.as_bytes() {
            [only] => !b"^$".contains(only),
            [b'\\', _] => true,
            [b'[', inside @ .., b']'] => !inside.contains(&b']'),
            _ => false,
        };
        let class = |byte| match byte as u8 {
            128.. => Class::NotAscii,
            byte if matches(char::from(byte).encode_utf8(&mut [0; 4])) => Class::Inside,
            _ => Class::Outside,
        };
        is_class.then(|| Run { classes: std::array::from_fn(class), repeats })
    }

    /// The first match from `start` on, or `None` if that depends on a character beyond ASCII.
    #[inline]
    pub fn find(&self, text: &[u8], start: usize) -> Option<Option<Range<usize>>> {
        let skip = |from: usize, class| {
            let passed =
                text[from..].iter().position(|&byte| self.classes[usize::from(byte)] != class);
            passed.map_or(Some(text.len()), |passed| {
                text[from + passed].is_ascii().then_some(from + passed)
            })
        };
        match skip(start, Class::Outside)? {
            first if first == text.len() => Some(None),
            first if self.repeats => Some(Some(first..skip(first + 1, Class::Inside)?)),
            first => Some(Some(first..first + 1)),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::regex::Regex;

    #[test]
    fn a_table_finds_what_an_automaton_does() {
        let text = "ab, c+d\té  x]é-9 \n";
        for pattern in
            [",", " +", r"\s+", r"\W", "[^a-z]+", r"\+", r"\++", ".", "[a][b]", r"[\]x]+", "$"]
        {
            let [quick, plain] = [pattern, &format!("({pattern})")]
                .map(|pattern| Regex::xpath(pattern, "", 1000).unwrap());
            for (start, _) in text.char_indices() {
                assert_eq!(
                    quick.find_at(text, start),
                    plain.find_at(text, start),
                    "{pattern} at {start}"
                );
            }
        }
    }
}
