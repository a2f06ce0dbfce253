//! Making and calling function items.

use std::any::Any;
use std::sync::Arc;

use smallvec::SmallVec;
use xqc_core::{Callee, FunctionId, FunctionType, Span};
use xqc_xdm::Atomic;

use super::builtin::{call_builtin, call_host};
use super::call::{Link, TailCall};
use super::unit::Instance;
use super::{Op, Operand, Slot};
use crate::context::{Statics, convert_arguments, uncallable};
use crate::error::{At, error};
use crate::{Callable, Context, Function, Item, Result, Sequence, types};

/// A function of the query, with the values that it captures.
struct Compiled {
    /// Keeps `routine` alive.
    instance: Arc<Instance>,
    routine: Link,
    captured: SmallVec<[Sequence; 2]>,
}

impl Compiled {
    #[inline]
    fn push_frame(&self, cx: &mut Context, arguments: &mut [Sequence]) {
        cx.slots.extend(arguments.iter_mut().map(std::mem::take));
        cx.slots.extend(self.captured.iter().map(Sequence::duplicate));
    }
}

impl Callable for Compiled {
    fn call(&self, cx: &mut Context, arguments: &mut [Sequence]) -> Result<Sequence> {
        let (routine, scalars) = (self.routine.get(), &*self.instance.code.scalars);
        cx.within(&self.instance, |cx| {
            if scalars[routine.id.index()].is_some()
                && let Some(value) = super::scalar::call(
                    cx,
                    scalars,
                    routine.id.index(),
                    arguments.iter().chain(&self.captured),
                )?
            {
                return Ok(value.into_sequence());
            }
            let base = cx.slots.len();
            self.push_frame(cx, arguments);
            routine.call(cx, base, routine.span)
        })
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

/// The item for a function of the instance's program.
pub fn user_function(
    instance: &Arc<Instance>,
    id: FunctionId,
    captured: SmallVec<[Sequence; 2]>,
) -> Function {
    let code = &instance.code;
    // SAFETY: the function holds the instance, and so the routines.
    let routine = unsafe { Link::new(&code.routines[id.index()]) };
    let body = Compiled { instance: instance.clone(), routine, captured };
    Function::new(code.program[id].name, code.function_types[id.index()].clone(), body)
}

fn named_function(cx: &Context, callee: Callee, arity: usize, statics: &Arc<Statics>) -> Function {
    let (instance, statics) = (cx.instance(), statics.clone());
    match callee {
        Callee::User(id) => user_function(instance, id, SmallVec::new()),
        Callee::Builtin(builtin) => Function::native(
            Some(builtin.name()),
            Arc::new(builtin.function_type(arity)),
            move |cx, arguments| call_builtin(cx, builtin, Some(&statics), arguments),
        ),
        Callee::Host(host) => {
            let (declared, instance) = (&instance.code.program[host], instance.clone());
            Function::native(Some(declared.name), declared.ty.clone(), move |cx, arguments| {
                call_host(cx, &instance, host, arguments)
            })
        }
        Callee::Constructor(target) => {
            let name = target.to_string();
            let name = xqc_xdm::QName::new("xs", xqc_xdm::ns::XS, name.trim_start_matches("xs:"));
            Function::native(
                Some(name),
                Arc::new(target.constructor_type()),
                move |_, arguments| {
                    let value = arguments[0].atomics().next();
                    value.map_or(Ok(Sequence::empty()), |value| {
                        super::atomic::cast(value, target, &statics.context)
                    })
                },
            )
        }
    }
}

/// An inline function.
pub struct Closure {
    pub function: FunctionId,
    pub captures: Vec<Slot>,
}

impl Op for Closure {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let captured = self.captures.iter().map(|&slot| cx.slot(slot).clone()).collect();
        Ok(user_function(cx.instance(), self.function, captured).into())
    }
}

/// `name#arity`
pub struct Reference {
    pub callee: Callee,
    pub arity: usize,
    pub statics: Arc<Statics>,
    pub span: Span,
}

impl Reference {
    /// A signature has an entry for each parameter, and `concat#N` takes any N.
    const MAX_ARITY: usize = 1 << 20;

    fn function(
        cx: &Context,
        callee: Callee,
        arity: usize,
        statics: &Arc<Statics>,
    ) -> Result<Sequence> {
        if arity > Reference::MAX_ARITY {
            return Err(error!(XPDY0130, "a function cannot have {arity} parameters"));
        }
        Ok(named_function(cx, callee, arity, statics).into())
    }
}

impl Op for Reference {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        Reference::function(cx, self.callee, self.arity, &self.statics).at(self.span)
    }
}

/// `fn:function-lookup`, whose arguments are converted.
pub struct Lookup {
    pub name: Operand,
    pub arity: Operand,
    /// The functions that read the focus.
    pub focused: Vec<Closure>,
    pub statics: Arc<Statics>,
    pub span: Span,
}

