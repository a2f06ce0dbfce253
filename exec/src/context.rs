//! The dynamic context: one thread's view of one run.

use std::any::Any;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use rustc_hash::FxHashMap;
use xqc_core::{ItemType, Occurrence, SequenceType, StaticContext};
use xqc_xdm::atomic::DateTime;
use xqc_xdm::{Atomic, AtomicType, Collation, Comparer, Node, Timezone};

use crate::error::error;
use crate::eval::call::TailCall;
use crate::eval::parallel::Chunk;
use crate::eval::unit::{Globals, Instance, Unit};
use crate::world::Closed;
use crate::{Abort, Environment, Error, Item, Limits, Result, Sequence, World, stack, types};

/// How many steps pass between two looks at the limits.
const CHECK_INTERVAL: i64 = 4096;

/// The size of the longest sequence that can be stored.
const MAX_ALLOCATION: usize = size_of::<Item>() << 29;

pub struct Context {
    pub(crate) run: Arc<Run>,
    /// The static context of the built-in function being called.
    pub(crate) statics: Arc<Statics>,
    timezone: Timezone,
    /// Steps left until the limits are checked.
    budget: i64,
    deadline: Option<Instant>,
    scratch: Vec<Box<dyn Any + Send>>,
    /// The frames of the calls under way. The current one starts at `base`.
    pub(crate) slots: Vec<Sequence>,
    pub(crate) base: usize,
    pub(crate) depth: u32,
    pub(crate) max_depth: u32,
    /// How many modules are being loaded.
    pub(crate) loading: u32,
    pub(crate) tail: Option<TailCall>,
    pub(crate) unit: Unit,
    /// The context item of this run of a series.
    pub(crate) record: Option<Item>,
    /// For the other instances whose functions have been called.
    pub(crate) parked: Vec<Unit>,
    /// The frames of the evaluator on numbers.
    pub(crate) numbers: Vec<crate::eval::number::Number>,
    pub(crate) id_buffers: Vec<Vec<xqc_xdm::NodeId>>,
    pub(crate) text_buffers: Vec<String>,
    /// Whether a loop that starts now may use several threads.
    pub(crate) may_split: bool,
    /// The share of a loop that this thread does for another.
    chunk: Option<Chunk>,
}

/// What the threads of a run share.
pub(crate) struct Run {
    pub limits: Limits,
    world: Arc<dyn World>,
    now: DateTime,
    steps: AtomicU64,
    loaded: AtomicUsize,
    pub globals: Mutex<Vec<(Arc<Instance>, Globals)>>,
    documents: Mutex<FxHashMap<String, Result<Node>>>,
    collections: Mutex<FxHashMap<Option<String>, Sequence>>,
}

/// A static context with its default collation ready for use.
#[derive(Default)]
pub(crate) struct Statics {
    pub context: Arc<StaticContext>,
    pub collation: Collation,
}

impl Context {
    pub fn new(environment: &Environment) -> Context {
        let now = environment.now.unwrap_or_else(system_time);
        let timezone = now.timezone.unwrap_or(Timezone::UTC);
        let limits = environment.limits.clone();
        let run = Run {
            limits,
            world: environment.world.clone().unwrap_or_else(|| Arc::new(Closed)),
            now: DateTime { timezone: Some(timezone), ..now },
            steps: AtomicU64::new(0),
            loaded: AtomicUsize::new(0),
            globals: Mutex::default(),
            documents: Mutex::default(),
            collections: Mutex::default(),
        };
        Context::of(Arc::new(run), timezone)
    }

    fn of(run: Arc<Run>, timezone: Timezone) -> Context {
        // One for each thread, or short runs would contend for its count.
        thread_local!(static STATICS: Arc<Statics> = Arc::default());
        Context {
            statics: STATICS.with(Arc::clone),
            timezone,
            budget: CHECK_INTERVAL,
            deadline: deadline(&run.limits),
            scratch: Vec::new(),
            slots: Vec::new(),
            base: 0,
            depth: 0,
            max_depth: run.limits.call_depth,
            loading: 0,
            tail: None,
            unit: Unit::default(),
            record: None,
            parked: Vec::new(),
            numbers: Vec::new(),
            id_buffers: Vec::new(),
            text_buffers: Vec::new(),
            // Fuel runs out at the same point every time only on one thread.
            may_split: run.limits.threads != 1 && run.limits.fuel.is_none(),
            chunk: None,
            run,
        }
    }

    /// Starts the next run of a series, with its full time.
    pub(crate) fn restart(&mut self, record: Item) {
        (self.record, self.budget) = (Some(record), CHECK_INTERVAL);
        self.deadline = deadline(&self.run.limits);
    }

    /// How many documents, collections and modules the run holds.
    pub(crate) fn loaded(&self) -> usize {
        self.run.loaded.load(Ordering::Relaxed) + self.parked.len()
    }

