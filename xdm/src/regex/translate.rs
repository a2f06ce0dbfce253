//! Checks a pattern against the grammar of XML Schema 1.1 or of XPath, and rewrites it in the
//! syntax of the `regex` crate. Case variants are written out, since `\p{Lu}` must not get any.

use super::classes::{self, bracket, push_literal};
use crate::chars::is_whitespace;
use crate::{Error, Result, error};

/// Keeps this parser, and those of the engines, within their stacks.
const MAX_NESTING: usize = 60;

#[derive(Clone, Copy, Debug)]
pub(super) struct Flags {
    is_xpath: bool,
    dot_matches_all: bool,
    multiline: bool,
    ignore_case: bool,
    ignore_space: bool,
    literal: bool,
}

impl Flags {
    pub(super) const SCHEMA: Flags = Flags {
        is_xpath: false,
        dot_matches_all: false,
        multiline: false,
        ignore_case: false,
        ignore_space: false,
        literal: false,
    };

    pub(super) fn parse(letters: &str) -> Result<Flags> {
        if let Some(unknown) = letters.chars().find(|letter| !"smixq".contains(*letter)) {
            return Err(error!(FORX0001, "{unknown:?} is not one of the flags s, m, i, x and q"));
        }
        Ok(Flags {
            is_xpath: true,
            dot_matches_all: letters.contains('s'),
            multiline: letters.contains('m'),
            ignore_case: letters.contains('i'),
            ignore_space: letters.contains('x'),
            literal: letters.contains('q'),
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    Automaton,
    Backtracker,
}

#[derive(Default)]
pub(super) struct Translation {
    pub text: String,
    /// The enclosing group of each group from 1 on.
    pub parents: Vec<usize>,
    pub has_back_references: bool,
    pub has_line_anchors: bool,
}

pub(super) fn translate(pattern: &str, flags: Flags, target: Target) -> Result<Translation> {
    let mut parser = Parser {
        pattern,
        rest: pattern,
        flags,
        target,
        open_groups: Vec::new(),
        depth: 0,
        is_in_class: false,
        out: Translation::default(),
    };
    if flags.literal {
        pattern.chars().for_each(|c| parser.literal(c));
        return Ok(parser.out);
    }
    parser.branches()?;
    if parser.peek().is_some() {
        return Err(parser.invalid("`)` closes no group"));
    }
    if !flags.is_xpath {
        parser.out.text = format!(r"\A(?:{})\z", parser.out.text);
    }
    Ok(parser.out)
}

struct Parser<'a> {
    pattern: &'a str,
    rest: &'a str,
    flags: Flags,
    target: Target,
    open_groups: Vec<usize>,
    depth: usize,
    is_in_class: bool,
    out: Translation,
}

enum Escape {
    Char(char),
    Class(String),
}

impl Parser<'_> {
    fn invalid(&self, cause: &str) -> Error {
        let position = self.pattern[..self.pattern.len() - self.rest.len()].chars().count().max(1);
        error!(
            FORX0002,
            "invalid regular expression {:?} at character {position}: {cause}", self.pattern
        )
    }

    fn peek(&mut self) -> Option<char> {
        if self.flags.ignore_space && !self.is_in_class {
            self.rest = self.rest.trim_start_matches(is_whitespace);
        }
        self.rest.chars().next()
    }

    fn next_if(&mut self, accept: impl Fn(char) -> bool) -> Option<char> {
        let c = self.peek().filter(|c| accept(*c))?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn next(&mut self) -> Option<char> {
        self.next_if(|_| true)
    }

    fn eat(&mut self, expected: char) -> bool {
        self.next_if(|c| c == expected).is_some()
    }

    fn emit(&mut self, text: &str) {
        self.out.text.push_str(text);
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_NESTING {
            return Err(error!(
                XPDY0130,
                "the regular expression nests more than {MAX_NESTING} deep"
            ));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn branches(&mut self) -> Result<()> {
        while let Some(c) = self.next_if(|c| c != ')') {
            if c == '|' {
                self.emit("|");
            } else {
                let start = self.out.text.len();
                self.atom(c)?;
                self.quantifier(start)?;
            }
        }
        Ok(())
    }

    fn atom(&mut self, c: char) -> Result<()> {
        match c {
            '(' => self.nested(Parser::group)?,
            '[' => {
                self.is_in_class = true;
                let class = self.class()?;
                self.is_in_class = false;
                self.emit(&class);
            }
            '.' => self.emit(if self.flags.dot_matches_all { "(?s:.)" } else { r"[^\n\r]" }),
            '^' | '$' if self.flags.is_xpath => {
                self.out.has_line_anchors |= self.flags.multiline;
                self.emit(match (c, self.flags.multiline, self.target) {
                    ('^', false, _) => r"\A",
                    (_, false, _) => r"\z",
                    ('^', _, Target::Automaton) => "(?m:^)",
                    (_, _, Target::Automaton) => "(?m:$)",
                    ('^', _, _) => r"(?:\A|(?<=\n)(?!\z))",
                    _ => r"(?:(?=\n)|(?<!\n)\z)",
                });
            }
            '\\' if self.flags.is_xpath && matches!(self.peek(), Some('1'..='9')) => {
                self.back_reference()?
            }
            '\\' => match self.escape()? {
                Escape::Char(c) => self.literal(c),
                Escape::Class(class) => self.emit(&class),
            },
            '?' | '*' | '+' | '{' => {
                return Err(self.invalid(&format!("`{c}` has nothing to repeat")));
            }
            '}' | ']' => return Err(self.invalid(&format!("`{c}` must be written `\\{c}`"))),
            _ => self.literal(c),
        }
        Ok(())
    }

    fn literal(&mut self, c: char) {
        if self.flags.ignore_case {
            self.emit(&bracket(&classes::ranges(&[(c, c)], true), false));
        } else {
            push_literal(&mut self.out.text, c);
        }
    }

    fn group(&mut self) -> Result<()> {
        let enclosing = self.open_groups.len();
        if self.flags.is_xpath && self.eat('?') {
            if !self.eat(':') {
                return Err(self.invalid("the only group that begins `(?` is `(?:`"));
            }
            self.emit("(?:");
        } else if self.flags.is_xpath {
            self.out.parents.push(self.open_groups.last().copied().unwrap_or(0));
            self.open_groups.push(self.out.parents.len());
            self.emit("(");
        } else {
            self.emit("(?:");
        }
        self.branches()?;
        self.open_groups.truncate(enclosing);
        self.emit(")");
        if self.eat(')') { Ok(()) } else { Err(self.invalid("a group is not closed")) }
    }

    fn number(&mut self) -> Option<u32> {
        let digits = std::iter::from_fn(|| self.next_if(|c| c.is_ascii_digit())?.to_digit(10));
        digits.reduce(|sum, digit| sum.saturating_mul(10).saturating_add(digit))
    }

    /// Reads any quantifier of the atom that was written from `start` on.
    fn quantifier(&mut self, start: usize) -> Result<()> {
        let quantifier = match self.next_if(|c| "?*+{".contains(c)) {
            None => return Ok(()),
            Some('{') => {
                let min = self.number();
                let max = if self.eat(',') { self.number() } else { min };
                match (min, max, self.eat('}')) {
                    (Some(min), None, true) => format!("{{{min},}}"),
                    (Some(min), Some(max), true) if min <= max => format!("{{{min},{max}}}"),
                    _ => {
                        return Err(
                            self.invalid("expected `{n}`, `{n,}` or `{n,m}` with n at most m")
                        );
                    }
                }
            }
            Some(c) => c.into(),
        };
        if self.target == Target::Backtracker {
            // A look-around that always holds makes the engine count repeats, not unroll them, and
            // lets it repeat an anchor.
            let atom = &self.out.text[start..];
            if quantifier.len() > 1 || atom.starts_with(['(', '\\']) && !atom.starts_with(r"\x") {
                self.out.text.insert_str(start, r"(?:(?![a&&b])");
                self.emit(")");
            }
        }
        self.emit(&quantifier);
        if self.flags.is_xpath && self.eat('?') {
            self.emit("?");
        }
        Ok(())
    }

    /// Takes as many digits as name a group. A group that matched nothing stands for the empty string.
    fn back_reference(&mut self) -> Result<()> {
        let mut group = 0;
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10)) {
            let longer = group * 10 + digit as usize;
            if group > 0 && longer > self.out.parents.len() {
                break;
            }
            group = longer;
            self.next();
        }
        if group > self.out.parents.len() || self.open_groups.contains(&group) {
            return Err(self.invalid(&format!("group {group} is not closed before this reference")));
        }
        self.out.has_back_references = true;
        let case = if self.flags.ignore_case { "i" } else { "" };
        self.emit(&format!(r"(?({group})(?{case}:\{group})|)"));
        Ok(())
    }

    fn escape(&mut self) -> Result<Escape> {
        let c = self.next().ok_or_else(|| self.invalid("nothing follows `\\`"))?;
        Ok(match c {
            'n' => Escape::Char('\n'),
            'r' => Escape::Char('\r'),
            't' => Escape::Char('\t'),
            _ if r"\|.?*+(){}-[]^".contains(c) || (c == '$' && self.flags.is_xpath) => {
                Escape::Char(c)
            }
            'p' | 'P' => {
                let is_opened = self.eat('{');
                let name: String = std::iter::from_fn(|| self.next_if(|c| c != '}')).collect();
                if !is_opened || !self.eat('}') {
                    return Err(self.invalid("expected a name in braces, as in `\\p{Lu}`"));
                }
                let inside = classes::property(&name, self.flags.is_xpath).ok_or_else(|| {
                    self.invalid(&format!("`{name}` is not a category or a block"))
                })?;
                Escape::Class(bracket(&inside, c == 'P'))
            }
            _ => Escape::Class(
                classes::multi_character(c, self.flags.is_xpath)
                    .ok_or_else(|| self.invalid(&format!("`\\{c}` is not an escape")))?,
            ),
        })
    }

    /// Reads a class after its `[`.
    fn class(&mut self) -> Result<String> {
        let is_negated = self.eat('^');
        let (mut ranges, mut named) = (Vec::new(), String::new());
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            let is_hyphen = self.rest.starts_with('-');
            match self.class_member()? {
                Escape::Class(class) => named.push_str(&class),
                Escape::Char(first) if self.is_at_range() => {
                    self.next();
                    let has_hyphen = is_hyphen || self.rest.starts_with('-');
                    match self.class_member()? {
                        Escape::Char(last) if first <= last && !has_hyphen => {
                            ranges.push((first, last))
                        }
                        _ => {
                            return Err(
                                self.invalid("a range runs from one character up to another")
                            );
                        }
                    }
                }
                Escape::Char(c) => ranges.push((c, c)),
            }
        }
        if ranges.is_empty() && named.is_empty() {
            return Err(self.invalid("a class cannot be empty"));
        }
        let mut class =
            bracket(&(classes::ranges(&ranges, self.flags.ignore_case) + &named), is_negated);
        if self.eat('-') && self.eat('[') {
            class = format!("[{class}--{}]", self.nested(Parser::class)?);
        }
        if self.eat(']') {
            Ok(class)
        } else {
            Err(self.invalid("a subtraction must end its class"))
        }
    }

    fn is_at_range(&self) -> bool {
        let after = self.rest.strip_prefix('-');
        after.is_some_and(|after| !after.starts_with(['[', ']']) && !after.starts_with("-["))
    }

    fn class_member(&mut self) -> Result<Escape> {
        match self.next() {
            None => Err(self.invalid("a class is not closed")),
            Some('[') => Err(self.invalid("`[` in a class must be written `\\[`")),
            Some('\\') => self.escape(),
            Some(c) => Ok(Escape::Char(c)),
        }
    }
}
