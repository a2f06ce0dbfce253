//! One run with the inputs as `collection()`.

use std::convert::Infallible;
use std::sync::{Arc, Mutex, PoisonError};

use xqc_exec::{Item, Plan, PlanOptions, project};
use xqc_xdm::Node;

use super::loading::Loading;
use super::pass::{Message, Pass, abandon};
use super::{Encoder, ordered};
use crate::input::Inputs;
use crate::{Error, Result};

/// What loading has to say, kept until the run is over.
#[derive(Default)]
struct Log {
    inputs: Option<Inputs>,
    messages: Vec<Message<Infallible>>,
    /// The failure that ended the run.
    failure: Option<Error>,
}

impl Pass<'_> {
    pub(super) fn collection<E: Encoder>(
        &self,
        inputs: Inputs,
        encoder: &E,
        consume: &mut dyn FnMut(Message<E::Batch>) -> Result<()>,
    ) -> Result<()> {
        let (loading, threads, keep_going) =
            (self.loading(1).clone(), self.threads, self.job.keep_going);
        let log = Arc::new(Mutex::new(Log { inputs: Some(inputs), ..Log::default() }));
        let shared = log.clone();
        let load = move |each: &mut dyn FnMut(Node) -> xqc_exec::Result<bool>| {
            let log = &mut shared.lock().unwrap_or_else(PoisonError::into_inner);
            load_all(&loading, threads, keep_going, log, each)
        };
        let (mut environment, mut outside) = (self.alone(), self.outside.clone());
        outside.is_collection = true;
        let streamed =
            project::stream_collection(self.program).filter(|_| self.job.repeat.is_none());
        let plan = match streamed {
            Some(streamed) => {
                environment.stream = Some(Arc::new(move |each| {
                    load(&mut |document| Ok(each(Item::Node(document))?.is_continue()))
                }));
                Plan::streaming(Arc::new(streamed.program), PlanOptions::default(), streamed.source)
            }
            None => {
                // A failure is in the log.
                let _ = load(&mut |document| {
                    outside.known.push(document);
                    Ok(true)
                });
                if let Some(failure) =
                    log.lock().unwrap_or_else(PoisonError::into_inner).failure.take()
                {
                    return Err(failure);
                }
                self.plan().clone()
            }
        };
        environment.world = Some(Arc::new(outside));
        let mut outcome = Ok(());
        ordered::inline(&mut *consume, |send| {
            outcome = self.evaluate(&plan, &environment, encoder, send)
        })?;
        let log = std::mem::take(&mut *log.lock().unwrap_or_else(PoisonError::into_inner));
        consume(Message::Done(log.failure.map_or(outcome, Err)))?;
        log.messages.into_iter().try_for_each(|message| match message {
            Message::Warning(warning) => consume(Message::Warning(warning)),
            Message::End(outcome) => consume(Message::End(outcome)),
            _ => Ok(()),
        })
    }
}

/// Loads on all threads, and gives `each` the documents in order until it answers `false`.
fn load_all(
    loading: &Loading,
    threads: usize,
    keep_going: bool,
    log: &mut Log,
    each: &mut dyn FnMut(Node) -> xqc_exec::Result<bool>,
) -> xqc_exec::Result<()> {
    let inputs = log.inputs.take().unwrap_or_default();
    let load = |input: Result<_, _>, send: &mut dyn FnMut(Result<(Node, Vec<Error>)>) -> bool| {
        send(input.map_err(Error::from).and_then(|input| loading.document(input)));
    };
    // `Err(Ok(()))` stops the loading with nothing wrong.
    let take = |loaded: Result<(Node, Vec<Error>)>| match loaded {
        Ok((document, warnings)) => {
            log.messages.extend(warnings.into_iter().map(Message::Warning));
            log.messages.push(Message::End(Ok(())));
            match each(in_turn(document)) {
                Ok(true) => Ok(()),
                stop => Err(stop.map(drop)),
            }
        }
        Err(error) if keep_going => {
            log.messages.push(Message::End(Err(error)));
            Ok(())
        }
        Err(error) => Err(Err(abandon(&mut log.failure, error))),
    };
    ordered::run(threads, threads, inputs, load, take).or_else(|stopped| stopped)
}

/// Document order between trees must be that of the inputs, whichever loaded first.
fn in_turn(document: Node) -> Node {
    let (mut tree, id) = document.into_parts();
    if let Some(tree) = Arc::get_mut(&mut tree) {
        tree.renumber();
    }
    Node::new(tree, id)
}
