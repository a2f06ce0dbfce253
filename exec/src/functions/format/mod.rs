use crate::{Args, Context, Result, Sequence};
pub(super) mod english;
pub(super) fn call(
    function: xqc_core::builtins::FormatFn,
    _cx: &mut Context,
    _args: Args,
) -> Result<Sequence> {
    Err(crate::error::error!(XPST0017, "`{function:?}` has no body"))
}
