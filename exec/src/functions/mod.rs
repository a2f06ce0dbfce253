//! The bodies of the built-in functions, one file for each family.
//!
//! Arguments arrive converted to the types in the function's signature.

mod aggregates;
mod args;
mod arrays;
mod context;
mod dates;
mod deep_equal;
mod file;
mod format;
mod higher_order;
mod ietf_date;
mod json;
mod maps;
mod names;
mod nodes;
mod numbers;
mod options;
mod regex;
mod resources;
mod sequences;
mod sort;
mod strings;
#[cfg(test)]
mod tests;

pub use args::Args;
pub use deep_equal::deep_equal;
use xqc_core::builtins::{Builtin, Family};

use crate::{Context, Result, Sequence};

pub(crate) fn call(builtin: Builtin, cx: &mut Context, args: Args) -> Result<Sequence> {
    match builtin.family() {
        Family::Accessor(function) => nodes::accessor(function, args),
        Family::Diagnostic(function) => context::diagnostic(function, cx, args),
        Family::Number(function) => numbers::call(function, args),
        Family::Math(function) => Ok(numbers::math(function, args)),
        Family::Random(_) => Ok(numbers::random_number_generator(cx, args)),
        Family::Format(function) => format::call(function, cx, args),
        Family::String(function) => strings::call(function, cx, args),
        Family::Regex(function) => regex::call(function, cx, args),
        Family::Uri(function) => names::uri(function, cx, args),
        Family::Boolean(function) => sequences::boolean(function, args),
        Family::Duration(function) => Ok(dates::duration(function, args)),
        Family::Date(function) => dates::call(function, cx, args),
        Family::QName(function) => names::qname(function, args),
        Family::Node(function) => Ok(nodes::call(function, args)),
        Family::Sequence(function) => sequences::call(function, cx, args),
        Family::Aggregate(function) => aggregates::call(function, cx, args),
        Family::Id(function) => nodes::id(function, args),
        Family::Resource(function) => resources::call(function, cx, args),
        Family::Xml(function) => resources::xml(function, cx, args),
        Family::Context(function) => context::call(function, cx),
        Family::HigherOrder(function) => higher_order::call(function, cx, args),
        Family::Map(function) => maps::call(function, cx, args),
        Family::Array(function) => arrays::call(function, cx, args),
        Family::Json(function) => json::call(function, cx, args),
        Family::File(function) => file::call(function, cx, args),
    }
}
