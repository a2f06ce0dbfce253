//! The typing of calculus terms (section 3.2 of the core-calculus paper).
//!
//! The type of a term holds every value that it can have on valid input. Where an operator may be
//! given a value outside its domain, typing notes a [`Failure`] and goes on with the values inside
//! it, so that one mistake has no echo. A term can be typed many times: once for each call of its
//! function, and for each alternative of the sequences that the loops around it run over. A
//! [`Suspect`] or a [`Dead`] part speaks of all those times together.
//!
//! Nothing here runs a query or words a message.

mod branches;
mod builtins;
mod calls;
mod casts;
mod closures;
mod comparisons;
mod conditions;
mod construct;
mod containers;
mod convert;
mod facts;
mod loops;
mod narrow;
mod operators;
mod paths;
mod report;
mod scope;
mod signatures;
mod strings;
mod typer;
mod widen;
mod wishes;

use xqc_core::{ExprId, GlobalId, ModuleId, Program};

pub use report::*;

use crate::calculus::Calculus;
use crate::types::{Item, Type, Types};

/// The types of what a query reads.
pub trait Inputs {
    fn context_item(&self) -> Item;

    /// What `fn:doc` or `fn:collection` at `call` reads.
    fn document(&self, call: ExprId, uri: &Uri) -> Item;

    /// The type that the host gives an external variable.
    fn variable(&self, global: GlobalId) -> Option<Type>;

    /// The nodes of `declared` that a function with no known caller may be given.
    fn argument(&self, declared: Item) -> Item;

    /// The same for a library's function, all of whose nodes are taken to be of valid documents.
    fn library_argument(&self, declared: Item) -> Item {
        self.argument(declared)
    }

    /// Whether the result is to be proved safe or valid, which is worth more time.
    fn needs_proof(&self) -> bool {
        true
    }

    /// The names that the schemas define, for use in signatures.
    fn schema_names(&self) -> Vec<(String, Type)> {
        Vec::new()
    }

    /// The text of a file of type definitions that `module` names.
    fn read_types(&self, _module: ModuleId, reference: &str) -> Result<String, String> {
        Err(format!("`{reference}` cannot be read from here"))
    }
}

/// What is known of the argument of `fn:doc` or `fn:collection`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Uri {
    Absent,
    Literal(String),
    /// Computed. Each part that is not known is written `x`.
    Sketch(String),
}

/// How finely a sequence is taken apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// A loop's body is typed once for each leaf of its input's type.
    Leaves,
    /// The same, and each function is also typed for any arguments of its declared types.
    AnyCaller,
    /// It is typed for each alternative of each leaf, and the operands of a sequence or a
    /// constructor for each outcome of a condition among them. Slower, and proves more.
    Cases,
}

pub fn analyze(
    types: &Types,
    program: &Program,
    calculus: &Calculus,
    inputs: &dyn Inputs,
    precision: Precision,
) -> Analysis {
    typer::Typer::new(types, program, calculus, inputs, precision).run()
}