impl Op for Lookup {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let name = self.name.atom(cx, "a function's name")?;
        let arity = self
            .arity
            .atom(cx, "an arity")?
            .and_then(|arity| usize::try_from(arity.as_i64()?).ok());
        let (Some(Atomic::QName(name)), Some(arity)) = (name, arity) else {
            return Ok(Sequence::empty());
        };
        let program = &cx.instance().code.program;
        let is_wanted = |closure: &&Closure| {
            let function = &program[closure.function];
            function.name == Some(name) && function.parameters.len() == arity
        };
        if let Some(closure) = self.focused.iter().find(is_wanted) {
            return closure.eval(cx);
        }
        match program.find_function(self.statics.context.module, name.name, arity) {
            Some(callee) => Reference::function(cx, callee, arity, &self.statics).at(self.span),
            None => Ok(Sequence::empty()),
        }
    }
}

fn one_callee(value: Sequence) -> Result<Item> {
    value.into_single().map_err(|value| {
        error!(XPTY0004, "what is called must be one function, but is {}", value.describe())
    })
}

pub struct DynamicCall {
    pub function: Operand,
    pub arguments: Vec<Operand>,
    pub is_tail: bool,
    pub span: Span,
}

impl DynamicCall {
    fn call(&self, cx: &mut Context) -> Result<Sequence> {
        let callee = one_callee(self.function.eval(cx)?)?;
        let mut arguments = SmallVec::<[Sequence; 4]>::new();
        for argument in &self.arguments {
            arguments.push(argument.eval(cx)?);
        }
        if self.is_tail
            && let Item::Function(function) = &callee
            && function.arity() == arguments.len()
            && let Some(compiled) =
                function.body().as_any().and_then(<dyn Any>::downcast_ref::<Compiled>)
            && Arc::ptr_eq(&compiled.instance, cx.instance())
        {
            convert_arguments(function, &mut arguments)?;
            compiled.push_frame(cx, &mut arguments);
            cx.tail = Some(TailCall { callee: compiled.routine, span: self.span });
            return Ok(Sequence::empty());
        }
        cx.call(&callee, &mut arguments[..])
    }
}

impl Op for DynamicCall {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.call(cx).at(self.span)
    }

    fn each(&self, cx: &mut Context, sink: super::Sink) -> super::Flow {
        let value = self.eval(cx)?;
        if cx.tail.is_some() { Ok(()) } else { sink(cx, value) }
    }
}

pub struct PartialApply {
    pub function: Operand,
    /// `None` is a placeholder.
    pub arguments: Vec<Option<Operand>>,
    pub span: Span,
}

struct Partial {
    callee: Item,
    /// Already converted.
    fixed: Vec<Option<Sequence>>,
}

impl Callable for Partial {
    fn call(&self, cx: &mut Context, given: &mut [Sequence]) -> Result<Sequence> {
        let (mut few, mut many) = ([const { Sequence::empty() }; 4], Vec::new());
        let arguments = few.get_mut(..self.fixed.len()).unwrap_or_else(|| {
            many.resize(self.fixed.len(), Sequence::empty());
            &mut many
        });
        let mut given = given.iter_mut();
        for (argument, fixed) in arguments.iter_mut().zip(&self.fixed) {
            match fixed {
                Some(fixed) => argument.clone_from(fixed),
                None => given.next().into_iter().for_each(|given| std::mem::swap(argument, given)),
            }
        }
        match &self.callee {
            Item::Function(function) => crate::stack::grow(|| function.body().call(cx, arguments)),
            callee => cx.call(callee, arguments),
        }
    }
}

impl PartialApply {
    fn apply(&self, cx: &mut Context) -> Result<Sequence> {
        let callee = one_callee(self.function.eval(cx)?)?;
        if callee.arity() != Some(self.arguments.len()) {
            return Err(uncallable(&callee, self.arguments.len()));
        }
        let ty = match &callee {
            Item::Function(function) => function.ty().clone(),
            container => {
                let parameters = vec![crate::context::key_type(container)];
                Arc::new(FunctionType { parameters, result: xqc_core::SequenceType::ANY })
            }
        };
        let (mut fixed, mut parameters) = (Vec::with_capacity(self.arguments.len()), Vec::new());
        for (index, (argument, parameter)) in self.arguments.iter().zip(&ty.parameters).enumerate()
        {
            let what = || format!("argument {} of {}", index + 1, callee.describe());
            fixed.push(
                argument
                    .as_ref()
                    .map(|argument| types::convert(argument.eval(cx)?, parameter, &what))
                    .transpose()?,
            );
            parameters.extend(argument.is_none().then(|| parameter.clone()));
        }
        let ty = Arc::new(FunctionType { parameters, result: ty.result.clone() });
        Ok(Function::new(None, ty, Partial { callee, fixed }).into())
    }
}

impl Op for PartialApply {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.apply(cx).at(self.span)
    }
}
