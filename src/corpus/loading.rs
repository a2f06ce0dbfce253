//! Loads inputs, and validates them on the way if the query has a schema.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use xqc_schema::{Schema, Severity, Validator};
use xqc_xdm::Node;
use xqc_xdm::xml::{Handler, Loader, Projection, Records};

use crate::input::{Input, InputError, Reader};
use crate::schema::violation;
use crate::{Error, Result};

pub(super) struct Loading {
    pub loader: Loader,
    schema: Option<Arc<Schema>>,
    /// A validator builds its automaton as it goes, so each is used again.
    idle: Mutex<Vec<Validator>>,
    pub time: Clock,
}

/// Adds up time over threads.
#[derive(Default)]
pub(super) struct Clock(AtomicU64);

/// The records of one input.
pub(super) struct RecordSource {
    pub name: Arc<str>,
    records: Records<Reader>,
    validator: Option<Validator>,
}

impl Loading {
    pub fn new(loader: Loader, schema: Option<Arc<Schema>>) -> Loading {
        Loading { loader, schema, idle: Mutex::default(), time: Clock::default() }
    }

    /// The document, and the warnings about it.
    pub fn document(&self, input: Input) -> Result<(Node, Vec<Error>)> {
        let (name, mut validator) = (input.name().to_owned(), self.validator(true));
        let tree = self.time.measure(|| input.load(&self.loader, handler(&mut validator)));
        let verdict = self.finish(validator, &name);
        let tree = tree.map_err(|error| Error::from_xml(error, &name))?;
        Ok((tree.into_root(), verdict?))
    }

    pub fn records(&self, input: Input, projection: Arc<Projection>) -> Result<RecordSource> {
        let name: Arc<str> = input.name().into();
        let records = input.records(&self.loader, projection);
        let records = records.map_err(|error| Error::from_xml(error, &name))?;
        Ok(RecordSource { name, records, validator: self.validator(false) })
    }

    /// The warnings about an input whose records are all read.
    pub fn close(&self, source: RecordSource) -> Result<Vec<Error>> {
        self.finish(source.validator, &source.name)
    }

    /// Checking IDs takes memory for each, which a stream of records must not.
    fn validator(&self, check_ids: bool) -> Option<Validator> {
        let schema = self.schema.as_ref()?;
        let idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut validator = idle.unwrap_or_else(|| schema.validator());
        (validator.stop_at_first_error, validator.check_ids) = (true, check_ids);
        Some(validator)
    }

    fn finish(&self, validator: Option<Validator>, name: &str) -> Result<Vec<Error>> {
        let Some(mut validator) = validator else { return Ok(Vec::new()) };
        let violations = validator.finish();
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(validator);
        let sort = |found: xqc_schema::Violation| match found.severity {
            Severity::Error => Err(violation(found, name).on_input(name)),
            _ => Ok(violation(found, name).on_input(name)),
        };
        violations.into_iter().map(sort).collect()
    }
}

fn handler(validator: &mut Option<Validator>) -> Option<&mut (dyn Handler + 'static)> {
    validator.as_mut().map(|validator| validator as _)
}

impl Iterator for RecordSource {
    type Item = Result<Node>;

    fn next(&mut self) -> Option<Result<Node>> {
        let record = self.records.next_with(handler(&mut self.validator))?;
        Some(record.map_err(|error| Error::from_xml(error, &self.name)))
    }
}

impl Clock {
    pub fn measure<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let value = work();
        self.add(start.elapsed());
        value
    }

    pub fn add(&self, time: Duration) {
        self.0.fetch_add(time.as_nanos() as u64, Ordering::Relaxed);
    }

    pub fn total(&self) -> Duration {
        Duration::from_nanos(self.0.load(Ordering::Relaxed))
    }
}

impl From<InputError> for Error {
    fn from(failure: InputError) -> Error {
        Error::from_xml(failure.error, &failure.name)
    }
}
