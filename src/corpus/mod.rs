//! Runs one query over many documents or records, on all cores, with results in input order.
//!
//! Internal: the command and the Python package are built on it.

mod collection;
mod loading;
mod mailbox;
pub mod ordered;
mod pass;
mod text;

use std::sync::Arc;
use std::time::Duration;

use xqc_exec::Output;
use xqc_xdm::xml::Loader;

pub use text::Text;

use crate::input::Inputs;
use crate::{Error, Result, Run};
use pass::{Message, Pass};

/// A batch is passed on once it holds about this many bytes.
pub const BATCH_SIZE: usize = 64 << 10;
/// With `keep_going`, the output of a file's records waits for the file's end, so that a broken file
/// leaves none. Past this many bytes it goes out all the same, to keep memory bounded.
const MAX_HELD: usize = 48 << 20;

/// Turns results into batches of output, on the thread that computes them.
pub trait Encoder: Sync {
    /// The output of any number of consecutive runs.
    type Batch: Default + Send;

    /// Adds the result of one run to `batch`, or after an error nothing. Where there is a `spill`, a
    /// batch that has grown large may be given to it midway, even if an error follows. It answers
    /// `false` once no more is wanted.
    fn encode(
        &self,
        batch: &mut Self::Batch,
        spill: Option<&mut dyn FnMut(Self::Batch) -> bool>,
        run: &mut dyn FnMut(&mut dyn Output) -> xqc_exec::Result<()>,
    ) -> xqc_exec::Result<()>;

    /// About how many bytes the batch holds; 0 only if it is empty.
    fn size(&self, batch: &Self::Batch) -> usize;
}

/// A run over a corpus. Whether it goes by document, by record or as a collection is in the query's
/// settings, since the query was checked that way.
pub struct Job {
    /// The query, with its variables and limits.
    pub run: Run,
    /// The job sets its threads and its projection.
    pub loader: Loader,
    /// 0 is one for each core.
    pub threads: usize,
    /// Report each failed file or record, and go on.
    pub keep_going: bool,
    /// Load each document whole, and time this many evaluations.
    pub repeat: Option<u32>,
}

/// What a job hands over, in input order.
pub enum Event<B> {
    /// More of the output.
    Batch(B),
    /// A file or record that was left out.
    Failure(Error),
    /// A document's IDs do not add up, or the like.
    Warning(Error),
}

/// What a finished job did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    /// The number of inputs, failed ones included.
    pub documents: u64,
    /// The number of records, failed ones included.
    pub records: u64,
    /// The number of inputs that were left out.
    pub failed_documents: u64,
    /// The number of records that were left out.
    pub failed_records: u64,
    /// The time spent loading, over all threads.
    pub load: Duration,
    /// The time spent evaluating and encoding, over all threads.
    pub eval: Duration,
}

impl Job {
    /// A job that stops at the first failure. Its inputs may use DTDs under their own folders.
    pub fn new(run: Run) -> Job {
        let loader = Loader::new(Arc::new(xqc_xdm::resolver::FileResolver::unrestricted()));
        Job { run, loader, threads: 0, keep_going: false, repeat: None }
    }

    /// Runs to the end, the first failure or the first error of `consume`, which runs on this thread.
    /// With no `inputs`, the query runs once, on the context item that it may have.
    pub fn run<E: Encoder>(
        &self,
        inputs: Option<Inputs>,
        encoder: &E,
        consume: &mut dyn FnMut(Event<E::Batch>) -> Result<()>,
    ) -> Result<Summary> {
        let pass = Pass::new(self)?;
        let mut reader = Reader {
            encoder,
            consume,
            keep_going: self.keep_going,
            is_by_record: pass.records.is_some(),
            held: Vec::new(),
            held_size: 0,
            has_released: false,
            summary: Summary::default(),
        };
        pass.run(inputs, encoder, &mut |message| reader.take(message))?;
        let (records, load, eval) = pass.totals();
        Ok(Summary { records, load, eval, ..reader.summary })
    }
}

/// Applies the policy on failures to the messages of a pass.
struct Reader<'a, E: Encoder> {
    encoder: &'a E,
    consume: &'a mut dyn FnMut(Event<E::Batch>) -> Result<()>,
    keep_going: bool,
    is_by_record: bool,
    /// The output of the current input so far.
    held: Vec<E::Batch>,
    held_size: usize,
    has_released: bool,
    summary: Summary,
}

impl<E: Encoder> Reader<'_, E> {
    fn take(&mut self, message: Message<E::Batch>) -> Result<()> {
        match message {
            Message::Batch(batch) if self.keep_going && !self.has_released => {
                self.held_size += self.encoder.size(&batch);
                self.held.push(batch);
                self.has_released = self.is_by_record && self.held_size > MAX_HELD;
                if self.has_released { self.release() } else { Ok(()) }
            }
            Message::Batch(batch) => (self.consume)(Event::Batch(batch)),
            Message::Warning(warning) => (self.consume)(Event::Warning(warning)),
            Message::FailedRecord(error) => {
                self.summary.failed_records += 1;
                self.fail(error)
            }
            Message::End(outcome) => {
                self.summary.documents += 1;
                let has_released = std::mem::take(&mut self.has_released);
                let Err(error) = outcome else { return self.release() };
                (self.held, self.held_size) = (Vec::new(), 0);
                self.summary.failed_documents += 1;
                self.fail(match has_released {
                    true => {
                        error.noting("the output of its earlier records was too large to hold back")
                    }
                    false => error,
                })
            }
            Message::Done(outcome) => outcome.and_then(|()| self.release()),
        }
    }

    fn release(&mut self) -> Result<()> {
        self.held_size = 0;
        self.held.drain(..).try_for_each(|batch| (self.consume)(Event::Batch(batch)))
    }

    fn fail(&mut self, error: Error) -> Result<()> {
        match self.keep_going && error.kind() != crate::ErrorKind::Cancelled {
            true => (self.consume)(Event::Failure(error)),
            false => Err(error),
        }
    }
}
