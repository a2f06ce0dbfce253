//! Internal to `xqc`, with no stable interface: name resolution, the core language and the built-in function table.

pub mod builtins;
mod context;
mod diagnostic;
mod expr;
mod options;
mod program;
mod source;
pub mod types;
mod visit;

pub use builtins::Builtin;
pub use context::*;
pub use diagnostic::*;
pub use expr::*;
pub use options::*;
pub use program::*;
pub use source::*;
pub use types::*;
