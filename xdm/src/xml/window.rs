//! Cuts input into windows of checked characters, and drives the parser over a document in memory.

use super::declaration::Head;
use super::error::{Fault, Parsed};
use super::handler::Locator;
use super::parser::{Input, Parser};
use super::{Handler, XmlError, parallel, scan};
use crate::tree::OWN_TEXT;
use crate::{Bytes, Tree};

/// How much of a mapped file is read before it is taken out of resident memory.
pub(super) const RELEASE_SIZE: usize = 2 << 20;

/// Progress through a buffer: `parsed <= end <= checked`.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub parsed: usize,
    end: usize,
    /// Up to here the buffer holds whole XML characters.
    pub checked: usize,
    /// What is at `checked` is not one.
    is_blocked: bool,
    pub is_last: bool,
}

impl Window {
    pub fn at(start: usize) -> Window {
        Window { parsed: start, end: start, checked: start, is_blocked: false, is_last: false }
    }

    /// Exactly `range`, if its characters are sound.
    pub fn over(vectorised: bool, buffer: &[u8], range: std::ops::Range<usize>) -> Option<Window> {
        let window = Window { parsed: range.start, ..Window::at(range.end) };
        scan::first_bad_char(vectorised, &buffer[range]).is_none().then_some(window)
    }

    /// How much to add next. It doubles over a construct that outgrows windows, to keep the cost linear.
    pub fn growth(&self, parser: &Parser) -> usize {
        parser.loader.window_size.max(self.checked - self.parsed).max(char::MAX_LEN_UTF8)
    }

    /// Checks `buffer` up to about `target`, and ends the window before the last `<` there.
    pub fn extend(&mut self, vectorised: bool, buffer: &[u8], mut target: usize, is_all: bool) {
        self.is_last = is_all && target == buffer.len();
        if !self.is_last && buffer.get(target).is_none_or(|byte| !byte.is_ascii()) {
            // Leave the last character for the next time, in case it is cut.
            let tail = &buffer[self.checked.max(target.saturating_sub(3))..target];
            if let Some(lead) = tail.iter().rposition(|&byte| byte >= 0xC0) {
                target -= tail.len() - lead;
            }
        }
        let from = self.checked;
        self.checked = target;
        if let Some(index) = scan::first_bad_char(vectorised, &buffer[from..target]) {
            (self.checked, self.is_blocked, self.is_last) = (from + index, true, false);
        }
        let last_tag = || memchr::memrchr(b'<', &buffer[from..buffer.len().min(self.checked + 1)]);
        self.end =
            if self.is_last { target } else { last_tag().map_or(self.end, |index| from + index) };
    }

    /// Parses what is left of the window. The buffer is at `base` in the document.
    pub fn parse(
        &mut self,
        parser: &mut Parser,
        buffer: &[u8],
        base: u64,
        locator: &Locator<'_>,
        handler: Option<&mut (dyn Handler + '_)>,
    ) -> Parsed<()> {
        let window = &buffer[self.parsed..self.end];
        let fits = self.end <= u32::MAX as usize && window.len() < OWN_TEXT as usize;
        let mut input = Input {
            // SAFETY: `extend` checked these bytes, and the parser stops only next to ASCII.
            text: unsafe { std::str::from_utf8_unchecked(window) },
            base: base + self.parsed as u64,
            is_entity: false,
            is_last: self.is_last,
            is_source: fits && parser.arena.tree.source.is_some(),
            floor: 0,
            is_observed: handler.is_some() || parser.loader.positions,
            locator,
            handler,
        };
        self.parsed += parser.run(&mut input)?;
        if !parser.records.is_empty() {
            Ok(())
        } else if self.is_blocked {
            Err(Fault::malformed(
                base + self.checked as u64,
                scan::describe_bad_char(&buffer[self.checked..]),
            ))
        } else if self.is_last {
            parser.check_end(base + self.end as u64, locator)
        } else {
            Ok(())
        }
    }

    /// Accounts for the removal of the buffer's first bytes.
    pub fn shift(&mut self, count: usize) {
        (self.parsed, self.end, self.checked) =
            (self.parsed - count, self.end - count, self.checked - count);
    }

    /// Parses `source` up to `until`, which is its end or the place of a `<`.
    pub fn advance(
        &mut self,
        parser: &mut Parser,
        source: &Bytes,
        until: usize,
        locator: &Locator<'_>,
        mut handler: Option<&mut (dyn Handler + '_)>,
    ) -> Parsed<()> {
        let mut released = self.parsed;
        loop {
            let target = until.min(self.checked + self.growth(parser)).max(self.checked);
            self.extend(parser.vectorised, source, target, true);
            self.parse(parser, source, 0, locator, handler.as_deref_mut())?;
            if self.parsed - released >= RELEASE_SIZE {
                source.release(released..self.parsed);
                released = self.parsed;
            }
            if target >= until {
                return Ok(());
            }
        }
    }
}

pub(super) fn load(
    mut parser: Parser,
    source: Bytes,
    head: Head,
    handler: Option<&mut (dyn Handler + '_)>,
) -> Result<Tree, XmlError> {
    parser.entities.is_standalone = head.is_standalone;
    parser.arena.tree.source = Some(source.clone());
    parser.arena.reserve_for(source.len());
    let locator = Locator::whole(&source);
    let mut window = Window::at(head.length);
    let parse = || {
        if handler.is_none() && parallel::load(&mut parser, &source, &mut window, &locator)? {
            return Ok(());
        }
        window.advance(&mut parser, &source, source.len(), &locator, handler)
    };
    parse().map_err(|fault| head.explain(locator.error(&fault)))?;
    Ok(parser.into_tree())
}
