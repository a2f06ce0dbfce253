//! Functions that take a regular expression.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use xqc_core::builtins::RegexFn;
use xqc_xdm::regex::{Groups, Regex};
use xqc_xdm::{Name, QName, Receiver, TreeBuilder, chars, ns};

use super::strings::{charge_text, derived};
use crate::error::bail;
use crate::{Args, Context, Item, Result, Sequence};

/// Past this many patterns, a thread's cache starts afresh.
const MAX_CACHED: usize = 256;

struct Compiled {
    regex: Regex,
    flags: Box<str>,
    backtracking: usize,
    matches_empty: bool,
}

thread_local! {
    /// By pattern. It outlives a run, as a corpus has one run for each document.
    static CACHE: RefCell<FxHashMap<Box<str>, Vec<Rc<Compiled>>>> = RefCell::default();
}

pub(super) fn call(function: RegexFn, cx: &mut Context, args: Args) -> Result<Sequence> {
    let text = args.str(0);
    charge_text(cx, text.len())?;
    if args.len() == 1 {
        return Ok(chars::tokens(text).collect());
    }
    let flags = args.str(if function == RegexFn::Replace { 3 } else { 2 });
    let compiled = compile(args.str(1), flags, cx.run.limits.backtracking)?;
    let regex = &compiled.regex;
    match function {
        RegexFn::Matches => Ok(regex.is_match(text)?.into()),
        _ if compiled.matches_empty => {
            bail!(FORX0003, "the regular expression {:?} matches the empty string", args.str(1))
        }
        RegexFn::Replace => {
            let parts = match flags.contains('q') {
                true => [Part::Text(args.str(2))].into_iter().collect(),
                false => parse_replacement(args.str(2), regex.group_count())?,
            };
            Ok(derived(&args, replace(cx, regex, text, &parts)?))
        }
        RegexFn::Tokenize => tokenize(regex, text),
        RegexFn::AnalyzeString => analyze(regex, text),
    }
}

fn compile(pattern: &str, flags: &str, backtracking: usize) -> Result<Rc<Compiled>> {
    CACHE.with_borrow_mut(|cache| {
        // Not `==`: on empty strings, whose pointers dangle, a vector `memcmp` takes a slow path.
        let fits = |known: &&Rc<Compiled>| {
            known.flags.bytes().eq(flags.bytes()) && known.backtracking == backtracking
        };
        if let Some(known) = cache.get(pattern).and_then(|variants| variants.iter().find(fits)) {
            return Ok(known.clone());
        }
        let regex = Regex::xpath(pattern, flags, backtracking)?;
        let matches_empty = regex.is_match("")?;
        let compiled =
            Rc::new(Compiled { regex, flags: flags.into(), backtracking, matches_empty });
        if cache.len() >= MAX_CACHED {
            cache.clear();
        }
        cache.entry(pattern.into()).or_default().push(compiled.clone());
        Ok(compiled)
    })
}

/// The next match that is not empty. A pattern can match nothing at some place, as `$` does under
/// the `m` flag, and yet not match the empty string.
fn next_match(
    text: &str,
    mut start: usize,
    mut find: impl FnMut(usize) -> xqc_xdm::Result<Option<Range<usize>>>,
) -> Result<Option<Range<usize>>> {
    while start < text.len() {
        match find(start)? {
            Some(found) if found.is_empty() => start = text.ceil_char_boundary(found.end + 1),
            found => return Ok(found),
        }
    }
    Ok(None)
}

fn tokenize(regex: &Regex, text: &str) -> Result<Sequence> {
    let (mut tokens, mut start) = (Vec::<Item>::with_capacity((text.len() / 6 + 1).min(256)), 0);
    while let Some(found) = next_match(text, start, |start| regex.find_at(text, start))? {
        tokens.push(text[start..found.start].into());
        start = found.end;
    }
    if !text.is_empty() {
        tokens.push(text[start..].into());
    }
    Ok(tokens.into())
}

enum Part<'a> {
    Text(&'a str),
    Group(usize),
}

