//! Internal to `xqc`, with no stable interface: the planner, path automata, evaluator and function bodies.

mod context;
mod error;
mod eval;
mod functions;
mod module;
mod output;
pub mod path;
mod plan;
pub mod project;
mod run;
pub mod serialize;
mod series;
pub mod stack;
#[cfg(test)]
mod tests;
pub mod types;
mod value;
mod world;

pub use context::Context;
pub use error::{Abort, Call, Error, Result};
pub use eval::parallel::pool;
pub use functions::{Args, deep_equal};
pub use module::{LoadedModule, ModuleRequest};
pub use output::Output;
pub use run::{Plan, PlanOptions};
pub use series::Series;
pub use value::{Array, Callable, Function, Item, Items, Map, Sequence, SequenceBuilder};
pub use world::{Access, Environment, Limits, Stream, World};
