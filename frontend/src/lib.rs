//! Internal to `xqc`, with no stable interface: XQuery text to a syntax tree with spans.
//!
//! Parsing takes linear time and always gives a tree, so that an editor can work on unfinished code.

pub mod ast;
mod build;
mod errors;
mod suggest;

pub use errors::{Code, SyntaxError};
pub use suggest::nearest;

use pest::Parser;
use pest::iterators::Pair;

use build::Builder;
use grammar::{Grammar, Rule};

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "xquery.pest"]
    pub struct Grammar;
}

/// The stack for a second attempt at a query that is too deep for the caller's. It holds thousands
/// of levels, and only the pages that are used take memory.
const DEEP_STACK: usize = 256 << 20;

/// Parses a main or library module. After an error of [`Code::Syntax`], which is then the only one,
/// the tree is a guess.
pub fn parse_module(text: &str) -> (ast::Module, Vec<SyntaxError>) {
    parse(Rule::module, text, Builder::module).unwrap_or_else(|e| (ast::Module::default(), vec![e]))
}

/// Parses no further than the version and the `module namespace` declaration.
pub fn parse_head(text: &str) -> ast::Module {
    let head = Grammar::parse(Rule::head, text).ok().and_then(|mut pairs| pairs.next());
    head.map(|pair| Builder::new(text).head(pair)).unwrap_or_default()
}

/// Parses a sequence type on its own.
pub fn parse_sequence_type(text: &str) -> Result<ast::SequenceType, SyntaxError> {
    let (ty, errors) = parse(Rule::lone_type, text, Builder::lone_type)?;
    errors.into_iter().next().map_or(Ok(ty), Err)
}

fn parse<'a, T>(
    rule: Rule,
    text: &'a str,
    build: impl Fn(&mut Builder<'a>, Pair<'a, Rule>) -> T,
) -> Result<(T, Vec<SyntaxError>), SyntaxError> {
    if u32::try_from(text.len()).is_err() {
        return Err(SyntaxError::limit("the query is longer than 4 GB"));
    }
    // The grammar accepts any text, so pest fails only when the stack runs out.
    let attempt = || Grammar::parse(rule, text).ok().and_then(|mut pairs| pairs.next());
    let pair = attempt()
        .or_else(|| stacker::grow(DEEP_STACK, attempt))
        .ok_or_else(|| SyntaxError::limit("the query is nested too deeply"))?;
    let mut builder = Builder::new(text);
    builder.errors.extend(errors::forbidden_character(text));
    builder.errors.extend(errors::first_absence(text, &pair));
    let tree = build(&mut builder, pair);
    let mut errors = builder.errors;
    let syntax = errors.iter().filter(|error| error.code == Code::Syntax);
    if let Some(first) = syntax.min_by_key(|error| error.span.start) {
        errors = vec![first.clone()];
    }
    Ok((tree, errors))
}

/// Runs one level of a recursive walk, on a fresh stack if this one is nearly full.
pub fn descend<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}
