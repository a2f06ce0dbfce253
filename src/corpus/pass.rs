//! One pass over the inputs: chooses how to share the work, and evaluates.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use xqc_check::Target;
use xqc_core::{Builtin, Callee, Expr, NameTest, Program};
use xqc_exec::{Abort, Environment, Item, Plan, PlanOptions, Series, project};
use xqc_xdm::Node;
use xqc_xdm::xml::{Loader, Projection};

use super::loading::{Clock, Loading, RecordSource};
use super::{BATCH_SIZE, Encoder, Job, ordered};
use crate::input::{Input, InputError, Inputs};
use crate::world::Outside;
use crate::{Error, Result};

/// A plain file larger than this is streamed, if the query allows. A smaller one loads faster whole.
const STREAMING_SIZE: u64 = 1 << 30;
/// Compressed input is taken to be up to this many times its size.
const COMPRESSION: u64 = 16;
/// The records of one file go to the other threads in chunks of this many nodes.
const CHUNK_NODES: u32 = 20_000;
/// How many tasks each thread may be ahead, so that one slow task does not idle the rest.
const TASKS_AHEAD: usize = 32;

pub(super) enum Message<B> {
    Batch(B),
    Warning(Error),
    FailedRecord(Error),
    /// The end of an input.
    End(Result<()>),
    /// The end of a run that belongs to no one input.
    Done(Result<()>),
}

/// Answers `false` once no more is wanted.
pub(super) type Send<'a, B> = &'a mut dyn FnMut(Message<B>) -> bool;

pub(super) struct Pass<'a> {
    pub job: &'a Job,
    pub program: &'a Arc<Program>,
    pub records: Option<NameTest>,
    pub threads: usize,
    /// With no context item.
    pub environment: Environment,
    pub outside: Outside,
    /// Whether the query can ask for its own input by URI.
    opens_documents: bool,
    pub loading: OnceLock<Arc<Loading>>,
    streamed: OnceLock<Option<(Plan, Arc<Projection>)>>,
    record_count: AtomicU64,
    pub eval: Clock,
}

/// Records to evaluate, and what followed them.
struct Chunk {
    name: Arc<str>,
    /// The number of the first record in its input, from 1.
    first: u64,
    records: Vec<Node>,
    end: Option<Result<Vec<Error>>>,
}

impl<'a> Pass<'a> {
    pub fn new(job: &'a Job) -> Result<Pass<'a>> {
        let compiled = &*job.run.query.0;
        let program = &compiled.program;
        let records = match compiled.settings.input {
            xqc_check::Input::Records(name) => Some(name),
            _ => None,
        };
        let threads = match job.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            threads => threads,
        };
        let mut loader =
            Loader { threads, resolver: compiled.granted.clone(), ..job.loader.clone() };
        let opens_documents = program.expr_ids().any(|id| opens_documents(&program[id]));
        if opens_documents && records.is_none() && job.repeat.is_none() {
            loader.projection = project::of_documents(program).map(Arc::new);
        }
        let outside = Outside::new(compiled.granted.clone(), loader);
        let mut environment = job.run.environment()?;
        environment.world = Some(Arc::new(outside.clone()));
        Ok(Pass {
            job,
            program,
            records,
            threads,
            environment,
            outside,
            opens_documents,
            loading: OnceLock::new(),
            streamed: OnceLock::new(),
            record_count: AtomicU64::new(0),
            eval: Clock::default(),
        })
    }

    /// The number of records, and the time spent loading and evaluating.
    pub fn totals(&self) -> (u64, Duration, Duration) {
        let load = self.loading.get().map(|loading| loading.time.total()).unwrap_or_default();
        (self.record_count.load(Ordering::Relaxed), load, self.eval.total())
    }

