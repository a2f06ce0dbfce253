//! From pest's pairs to the syntax tree.
//!
//! A rule's children are there even when the text lacks them, apart from the `no_...` markers, which
//! [`Parts`] skips. The builder adds the errors that are easier to word here than in the grammar.

mod clauses;
mod constructors;
mod operators;
mod paths;
mod prolog;
mod tokens;
mod types;

use pest::iterators::Pairs;

use crate::ast::{Expr, ExprKind, Extension, Span};
use crate::errors::{Code, SyntaxError, expectation};
use crate::grammar::Rule;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

pub(crate) struct Builder<'a> {
    text: &'a str,
    pub errors: Vec<SyntaxError>,
    /// The version declaration names one of MarkLogic's dialects.
    marklogic: bool,
    /// How many types are open around this point.
    type_depth: usize,
}

/// The children of a pair, read from the left.
struct Parts<'a> {
    next: Option<Pair<'a>>,
    rest: Pairs<'a, Rule>,
}

impl<'a> Parts<'a> {
    fn of(pair: Pair<'a>) -> Parts<'a> {
        let mut parts = Parts { next: None, rest: pair.into_inner() };
        parts.next();
        parts
    }

    fn peek(&self) -> Option<Rule> {
        self.next.as_ref().map(Pair::as_rule)
    }

    fn accept(&mut self, rule: Rule) -> Option<Pair<'a>> {
        if self.peek() == Some(rule) { self.next() } else { None }
    }

    fn has(&mut self, rule: Rule) -> bool {
        self.accept(rule).is_some()
    }

    fn all(&mut self, rule: Rule) -> impl Iterator<Item = Pair<'a>> {
        std::iter::from_fn(move || self.accept(rule))
    }

    fn required(&mut self) -> Pair<'a> {
        self.next().expect("the grammar gives this child whatever the text")
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Pair<'a>;

    fn next(&mut self) -> Option<Pair<'a>> {
        let following = self.rest.find(|pair| expectation(pair.as_rule()).is_none());
        std::mem::replace(&mut self.next, following)
    }
}

