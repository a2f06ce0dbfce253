//! Several threads on one document.
//!
//! A quick skim guesses which elements are open where each piece begins. A piece's thread parses
//! those start tags again, which gives it their namespaces and the projection's state, and then
//! parses the piece into an arena of its own. The guess is right if the piece before ends at that
//! very place with those very elements open. If any guess is wrong or any piece has an error, the
//! first parser just goes on alone, so the result never depends on the number of threads.

use std::sync::OnceLock;

use memchr::memmem;

use super::arena::Arena;
use super::error::Parsed;
use super::handler::Locator;
use super::parser::{Mode, Parser, Phase, flag};
use super::scan::{self, Greater, Less, Slash};
use super::window::{RELEASE_SIZE, Window};
use crate::tree::{Links, OWN_TEXT, Scope};
use crate::{Bytes, NodeId, Symbol, memory};

/// Fewer windows than this are not worth a thread.
const MIN_PIECE_WINDOWS: usize = 16;

/// Where a piece begins, and the offsets of the start tags that are open there.
struct Boundary {
    offset: usize,
    open: Vec<u64>,
}

/// A parsed piece. Its arena begins with the elements that were open, and their attributes.
struct Piece {
    parser: Parser,
    /// The document and those of the elements that are stored.
    inherited: Vec<NodeId>,
    inherited_count: NodeId,
}

/// Parses some of the document, and says whether that was all.
pub(super) fn load(
    parser: &mut Parser,
    source: &Bytes,
    window: &mut Window,
    locator: &Locator<'_>,
) -> Parsed<bool> {
    let count = parser.loader.threads.min(source.len() / MIN_PIECE_WINDOWS / window.growth(parser));
    if count < 2 || parser.loader.positions || parser.mode != Mode::Document {
        return Ok(false);
    }
    while parser.phase == Phase::Prolog && !window.is_last {
        let until = next_tag(source, window.checked + window.growth(parser));
        window.advance(parser, source, until, locator, None)?;
    }
    if window.is_last || parser.phase != Phase::Content {
        return Ok(window.is_last);
    }
    // The first piece is larger, because its thread does not skim.
    let (start, size) = (window.parsed, (source.len() - window.checked) / (5 * count + 1));
    let cut = |index: usize| {
        if index == 0 { start } else { next_tag(source, window.checked + (5 * index + 1) * size) }
    };
    let cuts: Vec<usize> = (0..count).map(cut).collect();
    let boundaries: Vec<OnceLock<Option<Boundary>>> =
        cuts.iter().map(|_| OnceLock::new()).collect();
    boundaries[0].get_or_init(|| Some(Boundary { offset: start, open: open_offsets(parser) }));
    let (cuts, boundaries) = (&cuts, &boundaries);

    let pieces = std::thread::scope(|scope| -> Parsed<Option<Vec<Piece>>> {
        let spawn = |index: usize| {
            let fork = parser.fork();
            let work = move || {
                let skim = |from| skim(fork.vectorised, source, from, cuts[index]);
                let guess = skim(cuts[index - 1]);
                let start = boundaries[index].get_or_init(|| {
                    let before = boundaries[index - 1].wait().as_ref()?;
                    let skimmed =
                        if before.offset == cuts[index - 1] { guess } else { skim(before.offset) };
                    skimmed?.after(before)
                });
                let end = match boundaries.get(index + 1) {
                    Some(next) => Some(next.wait().as_ref()?),
                    None => None,
                };
                parse_piece(fork, source, start.as_ref()?, end)
            };
            let thread = std::thread::Builder::new().spawn_scoped(scope, work);
            thread.inspect_err(|_| _ = boundaries[index].set(None)).ok()
        };
        let threads: Vec<_> = (1..count).map(spawn).collect();
        window.advance(parser, source, cuts[1], locator, None)?;
        let Some(end) = boundaries[1].wait().as_ref().filter(|_| !window.is_last) else {
            return Ok(None);
        };
        window.advance(parser, source, end.offset, locator, None)?;
        let pieces: Option<_> = threads.into_iter().map(|thread| thread?.join().ok()?).collect();
        Ok(pieces.filter(|_| end.is_reached(parser, window)))
    })?;
    let Some(pieces) = pieces else { return Ok(window.is_last) };
    let size = |size: fn(&Arena) -> usize| {
        size(&parser.arena) + pieces.iter().map(|piece| size(&piece.parser.arena)).sum::<usize>()
    };
    if size(|arena| arena.tree.text.len()).max(size(|arena| arena.tree.tags.len()))
        >= OWN_TEXT as usize
    {
        return Ok(false);
    }
    let mut open = stored_nodes(parser);
    for mut piece in pieces {
        let undeclared = &mut parser.expansion.undeclared;
        *undeclared = undeclared.take().or(piece.parser.expansion.undeclared.take());
        open = append(&mut parser.arena, &open, piece);
    }
    Ok(true)
}

