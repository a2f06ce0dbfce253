//! The `xqc` command, run as a user runs it.

mod codegen;
mod lsp;
mod project;
mod run;
mod schemas;
mod support;
mod tables;
mod types;
