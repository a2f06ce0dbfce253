//! Navigation as patterns (Appendix D of the core-calculus paper).
//!
//! A navigational predicate is a [`Formula`], which the checker reads as a type. A navigational
//! path is a [`Route`] of [`AxisPattern`]s, which the evaluator compiles to automata.

mod formula;
mod recognize;
mod route;

pub use formula::Formula;
pub use recognize::{formula_of, formula_of_test, split_step};
pub use route::{AxisPattern, Route};
