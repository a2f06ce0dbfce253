//! Documents, collections and text from outside, and XML from and to strings.

use std::io;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqc_core::builtins::{ResourceFn, XmlFn};
use xqc_xdm::chars::is_xml_char;
use xqc_xdm::encoding::{self, Encoding};
use xqc_xdm::xml::Loader;
use xqc_xdm::{Bytes, ErrorCode, Node, Resolver, Str, uri};

use super::names::any_uri;
use crate::error::{bail, error};
use crate::{Args, Context, Error, Result, Sequence, World, serialize};

pub(super) fn call(function: ResourceFn, cx: &mut Context, args: Args) -> Result<Sequence> {
    let (reference, encoding) = (args.optional_str(0), args.optional_str(1));
    let collection =
        |cx: &Context| reference.map(|uri| resolve(cx, uri, ErrorCode::FODC0004)).transpose();
    let mut text = || reference.map(|reference| unparsed_text(cx, reference, encoding)).transpose();
    Ok(match function {
        ResourceFn::UnparsedText => text()?.into(),
        ResourceFn::UnparsedTextLines => lines(&text()?.unwrap_or_default()).collect(),
        ResourceFn::UnparsedTextAvailable => is_available(text())?,
        ResourceFn::Doc => document(cx, reference)?.into(),
        ResourceFn::DocAvailable => is_available(document(cx, reference))?,
        ResourceFn::Collection => cx.collection(collection(cx)?.as_deref())?,
        ResourceFn::UriCollection => cx
            .world()
            .uri_collection(collection(cx)?.as_deref())?
            .iter()
            .map(|uri| any_uri(uri))
            .collect(),
        ResourceFn::EnvironmentVariable => {
            let mut variables = cx.world().environment_variables().into_iter();
            variables.find(|variable| variable.0 == args.str(0)).map(|variable| variable.1).into()
        }
        ResourceFn::AvailableEnvironmentVariables => {
            cx.world().environment_variables().into_iter().map(|variable| variable.0).collect()
        }
    })
}

fn is_available<T>(attempt: Result<Option<T>>) -> Result<Sequence> {
    match attempt {
        Err(error) if error.abort().is_some() => Err(error),
        _ => Ok(matches!(attempt, Ok(Some(_))).into()),
    }
}

/// `reference` against the static base URI, if there is one.
fn resolve(cx: &Context, reference: &str, invalid: ErrorCode) -> Result<String> {
    let resolved = match cx.statics().base_uri.as_deref() {
        _ if !uri::is_valid(reference) => None,
        Some(base) => uri::resolve(base, reference).ok(),
        None => Some(reference.into()),
    };
    resolved.ok_or_else(|| Error::new(invalid, format!("{reference:?} is not a valid URI")))
}

fn document(cx: &Context, reference: Option<&str>) -> Result<Option<Node>> {
    reference.map(|uri| cx.document(&resolve(cx, uri, ErrorCode::FODC0005)?)).transpose()
}

/// The lines of `text`, which any kind of line end separates or closes.
pub(super) fn lines(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let (line, rest) = text.split_at(text.find(['\n', '\r']).unwrap_or(text.len()));
        let line = (!text.is_empty()).then_some(line);
        text = rest.strip_prefix("\r\n").or(rest.get(1..)).unwrap_or("");
        line
    })
}

/// The texts read so far, by URI and encoding.
#[derive(Default)]
struct Texts(FxHashMap<(String, Option<String>), Str>);

fn unparsed_text(cx: &mut Context, reference: &str, encoding: Option<&str>) -> Result<Str> {
    let key = (text_uri(cx, reference)?, encoding.map(String::from));
    if let Some(text) = cx.scratch::<Texts>().0.get(&key) {
        return Ok(text.clone());
    }
    let text = read_text(cx, &key.0, encoding)?;
    if let Some(c) = text.chars().find(|&c| !is_xml_char(c)) {
        bail!(FOUT1190, "`{}` holds U+{:04X}, which is not an XML character", key.0, u32::from(c));
    }
    cx.scratch::<Texts>().0.insert(key, text.clone());
    Ok(text)
}

pub(super) fn text_uri(cx: &Context, reference: &str) -> Result<String> {
    if reference.contains('#') {
        bail!(FOUT1170, "the URI of a text cannot have a fragment: {reference:?}");
    }
    resolve(cx, reference, ErrorCode::FOUT1170)
}

pub(super) fn read_text(cx: &mut Context, uri: &str, encoding: Option<&str>) -> Result<Str> {
    let (bytes, external) = cx.world().resource(uri)?;
    super::strings::charge_text(cx, bytes.len())?;
    if let Some(label) = encoding {
        Encoding::for_label(label)
            .map_err(|error| error!(FOUT1190, "cannot decode `{uri}`: {error}"))?;
    }
    let label = external.as_deref().or(declared_encoding(&bytes)).or(encoding);
    let text = encoding::decode(&bytes, label).map_err(|error| {
        let code = if label.is_some() { ErrorCode::FOUT1190 } else { ErrorCode::FOUT1200 };
        Error::new(code, format!("cannot decode `{uri}`: {error}"))
    })?;
    Ok(text.as_ref().into())
}

/// The encoding in an XML declaration.
fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    let declaration = bytes.strip_prefix(b"<?xml ")?.split(|&byte| byte == b'>').next()?;
    str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)
}

pub(super) fn xml(function: XmlFn, cx: &mut Context, args: Args) -> Result<Sequence> {
    let load = match function {
        XmlFn::ParseXml => Loader::load_str,
        XmlFn::ParseXmlFragment => Loader::load_fragment,
        XmlFn::Serialize => {
            cx.charge(args.get(0).len())?;
            let parameters = serialize::parameters_from_item(args.item(1))?;
            return Ok(serialize::to_string(args.get(0), &parameters)?.into());
        }
    };
    let Some(text) = args.optional_str(0) else { return Ok(Sequence::empty()) };
    super::strings::charge_text(cx, text.len())?;
    let loader = Loader::new(Arc::new(DtdReader(cx.shared_world())));
    let mut tree = load(&loader, text, cx.statics().base_uri.as_deref())
        .map_err(|error| error!(FODC0006, "the string is not well-formed XML: {error}"))?;
    tree.set_document_uri(None);
    Ok(tree.into_root().into())
}

/// Lets `fn:parse-xml` read a DTD where the query could read it as text.
struct DtdReader(Arc<dyn World>);

impl Resolver for DtdReader {
    fn read(&self, uri: &str) -> io::Result<Bytes> {
        let (bytes, _) = self.0.resource(uri).map_err(|error| io::Error::other(error.message()))?;
        Ok(bytes.into())
    }
}