impl Parser {
    /// A parser that knows the same DTD, and has no element open.
    fn fork(&self) -> Parser {
        let mut fork = Parser::new(&self.loader, self.uri.as_deref(), self.mode);
        fork.entities = self.entities.clone();
        fork.phase = Phase::Content;
        fork.arena.tree.source = self.arena.tree.source.clone();
        fork
    }
}

fn open_offsets(parser: &Parser) -> Vec<u64> {
    parser.frames.iter().skip(1).map(|frame| frame.offset).collect()
}

fn stored_nodes(parser: &Parser) -> Vec<NodeId> {
    parser
        .frames
        .iter()
        .filter(|frame| frame.flags & flag::STORED != 0)
        .map(|frame| frame.node)
        .collect()
}

impl Boundary {
    fn is_reached(&self, parser: &Parser, window: &Window) -> bool {
        window.parsed == self.offset && open_offsets(parser) == self.open
    }
}

/// The first `<` from `from` on that no text can run through, or the end.
fn next_tag(source: &[u8], from: usize) -> usize {
    let mut tags =
        memchr::memchr_iter(b'<', source.get(from..).unwrap_or(&[])).map(|index| from + index);
    tags.find(|&at| source.get(at + 1) != Some(&b'!')).unwrap_or(source.len())
}

fn parse_piece(
    mut parser: Parser,
    source: &Bytes,
    start: &Boundary,
    end: Option<&Boundary>,
) -> Option<Piece> {
    let locator = Locator::whole(source);
    let until = end.map_or(source.len(), |end| end.offset);
    parser.arena.reserve_for(until.checked_sub(start.offset)?);
    for &offset in &start.open {
        let offset = offset as usize;
        let mut window =
            Window::over(parser.vectorised, source, offset..end_of_tag(source, offset)?)?;
        window.parse(&mut parser, source, 0, &locator, None).ok()?;
        // What it holds in earlier pieces is unknown here.
        parser.frames.last_mut()?.flags &= !flag::PASSAGE;
    }
    if open_offsets(&parser) != start.open {
        return None;
    }
    let (inherited, inherited_count) = (stored_nodes(&parser), parser.arena.tree.node_count());
    let mut window = Window::at(start.offset);
    window.advance(&mut parser, source, until, &locator, None).ok()?;
    end.is_none_or(|end| end.is_reached(&parser, &window)).then_some(Piece {
        parser,
        inherited,
        inherited_count,
    })
}

/// The end of the start tag at `start`.
fn end_of_tag(source: &[u8], start: usize) -> Option<usize> {
    let mut at = start;
    loop {
        at += memchr::memchr3(b'>', b'"', b'\'', &source[at..])? + 1;
        match source[at - 1] {
            b'>' => return Some(at),
            quote => at += memchr::memchr(quote, &source[at..])? + 1,
        }
    }
}

