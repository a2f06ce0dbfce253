//! One run of a query: its inputs, and the ways to take its result.

use std::io::Write;
use std::ops::ControlFlow;
use std::sync::Arc;

use xqc_core::ModuleId;
use xqc_exec::serialize::{Format, Parameters, Serializer, declared_parameters};
use xqc_exec::{Environment, Output};
use xqc_xdm::xml::Loader;

use crate::world::Outside;
use crate::{Cancel, Error, Item, Limits, Query, Result, Results, Value, names};

/// A query with its inputs. It can run any number of times.
///
/// ```
/// let run = xqc::Query::compile(". + 1")?.prepare().context(41);
/// assert_eq!(run.evaluate()?.to_string(), "42");
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone)]
pub struct Run {
    pub(crate) query: Query,
    inputs: Environment,
    /// The first setting that made no sense.
    error: Option<Error>,
}

impl Run {
    pub(crate) fn new(query: Query) -> Run {
        let (host_functions, limits) = (query.0.hosts.clone(), query.0.limits.clone());
        let inputs = Environment { host_functions, limits, ..Environment::default() };
        Run { query, inputs, error: None }
    }

    /// Sets the context item: usually a [`Document`](crate::Document), or a node of an earlier result.
    ///
    /// ```
    /// let document = xqc::Document::parse("<a/>")?;
    /// let name = xqc::Query::compile("name(*)")?.prepare().context(&document).evaluate()?;
    /// assert_eq!(name.to_string(), "a");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn context(mut self, item: impl Into<Item>) -> Run {
        self.inputs.context_item = Some(item.into().0);
        self
    }

    /// Binds an external variable. The run fails if the query has none of that name.
    ///
    /// ```
    /// let query = xqc::Query::compile("declare variable $words external; count($words)")?;
    /// assert_eq!(query.prepare().var("words", vec!["a", "b"]).evaluate()?.to_string(), "2");
    /// assert!(query.prepare().var("wrods", "a").evaluate().is_err());
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn var(mut self, name: &str, value: impl Into<Value>) -> Run {
        let program = &self.query.0.program;
        let declared = names::variable(name, &program[ModuleId::MAIN].context).and_then(|wanted| {
            let mut externals = program.globals.iter().filter(|global| global.external);
            let found = externals.any(|global| global.name.name == wanted).then_some(wanted);
            found.ok_or_else(|| {
                Error::usage(format!("the query has no external variable `${wanted}`"))
            })
        });
        match declared {
            Ok(name) => {
                self.inputs.variables.retain(|variable| variable.0 != name);
                self.inputs.variables.push((name, value.into().0));
            }
            Err(error) => drop(self.error.get_or_insert(error)),
        }
        self
    }

    /// Ends the run when `cancel` is set.
    ///
    /// ```
    /// let cancel = xqc::Cancel::default();
    /// assert!(xqc::Query::compile("1")?.prepare().cancel(&cancel).evaluate().is_ok());
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn cancel(mut self, cancel: &Cancel) -> Run {
        self.inputs.limits.cancel = Some(cancel.0.clone());
        self
    }

    /// Replaces the query's limits for this run.
    ///
    /// ```
    /// let run = xqc::Query::compile("(1 to 1000000) ! string()")?.prepare();
    /// assert!(run.limits(xqc::Limits::default().fuel(10)).evaluate().is_err());
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn limits(mut self, limits: Limits) -> Run {
        self.inputs.limits = xqc_exec::Limits { cancel: self.inputs.limits.cancel, ..limits.0 };
        self
    }

    /// The whole result.
    ///
    /// ```
    /// assert_eq!(xqc::Query::compile("1 to 3")?.prepare().evaluate()?.len(), 3);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn evaluate(&self) -> Result<Value> {
        let result = self.query.plan().evaluate(&self.environment()?);
        result.map(Value).map_err(|error| self.error(error))
    }

    /// The result as an iterator that computes items as they are asked for, on a thread of its own.
    /// For many small runs, [`Run::evaluate`] and [`Run::for_each`] are quicker.
    ///
    /// ```
    /// let squares = xqc::Query::compile("(1 to 1000000000000) ! (. * .)")?.prepare().results()?;
    /// assert_eq!(squares.take(3).last().unwrap()?.as_i64(), Some(9));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn results(&self) -> Result<Results> {
        Results::start(self.query.clone(), self.environment()?)
    }

    /// Gives `each` every item as it is computed, until it breaks.
    ///
    /// ```
    /// let mut sum = 0;
    /// xqc::Query::compile("1 to 4")?.prepare().for_each(|item| {
    ///     sum += item.as_i64().unwrap();
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(sum, 10);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn for_each(&self, mut each: impl FnMut(Item) -> ControlFlow<()>) -> Result<()> {
        self.run_into(&mut |item| Ok(each(Item(item))))
    }

    /// Writes the result as `xqc run` does: an item on each line, or the W3C serialization if the query
    /// declares `output:` options.
    ///
    /// ```
    /// let mut bytes = Vec::new();
    /// xqc::Query::compile("<a/>, 1")?.prepare().write(&mut bytes)?;
    /// assert_eq!(bytes, b"<a/>\n1\n");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn write(&self, mut writer: impl Write) -> Result<()> {
        let parameters = self.declared_parameters()?;
        let format = parameters.as_ref().map_or(Format::Lines { indent: false }, Format::Standard);
        let mut serializer = Serializer::new(&mut writer, format).map_err(|e| self.error(e))?;
        self.run_into(&mut serializer)?;
        serializer.finish().map_err(|error| self.error(error))
    }

    pub(crate) fn run_into(&self, output: &mut dyn Output) -> Result<()> {
        self.query.plan().run(&self.environment()?, output).map_err(|error| self.error(error))
    }

    pub(crate) fn declared_parameters(&self) -> Result<Option<Parameters>> {
        declared_parameters(&self.query.0.program, &self.outside()).map_err(|e| self.error(e))
    }

    pub(crate) fn environment(&self) -> Result<Environment> {
        match &self.error {
            Some(error) => Err(error.clone()),
            None => {
                Ok(Environment { world: Some(Arc::new(self.outside())), ..self.inputs.clone() })
            }
        }
    }

    fn outside(&self) -> Outside {
        let granted = &self.query.0.granted;
        let mut outside = Outside::new(granted.clone(), Loader::new(granted.clone()));
        outside
            .known
            .extend(self.inputs.context_item.as_ref().and_then(|item| item.as_node()).cloned());
        outside
    }

    pub(crate) fn error(&self, error: xqc_exec::Error) -> Error {
        Error::from_run(error, &self.query.0.program)
    }
}

impl std::fmt::Debug for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Run").field("query", &self.query).finish_non_exhaustive()
    }
}
