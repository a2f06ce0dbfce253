//! A plan with its inputs, and the values of its global variables in one run.
//!
//! A function item holds its [`Instance`], and may outlive the run or be given to another. The
//! values of globals, which may be such items, belong to the run, so that there is no cycle.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock, PoisonError};

use xqc_core::{GlobalId, Occurrence, SequenceType};
use xqc_xdm::Name;

use super::memo::Cell;
use super::walk::Cursor;
use super::{Op, Operand};
use crate::error::{At, bail, error};
use crate::plan::Code;
use crate::{Callable, Context, Item, Result, Sequence, stack, types};

pub struct Instance {
    pub code: Arc<Code>,
    pub context_item: Option<Item>,
    pub variables: Vec<(Name, Sequence)>,
    pub host_functions: Vec<Arc<dyn Callable>>,
    pub stream: Option<crate::Stream>,
}

/// The program's global variables, then the context item.
pub type Globals = Arc<[OnceLock<Sequence>]>;

/// One thread's state for one instance.
#[derive(Clone, Default)]
pub struct Unit {
    instance: Option<Arc<Instance>>,
    globals: Globals,
    /// The globals whose initializers are under way.
    started: Vec<usize>,
    pub cells: Vec<Cell>,
    pub cursors: Vec<RefCell<Cursor>>,
    /// For each function, then each scalar operator, how often in a row it has declined.
    pub declines: Vec<u8>,
}

/// An expression that is evaluated in a frame of its own.
pub struct Entry {
    pub frame: usize,
    pub body: Operand,
}

impl Entry {
    pub fn run<T>(&self, cx: &mut Context, run: impl FnOnce(&mut Context, &Operand) -> T) -> T {
        let base = cx.slots.len();
        cx.slots.resize(base + self.frame, Sequence::empty());
        let outer = std::mem::replace(&mut cx.base, base);
        let outcome = stack::grow(|| run(cx, &self.body));
        cx.base = outer;
        cx.pop_slots(base);
        outcome
    }
}

impl Unit {
    #[inline]
    fn is_for(&self, instance: &Arc<Instance>) -> bool {
        self.instance.as_ref().is_some_and(|own| Arc::ptr_eq(own, instance))
    }
}

impl Context {
    #[inline]
    pub(crate) fn instance(&self) -> &Arc<Instance> {
        self.unit.instance.as_ref().expect("operators run within an instance")
    }

    /// Runs operators of `instance`.
    #[inline]
    pub(crate) fn within<T>(
        &mut self,
        instance: &Arc<Instance>,
        run: impl FnOnce(&mut Context) -> Result<T>,
    ) -> Result<T> {
        let outer = (!self.unit.is_for(instance)).then(|| self.switch_to(instance));
        let outcome = run(self);
        let Some(Some(outer)) = outer else { return outcome };
        self.switch_to(&outer);
        outcome.map_err(|error| {
            if Arc::ptr_eq(&outer.code, &instance.code) { error } else { error.without_span() }
        })
    }

    /// Gives the instance that was current.
    #[cold]
    pub(crate) fn switch_to(&mut self, instance: &Arc<Instance>) -> Option<Arc<Instance>> {
        let unit = match self.parked.iter().position(|unit| unit.is_for(instance)) {
            Some(index) => self.parked.swap_remove(index),
            None => {
                let mut known = self.run.globals.lock().unwrap_or_else(PoisonError::into_inner);
                let index = known
                    .iter()
                    .position(|(known, _)| Arc::ptr_eq(known, instance))
                    .unwrap_or_else(|| {
                        known.push((
                            instance.clone(),
                            instance.code.initializers.iter().map(|_| OnceLock::new()).collect(),
                        ));
                        known.len() - 1
                    });
                let cells = vec![Cell::default(); instance.code.cells];
                Unit {
                    instance: Some(instance.clone()),
                    globals: known[index].1.clone(),
                    started: Vec::new(),
                    cells,
                    cursors: vec![RefCell::default(); instance.code.cursors],
                    declines: vec![0; instance.code.counters],
                }
            }
        };
        let outer = std::mem::replace(&mut self.unit, unit);
        let outer_instance = outer.instance.clone()?;
        self.parked.push(outer);
        Some(outer_instance)
    }

