//! A compiled query.

use std::fmt;
use std::sync::{Arc, OnceLock};

use xqc_check::Settings;
use xqc_core::{ModuleId, Program};
use xqc_exec::{Callable, Plan, PlanOptions};

use crate::world::Granted;
use crate::{Builder, Document, Finding, Result, Results, Run};

/// A query, compiled once to run any number of times. It is `Send` and `Sync`, and cheap to clone.
///
/// ```
/// let query = xqc::Query::compile("string(/n * 2)")?;
/// std::thread::scope(|scope| {
///     for n in 1..=2 {
///         let query = &query;
///         scope.spawn(move || {
///             let document = xqc::Document::parse(format!("<n>{n}</n>")).unwrap();
///             let result = query.prepare().context(document).evaluate().unwrap();
///             assert_eq!(result.to_string(), (n * 2).to_string());
///         });
///     }
/// });
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone)]
pub struct Query(pub(crate) Arc<Compiled>);

pub(crate) struct Compiled {
    pub program: Arc<Program>,
    /// A streamed run has a plan of its own, and never needs this one.
    pub plan: OnceLock<Plan>,
    #[cfg_attr(not(feature = "corpus"), allow(dead_code))]
    pub settings: Settings,
    pub findings: Vec<Finding>,
    pub hosts: Vec<Arc<dyn Callable>>,
    pub granted: Arc<Granted>,
    pub limits: xqc_exec::Limits,
}

impl Query {
    /// Compiles a main module with the default settings: no schema and no access to files.
    ///
    /// ```
    /// assert!(xqc::Query::compile("//title").is_ok());
    /// ```
    pub fn compile(text: &str) -> Result<Query> {
        Query::builder().compile(text)
    }

    /// Starts from the default settings, to add schemas, modules, functions and limits.
    ///
    /// ```
    /// assert!(xqc::Query::builder().namespace("x", "urn:x").compile("//x:a").is_ok());
    /// ```
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Runs the query on a document. Items are computed as they are asked for.
    ///
    /// ```
    /// let document = xqc::Document::parse("<a><b>1</b><b>2</b></a>")?;
    /// let first = xqc::Query::compile("//b")?.run(&document)?.next().unwrap()?;
    /// assert_eq!(first.to_string(), "<b>1</b>");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn run(&self, document: &Document) -> Result<Results> {
        self.prepare().context(document).results()
    }

    /// Starts a run that takes variables, any context item or none, and a choice of output.
    ///
    /// ```
    /// let query = xqc::Query::compile("declare variable $n external; $n * $n")?;
    /// assert_eq!(query.prepare().var("n", 12).evaluate()?.to_string(), "144");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn prepare(&self) -> Run {
        Run::new(self.clone())
    }

    /// The warnings of the check against the query's schemas.
    ///
    /// ```
    /// let schema = xqc::Schema::from_compact("element a { empty }")?;
    /// let query = xqc::Query::builder().schema(schema).compile("/a/b")?;
    /// assert_eq!(query.findings()[0].kind(), xqc::Kind::DeadPath);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn findings(&self) -> &[Finding] {
        &self.0.findings
    }

    pub(crate) fn plan(&self) -> &Plan {
        self.0.plan.get_or_init(|| Plan::new(self.0.program.clone(), PlanOptions::default()))
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Query").field(&self.0.program[ModuleId::MAIN].source.name).finish()
    }
}
