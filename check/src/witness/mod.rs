//! The search for documents on which a query really fails.
//!
//! Candidates come from inhabitants of the wished-for types, then from small edits of those, then
//! from larger random documents that hold the query's constants. Each is validated and run. An error
//! counts for the suspect at whose place the engine raised it, whichever was being looked for.

mod edit;
mod trial;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_core::{Axis, Expr, ExprId, Program};
use xqc_navtypes::calculus::TermId;
use xqc_navtypes::check::{Analysis, Failure, Problem, Suspect, Wish};
use xqc_navtypes::types::{Item, Kinds};
use xqc_xdm::{NodeKind, Tree};

use self::edit::Edit;
use self::trial::{Case, Trials, Verdict};
use crate::output::Invalid;
use crate::sources::Reader;
use crate::{Checker, Witness};

/// The most documents that are built from types, and the most runs, in one check: so many, and so
/// many more for each suspect.
const MAX_EXAMPLES: (usize, usize) = (60, 8);
const MAX_RUNS: (usize, usize) = (1000, 60);
/// The same for the work of the types, and the most goals that one question of theirs may take.
const MAX_WORK: (usize, usize) = (200_000, 20_000);
const MAX_GOALS: usize = 8_000;
/// The most edits of one document that are tried for one suspect, and the most to shrink a witness.
const MAX_EDITS: usize = 60;
const MAX_SHRINKS: usize = 300;
const RANDOM_SEEDS: u64 = 4;
/// Values at the edges of common datatypes.
const EDGE_VALUES: [&str; 9] = ["x", "1000000", "1.5", "0", "-1", "", "INF", "0.0000001", "2"];

pub(crate) struct Search<'a> {
    checker: &'a Checker,
    program: &'a Program,
    analysis: &'a Analysis,
    trials: Trials<'a>,
    hints: Vec<String>,
    parents: Vec<Option<ExprId>>,
    examples: FxHashMap<(Item, u64), Option<Case>>,
    tried: FxHashSet<Case>,
    /// The budget that is left: examples, then runs.
    left: (usize, usize),
    work_left: usize,
    failed: FxHashMap<TermId, (Failure, Case)>,
    checks_output: bool,
    invalid: Option<(Invalid, Case)>,
}

