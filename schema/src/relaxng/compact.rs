//! RELAX NG's compact syntax. Annotations are checked and dropped.

use std::rc::Rc;

use xqc_xdm::{Name, Symbol, ns};

use super::ast::{Combinator, Component, Kind, Link, Names, Pattern, Place, TypeName, Wrapper};
use super::lexer::{Token, tokenize};
use super::{NAMESPACE, XSD_LIBRARY, check_library, is_xmlns};
use crate::error::{Result, bail};
use crate::grammar::Site;
use crate::limits::{MAX_NESTING, deep};

/// Reads one file, and gives the prefixes that it declares too. `inherited` is the default
/// namespace of the file that includes it.
pub(super) fn parse(
    text: &str,
    file: u32,
    base: Rc<str>,
    inherited: Symbol,
) -> Result<(Pattern, Vec<(Symbol, Symbol)>)> {
    let mut parser = Parser {
        tokens: tokenize(text, file)?,
        at: 0,
        depth: 0,
        base,
        namespaces: Vec::new(),
        libraries: Vec::new(),
        inherited,
        followed: false,
    };
    parser.declarations()?;
    let site = parser.site();
    let pattern = match parser.starts_grammar() {
        true => Pattern::new(site, Kind::Grammar(parser.components(true)?)),
        false => {
            let pattern = parser.pattern()?;
            if parser.followed {
                bail!(site, "the outermost pattern can have no `>>` annotation");
            }
            pattern
        }
    };
    if *parser.peek() != Token::End {
        return parser.unexpected("the end of the file");
    }
    Ok((pattern, parser.namespaces))
}

struct Parser {
    tokens: Vec<(Token, Site)>,
    at: usize,
    depth: usize,
    base: Rc<str>,
    /// The default namespace is under the empty prefix.
    namespaces: Vec<(Symbol, Symbol)>,
    libraries: Vec<(Symbol, Symbol)>,
    inherited: Symbol,
    /// Whether the pattern just read has annotation elements beside it.
    followed: bool,
}

fn lookup(bindings: &[(Symbol, Symbol)], prefix: &str) -> Option<Symbol> {
    bindings.iter().find(|(known, _)| known.as_str() == prefix).map(|&(_, uri)| uri)
}

impl Parser {
    fn ahead(&self, offset: usize) -> &Token {
        self.tokens.get(self.at + offset).map_or(&Token::End, |(token, _)| token)
    }

    fn peek(&self) -> &Token {
        self.ahead(0)
    }

    fn site(&self) -> Site {
        self.tokens[self.at].1
    }

    fn is(&self, text: &str) -> bool {
        matches!(self.peek(), Token::Punctuation(own) | Token::Keyword(own) if *own == text)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.is(text);
        self.at += usize::from(found);
        found
    }

    fn unexpected<T>(&self, expected: &str) -> Result<T> {
        bail!(self.site(), "expected {expected}, found {}", self.peek())
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { self.unexpected(&format!("`{text}`")) }
    }

    fn nested<T>(&mut self, inside: impl FnOnce(&mut Parser) -> Result<T>) -> Result<T> {
        if self.depth == MAX_NESTING {
            bail!(self.site(), "the schema nests more than {MAX_NESTING} deep");
        }
        self.depth += 1;
        let result = deep(|| inside(self));
        self.depth -= 1;
        result
    }

    fn between<T>(
        &mut self,
        open: &str,
        close: &str,
        inside: impl FnOnce(&mut Parser) -> Result<T>,
    ) -> Result<T> {
        self.expect(open)?;
        let result = self.nested(inside)?;
        self.expect(close)?;
        Ok(result)
    }

    fn literal(&mut self) -> Result<String> {
        let mut text = String::new();
        loop {
            let Token::Literal(part) = self.peek() else { return self.unexpected("a string") };
            text.push_str(part);
            self.at += 1;
            if !self.eat("~") {
                return Ok(text);
            }
        }
    }

    fn word(&mut self, allow_keyword: bool) -> Result<String> {
        let word = match self.peek() {
            Token::Identifier(name) => name.clone(),
            Token::Keyword(keyword) if allow_keyword => keyword.to_string(),
            Token::Keyword(keyword) => {
                bail!(self.site(), "`{keyword}` is a keyword; as a name, write `\\{keyword}`")
            }
            _ => return self.unexpected("a name"),
        };
        self.at += 1;
        Ok(word)
    }

