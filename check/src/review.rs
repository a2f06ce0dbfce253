//! From what the types suspect to what is reported.
//!
//! The cheap means come first: typing, then the most likely witnesses, then a finer typing of what
//! is left, and last a wider search.

use std::sync::Arc;

use xqc_core::{Axis, Expr, NodeTest, Program, Span};
use xqc_navtypes::calculus::Calculus;
use xqc_navtypes::check::{Analysis, Dead, Failure, Precision, Suspect, analyze};
use xqc_navtypes::types::Type;

use crate::sources::Reader;
use crate::witness::Search;
use crate::words::Words;
use crate::{Checker, Finding, Kind};

/// The analysis, the findings other than static errors, and the remarks.
pub(crate) fn review(
    checker: &Checker,
    program: &Arc<Program>,
    calculus: &Calculus,
    is_well_formed: bool,
) -> (Analysis, Vec<Finding>, Vec<(Span, String)>) {
    let (types, settings) = (&checker.types, &checker.settings);
    let (reader, words) = (Reader::new(checker, program), Words::new(checker, program));
    let run = |precision| analyze(types, program, calculus, &reader, precision);
    let mut analysis = run(Precision::Leaves);
    if let Some(records) = checker.sources.in_place.filter(|_| !settings.skip_witnesses) {
        // A witness is a whole document, which can only be grown from a record in its place.
        reader.context_item.set(Some(records));
        borrow_wishes(&mut analysis, run(Precision::Leaves));
        reader.context_item.set(None);
    }
    let (certain, mut open): (Vec<Suspect>, Vec<Suspect>) =
        analysis.suspects.iter().cloned().partition(|it| it.certain);
    let is_valid = |analysis: &Analysis| {
        checker
            .output
            .as_ref()
            .zip(analysis.result)
            .is_none_or(|(expected, result)| expected.holds(types, result))
    };
    let mut output_is_open = !is_valid(&analysis);

    let can_run = is_well_formed
        && !settings.skip_witnesses
        && program.body.is_some()
        // What cannot be run ends a trial with an error of its own, unless that is caught.
&& (program.unsupported().is_none() || !program.expr_ids().any(|id| matches!(program[id], Expr::Try { .. })));
    let mut search = (can_run && (output_is_open || !open.is_empty()))
        .then(|| Search::new(checker, program, &reader, &analysis));
    if let Some(search) = &mut search {
        search.try_wishes(&open, output_is_open);
    }
    let is_shown = |search: &Option<Search>, suspect: &Suspect| {
        search.as_ref().is_some_and(|it| it.has_shown(suspect))
    };
    let is_pending = open.iter().any(|it| !is_shown(&search, it))
        || (output_is_open && search.as_ref().is_none_or(|it| !it.has_invalid_output()));
    let mut finer = None;
    if is_pending
        && is_well_formed
        && (settings.strict || checker.sources.schemas().next().is_some())
    {
        finer = Some(run(Precision::Cases)).filter(|it| !it.exhausted);
    }
    if let Some(finer) = &finer {
        open.retain(|suspect| {
            is_shown(&search, suspect) || finer.suspects.iter().any(|it| it.term == suspect.term)
        });
        output_is_open = output_is_open && !is_valid(finer);
    }
    if let Some(search) = &mut search {
        search.try_harder(&open, output_is_open);
    }

    let mut is_output_split = false;
    let (mut split, mut dead) = (Vec::new(), analysis.dead.clone());
    if (settings.strict || !dead.is_empty()) && sees_text(program) {
        types.set_split_text(true);
        let all = run(if finer.is_some() { Precision::Cases } else { Precision::Leaves });
        types.set_split_text(false);
        dead.retain(|dead| all.dead.iter().any(|it| is_same(it, dead)));
        is_output_split = !output_is_open && !is_valid(&all);
        let is_known = |it: &Suspect| certain.iter().chain(&open).any(|own| own.term == it.term);
        split.extend(all.suspects.into_iter().filter(|it| it.reachable && !is_known(it)));
    }
    // With no schema, a general function is not at fault for the constants that one query gives it.
    if !dead.is_empty()
        && !program.functions.is_empty()
        && checker.sources.schemas().next().is_none()
    {
        let all = run(Precision::AnyCaller);
        dead.retain(|dead| all.dead.iter().any(|it| is_same(it, dead)));
    }

    let mut findings = words.dead_findings(calculus, &analysis, &dead);
    if program.body.is_none() && checker.sources.schemas().next().is_some() {
        findings.iter_mut().for_each(|finding| state_assumption(program, finding));
    }
    let breaches = analysis.breaches.iter().map(|breach| words.breach(breach));
    let mut breaches: Vec<Finding> = breaches.collect();
    if !breaches.is_empty() {
        // Only what the finer typing cannot show either is reported.
        let finer = finer.take().unwrap_or_else(|| run(Precision::Cases));
        breaches.retain(|it| {
            finer.exhausted || finer.breaches.iter().any(|breach| breach.span == it.span)
        });
    }
    findings.extend(breaches);
    let mut report = |suspect: &Suspect, failure: &Failure, mut finding: Finding| {
        if finding.kind != Kind::Unproven && finding.kind != Kind::SplitText {
            absorb_cause(program, &mut findings, failure, &mut finding);
        }
        if program.body.is_none() {
            words.note_declared_types(suspect, &mut finding);
        }
        findings.push(finding);
    };
    for suspect in &certain {
        let failure = &suspect.failures[suspect.failures.len() - 1];
        report(suspect, failure, words.failure(calculus, suspect, failure, Kind::TypeError));
    }
    for (suspect, kind) in open
        .iter()
        .map(|it| (it, Kind::Unproven))
        .chain(split.iter().map(|it| (it, Kind::SplitText)))
    {
        if let Some((failure, witness)) = search.as_mut().and_then(|search| search.witness(suspect))
        {
            let finding = words.failure(calculus, suspect, &failure, Kind::MayFail);
            report(suspect, &failure, Finding { witness: Some(witness), ..finding });
        } else if is_well_formed {
            report(
                suspect,
                &suspect.failures[0],
                words.failure(calculus, suspect, &suspect.failures[0], kind),
            );
        }
    }
    if let Some(body) = program.body.filter(|_| is_output_split) {
        let message = "the result may not fit the output schema if a comment splits a text node";
        findings.push(Finding::new(Kind::SplitText, program.span(body), message));
    }
    if output_is_open && is_well_formed {
        let shown = search.as_mut().and_then(Search::invalid_output);
        findings.extend(words.output(calculus, &analysis, shown));
    }
    if let (true, Some(module)) = (analysis.exhausted, program.modules.first()) {
        let span =
            program.body.map_or(Span { module: module.context.module, start: 0, end: 0 }, |it| {
                program.span(it)
            });
        findings.push(Finding::new(
            Kind::Unproven,
            span,
            "this query is too involved to be checked in full",
        ));
    }
    drop(search);

    let foreign = reader.foreign.take().into_iter().map(|(span, _, root)| {
        (
            span,
            format!(
                "this document is left untyped, because the schema does not allow its root `{}`",
                root.local()
            ),
        )
    });
    (analysis, findings, foreign.collect())
}

