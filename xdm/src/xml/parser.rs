//! The parser's state, and its loop over content. It can stop and resume at any `<`.

use std::collections::VecDeque;
use std::sync::Arc;

use super::arena::{self, Arena, Lengths};
use super::attributes::RawAttribute;
use super::error::{Fault, Parsed};
use super::handler::Locator;
use super::names::{EntryId, Names};
use super::references::{Entities, Expansion};
use super::scan::{self, TextEnd};
use super::{Handler, Loader, Place, Projection, StateId, Verdict, XmlErrorKind, lane};
use crate::tree::{Position, Scope, Tag};
use crate::{Node, NodeId, Symbol, Tree};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Document,
    Fragment,
    Records,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Prolog,
    Content,
    Epilog,
}

/// What to do about an open element.
pub(super) mod flag {
    pub const STORED: u32 = 1;
    pub const TEXT: u32 = 2;
    pub const ALL_ATTRIBUTES: u32 = 4;
    pub const SOME_ATTRIBUTES: u32 = 8;
    /// Drop it at its end if nothing in it is stored.
    pub const PASSAGE: u32 = 16;
    /// Drop it at its end.
    pub const TRANSIENT: u32 = 32;
    pub const RECORD: u32 = 64;
    pub const ROOT: u32 = 128;
    /// It changed the namespaces in scope.
    pub const BINDS: u32 = 256;

    pub const EVERYTHING: u32 = STORED | TEXT | ALL_ATTRIBUTES;
    pub const WORK_AT_END: u32 = PASSAGE | TRANSIENT | RECORD | ROOT | BINDS;
}

/// An open element, or the document.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// Where its start tag is.
    pub offset: u64,
    pub entry: EntryId,
    pub node: NodeId,
    pub state: StateId,
    pub scope: Scope,
    /// [`Names::binding_count`] before it.
    pub binding_count: u32,
    pub flags: u32,
}

pub(super) struct Parser {
    pub loader: Loader,
    pub uri: Option<Arc<str>>,
    pub mode: Mode,
    pub phase: Phase,
    pub vectorised: bool,
    pub names: Names,
    pub arena: Arena,
    /// Never empty: the document's is the first.
    pub frames: Vec<Frame>,
    /// The flags of each state of the projection.
    pub state_flags: Vec<u32>,
    /// The arena's lengths before each open element that is transient.
    pub marks: Vec<Lengths>,
    pub in_record: bool,
    pub records: VecDeque<Node>,
    /// The root or a record has just ended.
    pub should_pause: bool,
    pub entities: Entities,
    pub expansion: Expansion,
    /// The current start tag: its attributes, values that needed decoding, and namespaces.
    pub attributes: Vec<RawAttribute>,
    pub decoded: String,
    /// The tag that last wrote to `decoded`.
    pub decoded_serial: u64,
    pub declarations: Vec<(Symbol, Symbol)>,
}

/// The text being parsed: a window of the document, or an entity's replacement.
pub(super) struct Input<'a, 'h> {
    /// Only XML characters. It ends before a `<`, or where nothing follows.
    pub text: &'a str,
    /// The offset of `text` in the document, or of the reference to it.
    pub base: u64,
    pub is_entity: bool,
    pub is_last: bool,
    /// Nodes can refer to `text` in the tree's source.
    pub is_source: bool,
    /// The depth below which no element may end.
    pub floor: usize,
    /// There is a handler, or positions are kept.
    pub is_observed: bool,
    pub locator: &'a Locator<'a>,
    pub handler: Option<&'a mut (dyn Handler + 'h)>,
}

impl Input<'_, '_> {
    #[inline(always)]
    pub fn offset(&self, at: usize) -> u64 {
        self.base + if self.is_entity { 0 } else { at as u64 }
    }

    #[cold]
    pub fn malformed(&self, at: usize, message: impl Into<String>) -> Box<Fault> {
        Fault::malformed(self.offset(at), message)
    }

    /// Says that `what` should be at `at`, and what is.
    #[cold]
    pub fn expected(&self, at: usize, what: &str) -> Box<Fault> {
        let end = match (self.is_entity, self.is_last) {
            (true, _) => "the end of the entity",
            (_, true) => "the end of the file: it may be cut short",
            _ => "`<`",
        };
        let found = super::error::found(self.text.get(at..).unwrap_or(""), end);
        self.malformed(at, format!("expected {what}, found {found}"))
    }

