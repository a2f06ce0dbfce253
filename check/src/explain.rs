//! The types that a check found, for `explain` and for editors.

use xqc_core::{ExprId, FunctionId, FunctionKind, GlobalId, ModuleId, VarId};
use xqc_navtypes::calculus::TermId;
use xqc_navtypes::types::{Item, Type};
use xqc_xdm::Name;

use crate::words::Words;
use crate::{Checker, Report};

impl Checker {
    /// The type of an expression over all its evaluations. None if it is never evaluated.
    pub fn type_of_expr(&self, report: &Report, expr: ExprId) -> Option<String> {
        self.type_of_term(report, report.calculus.as_ref()?.translation(expr)?)
    }

    pub fn type_of_variable(&self, report: &Report, var: VarId) -> Option<String> {
        self.print(report, report.analysis.variables.get(&var)?)
    }

    pub fn type_of_global(&self, report: &Report, global: GlobalId) -> Option<String> {
        self.print(report, &[self.global_type(report, global)?])
    }

    pub fn global_type(&self, report: &Report, global: GlobalId) -> Option<Type> {
        report.analysis.globals.get(&global).copied()
    }

    /// `function(A, B) as R`, over all its calls.
    pub fn type_of_function(&self, report: &Report, function: FunctionId) -> Option<String> {
        let parameters = report.program[function].parameters.iter();
        let parameters = parameters.map(|parameter| self.type_of_variable(report, parameter.var));
        let parameters = parameters.collect::<Option<Vec<String>>>()?.join(", ");
        let result = self.type_of_term(report, report.calculus.as_ref()?.function(function))?;
        Some(format!("function({parameters}) as {result}"))
    }

    /// The declared names that the axis of an [`xqc_core::Expr::Step`] can reach, whatever its test.
    pub fn names_at_step(&self, report: &Report, step: ExprId) -> Vec<Name> {
        let Some((axis, origins)) = report.analysis.steps.get(&step) else { return Vec::new() };
        let (types, origins) = (&self.types, self.types.union_items(origins.iter().copied()));
        let named = types.union_items([Item::ELEMENT, Item::ATTRIBUTE]);
        types.declared_names(types.items(types.step(origins, *axis, named)))
    }

    /// Each binding of the main module with its line and its type, for `explain --stage types`.
    pub fn explain_types(&self, report: &Report) -> String {
        let program = &*report.program;
        let globals = program.global_ids().map(|id| {
            (program[id].span, format!("${}", program[id].name), self.type_of_global(report, id))
        });
        let functions =
            program.function_ids().filter(|&id| program[id].kind == FunctionKind::Declared);
        let functions = functions.filter_map(|id| {
            Some((
                program[id].span,
                program[id].name?.to_string(),
                self.type_of_function(report, id),
            ))
        });
        let variables = program.variables.iter().zip(0..).filter_map(|(variable, id)| {
            Some((
                variable.span,
                format!("${}", variable.name?),
                self.type_of_variable(report, VarId(id)),
            ))
        });
        let mut bindings: Vec<_> = globals.chain(functions).chain(variables).collect();
        bindings.retain(|(span, ..)| span.module == ModuleId::MAIN);
        bindings.sort_by_key(|binding| binding.0);
        let lines = bindings.into_iter().map(|(span, name, ty)| {
            let ty = ty.unwrap_or_else(|| "none".into());
            format!("line {}: {name} as {ty}\n", program.positions(span).0.line)
        });
        lines.chain(report.result_type.iter().map(|ty| format!("result: {ty}\n"))).collect()
    }

    fn type_of_term(&self, report: &Report, term: TermId) -> Option<String> {
        self.print(report, &report.analysis.terms[term.index()])
    }

    fn print(&self, report: &Report, types: &[Type]) -> Option<String> {
        let words = Words::new(self, &report.program);
        (!types.is_empty()).then(|| words.exact_type(self.types.union(types.iter().copied())))
    }
}
