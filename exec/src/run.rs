//! Planning a program once and running it many times.

use std::sync::Arc;

use xqc_core::Program;

use crate::error::error;
use crate::{Environment, Output, Result, Sequence};

/// Which shortcuts a plan may take. None changes a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlanOptions {
    /// Joins, hoisting, inlining, early exit and the like.
    pub planner: bool,
    /// Paths as automata, and not step by step.
    pub automata: bool,
    /// Large loops on several threads.
    pub parallel: bool,
}

impl PlanOptions {
    /// The core as it is written.
    pub const PLAIN: PlanOptions = PlanOptions { planner: false, automata: false, parallel: false };
}

impl Default for PlanOptions {
    fn default() -> PlanOptions {
        PlanOptions { planner: true, automata: true, parallel: true }
    }
}

/// A program ready to run. `Send`, `Sync` and cheap to clone.
#[derive(Clone)]
pub struct Plan(Arc<Program>);

impl Plan {
    /// The program must be free of static errors.
    pub fn new(program: Arc<Program>, _options: PlanOptions) -> Plan {
        Plan(program)
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.0
    }

    /// Runs the query and gives its whole result.
    pub fn evaluate(&self, _environment: &Environment) -> Result<Sequence> {
        Err(error!(XPST0003, "the evaluator is missing"))
    }

    /// Runs the query, and gives `output` each part of the result as soon as it is known.
    pub fn run(&self, environment: &Environment, _output: &mut dyn Output) -> Result<()> {
        self.evaluate(environment).map(drop)
    }

    /// The plan as indented text.
    pub fn explain(&self) -> String {
        String::new()
    }
}
