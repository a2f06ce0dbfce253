//! The `xqc` command, run as a user runs it.

mod lsp;
mod project;
mod run;
mod support;
mod types;
