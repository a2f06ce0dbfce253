//! The fast lane: plain text and plain tags, with vectors, and with the parser's state in registers.
//!
//! It takes a text and the tag after it as one step, and only ever accepts. At anything unusual or
//! wrong it undoes the step and stops, so the plain path alone defines the syntax and its errors.
//! Usual means: names that are cached and under 32 bytes, no references, no CR in text, no space
//! around `=`, no namespace declarations, and no DTD defaults.

use std::sync::Arc;

use super::Projection;
use super::arena::Writer;
use super::names::{Cache, Entry, EntryId, Names, cache_index};
use super::parser::{Frame, Input, Mode, Parser, flag};
use super::scan::{self, Class, NameEnd, TextEnd, ValueEnd};
use crate::{NodeId, Symbol, Tag};

/// How many bytes a step looks at in one go: a vector, with some on either side.
const VIEW: usize = 40;

scan::dispatch!(pub(super) fn run = run_with(parser: &mut Parser, input: &Input<'_, '_>, at: usize) -> usize);

/// Goes as far as it can from `at`, which is just after a tag, and says how far that is.
#[inline(always)]
fn run_with<const VECTOR: bool>(parser: &mut Parser, input: &Input<'_, '_>, at: usize) -> usize {
    if input.is_source {
        drive::<VECTOR, false>(parser, input, at)
    } else {
        drive::<VECTOR, true>(parser, input, at)
    }
}

#[inline(always)]
fn drive<const VECTOR: bool, const COPY: bool>(
    parser: &mut Parser,
    input: &Input<'_, '_>,
    mut at: usize,
) -> usize {
    let Some(last_view) = input.text.len().checked_sub(VIEW) else { return at };
    let binding_count = parser.names.binding_count();
    let Names { entries, cache, uris, tag_serial, .. } = &mut parser.names;
    let mut lane = Lane::<VECTOR, COPY> {
        text: input.text,
        last_view,
        base: input.base,
        writer: Writer::new(&mut parser.arena.tree),
        frames: std::mem::take(&mut parser.frames),
        max_depth: parser.loader.limits.depth,
        entries,
        cache,
        uris,
        binding_count,
        projection: &parser.loader.projection,
        // Between records, each step of the projection needs the plain path.
        state_flags: if parser.mode == Mode::Records && !parser.in_record {
            &[]
        } else {
            &parser.state_flags
        },
        tag_serial,
    };
    loop {
        let (count, text_length) = (lane.writer.count(), COPY.then(|| lane.writer.text_length()));
        let Some(end) = lane.step(at) else {
            lane.writer.truncate(count, text_length);
            parser.frames = lane.frames;
            return at;
        };
        at = end;
    }
}

/// `COPY` says that values must be copied, because the tree does not keep the input.
struct Lane<'a, const VECTOR: bool, const COPY: bool> {
    text: &'a str,
    /// The length of `text` less [`VIEW`].
    last_view: usize,
    base: u64,
    writer: Writer<'a>,
    frames: Vec<Frame>,
    max_depth: usize,
    entries: &'a mut [Entry],
    cache: &'a Cache,
    uris: &'a [Symbol],
    binding_count: u32,
    projection: &'a Option<Arc<Projection>>,
    state_flags: &'a [u32],
    tag_serial: &'a mut u64,
}

impl<'a, const VECTOR: bool, const COPY: bool> Lane<'a, VECTOR, COPY> {
    /// Reads the text at `start` and the tag after it. Nothing but new nodes is changed before it
    /// is sure to succeed.
    #[inline(always)]
    fn step(&mut self, start: usize) -> Option<usize> {
        let [_, .., parent] = self.frames[..] else { return None };
        let (mut at, mut view) = (start, self.view(start)?);
        if view[0] != b'<' {
            at = self.find::<TextEnd>(start)?;
            view = self.view(at).filter(|view| view[0] == b'<')?;
            if parent.flags & flag::TEXT != 0 {
                self.leaf(Tag::TEXT, parent.node, start, at)?;
            }
        }
        if view[1] != b'/' {
            return self.start_tag(at, view, &parent);
        }
        let name = self.entries.get(parent.entry as usize)?;
        let length = name.written.len();
        let is_right = scan::common_length::<VECTOR>(block(view, 2), &name.block) > length;
        if !is_right || parent.flags & flag::WORK_AT_END & !flag::PASSAGE != 0 {
            return None;
        }
        self.frames.pop();
        self.close(parent.node, parent.flags);
        Some(at + length + 3)
    }