    fn namespace(&self, prefix: &str) -> Option<Symbol> {
        lookup(&self.namespaces, prefix).or(match prefix {
            "" => Some(self.inherited),
            "xml" => Some(ns::XML),
            _ => None,
        })
    }

    fn declared(&self, prefix: &str) -> Result<Symbol> {
        self.namespace(prefix)
            .ok_or_else(|| self.site().fault(format!("the prefix `{prefix}` is not declared")))
    }

    /// A name, in `default` if it has no prefix.
    fn name(&mut self, default: Symbol) -> Result<Name> {
        let Token::Prefixed(prefix, local) = self.peek() else {
            return Ok(Name::of(default, &self.word(true)?));
        };
        let name = Name::of(self.declared(prefix)?, local);
        self.at += 1;
        Ok(name)
    }

    fn declarations(&mut self) -> Result<()> {
        while self.ahead(1) != &Token::Punctuation("[") {
            let site = self.site();
            if self.eat("datatypes") {
                let prefix = self.word(true)?;
                self.expect("=")?;
                let library = check_library(&self.literal()?, site)?;
                if lookup(&self.libraries, &prefix).is_some()
                    || (prefix == "xsd" && library != *XSD_LIBRARY)
                {
                    bail!(site, "the datatype prefix `{prefix}` is already declared");
                }
                self.libraries.push((Symbol::new(&prefix), library));
            } else if self.is("default") || self.is("namespace") {
                self.namespace_declaration(site)?;
            } else {
                break;
            }
        }
        Ok(())
    }

    fn namespace_declaration(&mut self, site: Site) -> Result<()> {
        let is_default = self.eat("default");
        self.expect("namespace")?;
        let prefix = if is_default && self.is("=") { None } else { Some(self.word(true)?) };
        self.expect("=")?;
        let namespace =
            if self.eat("inherit") { self.inherited } else { Symbol::new(&self.literal()?) };
        if prefix
            .as_deref()
            .is_some_and(|prefix| prefix == "xmlns" || (prefix == "xml") != (namespace == ns::XML))
        {
            bail!(site, "the prefixes `xml` and `xmlns` and their namespaces are reserved");
        }
        for prefix in prefix.into_iter().chain(is_default.then(String::new)) {
            if lookup(&self.namespaces, &prefix).is_some() {
                bail!(site, "this namespace prefix is already declared");
            }
            self.namespaces.push((Symbol::new(&prefix), namespace));
        }
        Ok(())
    }

    /// Whether the file is a list of definitions and not one pattern.
    fn starts_grammar(&self) -> bool {
        let (mut offset, mut open) = (0, 0);
        while self.ahead(offset) != &Token::End && (open > 0 || (offset == 0 && self.is("["))) {
            open += i32::from(self.ahead(offset) == &Token::Punctuation("["));
            open -= i32::from(self.ahead(offset) == &Token::Punctuation("]"));
            offset += 1;
        }
        matches!(
            (self.ahead(offset), self.ahead(offset + 1)),
            (Token::End | Token::Keyword("start" | "div" | "include"), _)
                | (_, Token::Punctuation("=" | "|=" | "&="))
                | (Token::Identifier(_) | Token::Prefixed(..), Token::Punctuation("["))
        )
    }

    fn components(&mut self, may_include: bool) -> Result<Vec<Component>> {
        let mut components = Vec::new();
        while !self.is("}") && *self.peek() != Token::End {
            if self.ahead(1) == &Token::Punctuation("[")
                && !matches!(self.peek(), Token::Punctuation(_))
            {
                self.annotation_element(true)?;
                continue;
            }
            self.leading_annotations()?;
            let place = Place(self.site());
            if self.eat("div") {
                components.extend(self.between("{", "}", |parser| parser.components(may_include))?);
            } else if may_include && self.eat("include") {
                let link = self.link()?;
                let overrides = if self.is("{") {
                    self.between("{", "}", |parser| parser.components(false))?
                } else {
                    Vec::new()
                };
                components.push(Component::Include { place, link, overrides });
            } else {
                let name = if self.eat("start") { None } else { Some(self.word(false)?) };
                let operators = [
                    ("=", None),
                    ("|=", Some(Combinator::Choice)),
                    ("&=", Some(Combinator::Interleave)),
                ];
                let Some((_, combine)) = operators.into_iter().find(|(mark, _)| self.eat(mark))
                else {
                    return self.unexpected("`=`, `|=` or `&=` (or an operator before this name)");
                };
                components.push(Component::Define { place, name, combine, body: self.pattern()? });
            }
        }
        Ok(components)
    }