    pub fn run<E: Encoder>(
        &self,
        inputs: Option<Inputs>,
        encoder: &E,
        consume: &mut dyn FnMut(Message<E::Batch>) -> Result<()>,
    ) -> Result<()> {
        let Some(mut inputs) = inputs else {
            return ordered::inline(consume, |send| {
                let outcome = self.evaluate(self.plan(), &self.alone(), encoder, send);
                send(Message::Done(outcome));
            });
        };
        if self.job.run.query.0.settings.input == xqc_check::Input::Collection {
            return self.collection(inputs, encoder, consume);
        }
        // One document shares its own work among the threads; several take a thread each.
        let leading: Vec<_> = inputs.by_ref().take(2).collect();
        let is_single = leading.len() < 2;
        let loading = self.loading(if is_single { self.threads } else { 1 });
        let (inputs, window) = (leading.into_iter().chain(inputs), TASKS_AHEAD * self.threads);
        let threads = if is_single || self.job.repeat.is_some() { 1 } else { self.threads };
        let environment = match is_single {
            true => self.alone(),
            false => self.with_threads(1),
        };
        let Some(name) = self.records else {
            let work = |input, send: Send<E::Batch>| {
                let outcome = self.document(input, &environment, encoder, send);
                send(Message::End(outcome));
            };
            return ordered::run(threads, window, inputs, work, consume);
        };
        let projection = Arc::new(project::of_records(self.program, project::pattern(name)));
        let environment = self.with_threads(1);
        let chunks = |input| chunks(loading, input, projection.clone());
        let plan = Plan::new(
            self.program.clone(),
            PlanOptions { records: true, ..PlanOptions::default() },
        );
        let idle = Mutex::new(Vec::new());
        let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        let work = |chunk, send: Send<E::Batch>| {
            let found = idle().pop();
            let mut series =
                found.unwrap_or_else(|| Series::new(plan.clone(), environment.clone()));
            let goes_on = self.chunk(chunk, &mut series, encoder, send);
            idle().push(series);
            goes_on
        };
        if is_single {
            let each = |chunk, send: Send<E::Batch>| _ = work(chunk, send);
            return ordered::run(self.threads, window, inputs.flat_map(chunks), each, consume);
        }
        let file = |input, send: Send<E::Batch>| _ = chunks(input).all(|chunk| work(chunk, send));
        ordered::run(threads, window, inputs, file, consume)
    }

    pub fn plan(&self) -> &Plan {
        self.job.run.query.plan()
    }

    pub fn loading(&self, threads: usize) -> &Arc<Loading> {
        self.loading.get_or_init(|| {
            let bindings = &self.job.run.query.0.settings.bindings;
            let schema = bindings.iter().find(|binding| binding.target == Target::Default);
            let schema = schema.map(|binding| binding.schema.clone());
            let mut loader = Loader { threads, ..self.job.loader.clone() };
            loader.fallback_dtds.extend(schema.as_ref().and_then(|schema| schema.dtd()));
            if self.records.is_none() && self.job.repeat.is_none() {
                loader.projection = project::of_documents(self.program).map(Arc::new);
            }
            Arc::new(Loading::new(loader, schema))
        })
    }

    /// The environment of a run that has all the threads to itself.
    pub fn alone(&self) -> Environment {
        self.with_threads(if self.job.threads > 0 {
            self.threads
        } else {
            self.environment.limits.threads
        })
    }

    fn with_threads(&self, threads: usize) -> Environment {
        let mut environment = self.environment.clone();
        environment.limits.threads = threads;
        environment
    }

    /// Runs the query once, or as often as is to be timed, and sends the last result.
    pub fn evaluate<E: Encoder>(
        &self,
        plan: &Plan,
        environment: &Environment,
        encoder: &E,
        send: Send<E::Batch>,
    ) -> Result<()> {
        let mut best = Duration::MAX;
        for remaining in (0..self.job.repeat.unwrap_or(1)).rev() {
            let start = Instant::now();
            let mut spill = |batch| remaining > 0 || send(Message::Batch(batch));
            let mut batch = E::Batch::default();
            (encoder
                .encode(&mut batch, Some(&mut spill), &mut |output| plan.run(environment, output)))
            .map_err(|error| Error::from_run(error, plan.program()))?;
            best = best.min(start.elapsed());
            if encoder.size(&batch) > 0 {
                spill(batch);
            }
        }
        self.eval.add(best);
        Ok(())
    }

    fn document<E: Encoder>(
        &self,
        input: Result<Input, InputError>,
        environment: &Environment,
        encoder: &E,
        send: Send<E::Batch>,
    ) -> Result<()> {
        let (input, loading) = (input?, self.loading(1));
        if let Some((plan, projection)) = self.streaming(&input) {
            let source = loading.records(input, projection.clone())?;
            return self.stream(plan, source, environment.clone(), encoder, send);
        }
        let name = input.name().to_owned();
        let (document, warnings) = loading.document(input)?;
        warnings.into_iter().all(|warning| send(Message::Warning(warning)));
        let mut environment = environment.clone();
        if self.opens_documents {
            let mut outside = self.outside.clone();
            outside.known.push(document.clone());
            environment.world = Some(Arc::new(outside));
        }
        environment.context_item = Some(Item::Node(document));
        self.evaluate(self.plan(), &environment, encoder, send)
            .map_err(|error| error.on_input(name))
    }

    fn streaming(&self, input: &Input) -> Option<&(Plan, Arc<Projection>)> {
        let name = input.name().to_ascii_lowercase();
        let is_packed = [".gz", ".bz2", ".zst", ".xz"].iter().any(|end| name.ends_with(end));
        let factor = if is_packed { COMPRESSION } else { 1 };
        let is_small =
            input.size().is_some_and(|size| size.saturating_mul(factor) < STREAMING_SIZE);
        if is_small || self.job.repeat.is_some() {
            return None;
        }
        let plan = || {
            let (streamed, projection) = project::stream_context(self.program)?;
            let program = Arc::new(streamed.program);
            Some((
                Plan::streaming(program, PlanOptions::default(), streamed.source),
                Arc::new(projection),
            ))
        };
        self.streamed.get_or_init(plan).as_ref()
    }

