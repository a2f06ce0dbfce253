//! The languages in which numbers and dates can be written.

use super::words;

pub struct Language {
    tag: &'static str,
    months: &'static str,
    /// From Monday.
    days: &'static str,
    /// A number below 10^12 in words, and if it is an ordinal, the variant that the picture asks for.
    pub(super) words: fn(u64, Option<&str>) -> String,
    /// What follows the digits of an ordinal of this variant.
    pub(super) ordinal_suffix: fn(&str, &str) -> &'static str,
}

pub static ENGLISH: Language = Language {
    tag: "en",
    months: "January February March April May June July August September October November December",
    days: "Monday Tuesday Wednesday Thursday Friday Saturday Sunday",
    words: words::english,
    ordinal_suffix: |digits, _| match digits.as_bytes() {
        [.., b'1', _] => "th",
        [.., b'1'] => "st",
        [.., b'2'] => "nd",
        [.., b'3'] => "rd",
        _ => "th",
    },
};

static GERMAN: Language = Language {
    tag: "de",
    months: "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    days: "Montag Dienstag Mittwoch Donnerstag Freitag Samstag Sonntag",
    words: words::german,
    ordinal_suffix: |_, _| ".",
};

static FRENCH: Language = Language {
    tag: "fr",
    months: "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    days: "lundi mardi mercredi jeudi vendredi samedi dimanche",
    words: words::french,
    ordinal_suffix: |digits, variant| match digits {
        "1" if words::is_feminine(variant) => "re",
        "1" => "er",
        _ => "e",
    },
};

static ITALIAN: Language = Language {
    tag: "it",
    months: "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    days: "lunedì martedì mercoledì giovedì venerdì sabato domenica",
    words: words::italian,
    ordinal_suffix: |_, variant| if words::is_feminine(variant) { "ª" } else { "º" },
};

impl Language {
    /// The language of a tag such as `de-CH`.
    pub(super) fn named(tag: &str) -> Option<&'static Language> {
        let primary = tag.trim().split('-').next()?;
        [&ENGLISH, &GERMAN, &FRENCH, &ITALIAN]
            .into_iter()
            .find(|l| l.tag.eq_ignore_ascii_case(primary))
    }

    pub fn months(&self) -> impl Iterator<Item = &'static str> {
        self.months.split(' ')
    }

    pub fn days(&self) -> impl Iterator<Item = &'static str> {
        self.days.split(' ')
    }
}
