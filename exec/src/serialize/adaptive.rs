//! The adaptive method (Serialization 3.1, section 10), which can show any value.

use xqc_xdm::serialize::{Characters, Method, Parameters, to_markup};
use xqc_xdm::{Atomic, AtomicType, NodeKind, QName, ns};

use crate::{Item, Result, Sequence, stack};

pub(super) fn write_item(out: &mut String, item: &Item, parameters: &Parameters) -> Result<()> {
    match item {
        Item::Atomic(value) => write_atomic(out, value, parameters)?,
        Item::Node(node) => {
            let mut parameters = Parameters { method: Method::Xml, ..parameters.clone() };
            if matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace) {
                (parameters.omit_xml_declaration, parameters.standalone) = (Some(true), None);
            }
            out.push_str(&to_markup(node.tree(), node.id(), &parameters)?);
        }
        Item::Array(array) => {
            write_list(out, ["[", "]"], array.iter(), |out, v| write_value(out, v, parameters))?;
        }
        Item::Map(map) => write_list(out, ["map{", "}"], map.iter(), |out, (key, value)| {
            write_atomic(out, key, parameters)?;
            out.push(':');
            write_value(out, value, parameters)
        })?,
        Item::Function(function) => {
            let name = function.name().map_or("(anonymous-function)".into(), function_name);
            out.push_str(&format!("{name}#{}", function.arity()));
        }
    }
    Ok(())
}

fn write_value(out: &mut String, value: &Sequence, parameters: &Parameters) -> Result<()> {
    let brackets = if value.len() == 1 { ["", ""] } else { ["(", ")"] };
    write_list(out, brackets, value.iter(), |out, item| write_item(out, &item, parameters))
}

fn write_list<T>(
    out: &mut String,
    [open, close]: [&str; 2],
    entries: impl Iterator<Item = T>,
    write: impl Fn(&mut String, T) -> Result<()>,
) -> Result<()> {
    out.push_str(open);
    for (index, entry) in entries.enumerate() {
        out.push_str(if index > 0 { "," } else { "" });
        stack::grow(|| write(out, entry))?;
    }
    out.push_str(close);
    Ok(())
}

fn write_atomic(out: &mut String, value: &Atomic, parameters: &Parameters) -> Result<()> {
    if let Some(text) = value.as_str() {
        let quoted = format!("\"{}\"", text.replace('"', "\"\""));
        return Ok(Characters::new(parameters)?.write_verbatim(out, &quoted)?);
    }
    out.push_str(&match (value, value.atomic_type().primitive()) {
        (Atomic::Boolean(value), _) => format!("{value}()"),
        (Atomic::Double(number), _) if number.is_finite() => {
            let text = format!("{number:e}");
            if text.contains('.') { text } else { text.replace('e', ".0e") }
        }
        (Atomic::QName(name), _) => format!("Q{{{}}}{}", name.namespace(), name.local()),
        (_, AtomicType::Decimal | AtomicType::Double) => value.to_string(),
        (_, primitive) => format!("{primitive}(\"{value}\")"),
    });
    Ok(())
}

fn function_name(name: QName) -> String {
    let prefix = match name.namespace() {
        ns::FN => "fn",
        ns::MATH => "math",
        ns::MAP => "map",
        ns::ARRAY => "array",
        ns::XS => "xs",
        namespace => return format!("Q{{{namespace}}}{}", name.local()),
    };
    format!("{prefix}:{}", name.local())
}
