//! Functions on sequences, nodes, maps, arrays, functions and the outside.

use xqc_core::builtins::Builtin;

use crate::{Args, Context, Result, Sequence};

pub(super) fn call(builtin: Builtin, _cx: &mut Context, _args: Args) -> Result<Sequence> {
    Err(crate::error::error!(XPST0017, "`{builtin}` has no body"))
}
