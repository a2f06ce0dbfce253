//! Numbers below 10^12 in words. `ordinal` is the variant in a picture's `o(...)`, perhaps empty.

const MILLION: u64 = 1_000_000;
const BILLION: u64 = 1_000_000_000;

fn nth(words: &str, index: u64) -> String {
    words.split(' ').nth(index as usize).unwrap_or_default().into()
}

/// `head`, and the words for `rest` unless it is zero.
fn then(head: String, joint: &str, rest: u64, words: fn(u64) -> String) -> String {
    if rest == 0 { head } else { head + joint + &words(rest) }
}

/// Replaces the first of these endings that `word` has.
fn inflect(word: &str, endings: &[(&str, &str)]) -> String {
    let replaced =
        endings.iter().find_map(|(old, new)| Some(word.strip_suffix(old)?.to_owned() + new));
    replaced.unwrap_or_else(|| word.into())
}

pub(super) fn is_feminine(variant: &str) -> bool {
    matches!(variant, "-a" | "-ª" | "-re" | "-ère") || variant.contains("feminine")
}

pub(super) fn english(number: u64, ordinal: Option<&str>) -> String {
    fn cardinal(n: u64) -> String {
        let units =
            [(BILLION, " billion"), (MILLION, " million"), (1000, " thousand"), (100, " hundred")];
        match units.into_iter().find(|unit| unit.0 <= n) {
            Some((worth, unit)) => {
                let joint = if n % worth < 100 { " and " } else { " " };
                then(cardinal(n / worth) + unit, joint, n % worth, cardinal)
            }
            None if n >= 20 => then(
                nth("twenty thirty forty fifty sixty seventy eighty ninety", n / 10 - 2),
                "-",
                n % 10,
                cardinal,
            ),
            None if n >= 10 => nth(
                "ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen",
                n - 10,
            ),
            None => nth("zero one two three four five six seven eight nine", n),
        }
    }
    let endings = [
        ("one", "first"),
        ("two", "second"),
        ("three", "third"),
        ("ve", "fth"),
        ("eight", "eighth"),
        ("nine", "ninth"),
        ("y", "ieth"),
        ("", "th"),
    ];
    inflect(&cardinal(number), if ordinal.is_some() { &endings } else { &[] })
}

pub(super) fn german(number: u64, ordinal: Option<&str>) -> String {
    fn cardinal(n: u64) -> String {
        let stem = |n| inflect(&cardinal(n), &[("eins", "ein")]);
        let large = |worth: u64, one: &str, many: &str| {
            let head = if n / worth == 1 {
                one.into()
            } else {
                inflect(&cardinal(n / worth), &[("eins", "eine")]) + many
            };
            then(head, " ", n % worth, cardinal)
        };
        match n {
            0..10 => nth("null eins zwei drei vier fünf sechs sieben acht neun", n),
            10..20 => nth(
                "zehn elf zwölf dreizehn vierzehn fünfzehn sechzehn siebzehn achtzehn neunzehn",
                n - 10,
            ),
            20..100 => {
                let tens = nth(
                    "zwanzig dreißig vierzig fünfzig sechzig siebzig achtzig neunzig",
                    n / 10 - 2,
                );
                if n.is_multiple_of(10) { tens } else { stem(n % 10) + "und" + &tens }
            }
            100..1000 => then(stem(n / 100) + "hundert", "", n % 100, cardinal),
            1000..MILLION => then(stem(n / 1000) + "tausend", "", n % 1000, cardinal),
            MILLION..BILLION => large(MILLION, "eine Million", " Millionen"),
            _ => large(BILLION, "eine Milliarde", " Milliarden"),
        }
    }
    let Some(variant) = ordinal else { return cardinal(number) };
    let regular = if number == 0 || (1..20).contains(&(number % 100)) { "t" } else { "st" };
    let endings = [
        ("eins", "erst"),
        ("drei", "dritt"),
        ("sieben", "siebt"),
        ("acht", "acht"),
        ("ionen", "ionst"),
        ("arden", "ardst"),
        ("arde", "ardst"),
        ("", regular),
    ];
    inflect(&cardinal(number), &endings) + variant.strip_prefix('-').unwrap_or("e")
}

