//! The RELAX NG reader: either syntax to a tree, its includes expanded, then to the grammar.

mod ast;
mod compact;
mod compile;
mod expand;
mod lexer;
mod xml;

use std::sync::LazyLock;

pub(crate) use lexer::is_keyword;
use xqc_xdm::datatype::{Datatype, Pattern};
use xqc_xdm::{AtomicType, Name, Symbol, chars, ns};

use crate::error::{Result, bail};
use crate::grammar::{Grammar, Site};
use crate::markup;
use crate::sources::{Source, Sources};

pub(crate) static NAMESPACE: LazyLock<Symbol> =
    LazyLock::new(|| Symbol::new("http://relaxng.org/ns/structure/1.0"));
static XSD_LIBRARY: LazyLock<Symbol> =
    LazyLock::new(|| Symbol::new("http://www.w3.org/2001/XMLSchema-datatypes"));

#[derive(Clone, Copy)]
pub(crate) enum Syntax {
    Xml,
    Compact,
}

pub(crate) fn read(sources: &mut Sources, source: Source, syntax: Syntax) -> Result<Grammar> {
    let mut grammar = Grammar::default();
    let expanded = expand::expand(sources, &mut grammar, source, syntax)?;
    compile::compile(&expanded, &mut grammar)?;
    Ok(grammar)
}

/// Whether two files, one in each syntax, say the same, annotations aside. With no `xml`, only
/// that `compact` parses.
pub(crate) fn same_syntax(
    sources: &mut Sources,
    compact: &Source,
    xml: Option<&Source>,
) -> Result<bool> {
    let inherited = Symbol::new("urn:inherited");
    let (pattern, _) = Syntax::Compact.parse(sources, compact, inherited)?;
    xml.map_or(Ok(true), |xml| Ok(Syntax::Xml.parse(sources, xml, inherited)?.0 == pattern))
}

impl Syntax {
    fn named(uri: &str) -> Option<Syntax> {
        match uri.rsplit_once('.')?.1 {
            "rng" => Some(Syntax::Xml),
            "rnc" => Some(Syntax::Compact),
            _ => None,
        }
    }

    /// The file's pattern and the prefixes that it declares.
    fn parse(
        self,
        sources: &mut Sources,
        source: &Source,
        inherited: Symbol,
    ) -> Result<(ast::Pattern, Vec<(Symbol, Symbol)>)> {
        match self {
            Syntax::Compact => {
                compact::parse(&source.text()?, source.file, source.uri.clone(), inherited)
            }
            Syntax::Xml => {
                let root = markup::parse(sources, source, *NAMESPACE)?;
                let default =
                    root.attribute("ns").map(|namespace| (Symbol::EMPTY, Symbol::new(namespace)));
                let prefixes = default.into_iter().chain(root.prefixes()).collect();
                Ok((xml::parse(&root, source.uri.clone(), inherited)?, prefixes))
            }
        }
    }
}

/// RELAX NG has the names of XML 1.0 before its fifth edition, which start with no combining mark.
fn is_ncname(text: &str) -> bool {
    static MARKED: LazyLock<Option<Pattern>> = LazyLock::new(|| Pattern::new(r"\p{M}.*").ok());
    chars::is_ncname(text)
        && (text.is_ascii() || !MARKED.as_ref().is_some_and(|marked| marked.is_match(text)))
}

fn is_xmlns(name: Name) -> bool {
    match name.namespace() {
        ns::NONE => name.local().as_str() == "xmlns",
        // The specification spells this namespace without its final slash.
        namespace => {
            namespace.as_str().trim_end_matches('/') == ns::XMLNS.as_str().trim_end_matches('/')
        }
    }
}

/// The URI of a datatype library: empty, or absolute and with no fragment.
fn check_library(uri: &str, site: Site) -> Result<Symbol> {
    let is_absolute = uri
        .split_once(':')
        .is_some_and(|(scheme, rest)| !scheme.contains(['/', '?']) && !rest.is_empty());
    if !uri.is_empty()
        && (!is_absolute || uri.contains('#') || !Datatype::atomic(AtomicType::AnyUri).accepts(uri))
    {
        bail!(
            site,
            "a datatype library is named by an absolute URI without a fragment, not by {uri:?}"
        );
    }
    Ok(Symbol::new(uri))
}
