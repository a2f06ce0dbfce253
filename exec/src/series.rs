//! Runs of one plan on one record after another.

use crate::eval::{Writer, finish};
use crate::{Context, Environment, Item, Output, Plan, Result};

/// Gives what a run of its own would give for each record. If the plan allows, the runs share their
/// buffers and the values of the global variables, so that a lookup table is built once.
pub struct Series {
    plan: Plan,
    environment: Environment,
    kept: Option<Context>,
}

impl Series {
    pub fn new(plan: Plan, environment: Environment) -> Series {
        Series { plan, environment, kept: None }
    }

    /// [`Plan::run`] with this context item.
    pub fn run(&mut self, record: Item, output: &mut dyn Output) -> Result<()> {
        let code = &self.plan.0;
        // Fuel would last longer for a record that finds the globals ready.
        let may_share = code.is_series && self.environment.limits.fuel.is_none();
        let Some(body) = code.body.as_ref().filter(|_| may_share) else {
            self.environment.context_item = Some(record);
            return self.plan.run(&self.environment, output);
        };
        let cx = self.kept.get_or_insert_with(|| self.plan.context(&self.environment));
        let loaded = cx.loaded();
        cx.restart(record);
        let outcome =
            body.run(cx, |cx, body| finish(body.write(cx, &mut Writer::Result(output, false))));
        // A run keeps all that it loads, so records that each load something must not share one.
        if outcome.is_err() || (loaded > 0 && cx.loaded() > loaded) {
            self.kept = None;
        }
        outcome
    }
}
