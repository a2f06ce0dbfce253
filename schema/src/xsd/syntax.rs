//! Which attributes and children each element of XSD may have.

use xqc_xdm::{chars, ns};

use crate::error::{Result, bail};
use crate::markup::Node;
use crate::words;

const FACETS: &str = "minExclusive minInclusive maxExclusive maxInclusive totalDigits fractionDigits \
                      length minLength maxLength enumeration whiteSpace pattern";
const MODEL: &str = "group all choice sequence";
const ATTRIBUTES: &str = "attribute attributeGroup anyAttribute";
const GLOBALS: &str = "simpleType complexType group attributeGroup";

pub(super) fn is_facet(local: &str) -> bool {
    has(FACETS, local)
}

pub(super) fn is_model(local: &str) -> bool {
    has(MODEL, local)
}

fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|other| other == word)
}

/// The attributes of an element, and lists of its children, in order. Of a list marked `true`,
/// it has one at most.
fn rules(parent: &str, node: &Node) -> (&'static str, &'static [(&'static str, bool)]) {
    const ELEMENT: &[(&str, bool)] =
        &[("simpleType complexType", true), ("unique key keyref", false)];
    const SIMPLE: &[(&str, bool)] = &[("simpleType", true)];
    let (local, is_reference) = (node.local(), node.attribute("ref").is_some());
    let is_global = matches!(parent, "schema" | "redefine");
    match local {
        "schema" => (
            "targetNamespace version elementFormDefault attributeFormDefault blockDefault finalDefault",
            &[("include import redefine element attribute notation", false), (GLOBALS, false)],
        ),
        "include" => ("schemaLocation", &[]),
        "import" => ("schemaLocation namespace", &[]),
        "redefine" => ("schemaLocation", &[(GLOBALS, false)]),
        "notation" => ("name public system", &[]),
        "element" if is_global => {
            ("name type default fixed nillable block final abstract substitutionGroup", ELEMENT)
        }
        "element" if is_reference => ("ref minOccurs maxOccurs", &[]),
        "attribute" if is_reference && !is_global => ("ref use default fixed", &[]),
        "element" => ("name type default fixed nillable block form minOccurs maxOccurs", ELEMENT),
        "attribute" if is_global => ("name type default fixed", SIMPLE),
        "attribute" => ("name type default fixed form use", SIMPLE),
        "complexType" => (
            if is_global { "name mixed abstract block final" } else { "mixed" },
            &[
                ("simpleContent complexContent group all choice sequence", true),
                (ATTRIBUTES, false),
            ],
        ),
        "simpleType" => {
            (if is_global { "name final" } else { "" }, &[("restriction list union", true)])
        }
        "simpleContent" => ("", &[("restriction extension", true)]),
        "complexContent" => ("mixed", &[("restriction extension", true)]),
        "restriction" | "extension" => match (parent, local) {
            ("simpleType", _) => ("base", &[("simpleType", true), (FACETS, false)]),
            ("complexContent", _) => ("base", &[(MODEL, true), (ATTRIBUTES, false)]),
            (_, "extension") => ("base", &[(ATTRIBUTES, false)]),
            _ => ("base", &[("simpleType", true), (FACETS, false), (ATTRIBUTES, false)]),
        },
        "list" => ("itemType", SIMPLE),
        "union" => ("memberTypes", &[("simpleType", false)]),
        "group" if is_global => ("name", &[("all choice sequence", true)]),
        "group" => ("ref minOccurs maxOccurs", &[]),
        "all" => ("minOccurs maxOccurs", &[("element", false)]),
        "choice" | "sequence" => {
            ("minOccurs maxOccurs", &[("element group choice sequence any", false)])
        }
        "any" => ("namespace processContents minOccurs maxOccurs", &[]),
        "anyAttribute" => ("namespace processContents", &[]),
        "attributeGroup" if is_global => ("name", &[(ATTRIBUTES, false)]),
        "attributeGroup" => ("ref", &[]),
        "unique" | "key" => ("name", &[("selector", true), ("field", false)]),
        "keyref" => ("name refer", &[("selector", true), ("field", false)]),
        "selector" | "field" => ("xpath", &[]),
        _ => ("value fixed", &[]),
    }
}

/// Checks `node`, and removes its annotations and XSD 1.1's assertions.
pub(super) fn check(node: &mut Node, parent: &str) -> Result<()> {
    let local = node.local();
    let (attributes, children) = rules(parent, node);
    for (name, _) in node.attributes.iter().filter(|(name, _)| name.namespace().is_empty()) {
        let name = name.local().as_str();
        if name != "id" && !has(attributes, name) {
            bail!(
                node.site,
                "`{local}` takes no attribute `{name}` here{}",
                hint(name, attributes.split(' '))
            );
        }
    }
    if node.attribute("default").is_some() && node.attribute("fixed").is_some() {
        bail!(node.site, "`{local}` cannot have both `default` and `fixed`");
    }
    for (attribute, is_block) in [("block", true), ("final", false)] {
        let allowed = match local {
            "simpleType" => "restriction list union",
            "element" if is_block => "extension restriction substitution",
            _ => "extension restriction",
        };
        let text = chars::trim(node.attribute(attribute).unwrap_or_default());
        if text != "#all" && !chars::tokens(text).all(|token| has(allowed, token)) {
            bail!(
                node.site,
                "`{attribute}` must be #all, or any of: {}",
                allowed.replace(' ', ", ")
            );
        }
    }
    if !chars::trim(&node.text).is_empty() {
        bail!(node.site, "`{local}` holds no text");
    }
    if let Some(foreign) = node.children.iter().find(|child| child.name.namespace() != ns::XS) {
        bail!(foreign.site, "`{}` is not in XSD's namespace, {}", foreign.local(), ns::XS);
    }
    let is_list = matches!(local, "schema" | "redefine");
    if let Some(late) =
        node.children.iter().skip(1).find(|it| it.local() == "annotation" && !is_list)
    {
        bail!(late.site, "an `annotation` must come first in `{local}`");
    }
    if local == "notation" && node.attribute("public").or(node.attribute("system")).is_none() {
        bail!(node.site, "`notation` needs the attribute `public` or `system`");
    }
    node.children.retain(|child| !matches!(child.local(), "annotation" | "assert" | "assertion"));
    let mut counts = vec![0; children.len()];
    for child in &mut node.children {
        let name = child.local();
        match children.iter().position(|(list, _)| has(list, name)) {
            Some(index) if children[index].1 && counts[index] > 0 => {
                bail!(
                    child.site,
                    "`{local}` can have only one of: {}",
                    children[index].0.replace(' ', ", ")
                )
            }
            Some(index)
                if !is_list
                    && let Some(later) = (index + 1..counts.len()).find(|&it| counts[it] > 0) =>
            {
                bail!(
                    child.site,
                    "`{name}` must come before any of: {}",
                    children[later].0.replace(' ', ", ")
                )
            }
            Some(index) => counts[index] += 1,
            None if has(
                "alternative openContent defaultOpenContent override explicitTimezone",
                name,
            ) =>
            {
                bail!(child.site, "`{name}` belongs to XSD 1.1, and xqc reads XSD 1.0")
            }
            None => {
                let allowed = children.iter().flat_map(|(list, _)| list.split(' '));
                bail!(
                    child.site,
                    "`{name}` is not allowed in `{local}` here{}",
                    hint(name, allowed)
                )
            }
        }
        crate::limits::deep(|| check(child, local))?;
    }
    Ok(())
}

pub(super) fn hint<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> String {
    words::nearest(word, candidates).map(|it| format!("; did you mean `{it}`?")).unwrap_or_default()
}
