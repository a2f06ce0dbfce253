//! Runs, with the GIL released.
//!
//! Only the main thread can look for signals, and it cannot while it loads or waits for other threads.
//! So a run has a thread of its own, and the caller waits for it a little at a time. A run that calls
//! back into Python stays on the caller's thread, which those calls may depend on, and looks as it goes.

use std::io::Cursor;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use xqc::corpus::{Encoder, Event, Job};
use xqc::input::Inputs;
use xqc::{Cancel, Error, ErrorKind, Limits, Run, Value};
use xqc_exec::{Abort, Item, Output};

use crate::errors::{self, Failure, OrRaise};
use crate::values::{self, Outgoing};

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(50);
/// How many batches a run may be ahead of its reader.
const BACKLOG: usize = 2;
/// A lazy run sends one item, then two, and so on up to this many at a time.
const MAX_ITEMS: usize = 1024;
/// The evaluator grows its stack as it needs; this spares most runs the first growth.
const STACK_SIZE: usize = 8 << 20;

/// `xqc._query.Request`
#[derive(FromPyObject)]
pub struct Request<'py> {
    context: Option<Bound<'py, PyAny>>,
    paths: Option<Vec<PathBuf>>,
    files: Option<Vec<(PathBuf, bool)>>,
    data: Option<Vec<u8>>,
    variables: Vec<(String, Bound<'py, PyAny>)>,
    limits: Bounds,
    threads: usize,
    on_error: Option<Py<PyAny>>,
}

/// `xqc.Limits`
#[derive(FromPyObject)]
struct Bounds {
    fuel: Option<u64>,
    timeout: Option<f64>,
    call_depth: Option<u32>,
    memory: Option<usize>,
}

/// A run that can be started any number of times.
#[derive(Clone)]
pub struct Task {
    run: Run,
    limits: Limits,
    source: Source,
    threads: usize,
    on_error: Option<Arc<Py<PyAny>>>,
}

#[derive(Clone)]
enum Source {
    Context,
    Paths(Vec<PathBuf>),
    Files(Vec<(PathBuf, bool)>),
    Data(Arc<[u8]>),
}

impl Task {
    pub fn new(py: Python<'_>, query: &xqc::Query, request: Request<'_>) -> PyResult<Task> {
        let Bounds { fuel, timeout, call_depth, memory } = request.limits;
        let timeout = timeout.map(Duration::try_from_secs_f64).transpose();
        let timeout = timeout
            .map_err(|error| PyValueError::new_err(format!("the timeout is wrong: {error}")))?;
        let mut limits = fuel.into_iter().fold(Limits::default(), Limits::fuel);
        limits = timeout.into_iter().fold(limits, Limits::timeout);
        limits = call_depth.into_iter().fold(limits, Limits::call_depth);
        limits = memory.into_iter().fold(limits, Limits::memory);
        let mut run = query.prepare();
        if let Some(context) = &request.context {
            run = run.context(xqc::Item(values::item(context, 0)?));
        }
        for (name, value) in &request.variables {
            run = run.var(name, Value(values::sequence(value)?));
        }
        let source = request.paths.map(Source::Paths).or(request.files.map(Source::Files));
        let source = source
            .or(request.data.map(|data| Source::Data(data.into())))
            .unwrap_or(Source::Context);
        if let Source::Paths(paths) = &source {
            // A missing file is better reported now than by whatever reads the result.
            py.detach(|| Inputs::new(paths).map_err(Error::from)).or_raise(py)?;
        }
        Ok(Task {
            run,
            limits,
            source,
            threads: request.threads,
            on_error: request.on_error.map(Arc::new),
        })
    }

    /// `poll` is called now and then, and may set `cancel`.
    fn produce<E: Encoder>(
        self,
        encoder: &E,
        cancel: &Cancel,
        poll: Arc<dyn Fn() + Send + Sync>,
        consume: &mut dyn FnMut(Event<E::Batch>) -> xqc::Result<()>,
    ) -> Result<(), Failure> {
        let watched = Watched { encoder, cancel, poll: poll.clone() };
        let mut job = Job::new(self.run.limits(self.limits.polling(move || poll())).cancel(cancel));
        (job.threads, job.keep_going) = (self.threads, self.on_error.is_some());
        let inputs = match self.source {
            Source::Context => {
                // Documents are then loaded whole, so that their nodes can be the input of another query.
                job.repeat = Some(1);
                None
            }
            Source::Paths(paths) => {
                Some(Inputs::new(&paths).map_err(|error| Failure::new(error.into()))?)
            }
            Source::Files(files) => Some(Inputs::of_files(files)),
            Source::Data(data) => Some(Inputs::from_reader("<bytes>", Cursor::new(data))),
        };
        // An interrupt must not be lost because the run happened to end.
        let outcome =
            job.run(inputs, &watched, consume).and_then(|_| match cancel.is_cancelled() {
                true => Err(Error::new(ErrorKind::Cancelled, "the run was interrupted")),
                false => Ok(()),
            });
        let outcome = outcome.map_err(Failure::new);
        errors::forget();
        outcome
    }

