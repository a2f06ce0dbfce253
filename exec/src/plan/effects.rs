//! What evaluating an expression does besides giving a value. These are the side conditions of
//! every rewrite that moves, merges or repeats an evaluation.

use xqc_core::builtins::{Builtin, Flags};
use xqc_core::{Axis, Callee, Expr, ExprId, FunctionId, Program};

use super::shape::{self, Shape};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effects(u8);

impl Effects {
    pub const NONE: Effects = Effects(0);
    /// Two evaluations give different nodes.
    pub const NEW_NODES: Effects = Effects(1);
    /// Writes, traces, calls the host, or reads what those may change.
    pub const OBSERVABLE: Effects = Effects(2);
    /// Calls `fn:error`, or checks a variable's declared type: the query means it to fail.
    pub const ASSERTS: Effects = Effects(4);
    /// Loads something for the first time, which fixes its place in document order.
    pub const LOADS: Effects = Effects(8);
    /// Reads the stream of input, which can be done once and is too long to keep.
    pub const STREAMS: Effects = Effects(16);
    /// Steps to an ancestor, so that different nodes may well lead to the same ones.
    pub const CLIMBS: Effects = Effects(32);
    const ALL: Effects = Effects(15);

    pub fn has(self, effects: Effects) -> bool {
        self.0 & effects.0 != 0
    }

    /// Whether one evaluation can stand for several.
    pub fn is_repeatable(self) -> bool {
        !self.has(Effects::NEW_NODES | Effects::OBSERVABLE | Effects::STREAMS)
    }

    /// Whether an evaluation may be left out if its value is not needed.
    pub fn is_skippable(self) -> bool {
        !self.has(Effects::OBSERVABLE | Effects::ASSERTS)
    }

    fn without(self, effects: Effects) -> Effects {
        Effects(self.0 & !effects.0)
    }
}

impl std::ops::BitOr for Effects {
    type Output = Effects;

    fn bitor(self, other: Effects) -> Effects {
        Effects(self.0 | other.0)
    }
}

/// Whether the host may pass in a function item, which may do anything.
fn takes_functions(program: &Program) -> bool {
    let may_be_function = |ty| Shape::of(ty).may_hold(!(shape::ATOMIC | shape::NODE));
    !program.host_functions.is_empty()
        || program
            .globals
            .iter()
            .any(|global| global.external && global.ty.as_ref().is_none_or(may_be_function))
}

/// The effects of calling each function and of reading each global variable.
pub(super) struct CallEffects {
    functions: Vec<Effects>,
    globals: Vec<Effects>,
    /// Of calling any function item that the program can make.
    dynamic: Effects,
}

impl CallEffects {
    /// The least fixed point over the call graph.
    pub fn of(program: &Program) -> CallEffects {
        let mut all = CallEffects {
            functions: vec![Effects::NONE; program.functions.len()],
            globals: vec![Effects::NONE; program.globals.len()],
            dynamic: if takes_functions(program) { Effects::ALL } else { Effects::NONE },
        };
        loop {
            let before = (all.functions.clone(), all.globals.clone(), all.dynamic);
            for (index, function) in program.functions.iter().enumerate() {
                all.functions[index] = all.within(program, function.body);
            }
            for (index, global) in program.globals.iter().enumerate() {
                let effects =
                    global.value.map_or(Effects::NONE, |value| all.within(program, value));
                // A global is evaluated once, so its nodes are new only the first time.
                let first = if effects.has(Effects::NEW_NODES) { Effects::LOADS } else { effects };
                all.globals[index] = (effects | first).without(Effects::NEW_NODES);
            }
            for id in program.expr_ids() {
                all.dynamic = all.dynamic | all.of_function_item(&program[id]);
            }
            if before.0 == all.functions && before.1 == all.globals && before.2 == all.dynamic {
                return all;
            }
        }
    }

    fn within(&self, program: &Program, root: ExprId) -> Effects {
        program.descendants(root).fold(Effects::NONE, |all, id| all | self.own(&program[id]))
    }

    fn of_function_item(&self, expr: &Expr) -> Effects {
        match expr {
            Expr::Closure(function) => self.of_function(*function),
            Expr::FunctionRef { callee, .. } => self.of_callee(*callee),
            Expr::FunctionLookup { .. }
            | Expr::Call { callee: Callee::Builtin(Builtin::LoadXqueryModule), .. } => Effects::ALL,
            _ => Effects::NONE,
        }
    }

    fn of_function(&self, function: FunctionId) -> Effects {
        self.functions[function.index()]
    }

    fn of_callee(&self, callee: Callee) -> Effects {
        match callee {
            Callee::User(function) => self.of_function(function),
            Callee::Host(_) => Effects::ALL,
            Callee::Constructor(_) => Effects::NONE,
            Callee::Builtin(Builtin::Error) => Effects::ASSERTS,
            Callee::Builtin(builtin) => [
                (Flags::EFFECT, Effects::OBSERVABLE),
                (Flags::NEW_NODES, Effects::NEW_NODES),
                (Flags::IO, Effects::LOADS),
                (Flags::CALLS, self.dynamic),
            ]
            .into_iter()
            .filter(|(flag, _)| builtin.has(*flag))
            .fold(Effects::NONE, |all, (_, effects)| all | effects),
        }
    }

    /// The effects of this very expression, without those of its operands.
    pub fn own(&self, expr: &Expr) -> Effects {
        match expr {
            Expr::Call { callee, .. } => self.of_callee(*callee),
            Expr::DynamicCall { .. } => self.dynamic,
            Expr::Step(step)
                if matches!(step.axis, Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf) =>
            {
                Effects::CLIMBS
            }
            Expr::Global(global) => self.globals[global.index()],
            Expr::Treat { variable: Some(_), .. } => Effects::ASSERTS,
            Expr::Document(_)
            | Expr::Element(_)
            | Expr::Attribute { .. }
            | Expr::Text(_)
            | Expr::Comment(_)
            | Expr::ProcessingInstruction { .. }
            | Expr::Namespace { .. } => Effects::NEW_NODES,
            _ => Effects::NONE,
        }
    }
}
