//! Planning a program once and running it many times.

use std::sync::Arc;

use xqc_core::{ExprId, Program};

use crate::error::bail;
use crate::eval::unit::Instance;
use crate::eval::{Operand, Writer, finish};
use crate::plan::Code;
use crate::{Context, Environment, Output, Result, Sequence, project};

/// Which shortcuts a plan may take. None changes a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlanOptions {
    /// Joins, hoisting, inlining, early exit and the like.
    pub planner: bool,
    /// Paths as automata, and not step by step.
    pub automata: bool,
    /// Large loops on several threads.
    pub parallel: bool,
    /// The context item is one of many small records: short paths are walked, as in a loop, and the
    /// runs of a [`Series`](crate::Series) may share what does not depend on the record.
    pub records: bool,
}

impl PlanOptions {
    /// The core as it is written.
    pub const PLAIN: PlanOptions =
        PlanOptions { planner: false, automata: false, parallel: false, records: false };
}

impl Default for PlanOptions {
    fn default() -> PlanOptions {
        PlanOptions { planner: true, automata: true, parallel: true, records: false }
    }
}

/// A program ready to run. `Send`, `Sync` and cheap to clone.
#[derive(Clone)]
pub struct Plan(pub(crate) Arc<Code>);

impl Plan {
    /// The program must be free of static errors.
    pub fn new(program: Arc<Program>, options: PlanOptions) -> Plan {
        let program =
            if options.records { Arc::new(project::bind_context(&program)) } else { program };
        Plan(Arc::new(Code::new(program, options, None, None)))
    }

    /// A plan in which `source`, which is evaluated at most once, gives the items of
    /// [`Environment::stream`]. Loops, filters, aggregates and constructors over it hold no item
    /// longer than they need it.
    pub fn streaming(program: Arc<Program>, options: PlanOptions, source: ExprId) -> Plan {
        Plan(Arc::new(Code::new(program, options, Some(source), None)))
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.0.program
    }

    /// Runs the query and gives its whole result.
    pub fn evaluate(&self, environment: &Environment) -> Result<Sequence> {
        self.start(environment, |cx, body| body.eval(cx))
    }

    /// Runs the query, and gives `output` each part of the result as soon as it is known.
    pub fn run(&self, environment: &Environment, output: &mut dyn Output) -> Result<()> {
        self.start(environment, |cx, body| {
            finish(body.write(cx, &mut Writer::Result(output, false)))
        })
    }

    fn start<T>(
        &self,
        environment: &Environment,
        run: impl FnOnce(&mut Context, &Operand) -> Result<T>,
    ) -> Result<T> {
        let Some(body) = &self.0.body else { bail!(XPST0003, "a library module cannot be run") };
        let cx = &mut self.context(environment);
        for &global in &self.0.circular {
            match cx.global(global) {
                Err(error) if error.standard_code() == Some(xqc_xdm::ErrorCode::XQDY0054) => {
                    return Err(error);
                }
                _ => {}
            }
        }
        body.run(cx, run)
    }

    /// The context of a new run.
    pub(crate) fn context(&self, environment: &Environment) -> Context {
        let mut cx = Context::new(environment);
        cx.switch_to(&Arc::new(Instance {
            code: self.0.clone(),
            context_item: environment.context_item.clone(),
            variables: environment.variables.clone(),
            host_functions: environment.host_functions.clone(),
            stream: environment.stream.clone(),
        }));
        cx
    }

    /// The plan as indented text.
    pub fn explain(&self) -> String {
        let mut text = String::new();
        Code::new(self.0.program.clone(), self.0.options, self.0.source, Some(&mut text));
        text
    }
}