    fn link(&mut self) -> Result<Link> {
        let href = self.literal()?;
        let prefix = if self.eat("inherit") {
            self.expect("=").and_then(|()| self.word(true))?
        } else {
            String::new()
        };
        Ok(Link { href, base: self.base.clone(), namespace: self.declared(&prefix)? })
    }

    fn pattern(&mut self) -> Result<Pattern> {
        const OPERATORS: [(&str, Combinator); 3] =
            [(",", Combinator::Group), ("&", Combinator::Interleave), ("|", Combinator::Choice)];
        let site = self.site();
        let first = self.particle(true)?;
        let Some((mark, combinator)) = OPERATORS.into_iter().find(|(mark, _)| self.is(mark)) else {
            return Ok(first);
        };
        let mut parts = vec![first];
        while self.eat(mark) {
            parts.push(self.particle(false)?);
        }
        if OPERATORS.iter().any(|(other, _)| self.is(other)) {
            bail!(self.site(), "{} and `{mark}` cannot be mixed without parentheses", self.peek());
        }
        self.followed = false;
        Ok(Pattern::combine(site, combinator, parts))
    }

    /// A primary and its repetition; or, if `may_except`, a datatype with an exception.
    fn particle(&mut self, may_except: bool) -> Result<Pattern> {
        let mut pattern = self.primary()?;
        if let Kind::Data { except, .. } = &mut pattern.kind
            && except.is_none()
            && may_except
            && self.eat("-")
        {
            *except = Some(Box::new(self.primary()?));
            self.followed = self.following_annotations()?;
            if ["?", "*", "+", ",", "&", "|", "-"].iter().any(|mark| self.is(mark)) {
                bail!(
                    self.site(),
                    "a datatype with an exception needs parentheses before {}",
                    self.peek()
                );
            }
            return Ok(pattern);
        }
        self.followed |= self.following_annotations()?;
        let repeats =
            [("?", Wrapper::Optional), ("*", Wrapper::ZeroOrMore), ("+", Wrapper::OneOrMore)];
        if let Some((_, wrapper)) = repeats.into_iter().find(|(mark, _)| self.eat(mark)) {
            pattern = Pattern::new(pattern.place.0, Kind::Wrap(wrapper, Box::new(pattern)));
            self.followed = self.following_annotations()?;
        }
        Ok(pattern)
    }

    fn primary(&mut self) -> Result<Pattern> {
        let has_elements = self.leading_annotations()?;
        let (token, site) = self.tokens[self.at].clone();
        let braces = |parser: &mut Parser| parser.between("{", "}", Parser::pattern).map(Box::new);
        let builtin = |local: &str| TypeName { library: Symbol::EMPTY, local: local.into() };
        self.at +=
            usize::from(!matches!(token, Token::Punctuation(_) | Token::Literal(_) | Token::End));
        let kind = match token {
            Token::Punctuation("(") => return self.between("(", ")", Parser::pattern),
            Token::Keyword("element") => {
                Kind::Element(self.names(self.declared("")?)?, braces(self)?)
            }
            Token::Keyword("attribute") => {
                Kind::Attribute(self.names(Symbol::EMPTY)?, braces(self)?)
            }
            Token::Keyword("list") => Kind::Wrap(Wrapper::List, braces(self)?),
            Token::Keyword("mixed") => Kind::Wrap(Wrapper::Mixed, braces(self)?),
            Token::Keyword("empty") => Kind::Empty,
            Token::Keyword("text") => Kind::Text,
            Token::Keyword("notAllowed") => Kind::NotAllowed,
            Token::Keyword("parent") => Kind::ParentRef(self.word(false)?),
            Token::Keyword("external") => Kind::External(self.link()?),
            Token::Keyword("grammar") => {
                Kind::Grammar(self.between("{", "}", |parser| parser.components(true))?)
            }
            Token::Keyword(local @ ("string" | "token")) => self.datatype(builtin(local))?,
            Token::Literal(_) => self.datatype(builtin("token"))?,
            Token::Identifier(name) => Kind::Ref(name),
            Token::Prefixed(prefix, local) => {
                match lookup(&self.libraries, &prefix).or((prefix == "xsd").then(|| *XSD_LIBRARY)) {
                    Some(library) => self.datatype(TypeName { library, local })?,
                    None => bail!(site, "the datatype prefix `{prefix}` is not declared"),
                }
            }
            other => bail!(site, "expected a pattern, found {other}"),
        };
        // A `value` can hold no elements, so its annotations stand beside it.
        self.followed = has_elements && matches!(kind, Kind::Value { .. });
        Ok(Pattern::new(site, kind))
    }

