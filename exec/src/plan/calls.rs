//! Calls and function items.

use memchr::memmem::Finder;
use xqc_core::builtins::Flags;
use xqc_core::{Builtin, Callee, Expr, ExprId, FunctionId, ItemType, Occurrence, SequenceType};
use xqc_xdm::{AtomicType, Collation, QName};

use super::effects::Effects;
use super::{Planner, shape};
use crate::error::error;
use crate::eval::Operand;
use crate::eval::builtin::{
    BuiltinCall, Callback, Concatenate, Data, HostCall, OfText, TextFunction,
};
use crate::eval::call::{Conversion, Convert, Link, Tail, UserCall};
use crate::eval::function_item::{Closure, DynamicCall, Lookup, PartialApply, Reference};
use crate::eval::sequence::{Boolean, Count, Exists, Slice, Truth};
use crate::eval::stream::{Aggregate, Atomized};

impl Planner<'_> {
    pub(super) fn call(
        &mut self,
        id: ExprId,
        callee: Callee,
        arguments: &[ExprId],
        is_tail: bool,
    ) -> Operand {
        let span = self.program.span(id);
        match callee {
            Callee::Builtin(builtin) => self
                .shortcut(id, builtin, arguments)
                .unwrap_or_else(|| self.builtin(id, builtin, arguments)),
            Callee::User(function) if self.is_inlinable(function) => {
                self.inline(function, arguments, span)
            }
            Callee::User(function) => {
                let arguments = self.user_arguments(function, arguments);
                // SAFETY: the operators and the routines are owned by one `Code`, and dropped together.
                let call = UserCall {
                    callee: unsafe { Link::new(&self.routines[function.index()]) },
                    arguments,
                    span,
                };
                // A recursion that cannot end is left to reach the limit on depth.
                if is_tail && self.returns[function.index()] {
                    self.note(|| "tail call".into());
                    return Tail(call).into();
                }
                call.into()
            }
            Callee::Host(host) => {
                let declared = &self.program[host];
                let argument =
                    |(index, (&id, ty))| self.argument(id, ty, Some(declared.name), index);
                let arguments = arguments
                    .iter()
                    .zip(&declared.ty.parameters)
                    .enumerate()
                    .map(argument)
                    .collect();
                HostCall { host, arguments, span }.into()
            }
            Callee::Constructor(_) => unreachable!("a call of a constructor function is a cast"),
        }
    }

    pub(super) fn user_arguments(
        &mut self,
        function: FunctionId,
        arguments: &[ExprId],
    ) -> Vec<Operand> {
        let function = &self.program[function];
        let argument = |(index, &id): (usize, &ExprId)| {
            self.argument(
                id,
                function.parameters[index].ty.as_ref().unwrap_or(&SequenceType::ANY),
                function.name,
                index,
            )
        };
        arguments.iter().enumerate().map(argument).collect()
    }

    fn conversion(
        &self,
        id: ExprId,
        ty: &SequenceType,
        function: Option<QName>,
        index: usize,
    ) -> Conversion {
        Conversion { ty: ty.clone(), function, parameter: Some(index), span: self.program.span(id) }
    }

    fn argument(
        &mut self,
        id: ExprId,
        ty: &SequenceType,
        function: Option<QName>,
        index: usize,
    ) -> Operand {
        let is_atomic = matches!(ty.item, ItemType::Atomic(_) | ItemType::Numeric);
        let operand = if is_atomic { self.text_operand(id) } else { self.expr(id) };
        if self.proves(id, ty) {
            return operand;
        }
        let conversion = self.conversion(id, ty, function, index);
        match &operand {
            Operand::Constant(value) if let Ok(value) = conversion.apply(value.clone()) => {
                Operand::Constant(value)
            }
            _ => Convert(operand, conversion).into(),
        }
    }

    /// Plans an expression that is only atomized, so that no node of a stream is kept.
    pub(super) fn text_operand(&mut self, id: ExprId) -> Operand {
        let operand = self.expr(id);
        if self.reads(id).effects.has(Effects::STREAMS) {
            Atomized(operand, self.program.span(id)).into()
        } else {
            operand
        }
    }

    fn builtin(&mut self, id: ExprId, builtin: Builtin, arguments: &[ExprId]) -> Operand {
        let span = self.program.span(id);
        if builtin == Builtin::Concat {
            return Concatenate(
                arguments.iter().map(|&part| (self.expr(part), self.program.span(part))).collect(),
            )
            .into();
        }
        let statics = builtin.has(Flags::STATIC | Flags::COLLATION).then(|| self.statics(id));
        // map:put($m, $k, $m($k) + 1) at the end of a function can still change `$m` in place.
        let updates = matches!(
            builtin,
            Builtin::MapPut | Builtin::MapRemove | Builtin::ArrayPut | Builtin::ArrayAppend
        );
        let released = if updates { self.dying_slot(id, arguments[0]) } else { None };
        let mut argument = |index: usize| match builtin.parameter_type(index) {
            ty @ SequenceType { item: ItemType::Function(function), .. }
                if function.result.is_any() && self.options.planner =>
            {
                let conversion = self.conversion(arguments[index], ty, Some(builtin.name()), index);
                Callback {
                    operand: self.expr(arguments[index]),
                    arity: function.parameters.len(),
                    conversion,
                }
                .into()
            }
            ty => self.argument(arguments[index], ty, Some(builtin.name()), index),
        };
        macro_rules! with_arity {
            ($($arity:literal)*) => {
                match arguments.len() {
                    $($arity => BuiltinCall::<$arity> { builtin, arguments: std::array::from_fn(&mut argument), statics, released, span }.into(),)*
                    arity => self.fail(id, error!(XPST0017, "`{builtin}` does not take {arity} arguments")),
                }
            };
        }
        with_arity!(0 1 2 3 4 5)
    }

    /// An operator that does a function's work without having its arguments as values.
    fn shortcut(&mut self, id: ExprId, builtin: Builtin, arguments: &[ExprId]) -> Option<Operand> {
        use Builtin::*;
        let is_nodes = |argument: ExprId| self.facts[argument].shape.only(shape::NODE);
        Some(match (builtin, arguments) {
            _ if !self.options.planner => return None,
            (True | False, _) => Operand::Constant((builtin == True).into()),
            (Boolean | Not, &[value]) => {
                self::Boolean(Truth(self.condition(value), builtin == Boolean)).into()
            }
            (Count, &[items]) => {
                self.note(|| "counted, not stored".into());
                self::Count(self.counted(items)).into()
            }
            (Exists | Empty | Head, &[items]) if self.reads(items).effects.is_skippable() => {
                let (is_nodes, program) = (is_nodes(items), self.program);
                self.note(|| "stops at the first item".into());
                match builtin {
                    Head => Slice(self.expr(items), 0..1).into(),
                    _ if is_nodes && !matches!(program[items], Expr::Var(_)) => {
                        self::Boolean(Truth(self.condition(items), builtin == Exists)).into()
                    }
                    _ => self::Boolean(self::Exists(self.counted(items), builtin == Exists)).into(),
                }
            }
            (Filter, &[items, function]) => self.filter_call(items, function)?,
            (Data, &[items]) if self.reads(items).effects.has(Effects::STREAMS) => {
                self.text_operand(items)
            }
            (Data, &[items]) => self::Data(self.expr(items), self.program.span(id)).into(),
            (Sum | Avg | Min | Max | DistinctValues, &[items]) => Aggregate {
                builtin,
                input: self.expr(items),
                statics: self.statics(id),
                span: self.program.span(id),
            }
            .into(),
            (Subsequence, &[items, start, length]) if self.reads(items).effects.is_skippable() => {
                let integer = |id: ExprId| {
                    if let Expr::Literal(value) = &self.program[id] { value.as_i64() } else { None }
                };
                let (start, length) = (
                    usize::try_from(integer(start)?).ok()?.checked_sub(1)?,
                    usize::try_from(integer(length)?).ok()?,
                );
                self.note(|| format!("stops after {} items", start + length));
                Slice(self.expr(items), start..start + length).into()
            }
            _ => return self.of_text(id, builtin, arguments),
        })
    }

    /// A variable whose length is wanted stays in its slot.
    fn counted(&mut self, items: ExprId) -> Operand {
        match self.program[items] {
            Expr::Var(var) if let Some(slot) = self.scope.slot(var) => Operand::Slot(slot),
            _ => self.expr(items),
        }
    }

    /// `contains(string($x/a), "b")` and the like read the text where it is stored.
    fn of_text(&mut self, id: ExprId, builtin: Builtin, arguments: &[ExprId]) -> Option<Operand> {
        use Builtin::*;
        let function = match (builtin, arguments) {
            (String, _) => TextFunction::String,
            (Number, _) => TextFunction::Number,
            (StringLength, _) => TextFunction::Length,
            (NormalizeSpace, _) => TextFunction::NormalizeSpace,
            (Contains | StartsWith | EndsWith, &[_, part])
                if self.statics(id).collation == Collation::Codepoint =>
            {
                let Expr::Literal(part) = &self.program[part] else { return None };
                let part = part.as_text()?.clone();
                match builtin {
                    Contains => {
                        TextFunction::Contains(Box::new(Finder::new(part.as_bytes()).into_owned()))
                    }
                    StartsWith => TextFunction::StartsWith(part),
                    _ => TextFunction::EndsWith(part),
                }
            }
            _ => return None,
        };
        let mut node = arguments[0];
        while let Expr::Call {
            callee: Callee::Builtin(String | Data | ExactlyOne | ZeroOrOne | OneOrMore),
            arguments,
        } = &self.program[node]
        {
            node = arguments[0];
        }
        let operand = match self.program[node] {
            _ if !self.facts[node].shape.may_hold(shape::NODE) => return None,
            Expr::Var(var) => Operand::Slot(self.scope.slot(var)?),
            _ => Operand::Walk(self.walk(node)?),
        };
        Some(
            OfText {
                operand,
                function,
                otherwise: self.silently(|planner| planner.builtin(id, builtin, arguments)),
            }
            .into(),
        )
    }

    pub(super) fn function_item(&mut self, id: ExprId, is_tail: bool) -> Operand {
        let span = self.program.span(id);
        match &self.program[id] {
            &Expr::FunctionRef { callee, arity } => {
                Reference { callee, arity, statics: self.statics(id), span }.into()
            }
            &Expr::Closure(function) => self.closure(function).into(),
            Expr::DynamicCall { function, arguments } => DynamicCall {
                function: self.expr(*function),
                arguments: self.exprs(arguments),
                is_tail,
                span,
            }
            .into(),
            Expr::PartialApply { function, arguments } => {
                let function = self.expr(*function);
                let arguments =
                    arguments.iter().map(|argument| argument.map(|id| self.expr(id))).collect();
                PartialApply { function, arguments, span }.into()
            }
            Expr::FunctionLookup { name, arity, focused } => {
                let one = |ty| SequenceType::new(ItemType::Atomic(ty), Occurrence::One);
                let function = Some(Builtin::FunctionLookup.name());
                Lookup {
                    name: self.argument(*name, &one(AtomicType::QName), function, 0),
                    arity: self.argument(*arity, &one(AtomicType::Integer), function, 1),
                    focused: focused.iter().map(|&function| self.closure(function)).collect(),
                    statics: self.statics(id),
                    span,
                }
                .into()
            }
            _ => unreachable!("the expression makes or calls a function item"),
        }
    }

    fn closure(&self, function: FunctionId) -> Closure {
        Closure {
            function,
            captures: self.program[function]
                .captures
                .iter()
                .map(|&var| self.scope.pinned_slot(var))
                .collect(),
        }
    }
}
