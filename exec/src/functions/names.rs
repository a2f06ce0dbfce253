//! Functions on URIs and qualified names.

use xqc_core::builtins::{QNameFn, UriFn};
use xqc_xdm::chars::is_ncname;
use xqc_xdm::{Atomic, AtomicType, QName, Symbol, uri};

use super::strings::derived;
use crate::error::{bail, error};
use crate::{Args, Context, Result, Sequence};

pub(super) fn any_uri(text: &str) -> Atomic {
    Atomic::AnyUri(text.into())
}

pub(super) fn uri(function: UriFn, cx: &Context, args: Args) -> Result<Sequence> {
    let keeps: fn(u8) -> bool = match function {
        UriFn::ResolveUri => return resolve_uri(cx, &args),
        UriFn::EncodeForUri => |byte| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte),
        UriFn::IriToUri => |byte| byte.is_ascii_graphic() && !b"<>\"{}|\\^`".contains(&byte),
        UriFn::EscapeHtmlUri => |byte| matches!(byte, b' '..=b'~'),
    };
    Ok(derived(&args, uri::percent_encode(args.str(0), keeps)))
}

fn resolve_uri(cx: &Context, args: &Args) -> Result<Sequence> {
    let Some(relative) = args.optional_str(0) else { return Ok(Sequence::empty()) };
    if !uri::is_valid(relative) {
        bail!(FORG0002, "{relative:?} is not a URI reference");
    }
    if uri::is_absolute(relative) {
        return Ok(any_uri(relative).into());
    }
    let base = args.optional_str(1).or(cx.statics().base_uri.as_deref());
    let base = base.ok_or_else(|| error!(FONS0005, "there is no base URI to resolve against"))?;
    if !uri::is_base(base) {
        bail!(FORG0002, "{base:?} cannot be a base URI");
    }
    Ok(any_uri(&uri::resolve(base, relative)?).into())
}

pub(super) fn qname(function: QNameFn, args: Args) -> Result<Sequence> {
    let name = if let Some(Atomic::QName(name)) = args.atomic(0) { Some(*name) } else { None };
    let ncname = |part: Symbol| Atomic::DerivedString(part.as_str().into(), AtomicType::NcName);
    let lookup = |prefix: &str| {
        args.node(1).and_then(|node| node.tree().lookup_namespace(node.id(), Symbol::new(prefix)))
    };
    Ok(match function {
        QNameFn::ResolveQName => {
            let Some(text) = args.optional_str(0) else { return Ok(Sequence::empty()) };
            let (prefix, local) = split(text)?;
            let namespace = lookup(prefix).or(prefix.is_empty().then_some(Symbol::EMPTY));
            let namespace = namespace
                .ok_or_else(|| error!(FONS0004, "the element has no prefix `{prefix}`"))?;
            QName::new(prefix, namespace, local).into()
        }
        QNameFn::QName => {
            let (prefix, local) = split(args.str(1))?;
            if args.str(0).is_empty() && !prefix.is_empty() {
                bail!(FOCA0002, "`{}` has a prefix, so it needs a namespace", args.str(1));
            }
            QName::new(prefix, Symbol::new(args.str(0)), local).into()
        }
        QNameFn::PrefixFromQName => {
            name.map(|name| name.prefix).filter(|p| !p.is_empty()).map(ncname).into()
        }
        QNameFn::LocalNameFromQName => name.map(|name| ncname(name.local())).into(),
        QNameFn::NamespaceUriFromQName => {
            name.map(|name| any_uri(name.namespace().as_str())).into()
        }
        QNameFn::NamespaceUriForPrefix => {
            lookup(args.str(0)).map(|uri| any_uri(uri.as_str())).into()
        }
        QNameFn::InScopePrefixes => {
            let bindings = args.node(0).map(|node| node.tree().in_scope_namespaces(node.id()));
            bindings
                .into_iter()
                .flatten()
                .map(|binding| binding.0.as_str())
                .chain(["xml"])
                .collect()
        }
    })
}

/// The prefix and the local part.
fn split(text: &str) -> Result<(&str, &str)> {
    match text.split_once(':') {
        Some((prefix, local)) if is_ncname(prefix) && is_ncname(local) => Ok((prefix, local)),
        None if is_ncname(text) => Ok(("", text)),
        _ => bail!(FOCA0002, "{text:?} is not a qualified name"),
    }
}
