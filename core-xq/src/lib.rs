//! Internal to `xqc`, with no stable interface: name resolution, the core language and the built-in function table.

pub mod builtins;
mod context;
mod diagnostic;
mod expr;
mod files;
mod normalize;
mod options;
mod positions;
mod print;
mod profile;
mod program;
mod rewrite;
mod source;
mod trees;
pub mod types;
mod visit;

pub use builtins::Builtin;
pub use context::*;
pub use diagnostic::*;
pub use expr::*;
pub use files::{FileResolver, tidy_path};
pub use normalize::{compile, parse_sequence_type};
pub use options::*;
pub use profile::Profile;
pub use program::*;
pub use source::*;
pub use trees::Trees;
pub use types::*;
pub use visit::Declaration;
pub use xqc_frontend::nearest;
