//! Recognizes the everyday strings of a datatype from their bytes, without building a value.
//!
//! A shortcut only ever says yes. Whatever it does not recognize goes to the datatype itself.

use xqc_xdm::AtomicType as T;
use xqc_xdm::datatype::{Datatype, Variety};

/// Beyond this many values, the datatype's own hash table is quicker.
const MAX_WORDS: usize = 12;

#[derive(Clone)]
pub(super) enum Shortcut {
    None,
    Anything,
    /// Up to this many digits, the first of which is not 0.
    Digits(usize),
    Decimal,
    NameToken,
    NcName,
    /// A date without a time zone, on a day that every month has.
    Date,
    Words(Box<[Box<str>]>),
}

impl Shortcut {
    pub fn of(datatype: &Datatype) -> Shortcut {
        let literals = datatype.literals();
        match datatype.variety() {
            _ if datatype.is_universal() => Shortcut::Anything,
            _ if [T::QName, T::Notation, T::Entity].iter().any(|&ty| datatype.mentions(ty)) => {
                Shortcut::None
            }
            _ if (1..=MAX_WORDS).contains(&literals.len()) => {
                let words = literals.iter().map(|literal| literal.text.clone());
                Shortcut::Words(words.filter(|word| datatype.accepts(word)).collect())
            }
            Variety::Atomic(ty) if datatype.facets().is_empty() => match ty {
                T::Integer | T::PositiveInteger | T::NonNegativeInteger => {
                    Shortcut::Digits(usize::MAX)
                }
                T::Long | T::UnsignedLong => Shortcut::Digits(18),
                T::Int | T::UnsignedInt => Shortcut::Digits(9),
                T::Short | T::UnsignedShort => Shortcut::Digits(4),
                T::Byte | T::UnsignedByte => Shortcut::Digits(2),
                T::Decimal | T::Float | T::Double => Shortcut::Decimal,
                T::NmToken => Shortcut::NameToken,
                T::Name | T::NcName | T::Id | T::IdRef => Shortcut::NcName,
                T::Date => Shortcut::Date,
                T::Boolean => Shortcut::Words(["true", "false", "1", "0"].map(Box::from).into()),
                _ => Shortcut::None,
            },
            _ => Shortcut::None,
        }
    }

    #[inline]
    pub fn accepts(&self, text: &str) -> bool {
        let bytes = text.as_bytes();
        match self {
            Shortcut::None => false,
            Shortcut::Anything => true,
            Shortcut::Words(words) => words.iter().any(|word| **word == *text),
            _ if bytes.is_empty() => false,
            Shortcut::Digits(most) => {
                bytes.len() <= *most && bytes[0] != b'0' && classes(bytes) & DIGIT != 0
            }
            Shortcut::Decimal => {
                let points = bytes.iter().filter(|&&byte| byte == b'.').count();
                bytes[0] != b'.' && points <= 1 && classes(bytes) & NUMERAL != 0
            }
            Shortcut::NameToken => classes(bytes) & NAME != 0,
            Shortcut::NcName => bytes[0] > b'9' && classes(bytes) & NAME != 0,
            Shortcut::Date => match *bytes {
                [y1 @ b'1'..=b'9', y2, y3, y4, b'-', m1, m2, b'-', d1, d2] => {
                    let number = |tens: u8, ones: u8| (tens - b'0') * 10 + (ones - b'0');
                    classes(&[y1, y2, y3, y4, m1, m2, d1, d2]) & DIGIT != 0
                        && (1..=12).contains(&number(m1, m2))
                        && (1..=28).contains(&number(d1, d2))
                }
                _ => false,
            },
        }
    }
}

const DIGIT: u8 = 1;
const NUMERAL: u8 = 2;
/// The ASCII characters of names, but not the colon.
const NAME: u8 = 4;

/// The classes that all of `bytes` are in.
#[inline]
fn classes(bytes: &[u8]) -> u8 {
    const TABLE: [u8; 256] = {
        let (mut table, mut byte) = ([0; 256], 0);
        while byte < table.len() {
            table[byte] = match byte as u8 {
                b'0'..=b'9' => DIGIT | NUMERAL | NAME,
                b'.' => NUMERAL | NAME,
                b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'-' => NAME,
                _ => 0,
            };
            byte += 1;
        }
        table
    };
    bytes.iter().fold(u8::MAX, |all, &byte| all & TABLE[usize::from(byte)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_shortcut_accepts_the_datatype_does() {
        let pieces = [
            "",
            "0",
            "1",
            "99",
            "32768",
            "4294967296",
            ".",
            "-",
            "a",
            "_",
            ":",
            " ",
            "2023-",
            "02-",
            "13-",
            "28",
            "29",
        ];
        let mut recognized = 0;
        for datatype in
            T::ALL.iter().map(|&ty| Datatype::atomic(ty)).filter(|it| !it.is_universal())
        {
            let shortcut = Shortcut::of(&datatype);
            for index in 0..pieces.len().pow(3) {
                let text = [0, 1, 2]
                    .map(|place| pieces[index / pieces.len().pow(place) % pieces.len()])
                    .concat();
                if shortcut.accepts(&text) {
                    assert!(datatype.accepts(&text), "{text:?} is no {datatype}");
                    recognized += 1;
                }
            }
        }
        assert!(recognized > 1000);
    }
}