/// In a library, what is dead may be so only because of where parameters are taken to come from.
fn state_assumption(program: &Program, finding: &mut Finding) {
    let mut around = program.functions.iter().filter(|it| it.extent.contains(finding.span));
    if around.any(|it| it.name.is_some() && !it.parameters.is_empty()) {
        finding.message.push_str(", if the function is given nodes of valid documents");
    }
}

fn borrow_wishes(analysis: &mut Analysis, other: Analysis) {
    for suspect in &mut analysis.suspects {
        let same =
            other.suspects.iter().filter(|it| it.term == suspect.term).flat_map(|it| &it.failures);
        for failure in &mut suspect.failures {
            let same =
                same.clone().filter(|it| (it.code, it.operand) == (failure.code, failure.operand));
            failure.wishes = same.flat_map(|it| it.wishes.clone()).collect();
        }
    }
    analysis.coverage = other.coverage;
}

/// Whether the program has a step that can select a text node.
fn sees_text(program: &Program) -> bool {
    program.expr_ids().any(|id| match &program[id] {
        Expr::Step(step) => {
            matches!(step.test, NodeTest::Text | NodeTest::Any)
                && !matches!(
                    step.axis,
                    Axis::Parent | Axis::Ancestor | Axis::Attribute | Axis::SelfAxis
                )
                && program.text(step.test_span) != "//"
        }
        _ => false,
    })
}

fn is_same(left: &Dead, right: &Dead) -> bool {
    match (left, right) {
        (Dead::Step(left), Dead::Step(right))
        | (Dead::Predicate(left, _), Dead::Predicate(right, _))
        | (Dead::Value(left, _), Dead::Value(right, _)) => left == right,
        (Dead::Branch { expr, index, .. }, Dead::Branch { expr: other, index: position, .. }) => {
            (expr, index) == (other, position)
        }
        _ => false,
    }
}

/// A failure on a value that a dead path leaves empty is one mistake: it takes the path's place.
fn absorb_cause(
    program: &Program,
    findings: &mut Vec<Finding>,
    failure: &Failure,
    finding: &mut Finding,
) {
    let Some(operand) =
        failure.operand.filter(|_| failure.found == Type::EMPTY).map(|it| program.span(it))
    else {
        return;
    };
    if let Some(index) =
        findings.iter().position(|it| it.kind == Kind::DeadPath && operand.contains(it.span))
    {
        let cause = findings.remove(index);
        finding.hint =
            Some([cause.message].into_iter().chain(cause.hint).collect::<Vec<_>>().join("; "));
        finding.fix = cause.fix;
    }
}