    /// Passes the event at `at` to the handler, and gives its position to the nodes that lack one.
    #[inline]
    pub fn observe(
        &mut self,
        tree: &mut Tree,
        at: usize,
        event: impl FnOnce(&mut dyn Handler, Place<'_>) -> Verdict,
    ) -> Parsed<()> {
        let place = Place { locator: self.locator, offset: self.offset(at) };
        if (1..tree.tags.len()).contains(&tree.positions.len()) {
            tree.positions.resize(tree.tags.len(), place.position());
        }
        let Some(handler) = &mut self.handler else { return Ok(()) };
        event(*handler, place).map_err(|why| Fault::new(XmlErrorKind::Rejected, place.offset, why))
    }
}

scan::dispatch!(pub(super) fn content = Parser::content(
    parser: &mut Parser, input: &mut Input<'_, '_>, at: usize
) -> Parsed<usize>);

impl Parser {
    pub fn new(loader: &Loader, uri: Option<&str>, mode: Mode) -> Parser {
        let states = loader.projection.iter().flat_map(|projection| projection.states());
        let mut state_flags: Vec<u32> = states.map(flags_of).collect();
        let (state, mut flags) = match state_flags.get(Projection::START as usize) {
            Some(&flags) => (Projection::START, flags & flag::TEXT | flag::STORED),
            None => (Projection::ALL, flag::EVERYTHING),
        };
        if let Some(skip) = state_flags.first_mut() {
            *skip = 0;
        }
        if mode == Mode::Records {
            flags &= !flag::TEXT;
        }
        let mut arena = Arena::new();
        if loader.positions {
            arena.tree.positions.push(Position::START);
        }
        Parser {
            loader: loader.clone(),
            uri: uri.map(Arc::from),
            mode,
            phase: if mode == Mode::Fragment { Phase::Content } else { Phase::Prolog },
            vectorised: loader.vectorised && scan::has_vectors(),
            names: Names::new(),
            arena,
            frames: vec![Frame {
                offset: 0,
                entry: 0,
                node: 0,
                state,
                scope: 0,
                binding_count: 0,
                flags,
            }],
            state_flags,
            marks: Vec::new(),
            in_record: false,
            records: VecDeque::new(),
            should_pause: false,
            entities: Entities::new(loader),
            expansion: Expansion::new(loader.limits),
            attributes: Vec::new(),
            decoded: String::new(),
            decoded_serial: 0,
            declarations: Vec::new(),
        }
    }

    /// The innermost open element, or the document.
    #[inline(always)]
    pub fn top(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    /// How many elements are open.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.frames.len() - 1
    }

    /// Parses a window, and says how far it got: it stops after a record, and before a comment or
    /// the like that the window does not hold whole.
    pub fn run(&mut self, input: &mut Input<'_, '_>) -> Parsed<usize> {
        let mut at = 0;
        loop {
            if self.phase != Phase::Content {
                at = self.outside_root(input, at)?;
            }
            if self.phase == Phase::Content {
                at = content(self.vectorised, self, input, at)?;
            }
            self.check_size(input.offset(at))?;
            if !std::mem::take(&mut self.should_pause) || !self.records.is_empty() {
                return Ok(at);
            }
        }
    }

    pub fn warn(&self, message: &str) {
        if let Some(hook) = &self.loader.on_warning {
            hook(self.uri.as_deref(), message);
        }
    }

    pub fn check_size(&self, offset: u64) -> Parsed<()> {
        if !self.arena.is_too_large() {
            return Ok(());
        }
        let message = "too large for one tree, which holds 2 billion nodes and 2 GB of copied \
                       text: read it in pieces with `--records`";
        Err(Fault::new(XmlErrorKind::Limit, offset, message))
    }

    /// Checks that the document can end at `offset`.
    pub fn check_end(&self, offset: u64, locator: &Locator<'_>) -> Parsed<()> {
        let message = match self.phase {
            Phase::Prolog if offset == 0 => "the file is empty".into(),
            Phase::Prolog => "the file has no root element".into(),
            _ if self.depth() == 0 => return Ok(()),
            _ => {
                format!("the file ends inside {}: it may be cut short", self.describe_top(locator))
            }
        };
        Err(Fault::malformed(offset, message))
    }

    pub fn describe_top(&self, locator: &Locator<'_>) -> String {
        let name = self.names.entry(self.top().entry).written;
        match locator.position(self.top().offset) {
            Some(position) => format!("`<{name}>` of line {}", position.line),
            None => format!("`<{name}>`"),
        }
    }

    pub fn into_tree(mut self) -> Tree {
        self.warn_of_undeclared();
        self.names.recycle();
        self.arena.close(Tree::ROOT);
        arena::seal(self.arena.tree, &self.uri)
    }

