//! `--check`: the checker's two promises, on every case of the suite.
//!
//! It does not cry wolf: a case that accepts no error draws none, and each failure that it reports is
//! raised on its witness. It is sound: a result belongs to the inferred type, and a query that raises
//! an error in scope is not proved safe.

use std::sync::Arc;

use xqc_check::{Checker, Finding, Kind, Settings};
use xqc_core::{Builtin, Callee, Expr, Program};
use xqc_exec::types::{item_matches, matches};
use xqc_exec::{Environment, Error, Plan, PlanOptions, Sequence};
use xqc_xdm::{ErrorCode, NodeKind};

use super::catalog::Element;
use super::setup::Setup;
use crate::report::Outcome;

/// Longer results are not walked.
const MAX_ITEMS: usize = 100_000;

/// With `wants_witnesses`, an error that the case raises may not be left `unproven` either.
pub fn judge(expected: &Element, setup: &Setup, wants_witnesses: bool) -> Result<Outcome, String> {
    let Ok(program) = setup.compile() else {
        return Ok(Outcome::NotApplicable("has a static error".into()));
    };
    if !has_valid_input(&program, setup) {
        return Ok(Outcome::NotApplicable("has an input that is not of its declared type".into()));
    }
    let checker = Checker::new(Settings { strict: true, ..Settings::default() })?;
    let report = checker.check(&program, &[]);
    let plan = Plan::new(program.clone(), PlanOptions::default());
    let describe = |finding: &Finding| {
        format!("{} `{}`: {}", finding.kind, program.text(finding.span), finding.message)
    };
    let of_kind = |kind| report.findings.iter().filter(move |finding| finding.kind == kind);

    if let Some(finding) = of_kind(Kind::TypeError).next().filter(|_| !accepts_error(expected)) {
        return Err(format!("false alarm: {}", describe(finding)));
    }
    if let Some(finding) =
        of_kind(Kind::MayFail).find(|it| !accepts_error(expected) && !is_borne_out(&plan, it))
    {
        return Err(format!("false witness: {}", describe(finding)));
    }

    let is_shown = of_kind(Kind::TypeError).chain(of_kind(Kind::MayFail)).next().is_some();
    let is_proved = !is_shown && report.unproven == 0;
    if is_proved && must_raise_in_scope(expected) && !calls(&program, Builtin::Error) {
        return Err("unsound: proved safe, but must raise an error in scope".into());
    }
    match plan.evaluate(&setup.environment) {
        Ok(result) if result.len() <= MAX_ITEMS && !checker.admits(&report, &result) => Err(
            format!("unsound: the result is not in `{}`", report.result_type.unwrap_or_default()),
        ),
        Err(error) if is_in_scope(&error) && is_proved && !calls(&program, Builtin::Error) => {
            Err(format!("unsound: proved safe, but raises {error}"))
        }
        Err(error) if is_in_scope(&error) && !is_shown && wants_witnesses => {
            let notes: Vec<String> = of_kind(Kind::Unproven).map(describe).collect();
            let place = error.span().map_or("", |span| program.text(span));
            Err(format!("no witness for {error} at `{place}`: {}", notes.join("; ")))
        }
        _ => Ok(Outcome::Pass),
    }
}

fn is_in_scope(error: &Error) -> bool {
    error.standard_code().is_some_and(xqc_check::is_in_scope)
}

fn accepts_error(assertion: &Element) -> bool {
    assertion.name.ends_with("error") || assertion.children.iter().any(|child| accepts_error(child))
}

fn must_raise_in_scope(assertion: &Element) -> bool {
    match assertion.name.as_str() {
        "error" => ErrorCode::parse(assertion.value("code")).is_some_and(xqc_check::is_in_scope),
        "any-of" => assertion.children.iter().all(|child| must_raise_in_scope(child)),
        _ => false,
    }
}

fn calls(program: &Program, builtin: Builtin) -> bool {
    program.expr_ids().any(|id| matches!(program[id], Expr::Call { callee, .. } | Expr::FunctionRef { callee, .. } if callee == Callee::Builtin(builtin)))
}

/// The checker takes the context item and a collection to be documents, and inputs to have their
/// declared types.
fn has_valid_input(program: &Program, setup: &Setup) -> bool {
    let is_document = |item: &xqc_exec::Item| {
        item.as_node().is_some_and(|node| node.kind() == NodeKind::Document)
    };
    let Environment { context_item, variables, .. } = &setup.environment;
    let fits = |(name, value): &(_, Sequence)| {
        let declared = program.globals.iter().filter(|it| it.external && it.name.name == *name);
        declared.filter_map(|it| it.ty.as_ref()).all(|ty| matches(value, ty))
    };
    let is_declared = |item| program.context_item.types.iter().all(|it| item_matches(item, &it.0));
    context_item.as_ref().is_none_or(|item| is_document(item) && is_declared(item))
        && variables.iter().all(fits)
        && (!calls(program, Builtin::Collection)
            || setup.world.collected().all(|item| is_document(&item)))
}

/// Runs the query on the witness alone, as a user would. One that needs other inputs is taken on trust.
fn is_borne_out(plan: &Plan, finding: &Finding) -> bool {
    let Some(witness) = &finding.witness else { return false };
    let program: &Arc<Program> = plan.program();
    if !witness.inputs.is_empty()
        || calls(program, Builtin::Doc)
        || calls(program, Builtin::Collection)
    {
        return true;
    }
    let Ok(tree) = xqc_xdm::xml::parse(&witness.document) else { return false };
    let environment =
        Environment { context_item: Some(tree.into_root().into()), ..Environment::default() };
    plan.evaluate(&environment).is_err_and(|error| is_in_scope(&error))
}