    /// The batch of an event. The others go to Python's handlers.
    fn handle<B>(&self, py: Python<'_>, event: Event<B>) -> PyResult<Option<B>> {
        match (event, &self.on_error) {
            (Event::Batch(batch), _) => return Ok(Some(batch)),
            (Event::Failure(error), Some(handler)) => {
                drop(handler.call1(py, (errors::exception(py, &error)?,))?)
            }
            (Event::Failure(error) | Event::Warning(error), _) => {
                drop(py.import("warnings")?.call_method1("warn", (error.to_string(),))?)
            }
        }
        Ok(None)
    }

    fn outgoing<'py>(&self, py: Python<'py>) -> Outgoing<'py> {
        Outgoing { py, copies_nodes: !matches!(self.source, Source::Context) }
    }
}

/// Looks up from the work between records, whose runs may each be too short to do so.
struct Watched<'a, E> {
    encoder: &'a E,
    cancel: &'a Cancel,
    poll: Arc<dyn Fn() + Send + Sync>,
}

impl<E: Encoder> Encoder for Watched<'_, E> {
    type Batch = E::Batch;

    fn encode(
        &self,
        batch: &mut E::Batch,
        spill: Option<&mut dyn FnMut(E::Batch) -> bool>,
        run: &mut dyn FnMut(&mut dyn Output) -> xqc_exec::Result<()>,
    ) -> xqc_exec::Result<()> {
        (self.poll)();
        if self.cancel.is_cancelled() {
            return Err(xqc_exec::Error::aborted(Abort::Cancelled, "the run was cancelled"));
        }
        self.encoder.encode(batch, spill, run)
    }

    fn size(&self, batch: &E::Batch) -> usize {
        self.encoder.size(batch)
    }
}

/// Keeps items as they are, and passes them on once it has this many.
struct Plain(usize);

impl Encoder for Plain {
    type Batch = Vec<Item>;

    fn encode(
        &self,
        batch: &mut Vec<Item>,
        mut spill: Option<&mut dyn FnMut(Vec<Item>) -> bool>,
        run: &mut dyn FnMut(&mut dyn Output) -> xqc_exec::Result<()>,
    ) -> xqc_exec::Result<()> {
        let (mut start, mut wanted) = (batch.len(), self.0);
        let outcome = run(&mut |item| {
            batch.push(item);
            let Some(spill) = spill.as_mut().filter(|_| batch.len() >= wanted) else {
                return Ok(ControlFlow::Continue(()));
            };
            (start, wanted) = (0, MAX_ITEMS.min(2 * wanted));
            Ok(if spill(std::mem::take(batch)) {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        });
        outcome.inspect_err(|_| batch.truncate(start))
    }

    fn size(&self, batch: &Vec<Item>) -> usize {
        batch.len() * (xqc::corpus::BATCH_SIZE / MAX_ITEMS)
    }
}

/// The reading end of a run on a thread of its own. Dropping it ends the run.
pub struct Reader<B> {
    task: Task,
    /// `None` once the run is over.
    messages: Option<Receiver<Message<B>>>,
    cancel: Cancel,
    process: u32,
}

type Message<B> = ControlFlow<Result<(), Failure>, Event<B>>;

impl<B: Send + 'static> Reader<B> {
    /// `gather` may hold batches back to make larger ones. It is given `None` at the end.
    pub fn start<E: Encoder<Batch = B> + Send + 'static>(
        task: Task,
        encoder: Arc<E>,
        mut gather: impl FnMut(Option<B>) -> Option<B> + Send + 'static,
    ) -> PyResult<Reader<B>> {
        let ((sender, receiver), cancel) = (sync_channel(BACKLOG), Cancel::default());
        let (own_task, own_cancel) = (task.clone(), cancel.clone());
        let work =
            move || {
                let send = |event| {
                    sender
                        .send(ControlFlow::Continue(event))
                        .map_err(|_| Error::new(ErrorKind::Cancelled, "nobody reads"))
                };
                let outcome =
                    own_task.produce(&*encoder, &own_cancel, Arc::new(|| ()), &mut |event| {
                        match event {
                            Event::Batch(batch) => {
                                gather(Some(batch)).map(Event::Batch).map_or(Ok(()), send)
                            }
                            event => send(event),
                        }
                    });
                let _ = gather(None).map(Event::Batch).map(send);
                let _ = sender.send(ControlFlow::Break(outcome));
            };
        std::thread::Builder::new().name("xqc run".into()).stack_size(STACK_SIZE).spawn(work)?;
        Ok(Reader { task, messages: Some(receiver), cancel, process: std::process::id() })
    }

