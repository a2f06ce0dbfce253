//! The first part of a prolog, which sets the static context (XQuery 3.1, sections 4.1 to 4.14).

use std::mem::discriminant;
use std::sync::Arc;

use xqc_frontend::ast::{self, DeclarationKind as Kind};
use xqc_xdm::ErrorCode::{self, *};
use xqc_xdm::{Collation, Name, Symbol, ns, regex, uri};

use super::Normalizer;
use super::names::uri_literal;
use crate::*;

/// The error for making this declaration twice, and what to call it.
fn once_only(kind: &Kind) -> Option<(ErrorCode, &'static str)> {
    Some(match kind {
        Kind::DefaultElementNamespace(_) => (XQST0066, "the default element namespace"),
        Kind::DefaultFunctionNamespace(_) => (XQST0066, "the default function namespace"),
        Kind::DefaultCollation(_) => (XQST0038, "the default collation"),
        Kind::BaseUri(_) => (XQST0032, "the base URI"),
        Kind::BoundarySpace { .. } => (XQST0068, "`boundary-space`"),
        Kind::Construction { .. } => (XQST0067, "`construction`"),
        Kind::Ordering => (XQST0065, "`ordering`"),
        Kind::EmptyOrder { .. } => (XQST0069, "the default order"),
        Kind::CopyNamespaces { .. } => (XQST0055, "`copy-namespaces`"),
        Kind::ContextItem { .. } => (XQST0099, "the context item"),
        _ => return None,
    })
}

