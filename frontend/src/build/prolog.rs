//! Modules and their declarations.

use super::tokens::word;
use super::{Builder, Pair, Parts, raw_span, span};
use crate::ast::*;
use crate::grammar::Rule;

/// The names that would read as another construct in a call.
const RESERVED_NAMES: &str = "array attribute comment document-node element empty-sequence function \
    if item map namespace-node node processing-instruction schema-attribute schema-element switch \
    text typeswitch";

const FORMAT_PROPERTIES: [&str; 11] = [
    "decimal-separator",
    "grouping-separator",
    "infinity",
    "minus-sign",
    "NaN",
    "percent",
    "per-mille",
    "zero-digit",
    "digit",
    "pattern-separator",
    "exponent-separator",
];

impl<'a> Builder<'a> {
    pub fn head(&mut self, pair: Pair<'a>) -> Module {
        self.read_head(&mut Parts::of(pair))
    }

    fn read_head(&mut self, parts: &mut Parts<'a>) -> Module {
        let mut module = Module::default();
        if let Some(version) = parts.accept(Rule::version) {
            let mut parts = Parts::of(version);
            module.version = parts.accept(Rule::string).map(|pair| self.string(pair));
            self.marklogic = module.version.as_ref().is_some_and(|v| v.value.ends_with("-ml"));
            module.encoding = parts.next().map(|pair| self.string(Parts::of(pair).required()));
        }
        if let Some(header) = parts.accept(Rule::header) {
            let mut parts = Parts::of(header);
            module.header = Some((word(parts.required()), self.string(parts.required())));
        }
        module
    }

    pub fn module(&mut self, pair: Pair<'a>) -> Module {
        let mut parts = Parts::of(pair);
        let mut module = self.read_head(&mut parts);
        for pair in parts {
            if pair.as_rule() == Rule::expr {
                module.body = Some(self.expr(pair));
                continue;
            }
            if pair.as_rule() == Rule::statements {
                let start = raw_span(&pair).start;
                if !self.marklogic {
                    self.error(
                        Span { start, end: start + 1 },
                        "a query's body does not end with `;`",
                    )
                    .hint("join expressions with `,`");
                }
                break;
            }
            let span = self.declaration_span(&pair);
            module.prolog.extend(self.declaration(pair).map(|kind| Declaration { kind, span }));
        }
        match (&module.header, &module.body) {
            (Some(_), Some(body)) => {
                self.error(body.span, "a library module has only declarations, and no body");
            }
            (None, None) => {
                let end = self.text.len() as u32;
                self.error(
                    Span { start: end, end },
                    "expected an expression, found the end of the query",
                )
                .hint("a query ends with an expression; a library starts with `module namespace`");
            }
            _ => {}
        }
        module
    }

    /// With the `declare` that comes before the pair, unless a comment is between them.
    fn declaration_span(&self, pair: &Pair<'a>) -> Span {
        let span = span(pair);
        let before = self.text[..span.start as usize].trim_end().strip_suffix("declare");
        Span { start: before.map_or(span.start, |text| text.len() as u32), ..span }
    }

    fn declaration(&mut self, pair: Pair<'a>) -> Option<DeclarationKind> {
        let rule = pair.as_rule();
        let parts = &mut Parts::of(pair);
        Some(match rule {
            Rule::namespace => DeclarationKind::Namespace {
                prefix: word(parts.required()),
                uri: self.string(parts.required()),
            },
            Rule::default_namespace => {
                let kind = self.choice(parts, &["element", "function"]);
                self.choice(parts, &["namespace"]);
                match (kind, self.string(parts.required())) {
                    ("element", uri) => DeclarationKind::DefaultElementNamespace(uri),
                    (_, uri) => DeclarationKind::DefaultFunctionNamespace(uri),
                }
            }
            Rule::default_collation => {
                DeclarationKind::DefaultCollation(self.string(parts.required()))
            }
            Rule::default_order => {
                self.choice(parts, &["empty"]);
                let greatest = self.choice(parts, &["greatest", "least"]) == "greatest";
                DeclarationKind::EmptyOrder { greatest }
            }
            Rule::base_uri => DeclarationKind::BaseUri(self.string(parts.required())),
            Rule::decimal_format => self.decimal_format(parts),
            Rule::setter => self.setter(parts),
            Rule::import_module => DeclarationKind::ImportModule(self.import(parts)),
            Rule::import_schema => DeclarationKind::ImportSchema(self.import(parts)),
            Rule::context_item => {
                self.choice(parts, &["item"]);
                let mut rest: Vec<_> = parts.collect();
                let value = rest.pop_if(|last| last.as_rule() != Rule::external);
                let external = rest.pop_if(|last| last.as_rule() == Rule::external).is_some();
                let ty = rest.pop().map(|ty| self.item_type(ty));
                DeclarationKind::ContextItem { ty, external, value: value.map(|v| self.expr(v)) }
            }
            Rule::option => DeclarationKind::Option {
                name: self.name(parts.required()),
                value: self.string(parts.required()),
            },
            Rule::ft_option_declaration => DeclarationKind::Extension(Extension::FullText),
            _ => return self.annotated(parts),
        })
    }