    /// Parses content from `at` on, and says how far it got.
    #[inline(always)]
    fn content<const VECTOR: bool>(
        &mut self,
        input: &mut Input<'_, '_>,
        mut at: usize,
    ) -> Parsed<usize> {
        let bytes = input.text.as_bytes();
        // The text from here to `at` has not been passed on.
        let mut start = at;
        loop {
            at = scan::find::<TextEnd, VECTOR>(bytes, at);
            match bytes.get(at) {
                Some(b'<') => {
                    self.text(input, start, at)?;
                    let Some(mut end) = self.tag_or_markup::<VECTOR>(input, at)? else {
                        return Ok(at);
                    };
                    if self.should_pause && !input.is_entity {
                        return Ok(end);
                    }
                    if VECTOR && !(input.is_observed || input.is_entity || self.arena.text_is_open)
                    {
                        end = lane::run(true, self, input, end);
                    }
                    (start, at) = (end, end);
                }
                Some(_) => (start, at) = self.inside_text(input, start, at)?,
                None => return self.text(input, start, at).map(|()| at),
            }
        }
    }

    /// Parses what begins with the `<` at `at`, and gives its end, unless that is past the window.
    #[inline(always)]
    fn tag_or_markup<const VECTOR: bool>(
        &mut self,
        input: &mut Input<'_, '_>,
        at: usize,
    ) -> Parsed<Option<usize>> {
        match input.text.as_bytes().get(at + 1) {
            Some(b'/') => self.end_tag::<VECTOR>(input, at).map(Some),
            Some(b'!' | b'?') => self.markup(input, at),
            _ => self.start_tag::<VECTOR>(input, at).map(Some),
        }
    }

    /// Deals with the `&`, `>` or CR at `at`, in text that began at `start`. Gives the new pair.
    #[inline(never)]
    fn inside_text(
        &mut self,
        input: &mut Input<'_, '_>,
        start: usize,
        at: usize,
    ) -> Parsed<(usize, usize)> {
        let bytes = input.text.as_bytes();
        match bytes[at] {
            b'&' => {
                self.text(input, start, at)?;
                let end = self.reference(input, at)?;
                Ok((end, end))
            }
            // In a replacement text, a CR stands for a character reference.
            b'\r' if !input.is_entity => {
                self.text(input, start, at)?;
                if bytes.get(at + 1) != Some(&b'\n') {
                    self.decoded_text(input, at, "\n")?;
                }
                Ok((at + 1, at + 1))
            }
            _ if bytes[start..=at].ends_with(b"]]>") => {
                Err(input.malformed(at - 2, "`]]>` is not allowed in text: write `]]&gt;`"))
            }
            _ => Ok((start, at + 1)),
        }
    }

    /// Text that stands as it is in the input.
    #[inline(always)]
    pub fn text(&mut self, input: &mut Input<'_, '_>, start: usize, end: usize) -> Parsed<()> {
        if start == end {
            return Ok(());
        }
        if self.top().flags & flag::TEXT != 0 {
            if input.is_source && !self.arena.text_is_open {
                let offset = (input.base + start as u64) as u32;
                self.arena.push(Tag::TEXT, self.top().node, (end - start) as u32, offset);
                self.arena.text_is_open = true;
            } else {
                self.arena.append_text(self.top().node, &input.text[start..end]);
            }
        }
        if input.is_observed {
            let text = &input.text[start..end];
            return self.observe_text(input, start, text);
        }
        Ok(())
    }

    /// Text that the input at `at` stands for.
    pub fn decoded_text(&mut self, input: &mut Input<'_, '_>, at: usize, text: &str) -> Parsed<()> {
        if text.is_empty() {
            return Ok(());
        }
        if self.top().flags & flag::TEXT != 0 {
            self.arena.append_text(self.top().node, text);
        }
        if input.is_observed { self.observe_text(input, at, text) } else { Ok(()) }
    }

    #[inline(never)]
    fn observe_text(&mut self, input: &mut Input<'_, '_>, at: usize, text: &str) -> Parsed<()> {
        input.observe(&mut self.arena.tree, at, |handler, place| handler.text(text, place))
    }
}

fn flags_of(state: &super::State) -> u32 {
    let attributes = match &state.attributes[..] {
        [] => 0,
        patterns if patterns.contains(&super::NamePattern::ANY) => flag::ALL_ATTRIBUTES,
        _ => flag::SOME_ATTRIBUTES,
    };
    flag::STORED
        | attributes
        | (u32::from(state.text) * flag::TEXT)
        | (u32::from(state.passage && !state.record) * flag::PASSAGE)
        | (u32::from(state.record) * flag::RECORD)
}
