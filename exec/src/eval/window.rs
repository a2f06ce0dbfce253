//! Tumbling and sliding windows. A window is a slice of its input, and costs no copy.

use super::branch::Condition;
use super::flwor::Next;
use super::{Flow, Operand, Slot};
use crate::{Context, Result, Sequence};

pub struct Window {
    pub is_sliding: bool,
    pub variable: Slot,
    pub input: Operand,
    pub start: Boundary,
    pub end: Option<Boundary>,
    pub is_only_end: bool,
}

pub struct Boundary {
    pub current: Option<Slot>,
    pub position: Option<Slot>,
    pub previous: Option<Slot>,
    pub next: Option<Slot>,
    pub when: Condition,
}

impl Boundary {
    fn bind(&self, cx: &mut Context, items: &Sequence, index: usize) {
        for (slot, at) in
            [(self.current, index), (self.previous, index.wrapping_sub(1)), (self.next, index + 1)]
        {
            match slot {
                Some(slot) if at < items.len() => cx.bind_item(slot, items, at),
                Some(slot) => cx.bind(slot, Sequence::empty()),
                None => {}
            }
        }
        self.position.inspect(|&slot| cx.bind_integer(slot, index as i64 + 1));
    }

    /// The first index from `from` on at which the condition holds. Its variables stay bound to the
    /// last one tried.
    fn find(&self, cx: &mut Context, items: &Sequence, from: usize) -> Result<Option<usize>> {
        for index in from..items.len() {
            cx.tick()?;
            self.bind(cx, items, index);
            if self.when.test(cx)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

impl Window {
    pub fn run(&self, cx: &mut Context, next: Next) -> Flow {
        let items = self.input.eval(cx)?;
        let mut start = self.start.find(cx, &items, 0)?;
        while let Some(first) = start {
            let Some(end) = &self.end else {
                start = self.start.find(cx, &items, first + 1)?;
                self.start.bind(cx, &items, first);
                cx.bind(self.variable, items.slice(first..start.unwrap_or(items.len())));
                next(cx)?;
                continue;
            };
            let last = end.find(cx, &items, first)?;
            let after = last.map_or(items.len(), |last| last + 1);
            if last.is_some() || !self.is_only_end {
                cx.bind(self.variable, items.slice(first..after));
                next(cx)?;
            }
            start = self.start.find(cx, &items, if self.is_sliding { first + 1 } else { after })?;
        }
        Ok(())
    }
}