impl Normalizer<'_> {
    pub(super) fn read_setters(&mut self, tree: &ast::Module) {
        self.predeclare();
        self.version(tree);
        let mut prefixes = Vec::new();
        if let Some((prefix, uri)) = &tree.header {
            if uri_literal(&uri.value).is_empty() {
                self.error(XQST0088, uri.span, "a module's namespace cannot be empty");
            }
            self.declare_prefix(prefix, uri, &mut prefixes);
        }
        let (mut seen, mut setters_ended) = (Vec::new(), false);
        for ast::Declaration { kind, span } in &tree.prolog {
            if matches!(
                kind,
                Kind::Variable(_)
                    | Kind::Function(..)
                    | Kind::Option { .. }
                    | Kind::ContextItem { .. }
            ) {
                setters_ended = true;
            } else if setters_ended {
                self.error(
                    XPST0003,
                    *span,
                    "this must come before any variable, function or option",
                );
                self.tolerate(&[Profile::Exist, Profile::MarkLogic]);
            }
            if let Some((code, what)) = once_only(kind) {
                if seen.contains(&discriminant(kind)) {
                    self.error(code, *span, format!("{what} is declared twice"));
                }
                seen.push(discriminant(kind));
            }
            self.setter(kind, *span, &mut prefixes);
        }
        // These depend on the base URI and on prefixes, wherever those are declared.
        let mut formats = Vec::new();
        for ast::Declaration { kind, span } in &tree.prolog {
            match kind {
                Kind::DefaultCollation(uri) => {
                    self.statics_mut().default_collation = self.collation(uri, XQST0038);
                }
                Kind::DecimalFormat { name, properties } => {
                    self.decimal_format(name.as_ref(), properties, *span, &mut formats);
                }
                _ => {}
            }
        }
    }

    /// What the host and the profile put in the context.
    fn predeclare(&mut self) {
        let options = self.options;
        let is_main = self.module == ModuleId::MAIN;
        if let Some(profile) = options.profile {
            self.bind_profile(profile);
        }
        let context = self.statics_mut();
        if let Some(collation) = &options.default_collation {
            context.default_collation = collation.clone();
        }
        if is_main {
            context.base_uri = options.base_uri.clone().or(context.base_uri.take());
            options.namespaces.iter().for_each(|&(prefix, uri)| context.bind(prefix, uri));
            options
                .decimal_formats
                .iter()
                .for_each(|(name, f)| set_format(context, *name, f.clone()));
        }
    }

    fn version(&mut self, tree: &ast::Module) {
        if let Some(ast::Text { value, span }) = &tree.version {
            match value.as_str() {
                "1.0" | "3.0" | "3.1" => {}
                "1.0-ml" | "3.0-ml" | "0.9-ml"
                    if self.options.checking && self.use_vendor(&[Profile::MarkLogic], *span) =>
                {
                    self.bind_profile(Profile::MarkLogic);
                    self.scope_mut().implied_namespace = self.program[self.module].namespace;
                }
                _ => {
                    self.error(
                        XQST0031,
                        *span,
                        format!("XQuery version `{value}` is not supported"),
                    )
                    .hint = Some("xqc reads versions 1.0, 3.0 and 3.1".into());
                }
            }
        }
        if let Some(ast::Text { value, span }) = &tree.encoding {
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
            if !value.starts_with(|c: char| c.is_ascii_alphabetic())
                || !value.chars().all(is_allowed)
            {
                self.error(XQST0087, *span, format!("`{value}` is not the name of an encoding"));
            }
        }
    }

    fn setter(&mut self, kind: &Kind, span: ast::Span, prefixes: &mut Vec<Symbol>) {
        match kind {
            // A module may import the rest of its own namespace under the prefix that it has.
            Kind::ImportModule(ast::Import { prefix: Some(prefix), uri, .. })
                if let own @ Some(_) = self.program[self.module].namespace
                    && own == Some(uri_literal(&uri.value))
                    && own == self.statics().namespace(&prefix.value) => {}
            Kind::Namespace { prefix, uri }
            | Kind::ImportModule(ast::Import { prefix: Some(prefix), uri, .. }) => {
                self.declare_prefix(prefix, uri, prefixes);
            }
            Kind::ImportSchema(ast::Import { prefix, uri, .. }) => {
                if let Some(prefix) = prefix {
                    self.declare_prefix(prefix, uri, prefixes);
                    if uri.value.is_empty() {
                        self.error(XQST0057, uri.span, "a prefix cannot stand for no namespace");
                    }
                }
                self.error(XQST0009, span, "`import schema` is not supported").hint =
                    Some("to check the query against a schema, pass it with `--schema`".into());
                self.scope_mut().unreadable.insert(uri_literal(&uri.value));
            }
            Kind::DefaultElementNamespace(uri) => {
                let uri = self.bindable_namespace(uri);
                self.statics_mut().bind(Symbol::EMPTY, uri);
            }
            Kind::DefaultFunctionNamespace(uri) => {
                self.statics_mut().default_function_namespace = self.bindable_namespace(uri);
            }
            Kind::BaseUri(text) => {
                let (declared, context) = (uri_literal(&text.value).as_str(), self.statics_mut());
                let resolved =
                    context.base_uri.as_ref().and_then(|b| uri::resolve(b, declared).ok());
                context.base_uri = Some(resolved.unwrap_or_else(|| declared.into()));
            }
            Kind::BoundarySpace { preserve } => self.scope_mut().preserve_space = *preserve,
            Kind::EmptyOrder { greatest } => self.scope_mut().empty_greatest = *greatest,
            Kind::Construction { preserve } => self.statics_mut().preserve_types = *preserve,
            Kind::CopyNamespaces { preserve, inherit } => {
                let context = self.statics_mut();
                (context.preserve_namespaces, context.inherit_namespaces) = (*preserve, *inherit);
            }
            Kind::Extension(extension) => _ = self.use_extension(*extension, span),
            _ => {}
        }
    }

    fn declare_prefix(&mut self, text: &ast::Text, uri: &ast::Text, declared: &mut Vec<Symbol>) {
        let prefix = Symbol::new(&text.value);
        if matches!(prefix.as_str(), "xml" | "xmlns") {
            self.error(XQST0070, text.span, format!("the prefix `{prefix}` cannot be declared"));
            return;
        }
        let uri = self.bindable_namespace(uri);
        if declared.contains(&prefix) {
            self.error(XQST0033, text.span, format!("the prefix `{prefix}` is declared twice"));
        }
        declared.push(prefix);
        self.statics_mut().bind(prefix, uri);
    }

    fn bindable_namespace(&mut self, text: &ast::Text) -> Symbol {
        let uri = uri_literal(&text.value);
        if uri == ns::XML || uri == ns::XMLNS {
            self.error(XQST0070, text.span, format!("the namespace `{uri}` is reserved"));
        }
        uri
    }

    /// The absolute URI of a collation, which must be known.
    pub(super) fn collation(&mut self, text: &ast::Text, code: ErrorCode) -> String {
        let written = uri_literal(&text.value).as_str();
        let resolved = self.statics().base_uri.as_ref().and_then(|b| uri::resolve(b, written).ok());
        let uri = resolved.unwrap_or_else(|| written.into());
        if Collation::from_uri(&uri).is_ok() {
            return uri;
        }
        if !self.is_vendor_collation(written, text.span) {
            self.error(code, text.span, format!("the collation `{uri}` is not supported"));
        }
        CODEPOINT_COLLATION.into()
    }

    fn decimal_format(
        &mut self,
        name: Option<&ast::Name>,
        properties: &[(ast::Text, ast::Text)],
        span: ast::Span,
        declared: &mut Vec<Name>,
    ) {
        let resolved = name.map(|name| self.resolve(name, ns::NONE).map(|name| name.name));
        let Some(name) = resolved.unwrap_or(Some(Name::NONE)) else { return };
        if declared.contains(&name) {
            self.error(XQST0111, span, "this decimal format is declared twice");
        }
        declared.push(name);
        let mut format = DecimalFormat::default();
        for (index, (property, value)) in properties.iter().enumerate() {
            if properties[..index].iter().any(|(other, _)| other.value == property.value) {
                self.error(XQST0114, property.span, format!("`{}` is given twice", property.value));
            }
            if let Err(needed) = set_property(&mut format, &property.value, &value.value) {
                self.error(XQST0097, value.span, format!("`{}` must be {needed}", property.value));
            }
        }
        let f = &format;
        let digits = (0..10).filter_map(|digit| char::from_u32(f.zero_digit as u32 + digit));
        let separators =
            [f.decimal_separator, f.grouping_separator, f.exponent_separator, f.pattern_separator];
        let mut signs: Vec<_> =
            digits.chain(separators).chain([f.percent, f.per_mille, f.digit]).collect();
        signs.sort_unstable();
        if let Some(pair) = signs.windows(2).find(|pair| pair[0] == pair[1]) {
            self.error(
                XQST0098,
                span,
                format!("`{}` has two meanings in this decimal format", pair[0]),
            );
        }
        set_format(self.statics_mut(), name, format);
    }
}

fn set_format(context: &mut StaticContext, name: Name, format: DecimalFormat) {
    let formats = Arc::make_mut(&mut context.decimal_formats);
    formats.retain(|other| other.0 != name);
    formats.push((name, format));
}

/// An error says what the value must be.
fn set_property(
    format: &mut DecimalFormat,
    property: &str,
    value: &str,
) -> Result<(), &'static str> {
    let sign = || value.parse::<char>().map_err(|_| "one character");
    match property {
        "infinity" => format.infinity = value.into(),
        "NaN" => format.nan = value.into(),
        "decimal-separator" => format.decimal_separator = sign()?,
        "grouping-separator" => format.grouping_separator = sign()?,
        "exponent-separator" => format.exponent_separator = sign()?,
        "minus-sign" => format.minus_sign = sign()?,
        "percent" => format.percent = sign()?,
        "per-mille" => format.per_mille = sign()?,
        "digit" => format.digit = sign()?,
        "pattern-separator" => format.pattern_separator = sign()?,
        _ if regex::digit_value(sign()?) == Some(0) => format.zero_digit = sign()?,
        _ => return Err("a digit that means zero"),
    }
    Ok(())
}
