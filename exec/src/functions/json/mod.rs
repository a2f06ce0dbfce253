//! JSON to maps and arrays, to XML, and back.

mod from_xml;
mod scanner;
mod to_items;
mod to_xml;

use std::sync::Arc;

use xqc_core::builtins::JsonFn;
use xqc_core::{FunctionType, ItemType, Occurrence, SequenceType};
use xqc_xdm::AtomicType;

use self::scanner::Scanner;
use super::options::Options;
use super::resources::{read_text, text_uri};
use crate::error::bail;
use crate::{Args, Context, Result, Sequence};

/// What to do with a key that an object already has.
#[derive(Clone, Copy, PartialEq)]
enum Duplicates {
    Reject,
    First,
    /// In XML, all are kept.
    Last,
}

pub(super) fn call(function: JsonFn, cx: &mut Context, args: Args) -> Result<Sequence> {
    use Duplicates::*;
    let options = Options(args.map(1));
    if args.get(0).is_empty() {
        return Ok(Sequence::empty());
    }
    let choices = [("use-first", First), ("use-last", Last), ("reject", Reject)];
    match function {
        JsonFn::ParseJson => to_items::parse(
            scanner(cx, args.str(0), options)?,
            options.choice("duplicates", &choices)?,
        ),
        JsonFn::JsonDoc => {
            let text = read_text(cx, &text_uri(cx, args.str(0))?, None)?;
            to_items::parse(scanner(cx, &text, options)?, options.choice("duplicates", &choices)?)
        }
        JsonFn::JsonToXml => {
            if options.flag("validate")? {
                bail!(
                    FOJS0004,
                    "the option `validate` needs `import schema`, which is not supported"
                );
            }
            let choices = [("retain", Last), ("use-first", First), ("reject", Reject)];
            let base_uri = cx.statics().base_uri.as_deref().map(Arc::from);
            let duplicates = options.choice("duplicates", &choices)?;
            let mut tree = to_xml::parse(scanner(cx, args.str(0), options)?, duplicates)?;
            tree.set_base_uri(base_uri);
            Ok(tree.into_root().into())
        }
        JsonFn::XmlToJson => {
            let indent = options.flag("indent")?;
            Ok(args.node(0).map(|node| from_xml::write(node, indent)).transpose()?.into())
        }
    }
}

fn scanner<'a>(cx: &'a mut Context, text: &'a str, options: Options) -> Result<Scanner<'a>> {
    let string = SequenceType::new(ItemType::Atomic(AtomicType::String), Occurrence::One);
    let fallback = FunctionType { parameters: vec![string.clone()], result: string };
    let fallback = options.item("fallback", ItemType::Function(Arc::new(fallback)))?;
    let (escape, liberal) = (options.flag("escape")?, options.flag("liberal")?);
    if escape && fallback.is_some() {
        bail!(FOJS0005, "the options `escape` and `fallback` exclude each other");
    }
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    Ok(Scanner { cx, text, at: 0, escape, liberal, fallback })
}
