//! The bodies of the built-in functions, one file for each family.

mod args;
pub(crate) mod atomic;
pub(crate) mod general;

pub use args::Args;
use xqc_core::builtins::{Builtin, Family};

use crate::{Context, Result, Sequence};

pub(crate) fn call(builtin: Builtin, cx: &mut Context, args: Args) -> Result<Sequence> {
    match builtin.family() {
        Family::Number(_)
        | Family::Math(_)
        | Family::Random(_)
        | Family::Format(_)
        | Family::String(_)
        | Family::Regex(_)
        | Family::Uri(_)
        | Family::Duration(_)
        | Family::Date(_)
        | Family::QName(_) => atomic::call(builtin, cx, args),
        Family::Accessor(_)
        | Family::Diagnostic(_)
        | Family::Boolean(_)
        | Family::Node(_)
        | Family::Sequence(_)
        | Family::Aggregate(_)
        | Family::Id(_)
        | Family::Resource(_)
        | Family::Xml(_)
        | Family::Context(_)
        | Family::HigherOrder(_)
        | Family::Map(_)
        | Family::Array(_)
        | Family::Json(_)
        | Family::File(_) => general::call(builtin, cx, args),
    }
}
