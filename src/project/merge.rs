//! One verdict for a set of queries that share library modules.
//!
//! A library function is typed by its own module's check, from its declared types, and by the check
//! of each query that calls it, from the real arguments. Its callers know better: what fails for one
//! of them fails, and a path or branch is dead only if it is dead for all.

use std::collections::{HashMap, HashSet};

use xqc_check::{Finding, Kind};
use xqc_core::{
    Declaration, Expr, Function, FunctionId, FunctionKind, ModuleId, NameTest, NodeTest, NoteKind,
    Program, Span,
};

use super::allow::is_allowed;
use super::{Analysis, Entry};

/// What is reported for one query.
#[derive(Default)]
pub(crate) struct Verdict<'a> {
    pub findings: Vec<Entry<'a>>,
    pub notes: Vec<Entry<'a>>,
    /// How many places are not proved safe, listed or not.
    pub unproven: usize,
}

/// A place that is the same in every program: (file, start, end).
type Place<'a> = (&'a str, u32, u32);

fn place(program: &Program, span: Span) -> Place<'_> {
    let source = program.source(span);
    (source.uri.as_deref().unwrap_or(&source.name), span.start, span.end)
}

/// What a finding is about, whichever check made it.
fn identity<'a>(analysis: &'a Analysis, finding: &Finding) -> (Place<'a>, Kind) {
    (place(&analysis.program, finding.span), finding.kind)
}

/// A verdict for each analysis. A finding is reported once, with its own file if that was checked,
/// and not at all if `baseline` has it too.
pub(crate) fn verdicts<'a>(analyses: &'a [Analysis], baseline: &'a [Analysis]) -> Vec<Verdict<'a>> {
    let mut verdicts: Vec<_> = analyses.iter().map(|_| Verdict::default()).collect();
    let file = |analysis: &'a Analysis| {
        place(&analysis.program, Span { module: ModuleId::MAIN, start: 0, end: 0 }).0
    };
    let owners: HashMap<_, _> = analyses.iter().map(file).zip(0..).collect();
    let mut reported: HashSet<_> =
        confirmed(baseline).iter().map(|&(i, f)| identity(&baseline[i], f)).collect();
    let mut findings = confirmed(analyses);
    // Of two checks that see a failure at one place, the more certain speaks, then the one with
    // real arguments.
    findings
        .sort_by_key(|(index, finding)| (finding.kind, analyses[*index].program.body.is_none()));
    for (index, finding) in findings {
        let analysis = &analyses[index];
        let (at, kind) = identity(analysis, finding);
        let owner = owners.get(at.0).copied().unwrap_or(index);
        let weaker: &[Kind] = match kind {
            Kind::TypeError => &[Kind::MayFail, Kind::Unproven],
            Kind::MayFail => &[Kind::Unproven],
            _ => &[],
        };
        let is_new = reported.insert((at, kind));
        reported.extend(weaker.iter().map(|&kind| (at, kind)));
        if is_new && !is_silenced(&analyses[owner], &analysis.program, finding.span, kind.as_str())
        {
            verdicts[owner].findings.push(Entry::of_finding(analysis, finding));
        }
    }
    let old_notes = baseline.iter().flat_map(|old| {
        old.notes.iter().map(|note| (place(&old.program, note.span), &note.message))
    });
    let mut noted: HashSet<_> = old_notes.collect();
    let (mut vendor_hints, mut counted) = (HashSet::new(), HashSet::new());
    for (analysis, verdict) in analyses.iter().zip(&mut verdicts) {
        let unproven = analysis.report.unproven_spans.iter().filter(|&&span| {
            !is_silenced(analysis, &analysis.program, span, "unproven")
                && counted.insert(place(&analysis.program, span))
        });
        verdict.unproven = unproven.count();
        verdict.findings.sort_by_key(|entry| {
            let at = place(entry.program, entry.span);
            (!owners.contains_key(at.0), at)
        });
        verdict.notes.extend(analysis.notes.iter().filter(|note| {
            !is_silenced(analysis, &analysis.program, note.span, note.kind.as_str())
                && noted.insert((place(&analysis.program, note.span), &note.message))
                // A project needs to hear of a profile, or of a module that is not there, only once.
                && (note.kind != NoteKind::Vendor
                    || vendor_hints.insert(if analysis.settings.profile.is_some() { &*note.message } else { "" }))
        }).map(|note| Entry::of_note(analysis, note)));
    }
    verdicts
}

fn is_silenced(owner: &Analysis, program: &Program, span: Span, kind: &str) -> bool {
    owner.settings.allows(kind) || is_allowed(program.source(span), span.start, kind)
}