    /// A context for another thread, with a copy of the current frame.
    pub(crate) fn fork(&self, chunk: Chunk) -> Context {
        Context {
            slots: self.slots[self.base..].to_vec(),
            depth: self.depth,
            deadline: self.deadline,
            unit: self.unit.clone(),
            may_split: false,
            chunk: Some(chunk),
            ..Context::of(self.run.clone(), self.timezone)
        }
    }

    /// The static context of the call, for a function flagged `STATIC` or `COLLATION`.
    pub fn statics(&self) -> &Arc<StaticContext> {
        &self.statics.context
    }

    #[inline]
    pub fn default_collation(&self) -> &Collation {
        &self.statics.collation
    }

    /// The collation that an argument names, or with no argument the default one.
    pub fn collation(&self, uri: Option<&str>) -> Result<Collation> {
        let Some(uri) = uri else { return Ok(self.default_collation().clone()) };
        Ok(Collation::from_uri(uri).or_else(|error| {
            let base = self.statics().base_uri.as_deref();
            let absolute = base.and_then(|base| xqc_xdm::uri::resolve(base, uri).ok());
            absolute.map_or(Err(error), |uri| Collation::from_uri(&uri))
        })?)
    }

    #[inline]
    pub fn comparer<'a>(&self, collation: &'a Collation) -> Comparer<'a> {
        Comparer { collation, timezone: self.timezone }
    }

    #[inline]
    pub fn implicit_timezone(&self) -> Timezone {
        self.timezone
    }

    /// The current time, with its zone: the same throughout the run.
    pub fn now(&self) -> DateTime {
        self.run.now
    }

    pub fn world(&self) -> &dyn World {
        &*self.run.world
    }

    pub(crate) fn shared_world(&self) -> Arc<dyn World> {
        self.run.world.clone()
    }

    /// The document at an absolute URI: the same node, or the same error, throughout the run.
    pub fn document(&self, uri: &str) -> Result<Node> {
        let mut documents = self.run.documents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(document) = documents.get(uri) {
            return document.clone();
        }
        self.run.loaded.fetch_add(1, Ordering::Relaxed);
        documents.entry(uri.into()).or_insert(self.run.world.document(uri)).clone()
    }

    /// A collection: the same throughout the run, and with the nodes that `fn:doc` gives.
    pub fn collection(&self, uri: Option<&str>) -> Result<Sequence> {
        let mut collections = self.run.collections.lock().unwrap_or_else(PoisonError::into_inner);
        let key = uri.map(String::from);
        if let Some(collection) = collections.get(&key) {
            return Ok(collection.clone());
        }
        self.run.loaded.fetch_add(1, Ordering::Relaxed);
        let items = self.run.world.collection(uri)?;
        let items: Sequence = items.into_iter().map(|item| self.stable(item)).collect();
        collections.insert(key, items.clone());
        Ok(items)
    }

    /// For a document with a URI, the first one that the run saw with that URI.
    pub(crate) fn stable(&self, item: Item) -> Item {
        let Some((node, uri)) = item
            .as_node()
            .and_then(|node| Some((node, node.tree().document_uri().filter(|_| node.id() == 0)?)))
        else {
            return item;
        };
        let mut documents = self.run.documents.lock().unwrap_or_else(PoisonError::into_inner);
        match documents.entry(uri.into()).or_insert_with(|| Ok(node.clone())) {
            Ok(node) => node.clone().into(),
            Err(_) => item,
        }
    }

    /// This thread's value of a type, kept until the run ends: for caches, as of regular expressions.
    pub fn scratch<T: Any + Send + Default>(&mut self) -> &mut T {
        let index = self.scratch.iter().position(|value| value.is::<T>()).unwrap_or_else(|| {
            self.scratch.push(Box::new(T::default()));
            self.scratch.len() - 1
        });
        self.scratch[index].downcast_mut().expect("the value has this type")
    }

    /// Calls a function, a map or an array. The arguments are converted, and may be taken.
    pub fn call(
        &mut self,
        function: &Item,
        mut arguments: impl AsMut<[Sequence]>,
    ) -> Result<Sequence> {
        self.call_item(function, arguments.as_mut())
    }

    fn call_item(&mut self, callee: &Item, arguments: &mut [Sequence]) -> Result<Sequence> {
        self.tick()?;
        let function = match callee {
            _ if callee.arity() != Some(arguments.len()) => {
                return Err(uncallable(callee, arguments.len()));
            }
            Item::Function(function) => function,
            _ => return look_up(callee, std::mem::take(&mut arguments[0])),
        };
        convert_arguments(function, arguments)?;
        stack::grow(|| function.body().call(self, arguments))
    }

    /// Counts one step against the limits. A loop whose length the query controls must call it.
    #[inline(always)]
    pub fn tick(&mut self) -> Result<()> {
        self.budget -= 1;
        if self.budget < 0 { self.check_limits(0) } else { Ok(()) }
    }

    /// Counts `steps` steps that allocate little.
    #[inline]
    pub(crate) fn spend(&mut self, steps: usize) -> Result<()> {
        self.budget = self.budget.saturating_sub_unsigned(steps as u64);
        if self.budget < 0 { self.check_limits(0) } else { Ok(()) }
    }

    /// Counts `steps` steps, each of which is about to allocate an item.
    #[inline]
    pub fn charge(&mut self, steps: usize) -> Result<()> {
        self.budget = self.budget.saturating_sub_unsigned(steps as u64);
        if self.budget < 0 {
            self.check_limits(steps.saturating_mul(size_of::<Item>()))
        } else {
            Ok(())
        }
    }

    /// Asks whether a sequence may grow to `len` items, if that is a lot.
    #[inline]
    pub(crate) fn reserve(&mut self, len: usize) -> Result<()> {
        if len < CHECK_INTERVAL as usize { self.spend(len) } else { self.charge(len) }
    }

    #[cold]
    fn check_limits(&mut self, wanted_bytes: usize) -> Result<()> {
        let taken = CHECK_INTERVAL.abs_diff(std::mem::replace(&mut self.budget, CHECK_INTERVAL));
        let (run, limits) = (&self.run, &self.run.limits);
        let steps = run.steps.fetch_add(taken, Ordering::Relaxed).saturating_add(taken);
        let (abort, message) = if limits.fuel.is_some_and(|fuel| steps > fuel) {
            (Abort::Fuel, "the query took more steps than its limit")
        } else if limits.cancel.as_ref().is_some_and(|cancel| cancel.load(Ordering::Relaxed))
            || self.chunk.as_ref().is_some_and(Chunk::is_abandoned)
        {
            (Abort::Cancelled, "the query was cancelled")
        } else if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            (Abort::Timeout, "the query ran past its time limit")
        } else if limits.memory_exceeded.as_ref().is_some_and(|exceeded| exceeded(wanted_bytes)) {
            (Abort::Memory, "the query needs more memory than its limit")
        } else if wanted_bytes > MAX_ALLOCATION {
            (Abort::Memory, "a sequence is too long to be held in memory")
        } else {
            return Ok(());
        };
        Err(Error::aborted(abort, message))
    }
}

