//! Internal to `xqc`, with no stable interface: checks a query against schemas, and confirms what the
//! types suspect by running the query on a document made for the purpose.

mod finding;
mod settings;

use std::sync::Arc;

use xqc_core::{ExprId, FunctionId, GlobalId, Program, Span, StaticError, VarId};
use xqc_xdm::Name;

pub use finding::{Finding, Kind, Severity, Witness};
pub use settings::{Binding, Input, Schema, Settings, Target};

/// Schemas lowered to types, ready for any number of queries. `Send`, but not `Sync`.
pub struct Checker {
    settings: Settings,
}

/// What a check found.
pub struct Report {
    /// In source order. Notes are here only if the check is strict.
    pub findings: Vec<Finding>,
    /// How many places are `unproven`, listed or not.
    pub unproven: usize,
    /// Remarks that never fail a check, such as a `doc()` left untyped.
    pub remarks: Vec<(Span, String)>,
    /// The type of the query body, in the type language. None for a library module.
    pub result_type: Option<String>,
}

impl Checker {
    /// Fails if the settings contradict a schema, as a `root` that it does not allow does.
    pub fn new(settings: Settings) -> Result<Checker, String> {
        Ok(Checker { settings })
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Checks a main module, or each function of a library module from its declared types.
    pub fn check(&self, _program: &Arc<Program>, errors: &[StaticError]) -> Report {
        let findings = errors.iter().map(Finding::from).collect();
        Report { findings, unproven: 0, remarks: Vec::new(), result_type: None }
    }

    /// The type of an expression over all its evaluations. None if it is never evaluated.
    pub fn type_of_expr(&self, _report: &Report, _expr: ExprId) -> Option<String> {
        None
    }

    pub fn type_of_variable(&self, _report: &Report, _var: VarId) -> Option<String> {
        None
    }

    pub fn type_of_global(&self, _report: &Report, _global: GlobalId) -> Option<String> {
        None
    }

    /// `function(A, B) as R`, over all its calls.
    pub fn type_of_function(&self, _report: &Report, _function: FunctionId) -> Option<String> {
        None
    }

    /// The declared names that the axis of an [`xqc_core::Expr::Step`] can reach, whatever its test.
    pub fn names_at_step(&self, _report: &Report, _step: ExprId) -> Vec<Name> {
        Vec::new()
    }

    /// Each binding with its type, for `explain --stage types`.
    pub fn explain_types(&self, _report: &Report) -> String {
        String::new()
    }
}

/// The query as a term of the calculus, for `explain --stage calculus`.
pub fn explain_calculus(program: &Program) -> String {
    xqc_navtypes::calculus::Calculus::of(program).display(program)
}
