//! Internal to `xqc`, with no stable interface: set-theoretic types, navigational patterns and the checker.

pub mod calculus;
pub mod check;
pub mod pattern;
pub mod types;
