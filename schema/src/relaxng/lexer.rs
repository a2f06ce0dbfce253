//! The tokens of RELAX NG's compact syntax. Comments, documentation included, are dropped.

use std::fmt;

use xqc_xdm::chars;

use crate::error::{Result, bail};
use crate::grammar::Site;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Keyword(&'static str),
    Identifier(String),
    /// `prefix:local`.
    Prefixed(String, String),
    /// `prefix:*`.
    Namespace(String),
    Literal(String),
    Punctuation(&'static str),
    End,
}

const KEYWORDS: [&str; 19] = [
    "attribute",
    "default",
    "datatypes",
    "div",
    "element",
    "empty",
    "external",
    "grammar",
    "include",
    "inherit",
    "list",
    "mixed",
    "namespace",
    "notAllowed",
    "parent",
    "start",
    "string",
    "text",
    "token",
];

const PUNCTUATION: [&str; 18] =
    ["|=", "&=", ">>", "=", "{", "}", "(", ")", "[", "]", ",", "&", "|", "?", "*", "+", "-", "~"];

/// A line break as written. One that is written as an escape is an ordinary character.
const NEWLINE: char = '\0';

/// The tokens of `text`, the last being [`Token::End`].
pub(super) fn tokenize(text: &str, file: u32) -> Result<Vec<(Token, Site)>> {
    let (characters, sites) = unescape(text, file)?;
    let mut lexer = Lexer { characters: &characters, at: 0 };
    let mut tokens = Vec::new();
    loop {
        lexer.skip_space();
        let site = sites[lexer.at];
        let token = lexer.token().map_err(|message| site.fault(message))?;
        let done = token == Token::End;
        tokens.push((token, site));
        if done {
            return Ok(tokens);
        }
    }
}

/// The characters once `\x{…}` is replaced, and the site of each and of the end.
fn unescape(mut text: &str, file: u32) -> Result<(Vec<char>, Vec<Site>)> {
    let (mut characters, mut sites) =
        (Vec::with_capacity(text.len()), Vec::with_capacity(text.len()));
    let mut site = Site { file, line: 1, column: 1 };
    while let Some(first) = text.chars().next() {
        sites.push(site);
        let (mut character, mut length) = (first, first.len_utf8());
        if matches!(first, '\r' | '\n') {
            characters.push(NEWLINE);
            text = &text[1 + usize::from(text.starts_with("\r\n"))..];
            site = Site { file, line: site.line + 1, column: 1 };
            continue;
        }
        if let Some(rest) =
            text.strip_prefix("\\x").and_then(|rest| rest.trim_start_matches('x').strip_prefix('{'))
        {
            let after = rest.trim_start_matches(|c: char| c.is_ascii_hexdigit());
            let code = u32::from_str_radix(&rest[..rest.len() - after.len()], 16).ok();
            match code.and_then(char::from_u32) {
                Some(escaped) if after.starts_with('}') => character = escaped,
                _ => bail!(
                    site,
                    "an escape is `\\x{{`, the hexadecimal code of a character and `}}`"
                ),
            }
            length = text.len() - after.len() + 1;
            site.column += length as u32 - 1;
        }
        if !chars::is_xml_char(character) {
            bail!(site, "U+{:04X} is not a character of XML", u32::from(character));
        }
        characters.push(character);
        text = &text[length..];
        site.column += 1;
    }
    sites.push(site);
    Ok((characters, sites))
}

struct Lexer<'a> {
    characters: &'a [char],
    at: usize,
}

impl Lexer<'_> {
    fn peek(&self) -> Option<char> {
        self.characters.get(self.at).copied()
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = text
            .chars()
            .enumerate()
            .all(|(offset, c)| self.characters.get(self.at + offset) == Some(&c));
        self.at += if found { text.len() } else { 0 };
        found
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &[char] {
        let start = self.at;
        while self.peek().is_some_and(&test) {
            self.at += 1;
        }
        &self.characters[start..self.at]
    }

    fn skip_space(&mut self) {
        loop {
            self.take_while(|c| matches!(c, NEWLINE | ' ' | '\t' | '\n'));
            if self.peek() != Some('#') {
                return;
            }
            self.take_while(|c| c != NEWLINE);
        }
    }

    fn name(&mut self) -> Result<String, String> {
        let next = self.peek();
        let name: String = self.take_while(|c| c != ':' && chars::is_name_char(c)).iter().collect();
        match next {
            _ if super::is_ncname(&name) => Ok(name),
            Some(NEWLINE) | None => Err("a name must follow".into()),
            Some(other) => Err(format!("unexpected character {other:?}")),
        }
    }

    fn token(&mut self) -> Result<Token, String> {
        if self.peek().is_none() {
            return Ok(Token::End);
        }
        if let Some(mark) = PUNCTUATION.into_iter().find(|mark| self.eat(mark)) {
            return Ok(Token::Punctuation(mark));
        }
        if let Some(quote) = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| self.eat(quote))
        {
            return self.literal(quote);
        }
        if self.eat("\\") {
            return self.name().map(Token::Identifier);
        }
        let name = self.name()?;
        Ok(if self.eat(":*") {
            Token::Namespace(name)
        } else if self.eat(":") {
            Token::Prefixed(name, self.name()?)
        } else {
            KEYWORDS
                .into_iter()
                .find(|keyword| *keyword == name)
                .map_or(Token::Identifier(name), Token::Keyword)
        })
    }

    fn literal(&mut self, quote: &str) -> Result<Token, String> {
        let mut text = String::new();
        while !self.eat(quote) {
            text.push(match self.peek() {
                Some(NEWLINE) if quote.len() == 3 => '\n',
                Some(NEWLINE) | None => return Err("this string is not closed".into()),
                Some(character) => character,
            });
            self.at += 1;
        }
        Ok(Token::Literal(text))
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Token::Keyword(text) | Token::Punctuation(text) => write!(f, "`{text}`"),
            Token::Identifier(name) => write!(f, "`{name}`"),
            Token::Prefixed(prefix, local) => write!(f, "`{prefix}:{local}`"),
            Token::Namespace(prefix) => write!(f, "`{prefix}:*`"),
            Token::Literal(text) => write!(f, "the string {text:?}"),
            Token::End => f.write_str("the end of the file"),
        }
    }
}

/// Whether `name` needs a backslash to serve as an identifier.
pub(crate) fn is_keyword(name: &str) -> bool {
    KEYWORDS.contains(&name)
}
