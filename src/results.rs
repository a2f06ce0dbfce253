//! Lazy results. The evaluator pushes items, so it runs on a thread that waits until more are wanted.

use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use xqc_exec::Environment;

use crate::{Error, ErrorKind, Item, Query, Result};

/// Each batch is twice the one before, up to this. So the evaluator is never far ahead, and the threads
/// seldom meet.
const MAX_BATCH: usize = 1024;
/// A batch that has taken this long goes out with its next item.
const MAX_WAIT: Duration = Duration::from_millis(20);

/// The items of a run. An error is the last thing it yields. Dropping it ends the run.
///
/// ```
/// let mut results = xqc::Query::compile("1, error()")?.prepare().results()?;
/// assert_eq!(results.next().unwrap()?.as_i64(), Some(1));
/// assert!(results.next().unwrap().is_err() && results.next().is_none());
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Debug)]
pub struct Results {
    ready: std::vec::IntoIter<Result<Item>>,
    requests: Sender<()>,
    batches: Receiver<Vec<Result<Item>>>,
    evaluator: Option<JoinHandle<()>>,
}

impl Results {
    pub(crate) fn start(query: Query, environment: Environment) -> Result<Results> {
        let ((requests, wanted), (done, batches)) = (channel(), channel());
        let evaluator = std::thread::Builder::new()
            .name("xqc results".into())
            .spawn(move || evaluate(&query, &environment, &wanted, &done))
            .map_err(|error| {
                Error::new(ErrorKind::Io, format!("cannot start a thread: {error}"))
            })?;
        let ready = Vec::new().into_iter();
        Ok(Results { ready, requests, batches, evaluator: Some(evaluator) })
    }
}

fn evaluate(
    query: &Query,
    environment: &Environment,
    wanted: &Receiver<()>,
    done: &Sender<Vec<Result<Item>>>,
) {
    if wanted.recv().is_err() {
        return;
    }
    let (mut batch, mut size, mut started) = (Vec::new(), 1, Instant::now());
    let outcome = query.plan().run(environment, &mut |item| {
        batch.push(Ok(Item(item)));
        if batch.len() < size && started.elapsed() < MAX_WAIT {
            return Ok(ControlFlow::Continue(()));
        }
        let goes_on = done.send(std::mem::take(&mut batch)).is_ok() && wanted.recv().is_ok();
        (size, started) = (MAX_BATCH.min(2 * size), Instant::now());
        Ok(if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    });
    batch.extend(outcome.err().map(|error| Err(Error::from_run(error, &query.0.program))));
    let _ = done.send(batch);
}

impl Iterator for Results {
    type Item = Result<Item>;

    fn next(&mut self) -> Option<Result<Item>> {
        loop {
            if let Some(item) = self.ready.next() {
                return Some(item);
            }
            let _ = self.requests.send(());
            let Ok(batch) = self.batches.recv() else {
                // A host function's panic belongs to the host's thread.
                let panic = self.evaluator.take()?.join().err()?;
                std::panic::resume_unwind(panic);
            };
            self.ready = batch.into_iter();
        }
    }
}

impl std::iter::FusedIterator for Results {}
