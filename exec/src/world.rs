//! What a run is given: its inputs, its limits and its view of the outside.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use xqc_core::ModuleResolver;
use xqc_xdm::atomic::DateTime;
use xqc_xdm::{Name, Node};

use crate::error::error;
use crate::{Callable, Item, Result, Sequence};

/// The inputs of one run. The default has no context item and can reach nothing outside.
#[derive(Clone, Default)]
pub struct Environment {
    pub context_item: Option<Item>,
    /// Values of external variables. One that is untyped is cast to the declared type.
    pub variables: Vec<(Name, Sequence)>,
    /// The bodies of the program's host functions, in the same order.
    pub host_functions: Vec<Arc<dyn Callable>>,
    pub world: Option<Arc<dyn World>>,
    /// The current time, whose zone is the implicit one. By default, the system's clock and zone.
    pub now: Option<DateTime>,
    pub limits: Limits,
    /// The items for a plan made by [`Plan::streaming`](crate::Plan::streaming).
    pub stream: Option<Stream>,
}

/// Pushes items until they end or the consumer answers `Break`.
pub type Stream =
    Arc<dyn Fn(&mut dyn FnMut(Item) -> Result<ControlFlow<()>>) -> Result<()> + Send + Sync>;

#[derive(Clone)]
pub struct Limits {
    /// How many steps the run may take. A step is about one call, iteration or item.
    pub fuel: Option<u64>,
    pub timeout: Option<Duration>,
    /// The run ends soon after this is set.
    pub cancel: Option<Arc<AtomicBool>>,
    /// Asked now and then, with the size in bytes of what is about to be allocated (often 0).
    /// The run ends if it answers `true`.
    pub memory_exceeded: Option<Arc<dyn Fn(usize) -> bool + Send + Sync>>,
    /// How deep calls that are not in tail position may nest.
    pub call_depth: u32,
    /// How many steps one match of a regular expression may spend on backtracking.
    pub backtracking: usize,
    /// How many threads one large loop may use. 0 is one for each core.
    pub threads: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            fuel: None,
            timeout: None,
            cancel: None,
            memory_exceeded: None,
            call_depth: 250_000,
            backtracking: xqc_xdm::regex::DEFAULT_BACKTRACK_LIMIT,
            threads: 0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

/// The outside, as a query sees it. Each method refuses by default. URIs are already resolved
/// against the base URI, if there is one, and a run asks once for each document and collection.
pub trait World: Send + Sync {
    /// `fn:doc`
    fn document(&self, uri: &str) -> Result<Node> {
        Err(error!(FODC0002, "cannot read `{uri}`: this query has no access to documents"))
    }

    /// `fn:collection`; with no URI, the default collection.
    fn collection(&self, uri: Option<&str>) -> Result<Sequence> {
        Err(no_collection(uri))
    }

    /// `fn:uri-collection`
    fn uri_collection(&self, uri: Option<&str>) -> Result<Vec<String>> {
        Err(no_collection(uri))
    }

    /// The bytes for `fn:unparsed-text` and `fn:json-doc`, and their encoding if it is known.
    fn resource(&self, uri: &str) -> Result<(Vec<u8>, Option<String>)> {
        Err(error!(FOUT1170, "cannot read `{uri}`: this query has no access to files"))
    }

    fn environment_variables(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// Whether the `file:` functions may touch this absolute path.
    fn allows(&self, _path: &Path, _access: Access) -> bool {
        false
    }

    /// Where `fn:load-xquery-module` finds modules.
    fn modules(&self) -> Option<Arc<dyn ModuleResolver>> {
        None
    }

    /// A line from `fn:trace`.
    fn trace(&self, _message: &str) {}
}

fn no_collection(uri: Option<&str>) -> crate::Error {
    match uri {
        Some(uri) => error!(FODC0002, "there is no collection `{uri}`"),
        None => error!(FODC0002, "there is no default collection"),
    }
}

/// The world that refuses everything.
pub(crate) struct Closed;

impl World for Closed {}
