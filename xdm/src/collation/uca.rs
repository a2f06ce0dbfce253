//! The Unicode Collation Algorithm, with the parameters of Functions and Operators, section 5.3.3.

use std::cmp::Ordering;
use std::ops::Range;

use icu_collator::options::{AlternateHandling, CaseLevel, CollatorOptions, MaxVariable, Strength};
use icu_collator::preferences::{CollationCaseFirst, CollationNumericOrdering};
use icu_collator::{CollatorBorrowed, CollatorPreferences};
use icu_locale_core::{Locale, locale};

use crate::{Result, error};

const URI: &str = "http://www.w3.org/2013/collation/UCA";

/// The most characters that a language sorts as one letter, as Hungarian does `ddzs`.
const MAX_CONTRACTION: usize = 4;

#[derive(Debug)]
pub struct Uca {
    uri: Box<str>,
    collator: CollatorBorrowed<'static>,
    /// The same at primary strength, under which a prefix of a match is a prefix of what it matches.
    primary: CollatorBorrowed<'static>,
    is_numeric: bool,
}

#[derive(Default)]
struct Parameters {
    options: CollatorOptions,
    language: Option<Locale>,
    case_first: Option<CollationCaseFirst>,
    is_numeric: bool,
    is_blanked: bool,
    is_backwards: bool,
}

impl Parameters {
    /// `None` if the keyword or its value is not supported.
    fn set(&mut self, keyword: &str, value: &str) -> Option<()> {
        let flag = ["no", "yes"].iter().position(|word| *word == value).map(|index| index == 1);
        match (keyword, value) {
            ("fallback" | "normalization", _) => _ = flag?,
            ("lang", _) => self.language = Some(value.parse().ok()?),
            ("strength", "primary" | "1") => self.options.strength = Some(Strength::Primary),
            ("strength", "secondary" | "2") => self.options.strength = Some(Strength::Secondary),
            ("strength", "tertiary" | "3") => self.options.strength = Some(Strength::Tertiary),
            ("strength", "quaternary" | "4") => self.options.strength = Some(Strength::Quaternary),
            ("strength", "identical" | "5") => self.options.strength = Some(Strength::Identical),
            ("maxVariable", "space") => self.options.max_variable = Some(MaxVariable::Space),
            ("maxVariable", "punct") => self.options.max_variable = Some(MaxVariable::Punctuation),
            ("maxVariable", "symbol") => self.options.max_variable = Some(MaxVariable::Symbol),
            ("maxVariable", "currency") => self.options.max_variable = Some(MaxVariable::Currency),
            ("alternate", "non-ignorable" | "shifted" | "blanked") => {
                self.is_blanked = value == "blanked";
                self.options.alternate_handling = Some(match value {
                    "non-ignorable" => AlternateHandling::NonIgnorable,
                    _ => AlternateHandling::Shifted,
                });
            }
            ("caseLevel", _) => {
                self.options.case_level = Some(if flag? { CaseLevel::On } else { CaseLevel::Off })
            }
            ("caseFirst", "upper") => self.case_first = Some(CollationCaseFirst::Upper),
            ("caseFirst", "lower") => self.case_first = Some(CollationCaseFirst::Lower),
            ("numeric", _) => self.is_numeric = flag?,
            ("backwards", _) => self.is_backwards = flag?,
            _ => return None,
        }
        Some(())
    }
}

impl Uca {
    /// `None` if `uri` does not name this family of collations.
    pub(super) fn from_uri(uri: &str) -> Option<Result<Uca>> {
        let rest = uri.strip_prefix(URI)?;
        Some(Uca::new(uri, if rest.is_empty() { rest } else { rest.strip_prefix('?')? }))
    }

    fn new(uri: &str, query: &str) -> Result<Uca> {
        let unsupported =
            |what: &str| error!(FOCH0002, "`{what}` is not supported in the collation `{uri}`");
        let is_strict =
            query.rsplit(';').find_map(|pair| pair.strip_prefix("fallback=")) == Some("no");
        let mut parameters = Parameters::default();
        for pair in query.split(';').filter(|pair| !pair.is_empty()) {
            let is_set =
                pair.split_once('=').and_then(|(keyword, value)| parameters.set(keyword, value));
            if is_set.is_none() && is_strict {
                return Err(unsupported(pair));
            }
        }
        let Parameters { mut options, is_numeric, .. } = parameters;
        let mut language = parameters.language.unwrap_or(Locale::UNKNOWN);
        if parameters.is_backwards {
            // The library has no such switch, but Canadian French is the root order with it on.
            match language.id.language.as_str() {
                "und" | "en" | "fr" | "de" | "it" | "nl" | "pt" => language = locale!("fr-CA"),
                _ if is_strict => return Err(unsupported("backwards=yes")),
                _ => {}
            }
        }
        // Blanked characters are shifted ones with their fourth level dropped.
        if parameters.is_blanked && options.strength == Some(Strength::Quaternary) {
            options.strength = Some(Strength::Tertiary);
        }
        let mut preferences = CollatorPreferences::from(&language);
        preferences.case_first = parameters.case_first.or(preferences.case_first);
        if is_numeric {
            preferences.numeric_ordering = Some(CollationNumericOrdering::True);
        }
        let build = |options| {
            CollatorBorrowed::try_new(preferences, options).map_err(|_| unsupported("lang"))
        };
        let collator = build(options)?;
        (options.strength, options.case_level) = (Some(Strength::Primary), Some(CaseLevel::Off));
        Ok(Uca { uri: uri.into(), collator, primary: build(options)?, is_numeric })
    }

    pub(super) fn uri(&self) -> &str {
        &self.uri
    }

    pub(super) fn compare(&self, a: &str, b: &str) -> Ordering {
        self.collator.compare(a, b)
    }

    pub(super) fn key(&self, text: &str) -> Vec<u8> {
        let mut key = Vec::new();
        let Ok(()) = self.collator.write_sort_key_to(text, &mut key);
        key
    }

    /// The shortest match from each place where one begins. A `part` that is all ignorable
    /// matches once, the empty range at the start.
    pub(super) fn matches<'a>(
        &'a self,
        text: &'a str,
        part: &'a str,
    ) -> Result<impl Iterator<Item = Range<usize>> + 'a> {
        if self.is_numeric {
            return Err(error!(FOCH0004, "a numeric collation cannot match parts of strings"));
        }
        let is_blank = self.compare(part, "").is_eq();
        let starts = text
            .char_indices()
            .take_while(move |_| !is_blank)
            .filter(|&(start, c)| self.compare(&text[start..start + c.len_utf8()], "").is_ne());
        let found = starts
            .filter_map(|(start, _)| Some(start..start + self.match_length(&text[start..], part)?));
        Ok(is_blank.then_some(0..0).into_iter().chain(found))
    }

    /// The length of the shortest prefix of `text` that equals `part`.
    fn match_length(&self, text: &str, part: &str) -> Option<usize> {
        let mut misses = 0;
        for (start, c) in text.char_indices() {
            let prefix = &text[..start + c.len_utf8()];
            if self.compare(prefix, part).is_eq() {
                return Some(prefix.len());
            }
            // U+FFFF sorts after every letter.
            let can_grow = self.primary.compare(prefix, part).is_le()
                && self.primary.compare(&format!("{prefix}\u{FFFF}"), part).is_gt();
            misses = if can_grow { 0 } else { misses + 1 };
            if misses == MAX_CONTRACTION {
                break;
            }
        }
        None
    }
}

impl PartialEq for Uca {
    fn eq(&self, other: &Uca) -> bool {
        self.uri == other.uri
    }
}

impl Eq for Uca {}
