//! Syntax trees kept between compilations.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use xqc_frontend::{SyntaxError, ast};

use crate::Source;

pub(crate) type Parsed = (Arc<ast::Module>, Vec<SyntaxError>);

/// The tree of the latest text at each URI, so that a module that many queries import is parsed once.
#[derive(Default)]
pub struct Trees(Mutex<FxHashMap<String, (String, Parsed)>>);

pub(crate) fn parse(trees: Option<&Trees>, source: &Source) -> Parsed {
    let parse = || {
        let (tree, errors) = xqc_frontend::parse_module(source.text());
        (Arc::new(tree), errors)
    };
    let (Some(trees), Some(uri)) = (trees, &source.uri) else { return parse() };
    let mut trees = trees.0.lock().unwrap_or_else(PoisonError::into_inner);
    if trees.get(uri).is_none_or(|(text, _)| text != source.text()) {
        trees.insert(uri.clone(), (source.text().into(), parse()));
    }
    trees[uri].1.clone()
}
