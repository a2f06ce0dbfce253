//! Collations: how strings compare and where one matches inside another.

mod uca;

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use self::uca::Uca;
use crate::{Result, error};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Collation {
    #[default]
    Codepoint,
    HtmlAsciiCaseInsensitive,
    Uca(Arc<Uca>),
}

impl Collation {
    pub const CODEPOINT_URI: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";
    pub const HTML_URI: &str =
        "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";

    /// The collation with this absolute URI.
    pub fn from_uri(uri: &str) -> Result<Collation> {
        match uri {
            Collation::CODEPOINT_URI => Ok(Collation::Codepoint),
            Collation::HTML_URI => Ok(Collation::HtmlAsciiCaseInsensitive),
            _ => match Uca::from_uri(uri) {
                Some(uca) => Ok(Collation::Uca(Arc::new(uca?))),
                None => Err(error!(FOCH0002, "the collation `{uri}` is not supported")),
            },
        }
    }

    pub fn uri(&self) -> &str {
        match self {
            Collation::Codepoint => Collation::CODEPOINT_URI,
            Collation::HtmlAsciiCaseInsensitive => Collation::HTML_URI,
            Collation::Uca(uca) => uca.uri(),
        }
    }

    #[inline]
    pub fn compare(&self, a: &str, b: &str) -> Ordering {
        match self {
            // The order of UTF-8 bytes is the order of code points.
            Collation::Codepoint => a.cmp(b),
            Collation::HtmlAsciiCaseInsensitive => folded(a).cmp(folded(b)),
            Collation::Uca(uca) => uca.compare(a, b),
        }
    }

    #[inline]
    pub fn equal(&self, a: &str, b: &str) -> bool {
        match self {
            Collation::Codepoint => a == b,
            _ => self.compare(a, b).is_eq(),
        }
    }

    /// Bytes that compare as the string does.
    pub fn key(&self, text: &str) -> Vec<u8> {
        match self {
            Collation::Codepoint => text.into(),
            Collation::HtmlAsciiCaseInsensitive => folded(text).collect(),
            Collation::Uca(uca) => uca.key(text),
        }
    }

    /// The first and shortest part of `text` that equals `part`.
    #[inline]
    pub fn find(&self, text: &str, part: &str) -> Result<Option<Range<usize>>> {
        let start = match self {
            Collation::Codepoint => text.find(part),
            Collation::HtmlAsciiCaseInsensitive => {
                text.to_ascii_lowercase().find(&part.to_ascii_lowercase())
            }
            Collation::Uca(uca) => return Ok(uca.matches(text, part)?.next()),
        };
        Ok(start.map(|start| start..start + part.len()))
    }

    #[inline]
    pub fn contains(&self, text: &str, part: &str) -> Result<bool> {
        match self {
            Collation::Codepoint => Ok(text.contains(part)),
            _ => Ok(self.find(text, part)?.is_some()),
        }
    }

    #[inline]
    pub fn starts_with(&self, text: &str, part: &str) -> Result<bool> {
        Ok(match self {
            Collation::Uca(_) => {
                self.find(text, part)?.is_some_and(|found| self.equal(&text[..found.start], ""))
            }
            _ => text.get(..part.len()).is_some_and(|start| self.equal(start, part)),
        })
    }

    #[inline]
    pub fn ends_with(&self, text: &str, part: &str) -> Result<bool> {
        Ok(match self {
            Collation::Uca(uca) => uca
                .matches(text, part)?
                .any(|found| found.is_empty() || self.equal(&text[found.end..], "")),
            _ => {
                let end = text.len().checked_sub(part.len()).and_then(|start| text.get(start..));
                end.is_some_and(|end| self.equal(end, part))
            }
        })
    }
}

fn folded(text: &str) -> impl Iterator<Item = u8> {
    text.bytes().map(|byte| byte.to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uca(parameters: &str) -> Result<Collation> {
        Collation::from_uri(&format!("http://www.w3.org/2013/collation/UCA?{parameters}"))
    }

    #[test]
    fn parameters_decide_the_order_and_keys_follow_it() {
        for (parameters, a, b, expected) in [
            ("", "a", "B", Ordering::Less),
            ("strength=primary", "résumé", "RESUME", Ordering::Equal),
            ("strength=secondary", "résumé", "resume", Ordering::Greater),
            ("lang=sv", "ö", "z", Ordering::Greater),
            ("lang=de", "ö", "z", Ordering::Less),
            ("numeric=yes", "v10", "v9", Ordering::Greater),
            ("caseFirst=upper", "A", "a", Ordering::Less),
            ("alternate=blanked", "co-op", "coop", Ordering::Equal),
            ("backwards=yes", "côte", "coté", Ordering::Less),
        ] {
            let collation = uca(parameters).unwrap();
            assert_eq!(collation.compare(a, b), expected, "{parameters}");
            assert_eq!(collation.key(a).cmp(&collation.key(b)), expected, "{parameters}");
        }
        assert!(uca("colour=red").is_ok() && uca("colour=red;fallback=no").is_err());
    }

    #[test]
    fn matches_are_first_and_shortest() {
        let collation = uca("strength=primary;alternate=blanked").unwrap();
        assert_eq!(collation.find("a-É-t-é-s", "ete"), Ok(Some(2..9)));
        assert_eq!(collation.starts_with("-Été", "et"), Ok(true));
        assert_eq!(collation.ends_with("étés été!", "ete"), Ok(true));
        assert_eq!(collation.ends_with("étés", "ete"), Ok(false));
    }
}
