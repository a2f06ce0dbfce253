//! The narrowest familiar datatype for a stream of strings.

use std::sync::LazyLock;

use xqc_xdm::datatype::Datatype;
use xqc_xdm::{AtomicType, chars};

/// The most values that an enumeration has.
const MAX_CHOICES: usize = 8;

/// How often its values must occur on average before a set is taken to be closed.
const MIN_USES: u64 = 5;

/// The longest value of an enumeration, in bytes.
const MAX_WORD: usize = 32;

/// Narrowest first.
const CANDIDATES: [AtomicType; 7] = [
    AtomicType::Boolean,
    AtomicType::Integer,
    AtomicType::Decimal,
    AtomicType::Double,
    AtomicType::Date,
    AtomicType::DateTime,
    AtomicType::Time,
];

static DATATYPES: LazyLock<[Datatype; 7]> = LazyLock::new(|| CANDIDATES.map(Datatype::atomic));

#[derive(Default)]
pub(super) struct Values {
    pub count: u64,
    /// How many were more than whitespace.
    pub filled: u64,
    pub has_blank: bool,
    /// A bit for each of [`CANDIDATES`] that some value is not.
    excluded: u8,
    words: Vec<String>,
    /// Whether the values are too many, or too long, to list.
    is_open: bool,
}

impl Values {
    pub fn add(&mut self, text: &str) {
        self.count += 1;
        let text = chars::trim(text);
        if text.is_empty() {
            self.has_blank = true;
            return;
        }
        self.filled += 1;
        for (index, datatype) in DATATYPES.iter().enumerate() {
            if self.excluded & 1 << index == 0
                && !(looks_like(CANDIDATES[index], text) && datatype.accepts(text))
            {
                self.excluded |= 1 << index;
            }
        }
        if !self.is_open && !self.words.iter().any(|word| word == text) {
            let is_word = text.len() <= MAX_WORD
                && text.starts_with(char::is_alphabetic)
                && chars::is_nmtoken(text);
            self.is_open = !is_word || self.words.len() == MAX_CHOICES;
            self.words.push(text.into());
        }
    }

    /// Adds a value too long to be anything but text.
    pub fn add_long(&mut self) {
        (self.count, self.filled) = (self.count + 1, self.filled + 1);
        (self.excluded, self.is_open) = (u8::MAX, true);
    }

    /// The alternatives that cover the values that are not blank. `None` if only `text` does.
    pub fn alternatives(&self) -> Option<Vec<String>> {
        if self.filled == 0 {
            return None;
        }
        if let Some(datatype) = CANDIDATES.get(self.excluded.trailing_ones() as usize) {
            return Some(vec![format!("xsd:{}", datatype.local_name())]);
        }
        let is_closed = !self.is_open
            && self.words.len() > 1
            && self.filled >= MIN_USES * self.words.len() as u64;
        is_closed.then(|| {
            let mut words: Vec<_> = self.words.iter().map(|word| format!("\"{word}\"")).collect();
            words.sort();
            words
        })
    }
}

/// Whether a person would read `text` as a `ty`. Codes such as `0501`, `+4930` and `12E3` are in
/// the lexical space of a number, and lose their meaning as one.
fn looks_like(ty: AtomicType, text: &str) -> bool {
    match (ty, text.strip_prefix('-').unwrap_or(text).as_bytes()) {
        (AtomicType::Boolean, _) => matches!(text, "true" | "false"),
        (AtomicType::Date | AtomicType::DateTime | AtomicType::Time, _) => true,
        (_, [b'0', b'0'..=b'9', ..] | [b'+', ..] | [.., b'.']) => false,
        (_, [b'0'..=b'9' | b'.', rest @ ..]) => {
            !text.contains(['e', 'E']) || rest.iter().any(|byte| b".+-".contains(byte))
        }
        _ => false,
    }
}
