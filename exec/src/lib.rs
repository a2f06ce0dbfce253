//! Internal to `xqc`, with no stable interface: the planner, path automata, evaluator and function bodies.

mod context;
mod error;
mod eval;
mod functions;
mod output;
pub mod path;
mod plan;
mod run;
pub mod serialize;
pub mod stack;
pub mod types;
mod value;
mod world;

pub use context::{Context, LoadedModule, ModuleRequest};
pub use error::{Abort, Call, Error, Result};
pub use functions::Args;
pub use output::Output;
pub use run::{Plan, PlanOptions};
pub use value::{Array, Callable, Function, Item, Items, Map, Sequence, SequenceBuilder};
pub use world::{Access, Environment, Limits, World};