fn parse_replacement(mut rest: &str, groups: usize) -> Result<smallvec::SmallVec<[Part<'_>; 8]>> {
    let mut parts = smallvec::SmallVec::new();
    while let Some(at) = rest.find(['\\', '$']) {
        parts.push(Part::Text(&rest[..at]));
        let mut end = at + 2;
        match rest.as_bytes()[at..] {
            [b'\\', b'\\' | b'$', ..] => parts.push(Part::Text(&rest[at + 1..end])),
            [b'$', first @ b'0'..=b'9', ref more @ ..] => {
                let mut group = usize::from(first - b'0');
                for digit in more.iter().take_while(|byte| byte.is_ascii_digit()) {
                    let longer = group * 10 + usize::from(digit - b'0');
                    if longer > groups.max(9) {
                        break;
                    }
                    (group, end) = (longer, end + 1);
                }
                parts.push(Part::Group(group));
            }
            [b'$', ..] => {
                bail!(FORX0004, "in a replacement, `$` needs a digit after it or `\\` before it")
            }
            _ => bail!(FORX0004, "in a replacement, `\\` needs `\\` or `$` after it"),
        }
        rest = &rest[end..];
    }
    parts.push(Part::Text(rest));
    Ok(parts)
}

fn replace<'t>(
    cx: &mut Context,
    regex: &Regex,
    text: &'t str,
    parts: &[Part],
) -> Result<std::borrow::Cow<'t, str>> {
    let needs_groups = parts.iter().any(|part| matches!(part, Part::Group(1..)));
    let (mut out, mut groups, mut start) = (String::new(), Groups::default(), 0);
    while let Some(found) = next_match(text, start, |start| match needs_groups {
        true => regex.groups_at(text, start, &mut groups),
        false => regex.find_at(text, start),
    })? {
        out.reserve(text.len() - start);
        out.push_str(&text[start..found.start]);
        for part in parts {
            let piece = match *part {
                Part::Text(piece) => piece,
                Part::Group(0) => &text[found.clone()],
                Part::Group(group) => groups.get(group).map_or("", |range| &text[range]),
            };
            charge_text(cx, piece.len())?;
            out.push_str(piece);
        }
        start = found.end;
    }
    Ok(if start == 0 { text.into() } else { (out + &text[start..]).into() })
}

fn analyze(regex: &Regex, text: &str) -> Result<Sequence> {
    let name = |local| QName::new("", ns::FN, local);
    let (matched, unmatched, group_name) = (name("match"), name("non-match"), name("group"));
    let number = Name::plain("nr").into();
    let (mut out, mut groups, mut at) = (TreeBuilder::new(), Groups::default(), 0);
    out.start_element(name("analyze-string-result"))?;
    loop {
        let found = next_match(text, at, |start| regex.groups_at(text, start, &mut groups))?;
        let gap = &text[at..found.as_ref().map_or(text.len(), |found| found.start)];
        if !gap.is_empty() {
            out.start_element(unmatched)?;
            out.text(gap)?;
            out.end_element()?;
        }
        let Some(found) = found else { return Ok(out.finish().into_root().into()) };
        out.start_element(matched)?;
        at = found.start;
        // Each open group, with those of its children that are still to come, the next one last.
        let children = |parent: usize, within: Range<usize>| {
            let all =
                (parent + 1..=regex.group_count()).filter(|&group| regex.parent(group) == parent);
            let mut found: Vec<_> =
                all.filter_map(|group| Some((group, groups.get(group)?))).collect();
            found.retain(|(_, range)| within.start <= range.start && range.end <= within.end);
            found.sort_by_key(|(group, range)| std::cmp::Reverse((range.start, range.end, *group)));
            (within.end, found)
        };
        let mut open = vec![children(0, found)];
        while let Some((end, rest)) = open.last_mut() {
            let Some((group, range)) = rest.pop() else {
                out.text(&text[std::mem::replace(&mut at, *end)..*end])?;
                out.end_element()?;
                open.pop();
                continue;
            };
            if range.start >= at {
                out.text(&text[std::mem::replace(&mut at, range.start)..range.start])?;
                out.start_element(group_name)?;
                out.attribute(number, &group.to_string())?;
                open.push(children(group, range));
            }
        }
    }
}
