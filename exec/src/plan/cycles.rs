//! The global variables that may depend on themselves.

use xqc_core::{Callee, Expr, ExprId, Program};

/// By index, those whose initializer mentions them, directly or through calls and other variables.
pub fn circular_globals(program: &Program) -> Vec<usize> {
    let globals = program.globals.len();
    let mentions = |root: Option<ExprId>| -> Vec<usize> {
        let mention = |id| match program[id] {
            Expr::Global(global) => Some(global.index()),
            Expr::Call { callee: Callee::User(function), .. } => Some(globals + function.index()),
            _ => None,
        };
        root.into_iter().flat_map(|root| program.descendants(root)).filter_map(mention).collect()
    };
    let roots = program
        .globals
        .iter()
        .map(|global| global.value)
        .chain(program.functions.iter().map(|function| Some(function.body)));
    let edges: Vec<_> = if globals == 0 { Vec::new() } else { roots.map(mentions).collect() };
    let mut seen_from = vec![usize::MAX; edges.len()];
    let is_circular = |&global: &usize| {
        let mut pending = edges[global].clone();
        while let Some(next) = pending.pop() {
            if std::mem::replace(&mut seen_from[next], global) != global {
                pending.extend(&edges[next]);
            }
        }
        seen_from[global] == global
    };
    (0..globals).filter(is_circular).collect()
}
