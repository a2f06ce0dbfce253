//! The regular expressions of XML Schema and of XPath.
//!
//! A pattern runs on finite automata, in time linear in the text. Only back-references, and counts
//! too large for an automaton, go to a backtracking engine, whose work is limited.

mod classes;
mod single;
mod translate;

use std::ops::Range;
use std::sync::OnceLock;

use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Input, meta};

pub use self::classes::digit_value;
use self::single::SingleClass;
use self::translate::{Flags, Target, translate};
use crate::{Error, Result, error};

/// The backtracking steps that one search may take unless the host says otherwise.
pub const DEFAULT_BACKTRACK_LIMIT: usize = 10_000_000;

/// The memory that one automaton may take.
const MAX_AUTOMATON_BYTES: usize = 16 << 20;

/// A compiled regular expression.
#[derive(Debug)]
pub struct Regex {
    pattern: Box<str>,
    flags: Flags,
    single: Option<SingleClass>,
    automaton: Option<meta::Regex>,
    backtracker: OnceLock<Result<fancy_regex::Regex>>,
    backtrack_limit: usize,
    parents: Vec<usize>,
    has_line_anchors: bool,
}

/// Where the groups of one match lie. Group 0 is the whole match.
#[derive(Debug, Default)]
pub struct Groups(Vec<Option<NonMaxUsize>>);

impl Groups {
    pub fn get(&self, group: usize) -> Option<Range<usize>> {
        let bound = |index: usize| self.0.get(index)?.map(NonMaxUsize::get);
        Some(bound(2 * group)?..bound(2 * group + 1)?)
    }
}

/// An XML Schema pattern in the syntax of the `regex` crate, anchored at both ends.
pub fn xsd_to_rust(pattern: &str) -> Result<String> {
    Ok(translate(pattern, Flags::SCHEMA, Target::Automaton)?.text)
}

impl Regex {
    /// The pattern of an XML Schema facet, which must match the whole text.
    pub fn xsd(pattern: &str) -> Result<Regex> {
        Regex::new(pattern, Flags::SCHEMA, DEFAULT_BACKTRACK_LIMIT)
    }

    /// A pattern and flags as `fn:matches` takes them.
    pub fn xpath(pattern: &str, flags: &str, backtrack_limit: usize) -> Result<Regex> {
        Regex::new(pattern, Flags::parse(flags)?, backtrack_limit)
    }

    fn new(pattern: &str, flags: Flags, backtrack_limit: usize) -> Result<Regex> {
        let translation = translate(pattern, flags, Target::Automaton)?;
        let config = meta::Config::new().nfa_size_limit(Some(MAX_AUTOMATON_BYTES)).dfa(false);
        let is_regular = !translation.has_back_references;
        let hir = is_regular.then(|| regex_syntax::parse(&translation.text).ok()).flatten();
        let single = hir.as_ref().and_then(SingleClass::of);
        let build = |hir| meta::Builder::new().configure(config).build_from_hir(&hir).ok();
        let automaton = hir.filter(|_| single.is_none()).and_then(build);
        let regex = Regex {
            pattern: pattern.into(),
            flags,
            single,
            automaton,
            backtracker: OnceLock::new(),
            backtrack_limit,
            parents: translation.parents,
            has_line_anchors: translation.has_line_anchors,
        };
        if regex.automaton.is_none() && regex.single.is_none() {
            regex.backtracker()?;
        }
        Ok(regex)
    }

    pub fn pattern(&self) -> &str {
        &self.pattern
    }

    /// The number of capturing groups, not counting the whole match.
    pub fn group_count(&self) -> usize {
        self.parents.len()
    }

