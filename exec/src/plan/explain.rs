//! The plan as text: each expression on a line, with the planner's decisions under it.

use std::fmt::Write;

use xqc_core::{Expr, ExprId};
use xqc_xdm::atomic::collapse_whitespace;

use super::Planner;

const MAX_EXCERPT: usize = 64;
/// Lines deeper than this are not indented further.
const MAX_INDENT: usize = 60;

pub struct Explanation<'p> {
    text: Option<&'p mut String>,
    indent: usize,
}

impl<'p> Explanation<'p> {
    pub fn new(text: Option<&'p mut String>) -> Explanation<'p> {
        Explanation { text, indent: 0 }
    }
}

impl Planner<'_> {
    fn line(&mut self, line: impl FnOnce() -> String) {
        if let Some(text) = &mut self.explanation.text {
            _ = writeln!(
                text,
                "{:indent$}{}",
                "",
                line(),
                indent = 2 * self.explanation.indent.min(MAX_INDENT)
            );
        }
    }

    /// Records a decision.
    pub(super) fn note(&mut self, decision: impl FnOnce() -> String) {
        self.line(|| format!("* {}", decision()));
    }

    pub(super) fn section<T>(
        &mut self,
        title: impl FnOnce() -> String,
        plan: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.line(title);
        self.explanation.indent += 1;
        let planned = plan(self);
        self.explanation.indent -= 1;
        planned
    }

    /// A section for an expression, unless it is a leaf.
    pub(super) fn describing<T>(&mut self, id: ExprId, plan: impl FnOnce(&mut Self) -> T) -> T {
        let program = self.program;
        match program[id] {
            Expr::Literal(_)
            | Expr::Var(_)
            | Expr::Global(_)
            | Expr::ContextItem
            | Expr::Root(_) => plan(self),
            _ => self.section(|| excerpt(program, id), plan),
        }
    }

    pub(super) fn silently<T>(&mut self, plan: impl FnOnce(&mut Self) -> T) -> T {
        let text = self.explanation.text.take();
        let planned = plan(self);
        self.explanation.text = text;
        planned
    }
}

/// The start of an expression's text, on one line.
pub fn excerpt(program: &xqc_core::Program, id: ExprId) -> String {
    let text = program.text(program.span(id));
    let text = collapse_whitespace(&text[..text.floor_char_boundary(16 * MAX_EXCERPT)]);
    match text.char_indices().nth(MAX_EXCERPT) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into_owned(),
    }
}

/// `$name`, or `.` for a variable that has none.
pub fn variable_name(program: &xqc_core::Program, var: xqc_core::VarId) -> String {
    program[var].name.map_or(".".into(), |name| format!("${name}"))
}
