//! Comparison of serialized XML, on xot: none of our own code takes part in the verdict.

use xot::{Node, Value, Xot};

/// The text of a suite file, which is UTF-8 or else Latin-1.
pub fn decode(bytes: Vec<u8>) -> String {
    let text = String::from_utf8(bytes)
        .unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect());
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n")
}

/// Whether two fragments have the same canonical form, or would have but for their prefixes.
pub fn same(expected: &str, actual: &str, ignore_prefixes: bool) -> Result<bool, String> {
    // The catalog often lays out an expected element on lines of its own.
    let is_markup = |text: &str| text.starts_with('<') && text.ends_with('>');
    let expected =
        if is_markup(expected.trim()) && is_markup(actual) { expected.trim() } else { expected };
    let expected =
        canonical(expected, ignore_prefixes).map_err(|e| format!("expected XML: {e}"))?;
    Ok(expected == canonical(actual, ignore_prefixes).map_err(|e| format!("actual XML: {e}"))?)
}

fn canonical(fragment: &str, ignore_prefixes: bool) -> Result<Vec<String>, xot::ParseError> {
    let declared = fragment.strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>"));
    // Whitespace outside the root of a whole document is not content.
    let fragment = declared.map_or(fragment, |(_, rest)| rest.trim());
    // xot rejects a repeated `xml:id`, which a result may have.
    let source = format!("<wrapper>{}</wrapper>", fragment.replace(" xml:id=", " xml:id-="));
    let mut xot = Xot::new();
    let (document, spans) = xot.parse_with_span_info(&source)?;
    let written =
        |key| spans.get(key).filter(|_| !ignore_prefixes).map(|span| &source[span.range()]);
    let mut events = Vec::new();
    for edge in xot.traverse(document) {
        let xot::NodeEdge::Start(node) = edge else {
            events.push("end".to_owned());
            continue;
        };
        events.push(match xot.value(node) {
            Value::Element(element) => {
                let attributes = xot.attributes(node);
                let mut attributes: Vec<_> = attributes
                    .iter()
                    .map(|(name, value)| {
                        let lexical = written(xot::SpanInfoKey::AttributeName(node, name));
                        (xot.name_ns_str(name), lexical, value)
                    })
                    .collect();
                attributes.sort();
                let lexical = written(xot::SpanInfoKey::ElementStart(node));
                let bindings = (!ignore_prefixes).then(|| bindings(&xot, node));
                format!("{:?}", (xot.name_ns_str(element.name()), lexical, attributes, bindings))
            }
            Value::ProcessingInstruction(pi) => {
                format!("pi {} {}", xot.local_name_str(pi.target()), pi.data().unwrap_or_default())
            }
            other => format!("{other:?}"),
        });
    }
    Ok(events)
}

fn bindings(xot: &Xot, node: Node) -> Vec<(&str, &str)> {
    let named = |(prefix, uri)| (xot.prefix_str(prefix), xot.namespace_str(uri));
    let mut bindings: Vec<_> = xot.namespaces_in_scope(node).map(named).collect();
    bindings.retain(|(_, uri)| !uri.is_empty());
    bindings.sort();
    bindings
}

#[cfg(test)]
mod tests {
    use super::same;

    #[test]
    fn only_what_canonical_xml_ignores_is_ignored() {
        for (expected, actual, strictly, loosely) in [
            ("<a x='1' y='2'/>t", "<a y=\"2\" x=\"1\"></a>t", true, true),
            ("<a>&#65;</a>", "<a><![CDATA[A]]></a>", true, true),
            ("<p:a xmlns:p='u'/>", "<a xmlns='u'/>", false, true),
            ("<a xmlns:p='u'/>", "<a/>", false, true),
            ("<a> </a>", "<a/>", false, false),
            ("<a><!--x--></a>", "<a><!--y--></a>", false, false),
            ("<a><b/></a><c/>", "<a><b/><c/></a>", false, false),
            ("<a x='1'/>", "<a x='2'/>", false, false),
        ] {
            assert_eq!(same(expected, actual, false), Ok(strictly), "{expected} {actual}");
            assert_eq!(same(expected, actual, true), Ok(loosely), "{expected} {actual}");
        }
        assert!(same("<a/>", "<a>", false).is_err());
    }
}