/// Moves a piece to the end of `arena`, in which `open` are open, and gives what is open then.
fn append(arena: &mut Arena, open: &[NodeId], piece: Piece) -> Vec<NodeId> {
    let Piece { parser, inherited, inherited_count } = piece;
    let still_open = stored_nodes(&parser);
    let (tree, mut from) = (&mut arena.tree, parser.arena.tree);
    let (first, skipped) = (tree.node_count(), inherited_count as usize);
    let moved = |id: NodeId| match id.checked_sub(inherited_count) {
        Some(index) => first + index,
        None => open[inherited.partition_point(|&other| other < id)],
    };

    // The piece's first bindings are the chain of the innermost open element.
    let innermost = open.last().map_or(0, |&id| tree.scope(id));
    let chain = std::iter::successors(Some(innermost), |&scope| {
        Some(tree.bindings.0.get((scope as usize).checked_sub(1)?)?.rest)
    });
    let mut scopes: Vec<Scope> = chain.collect();
    scopes.reverse();
    for mut binding in from.bindings.0.drain(..).skip(scopes.len() - 1) {
        binding.rest = scopes[binding.rest as usize];
        tree.bindings.0.push(binding);
        scopes.push(tree.bindings.0.len() as Scope);
    }

    for &id in &inherited {
        if let size @ 1.. = from.links[id as usize].size {
            tree.links[moved(id) as usize].size = moved(id + size) - moved(id);
        }
    }
    if let Some(prefixes @ [_, ..]) = from.prefixes.get(skipped..) {
        tree.prefixes.resize(first as usize, Symbol::EMPTY);
        tree.prefixes.extend_from_slice(prefixes);
    }
    let text_shift = tree.text.len() as u32;
    tree.text.push_str(&std::mem::take(&mut from.text));
    memory::reserve(&mut tree.tags, from.tags.len());
    memory::reserve(&mut tree.links, from.links.len());
    let is_plain = scopes.len() == 1;
    // In steps, so that the piece's memory goes as fast as the tree's grows.
    const STEP: usize = 1 << 18;
    let steps = from.tags[skipped..].chunks_mut(STEP).zip(from.links[skipped..].chunks_mut(STEP));
    for (step, (tags, links)) in steps.enumerate() {
        let indexes = (step * STEP) as u32..;
        tree.links.extend(tags.iter().zip(&*links).zip(indexes).map(|((tag, &links), index)| {
            let Links { mut up, size, mut data } = links;
            if up > index {
                up = first + index - moved(inherited_count + index - up);
            }
            // No container is large enough to have this bit in its size.
            data += if size & OWN_TEXT != 0 { text_shift } else { 0 };
            if !is_plain && tag.is_container() {
                data = scopes[data as usize];
            }
            Links { up, size, data }
        }));
        tree.tags.extend_from_slice(tags);
        memory::discard(tags);
        memory::discard(links);
    }
    still_open.into_iter().map(moved).collect()
}

/// The effect of a stretch of the document on the open elements.
struct Skimmed {
    closed: usize,
    opened: Vec<u64>,
    end: usize,
}

impl Skimmed {
    fn after(self, before: &Boundary) -> Option<Boundary> {
        let kept = before.open.len().checked_sub(self.closed).filter(|&kept| kept > 0)?;
        Some(Boundary { offset: self.end, open: [&before.open[..kept], &self.opened].concat() })
    }
}

scan::dispatch!(fn skim = skim_with(source: &Bytes, from: usize, to: usize) -> Option<Skimmed>);

/// Follows the tags from `from` to the first one at `to` or later. It checks nothing.
#[inline(always)]
fn skim_with<const VECTOR: bool>(bytes: &Bytes, from: usize, to: usize) -> Option<Skimmed> {
    let source = &**bytes;
    let mut resident = from;
    let mut skimmed = Skimmed { closed: 0, opened: Vec::new(), end: 0 };
    // The latest `<`, if it began a start tag.
    let mut latest = usize::MAX;
    let (mut block_start, mut slash_before) = (from, 0);
    'blocks: loop {
        if block_start > resident + RELEASE_SIZE {
            bytes.release(resident..block_start);
            resident = block_start;
        }
        let (low, high) = source.get(block_start..)?.split_first_chunk::<32>()?;
        let high = high.first_chunk::<32>().filter(|_| high.len() > 32)?;
        macro_rules! mask {
            ($class:ty) => {
                u64::from(scan::mask::<$class, VECTOR>(low))
                    | u64::from(scan::mask::<$class, VECTOR>(high)) << 32
            };
        }
        let slashes = mask!(Slash);
        let mut events = mask!(Less) | mask!(Greater) & (slashes << 1 | slash_before);
        while events != 0 {
            let at = block_start + events.trailing_zeros() as usize;
            events &= events - 1;
            match (source[at], source[at + 1]) {
                (b'>', _) => {
                    let is_first = || memchr::memchr(b'>', &source[latest..at]).is_none();
                    if latest < at
                        && (is_first() || end_of_tag(&source[..=at], latest) == Some(at + 1))
                    {
                        skimmed.opened.pop();
                    }
                }
                (_, next) if at >= to && next != b'!' => {
                    return Some(Skimmed { end: at, ..skimmed });
                }
                (_, b'/') => skimmed.closed += usize::from(skimmed.opened.pop().is_none()),
                (_, next @ (b'!' | b'?')) => {
                    let end = match (next, source.get(at + 2)) {
                        (b'?', _) => &b"?>"[..],
                        (_, Some(b'[')) => b"]]>",
                        _ => b"-->",
                    };
                    block_start = at + 2 + memmem::find(&source[at + 2..], end)?;
                    (latest, slash_before) = (usize::MAX, 0);
                    continue 'blocks;
                }
                _ => {
                    skimmed.opened.push(at as u64);
                    latest = at;
                    continue;
                }
            }
            latest = usize::MAX;
        }
        (block_start, slash_before) = (block_start + 64, slashes >> 63);
    }
}
