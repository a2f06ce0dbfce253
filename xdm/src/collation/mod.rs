//! Collations: how strings compare and where one matches inside another.

use std::cmp::Ordering;
use std::ops::Range;

use crate::{Result, error};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Collation {
    #[default]
    Codepoint,
    HtmlAsciiCaseInsensitive,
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
            _ => Err(error!(FOCH0002, "the collation `{uri}` is not supported")),
        }
    }

    pub fn uri(&self) -> &str {
        match self {
            Collation::Codepoint => Collation::CODEPOINT_URI,
            Collation::HtmlAsciiCaseInsensitive => Collation::HTML_URI,
        }
    }

    #[inline]
    pub fn compare(&self, a: &str, b: &str) -> Ordering {
        match self {
            // The order of UTF-8 bytes is the order of code points.
            Collation::Codepoint => a.cmp(b),
            Collation::HtmlAsciiCaseInsensitive => folded(a).cmp(folded(b)),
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
        }
    }

    /// The first and shortest part of `text` that equals `part`.
    pub fn find(&self, text: &str, part: &str) -> Option<Range<usize>> {
        let start = match self {
            Collation::Codepoint => text.find(part),
            Collation::HtmlAsciiCaseInsensitive => {
                text.to_ascii_lowercase().find(&part.to_ascii_lowercase())
            }
        };
        start.map(|start| start..start + part.len())
    }
}

fn folded(text: &str) -> impl Iterator<Item = u8> {
    text.bytes().map(|byte| byte.to_ascii_lowercase())
}