    /// What follows the name of a datatype: a value, parameters or nothing.
    fn datatype(&mut self, datatype: TypeName) -> Result<Kind> {
        let site = self.site();
        if let Token::Literal(_) = self.peek() {
            let text = self.literal()?;
            return Kind::value(datatype, text, |prefix| self.namespace(prefix))
                .map_err(|message| site.fault(message));
        }
        let mut parameters = Vec::new();
        if self.eat("{") {
            while !self.eat("}") {
                self.leading_annotations()?;
                let name = self.word(true)?;
                self.expect("=")?;
                parameters.push((name, self.literal()?));
            }
        }
        Ok(Kind::Data { datatype, parameters, except: None })
    }

    fn names(&mut self, default: Symbol) -> Result<Names> {
        let mut alternatives = Vec::new();
        loop {
            let site = self.site();
            let mut names = self.simple_names(default)?;
            if let Names::Wildcard(namespace, None) = names
                && self.eat("-")
            {
                let except = self.simple_names(default)?;
                names = Names::wildcard(namespace, Some(except))
                    .map_err(|message| site.fault(message))?;
            }
            self.following_annotations()?;
            alternatives.push(names);
            if !self.eat("|") {
                return Ok(Names::choice(alternatives));
            }
        }
    }

    fn simple_names(&mut self, default: Symbol) -> Result<Names> {
        self.leading_annotations()?;
        let namespace = match self.peek() {
            Token::Punctuation("(") => {
                return self.between("(", ")", |parser| parser.names(default));
            }
            Token::Punctuation("*") => None,
            Token::Namespace(prefix) => Some(self.declared(prefix)?),
            _ => return self.name(default).map(Names::Name),
        };
        self.at += 1;
        Ok(Names::Wildcard(namespace, None))
    }

    /// Skips `[ … ]`, and says whether it held elements.
    fn leading_annotations(&mut self) -> Result<bool> {
        if !self.is("[") {
            return Ok(false);
        }
        self.between("[", "]", |parser| {
            parser.annotation_attributes(true)?;
            let start = parser.at;
            while !parser.is("]") {
                parser.annotation_element(true)?;
            }
            Ok(parser.at > start)
        })
    }

    fn following_annotations(&mut self) -> Result<bool> {
        let start = self.at;
        while self.eat(">>") {
            self.annotation_element(true)?;
        }
        Ok(self.at > start)
    }

    /// `on_schema` says that they belong to an element of RELAX NG's own.
    fn annotation_attributes(&mut self, on_schema: bool) -> Result<()> {
        let mut seen = rustc_hash::FxHashSet::default();
        while self.ahead(1) == &Token::Punctuation("=") && !self.is("]") {
            let (site, name) = (self.site(), self.name(Symbol::EMPTY)?);
            if is_xmlns(name)
                || (on_schema && [Symbol::EMPTY, *NAMESPACE].contains(&name.namespace()))
            {
                bail!(site, "an annotation cannot have the attribute `{name}`");
            }
            if !seen.insert(name) {
                bail!(site, "the annotation has the attribute `{name}` twice");
            }
            self.expect("=")?;
            self.literal()?;
        }
        Ok(())
    }

    fn annotation_element(&mut self, on_schema: bool) -> Result<()> {
        let site = self.site();
        if self.name(Symbol::EMPTY)?.namespace() == *NAMESPACE && on_schema {
            bail!(site, "an annotation cannot be in RELAX NG's own namespace");
        }
        self.between("[", "]", |parser| {
            parser.annotation_attributes(false)?;
            while !parser.is("]") {
                match parser.peek() {
                    Token::Literal(_) => drop(parser.literal()?),
                    _ => parser.annotation_element(false)?,
                }
            }
            Ok(())
        })
    }
}