    fn import(&mut self, parts: &mut Parts<'a>) -> Import {
        Import {
            prefix: parts.accept(Rule::bare_word).map(word),
            uri: self.string(parts.required()),
            locations: parts.map(|pair| self.string(pair)).collect(),
        }
    }

    fn setter(&mut self, parts: &mut Parts<'a>) -> DeclarationKind {
        let keyword = parts.required();
        let kind = match keyword.as_str() {
            "boundary-space" => DeclarationKind::BoundarySpace {
                preserve: self.choice(parts, &["preserve", "strip"]) == "preserve",
            },
            "construction" => DeclarationKind::Construction {
                preserve: self.choice(parts, &["preserve", "strip"]) == "preserve",
            },
            "ordering" => {
                self.choice(parts, &["ordered", "unordered"]);
                DeclarationKind::Ordering
            }
            "revalidation" => {
                self.choice(parts, &["strict", "lax", "skip"]);
                DeclarationKind::Extension(Extension::Update)
            }
            _ => {
                let preserve = self.choice(parts, &["preserve", "no-preserve"]) == "preserve";
                if parts.peek().is_none() {
                    self.error(span(&keyword), "`copy-namespaces` needs two modes")
                        .hint("for example `preserve, inherit`");
                }
                let inherit = parts.peek().is_none()
                    || self.choice(parts, &["inherit", "no-inherit"]) == "inherit";
                DeclarationKind::CopyNamespaces { preserve, inherit }
            }
        };
        if let Some(extra) = parts.next() {
            self.error(span(&extra), format!("`{}` takes one mode", keyword.as_str()));
        }
        kind
    }

    fn decimal_format(&mut self, parts: &mut Parts<'a>) -> DeclarationKind {
        let name = parts.accept(Rule::bare_name).map(|pair| self.name(pair));
        let mut properties = Vec::new();
        while let Some(property) = parts.next().map(word) {
            if !FORMAT_PROPERTIES.contains(&property.value.as_str()) {
                let message = format!("a decimal format has no property `{}`", property.value);
                self.error(property.span, message).suggest(&property.value, &FORMAT_PROPERTIES);
            }
            properties.push((property, self.string(parts.required())));
        }
        DeclarationKind::DecimalFormat { name, properties }
    }

    fn annotated(&mut self, parts: &mut Parts<'a>) -> Option<DeclarationKind> {
        let annotations = self.annotations(parts);
        let pair = parts.next()?;
        let rule = pair.as_rule();
        let parts = &mut Parts::of(pair);
        if rule == Rule::variable_declaration {
            return Some(DeclarationKind::Variable(VariableDeclaration {
                annotations,
                variable: self.variable(parts.required()),
                external: parts.has(Rule::external),
                value: parts.next().map(|pair| self.expr(pair)),
            }));
        }
        let name = self.name(parts.required());
        if name.qualifier == Qualifier::None && RESERVED_NAMES.split(' ').any(|r| r == name.local) {
            self.error(name.span, format!("a function cannot be named `{}`", name.local))
                .hint(format!("give it a prefix: `local:{}`", name.local));
        }
        Some(DeclarationKind::Function(name, self.function(annotations, parts)))
    }

    /// Reads a signature and a body.
    pub(super) fn function(
        &mut self,
        annotations: Vec<Annotation>,
        parts: &mut Parts<'a>,
    ) -> Function {
        Function {
            annotations,
            parameters: parts.all(Rule::typed_variable).map(|pair| self.variable(pair)).collect(),
            result: parts.accept(Rule::sequence_type).map(|pair| self.sequence_type(pair)),
            body: (!parts.has(Rule::external)).then(|| self.next_expr(parts)),
        }
    }

    pub(super) fn annotations(&mut self, parts: &mut Parts<'a>) -> Vec<Annotation> {
        let mut annotations = Vec::new();
        while matches!(parts.peek(), Some(Rule::annotation | Rule::modifier)) {
            let pair = parts.required();
            let (keyword, span) = (pair.as_rule() == Rule::modifier, span(&pair));
            let mut parts = Parts::of(pair.clone());
            let name = self.name(parts.next().unwrap_or(pair));
            let values =
                parts.map(|value| (self.literal(value.clone()), raw_span(&value))).collect();
            annotations.push(Annotation { name, values, keyword, span });
        }
        annotations
    }
}
