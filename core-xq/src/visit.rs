//! Generic walks over the core.

use rustc_hash::FxHashSet;

use crate::expr::{Callee, Clause, Expr, ExprId, FunctionId, GlobalId, NodeName, VarId};
use crate::program::Program;

/// A function or a global variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Declaration {
    Function(FunctionId),
    Global(GlobalId),
}

impl Expr {
    /// The declaration that this very expression names.
    pub fn referent(&self) -> Option<Declaration> {
        match *self {
            Expr::Global(global) => Some(Declaration::Global(global)),
            Expr::Closure(id)
            | Expr::Call { callee: Callee::User(id), .. }
            | Expr::FunctionRef { callee: Callee::User(id), .. } => Some(Declaration::Function(id)),
            _ => None,
        }
    }

    /// Calls `visit` on each operand, in the order written. A closure's body is not an operand.
    pub fn for_each_child(&self, mut visit: impl FnMut(ExprId)) {
        match self {
            Expr::Literal(_)
            | Expr::Var(_)
            | Expr::Global(_)
            | Expr::ContextItem
            | Expr::AbsentFocus
            | Expr::FunctionRef { .. }
            | Expr::Closure(_) => {}
            Expr::Root(operand)
            | Expr::Unary { operand, .. }
            | Expr::InstanceOf(operand, _)
            | Expr::Treat { operand, .. }
            | Expr::Cast { operand, .. }
            | Expr::Castable { operand, .. }
            | Expr::CurlyArray(operand)
            | Expr::Document(operand)
            | Expr::Text(operand)
            | Expr::Comment(operand) => visit(*operand),
            Expr::Path { left, right, .. }
            | Expr::SimpleMap { left, right, .. }
            | Expr::Set(_, left, right)
            | Expr::Quantified { input: left, test: right, .. }
            | Expr::And(left, right)
            | Expr::Or(left, right)
            | Expr::ValueCompare(_, left, right)
            | Expr::GeneralCompare(_, left, right)
            | Expr::NodeCompare(_, left, right)
            | Expr::Arithmetic(_, left, right)
            | Expr::Range(left, right)
            | Expr::FunctionLookup { name: left, arity: right, .. }
            | Expr::ProcessingInstruction { target: left, content: right }
            | Expr::Namespace { prefix: left, uri: right } => {
                visit(*left);
                visit(*right);
            }
            Expr::Sequence(operands)
            | Expr::Call { arguments: operands, .. }
            | Expr::SquareArray(operands)
            | Expr::Unknown { operands, .. }
            | Expr::Invalid(operands) => operands.iter().copied().for_each(visit),
            Expr::Step(step) => {
                visit(step.input);
                step.predicates.iter().for_each(|predicate| visit(predicate.test));
            }
            Expr::Filter { input, predicate } => {
                visit(*input);
                visit(predicate.test);
            }
            Expr::Flwor { clauses, body } => {
                clauses.iter().for_each(|clause| clause.for_each_child(&mut visit));
                visit(*body);
            }
            Expr::If { condition, then, otherwise } => {
                [*condition, *then, *otherwise].into_iter().for_each(visit);
            }
            Expr::Switch { operand, cases, default } => {
                visit(*operand);
                for case in cases {
                    case.values.iter().copied().for_each(&mut visit);
                    visit(case.body);
                }
                visit(*default);
            }
            Expr::Typeswitch { operand, cases, default } => {
                visit(*operand);
                cases.iter().chain([default]).for_each(|case| visit(case.body));
            }
            Expr::Try { body, catches } => {
                visit(*body);
                catches.iter().for_each(|catch| visit(catch.body));
            }
            Expr::DynamicCall { function, arguments } => {
                visit(*function);
                arguments.iter().copied().for_each(visit);
            }
            Expr::PartialApply { function, arguments } => {
                visit(*function);
                arguments.iter().flatten().copied().for_each(visit);
            }
            Expr::Map(entries) => entries.iter().flat_map(|&(k, v)| [k, v]).for_each(visit),
            Expr::Lookup { input, key } => [*input].into_iter().chain(*key).for_each(visit),
            Expr::Element(crate::expr::Element { name, content: parts, .. })
            | Expr::Attribute { name, value: parts } => {
                if let NodeName::Computed(name) = name {
                    visit(*name);
                }
                parts.iter().copied().for_each(visit);
            }
        }
    }

