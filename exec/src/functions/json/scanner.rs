//! The tokens of JSON (RFC 7159), pulled one at a time.

use std::borrow::Cow;

use xqc_xdm::chars::is_xml_char;
use xqc_xdm::tree::Position;

use crate::error::error;
use crate::{Context, Error, Item, Result};

pub(super) struct Scanner<'a> {
    pub cx: &'a mut Context,
    pub text: &'a str,
    pub at: usize,
    /// Strings keep an escape for each special character.
    pub escape: bool,
    /// Allows a trailing comma, leading zeros, and control characters in strings.
    pub liberal: bool,
    /// Replaces what XML cannot hold.
    pub fallback: Option<Item>,
}

/// A scalar, or the start of a container.
pub(super) enum Token<'a> {
    Object,
    Array,
    String(Cow<'a, str>),
    Number(&'a str),
    Boolean(bool),
    Null,
}

impl<'a> Scanner<'a> {
    pub fn value(&mut self) -> Result<Token<'a>> {
        self.cx.tick()?;
        let (word, token) = match self.peek() {
            Some(b'"') => return self.string().map(Token::String),
            Some(b'-' | b'0'..=b'9') => return self.number().map(Token::Number),
            Some(b'{') => ("{", Token::Object),
            Some(b'[') => ("[", Token::Array),
            Some(b't') => ("true", Token::Boolean(true)),
            Some(b'f') => ("false", Token::Boolean(false)),
            _ => ("null", Token::Null),
        };
        if !self.text[self.at..].starts_with(word) {
            return Err(self.expected("a value"));
        }
        self.at += word.len();
        Ok(token)
    }

    /// Whether the container that ends with `close` has another entry.
    pub fn has_next(&mut self, close: u8, is_first: bool) -> Result<bool> {
        if self.eat(close) {
            return Ok(false);
        }
        if !is_first && !self.eat(b',') {
            return Err(self.expected(&format!("`,` or `{}`", char::from(close))));
        }
        Ok(!(self.liberal && self.eat(close)))
    }

    /// A key and its colon.
    pub fn key(&mut self) -> Result<Cow<'a, str>> {
        if self.peek() != Some(b'"') {
            return Err(self.expected("a key in quotation marks"));
        }
        let key = self.string()?;
        if self.eat(b':') { Ok(key) } else { Err(self.expected("`:`")) }
    }

    pub fn end(&mut self) -> Result<()> {
        self.peek().map_or(Ok(()), |_| Err(self.expected("the end")))
    }

    #[cold]
    pub fn duplicate(&self, key: &str) -> Error {
        error!(
            FOJS0003,
            "the key {key:?} comes twice in one object, at {} of the JSON",
            self.position()
        )
    }

    fn position(&self) -> Position {
        Position::START.after(&self.text.as_bytes()[..self.at])
    }

    #[cold]
    fn expected(&self, what: &str) -> Error {
        let found =
            self.text[self.at..].chars().next().map_or("the end".into(), |c| format!("{c:?}"));
        error!(FOJS0001, "invalid JSON at {}: expected {what}, found {found}", self.position())
    }

    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// The next byte that is not white space.
    fn peek(&mut self) -> Option<u8> {
        while matches!(self.byte(), Some(b' ' | b'\t' | b'\n' | b'\r')) {
            self.at += 1;
        }
        self.byte()
    }

    fn eat(&mut self, byte: u8) -> bool {
        self.peek();
        self.eat_any(&[byte])
    }

    fn eat_any(&mut self, bytes: &[u8]) -> bool {
        let found = self.byte().is_some_and(|byte| bytes.contains(&byte));
        self.at += usize::from(found);
        found
    }

    fn digits(&mut self) -> Result<()> {
        let count = self.text[self.at..].bytes().take_while(u8::is_ascii_digit).count();
        self.at += count;
        if count > 0 { Ok(()) } else { Err(self.expected("a digit")) }
    }

    fn number(&mut self) -> Result<&'a str> {
        let start = self.at;
        self.eat_any(b"-");
        if self.liberal || !self.eat_any(b"0") {
            self.digits()?;
        }
        if self.eat_any(b".") {
            self.digits()?;
        }
        if self.eat_any(b"eE") {
            self.eat_any(b"+-");
            self.digits()?;
        }
        Ok(&self.text[start..self.at])
    }

    fn string(&mut self) -> Result<Cow<'a, str>> {
        let (text, mut out) = (self.text, String::new());
        self.at += 1;
        loop {
            // These bytes begin every character that is special.
            let is_plain = |byte: &u8| !matches!(byte, b'"' | b'\\' | ..b' ' | 0x7F | 0xC2 | 0xEF);
            let rest = &text[self.at..];
            let (plain, rest) = rest.split_at(rest.bytes().take_while(is_plain).count());
            self.at += plain.len();
            if self.eat_any(b"\"") {
                return Ok(if out.is_empty() { plain.into() } else { (out + plain).into() });
            }
            out.push_str(plain);
            let (code, len) = match rest.chars().next() {
                Some('\\') => unescape(rest).ok_or_else(|| self.expected("a valid escape"))?,
                Some(c) if c >= ' ' || self.liberal => (c.into(), c.len_utf8()),
                _ => return Err(self.expected("the end of the string")),
            };
            self.at += len;
            self.push(&mut out, code, &rest[..len])?;
        }
    }

    /// Appends a codepoint, which the JSON has as `written`.
    fn push(&mut self, out: &mut String, code: u32, written: &str) -> Result<()> {
        let valid = char::from_u32(code).filter(|&c| is_xml_char(c));
        match (valid, &self.fallback) {
            (Some(c), _) if !(self.escape && (c.is_control() || c == '\\')) => out.push(c),
            _ if self.escape => out.push_str(&escape(code)),
            (_, Some(fallback)) => {
                let written = if written.starts_with('\\') { written.into() } else { escape(code) };
                let replacement = self.cx.call(fallback, [written.into()])?;
                out.extend(replacement.atomics().map(|text| text.to_string()));
            }
            (_, None) => out.push(char::REPLACEMENT_CHARACTER),
        }
        Ok(())
    }
}

const SHORT_ESCAPES: [(u8, u32); 8] = [
    (b'"', 0x22),
    (b'\\', 0x5C),
    (b'/', 0x2F),
    (b'b', 8),
    (b'f', 12),
    (b'n', 10),
    (b'r', 13),
    (b't', 9),
];

fn escape(code: u32) -> String {
    match SHORT_ESCAPES.iter().find(|escape| escape.1 == code) {
        Some(&(letter, _)) => format!("\\{}", char::from(letter)),
        None => format!("\\u{code:04X}"),
    }
}

/// The codepoint and length of the escape that `text` begins with. A surrogate pair is one escape.
pub(super) fn unescape(text: &str) -> Option<(u32, usize)> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix("\\u")?;
        digits.chars().try_fold(0, |unit, digit| Some(unit * 16 + digit.to_digit(16)?))
    };
    match (unit(0), unit(6)) {
        (Some(high @ 0xD800..0xDC00), Some(low @ 0xDC00..0xE000)) => {
            Some((0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00), 12))
        }
        (Some(code), _) => Some((code, 6)),
        (None, _) => {
            let letter = *text.as_bytes().get(1)?;
            SHORT_ESCAPES.iter().find(|escape| escape.0 == letter).map(|escape| (escape.1, 2))
        }
    }
}
