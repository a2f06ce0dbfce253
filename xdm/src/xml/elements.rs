//! Opening and closing elements: the projection's step, and the nodes that are stored.

use super::error::{Fault, Parsed};
use super::names::EntryId;
use super::parser::{Frame, Input, Mode, Parser, Phase, flag};
use super::{Projection, StartTag, StateId, XmlErrorKind, arena};
use crate::tree::set_sparse;
use crate::{Node, NodeId};

impl Parser {
    /// Opens the element whose tag, at `start`, has been read.
    #[inline(always)]
    pub fn open(
        &mut self,
        input: &mut Input<'_, '_>,
        start: usize,
        entry: EntryId,
        is_intricate: bool,
    ) -> Parsed<()> {
        let parent = *self.top();
        let mut frame = Frame { offset: input.offset(start), entry, ..parent };
        frame.flags = if parent.state == Projection::ALL { flag::EVERYTHING } else { 0 };
        frame.binding_count = self.names.binding_count();
        self.declarations.clear();
        if is_intricate {
            self.settle_attributes(input, start, entry)?;
        }
        if !self.names.resolve(entry) {
            self.bind_from_fallback(input, start, entry)?;
        }
        if parent.state > Projection::ALL {
            (frame.state, frame.flags) = self.step(parent.state, entry);
        }
        if self.depth() == 0 || self.depth() >= self.loader.limits.depth {
            frame.flags |= self.check_depth(frame.offset)?;
        }
        if self.names.binding_count() != frame.binding_count {
            frame.flags |= flag::BINDS;
            if frame.flags & flag::STORED != 0 {
                for (prefix, uri) in self.names.bindings_since(frame.binding_count) {
                    frame.scope = self.arena.bind(frame.scope, prefix, uri);
                }
            }
        }
        self.arena.text_is_open = false;
        if frame.flags & flag::STORED != 0 {
            let name = self.names.entry(entry);
            let tag = name.tag;
            frame.node = self.arena.push(tag, parent.node, 0, frame.scope);
            if name.has_prefix {
                set_sparse(&mut self.arena.tree.prefixes, frame.node, name.prefix);
            }
            if frame.flags & (flag::ALL_ATTRIBUTES | flag::SOME_ATTRIBUTES) != 0 {
                self.store_attributes(input, &frame);
            }
        }
        self.frames.push(frame);
        if input.is_observed { self.observe_start(input, start) } else { Ok(()) }
    }

    /// For the outermost element and those that are too deep.
    #[cold]
    fn check_depth(&self, offset: u64) -> Parsed<u32> {
        let limit = self.loader.limits.depth;
        if self.depth() >= limit {
            let message =
                format!("elements nest more than {limit} deep; `--max-depth` raises the limit");
            return Err(Fault::new(XmlErrorKind::Limit, offset, message));
        }
        Ok(if self.mode == Mode::Fragment { 0 } else { flag::ROOT })
    }

    /// The state and flags of an element whose parent's state is `from`.
    #[inline(always)]
    fn step(&mut self, from: StateId, entry: EntryId) -> (StateId, u32) {
        let state = self.names.entry_mut(entry).child_state(&self.loader.projection, from);
        let mut flags = self.state_flags[state as usize];
        if self.mode != Mode::Records || self.in_record {
            flags &= !flag::RECORD;
        } else if flags & flag::RECORD != 0 {
            self.in_record = true;
            flags |= flag::TRANSIENT;
        } else if state > Projection::ALL {
            flags = flags & !flag::TEXT | flag::TRANSIENT;
        } else {
            return (Projection::SKIP, 0);
        }
        if flags & flag::TRANSIENT != 0 {
            self.marks.push(self.arena.lengths());
        }
        (state, flags)
    }

    #[inline(always)]
    fn store_attributes(&mut self, input: &Input<'_, '_>, frame: &Frame) {
        for attribute in &self.attributes {
            let name = self.names.entry_mut(attribute.entry);
            if frame.flags & flag::SOME_ATTRIBUTES != 0
                && !name.is_wanted(&self.loader.projection, frame.state)
            {
                continue;
            }
            let tag = name.tag;
            let id = if input.is_source && !attribute.is_decoded {
                let offset = (input.base + attribute.start as u64) as u32;
                self.arena.push(tag, frame.node, (attribute.end - attribute.start) as u32, offset)
            } else {
                self.arena.push_copy(tag, frame.node, attribute.value(input.text, &self.decoded))
            };
            if name.has_prefix {
                set_sparse(&mut self.arena.tree.prefixes, id, name.prefix);
            }
        }
    }

    #[inline(never)]
    fn observe_start(&mut self, input: &mut Input<'_, '_>, start: usize) -> Parsed<()> {
        let tag = StartTag {
            name: self.names.entry(self.top().entry).qname(),
            attributes: &self.attributes,
            declarations: &self.declarations,
            names: &self.names,
            text: input.text,
            decoded: &self.decoded,
        };
        input.observe(&mut self.arena.tree, start, |handler, place| {
            handler.start_element(&tag, place)
        })
    }

    #[inline(always)]
    pub fn close(&mut self, input: &mut Input<'_, '_>, at: usize) -> Parsed<()> {
        let Some(Frame { node, flags, binding_count, .. }) = self.frames.pop() else {
            return Ok(());
        };
        self.arena.text_is_open = false;
        if flags & flag::STORED != 0 {
            self.arena.close(node);
        }
        if input.is_observed {
            self.observe_end(input, at)?;
        }
        if flags & flag::WORK_AT_END != 0 {
            self.tidy(node, flags, binding_count);
        }
        Ok(())
    }

    #[inline(never)]
    fn observe_end(&mut self, input: &mut Input<'_, '_>, at: usize) -> Parsed<()> {
        input.observe(&mut self.arena.tree, at, |handler, place| handler.end_element(place))
    }

    #[inline(never)]
    fn tidy(&mut self, node: NodeId, flags: u32, binding_count: u32) {
        let own_bindings = self.names.binding_count() - binding_count;
        self.names.unbind(binding_count);
        if flags & flag::ROOT != 0 {
            (self.phase, self.should_pause) = (Phase::Epilog, true);
        }
        if flags & flag::RECORD != 0 && !self.arena.is_too_large() {
            let tree = arena::seal(self.arena.snapshot(node), &self.uri);
            self.records.push_back(Node::new(tree.into(), node));
            (self.in_record, self.should_pause) = (false, true);
        }
        if flags & flag::TRANSIENT != 0
            && let Some(lengths) = self.marks.pop()
        {
            self.arena.truncate(node, lengths);
        } else if flags & flag::PASSAGE != 0 && self.arena.tree.node_count() == node + 1 {
            self.arena.truncate(node, self.arena.lengths().without_bindings(own_bindings));
        }
    }
}
