//! Variables, functions and imports of the compiled module that nothing uses.
//!
//! A library's public declarations are used by definition, as is a function with an annotation that a
//! server may act on. A name that starts with `_` is unused on purpose.

use rustc_hash::FxHashSet;
use xqc_xdm::{QName, ns};

use crate::*;

pub(super) fn notes(program: &Program) -> Vec<Note> {
    let mut notes = Vec::new();
    let mut note = |span: Span, message: String| {
        if span.module == ModuleId::MAIN {
            notes.push(Note { kind: NoteKind::Unused, span, message, hint: None });
        }
    };
    let is_wanted = |name: &QName| !name.local().as_str().starts_with('_');
    for var in unused_locals(program) {
        if let Some(name) = program[var].name.filter(is_wanted) {
            note(program[var].span, format!("the variable `${name}` is never used"));
        }
    }
    // What a query finds by name at run time, or hands to a vendor's `eval`, cannot be seen here.
    let is_reflective = |id| match &program[id] {
        Expr::FunctionLookup { .. } => true,
        Expr::Unknown { what, .. } => {
            what.contains("eval") || what.contains("function`") || what.contains("functions`")
        }
        _ => false,
    };
    if program.expr_ids().any(|id| program.span(id).module == ModuleId::MAIN && is_reflective(id)) {
        return notes;
    }
    let reached = reachable(program);
    for id in program.function_ids().filter(|&id| !reached.contains(&Declaration::Function(id))) {
        if let Some(name) = program[id]
            .name
            .filter(|name| is_wanted(name) && program[id].kind == FunctionKind::Declared)
        {
            note(program[id].span, format!("the function `{name}` is never used"));
        }
    }
    for id in program.global_ids().filter(|&id| !reached.contains(&Declaration::Global(id))) {
        if is_wanted(&program[id].name) && !program[id].external {
            note(program[id].span, format!("the variable `${}` is never used", program[id].name));
        }
    }
    let own = program.expr_ids().filter(|&id| program.span(id).module == ModuleId::MAIN);
    let used: FxHashSet<_> =
        own.filter_map(|id| program[id].referent()).map(|d| span(program, d).module).collect();
    let main = &program[ModuleId::MAIN];
    for import in main.imports.iter().filter(|import| !import.modules.is_empty()) {
        let is_served = |f: &Function| import.modules.contains(&f.span.module) && is_entry_point(f);
        // An import also declares its prefix, which may be all that it is wanted for.
        let prefix = main.context.prefix(import.namespace).map(|prefix| format!("{prefix}:"));
        let is_named = prefix
            .is_some_and(|prefix| main.source.text()[import.span.end as usize..].contains(&prefix));
        if !import.modules.iter().any(|m| used.contains(m))
            && !is_named
            && !program.functions.iter().any(is_served)
        {
            note(import.span, format!("nothing from the module `{}` is used", import.namespace));
        }
    }
    notes.sort_by_key(|note| note.span);
    notes
}

/// Variables that had no need to be bound. One bound by `for` may only count the turns, and one bound
/// to a call may be there for its effect.
fn unused_locals(program: &Program) -> Vec<VarId> {
    let has_effect = |value| {
        program.descendants(value).any(|id| match program[id] {
            Expr::Call { callee: Callee::Builtin(builtin), .. } => {
                builtin.has(builtins::Flags::EFFECT)
            }
            Expr::Call { .. }
            | Expr::DynamicCall { .. }
            | Expr::Unknown { .. }
            | Expr::Invalid(_) => true,
            _ => false,
        })
    };
    let is_unused = |var: VarId| program[var].uses == 0;
    let mut unused = Vec::new();
    for id in program.expr_ids() {
        let Expr::Flwor { clauses, .. } = &program[id] else { continue };
        unused.extend(clauses.iter().filter_map(|clause| match *clause {
            Clause::Let { var, value } => {
                Some(var).filter(|&var| is_unused(var) && !has_effect(value))
            }
            Clause::For { position: Some(var), .. } | Clause::Count(var) => {
                Some(var).filter(|&var| is_unused(var))
            }
            _ => None,
        }));
    }
    unused
}

fn is_entry_point(function: &Function) -> bool {
    function.annotations.iter().any(|a| !matches!(a.name.namespace(), ns::XQUERY | ns::XQC))
}

fn span(program: &Program, declaration: Declaration) -> Span {
    match declaration {
        Declaration::Function(id) => program[id].span,
        Declaration::Global(id) => program[id].span,
    }
}

fn reachable(program: &Program) -> FxHashSet<Declaration> {
    let is_exported =
        |span: Span, private: bool| !private && program[span.module].namespace.is_some();
    let functions = program.function_ids().filter(|&id| {
        let function = &program[id];
        function.kind == FunctionKind::Declared
            && (is_exported(function.span, function.private) || is_entry_point(function))
    });
    let globals =
        program.global_ids().filter(|&id| is_exported(program[id].span, program[id].private));
    program.reachable(functions.map(Declaration::Function).chain(globals.map(Declaration::Global)))
}
