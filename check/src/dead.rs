//! Which dead paths and branches are findings, and their words.
//!
//! One that only follows from another is left out: a dead step is reported, and not the predicate or
//! the branch that it leaves dead too.

use xqc_core::{Builtin, Callee, Expr, ExprId, Span, TypeCase};
use xqc_navtypes::calculus::Calculus;
use xqc_navtypes::check::{Analysis, Dead, Problem, Suspect};
use xqc_navtypes::types::{Bounds, Item, Kinds, Type};

use crate::words::{Words, list};
use crate::{Finding, Kind};

impl Words<'_> {
    pub fn dead_findings(
        &self,
        calculus: &Calculus,
        analysis: &Analysis,
        dead: &[Dead],
    ) -> Vec<Finding> {
        let program = self.program;
        let mut findings = self.step_findings(analysis, dead);
        // Inner predicates come before outer ones, and all before branches.
        let mut rest: Vec<&Dead> = dead.iter().collect();
        rest.sort_by_key(|dead| match dead {
            Dead::Predicate(test, _) => program.span(*test).range().len(),
            _ => usize::MAX,
        });
        for dead in rest {
            let (cause, finding) = match *dead {
                Dead::Step(_) => continue,
                Dead::Predicate(test, input) => {
                    (test, self.dead_predicate(calculus, analysis, test, input))
                }
                Dead::Branch { expr, index, operand, input } => {
                    match self.dead_branch(calculus, analysis, expr, index, operand, input) {
                        Some(finding) => (operand, finding),
                        None => continue,
                    }
                }
                Dead::Value(value, input) => {
                    let finding = Finding::new(
                        Kind::DeadBranch,
                        program.span(value),
                        "this case never matches",
                    );
                    (value, Finding { hint: self.values_hint("the operand", input), ..finding })
                }
            };
            let clashes = |it: &Suspect| {
                program.span(cause).contains(program.span(it.expr))
                    && it.failures.iter().any(|it| matches!(it.problem, Problem::Incompatible(..)))
            };
            if !self.follows_from(calculus, cause, &findings, 0)
                && !analysis.suspects.iter().any(clashes)
            {
                findings.push(finding);
            }
        }
        findings
    }

    /// Whether `expr`, or a variable that it reads, holds one of the dead paths in `findings`.
    fn follows_from(
        &self,
        calculus: &Calculus,
        expr: ExprId,
        findings: &[Finding],
        depth: usize,
    ) -> bool {
        let (program, span) = (self.program, self.program.span(expr));
        let definitions = program.descendants(expr).take(64).filter_map(|id| match program[id] {
            Expr::Var(var) if depth < 2 => {
                calculus.definition(var).map(|term| calculus.expression(term))
            }
            Expr::Global(global) if depth < 2 => program[global].value,
            _ => None,
        });
        findings.iter().any(|finding| finding.kind == Kind::DeadPath && span.contains(finding.span))
            || definitions
                .into_iter()
                .any(|value| self.follows_from(calculus, value, findings, depth + 1))
    }

    fn dead_predicate(
        &self,
        calculus: &Calculus,
        analysis: &Analysis,
        test: ExprId,
        input: Type,
    ) -> Finding {
        let mut finding = Finding::new(
            Kind::DeadPath,
            self.program.span(test),
            "this predicate selects nothing on any valid input",
        );
        finding.label = Some(format!("applied to {}", self.ty(input)));
        finding.hint = match (&self.program[test], self.types.bounds(input)) {
            (Expr::Literal(value), _) if value.as_i64() == Some(0) => {
                Some("positions count from 1".into())
            }
            (Expr::Literal(_), Bounds { max: Some(max), .. }) => Some(format!(
                "a position counts among the nodes of one step, and there {} at most {max}",
                if max == 1 { "is" } else { "are" }
            )),
            _ => self.comparison_hint(calculus, analysis, test),
        };
        finding
    }

    /// What the variable operand of a comparison with a constant can be.
    fn comparison_hint(
        &self,
        calculus: &Calculus,
        analysis: &Analysis,
        test: ExprId,
    ) -> Option<String> {
        let (Expr::GeneralCompare(_, left, right) | Expr::ValueCompare(_, left, right)) =
            self.program[test]
        else {
            return None;
        };
        let operand = if matches!(self.program[left], Expr::Literal(_)) { right } else { left };
        let seen = &analysis.terms[calculus.translation(operand)?.index()];
        self.values_hint(&self.expr(operand), self.types.union(seen.iter().copied()))
    }

    fn values_hint(&self, subject: &str, ty: Type) -> Option<String> {
        let types = self.types;
        let strings = types.string_value(types.items(ty));
        let mut examples: Vec<String> =
            types.lexical_examples(strings).iter().map(|it| format!("{:?}", it.trim())).collect();
        let mut seen = std::collections::HashSet::new();
        examples.retain(|it| seen.insert(it.clone()));
        match types.finite_strings(strings) {
            _ if examples.is_empty() || strings == xqc_navtypes::types::Lexical::ANY => None,
            Some(_) => Some(format!("here {subject} can only be {}", list(examples, "or"))),
            None => Some(format!(
                "here {subject} has values such as {}",
                list(examples.into_iter().take(6).collect(), "and")
            )),
        }
    }

    fn dead_branch(
        &self,
        calculus: &Calculus,
        analysis: &Analysis,
        expr: ExprId,
        index: usize,
        operand: ExprId,
        input: Type,
    ) -> Option<Finding> {
        let program = self.program;
        let never = |span, what: &str| {
            Finding::new(
                Kind::DeadBranch,
                span,
                format!("this {what} is never taken on any valid input"),
            )
        };
        match &program[expr] {
            Expr::Flwor { .. }
                if index == 0 && !self.is_switch_set_by_hand(calculus, analysis, operand) =>
            {
                let finding = Finding::new(
                    Kind::DeadPath,
                    program.span(operand),
                    "this `where` clause holds on no valid input",
                );
                Some(Finding { hint: self.comparison_hint(calculus, analysis, operand), ..finding })
            }
            &Expr::If { condition, then, otherwise } => {
                let (before, body, keyword) =
                    if index == 0 { (condition, then, "then") } else { (then, otherwise, "else") };
                if self.is_caution(body, index == 1)
                    || self.is_switch_set_by_hand(calculus, analysis, condition)
                {
                    return None;
                }
                let mut finding =
                    never(self.keyword(before, body, keyword), &format!("`{keyword}` branch"));
                finding
                    .related
                    .push((program.span(condition), format!("this is always {}", index == 1)));
                finding.hint = self.comparison_hint(calculus, analysis, condition);
                Some(finding)
            }
            Expr::Switch { cases, default, .. } => {
                let mut finding = match cases.get(index) {
                    _ if self.is_switch_set_by_hand(calculus, analysis, operand) => return None,
                    Some(case) => never(
                        program.span(case.values[0]).to(program.span(*case.values.last()?)),
                        "case",
                    ),
                    None if self.is_caution(*default, true) => return None,
                    None => {
                        never(self.keyword(cases.last()?.body, *default, "default"), "`default`")
                    }
                };
                finding.hint = self.values_hint(&self.expr(operand), input);
                Some(finding)
            }
            Expr::Typeswitch { cases, default, .. } => {
                let mut finding = match cases.get(index) {
                    Some(case) => never(case.span, "case"),
                    None if self.is_caution(default.body, true)
                        || self.passes_on(operand, default) =>
                    {
                        return None;
                    }
                    None => never(default.span, "`default`"),
                };
                finding
                    .related
                    .push((program.span(operand), format!("this is {}", self.ty(input))));
                finding.hint = Some(self.case_hint(
                    cases.get(index).map_or(&[], |case| &case.types),
                    input,
                    expr,
                ));
                Some(finding)
            }
            _ => None,
        }
    }

    fn case_hint(
        &self,
        alternatives: &[xqc_core::SequenceType],
        input: Type,
        expr: ExprId,
    ) -> String {
        let types = self.types;
        let pattern = types.union(alternatives.iter().map(|ty| types.sequence_type(ty)));
        let (wanted, found) = (types.items(pattern), types.items(input));
        if alternatives.is_empty() || !types.is_empty(types.intersection(input, pattern)) {
            return "the cases before it take all that it would".into();
        }
        let names = types.declared_names(types.intersect_items(found, Item::ELEMENT));
        let near = types.names(wanted).single().and_then(|name| {
            let local = name.local().as_str();
            let local =
                names.iter().map(|it| it.local().as_str()).find(|it| *it == local).or_else(
                    || xqc_core::nearest(local, names.iter().map(|it| it.local().as_str())),
                )?;
            names.iter().find(|it| it.local().as_str() == local && **it != name)
        });
        match near {
            Some(&name) => format!("did you mean `element({})`?", self.program.static_context(expr).write_name(name, true)),
            None if types.kinds(found) == Kinds::exactly(xqc_xdm::AtomicType::UntypedAtomic) => {
                "a document's values stay `xs:untypedAtomic`, whatever the schema says; `castable as` tests their text".into()
            }
            None => format!("the operand is never {}", self.ty(pattern)),
        }
    }

    /// `error()`, or `()` in a branch that the syntax requires.
    fn is_caution(&self, body: ExprId, is_required: bool) -> bool {
        match &self.program[body] {
            Expr::Sequence(parts) => parts.is_empty() && is_required,
            Expr::Call { callee, .. } => *callee == Callee::Builtin(Builtin::Error),
            _ => false,
        }
    }

    /// A `default` that gives back its operand, as the last case of a transformation does.
    fn passes_on(&self, operand: ExprId, default: &TypeCase) -> bool {
        let Expr::Var(var) = self.program[default.body] else { return false };
        default.var == Some(var) || matches!(self.program[operand], Expr::Var(own) if own == var)
    }

    /// Whether `expr` reads only variables that are set to constants, as `$debug` is. Its author knows.
    fn is_switch_set_by_hand(
        &self,
        calculus: &Calculus,
        analysis: &Analysis,
        expr: ExprId,
    ) -> bool {
        let program = self.program;
        let is_constant = |id: ExprId| {
            matches!(
                &program[id],
                Expr::Literal(_)
                    | Expr::Call { callee: Callee::Builtin(Builtin::True | Builtin::False), .. }
            )
        };
        let mut has_switch = is_constant(expr);
        let all_constant = program.descendants(expr).all(|id| match program[id] {
            Expr::Global(global) => {
                has_switch = true;
                program[global].value.is_some_and(|value| {
                    program.descendants(value).any(is_constant)
                        && program.descendants(value).count() <= 2
                })
            }
            Expr::Var(var)
                if program
                    .functions
                    .iter()
                    .flat_map(|it| &it.parameters)
                    .any(|it| it.var == var) =>
            {
                has_switch = true;
                let is_given_constants = |&ty: &Type| {
                    let values = self.types.literals(self.types.items(ty));
                    values.is_some_and(|all| {
                        all.iter().all(|it| !matches!(it, xqc_xdm::Atomic::Untyped(_)))
                            && all.len() <= 1
                    })
                };
                analysis.variables.get(&var).is_some_and(|seen| seen.iter().all(is_given_constants))
            }
            Expr::Var(var) => {
                has_switch = true;
                calculus.definition(var).is_some_and(|value| {
                    matches!(
                        calculus[value],
                        xqc_navtypes::calculus::Term::Constant(xqc_xdm::Atomic::Boolean(_))
                    )
                })
            }
            Expr::ContextItem => false,
            _ => true,
        });
        all_constant && has_switch
    }

    /// The span of `keyword`, which stands between two expressions.
    fn keyword(&self, before: ExprId, after: ExprId, keyword: &str) -> Span {
        let (before, after) = (self.program.span(before), self.program.span(after));
        let gap = Span { start: before.end, end: after.start.max(before.end), ..after };
        match self.program.text(gap).rfind(keyword) {
            Some(offset) => Span {
                start: gap.start + offset as u32,
                end: gap.start + (offset + keyword.len()) as u32,
                ..gap
            },
            None => after,
        }
    }
}