    /// The group that directly encloses `group`, which is at least 1.
    pub fn parent(&self, group: usize) -> usize {
        self.parents[group - 1]
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> Result<bool> {
        match &self.automaton {
            Some(automaton) if !self.has_line_anchors => Ok(automaton.is_match(text)),
            _ => Ok(self.find_at(text, 0)?.is_some()),
        }
    }

    /// The first match that begins at or after `start`.
    #[inline]
    pub fn find_at(&self, text: &str, start: usize) -> Result<Option<Range<usize>>> {
        match &self.single {
            Some(single) => Ok(single.find_at(text, start)),
            None => self.search(text, start),
        }
    }

    fn search(&self, text: &str, mut start: usize) -> Result<Option<Range<usize>>> {
        if let Some(automaton) = &self.automaton {
            match automaton.search(&Input::new(text).range(start..)) {
                Some(found) if self.is_doubtful(text, found.end()) => start = found.start(),
                found => return Ok(found.map(|found| found.range())),
            }
        }
        let found = self.backtracker()?.find_from_pos(text, start);
        Ok(found.map_err(|_| self.gave_up())?.map(|found| found.range()))
    }

    /// As [`Regex::find_at`], and fills `groups`.
    pub fn groups_at(
        &self,
        text: &str,
        mut start: usize,
        groups: &mut Groups,
    ) -> Result<Option<Range<usize>>> {
        groups.0.clear();
        if let Some(single) = &self.single {
            let found = single.find_at(text, start);
            groups.0.extend(
                found.iter().flat_map(|found| [found.start, found.end]).map(NonMaxUsize::new),
            );
            return Ok(found);
        }
        groups.0.resize(2 * self.group_count() + 2, None);
        if let Some(automaton) = &self.automaton {
            let found = automaton.search_slots(&Input::new(text).range(start..), &mut groups.0);
            match found.and(groups.get(0)) {
                Some(found) if self.is_doubtful(text, found.end) => start = found.start,
                found => return Ok(found),
            }
        }
        let found = self.backtracker()?.captures_from_pos(text, start);
        let Some(found) = found.map_err(|_| self.gave_up())? else { return Ok(None) };
        for (slots, group) in groups.0.chunks_mut(2).zip(found.iter()) {
            slots[0] = group.and_then(|group| NonMaxUsize::new(group.start()));
            slots[1] = group.and_then(|group| NonMaxUsize::new(group.end()));
        }
        Ok(groups.get(0))
    }

    /// The automaton sees an empty line after a final line feed, where XPath sees none.
    fn is_doubtful(&self, text: &str, match_end: usize) -> bool {
        self.has_line_anchors && match_end == text.len() && text.ends_with('\n')
    }

    fn backtracker(&self) -> Result<&fancy_regex::Regex> {
        let build = || {
            let text = translate(&self.pattern, self.flags, Target::Backtracker)?.text;
            let built =
                fancy_regex::RegexBuilder::new(&text).backtrack_limit(self.backtrack_limit).build();
            built.map_err(|_| {
                error!(XPDY0130, "the regular expression {:?} is too complex", self.pattern)
            })
        };
        self.backtracker.get_or_init(build).as_ref().map_err(Error::clone)
    }

    fn gave_up(&self) -> Error {
        let (pattern, limit) = (&self.pattern, self.backtrack_limit);
        error!(
            XPDY0130,
            "the regular expression {pattern:?} passed the backtracking limit of {limit} steps"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(regex: Result<Regex>, text: &str, expected: &str) {
        let found = regex.and_then(|regex| regex.is_match(text));
        let found = found.map_or_else(|error| error.code().to_string(), |found| found.to_string());
        assert_eq!(found, expected, "on {text:?}");
    }

    #[test]
    fn xpath_patterns() {
        for (pattern, flags, text, expected) in [
            (r"^[a-z-[aeiou]]+$", "", "rhythm", "true"),
            (r"^[^a-c-[x]]$", "", "x", "false"),
            (r"^\i\c*$", "", "é-1", "true"),
            (r"\w", "", "_", "false"),
            (r"\p{IsGreek}\P{Lu}", "", "Ωω", "true"),
            (r"\p{Lu}", "i", "m", "false"),
            ("[^q]", "i", "Q", "false"),
            ("a.b", "", "a\rb", "false"),
            ("a b [ ]", "x", "ab ", "true"),
            ("a.(", "qi", "A.(", "true"),
            ("^$", "m", "a\nb\n", "false"),
            ("^$", "m", "a\n\nb\n", "true"),
            (r"^(a)?(b)\1\2$", "i", "bB", "true"),
            (r"^(a)\10$", "", "aa0", "true"),
            ("^a{1,2147483647}$", "", "aaa", "true"),
            (r"(a\1)", "", "", "FORX0002"),
            (r"\b", "", "", "FORX0002"),
            ("a{2,1}", "", "", "FORX0002"),
            ("a", "g", "", "FORX0001"),
            (r"^(a*)(a*)(a*)(a*)\1\2\3\4b", "", &"a".repeat(60), "XPDY0130"),
            (&"(".repeat(100_000), "", "", "XPDY0130"),
        ] {
            check(Regex::xpath(pattern, flags, 10_000), text, expected);
        }
    }

    #[test]
    fn schema_patterns() {
        for (pattern, text, expected) in [
            ("a|b", "ab", "false"),
            ("^a$", "^a$", "true"),
            (r"\d{3}-[+-]", "123-+", "true"),
            ("a??", "", "FORX0002"),
            ("(?:a)", "", "FORX0002"),
            (r"(a)\1", "", "FORX0002"),
        ] {
            check(Regex::xsd(pattern), text, expected);
        }
    }
}
