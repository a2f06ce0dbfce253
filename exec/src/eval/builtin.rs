//! Calls of built-in functions and of the host's.

use std::sync::Arc;

use memchr::memmem::Finder;
use xqc_core::{Builtin, HostId, Span};
use xqc_xdm::atomic::{collapse_whitespace, parse_double};
use xqc_xdm::{Atomic, Str};

use super::call::Conversion;
use super::{Op, Operand};
use crate::context::Statics;
use crate::error::{At, bail};
use crate::{Args, Context, Item, Result, Sequence, functions};

/// A call with `N` arguments, which stay on the machine stack.
pub struct BuiltinCall<const N: usize> {
    pub builtin: Builtin,
    pub arguments: [Operand; N],
    /// For a function that reads the static context.
    pub statics: Option<Arc<Statics>>,
    /// A variable that is not read once the arguments are known, and should not share one.
    pub released: Option<super::Slot>,
    pub span: Span,
}

#[inline]
pub fn call_builtin(
    cx: &mut Context,
    builtin: Builtin,
    statics: Option<&Arc<Statics>>,
    arguments: &mut [Sequence],
) -> Result<Sequence> {
    if let Some(statics) = statics.filter(|statics| !Arc::ptr_eq(statics, &cx.statics)) {
        cx.statics = statics.clone();
    }
    functions::call(builtin, cx, Args(arguments))
}

impl<const N: usize> Op for BuiltinCall<N> {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let mut values = [const { Sequence::empty() }; N];
        for (value, argument) in values.iter_mut().zip(&self.arguments) {
            std::mem::replace(value, argument.eval(cx)?).discard();
        }
        self.released.inspect(|&slot| cx.bind(slot, Sequence::empty()));
        call_builtin(cx, self.builtin, self.statics.as_ref(), &mut values).at(self.span)
    }
}

/// `fn:concat` and `||`. The arguments are as they were written, not yet converted.
pub struct Concatenate(pub Vec<(Operand, Span)>);

impl Op for Concatenate {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let mut text = cx.text_buffer();
        for (index, (part, span)) in self.0.iter().enumerate() {
            let (prepared, mut count) = (part.prepare(cx)?, 0);
            let is_several = part.source(cx, &prepared).any(|atom| {
                atom.append_to(&mut text);
                count += 1;
                Ok(count > 1)
            });
            if is_several.at(*span)? {
                let message = format!(
                    "argument {} of `concat` must be at most one value, but is a sequence of several",
                    index + 1
                );
                return Err(crate::Error::new(xqc_xdm::ErrorCode::XPTY0004, message).at(*span));
            }
        }
        cx.charge(text.len() / size_of::<Item>())?;
        let value = text.as_str().into();
        cx.recycle_text(text);
        Ok(value)
    }
}

/// A function of one node's string value, which is read where it is stored.
pub struct OfText {
    /// A slot or a walk.
    pub operand: Operand,
    pub function: TextFunction,
    /// The whole call, for when the operand is anything but one node.
    pub otherwise: Operand,
}

pub enum TextFunction {
    String,
    Number,
    Length,
    NormalizeSpace,
    Contains(Box<Finder<'static>>),
    StartsWith(Str),
    EndsWith(Str),
}

impl TextFunction {
    #[inline]
    fn apply(&self, text: &str) -> Atomic {
        match self {
            TextFunction::String => text.into(),
            TextFunction::Number => parse_double(text).unwrap_or(f64::NAN).into(),
            TextFunction::Length => text.chars().count().into(),
            TextFunction::NormalizeSpace => (*collapse_whitespace(text)).into(),
            TextFunction::Contains(part) => part.find(text.as_bytes()).is_some().into(),
            TextFunction::StartsWith(part) => text.starts_with(part.as_str()).into(),
            TextFunction::EndsWith(part) => text.ends_with(part.as_str()).into(),
        }
    }
}

impl Op for OfText {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        match self.operand.node_text(cx).map(|text| self.function.apply(&text)) {
            Some(value) => Ok(value.into()),
            None => self.otherwise.eval(cx),
        }
    }

    fn test(&self, cx: &mut Context) -> Result<bool> {
        match (self.operand.node_text(cx), &self.function) {
            (Some(text), TextFunction::String) => Ok(!text.is_empty()),
            (Some(text), function) => Ok(function.apply(&text).effective_boolean()?),
            (None, _) => self.otherwise.test(cx),
        }
    }
}

/// `fn:data`
pub struct Data(pub Operand, pub Span);

impl Op for Data {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.0.atomize(cx).at(self.1)
    }
}

/// An argument of function type that its callee calls only with fitting arguments, and whose result
/// may be anything. It needs no coercion.
pub struct Callback {
    pub operand: Operand,
    pub arity: usize,
    pub conversion: Conversion,
}

impl Op for Callback {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let value = self.operand.eval(cx)?;
        if value.single().and_then(Item::arity) == Some(self.arity) {
            Ok(value)
        } else {
            self.conversion.apply(value)
        }
    }
}

pub struct HostCall {
    pub host: HostId,
    pub arguments: Vec<Operand>,
    pub span: Span,
}

impl Op for HostCall {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let mut values =
            self.arguments.iter().map(|argument| argument.eval(cx)).collect::<Result<Vec<_>>>()?;
        let instance = cx.instance().clone();
        call_host(cx, &instance, self.host, &mut values).at(self.span)
    }
}

pub fn call_host(
    cx: &mut Context,
    instance: &super::unit::Instance,
    host: HostId,
    arguments: &mut [Sequence],
) -> Result<Sequence> {
    let declared = &instance.code.program[host];
    let Some(body) = instance.host_functions.get(host.index()) else {
        bail!(XPST0017, "the host gave no body for `{:?}`", declared.name)
    };
    crate::types::convert(body.call(cx, arguments)?, &declared.ty.result, &|| {
        format!("the result of `{:?}`", declared.name)
    })
}
