//! Sequence types at run time: matching, subtyping and the function conversion rules.

mod convert;
mod matching;
mod subtype;

pub use convert::convert;
pub(crate) use convert::{expected, is_converted};
pub use matching::{item_matches, matches, node_matches};