    /// Calls `visit` on each variable that this very expression binds.
    pub fn for_each_binder(&self, mut visit: impl FnMut(VarId)) {
        match self {
            Expr::Path { focus, .. } | Expr::SimpleMap { focus, .. } => {
                focus.variables().for_each(visit);
            }
            Expr::Filter { predicate, .. } => predicate.focus.variables().for_each(visit),
            Expr::Step(step) => {
                step.predicates.iter().flat_map(|p| p.focus.variables()).for_each(visit);
            }
            Expr::Flwor { clauses, .. } => {
                clauses.iter().for_each(|clause| clause.for_each_binder(&mut visit));
            }
            Expr::Quantified { var, .. } => visit(*var),
            Expr::Typeswitch { cases, default, .. } => {
                cases.iter().chain([default]).filter_map(|case| case.var).for_each(visit);
            }
            Expr::Try { catches, .. } => {
                catches.iter().flat_map(|c| &c.variables).for_each(|&(_, var)| visit(var));
            }
            _ => {}
        }
    }

    /// The inline functions that this very expression closes over its variables.
    pub fn closures(&self) -> &[FunctionId] {
        match self {
            Expr::Closure(function) => std::slice::from_ref(function),
            Expr::FunctionLookup { focused, .. } => focused,
            _ => &[],
        }
    }
}

impl Clause {
    pub fn for_each_child(&self, mut visit: impl FnMut(ExprId)) {
        match self {
            Clause::For { input: operand, .. }
            | Clause::Let { value: operand, .. }
            | Clause::Where(operand) => visit(*operand),
            Clause::Window(window) => {
                visit(window.input);
                visit(window.start.when);
                window.end.iter().for_each(|end| visit(end.when));
            }
            Clause::GroupBy { keys, .. } => keys.iter().for_each(|key| visit(key.key)),
            Clause::OrderBy(keys) => keys.iter().for_each(|key| visit(key.key)),
            Clause::Count(_) => {}
        }
    }

    pub fn for_each_binder(&self, mut visit: impl FnMut(VarId)) {
        match self {
            Clause::For { var, position, .. } => {
                [*var].into_iter().chain(*position).for_each(visit)
            }
            Clause::Let { var, .. } | Clause::Count(var) => visit(*var),
            Clause::Window(window) => {
                window.start.variables().for_each(&mut visit);
                window.end.iter().flat_map(|end| end.variables()).for_each(&mut visit);
                visit(window.var);
            }
            Clause::GroupBy { keys, regrouped } => {
                keys.iter().for_each(|key| visit(key.var));
                regrouped.iter().for_each(|&(_, after)| visit(after));
            }
            Clause::Where(_) | Clause::OrderBy(_) => {}
        }
    }
}

impl Program {
    /// `roots`, and all that they or the query's body use, however indirectly.
    pub fn reachable(&self, roots: impl Iterator<Item = Declaration>) -> FxHashSet<Declaration> {
        let referents = |root| self.descendants(root).filter_map(|id| self[id].referent());
        let mut pending: Vec<_> = roots.collect();
        pending.extend(self.body.into_iter().chain(self.context_item.value).flat_map(referents));
        let mut reached = FxHashSet::default();
        while let Some(declaration) = pending.pop() {
            if reached.insert(declaration) {
                let body = match declaration {
                    Declaration::Function(id) => Some(self[id].body),
                    Declaration::Global(id) => self[id].value,
                };
                pending.extend(body.into_iter().flat_map(referents));
            }
        }
        reached
    }

    /// `root` and everything under it, parents first, without the bodies of closures.
    pub fn descendants(&self, root: ExprId) -> impl Iterator<Item = ExprId> + '_ {
        let mut pending = vec![root];
        std::iter::from_fn(move || {
            let id = pending.pop()?;
            let first = pending.len();
            self[id].for_each_child(|child| pending.push(child));
            pending[first..].reverse();
            Some(id)
        })
    }

    /// The local variables that `root` reads and does not bind, sorted. Linear in its size.
    pub fn free_variables(&self, root: ExprId) -> Vec<VarId> {
        let (mut read, mut bound) = (Vec::new(), FxHashSet::default());
        for id in self.descendants(root) {
            if let Expr::Var(var) = self[id] {
                read.push(var);
            }
            self[id].closures().iter().for_each(|&function| read.extend(&self[function].captures));
            self[id].for_each_binder(|var| {
                bound.insert(var);
            });
        }
        read.retain(|var| !bound.contains(var));
        read.sort_unstable();
        read.dedup();
        read
    }
}
