//! What a query needs of its input, so that the loader stores no more than that.
//!
//! [`flow`] follows nodes through the query as [`places`], an automaton over the names on the way
//! down from the root. [`determinize`] turns it into the loader's [`Projection`]. [`stream`] finds the
//! queries that need only one record at a time.

mod determinize;
mod flow;
mod places;
mod stream;

use xqc_core::Program;
use xqc_xdm::xml::{NamePattern, Projection};

pub use places::pattern;
pub(crate) use stream::bind_context;
pub use stream::{Streamed, stream_collection, stream_context};

use flow::Input;
use places::Places;

/// What to store of the context document, and of those from `doc()` and `collection()`.
/// `None` is everything.
pub fn of_documents(program: &Program) -> Option<Projection> {
    determinize::documents(&flow::analyse(program, Input::Documents)?, None)
}

/// What to store of each outermost element that matches `name`, where it is the context item.
pub fn of_records(program: &Program, name: NamePattern) -> Projection {
    flow::analyse(program, Input::Record)
        .filter(|places| !places[Places::ROOT].is_left)
        .and_then(|places| determinize::records(&places, name))
        .unwrap_or_else(|| Projection::records_named(name))
}