#[cold]
pub(crate) fn uncallable(callee: &Item, count: usize) -> Error {
    match callee.arity() {
        None => error!(XPTY0004, "{} is not a function", callee.describe()),
        Some(arity) => {
            let plural = if arity == 1 { "" } else { "s" };
            error!(XPTY0004, "{} takes {arity} argument{plural}, not {count}", callee.describe())
        }
    }
}

pub(crate) fn convert_arguments(
    function: &crate::Function,
    arguments: &mut [Sequence],
) -> Result<()> {
    for (index, (argument, ty)) in arguments.iter_mut().zip(&function.ty().parameters).enumerate() {
        if !types::is_converted(argument, ty) {
            let what = || format!("argument {} of `{function}`", index + 1);
            *argument = types::convert(std::mem::take(argument), ty, &what)?;
        }
    }
    Ok(())
}

/// The type of the parameter of a map or an array.
pub(crate) fn key_type(container: &Item) -> SequenceType {
    let is_map = matches!(container, Item::Map(_));
    let ty = if is_map { AtomicType::AnyAtomic } else { AtomicType::Integer };
    SequenceType::new(ItemType::Atomic(ty), Occurrence::One)
}

/// Calls a map or an array.
pub(crate) fn look_up(container: &Item, key: Sequence) -> Result<Sequence> {
    let key = types::convert(key, &key_type(container), &|| {
        format!("the key for {}", container.describe())
    })?;
    match (container, key.single().and_then(Item::as_atomic)) {
        (Item::Map(map), Some(key)) => Ok(map.get(key).cloned().unwrap_or_default()),
        (Item::Array(array), key) => {
            array.member(key.and_then(Atomic::as_i64_saturating).unwrap_or(0)).cloned()
        }
        _ => Err(uncallable(container, 1)),
    }
}

fn deadline(limits: &Limits) -> Option<Instant> {
    limits.timeout.and_then(|timeout| Instant::now().checked_add(timeout))
}

fn system_time() -> DateTime {
    let now = chrono::Local::now();
    let timezone =
        Timezone::from_minutes(now.offset().local_minus_utc() / 60).unwrap_or(Timezone::UTC);
    DateTime::from_instant(i128::from(now.timestamp_micros()) * 1000, timezone)
        .unwrap_or(DateTime::REFERENCE)
}
