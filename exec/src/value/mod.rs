//! The values of XQuery. All are immutable, `Send`, `Sync` and cheap to clone.

mod array;
mod builder;
mod function;
mod item;
mod map;
mod sequence;

pub use array::Array;
pub use builder::SequenceBuilder;
pub use function::{Callable, Function};
pub use item::Item;
pub(crate) use item::is_untyped;
pub use map::Map;
pub use sequence::{Items, Sequence};