    /// Ends the run, though a traceback may keep the reader alive.
    pub fn cancel(&self) {
        self.cancel.cancel();
    }

    pub fn next(&mut self, py: Python<'_>) -> PyResult<Option<B>> {
        if self.process != std::process::id() {
            return Err(PyRuntimeError::new_err(
                "a run that began before a fork cannot go on after it",
            ));
        }
        while let Some(messages) = self.messages.as_mut() {
            py.check_signals()?;
            match py.detach(move || messages.recv_timeout(PATIENCE)) {
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the run's thread panicked"));
                }
                Ok(ControlFlow::Continue(event)) => {
                    if let Some(batch) = self.task.handle(py, event)? {
                        return Ok(Some(batch));
                    }
                }
                Ok(ControlFlow::Break(outcome)) => {
                    self.messages = None;
                    outcome.map_err(|failure| failure.raise(py))?;
                }
            }
        }
        Ok(None)
    }
}

impl<B> Drop for Reader<B> {
    fn drop(&mut self) {
        self.cancel.cancel();
        // The channel may be locked by a thread that only the parent has.
        if self.process != std::process::id() {
            std::mem::forget(self.messages.take());
        }
    }
}

/// The whole result.
pub fn collect(py: Python<'_>, task: Task, is_inline: bool) -> PyResult<Vec<Bound<'_, PyAny>>> {
    let (out, mut all) = (task.outgoing(py), Vec::new());
    let mut add = |items: Vec<Item>| {
        items.iter().try_for_each(|item| out.item(item).map(|value| all.push(value)))
    };
    if is_inline {
        py.detach(|| inline(task))
            .map_err(|failure| failure.raise(py))?
            .into_iter()
            .try_for_each(add)?;
    } else {
        let mut reader = Reader::start(task, Arc::new(Plain(MAX_ITEMS)), |batch| batch)?;
        while let Some(items) = reader.next(py)? {
            add(items)?;
        }
    }
    Ok(all)
}

fn inline(task: Task) -> Result<Vec<Vec<Item>>, Failure> {
    let (cancel, caller, looked) =
        (Cancel::default(), std::thread::current().id(), Mutex::new(Instant::now()));
    let interrupt = cancel.clone();
    let poll = move || {
        let Some(Ok(mut looked)) =
            (std::thread::current().id() == caller).then(|| looked.try_lock())
        else {
            return;
        };
        if looked.elapsed() >= PATIENCE && !interrupt.is_cancelled() {
            if let Err(raised) = Python::attach(|py| py.check_signals()) {
                errors::stop(raised);
                interrupt.cancel();
            }
            *looked = Instant::now();
        }
    };
    let mut batches = Vec::new();
    task.clone().produce(&Plain(MAX_ITEMS), &cancel, Arc::new(poll), &mut |event| {
        match event {
            Event::Batch(batch) => batches.push(batch),
            event => drop(Python::attach(|py| task.handle(py, event)).map_err(errors::stop)?),
        }
        Ok(())
    })?;
    Ok(batches)
}

/// The items of a run, computed a little ahead of their use.
#[pyclass(module = "xqc._native")]
pub struct Items(Mutex<Lazy>);

struct Lazy {
    task: Task,
    reader: Option<Reader<Vec<Item>>>,
    ready: std::vec::IntoIter<Item>,
}

impl Items {
    pub fn new(task: Task) -> Items {
        Items(Mutex::new(Lazy { task, reader: None, ready: Vec::new().into_iter() }))
    }
}

#[pymethods]
impl Items {
    fn __iter__(this: PyRef<'_, Items>) -> PyRef<'_, Items> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let lazy = self.0.get_mut().unwrap_or_else(PoisonError::into_inner);
        let reader = match &mut lazy.reader {
            Some(reader) => reader,
            none => {
                none.insert(Reader::start(lazy.task.clone(), Arc::new(Plain(1)), |batch| batch)?)
            }
        };
        loop {
            if let Some(item) = lazy.ready.next() {
                return lazy.task.outgoing(py).item(&item).map(Some);
            }
            let Some(items) = reader.next(py)? else { return Ok(None) };
            lazy.ready = items.into_iter();
        }
    }
}
