//! Names that a host writes as text: `local`, `prefix:local` or `Q{uri}local`.

use xqc_core::{NameTest, StaticContext};
use xqc_xdm::{Name, Symbol, chars};

use crate::{Error, Result};

/// A variable's name, with or without its `$`.
pub(crate) fn variable(text: &str, context: &StaticContext) -> Result<Name> {
    let (namespace, local) = split(text.strip_prefix('$').unwrap_or(text), context)?;
    Ok(Name::of(namespace.unwrap_or_default(), local))
}

/// An element's name. With no prefix and no default namespace, it matches in any namespace.
pub(crate) fn element(text: &str, context: &StaticContext) -> Result<NameTest> {
    let any_namespace = text.strip_prefix("*:");
    let (namespace, local) = split(any_namespace.unwrap_or(text), context)?;
    let default = Some(context.default_element_namespace())
        .filter(|namespace| !namespace.is_empty() && any_namespace.is_none());
    Ok(match namespace.or(default) {
        Some(namespace) => NameTest::Name(Name::of(namespace, local)),
        None => NameTest::Local(Symbol::new(local)),
    })
}

fn split<'a>(text: &'a str, context: &StaticContext) -> Result<(Option<Symbol>, &'a str)> {
    let braced = text.strip_prefix("Q{").and_then(|rest| rest.split_once('}'));
    let (namespace, local) = match (braced, text.split_once(':')) {
        (Some((uri, local)), _) => (Some(Symbol::new(uri)), local),
        (None, Some((prefix, local))) if !prefix.is_empty() => {
            let unbound = || Error::usage(format!("the prefix of `{text}` is not declared"));
            (Some(context.namespace(prefix).ok_or_else(unbound)?), local)
        }
        _ => (None, text),
    };
    match chars::is_ncname(local) {
        true => Ok((namespace, local)),
        false => Err(Error::usage(format!("`{text}` is not a name"))),
    }
}
