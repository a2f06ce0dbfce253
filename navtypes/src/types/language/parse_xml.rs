//! Text to syntax: name classes, datatypes and navigational predicates.

use xqc_xdm::datatype::{AnyScope, Datatype, Scope, Shape as ListShape};
use xqc_xdm::{AtomicType, Axis, Name, Symbol, ns};

use super::parse::Parser;
use super::scan::{Parsed, ncname};
use super::syntax::{Form, Syntax};
use crate::types::{Item, Kinds, NameClass};

impl Parser<'_> {
    pub fn name_class(&mut self, element: bool) -> Parsed<NameClass> {
        let mut all = NameClass::NONE;
        loop {
            let mut class = self.name_primary(element)?;
            while self.input.eat_word("except") || self.input.eat("-") {
                class = self.types.names_difference(class, self.name_primary(element)?);
            }
            all = self.types.names_union(all, class);
            if !self.input.eat("|") {
                return Ok(all);
            }
        }
    }

    pub fn name_primary(&mut self, element: bool) -> Parsed<NameClass> {
        if self.input.eat("(") {
            let class = self.nested(|this| this.name_class(element))?;
            return self.input.expect(")").map(|()| class);
        }
        if self.input.eat("*:") {
            return Ok(self.types.names_with_local(Symbol::new(self.input.word("a local name")?)));
        }
        if self.input.eat("*") {
            return Ok(NameClass::ANY);
        }
        let namespace = self.namespace(element)?;
        if self.input.eat("*") {
            return Ok(self.types.names_in_namespace(namespace));
        }
        Ok(Name::of(namespace, self.input.word("a name")?).into())
    }

    pub fn qname(&mut self, element: bool) -> Parsed<Name> {
        Ok(Name::of(self.namespace(element)?, self.input.word("a name")?))
    }

    /// Reads `prefix:` or `Q{uri}`, if either comes next.
    fn namespace(&mut self, element: bool) -> Parsed<Symbol> {
        let rest = self.input.rest();
        if let Some((uri, _)) = rest.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
            self.input.advance(uri.len() + 3);
            return Ok(Symbol::new(uri));
        }
        let prefix = ncname(rest);
        if prefix.is_empty() || !rest[prefix.len()..].starts_with(':') {
            return Ok(self.scope.namespace("").filter(|_| element).unwrap_or(ns::NONE));
        }
        let namespace = self
            .scope
            .namespace(prefix)
            .ok_or_else(|| self.input.error(format!("the prefix `{prefix}` is not declared")))?;
        self.input.advance(prefix.len() + 1);
        Ok(namespace)
    }

    /// One of RELAX NG's datatypes: `xsd:int { … }`, `string "a"`, `token` or `list { … }`.
    pub fn datatype(&mut self) -> Parsed<Option<Datatype>> {
        let (start, word) = (self.input, self.input.peek_word());
        let base = match word.strip_prefix("xsd:").unwrap_or(word) {
            _ if self.input.eat_call("list", "{") => {
                let tokens = self.nested(Self::tokens)?;
                self.input.expect("}")?;
                Datatype::list_of_shape(tokens)
            }
            local if word.starts_with("xsd:") || matches!(word, "string" | "token") => {
                self.input.advance(word.len());
                Datatype::builtin(local)
                    .ok_or_else(|| start.error(format!("`{word}` is not a datatype")))?
            }
            _ => return Ok(None),
        };
        let mut facets = Vec::new();
        let mut ahead = self.input;
        if self.input.sees_string() {
            let text = self.input.string()?;
            if base == Datatype::string() {
                return Ok(Some(Datatype::exactly([&*text])));
            }
            facets.push(("enumeration", text));
        } else if ahead.eat("{") && !ahead.peek_word().is_empty() {
            self.input = ahead;
            while !self.input.eat("}") {
                let name = self.input.word("a facet or `}`")?;
                self.input.expect("=")?;
                facets.push((name, self.input.string()?));
            }
        }
        // One step each: in RELAX NG all of several patterns must match.
        let restrict = |datatype: Datatype, (name, text): &(&str, String)| {
            datatype.restrict([(*name, &**text, &AnyScope as &dyn Scope)])
        };
        facets.iter().try_fold(base, restrict).map(Some).map_err(|message| start.error(message))
    }

    fn tokens(&mut self) -> Parsed<ListShape> {
        let mut sequence = Vec::new();
        while sequence.is_empty() || self.input.eat(",") {
            let mut choice = Vec::new();
            while choice.is_empty() || self.input.eat("|") {
                choice.push(self.token()?);
            }
            sequence.push(if choice.len() == 1 {
                choice.remove(0)
            } else {
                ListShape::Choice(choice)
            });
        }
        Ok(if sequence.len() == 1 { sequence.remove(0) } else { ListShape::Sequence(sequence) })
    }

    fn token(&mut self) -> Parsed<ListShape> {
        let (start, nothing) = (self.input, ListShape::Sequence(Vec::new()));
        let mut shape = if self.input.eat("(") {
            let inner = self.nested(Self::tokens)?;
            self.input.expect(")").map(|()| inner)?
        } else if self.input.eat_word("empty") {
            nothing.clone()
        } else if self.input.sees_string() {
            let token = Datatype::literal(
                &Datatype::atomic(AtomicType::Token),
                &self.input.string()?,
                &AnyScope,
            );
            ListShape::Item(token.map_err(|message| start.error(message))?)
        } else {
            ListShape::Item(self.datatype()?.ok_or_else(|| start.expected("a datatype"))?)
        };
        if self.input.eat_word("except") {
            let pair = one_token(&shape).zip(one_token(&self.nested(Self::token)?));
            let (left, right) =
                pair.ok_or_else(|| start.error("in a list, `except` takes single tokens"))?;
            shape = ListShape::Item(left.except(right));
        }
        Ok(match self.occurrence()? {
            None => shape,
            Some((0, Some(1))) => ListShape::Choice(vec![shape, nothing]),
            Some((0, None)) => ListShape::Choice(vec![ListShape::OneOrMore(shape.into()), nothing]),
            Some((1, None)) => ListShape::OneOrMore(shape.into()),
            Some(_) => return Err(start.error("a list takes only `?`, `*` and `+`")),
        })
    }

    /// What stands between square brackets, as the type of the items that satisfy it.
    pub fn predicate(&mut self) -> Parsed<Syntax> {
        let condition = self.condition()?;
        self.input.expect("]").map(|()| condition)
    }

    fn condition(&mut self) -> Parsed<Syntax> {
        let conjunction = |this: &mut Self| {
            let mut all = this.test()?;
            while this.input.eat_word("and") {
                this.deepen()?;
                all = both(all, this.test()?);
            }
            Ok(all)
        };
        self.nested(|this| this.separated(|input| input.eat_word("or"), conjunction, Form::Choice))
    }

    fn test(&mut self) -> Parsed<Syntax> {
        let offset = self.input.offset;
        let negated = self.input.eat_call("not", "(");
        if !negated && !self.input.eat("(") {
            return self.path();
        }
        let inner = self.condition()?;
        self.input.expect(")")?;
        let any = Syntax { offset, form: Form::Item(Item::ANY) };
        Ok(if negated {
            Syntax { offset, form: Form::Except(any.into(), inner.into()) }
        } else {
            inner
        })
    }

    /// `a/b[c] = "d"` is `along(child, a ∧ along(child, b ∧ c ∧ "d"))`.
    fn path(&mut self) -> Parsed<Syntax> {
        self.nested(|this| {
            let offset = this.input.offset;
            let at = |form| Syntax { offset, form };
            let (axis, mut target) = this.step()?;
            while this.input.eat("[") {
                this.deepen()?;
                target = both(target, this.predicate()?);
            }
            if this.input.eat("//") {
                target = both(target, at(Form::Along(Axis::DescendantOrSelf, this.path()?.into())));
            } else if this.input.eat("/") {
                target = both(target, this.path()?);
            } else if this.input.eat("=") {
                let text = Datatype::exactly([&*this.input.string()?]);
                target = at(Form::Valued(target.into(), at(Form::Data(text)).into()));
            } else if this.input.eat_word("in") {
                target = at(Form::Valued(target.into(), this.braced()?));
            }
            Ok(if let Some(axis) = axis { at(Form::Along(axis, target.into())) } else { target })
        })
    }

    /// An axis, or none for `.`, and a test.
    fn step(&mut self) -> Parsed<(Option<Axis>, Syntax)> {
        let offset = self.input.offset;
        let item = |item| Syntax { offset, form: Form::Item(item) };
        if self.input.eat("..") {
            return Ok((Some(Axis::Parent), item(Item::NODE)));
        }
        if self.input.eat(".") {
            return Ok((None, item(Item::ANY)));
        }
        let written = Axis::ALL.into_iter().find(|axis| self.input.eat_call(axis.as_str(), "::"));
        if written.is_none()
            && self.input.rest()[ncname(self.input.rest()).len()..].starts_with("::")
        {
            return Err(self.input.expected("an axis"));
        }
        let axis = written
            .unwrap_or_else(|| if self.input.eat("@") { Axis::Attribute } else { Axis::Child });
        let test = if self.input.eat("(") {
            *self.closed(")")?
        } else if let Some(test) = self.kind_test()? {
            item(test)
        } else {
            let kinds = Kinds::of_node(axis.principal_kind());
            item(self.types.named(kinds, self.name_primary(kinds == Kinds::ELEMENT)?))
        };
        Ok((Some(axis), test))
    }
}

fn both(left: Syntax, right: Syntax) -> Syntax {
    Syntax { offset: left.offset, form: Form::Intersect(left.into(), right.into()) }
}

fn one_token(shape: &ListShape) -> Option<Datatype> {
    match shape {
        ListShape::Item(item) => Some(item.clone()),
        ListShape::Choice(parts) => {
            parts.iter().map(one_token).collect::<Option<Vec<_>>>().map(Datatype::union)
        }
        ListShape::Sequence(_) | ListShape::OneOrMore(_) => None,
    }
}
