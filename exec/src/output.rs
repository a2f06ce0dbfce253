//! Where the result of a run goes.

use std::ops::ControlFlow;

use xqc_xdm::Receiver;

use crate::{Item, Result};

/// Takes a result as it is computed. After an error, what it was given is incomplete.
pub trait Output {
    /// Takes the next item. `Break` ends the run early, without an error.
    fn item(&mut self, item: Item) -> Result<ControlFlow<()>>;

    /// Offers the next item, a constructed element or document, as events, so that no tree is built.
    /// Returns whether it called `write`; if not, the node arrives through [`Output::item`].
    fn node(&mut self, _write: &mut dyn FnMut(&mut dyn Receiver) -> Result<()>) -> Result<bool> {
        Ok(false)
    }
}

impl<F: FnMut(Item) -> Result<ControlFlow<()>>> Output for F {
    fn item(&mut self, item: Item) -> Result<ControlFlow<()>> {
        self(item)
    }
}