    #[inline(always)]
    fn start_tag(&mut self, start: usize, view: &[u8; VIEW], parent: &Frame) -> Option<usize> {
        let length = scan::mask::<NameEnd, VECTOR>(block(view, 1)).trailing_zeros() as usize;
        let entry = self.name(block(view, 1), length, false)?;
        let name = &mut self.entries[entry as usize];
        if name.declared.is_some()
            || !name.is_resolved(self.uris)
            || self.frames.len() > self.max_depth
        {
            return None;
        }
        let (state, flags) = if parent.state <= Projection::ALL {
            (parent.state, if parent.state == Projection::ALL { flag::EVERYTHING } else { 0 })
        } else {
            let state = name.child_state(self.projection, parent.state);
            (state, self.state_flags.get(state as usize)? & !flag::RECORD)
        };
        let node = self.writer.count();
        if flags & flag::STORED != 0 {
            self.writer.push(name.tag, parent.node, 0, parent.scope)?;
            if name.has_prefix {
                self.writer.set_prefix(name.prefix);
            }
        }
        let offset = self.base + start as u64;
        let frame = Frame {
            offset,
            entry,
            node,
            state,
            scope: parent.scope,
            binding_count: self.binding_count,
            flags,
        };
        let mut at = start + 1 + length;
        if view[1 + length] != b'>' {
            let is_empty;
            (at, is_empty) = self.attributes(at, &frame)?;
            if is_empty {
                self.close(node, flags);
                return Some(at + 2);
            }
        }
        self.frames.push(frame);
        Some(at + 1)
    }

    /// Reads up to `>` or `/>`, and says where and which it is.
    #[inline(always)]
    fn attributes(&mut self, mut at: usize, element: &Frame) -> Option<(usize, bool)> {
        *self.tag_serial += 1;
        let (serial, mut had_namesake) = (*self.tag_serial, false);
        loop {
            let view = self.view(at)?;
            if view[0] > b' ' {
                return (view[0] == b'>' || view.starts_with(b"/>"))
                    .then_some((at, view[0] == b'/'));
            }
            let length = scan::mask::<NameEnd, VECTOR>(block(view, 1)).trailing_zeros() as usize;
            if length == 0 {
                at += 1;
                continue;
            }
            let (entry, quote, start) =
                (self.name(block(view, 1), length, true)?, view[length + 2], at + length + 3);
            let mut end = self.find::<ValueEnd>(start)?;
            loop {
                match self.text.as_bytes()[end] {
                    stop @ (b'"' | b'\'') if stop == quote => break,
                    b'"' | b'\'' => end = self.find::<ValueEnd>(end + 1)?,
                    _ => return None,
                }
            }
            at = end + 1;
            let name = &mut self.entries[entry as usize];
            if std::mem::replace(&mut name.seen, serial) == serial {
                return None;
            }
            if name.is_intricate() {
                let may_clash = name.has_namesake && std::mem::replace(&mut had_namesake, true);
                let has_spaces = name.is_xml_id && self.text.as_bytes()[start..end].contains(&b' ');
                if may_clash || has_spaces || name.is_declaration || !name.is_resolved(self.uris) {
                    return None;
                }
            }
            if element.flags & flag::ALL_ATTRIBUTES != 0
                || element.flags & flag::SOME_ATTRIBUTES != 0
                    && name.is_wanted(self.projection, element.state)
            {
                let (tag, prefix) = (name.tag, name.has_prefix.then_some(name.prefix));
                self.leaf(tag, element.node, start, end)?;
                if let Some(prefix) = prefix {
                    self.writer.set_prefix(prefix);
                }
            }
        }
    }

    /// The name that `block` begins with. An attribute's must be followed by `=`.
    #[inline(always)]
    fn name(&self, block: &[u8; 32], length: usize, is_attribute: bool) -> Option<EntryId> {
        let [first, second] = self.cache[cache_index(block, length, is_attribute)];
        let is_it = |entry: &Entry, common| {
            entry.written.len() == length && common >= length + usize::from(is_attribute)
        };
        let entry = self.entries.get(first as usize)?;
        if is_it(entry, scan::common_length::<VECTOR>(block, &entry.block)) {
            return Some(first);
        }
        std::hint::cold_path();
        let entry = self.entries.get(second as usize)?;
        is_it(entry, scan::common_length::<VECTOR>(block, &entry.block)).then_some(second)
    }

    #[inline(always)]
    fn leaf(&mut self, tag: Tag, parent: NodeId, start: usize, end: usize) -> Option<()> {
        if COPY {
            self.writer.push_copy(tag, parent, self.text.get(start..end)?)
        } else {
            self.writer.push(tag, parent, (end - start) as u32, (self.base + start as u64) as u32)
        }
    }

    #[inline(always)]
    fn close(&mut self, node: NodeId, flags: u32) {
        if flags & flag::PASSAGE != 0 && self.writer.count() == node + 1 {
            self.writer.truncate(node, None);
        } else if flags & flag::STORED != 0 {
            self.writer.close(node);
        }
    }

    #[inline(always)]
    fn find<C: Class>(&self, mut at: usize) -> Option<usize> {
        loop {
            let hits = scan::mask::<C, VECTOR>(block(self.view(at)?, 0));
            if hits != 0 {
                return Some(at + hits.trailing_zeros() as usize);
            }
            at += 32;
        }
    }

    /// `None` near the end of the window.
    #[inline(always)]
    fn view(&self, at: usize) -> Option<&'a [u8; VIEW]> {
        // SAFETY: `last_view + VIEW` is the length of the text.
        (at <= self.last_view).then(|| unsafe { &*self.text.as_ptr().add(at).cast() })
    }
}

/// The vector at `at`, which is at most 8.
#[inline(always)]
fn block(view: &[u8; VIEW], at: usize) -> &[u8; 32] {
    view[at..].first_chunk().unwrap_or(&[0; 32])
}
