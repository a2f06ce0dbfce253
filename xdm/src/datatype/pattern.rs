//! The `pattern` facet.
//!
//! A schema may have hundreds of patterns of which a document meets a few, so one is only parsed
//! when it is read, and compiled when first used. ASCII strings go through a dense automaton, which
//! stays small because it knows no other characters; the general engine takes the rest.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::util::primitives::StateID;
use regex_automata::{Anchored, util::start};
use regex_syntax::hir::{Class, Hir, HirKind};

use super::shape::pick;
use crate::regex::Regex;

/// Bytes that one dense automaton may take. Beyond that, building it costs more than it saves.
const MAX_AUTOMATON_SIZE: usize = 1 << 18;
/// The longest string that [`Pattern::example`] builds.
const MAX_EXAMPLE_LENGTH: usize = 1 << 16;

/// A regular expression of XML Schema, which matches whole strings. Equality is by its source.
#[derive(Clone)]
pub struct Pattern(Arc<Compiled>);

struct Compiled {
    source: String,
    translated: String,
    ascii: OnceLock<Option<(dense::DFA<Vec<u32>>, StateID)>>,
    general: OnceLock<Option<Regex>>,
}

impl Pattern {
    pub fn new(source: &str) -> Result<Pattern, String> {
        let translated = translate(source)?;
        let (ascii, general) = (OnceLock::new(), OnceLock::new());
        Ok(Pattern(Arc::new(Compiled { source: source.into(), translated, ascii, general })))
    }

    pub(super) fn any_of(sources: &[&str]) -> Result<Pattern, String> {
        if sources.len() > 1 {
            // `(a` and `b)` are wrong, though `(a|b)` is not.
            sources.iter().try_for_each(|source| translate(source).map(drop))?;
        }
        Pattern::new(&sources.join("|"))
    }

    pub fn source(&self) -> &str {
        &self.0.source
    }

    pub fn is_match(&self, text: &str) -> bool {
        if let Some((automaton, start)) = self.0.ascii.get_or_init(|| self.compile_ascii()) {
            let state = text.bytes().fold(*start, |state, byte| automaton.next_state(state, byte));
            if text.is_ascii() {
                return automaton.is_match_state(automaton.next_eoi_state(state));
            }
        }
        self.is_match_in_general(text)
    }

    pub(super) fn is_match_in_general(&self, text: &str) -> bool {
        let regex = self.0.general.get_or_init(|| Regex::xsd(self.source()).ok());
        regex.as_ref().is_some_and(|regex| regex.is_match(text).unwrap_or(false))
    }

    fn compile_ascii(&self) -> Option<(dense::DFA<Vec<u32>>, StateID)> {
        use regex_automata::nfa::thompson;
        let hir = ascii_only(regex_syntax::parse(&self.0.translated).ok()?);
        let config = thompson::Config::new()
            .which_captures(thompson::WhichCaptures::None)
            .nfa_size_limit(Some(MAX_AUTOMATON_SIZE));
        let nfa = thompson::Compiler::new().configure(config).build_from_hir(&hir).ok()?;
        let config = dense::Config::new()
            .start_kind(StartKind::Anchored)
            .accelerate(false)
            .dfa_size_limit(Some(MAX_AUTOMATON_SIZE))
            .determinize_size_limit(Some(MAX_AUTOMATON_SIZE));
        let automaton = dense::Builder::new().configure(config).build_from_nfa(&nfa).ok()?;
        let start = automaton.start_state(&start::Config::new().anchored(Anchored::Yes)).ok()?;
        Some((automaton, start))
    }

    /// Strings that match: the shortest first, then others, and some that repeat `length` times.
    pub(super) fn examples(&self, length: u32) -> Vec<String> {
        let Ok(hir) = regex_syntax::parse(&self.0.translated) else { return Vec::new() };
        let variants = (0..12).map(|variant| (variant, variant as u32 % 3));
        let stretched = (length.saturating_sub(3)..=length).map(|repeats| (0, repeats));
        let build = |(variant, repeats)| {
            let mut text = String::new();
            write_example(&hir, variant, repeats, &mut text);
            text
        };
        variants.chain(stretched).map(build).collect()
    }
}

fn translate(source: &str) -> Result<String, String> {
    crate::regex::xsd_to_rust(source)
        .map_err(|error| format!("the pattern {source:?} is wrong: {}", error.message()))
}

/// The same expression, with its classes cut down to ASCII.
fn ascii_only(hir: Hir) -> Hir {
    use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};
    match hir.kind() {
        HirKind::Class(Class::Unicode(class)) => {
            let mut ascii = ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7f')]);
            ascii.intersect(class);
            Hir::class(Class::Unicode(ascii))
        }
        HirKind::Repetition(repetition) => {
            Hir::repetition(repetition.with(ascii_only((*repetition.sub).clone())))
        }
        HirKind::Capture(capture) => ascii_only((*capture.sub).clone()),
        HirKind::Concat(parts) => Hir::concat(parts.iter().cloned().map(ascii_only).collect()),
        HirKind::Alternation(parts) => {
            Hir::alternation(parts.iter().cloned().map(ascii_only).collect())
        }
        _ => hir,
    }
}

fn write_example(hir: &Hir, variant: usize, repeats: u32, text: &mut String) {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) | HirKind::Class(Class::Bytes(_)) => {}
        HirKind::Literal(literal) => text.push_str(&String::from_utf8_lossy(&literal.0)),
        HirKind::Class(Class::Unicode(class)) => {
            let contains =
                |c: &char| class.iter().any(|range| (range.start()..=range.end()).contains(c));
            let ends = class.iter().flat_map(|range| [range.start(), range.end()]);
            let printable = ends.filter(|c| (' '..'\u{7f}').contains(c) || c.is_alphanumeric());
            let options: Vec<char> =
                "a1A0-. ".chars().filter(contains).chain(printable.take(4)).collect();
            text.extend(
                pick(&options, variant / 2)
                    .copied()
                    .or(class.iter().next().map(|range| range.start())),
            );
        }
        HirKind::Repetition(repetition) => {
            for _ in 0..repeats.clamp(repetition.min, repetition.max.unwrap_or(u32::MAX)) {
                let before = text.len();
                write_example(&repetition.sub, variant, repeats.min(2), text);
                if text.len() == before || text.len() > MAX_EXAMPLE_LENGTH {
                    break;
                }
            }
        }
        HirKind::Capture(capture) => write_example(&capture.sub, variant, repeats, text),
        HirKind::Concat(parts) => {
            parts.iter().for_each(|part| write_example(part, variant, repeats, text))
        }
        HirKind::Alternation(parts) => {
            write_example(&parts[variant % parts.len()], variant, repeats, text)
        }
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Pattern) -> bool {
        self.source() == other.source()
    }
}

impl Eq for Pattern {}

impl Hash for Pattern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.source().hash(state);
    }
}
