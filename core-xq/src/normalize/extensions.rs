//! What lies outside XQuery 3.1: vendors' names, the Update Facility and Full Text.
//!
//! A query that uses any can be checked and cannot be run. With no profile, a vendor's name is
//! accepted all the same, and one note names the profile.

use xqc_frontend::ast::{self, Extension};
use xqc_xdm::{Name, Symbol, ns};

use super::Normalizer;
use crate::*;

/// Vendors' prefixes that name elements and errors. Another, such as `db`, is more likely an
/// undeclared prefix of the data's own.
const NODE_PREFIXES: [&str; 7] = ["exist", "rest", "output", "http", "error", "prop", "basex"];

impl Normalizer<'_> {
    pub(super) fn bind_profile(&mut self, profile: Profile) {
        let context = self.statics_mut();
        for (prefix, uri) in profile.prefixes() {
            context.bind(Symbol::new(prefix), Symbol::new(&uri));
        }
    }

    /// The profiles that the query may be written for.
    fn candidates(&self) -> Vec<Profile> {
        match self.options.profile {
            Some(profile) => vec![profile],
            None if self.options.checking => Profile::ALL.into(),
            None => Vec::new(),
        }
    }

    /// Records the use of something that only `vendors` have. False if the query is for none of them.
    pub(super) fn use_vendor(&mut self, vendors: &[Profile], span: ast::Span) -> bool {
        let mut possible = self.candidates();
        possible.retain(|profile| vendors.contains(profile));
        if possible.is_empty() {
            return false;
        }
        let span = self.span(span);
        let (_, earlier) = self.vendor_use.get_or_insert_with(|| (span, possible.clone()));
        if earlier.iter().any(|profile| possible.contains(profile)) {
            earlier.retain(|profile| possible.contains(profile));
        }
        true
    }

    pub(super) fn note_vendor(&mut self) {
        let Some((span, vendors)) =
            self.vendor_use.take().filter(|_| self.options.profile.is_none())
        else {
            return;
        };
        let titles: Vec<_> = vendors.iter().map(|vendor| vendor.title()).collect();
        let name = vendors[0].name();
        self.notes.push(Note {
            kind: NoteKind::Vendor,
            span,
            message: format!(
                "this query uses extensions of {}, whose results are not checked",
                titles.join(" or ")
            ),
            hint: Some(format!(
                "pass `--profile {name}`, or set `profile = \"{name}\"` in `xqc.toml`"
            )),
        });
    }

    /// The namespace of a prefix that is not declared, if a vendor predeclares it.
    pub(super) fn vendor_prefix(
        &mut self,
        prefix: &str,
        span: ast::Span,
        of_node: bool,
    ) -> Option<Symbol> {
        if of_node && !NODE_PREFIXES.contains(&prefix) {
            return None;
        }
        let vendors: Vec<_> =
            Profile::ALL.into_iter().filter(|p| p.namespace(prefix).is_some()).collect();
        self.use_vendor(&vendors, span).then_some(())?;
        let likely = self.vendor_use.iter().flat_map(|(_, likely)| likely).chain(&vendors);
        likely.filter_map(|vendor| vendor.namespace(prefix)).next().map(|uri| Symbol::new(&uri))
    }

    /// Whether a name that no module declares may be a vendor's.
    pub(super) fn is_vendor_name(&mut self, name: Name, span: ast::Span) -> bool {
        let uri = name.namespace();
        if self.scope().installed.contains(&uri) {
            return true;
        }
        if self.program.modules.iter().any(|module| module.namespace == Some(uri)) {
            return false;
        }
        let vendors: Vec<_> =
            Profile::ALL.into_iter().filter(|profile| profile.has(name)).collect();
        // With nothing else to go by, an unknown name in a namespace that xqc implements is a slip.
        let is_implemented =
            matches!(uri, ns::FN | ns::MATH | ns::MAP | ns::ARRAY | ns::FILE | ns::ERR);
        (!is_implemented || self.vendor_use.is_some() || self.options.profile.is_some())
            && self.use_vendor(&vendors, span)
    }

    /// Whether a module that cannot be found may be part of the vendor's processor or database.
    pub(super) fn import_installed(
        &mut self,
        namespace: Symbol,
        import: &ast::Import,
        span: ast::Span,
    ) -> bool {
        let is_relative =
            |l: &ast::Text| !l.value.starts_with('/') && !xqc_xdm::uri::is_absolute(&l.value);
        if import.locations.iter().any(is_relative) {
            return false;
        }
        let vendors: Vec<_> =
            Profile::ALL.into_iter().filter(|p| p.owns(namespace.as_str())).collect();
        if !self.use_vendor(&vendors, span) {
            let Some(profile) = self.options.profile.filter(|_| self.options.checking) else {
                return false;
            };
            self.notes.push(Note {
                kind: NoteKind::Vendor,
                span: self.span(span),
                message: format!(
                    "the module `{namespace}` is not here, so its functions are not checked"
                ),
                hint: Some(format!(
                    "unless {} has it built in, add its folder to `modules` in `xqc.toml`",
                    profile.title()
                )),
            });
        }
        self.scope_mut().installed.insert(namespace);
        true
    }

    pub(super) fn is_vendor_collation(&mut self, uri: &str, span: ast::Span) -> bool {
        let owns = |profile: &Profile| {
            profile.owns(uri) || (uri.starts_with('?') && *profile != Profile::MarkLogic)
        };
        let vendors: Vec<_> = Profile::ALL.into_iter().filter(owns).collect();
        self.options.checking && self.use_vendor(&vendors, span)
    }

    /// The error just reported is none if the query proves to be for one of `vendors`.
    pub(super) fn tolerate(&mut self, vendors: &'static [Profile]) {
        self.tolerated.insert(self.errors.len() - 1, vendors);
    }

    pub(super) fn drop_tolerated(&mut self) {
        let mut likely =
            self.vendor_use.as_ref().map(|(_, likely)| likely.clone()).unwrap_or_default();
        likely.extend(self.options.profile);
        let mut vendors = (0..).map(|index| self.tolerated.get(&index));
        self.errors.retain(|_| {
            !vendors.next().flatten().is_some_and(|v| v.iter().any(|v| likely.contains(v)))
        });
    }

    /// Only BaseX lets `else ()` be left out. `span` is the whole `if`.
    pub(super) fn omitted_else(&mut self, span: ast::Span) -> ExprId {
        let end = ast::Span { start: span.end, ..span };
        let fix = Fix { span: self.span(end), replacement: " else ()".into() };
        let keyword = ast::Span { end: span.start + 2, ..span };
        let error = self.error(xqc_xdm::ErrorCode::XPST0003, keyword, "this `if` has no `else`");
        (error.hint, error.fix) = (Some("write `else ()` for nothing".into()), Some(fix));
        self.tolerate(&[Profile::BaseX]);
        self.add(Expr::Sequence(Vec::new()), end)
    }

    /// Records a use of syntax from outside XQuery 3.1, and names it.
    pub(super) fn use_extension(&mut self, extension: Extension, span: ast::Span) -> String {
        let (what, vendor) = match extension {
            Extension::Update => ("the Update Facility", None),
            Extension::FullText => ("Full Text search", None),
            Extension::ExistUpdate => ("eXist-db's `update`", Some(Profile::Exist)),
            Extension::BaseXUpdate => ("BaseX's `update`", Some(Profile::BaseX)),
            Extension::BaseXOperator => ("this operator of BaseX's", Some(Profile::BaseX)),
            Extension::MarkLogic => ("MarkLogic's dialect", Some(Profile::MarkLogic)),
        };
        if !self.options.checking {
            self.errors.push(StaticError::unsupported(what, self.span(span)));
        } else if vendor.is_some_and(|vendor| !self.use_vendor(&[vendor], span)) {
            self.error(
                xqc_xdm::ErrorCode::XPST0003,
                span,
                format!("{what} is not part of this profile"),
            );
        }
        what.into()
    }

    pub(super) fn unknown(&mut self, what: String, operands: Vec<ExprId>, span: ast::Span) -> Expr {
        if !self.options.checking {
            self.errors.push(StaticError::unsupported(&what, self.span(span)));
        }
        Expr::Unknown { what, operands }
    }

    /// In `modify` a copy is like its original. In `return` it may have any shape.
    pub(super) fn copy(
        &mut self,
        bindings: &[(ast::Variable, ast::Expr)],
        modify: &ast::Expr,
        result: &ast::Expr,
        span: ast::Span,
    ) -> Expr {
        let what = self.use_extension(Extension::Update, span);
        let mut clauses = Vec::new();
        for (variable, value) in bindings {
            let id = self.expr(value);
            clauses.push(self.let_clause(variable, id, value.span));
        }
        let mut operands = vec![self.expr(modify)];
        for (variable, _) in bindings {
            let value = self.add(
                Expr::Unknown { what: what.clone(), operands: std::mem::take(&mut operands) },
                span,
            );
            clauses.push(Clause::Let { var: self.bind(&variable.name), value });
        }
        Expr::Flwor { clauses, body: self.expr(result) }
    }
}
