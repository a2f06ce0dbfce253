//! Internal to `xqc`, with no stable interface: checks a query against schemas, and confirms what the
//! types suspect by running the query on a document made for the purpose.

mod dead;
mod explain;
mod finding;
mod messages;
mod output;
mod review;
mod settings;
mod signatures;
mod sources;
mod steps;
mod values;
mod witness;
mod words;

use std::sync::Arc;

use xqc_core::{Program, Span, StaticError};
use xqc_navtypes::calculus::Calculus;
use xqc_navtypes::check::Analysis;
use xqc_navtypes::types::{Type, Types};
use xqc_xdm::ErrorCode;

pub use finding::{Finding, Kind, Severity, Witness};
pub use settings::{Binding, Input, Schema, Settings, Target};

/// Schemas lowered to types, ready for any number of queries. `Send`, but not `Sync`.
pub struct Checker {
    settings: Settings,
    types: Types,
    sources: sources::Sources,
    output: Option<output::Expected>,
}

/// What a check found.
pub struct Report {
    /// In source order. Notes are here only if the check is strict.
    pub findings: Vec<Finding>,
    /// How many places are `unproven`, listed or not.
    pub unproven: usize,
    /// Those places.
    pub unproven_spans: Vec<Span>,
    /// Remarks that never fail a check, such as a `doc()` left untyped.
    pub remarks: Vec<(Span, String)>,
    /// The type of the query body, in the type language. None for a library module.
    pub result_type: Option<String>,
    /// The same, in [`Checker::types`].
    pub result: Option<Type>,
    program: Arc<Program>,
    calculus: Option<Calculus>,
    analysis: Analysis,
}

impl Report {
    /// Frees most of the report's memory. The types of expressions and functions are then unknown.
    pub fn forget_terms(&mut self) {
        (self.calculus, self.analysis.terms) = (None, Vec::new());
    }
}

impl Checker {
    /// Fails if the settings contradict a schema, as a `root` that it does not allow does.
    pub fn new(settings: Settings) -> Result<Checker, String> {
        let types = Types::new();
        let sources = sources::Sources::new(&types, &settings)?;
        let output =
            settings.output_schema.clone().map(|schema| output::Expected::new(&types, schema));
        Ok(Checker { settings, types, sources, output })
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn types(&self) -> &Types {
        &self.types
    }

    /// Checks a main module, or each function of a library module from its declared types.
    pub fn check(&self, program: &Arc<Program>, errors: &[StaticError]) -> Report {
        self.check_translated(program, Calculus::of(program), errors)
    }

    /// [`Checker::check`] for a program whose translation was made elsewhere.
    pub fn check_translated(
        &self,
        program: &Arc<Program>,
        calculus: Calculus,
        errors: &[StaticError],
    ) -> Report {
        let (analysis, mut findings, remarks) =
            review::review(self, program, &calculus, errors.is_empty());
        findings.extend(errors.iter().map(Finding::from));
        findings.sort_by_key(|finding| (finding.span, finding.kind));
        findings.dedup_by(|next, last| (next.span, &next.message) == (last.span, &last.message));
        let unproven = findings.iter().filter(|finding| finding.kind == Kind::Unproven);
        let unproven_spans: Vec<Span> = unproven.map(|finding| finding.span).collect();
        findings
            .retain(|finding| self.settings.strict || finding.kind.severity() != Severity::Note);
        let words = words::Words::new(self, program);
        Report {
            findings,
            unproven: unproven_spans.len(),
            unproven_spans,
            remarks,
            result_type: analysis.result.map(|ty| words.exact_type(ty)),
            result: analysis.result,
            program: program.clone(),
            calculus: Some(calculus),
            analysis,
        }
    }
}

/// Whether a strict check with no finding proves that a query does not raise `code`.
pub fn is_in_scope(code: ErrorCode) -> bool {
    use ErrorCode::*;
    ["XPTY", "XQTY", "FOTY"].iter().any(|family| code.as_str().starts_with(family))
        || matches!(
            code,
            FORG0001 | FORG0003 | FORG0004 | FORG0005 | FORG0006 | XPDY0050 | XQDY0025
        )
}

/// The query as a term of the calculus, for `explain --stage calculus`.
pub fn explain_calculus(program: &Program) -> String {
    Calculus::of(program).display(program)
}