/// The findings that hold for the whole set, each with the index of the analysis that made it.
fn confirmed(analyses: &[Analysis]) -> Vec<(usize, &Finding)> {
    let callers = callers(analyses);
    let shared = called_from_home(analyses, &callers);
    let made = analyses
        .iter()
        .enumerate()
        .flat_map(|(i, a)| a.report.findings.iter().map(move |f| (i, f)));
    let seen: HashSet<_> =
        made.clone().map(|(i, finding)| (i, identity(&analyses[i], finding))).collect();
    let holds = |&(index, finding): &(usize, &Finding)| {
        let (analysis, program) = (&analyses[index], &*analyses[index].program);
        let mut functions = program.functions.iter().filter(|f| f.kind == FunctionKind::Declared);
        let Some(function) = functions.find(|function| function.extent.contains(finding.span))
        else {
            return true;
        };
        let callers = callers.get(&place(program, function.extent)).map_or(&[][..], Vec::as_slice);
        let is_own = finding.span.module == ModuleId::MAIN;
        let key = identity(analysis, finding);
        match finding.kind {
            Kind::StaticError => true,
            _ if !is_own && !callers.contains(&index) => false,
            Kind::DeadPath | Kind::DeadBranch => {
                callers.iter().chain(shared.get(&place(program, function.extent))).all(|&caller| {
                    // A caller that passes an unknown value does not speak against a misspelt name.
                    seen.contains(&(caller, key))
                        || (finding.fix.is_some() && !finds_name(&analyses[caller], key.0))
                })
            }
            Kind::TypeError => true,
            _ => !is_own || callers.is_empty(),
        }
    };
    made.filter(holds).collect()
}

/// For each function, the analyses of other modules that call it.
fn callers(analyses: &[Analysis]) -> HashMap<Place<'_>, Vec<usize>> {
    let mut callers: HashMap<_, Vec<_>> = HashMap::new();
    for (index, Analysis { program, .. }) in analyses.iter().enumerate() {
        let calls_any =
            program.expr_ids().any(|id| matches!(program[id], Expr::FunctionLookup { .. }));
        for id in reached(program, |function| calls_any || function.span.module == ModuleId::MAIN) {
            if program[id].span.module != ModuleId::MAIN {
                callers.entry(place(program, program[id].extent)).or_default().push(index);
            }
        }
    }
    callers
}

/// For each function that a part of its own module calls, which no other module reaches, the
/// analysis of that module: no other has seen that call.
fn called_from_home<'a>(
    analyses: &'a [Analysis],
    callers: &HashMap<Place<'a>, Vec<usize>>,
) -> HashMap<Place<'a>, usize> {
    let mut shared = HashMap::new();
    for (index, Analysis { program, .. }) in analyses.iter().enumerate() {
        let is_own = |function: &Function| function.span.module == ModuleId::MAIN;
        let is_entry = |function: &Function| {
            is_own(function) && !callers.contains_key(&place(program, function.extent))
        };
        let own = reached(program, is_entry).filter(|&id| is_own(&program[id]));
        shared.extend(own.map(|id| (place(program, program[id].extent), index)));
    }
    shared
}

/// The functions that can be reached from the body, the main module's variables and the chosen
/// declared functions.
fn reached(
    program: &Program,
    is_root: impl Fn(&Function) -> bool,
) -> impl Iterator<Item = FunctionId> {
    let is_root =
        |&id: &FunctionId| program[id].kind == FunctionKind::Declared && is_root(&program[id]);
    let globals = program.global_ids().filter(|&id| program[id].span.module == ModuleId::MAIN);
    let roots = program.function_ids().filter(is_root).map(Declaration::Function);
    let reached = program.reachable(roots.chain(globals.map(Declaration::Global)));
    reached.into_iter().filter_map(|declaration| match declaration {
        Declaration::Function(id) => Some(id),
        Declaration::Global(_) => None,
    })
}

/// Whether the step at `at` is known to reach a node with the name that it asks for.
fn finds_name(analysis: &Analysis, at: Place<'_>) -> bool {
    let program = &analysis.program;
    program.expr_ids().any(|id| match &program[id] {
        Expr::Step(step)
            if [step.test_span, program.span(id)]
                .iter()
                .any(|&span| place(program, span) == at) =>
        {
            match step.test {
                NodeTest::Element(NameTest::Name(name), _)
                | NodeTest::Attribute(NameTest::Name(name), _) => {
                    analysis.checker.names_at_step(&analysis.report, id).contains(&name)
                }
                _ => false,
            }
        }
        _ => false,
    })
}
