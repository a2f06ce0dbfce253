//! Function items other than maps and arrays.

use std::fmt;
use std::sync::Arc;

use xqc_core::FunctionType;
use xqc_xdm::QName;

use crate::{Context, Result, Sequence, stack};

/// What a function item does.
pub trait Callable: Send + Sync {
    /// The arguments are as many as the parameters and converted to their types. They may be taken.
    fn call(&self, cx: &mut Context, arguments: &mut [Sequence]) -> Result<Sequence>;

    /// The compiled function behind this one, which a tail call can enter directly.
    fn as_any(&self) -> Option<&dyn std::any::Any> {
        None
    }
}

#[derive(Clone)]
pub struct Function(Arc<Parts>);

struct Parts {
    name: Option<QName>,
    ty: Arc<FunctionType>,
    /// Absent only while it is dropped.
    body: Option<Box<dyn Callable>>,
}

impl Function {
    pub fn new(name: Option<QName>, ty: Arc<FunctionType>, body: impl Callable + 'static) -> Self {
        Function(Arc::new(Parts { name, ty, body: Some(Box::new(body)) }))
    }

    /// A function item whose body is Rust code. See [`Callable::call`].
    pub fn native(
        name: Option<QName>,
        ty: Arc<FunctionType>,
        body: impl Fn(&mut Context, &mut [Sequence]) -> Result<Sequence> + Send + Sync + 'static,
    ) -> Function {
        Function::new(name, ty, Native(body))
    }

    pub fn name(&self) -> Option<QName> {
        self.0.name
    }

    pub fn arity(&self) -> usize {
        self.0.ty.parameters.len()
    }

    pub fn ty(&self) -> &Arc<FunctionType> {
        &self.0.ty
    }

    pub(crate) fn is_identical(&self, other: &Function) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn body(&self) -> &dyn Callable {
        self.0.body.as_deref().expect("a live function has a body")
    }
}

struct Native<F>(F);

impl<F: Fn(&mut Context, &mut [Sequence]) -> Result<Sequence> + Send + Sync> Callable
    for Native<F>
{
    fn call(&self, cx: &mut Context, arguments: &mut [Sequence]) -> Result<Sequence> {
        self.0(cx, arguments)
    }
}

impl Drop for Parts {
    fn drop(&mut self) {
        stack::drop_deep(self.body.take());
    }
}

/// `name#arity`, or `(anonymous-function)#arity`.
impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => write!(f, "{name:?}#{}", self.arity()),
            None => write!(f, "(anonymous-function)#{}", self.arity()),
        }
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