impl<'a> Search<'a> {
    pub fn new(
        checker: &'a Checker,
        program: &'a Arc<Program>,
        reader: &Reader,
        analysis: &'a Analysis,
    ) -> Search<'a> {
        let count = analysis.suspects.len();
        let mut parents = vec![None; program.expr_count()];
        for id in program.expr_ids() {
            program[id].for_each_child(|child| parents[child.index()] = Some(id));
        }
        Search {
            checker,
            program,
            analysis,
            trials: Trials::new(checker, program, reader),
            hints: hints(program),
            parents,
            examples: FxHashMap::default(),
            tried: FxHashSet::default(),
            left: (MAX_EXAMPLES.0 + count * MAX_EXAMPLES.1, MAX_RUNS.0 + count * MAX_RUNS.1),
            work_left: MAX_WORK.0 + count * MAX_WORK.1,
            failed: FxHashMap::default(),
            checks_output: false,
            invalid: None,
        }
    }

    pub fn has_shown(&self, suspect: &Suspect) -> bool {
        self.failed.contains_key(&suspect.term)
    }

    pub fn has_invalid_output(&self) -> bool {
        self.invalid.is_some()
    }

    /// Tries the smallest document of each wish.
    pub fn try_wishes(&mut self, suspects: &[Suspect], checks_output: bool) {
        self.checks_output = checks_output;
        if let Some(case) = self.trials.smallest() {
            self.run(&case);
        }
        for suspect in suspects {
            let counts = suspect.failures.iter().any(|it| it.problem == Problem::Several);
            for item in self.wanted(suspect, false).into_iter().take(6) {
                if !self.has_shown(suspect)
                    && let Some(case) = self.example(item, 0).filter(|_| counts)
                {
                    self.vary(&case, true, &|search| search.has_shown(suspect));
                }
            }
        }
    }

    pub fn try_harder(&mut self, suspects: &[Suspect], checks_output: bool) {
        self.checks_output = checks_output;
        let coverage: Vec<Item> =
            self.analysis.coverage.iter().flat_map(|wish| self.items(wish, false)).collect();
        let documents = self.trials.documents();
        for suspect in suspects {
            let wanted: Vec<Item> =
                self.wanted(suspect, true).into_iter().chain(documents.iter().copied()).collect();
            self.pursue(&wanted, &|search| search.has_shown(suspect));
        }
        let is_done = |search: &Search| {
            (!checks_output || search.has_invalid_output())
                && suspects.iter().all(|it| search.has_shown(it))
        };
        // Inner loops and branches come last, and their documents reach the outer ones too.
        let wanted: Vec<Item> = coverage.into_iter().rev().chain(documents).collect();
        self.left.0 += MAX_EXAMPLES.0 * usize::from(checks_output);
        self.pursue(&wanted, &is_done);
        for seed in 1..=3 * RANDOM_SEEDS {
            for &item in wanted.iter().rev().take(2) {
                if !is_done(self) {
                    self.example(item, 100 + seed);
                }
            }
        }
    }

    fn pursue(&mut self, wanted: &[Item], is_done: &dyn Fn(&Search) -> bool) {
        let mut smallest = Vec::new();
        for &item in wanted {
            if !is_done(self) {
                smallest.extend(self.example(item, 0).filter(|case| !smallest.contains(case)));
            }
        }
        for case in smallest.iter().take(3) {
            self.vary(case, false, is_done);
        }
        for seed in 1..=RANDOM_SEEDS {
            for &item in wanted.iter().take(2) {
                if !is_done(self)
                    && let Some(case) = self.example(item, seed).filter(|_| seed == 1)
                {
                    self.vary(&case, false, is_done);
                }
            }
        }
    }

    /// The node types to build documents around, the most promising first.
    fn wanted(&self, suspect: &Suspect, together: bool) -> Vec<Item> {
        let mut items: Vec<Item> = Vec::new();
        let longest =
            suspect.failures.iter().map(|failure| failure.wishes.len()).max().unwrap_or(0);
        for index in 0..longest {
            let wishes = suspect
                .failures
                .iter()
                .filter(|it| self.can_blame(it))
                .filter_map(|failure| failure.wishes.get(index));
            for item in wishes.flat_map(|wish| self.items(wish, together)) {
                if !items.contains(&item) {
                    items.push(item);
                }
            }
        }
        items
    }

    /// The first node of `wish`, and with `together` a document that holds them all, which is dearer.
    fn items(&self, wish: &Wish, together: bool) -> Vec<Item> {
        let types = &self.checker.types;

        let holder = |item: Item| {
            let owner = types.along(Axis::Attribute, item);
            types.along(
                Axis::DescendantOrSelf,
                types.union_items([
                    types.restrict_kinds(item, Kinds::NODE - Kinds::ATTRIBUTE),
                    owner,
                ]),
            )
        };
        let documents =
            self.trials.documents().into_iter().filter(|_| together && wish.0.len() > 1);
        let together = documents.map(|document| {
            wish.0.iter().fold(document, |all, &it| types.intersect_items(all, holder(it)))
        });
        wish.0.first().copied().into_iter().chain(together).collect()
    }

    fn example(&mut self, item: Item, seed: u64) -> Option<Case> {
        if let Some(known) = self.examples.get(&(item, seed)) {
            return known.clone();
        }
        self.left.0 =
            self.left.0.checked_sub(1).filter(|_| self.left.1 > 0 && self.work_left > 0)?;
        let types = &self.checker.types;
        let before = types.work();
        let example =
            types.with_budget(MAX_GOALS, || types.example(types.item(item), seed, &self.hints));
        self.work_left = self.work_left.saturating_sub(types.work() - before);
        let case = example.and_then(|values| self.trials.case(values.first()?.as_node()?, seed));
        if let Some(case) = &case {
            self.run(case);
        }
        self.examples.insert((item, seed), case.clone());
        case
    }

    /// Tries `case` with one node doubled, and unless `only_doubles` with other small changes.
    fn vary(&mut self, case: &Case, only_doubles: bool, is_done: &dyn Fn(&Search) -> bool) {
        let Ok(tree) = xqc_xdm::xml::parse(&case.xml) else { return };
        let nodes = || (1..tree.node_count()).rev();
        let elements = || {
            nodes().filter(|&id| {
                tree.kind(id) == NodeKind::Element && tree.parent(id) != Some(Tree::ROOT)
            })
        };
        let values: Vec<String> =
            self.hints.iter().take(8).cloned().chain(EDGE_VALUES.map(String::from)).collect();
        let changes = values.iter().flat_map(|value| {
            nodes().filter(|&id| edit::has_value(&tree, id)).map(move |id| Edit::Value(id, value))
        });
        let edits = elements()
            .map(Edit::Double)
            .chain([Edit::Indent])
            .chain(elements().take(4).map(Edit::Surround))
            .chain(changes)
            .chain(elements().map(Edit::Remove));
        for other in self.trials.variants(case) {
            if !is_done(self) {
                self.run(&other);
            }
        }
        let mut runs = 0;
        for edit in edits.take(if only_doubles { elements().count() } else { 8 * MAX_EDITS }) {
            if is_done(self) || runs == MAX_EDITS || self.left.1 == 0 {
                return;
            }
            if let Some(edited) = self.trials.revise(case, edit::apply(&tree, edit)) {
                runs += usize::from(self.run(&edited));
            }
        }
    }

    /// False if `case` has been run before, or the budget is spent.
    fn run(&mut self, case: &Case) -> bool {
        if self.left.1 == 0 || !self.tried.insert(case.clone()) {
            return false;
        }
        self.left.1 -= 1;
        match self.trials.run(case, self.checks_output) {
            Verdict::Error(error) => {
                if let Some((term, failure)) = self.blame(&error) {
                    self.failed.entry(term).or_insert_with(|| (failure, case.clone()));
                }
            }
            Verdict::Invalid(invalid) if self.invalid.is_none() => {
                self.invalid = Some((invalid, case.clone()))
            }
            // A query that is slow on one small document is slow on the next.
            Verdict::OutOfFuel => self.left.1 /= 2,
            _ => {}
        }
        true
    }

    /// A value that nothing is known of is made up for a run, so its failure shows nothing.
    fn can_blame(&self, failure: &Failure) -> bool {
        !self.trials.invents_values()
            || !Kinds::ATOMIC.is_within(self.checker.types.mentioned_kinds(failure.found))
    }

    /// The suspect and the failure that `error` bears out. The engine places an error at the operand
    /// at fault, at the expression that needs it, or for a key or a condition at the one around that.
    fn blame(&self, error: &xqc_exec::Error) -> Option<(TermId, Failure)> {
        let (code, span) = (error.standard_code()?, error.span()?);
        let is_at = |expr: Option<ExprId>| expr.is_some_and(|it| self.program.span(it) == span);
        let pairs = self
            .analysis
            .suspects
            .iter()
            .flat_map(|suspect| suspect.failures.iter().map(move |it| (suspect, it)));
        let ranked =
            pairs.filter(|(_, failure)| failure.code == code).filter_map(|(suspect, failure)| {
                let is_own_operand = failure.operand == Some(suspect.expr);
                let places = [
                    failure.operand.filter(|_| is_own_operand),
                    Some(suspect.expr),
                    failure.operand,
                    self.parents[suspect.expr.index()].filter(|_| is_own_operand),
                ];
                let distance = places.into_iter().position(is_at)?.max(1);
                Some(((trial::misfit(failure, error.message()), distance), suspect, failure))
            });
        let (_, suspect, failure) = ranked.min_by_key(|it| it.0)?;
        let is_known =
            !matches!(failure.problem, Problem::UnknownFunction | Problem::UnknownOptions);
        (is_known && self.can_blame(failure)).then(|| (suspect.term, failure.clone()))
    }

    /// The shrunk witness of `suspect`, and the failure that it shows.
    pub fn witness(&mut self, suspect: &Suspect) -> Option<(Failure, Witness)> {
        let (failure, case) = self.failed.get(&suspect.term)?.clone();
        let witness = self.present(case, &|search, verdict| {
            matches!(verdict, Verdict::Error(error) if search.blame(error).is_some_and(|(term, own)| {
                term == suspect.term && (own.code, &own.problem, own.operand) == (failure.code, &failure.problem, failure.operand)
            }))
        });
        Some((failure, witness.0))
    }

    pub fn invalid_output(&mut self) -> Option<(Invalid, Witness)> {
        let (mut invalid, case) = self.invalid.clone()?;
        self.checks_output = true;
        let (witness, case) =
            self.present(case, &|_, verdict| matches!(verdict, Verdict::Invalid(_)));
        if let Verdict::Invalid(smaller) = self.trials.run(&case, true) {
            invalid = smaller;
        }
        Some((invalid.clone(), Witness { output: Some(invalid.output), ..witness }))
    }

    /// Leaves out every node that the verdict does not need.
    fn present(
        &mut self,
        mut case: Case,
        is_same: &dyn Fn(&Search, &Verdict) -> bool,
    ) -> (Witness, Case) {
        let attempt = |search: &mut Search, case: &Case, tree: &Tree, edit| {
            let edited = search
                .trials
                .revise(case, edit::apply(tree, edit))
                .filter(|it| it.xml.len() < case.xml.len() || matches!(edit, Edit::Indent))?;
            let verdict = search.trials.run(&edited, search.checks_output);
            is_same(search, &verdict).then_some(edited)
        };
        let (mut next, mut attempts) = (2, 0);
        while let Ok(tree) = xqc_xdm::xml::parse(&case.xml) {
            let smaller = (next..tree.node_count()).find_map(|id| {
                attempts += 1;
                let edits = [Edit::Remove(id), Edit::Unwrap(id)]
                    .into_iter()
                    .filter(|_| attempts <= MAX_SHRINKS);
                edits
                    .into_iter()
                    .find_map(|edit| attempt(self, &case, &tree, edit))
                    .map(|smaller| (id, smaller))
            });
            match smaller {
                Some(smaller) => (next, case) = smaller,
                None => {
                    let display = attempt(self, &case, &tree, Edit::Indent)
                        .map_or_else(|| case.xml.clone(), |it| it.xml);
                    return (self.trials.witness(&case, display), case);
                }
            }
        }
        (self.trials.witness(&case, case.xml.clone()), case)
    }
}

/// The constants of the query, and the neighbours of its numbers.
fn hints(program: &Program) -> Vec<String> {
    let mut seen = FxHashSet::default();
    let compared = program.expr_ids().flat_map(|id| match &program[id] {
        Expr::GeneralCompare(_, left, right) | Expr::ValueCompare(_, left, right) => {
            vec![*left, *right]
        }
        Expr::Switch { cases, .. } => cases.iter().flat_map(|case| case.values.clone()).collect(),
        Expr::Call { arguments, .. } => arguments.clone(),
        _ => Vec::new(),
    });
    let values = compared.flat_map(|id| match &program[id] {
        Expr::Literal(value) if let Some(number) = value.as_i64() => {
            [number, number.saturating_add(1), number.saturating_sub(1)]
                .map(|it| it.to_string())
                .to_vec()
        }
        Expr::Literal(value) => vec![value.to_string()],
        _ => Vec::new(),
    });
    values.filter(|it| it.len() <= 80 && seen.insert(it.clone())).take(48).collect()
}
