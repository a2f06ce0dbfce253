//! The names of computed constructors.

use std::sync::Arc;

use xqc_core::StaticContext;
use xqc_xdm::atomic::{collapse_whitespace, parse_qname, trim_whitespace};
use xqc_xdm::{Atomic, QName, Symbol, chars, ns};

use super::Operand;
use crate::error::{bail, error};
use crate::{Context, Result};

pub enum NodeName {
    /// Already checked.
    Fixed(QName),
    Computed(Operand, Arc<StaticContext>),
}

impl NodeName {
    #[inline]
    pub fn get(&self, cx: &mut Context, is_element: bool) -> Result<QName> {
        let (operand, statics) = match self {
            NodeName::Fixed(name) => return Ok(*name),
            NodeName::Computed(operand, statics) => (operand, statics),
        };
        let name = match operand.atom(cx, "a node's name")? {
            Some(Atomic::QName(name)) => name,
            value => parse_name(text_of(value.as_ref(), "a node's name")?, statics, is_element)?,
        };
        check_name(name, is_element)
    }
}

/// The text of a string or an untyped value.
fn text_of<'a>(value: Option<&'a Atomic>, what: &str) -> Result<&'a str> {
    match value {
        Some(Atomic::String(text) | Atomic::DerivedString(text, _) | Atomic::Untyped(text)) => {
            Ok(trim_whitespace(text))
        }
        Some(value) => bail!(XPTY0004, "{what} cannot be of type `{}`", value.atomic_type()),
        None => bail!(XPTY0004, "{what} cannot be the empty sequence"),
    }
}

fn parse_name(text: &str, statics: &StaticContext, is_element: bool) -> Result<QName> {
    if let Some((uri, local)) = text.strip_prefix("Q{").and_then(|rest| rest.split_once('}'))
        && chars::is_ncname(local)
        && !uri.contains('{')
    {
        return Ok(QName::new("", Symbol::new(&collapse_whitespace(uri)), local));
    }
    let prefixes = |prefix: &str| {
        if prefix.is_empty() && !is_element { Some(ns::NONE) } else { statics.namespace(prefix) }
    };
    parse_qname(text, &prefixes).map_err(|cause| error!(XQDY0074, "{}", cause.message()))
}

/// Refuses the names that XML reserves.
#[inline]
pub fn check_name(name: QName, is_element: bool) -> Result<QName> {
    let (prefix, uri) = (name.prefix.as_str(), name.namespace());
    let is_reserved = prefix == "xmlns"
        || uri == ns::XMLNS
        || (prefix == "xml") != (uri == ns::XML) && (is_element || !prefix.is_empty())
        || (!is_element && uri.is_empty() && name.local().as_str() == "xmlns");
    match (is_reserved, is_element) {
        (false, _) => Ok(name),
        (true, true) => {
            bail!(XQDY0096, "an element cannot be named `{name}` in the namespace `{uri}`")
        }
        (true, false) => {
            bail!(XQDY0044, "an attribute cannot be named `{name}` in the namespace `{uri}`")
        }
    }
}

pub fn instruction_target(value: Option<Atomic>) -> Result<Symbol> {
    let target = text_of(value.as_ref(), "the target of a processing instruction")?;
    if !chars::is_ncname(target) {
        bail!(XQDY0041, "`{target}` cannot be the target of a processing instruction");
    }
    if target.eq_ignore_ascii_case("xml") {
        bail!(XQDY0064, "the target `{target}` is reserved");
    }
    Ok(Symbol::new(target))
}

/// The prefix and URI of a namespace node.
pub fn binding(prefix: Option<Atomic>, uri: Option<Atomic>) -> Result<(Symbol, Symbol)> {
    let prefix =
        if prefix.is_none() { "" } else { text_of(prefix.as_ref(), "a namespace prefix")? };
    if !prefix.is_empty() && !chars::is_ncname(prefix) {
        bail!(XQDY0074, "`{prefix}` cannot be a namespace prefix");
    }
    let uri = match &uri {
        None => "",
        Some(Atomic::AnyUri(uri)) => uri,
        uri => text_of(uri.as_ref(), "a namespace URI")?,
    };
    let uri = Symbol::new(&collapse_whitespace(uri));
    if prefix == "xmlns"
        || uri == ns::XMLNS
        || (prefix == "xml") != (uri == ns::XML)
        || uri.is_empty()
    {
        bail!(XQDY0101, "the prefix `{prefix}` cannot be bound to `{uri}`");
    }
    Ok((Symbol::new(prefix), uri))
}
