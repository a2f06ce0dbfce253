//! Prefixes and variables.

use xqc_frontend::ast::{self, Qualifier};
use xqc_xdm::ErrorCode::*;
use xqc_xdm::atomic::collapse_whitespace;
use xqc_xdm::{Name, QName, Symbol, ns};

use super::Normalizer;
use crate::*;

/// Prefixes that nearly always mean one namespace, for hints.
const CUSTOMARY: [(&str, &str); 9] = [
    ("atom", "http://www.w3.org/2005/Atom"),
    ("file", "http://expath.org/ns/file"),
    ("html", "http://www.w3.org/1999/xhtml"),
    ("output", "http://www.w3.org/2010/xslt-xquery-serialization"),
    ("svg", "http://www.w3.org/2000/svg"),
    ("tei", "http://www.tei-c.org/ns/1.0"),
    ("xhtml", "http://www.w3.org/1999/xhtml"),
    ("xlink", "http://www.w3.org/1999/xlink"),
    ("xqc", "urn:xqc"),
];

pub(super) fn uri_literal(text: &str) -> Symbol {
    Symbol::new(&collapse_whitespace(text))
}

/// A name as it was written.
pub(super) fn written(name: &ast::Name) -> String {
    match &name.qualifier {
        Qualifier::None => name.local.clone(),
        Qualifier::Prefix(prefix) => format!("{prefix}:{}", name.local),
        Qualifier::Uri(uri) => format!("Q{{{uri}}}{}", name.local),
    }
}

impl Normalizer<'_> {
    /// The name of a function, variable, type or option. None after an error.
    pub(super) fn resolve(&mut self, name: &ast::Name, default: Symbol) -> Option<QName> {
        self.resolve_name(name, default, false)
    }

    pub(super) fn element_name(&mut self, name: &ast::Name) -> Option<QName> {
        self.resolve_name(name, self.statics().default_element_namespace(), true)
    }

    pub(super) fn attribute_name(&mut self, name: &ast::Name) -> Option<QName> {
        self.resolve_name(name, ns::NONE, true)
    }

    fn resolve_name(&mut self, name: &ast::Name, default: Symbol, of_node: bool) -> Option<QName> {
        let namespace = self.namespace(&name.qualifier, name.span, of_node)?.unwrap_or(default);
        let prefix = if let Qualifier::Prefix(prefix) = &name.qualifier { prefix } else { "" };
        (!name.local.is_empty()).then(|| QName::new(prefix, namespace, &name.local))
    }

    /// None after an error, and `Some(None)` if there is no qualifier.
    pub(super) fn namespace(
        &mut self,
        qualifier: &Qualifier,
        span: ast::Span,
        of_node: bool,
    ) -> Option<Option<Symbol>> {
        match qualifier {
            Qualifier::None => Some(None),
            Qualifier::Uri(uri) if uri_literal(uri) == ns::XMLNS => {
                self.error(XQST0070, span, format!("the namespace `{}` is reserved", ns::XMLNS));
                None
            }
            Qualifier::Uri(uri) => Some(Some(uri_literal(uri))),
            Qualifier::Prefix(prefix) => {
                let bound = self.statics().namespace(prefix);
                let uri = bound.or_else(|| self.vendor_prefix(prefix, span, of_node));
                if uri.is_none() {
                    self.undeclared_prefix(prefix, span);
                }
                uri.map(Some)
            }
        }
    }

    fn undeclared_prefix(&mut self, prefix: &str, span: ast::Span) {
        if !self.scope_mut().undeclared.insert(prefix.into()) {
            return;
        }
        let bound = self.statics().namespaces.iter().map(|(prefix, _)| prefix.as_str());
        let near = nearest(prefix, bound);
        let module = self.program.modules.get(self.module.index());
        let is_variable =
            module.is_some_and(|m| m.source.text()[span.start as usize..].starts_with('$'));
        let start = span.start + u32::from(is_variable);
        let place = self.span(ast::Span { start, end: start + prefix.len() as u32 });
        let prolog = self.scope().prolog_start;
        let prolog = self.span(ast::Span { start: prolog, end: prolog });
        let error = self.error(XPST0081, span, format!("the prefix `{prefix}` is not declared"));
        let customary = CUSTOMARY.iter().find(|customary| customary.0 == prefix).map(|c| c.1);
        let declaration =
            format!("declare namespace {prefix} = \"{}\";", customary.unwrap_or("..."));
        match near {
            Some(near) if customary.is_none() => error.suggest(place, near),
            _ => {
                error.hint = Some(format!("add `{declaration}`"));
                error.fix =
                    customary.map(|_| Fix { span: prolog, replacement: declaration + "\n" });
            }
        }
    }

    /// What an unprefixed name may also mean in MarkLogic's dialect.
    pub(super) fn implied_name(&self, name: &ast::Name) -> Option<Name> {
        let namespace =
            self.scope().implied_namespace.filter(|_| name.qualifier == Qualifier::None)?;
        Some(Name::of(namespace, &name.local))
    }

    /// Brings a new local variable into scope.
    pub(super) fn bind(&mut self, name: &ast::Name) -> VarId {
        let resolved = self.resolve(name, ns::NONE);
        let var = self.new_variable(resolved, name.span);
        self.locals.extend(resolved.map(|resolved| (resolved.name, var)));
        var
    }

    /// Whether two variables in scope since `depth` have the name of the last one.
    pub(super) fn is_rebound(&self, depth: usize, var: VarId) -> bool {
        let name = self.program[var].name.map(|name| name.name);
        self.locals[depth..].iter().any(|&(bound, other)| Some(bound) == name && other != var)
    }

    pub(super) fn variable(&mut self, written: &ast::Name) -> Expr {
        let Some(name) = self.resolve(written, ns::NONE) else { return Expr::Invalid(Vec::new()) };
        if let Some(&(_, var)) = self.locals.iter().rfind(|local| local.0 == name.name) {
            return Expr::Var(var);
        }
        let global = self.implied_name(written).unwrap_or(name.name);
        match self.scope().globals.get(&global).copied() {
            Some(global) if self.initializing != Some(global) => return Expr::Global(global),
            Some(_) => {
                self.error(XPST0008, written.span, format!("`${name}` is used in its own value"));
            }
            None if self.scope().unreadable.contains(&name.namespace()) => {}
            None if self.is_vendor_name(name.name, written.span) => {
                return self.unknown(format!("the variable `${name}`"), Vec::new(), written.span);
            }
            None => self.undeclared_variable(name.name, written),
        }
        Expr::Invalid(Vec::new())
    }

    fn undeclared_variable(&mut self, name: Name, written: &ast::Name) {
        let text = self::written(written);
        let visible = self.locals.iter().map(|local| &local.0).chain(self.scope().globals.keys());
        let near = nearest(&text, visible.map(|&name| self.statics().write_name(name, false)));
        let hidden = self.program.globals.iter().find(|global| global.name.name == name);
        let hidden = hidden.map(|global| self.why_hidden(global.span, global.private));
        let span = self.span(written.span);
        let error =
            self.error(XPST0008, written.span, format!("the variable `${text}` is not declared"));
        match near {
            Some(near) if hidden.is_none() => error.suggest(span, &format!("${near}")),
            _ => error.hint = hidden,
        }
    }

    /// Why a declaration in another module is not in scope.
    pub(super) fn why_hidden(&self, declaration: Span, private: bool) -> String {
        let file = &self.program.source(declaration).name;
        match private {
            true => format!("it is private to `{file}`"),
            false => format!("it is declared in `{file}`, which this module does not import"),
        }
    }
}