    /// Runs a query that takes its one document a record at a time.
    fn stream<E: Encoder>(
        &self,
        plan: &Plan,
        source: RecordSource,
        mut environment: Environment,
        encoder: &E,
        send: Send<E::Batch>,
    ) -> Result<()> {
        let name = source.name.clone();
        let shared = Arc::new(Mutex::new((Some(source), None)));
        let feed = shared.clone();
        environment.stream = Some(Arc::new(move |each| {
            let (source, failure) = &mut *feed.lock().unwrap_or_else(PoisonError::into_inner);
            for record in source.iter_mut().flatten() {
                let record = record.map_err(|error| abandon(failure, error))?;
                if each(Item::Node(record.root()))?.is_break() {
                    break;
                }
            }
            Ok(())
        }));
        let outcome = self.evaluate(plan, &environment, encoder, send);
        let (source, failure) =
            std::mem::take(&mut *shared.lock().unwrap_or_else(PoisonError::into_inner));
        failure.map_or(outcome.map_err(|error| error.on_input(&*name)), Err)?;
        // The query may be done early, but the verdict on the document must not depend on that.
        let Some(mut source) = source else { return Ok(()) };
        source.try_for_each(|record| record.map(drop))?;
        self.loading(1).close(source)?.into_iter().all(|warning| send(Message::Warning(warning)));
        Ok(())
    }

    fn chunk<E: Encoder>(
        &self,
        chunk: Chunk,
        series: &mut Series,
        encoder: &E,
        send: Send<E::Batch>,
    ) -> bool {
        let start = Instant::now();
        let mut batch = E::Batch::default();
        self.record_count.fetch_add(chunk.records.len() as u64, Ordering::Relaxed);
        let flush = |batch: &mut E::Batch, send: Send<E::Batch>| {
            encoder.size(batch) == 0 || send(Message::Batch(std::mem::take(batch)))
        };
        for (number, record) in (chunk.first..).zip(chunk.records) {
            let goes_on = match encoder
                .encode(&mut batch, None, &mut |out| series.run(record.clone().into(), out))
            {
                Ok(()) => encoder.size(&batch) < BATCH_SIZE || flush(&mut batch, send),
                Err(error) => {
                    let error = Error::from_run(error, self.program);
                    let error = error.on_input(format!("{}, record {number}", chunk.name));
                    flush(&mut batch, send) && send(Message::FailedRecord(error))
                }
            };
            if !goes_on {
                return false;
            }
        }
        self.eval.add(start.elapsed());
        flush(&mut batch, send)
            && chunk.end.is_none_or(|end| {
                let end = end.map(|all| _ = all.into_iter().all(|one| send(Message::Warning(one))));
                send(Message::End(end))
            })
    }
}

/// Ends a run because its input failed, and keeps the reason in `failure`.
pub(super) fn abandon(failure: &mut Option<Error>, error: Error) -> xqc_exec::Error {
    *failure = Some(error);
    xqc_exec::Error::aborted(Abort::Cancelled, "the input failed")
}

fn chunks(
    loading: &Loading,
    input: Result<Input, InputError>,
    projection: Arc<Projection>,
) -> impl Iterator<Item = Chunk> {
    let mut state =
        Some(input.map_err(Error::from).and_then(|input| loading.records(input, projection)));
    let mut count = 0;
    std::iter::from_fn(move || {
        let mut chunk = Chunk { name: "".into(), first: count + 1, records: Vec::new(), end: None };
        let mut source = match state.take()? {
            Ok(source) => source,
            Err(error) => return Some(Chunk { end: Some(Err(error)), ..chunk }),
        };
        chunk.name = source.name.clone();
        let (mut nodes, start) = (0, Instant::now());
        chunk.end = loop {
            match source.next() {
                Some(Ok(record)) => {
                    nodes += record.tree().node_count();
                    chunk.records.push(record);
                }
                Some(Err(error)) => break Some(Err(error)),
                None => break Some(loading.close(source)),
            }
            if nodes >= CHUNK_NODES || chunk.records.len() >= MAX_CHUNK_RECORDS {
                state = Some(Ok(source));
                break None;
            }
        };
        loading.time.add(start.elapsed());
        count += chunk.records.len() as u64;
        Some(chunk)
    })
}

/// A record may have few nodes and much text.
const MAX_CHUNK_RECORDS: usize = 256;

fn opens_documents(expr: &Expr) -> bool {
    use Builtin::{Collection, Doc, DocAvailable, LoadXqueryModule};
    match expr {
        Expr::Call { callee, .. } | Expr::FunctionRef { callee, .. } => {
            matches!(callee, Callee::Builtin(Doc | DocAvailable | Collection | LoadXqueryModule))
        }
        _ => matches!(expr, Expr::FunctionLookup { .. }),
    }
}