    #[inline]
    pub(crate) fn known_global(&self, index: usize) -> Option<&Sequence> {
        self.unit.globals[index].get()
    }

    /// The value of a global variable; past the last one, the context item.
    #[inline]
    pub(crate) fn global(&mut self, index: usize) -> Result<Sequence> {
        match self.unit.globals[index].get() {
            Some(value) => Ok(value.duplicate()),
            None => self.initialize(index),
        }
    }

    #[cold]
    fn initialize(&mut self, index: usize) -> Result<Sequence> {
        let instance = self.instance().clone();
        let global = instance.code.program.globals.get(index);
        if self.unit.started.contains(&index) {
            let what =
                global.map_or("the context item".into(), |global| format!("`${}`", global.name));
            return Err(error!(XQDY0054, "{what} depends on itself").uncatchable());
        }
        self.unit.started.push(index);
        let value = match global {
            Some(_) => variable(self, &instance, GlobalId(index as u32)),
            None => context_item(self, &instance),
        };
        self.unit.started.pop();
        // Where two threads get here, both take the value of the first.
        let value = value?;
        Ok(self.unit.globals[index].get_or_init(|| value).clone())
    }
}

/// A `try` around a use of a variable does not catch the errors of its initializer.
fn run_initializer(cx: &mut Context, initializer: &Entry) -> Result<Sequence> {
    initializer.run(cx, |cx, body| body.eval(cx)).map_err(crate::Error::uncatchable)
}

fn variable(cx: &mut Context, instance: &Instance, id: GlobalId) -> Result<Sequence> {
    let global = &instance.code.program[id];
    let what = || format!("`${}`", global.name);
    let given =
        instance.variables.iter().rfind(|(name, _)| global.external && *name == global.name.name);
    let value = match (given, &instance.code.initializers[id.index()], &global.ty) {
        (Some((_, value)), _, Some(ty)) => {
            return types::convert(value.clone(), ty, &what).at(global.span);
        }
        (Some((_, value)), _, None) => value.clone(),
        (None, Some(initializer), _) => run_initializer(cx, initializer)?,
        (None, None, _) => bail!(XPDY0002, "the external variable {} has no value", what()),
    };
    match &global.ty {
        Some(ty) if !types::matches(&value, ty) => {
            Err(types::expected(&what(), ty, &value).at(global.span).uncatchable())
        }
        _ => Ok(value),
    }
}

fn context_item(cx: &mut Context, instance: &Instance) -> Result<Sequence> {
    let declared = &instance.code.program.context_item;
    let value = match (
        &instance.context_item,
        instance.code.initializers.last().and_then(Option::as_ref),
    ) {
        (Some(item), _) if !declared.fixed => cx.stable(item.clone()).into(),
        (_, Some(initializer)) => run_initializer(cx, initializer)?,
        _ => bail!(XPDY0002, "there is no context item"),
    };
    if value.len() != 1 {
        bail!(XPTY0004, "the context item must be one item, but is {}", value.describe());
    }
    for (ty, span) in &declared.types {
        let ty = SequenceType::new(ty.clone(), Occurrence::One);
        if !types::matches(&value, &ty) {
            return Err(types::expected("the context item", &ty, &value).at(*span));
        }
    }
    Ok(value)
}

/// The one read of the context item in a plan for a [`Series`](crate::Series).
pub struct Record(pub Global);

impl Op for Record {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        cx.record.clone().map_or_else(|| self.0.eval(cx), |record| Ok(record.into()))
    }
}

/// A read of a global variable or of the initial context item.
pub struct Global(pub usize, pub xqc_core::Span);

impl Op for Global {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        cx.global(self.0).at(self.1)
    }

    fn integer(&self, cx: &Context) -> Option<i64> {
        cx.unit.globals[self.0].get()?.as_integer()
    }
}