impl<'a> Builder<'a> {
    pub fn new(text: &'a str) -> Builder<'a> {
        Builder { text, errors: Vec::new(), marklogic: false, type_depth: 0 }
    }

    fn error(&mut self, span: Span, message: impl Into<String>) -> &mut SyntaxError {
        self.report(Code::Syntax, span, message)
    }

    fn report(&mut self, code: Code, span: Span, message: impl Into<String>) -> &mut SyntaxError {
        self.errors.push_mut(SyntaxError::new(code, span, message))
    }

    fn next_expr(&mut self, parts: &mut Parts<'a>) -> Expr {
        self.expr(parts.required())
    }

    fn exprs(&mut self, pairs: impl Iterator<Item = Pair<'a>>) -> Vec<Expr> {
        pairs.map(|pair| self.expr(pair)).collect()
    }

    fn expr(&mut self, pair: Pair<'a>) -> Expr {
        crate::descend(|| match pair.as_rule() {
            Rule::operation | Rule::ft_number | Rule::ft_ignored => self.operation(pair),
            Rule::path => self.path(pair),
            Rule::postfix => self.postfix(pair),
            Rule::expr | Rule::braces | Rule::interpolation => {
                let span = span(&pair);
                let mut items = self.exprs(Parts::of(pair));
                match items.len() {
                    1 => items.remove(0),
                    _ => Expr::new(ExprKind::Sequence(items), span),
                }
            }
            _ => {
                let span = span(&pair);
                Expr::new(self.kind(pair, span), span)
            }
        })
    }

    fn kind(&mut self, pair: Pair<'a>, span: Span) -> ExprKind {
        let (rule, text) = (pair.as_rule(), pair.as_str());
        match rule {
            Rule::string | Rule::number | Rule::integer => {
                return ExprKind::Literal(self.literal(pair));
            }
            Rule::variable => return ExprKind::Variable(self.variable_name(pair)),
            _ => {}
        }
        let parts = &mut Parts::of(pair);
        match rule {
            Rule::dot => ExprKind::ContextItem,
            Rule::root => ExprKind::Root,
            Rule::parenthesized => match parts.next() {
                Some(inner) => ExprKind::Group(self.expr(inner)),
                None => ExprKind::Sequence(Vec::new()),
            },
            Rule::axis_step
                if self.marklogic
                    && ["namespace::", "property::"].iter().any(|axis| text.starts_with(axis)) =>
            {
                ExprKind::Extension(Extension::MarkLogic, Vec::new())
            }
            Rule::axis_step => ExprKind::Step(self.step(parts)),
            Rule::lookup => ExprKind::Lookup { input: None, key: self.lookup_key(parts) },
            Rule::named => self.named(parts),
            Rule::inline_function => {
                let annotations = self.annotations(parts);
                let keyword = parts.accept(Rule::function).map_or(span, |pair| self::span(&pair));
                ExprKind::Function(keyword, self.function(annotations, parts))
            }
            Rule::flwor => self.flwor(parts),
            Rule::quantified => ExprKind::Quantified {
                every: text.starts_with("every"),
                bindings: self.bindings(Rule::range_binding, parts),
                test: self.next_expr(parts),
            },
            Rule::conditional => ExprKind::If {
                condition: self.next_expr(parts),
                then: self.next_expr(parts),
                otherwise: (!parts.has(Rule::omitted_else)).then(|| self.next_expr(parts)),
            },
            Rule::switch => self.switch(parts),
            Rule::typeswitch => self.typeswitch(parts),
            Rule::try_catch => self.try_catch(parts),
            Rule::map => {
                let mut entries = Vec::new();
                while let Some(key) = parts.next() {
                    entries.push((self.expr(key), self.next_expr(parts)));
                }
                ExprKind::Map(entries)
            }
            Rule::square_array => ExprKind::SquareArray(self.exprs(parts)),
            Rule::string_constructor => ExprKind::StringConstructor(self.content(parts)),
            Rule::keyword_block => self.keyword_block(parts),
            Rule::computed => self.computed(parts),
            Rule::direct_element => self.direct_element(parts),
            Rule::direct_comment => ExprKind::Comment(verbatim(parts.next(), span)),
            Rule::direct_instruction => self.direct_instruction(parts, span),
            Rule::validate => ExprKind::Validate(self.required_block(parts.required())),
            Rule::extension => {
                let pragmas = parts.all(Rule::pragma);
                let names = pragmas.map(|pair| self.name(Parts::of(pair).required())).collect();
                ExprKind::Pragmas(names, Parts::of(parts.required()).next().map(|e| self.expr(e)))
            }
            Rule::update if text.starts_with("update") => {
                ExprKind::Extension(Extension::ExistUpdate, self.exprs(parts))
            }
            Rule::update => ExprKind::Extension(Extension::Update, self.exprs(parts)),
            Rule::copy => ExprKind::Copy {
                bindings: self.bindings(Rule::copy_binding, parts),
                modify: self.next_expr(parts),
                result: self.next_expr(parts),
            },
            Rule::vendor_constructor => {
                ExprKind::Extension(Extension::MarkLogic, self.exprs(parts))
            }
            _ => ExprKind::Absent,
        }
    }

    /// Braces that may not be empty.
    fn required_block(&mut self, pair: Pair<'a>) -> Expr {
        if Parts::of(pair.clone()).peek().is_none() {
            self.error(span(&pair), "expected an expression between the braces");
        }
        self.expr(pair)
    }
}

/// The text of a pair as a string literal in which no reference is expanded.
fn verbatim(pair: Option<Pair<'_>>, otherwise: Span) -> Expr {
    let (text, span) = pair.map_or(("", otherwise), |pair| (pair.as_str(), raw_span(&pair)));
    let value = tokens::normalize_line_ends(text);
    Expr::new(ExprKind::Literal(crate::ast::Literal::String(value)), span)
}

fn raw_span(pair: &Pair<'_>) -> Span {
    let span = pair.as_span();
    Span { start: span.start() as u32, end: span.end() as u32 }
}

/// A pair's span without the white space and comments after its last token.
fn span(pair: &Pair<'_>) -> Span {
    let mut text = pair.as_str().as_bytes().trim_ascii_end();
    while let Some(start) = trailing_comment(text) {
        text = text[..start].trim_ascii_end();
    }
    let start = pair.as_span().start();
    Span { start: start as u32, end: (start + text.len()) as u32 }
}

fn trailing_comment(text: &[u8]) -> Option<usize> {
    let (mut end, mut depth) = (text.strip_suffix(b":)")?.len(), 1);
    while depth > 0 {
        match &text[end.checked_sub(2)?..end] {
            b"(:" => (end, depth) = (end - 2, depth - 1),
            b":)" => (end, depth) = (end - 2, depth + 1),
            _ => end -= 1,
        }
    }
    Some(end)
}
