//! FLWOR expressions as nested transforms.
//!
//! `order by` and `group by` need all the turns before them at once, so those turns give tuples:
//! `for $x in e order by k return b` is `sort(transform e with x -> tuple(k, b))`.

use xqc_core::{Clause, ExprId, Focus};

use super::translate::Translator;
use super::{Operator, Term, TermId, Variable, Windows};

impl Translator<'_> {
    /// Wraps `body` in the clauses, from the last to the first.
    pub(super) fn flwor(&mut self, id: ExprId, clauses: &[Clause], mut body: TermId) -> TermId {
        // The terms that wait for the tuples of the clauses before them, innermost last.
        let mut barriers: Vec<Term> = Vec::new();
        for clause in clauses.iter().rev() {
            body = match clause {
                &Clause::For { var, position, allowing_empty, input } => {
                    let (input, focus) =
                        (self.translate(input), Focus { item: var, position, size: None });
                    self.add(id, Term::Transform { input, focus, allowing_empty, body })
                }
                &Clause::Let { var, value } => {
                    let value = self.translate(value);
                    self.bind(id, var, value, body)
                }
                &Clause::Count(var) => {
                    let ordinal = self.apply(id, Operator::Ordinal, []);
                    self.bind(id, var, ordinal, body)
                }
                &Clause::Where(condition) => {
                    let (test, nothing) =
                        (self.truth(condition), self.add(id, Term::Concat(Vec::new())));
                    self.choose(id, test, body, nothing)
                }
                Clause::Window(window) => {
                    let input = self.translate(window.input);
                    let conditions = [window.start].into_iter().chain(window.end);
                    let conditions = conditions.map(|it| (it, self.truth(it.when))).collect();
                    let windows = Windows { input, var: window.var, conditions, body };
                    self.add(id, Term::Windows(Box::new(windows)))
                }
                Clause::OrderBy(keys) => {
                    let mut fields: Vec<TermId> =
                        keys.iter().map(|key| self.key(key.key)).collect();
                    fields.push(body);
                    let tuple = self.apply(id, Operator::Tuple, fields);
                    barriers.push(Term::Apply(Operator::Sort { tuple }, Vec::new()));
                    tuple
                }
                Clause::GroupBy { keys, regrouped } => {
                    let mut fields: Vec<TermId> =
                        keys.iter().map(|key| self.key(key.key)).collect();
                    let read = |var| Term::Variable(Variable::Local(var));
                    fields.extend(regrouped.iter().map(|&(before, _)| self.add(id, read(before))));
                    let variables = keys.iter().map(|key| key.var);
                    let variables = variables.chain(regrouped.iter().map(|it| it.1)).collect();
                    let tuple = self.apply(id, Operator::Tuple, fields);
                    barriers.push(Term::Groups {
                        tuples: tuple,
                        tuple,
                        keys: keys.len(),
                        variables,
                        body,
                    });
                    tuple
                }
            };
        }
        for mut barrier in barriers.into_iter().rev() {
            match &mut barrier {
                Term::Groups { tuples, .. } => *tuples = body,
                Term::Apply(_, operands) => operands.push(body),
                _ => {}
            }
            body = self.add(id, barrier);
        }
        body
    }
}
