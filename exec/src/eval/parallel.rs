//! Long loops on several threads, with the results and errors of a run in order.
//!
//! A loop starts on its own thread and times itself. If enough work is left, the rest is done in
//! batches of chunks, whose results are merged in order up to the first error. A batch that turns out
//! no quicker sends the loop back to one thread.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::ThreadPool;
use rayon::prelude::*;

use super::{Flow, Stop};
use crate::Context;

/// Unit tests take the parallel way for every loop that may.
const IS_EAGER: bool = cfg!(test);
const MIN_LEN: usize = if IS_EAGER { 2 } else { 8 };
/// How long a loop runs before it is judged.
const TRIAL: Duration = Duration::from_micros(if IS_EAGER { 0 } else { 300 });
/// Less work than this does not pay for waking the threads.
const MIN_WORK: Duration = Duration::from_micros(if IS_EAGER { 0 } else { 4000 });
/// The work in the first batch. Each later one may be four times longer, up to 32 times this.
const BATCH: Duration = Duration::from_millis(2);
const CHUNKS_PER_THREAD: usize = 4;

/// Tells a worker that a chunk before its own has failed.
#[derive(Clone)]
pub struct Chunk {
    index: usize,
    first_failed: Arc<AtomicUsize>,
}

impl Chunk {
    pub fn is_abandoned(&self) -> bool {
        self.first_failed.load(Ordering::Relaxed) < self.index
    }
}

/// Runs `direct` on each index in order. Where `may_split`, it may instead run `apart` on other
/// threads, each in a copy of the current frame, and `merge` their parts in order.
#[inline]
pub fn for_indexes<Whole: ?Sized, Part: Default + Send>(
    cx: &mut Context,
    len: usize,
    may_split: bool,
    whole: &mut Whole,
    mut direct: impl FnMut(&mut Context, usize, &mut Whole) -> Flow,
    apart: impl Fn(&mut Context, usize, &mut Part) -> Flow + Sync,
    mut merge: impl FnMut(&mut Context, Part, &mut Whole) -> Flow,
) -> Flow {
    let mut next = 0;
    if may_split && len >= MIN_LEN && cx.may_split {
        // Loops within this one stay whole, unless it has too few iterations to share out.
        cx.may_split = len < 4 * MIN_LEN;
        let outcome = split(cx, len, whole, &mut direct, &apart, &mut merge);
        cx.may_split = true;
        next = outcome?;
    }
    (next..len).try_for_each(|index| direct(cx, index, whole))
}

pub fn add_count(_: &mut Context, part: usize, count: &mut usize) -> Flow {
    *count = count.saturating_add(part);
    Ok(())
}

type Step<'a, T> = &'a mut dyn FnMut(&mut Context, usize, &mut T) -> Flow;
type SharedStep<'a, T> = &'a (dyn Fn(&mut Context, usize, &mut T) -> Flow + Sync);

/// Does a start of the loop, and gives the index that is next.
#[inline(never)]
fn split<Whole: ?Sized, Part: Default + Send>(
    cx: &mut Context,
    len: usize,
    whole: &mut Whole,
    direct: Step<Whole>,
    apart: SharedStep<Part>,
    merge: &mut dyn FnMut(&mut Context, Part, &mut Whole) -> Flow,
) -> Result<usize, Stop> {
    // The first two iterations fill caches and build indexes, so they are not timed.
    let first = if IS_EAGER { 0 } else { 2 };
    (0..first).try_for_each(|index| direct(cx, index, whole))?;
    // A thread that is set aside for a while seems slow, so the quicker of the last two rounds counts.
    let (start, mut next, mut costs) = (Instant::now(), first, [f64::INFINITY; 2]);
    while !IS_EAGER && next < len && (start.elapsed() < TRIAL || costs[0].is_infinite()) {
        let (round, end) = (
            Instant::now(),
            len.min(if start.elapsed() < TRIAL { next * 2 } else { next + next / 4 + 1 }),
        );
        (next..end).try_for_each(|index| direct(cx, index, whole))?;
        (costs, next) = ([costs[1], round.elapsed().as_secs_f64() / (end - next) as f64], end);
    }
    let cost = costs[0].min(costs[1]).clamp(1e-9, 1.0);
    if cost * ((len - next) as f64) < MIN_WORK.as_secs_f64() {
        return Ok(next);
    }
    let Some(pool) = pool(cx.run.limits.threads) else { return Ok(next) };
    let chunks = pool.current_num_threads() * CHUNKS_PER_THREAD;
    let mut work = BATCH;
    while next < len {
        let size = ((work.as_secs_f64() / cost) as usize).max(chunks).min(len - next);
        let (start, step) = (Instant::now(), size.div_ceil(chunks));
        let first_failed = Arc::new(AtomicUsize::new(usize::MAX));
        let workers: Vec<_> = (0..size.div_ceil(step))
            .map(|index| cx.fork(Chunk { index, first_failed: first_failed.clone() }))
            .collect();
        let run = |(chunk, mut cx): (usize, Context)| {
            let (mut part, from) = (Part::default(), next + chunk * step);
            let mut indexes = from..(from + step).min(next + size);
            let flow = crate::stack::grow(|| {
                indexes.try_for_each(|index| apart(&mut cx, index, &mut part))
            });
            if flow.is_err() {
                first_failed.fetch_min(chunk, Ordering::Relaxed);
            }
            (part, flow)
        };
        let parts: Vec<_> = pool.install(|| workers.into_par_iter().enumerate().map(run).collect());
        for (part, flow) in parts {
            merge(cx, part, whole)?;
            flow?;
        }
        next += size;
        if !IS_EAGER && start.elapsed().as_secs_f64() > cost * size as f64 {
            break;
        }
        work = (work * 4).min(BATCH * 32);
    }
    Ok(next)
}

/// The process's pool of this size, or for 0 of one thread for each core. `None` if that is one
/// thread only, or the caller is already on a pool's thread.
pub fn pool(threads: usize) -> Option<Arc<ThreadPool>> {
    /// With the process that made it: a forked one has none of its threads.
    type Made = (u32, usize, Option<Arc<ThreadPool>>);
    static POOLS: Mutex<Vec<Made>> = Mutex::new(Vec::new());
    if rayon::current_thread_index().is_some() {
        return None;
    }
    let (process, mut pools) =
        (std::process::id(), POOLS.lock().unwrap_or_else(PoisonError::into_inner));
    if let Some(known) = pools.iter().find(|pool| (pool.0, pool.1) == (process, threads)) {
        return known.2.clone();
    }
    let size = if threads == 0 {
        std::thread::available_parallelism().map_or(1, usize::from)
    } else {
        threads
    };
    let pool = (size > 1)
        .then(|| rayon::ThreadPoolBuilder::new().num_threads(size).build().ok())
        .flatten()
        .map(Arc::new);
    pools.push((process, threads, pool.clone()));
    pool
}
