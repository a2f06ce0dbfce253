//! The words, names and strings of the type language.

use xqc_xdm::chars::{is_name_char, is_name_start_char, is_whitespace};

use super::SyntaxError;

pub(super) type Parsed<T> = Result<T, SyntaxError>;

/// A cursor that always stands at the start of a token.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    text: &'a str,
    pub offset: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Scanner<'a> {
        let mut scanner = Scanner { text, offset: 0 };
        scanner.advance(0);
        scanner
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    /// Moves on by `length` bytes, and past the whitespace and closed comments that follow.
    pub fn advance(&mut self, length: usize) {
        self.offset += length;
        loop {
            self.offset = self.text.len() - self.rest().trim_start_matches(is_whitespace).len();
            let Some(length) = comment_length(self.rest()) else { return };
            self.offset += length;
        }
    }

    pub fn sees(&self, symbol: &str) -> bool {
        self.rest().starts_with(symbol)
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let seen = self.sees(symbol);
        self.advance(if seen { symbol.len() } else { 0 });
        seen
    }

    pub fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// The name that comes next, with its prefix if it has one; empty if there is none.
    pub fn peek_word(&self) -> &'a str {
        let (rest, first) = (self.rest(), ncname(self.rest()));
        match rest[first.len()..].strip_prefix(':').map(ncname) {
            Some(local) if !first.is_empty() && !local.is_empty() => {
                &rest[..first.len() + 1 + local.len()]
            }
            _ => first,
        }
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.peek_word() == word && self.eat(word)
    }

    /// Takes `word` only if `symbol` follows it, and that too.
    pub fn eat_call(&mut self, word: &str, symbol: &str) -> bool {
        let mut ahead = *self;
        let seen = ahead.eat_word(word) && ahead.eat(symbol);
        *self = if seen { ahead } else { *self };
        seen
    }

    pub fn word(&mut self, what: &str) -> Parsed<&'a str> {
        match self.peek_word() {
            "" => Err(self.expected(what)),
            word => {
                self.advance(word.len());
                Ok(word)
            }
        }
    }

    pub fn sees_string(&self) -> bool {
        self.sees("\"") || self.sees("'")
    }

    /// An XQuery string literal. An `&` that starts no reference stands for itself.
    pub fn string(&mut self) -> Parsed<String> {
        if !self.sees_string() {
            return Err(self.expected("a string"));
        }
        let (quote, mut rest) = self.rest().split_at(1);
        let mut text = String::new();
        while let Some(next) = rest.chars().next() {
            let (next, length) = match rest.strip_prefix(quote) {
                Some(after) if after.starts_with(quote) => (next, 2),
                Some(after) => {
                    self.advance(self.rest().len() - after.len());
                    return Ok(text);
                }
                None => reference(rest).unwrap_or((next, next.len_utf8())),
            };
            text.push(next);
            rest = &rest[length..];
        }
        Err(self.error("this string is not closed"))
    }

    pub fn count(&mut self) -> Parsed<u32> {
        let digits = &self.rest()[..self.rest().bytes().take_while(u8::is_ascii_digit).count()];
        let count = digits.parse().map_err(|_| self.expected("a count below 4294967296"))?;
        self.advance(digits.len());
        Ok(count)
    }

    pub fn error(&self, message: impl Into<String>) -> SyntaxError {
        SyntaxError { offset: self.offset, message: message.into() }
    }

    pub fn expected(&self, what: &str) -> SyntaxError {
        self.error(match (self.peek_word(), self.rest().chars().next()) {
            _ if self.sees("(:") => "this comment is not closed".into(),
            (_, None) => format!("expected {what}, found the end"),
            ("", Some(next)) => format!("expected {what}, found `{next}`"),
            (word, _) => format!("expected {what}, found `{word}`"),
        })
    }
}

pub(super) fn ncname(text: &str) -> &str {
    if !text.starts_with(is_name_start_char) {
        return "";
    }
    &text[..text.find(|c| !is_name_char(c) || c == ':').unwrap_or(text.len())]
}

fn comment_length(text: &str) -> Option<usize> {
    let (mut rest, mut depth) = (text.strip_prefix("(:")?.as_bytes(), 1);
    while depth > 0 {
        (rest, depth) = match rest {
            [b'(', b':', rest @ ..] => (rest, depth + 1),
            [b':', b')', rest @ ..] => (rest, depth - 1),
            [_, rest @ ..] => (rest, depth),
            [] => return None,
        };
    }
    Some(text.len() - rest.len())
}

fn reference(text: &str) -> Option<(char, usize)> {
    let (name, _) = text.strip_prefix('&')?.split_once(';')?;
    let character = match name {
        "amp" => '&',
        "lt" => '<',
        "gt" => '>',
        "quot" => '"',
        "apos" => '\'',
        _ => char::from_u32(match name.strip_prefix("#x") {
            Some(hex) => u32::from_str_radix(hex, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        })?,
    };
    Some((character, name.len() + 2))
}
