//! Text to syntax: declarations, operators and item types.

use std::sync::Arc;

use xqc_core::NodeTest;
use xqc_xdm::{Atomic, AtomicType, Name, Symbol, ns};

use super::scan::{Parsed, Scanner};
use super::syntax::{Definition, Form, Syntax};
use super::{SyntaxError, TypeScope, is_reserved};
use crate::types::atomic::parse_atomic;
use crate::types::{Item, Kinds, NameClass, Types, with_stack};

/// Operators and brackets nest no deeper than this, which bounds every later recursion.
const MAX_DEPTH: usize = 400;

pub(super) struct Parser<'a> {
    pub types: &'a Types,
    pub scope: &'a mut TypeScope,
    pub input: Scanner<'a>,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(types: &'a Types, scope: &'a mut TypeScope, text: &'a str) -> Parser<'a> {
        Parser { types, scope, input: Scanner::new(text), depth: 0 }
    }

    /// Adds the leading declarations to the scope.
    pub fn declarations(&mut self) -> Parsed<()> {
        let source = self.scope.sources;
        self.scope.sources += 1;
        loop {
            if self.input.eat_word("type") {
                let start = self.input;
                let name = self.input.word("the name of a type")?;
                if is_reserved(name) || name.contains(':') {
                    return Err(start.error(format!("`{name}` cannot be the name of a type")));
                }
                let mut parameters = Vec::new();
                if self.input.eat("(") {
                    parameters = self.list(|this| {
                        this.input
                            .expect("$")
                            .and_then(|()| this.input.word("a name"))
                            .map(String::from)
                    })?;
                }
                self.input.expect("=")?;
                let definition =
                    Definition { parameters, body: Arc::new(self.sequence()?), source };
                if self.scope.definitions.insert(name.into(), definition).is_some() {
                    return Err(start.error(format!("`{name}` is defined twice")));
                }
            } else if self.input.eat_call("default", "namespace")
                || self.input.eat_word("namespace")
            {
                let prefix = if self.input.sees("=") { "" } else { self.input.word("a prefix")? };
                self.input.expect("=")?;
                self.scope
                    .namespaces
                    .push((Symbol::new(prefix), Symbol::new(&self.input.string()?)));
            } else {
                return Ok(());
            }
            if !self.input.rest().is_empty() {
                self.input.expect(";")?;
            }
        }
    }

    pub fn end(&self, what: &str) -> Parsed<()> {
        if self.input.rest().is_empty() { Ok(()) } else { Err(self.input.expected(what)) }
    }

    pub fn sequence(&mut self) -> Parsed<Syntax> {
        self.separated(|input| input.eat(","), Self::choice, Form::Sequence)
    }

    fn choice(&mut self) -> Parsed<Syntax> {
        let interleave =
            |this: &mut Self| this.separated(|input| input.eat("&"), Self::set, Form::Interleave);
        self.separated(|input| input.eat("|"), interleave, Form::Choice)
    }

    pub fn separated(
        &mut self,
        separator: fn(&mut Scanner) -> bool,
        part: fn(&mut Self) -> Parsed<Syntax>,
        join: fn(Vec<Syntax>) -> Form,
    ) -> Parsed<Syntax> {
        let mut parts = vec![part(self)?];
        while separator(&mut self.input) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            Syntax { offset: parts[0].offset, form: join(parts) }
        })
    }

    /// Parts separated by commas, up to a closing parenthesis.
    fn list<T>(&mut self, part: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut parts = Vec::new();
        while !self.input.eat(")") {
            if !parts.is_empty() && !self.input.eat(",") {
                return Err(self.input.expected("`,` or `)`"));
            }
            parts.push(part(self)?);
        }
        Ok(parts)
    }

    /// Runs `parse` one level deeper, and undoes the levels that it adds.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        let result = self.deepen().and_then(|()| with_stack(|| parse(self)));
        self.depth = depth;
        result
    }

    pub fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            Err(self.input.error("this type is nested too deeply"))
        } else {
            Ok(())
        }
    }

    fn set(&mut self) -> Parsed<Syntax> {
        let mut left = self.postfix()?;
        let depth = self.depth;
        loop {
            let join = match () {
                () if self.input.eat_word("intersect") => Form::Intersect,
                () if self.input.eat_word("except") => Form::Except,
                () => break,
            };
            self.deepen()?;
            left = Syntax { offset: left.offset, form: join(left.into(), self.postfix()?.into()) };
        }
        self.depth = depth;
        Ok(left)
    }

    fn postfix(&mut self) -> Parsed<Syntax> {
        self.nested(|this| {
            let mut syntax = this.primary()?;
            loop {
                let offset = syntax.offset;
                let form = if this.input.eat("[") {
                    Form::Filter(syntax.into(), this.predicate()?.into())
                } else if let Some((min, max)) = this.occurrence()? {
                    Form::Repeat(syntax.into(), min, max)
                } else {
                    return Ok(syntax);
                };
                this.deepen()?;
                syntax = Syntax { offset, form };
            }
        })
    }

    pub fn occurrence(&mut self) -> Parsed<Option<(u32, Option<u32>)>> {
        for (symbol, bounds) in [("?", (0, Some(1))), ("*", (0, None)), ("+", (1, None))] {
            if self.input.eat(symbol) {
                return Ok(Some(bounds));
            }
        }
        let start = self.input;
        if !self.input.eat("{") {
            return Ok(None);
        }
        let min = self.input.count()?;
        let max = match self.input.eat(",") {
            true if self.input.sees("}") => None,
            true => Some(self.input.count()?),
            false => Some(min),
        };
        self.input.expect("}")?;
        match max {
            Some(max) if max < min => {
                Err(start.error(format!("no count is at least {min} and at most {max}")))
            }
            _ => Ok(Some((min, max))),
        }
    }

    pub fn closed(&mut self, close: &str) -> Parsed<Box<Syntax>> {
        let offset = self.input.offset;
        if self.input.eat(close) {
            return Ok(Syntax { offset, form: Form::Sequence(Vec::new()) }.into());
        }
        let inner = self.sequence()?;
        self.input.expect(close)?;
        Ok(inner.into())
    }

    pub fn braced(&mut self) -> Parsed<Box<Syntax>> {
        self.input.expect("{")?;
        self.closed("}")
    }

    fn primary(&mut self) -> Parsed<Syntax> {
        let offset = self.input.offset;
        let form = if self.input.sees("(:") {
            return Err(self.input.expected("a type"));
        } else if self.input.eat("(") {
            return Ok(*self.closed(")")?);
        } else if self.input.eat("$") {
            Form::Variable(self.input.word("the name of a variable")?.into())
        } else if let Some(value) = self.literal()? {
            Form::Literal(value)
        } else if let Some(item) = self.kind_test()? {
            Form::Item(item)
        } else if let Some(datatype) = self.datatype()? {
            Form::Data(datatype)
        } else if let Some(form) = self.container(offset)? {
            form
        } else {
            self.named()?
        };
        Ok(Syntax { offset, form })
    }

    pub fn literal(&mut self) -> Parsed<Option<Atomic>> {
        if self.input.sees_string() {
            return Ok(Some(Atomic::string(self.input.string()?)));
        }
        for (word, value) in [("true", true), ("false", false)] {
            if self.input.eat_call(word, "(") {
                return self.input.expect(")").map(|()| Some(Atomic::Boolean(value)));
            }
        }
        let rest = self.input.rest();
        if !rest.strip_prefix('-').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
            return Ok(None);
        }
        let text = &rest[..rest
            .find(|c| !matches!(c, '0'..='9' | '.' | 'e' | 'E' | '-'))
            .unwrap_or(rest.len())];
        let ty = match () {
            () if text.contains(['e', 'E']) => AtomicType::Double,
            () if text.contains('.') => AtomicType::Decimal,
            () => AtomicType::Integer,
        };
        let value = parse_atomic(ty, text)
            .ok_or_else(|| self.input.error(format!("`{text}` is not a number")))?;
        self.input.advance(text.len());
        Ok(Some(value))
    }

    /// XQuery's tests of a node's kind, and `item()`.
    pub fn kind_test(&mut self) -> Parsed<Option<Item>> {
        let (types, word) = (self.types, self.input.peek_word());
        let kinds = match word {
            "item" => Kinds::ITEM,
            "node" => Kinds::NODE,
            "text" => Kinds::TEXT,
            "comment" => Kinds::COMMENT,
            "namespace-node" => Kinds::NAMESPACE,
            "element" => Kinds::ELEMENT,
            "attribute" => Kinds::ATTRIBUTE,
            "processing-instruction" => Kinds::PROCESSING_INSTRUCTION,
            "document-node" => Kinds::DOCUMENT,
            _ => return Ok(None),
        };
        let start = self.input;
        if !self.input.eat_call(word, "(") {
            return Ok(None);
        }
        let item = match kinds {
            _ if self.input.sees(")") => types.of_kinds(kinds),
            Kinds::DOCUMENT => {
                let root = self
                    .nested(Self::kind_test)?
                    .filter(|&root| types.kinds(root).is_within(Kinds::ELEMENT));
                types.document_of(types.item(
                    root.ok_or_else(|| start.error("`document-node` takes an `element(…)` test"))?,
                ))
            }
            Kinds::PROCESSING_INSTRUCTION if self.input.sees_string() => types.node_test(
                NodeTest::ProcessingInstruction(Some(Symbol::new(self.input.string()?.trim()))),
            ),
            Kinds::ELEMENT | Kinds::ATTRIBUTE | Kinds::PROCESSING_INSTRUCTION => {
                let item = types.named(kinds, self.name_class(kinds == Kinds::ELEMENT)?);
                if self.input.eat(",") && !self.is_untyped_annotation(kinds)? {
                    Item::NONE
                } else {
                    item
                }
            }
            _ => return Err(self.input.expected("`)`")),
        };
        self.input.expect(")")?;
        // `element (a | b) { … }` is RELAX NG's form, but `element(a){2}` is a count.
        let mut ahead = self.input;
        if ahead.eat_word("exactly") || (ahead.eat("{") && !is_count(ahead)) {
            self.input = start;
            return Ok(None);
        }
        Ok(Some(item))
    }

    fn is_untyped_annotation(&mut self, kinds: Kinds) -> Parsed<bool> {
        let start = self.input;
        let name = self.qname(false)?;
        self.input.eat("?");
        match name.local().as_str() {
            _ if name.namespace() != ns::XS => {
                Err(start.error("nodes are untyped: give the content in braces instead"))
            }
            "anyType" => Ok(true),
            "untyped" => Ok(kinds == Kinds::ELEMENT),
            local => Ok(kinds == Kinds::ATTRIBUTE
                && matches!(local, "untypedAtomic" | "anyAtomicType" | "anySimpleType")),
        }
    }

    /// Functions, maps and arrays.
    fn container(&mut self, offset: usize) -> Parsed<Option<Form>> {
        let types = self.types;
        let holder =
            |kind, content| Form::Holder { kind, names: NameClass::ANY, exact: true, content };
        let repeated = |form| {
            Box::new(Syntax { offset, form: Form::Repeat(Syntax { offset, form }.into(), 0, None) })
        };
        for (word, kinds) in
            [("function", Kinds::CALLABLE), ("map", Kinds::MAP), ("array", Kinds::ARRAY)]
        {
            let mut ahead = self.input;
            if ahead.eat_call(word, "(") && ahead.eat("*") && ahead.eat(")") {
                self.input = ahead;
                return Ok(Some(Form::Item(types.of_kinds(kinds))));
            }
        }
        Ok(Some(if self.input.eat_call("function", "(") {
            let parameters = self.list(Self::choice)?;
            if !self.input.eat_word("as") {
                return Err(self.input.expected("`as` and the result type"));
            }
            Form::Function(parameters, self.postfix()?.into())
        } else if self.input.eat_call("function", "#") {
            Form::Item(types.of_arity(self.input.count()?))
        } else if self.input.eat_call("array", "(") {
            holder(Kinds::ARRAY, repeated(Form::Member(self.closed(")")?)))
        } else if self.input.eat_call("map", "(") {
            holder(Kinds::MAP, repeated(self.entry()?))
        } else if self.input.eat_word("array") {
            holder(Kinds::ARRAY, self.braced()?)
        } else if self.input.eat_word("map") {
            holder(Kinds::MAP, self.braced()?)
        } else if self.input.eat_call("member", "(") {
            Form::Member(self.closed(")")?)
        } else if self.input.eat_call("entry", "(") {
            self.entry()?
        } else {
            return Ok(None);
        }))
    }

    fn entry(&mut self) -> Parsed<Form> {
        let key = self.choice()?;
        self.input.expect(",")?;
        Ok(Form::Entry(key.into(), self.closed(")")?))
    }

    /// What starts with a keyword or the name of a type.
    fn named(&mut self) -> Parsed<Form> {
        let (types, start) = (self.types, self.input);
        let word = self.input.peek_word();
        if word.contains(':') || self.input.sees("Q{") {
            return self.atomic(false);
        }
        self.input.word("a type")?;
        let valued = |item, value| {
            Form::Valued(Syntax { offset: start.offset, form: Form::Item(item) }.into(), value)
        };
        Ok(match word {
            "none" | "notAllowed" => Form::Item(Item::NONE),
            "empty" => Form::Sequence(Vec::new()),
            "empty-sequence" if self.input.eat("(") => {
                self.input.expect(")").map(|()| Form::Sequence(Vec::new()))?
            }
            "exactly" if self.input.eat_call("function", "(") => {
                self.input.expect("*").and_then(|()| self.input.expect(")"))?;
                Form::Item(types.of_kinds(Kinds::FUNCTION))
            }
            "exactly" => self.atomic(true)?,
            "text" if self.input.sees("{") => valued(Item::TEXT, self.braced()?),
            "text" => Form::Text,
            "attribute" => {
                valued(types.named(Kinds::ATTRIBUTE, self.name_primary(false)?), self.braced()?)
            }
            "element" | "document" => {
                let (kind, names) = match word {
                    "element" => (Kinds::ELEMENT, self.name_primary(true)?),
                    _ => (Kinds::DOCUMENT, NameClass::ANY),
                };
                Form::Holder {
                    kind,
                    names,
                    exact: self.input.eat_word("exactly"),
                    content: self.braced()?,
                }
            }
            _ if is_reserved(word) => return Err(start.expected("a type")),
            _ => Form::Reference(
                word.into(),
                if self.input.eat("(") { self.list(Self::choice)? } else { Vec::new() },
            ),
        })
    }

    fn atomic(&mut self, exact: bool) -> Parsed<Form> {
        let start = self.input;
        let name = self.qname(false)?;
        let Some(ty) = AtomicType::from_name(name) else {
            return match name {
                _ if name == Name::of(ns::XS, "numeric") => {
                    Ok(Form::Item(self.types.of_kinds(Kinds::NUMERIC)))
                }
                _ if name == Name::of(ns::XS, "error") => Ok(Form::Item(Item::NONE)),
                _ => Err(unknown_atomic(start, name)),
            };
        };
        if !self.input.eat("(") {
            let only = Kinds::exactly(ty) & Kinds::ATOMIC;
            return Ok(if exact {
                Form::Item(self.types.of_kinds(only))
            } else {
                Form::Atomic(ty)
            });
        }
        let text = self.literal()?.ok_or_else(|| self.input.expected("a literal"))?.to_text();
        self.input.expect(")")?;
        parse_atomic(ty, &text)
            .map(Form::Literal)
            .ok_or_else(|| start.error(format!("`{text}` is not a value of `{ty}`")))
    }
}

fn is_count(mut ahead: Scanner) -> bool {
    ahead.count().is_ok()
        && (!ahead.eat(",") || ahead.sees("}") || ahead.count().is_ok())
        && ahead.sees("}")
}

fn unknown_atomic(start: Scanner, name: Name) -> SyntaxError {
    let near =
        xqc_core::nearest(name.local().as_str(), AtomicType::ALL.iter().map(|ty| ty.local_name()));
    let hint = near.map_or(String::new(), |near| format!("; did you mean `xs:{near}`?"));
    start.error(format!("`{}` is not an atomic type{hint}", start.peek_word()))
}