pub(super) fn french(number: u64, ordinal: Option<&str>) -> String {
    fn cardinal(n: u64) -> String {
        let large = |worth: u64, unit: &str| {
            then(
                cardinal(n / worth) + unit + if n / worth > 1 { "s" } else { "" },
                " ",
                n % worth,
                cardinal,
            )
        };
        match n {
            0..17 => nth(
                "zéro un deux trois quatre cinq six sept huit neuf dix onze douze treize quatorze quinze seize",
                n,
            ),
            17..80 => {
                let tens = (n / 10).min(6);
                let joint = if n % 10 == 1 { " et " } else { "-" };
                then(
                    nth("dix vingt trente quarante cinquante soixante", tens - 1),
                    joint,
                    n - tens * 10,
                    cardinal,
                )
            }
            80 => "quatre-vingts".into(),
            81..100 => then("quatre-vingt".into(), "-", n - 80, cardinal),
            100..200 => then("cent".into(), " ", n % 100, cardinal),
            200..1000 if n.is_multiple_of(100) => cardinal(n / 100) + " cents",
            200..1000 => then(cardinal(n / 100) + " cent", " ", n % 100, cardinal),
            1000..2000 => then("mille".into(), " ", n % 1000, cardinal),
            2000..MILLION => then(
                inflect(&cardinal(n / 1000), &[("ts", "t")]) + " mille",
                " ",
                n % 1000,
                cardinal,
            ),
            MILLION..BILLION => large(MILLION, " million"),
            _ => large(BILLION, " milliard"),
        }
    }
    let endings = [("q", "qu"), ("f", "v"), ("e", ""), ("ts", "t"), ("ns", "n"), ("ds", "d")];
    match ordinal {
        None => cardinal(number),
        Some(variant) if number == 1 => {
            if is_feminine(variant) { "première" } else { "premier" }.into()
        }
        Some(_) => inflect(&cardinal(number), &endings) + "ième",
    }
}

pub(super) fn italian(number: u64, ordinal: Option<&str>) -> String {
    fn cardinal(n: u64) -> String {
        let large = |worth: u64, one: &str, many: &str| {
            then(
                if n / worth == 1 { one.into() } else { cardinal(n / worth) + many },
                " ",
                n % worth,
                cardinal,
            )
        };
        match n {
            0..10 => nth("zero uno due tre quattro cinque sei sette otto nove", n),
            10..20 => nth(
                "dieci undici dodici tredici quattordici quindici sedici diciassette diciotto diciannove",
                n - 10,
            ),
            20..100 => {
                let mut tens = nth(
                    "venti trenta quaranta cinquanta sessanta settanta ottanta novanta",
                    n / 10 - 2,
                );
                tens.truncate(tens.len() - usize::from(matches!(n % 10, 1 | 8)));
                then(tens, "", n % 10, cardinal)
            }
            100..1000 => {
                let count = if n < 200 { String::new() } else { cardinal(n / 100) };
                then(
                    count + if n % 100 / 10 == 8 { "cent" } else { "cento" },
                    "",
                    n % 100,
                    cardinal,
                )
            }
            1000..2000 => then("mille".into(), "", n % 1000, cardinal),
            2000..MILLION => then(cardinal(n / 1000) + "mila", "", n % 1000, cardinal),
            MILLION..BILLION => large(MILLION, "un milione", " milioni"),
            _ => large(BILLION, "un miliardo", " miliardi"),
        }
    }
    let Some(variant) = ordinal else {
        return inflect(&cardinal(number), if number > 3 { &[("tre", "tré")] } else { &[] });
    };
    let endings = [
        ("tre", "tre"),
        ("sei", "sei"),
        ("mila", "mill"),
        ("a", ""),
        ("e", ""),
        ("i", ""),
        ("o", ""),
    ];
    let stem = match number {
        1..=10 => nth("prim second terz quart quint sest settim ottav non decim", number - 1),
        _ => inflect(&cardinal(number), &endings) + "esim",
    };
    stem + if is_feminine(variant) { "a" } else { "o" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cardinals_and_ordinals() {
        for (words, number, cardinal, ordinal) in [
            (
                english as fn(u64, Option<&str>) -> String,
                2012,
                "two thousand and twelve",
                "two thousand and twelfth",
            ),
            (english, 40, "forty", "fortieth"),
            (german, 21, "einundzwanzig", "einundzwanzigste"),
            (german, 1103, "eintausendeinhundertdrei", "eintausendeinhundertdritte"),
            (french, 71, "soixante et onze", "soixante et onzième"),
            (french, 280, "deux cent quatre-vingts", "deux cent quatre-vingtième"),
            (italian, 28, "ventotto", "ventottesimo"),
            (italian, 33, "trentatré", "trentatreesimo"),
        ] {
            assert_eq!((&*words(number, None), &*words(number, Some(""))), (cardinal, ordinal));
        }
    }
}
