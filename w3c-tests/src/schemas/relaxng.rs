//! James Clark's RELAX NG suites: the specification, the compact syntax, XSD's datatypes and its
//! regular expressions.

use std::sync::Arc;

use xqc_schema::{Schema, SchemaError, SchemaReader, Severity};
use xqc_xdm::Node;
use xqc_xdm::resolver::MemoryResolver;
use xqc_xdm::serialize::to_xml;

use super::{Checked, attribute, elements, expect, local, named, outcome, root_of, violations};
use crate::options::Options;
use crate::report::Report;

const FOLDER: &str = "file:///suite/";
const STRUCTURE: &str = "http://relaxng.org/ns/structure/1.0";
const DATATYPES: &str = "http://www.w3.org/2001/XMLSchema-datatypes";

pub fn run(options: &Options, report: &mut Report) -> Result<(), String> {
    type Check = fn(&Node) -> Checked;
    let sets: [(&str, Check); 4] = [
        ("spectest", specification),
        ("compacttest", compact),
        ("xsdtest", datatype),
        ("regextest", regex),
    ];
    for (set, check) in sets {
        let mut cases = Vec::new();
        collect(&root_of(&options.path.join(format!("{set}.xml")))?, &mut cases);
        for (index, case) in cases.iter().enumerate() {
            let name = match attribute(case, "name") {
                name if name.is_empty() => format!("{set}-{}", index + 1),
                name => format!("{set}-{name}-{}", index + 1),
            };
            if options.selects(set) || options.selects(&name) {
                let shown = |problem| format!("{problem}\n{}", xml(case));
                report.record(&name, outcome(|| check(case).map_err(shown)));
            }
        }
    }
    Ok(())
}

fn collect(suite: &Node, cases: &mut Vec<Node>) {
    for child in elements(suite) {
        match local(&child) {
            "testSuite" => collect(&child, cases),
            "testCase" | "datatype" => cases.push(child),
            _ => {}
        }
    }
}

fn xml(node: &Node) -> String {
    to_xml(node.tree(), node.id())
}

/// The file that `holder` stands for: its element, or else its text.
fn contents(holder: &Node) -> String {
    elements(holder).next().map_or_else(|| holder.string_value().into_owned(), |root| xml(&root))
}

fn add_resources(holder: &Node, folder: &str, files: &mut MemoryResolver) {
    for child in elements(holder) {
        let uri = format!("{folder}{}", attribute(&child, "name"));
        match local(&child) {
            "resource" => files.insert(uri, contents(&child).into_bytes()),
            "dir" => add_resources(&child, &format!("{uri}/"), files),
            _ => {}
        }
    }
}

fn read(holder: &Node, text: &str) -> Result<Schema, SchemaError> {
    let mut files = MemoryResolver::new();
    add_resources(holder, FOLDER, &mut files);
    SchemaReader::new(Arc::new(files)).read_text(text, &format!("{FOLDER}schema.rng"))
}

/// The `correct` or `incorrect` child, and whether it is the first.
fn subject(case: &Node) -> Result<(Node, bool), String> {
    let found = named(case, "correct").chain(named(case, "incorrect")).next();
    found
        .map(|node| (node.clone(), local(&node) == "correct"))
        .ok_or("the case has no schema".into())
}

fn instances(case: &Node) -> impl Iterator<Item = (Node, bool)> {
    let tagged = |name, is_valid| named(case, name).map(move |node| (node, is_valid));
    tagged("valid", true).chain(tagged("invalid", false))
}

fn judge(schema: &Schema, document: &str, is_valid: bool) -> Checked {
    let error = violations(schema, document)?.into_iter().find(|it| it.severity == Severity::Error);
    expect(is_valid, error).map_err(|problem| format!("{document:?} {problem}"))
}

fn specification(case: &Node) -> Checked {
    let (subject, is_correct) = subject(case)?;
    let schema = read(case, &contents(&subject));
    expect(is_correct, schema.as_ref().err())?;
    let Ok(schema) = schema else { return Ok(()) };
    instances(case).try_for_each(|(node, is_valid)| judge(&schema, &contents(&node), is_valid))
}

/// These cases are about syntax: a "correct" one need not be a schema that can be used.
fn compact(case: &Node) -> Checked {
    let compact = named(case, "compact").next().ok_or("the case has no compact syntax")?;
    let reader = SchemaReader::new(Arc::new(MemoryResolver::new()));
    let (source, is_correct) = subject(&compact)?;
    let Some(xml) = named(case, "xml").next().filter(|_| is_correct) else {
        return expect(is_correct, reader.same_syntax(&source.string_value(), None).err());
    };
    let main = (source, subject(&xml)?.0);
    for (compact, xml) in named(&compact, "resource").zip(named(&xml, "resource")).chain([main]) {
        // The translation renames the files that it refers to.
        let xml = contents(&xml).replace(".rng\"", ".rnc\"");
        if !reader.same_syntax(&compact.string_value(), Some(&xml)).map_err(|it| it.to_string())? {
            return Err("the two syntaxes differ".into());
        }
    }
    Ok(())
}

fn escape(text: &str) -> String {
    let escaped =
        |c| if "<>&\r".contains(c) { format!("&#{};", u32::from(c)) } else { String::from(c) };
    text.chars().map(escaped).collect()
}

/// An element `name` with the text and the prefixes of `value`.
fn with_text(name: &str, attributes: &str, value: &Node) -> String {
    let bindings = value.tree().in_scope_namespaces(value.id());
    let bindings = bindings.iter().filter(|(prefix, _)| !prefix.is_empty());
    let declarations: String =
        bindings.map(|(prefix, uri)| format!(" xmlns:{prefix}='{uri}'")).collect();
    format!("<{name}{attributes}{declarations}>{}</{name}>", escape(&value.string_value()))
}

fn holding(holder: &Node, pattern: &str) -> Result<Schema, String> {
    let text = format!(
        "<element name='a' xmlns='{STRUCTURE}' datatypeLibrary='{DATATYPES}'>{pattern}</element>"
    );
    read(holder, &text).map_err(|error| error.to_string())
}

fn restricted(holder: &Node, datatype: &str, facet: &str, value: &str) -> Result<Schema, String> {
    holding(
        holder,
        &format!("<data type='{datatype}'><param name='{facet}'>{}</param></data>", escape(value)),
    )
}

fn judge_value(schema: &Schema, value: &Node, is_valid: bool) -> Checked {
    let doctype = match attribute(value, "internalSubset") {
        subset if subset.is_empty() => subset,
        subset => format!("<!DOCTYPE a [{subset}]>"),
    };
    judge(schema, &(doctype + &with_text("a", "", value)), is_valid)
}

fn datatype(case: &Node) -> Checked {
    let name = attribute(case, "name");
    let plain = holding(case, &format!("<data type='{name}'/>"))?;
    instances(case).try_for_each(|(value, is_valid)| judge_value(&plain, &value, is_valid))?;
    for equivalence in named(case, "equiv") {
        let classes = elements(&equivalence).enumerate();
        let values: Vec<_> = classes
            .flat_map(|(index, class)| elements(&class).map(move |it| (index, it)))
            .collect();
        for (class, value) in &values {
            let schema = holding(case, &with_text("value", &format!(" type='{name}'"), value))?;
            values
                .iter()
                .try_for_each(|(other, value)| judge_value(&schema, value, class == other))?;
        }
    }
    for value in named(case, "length") {
        let length: u64 =
            attribute(&value, "value").parse().map_err(|_| "a length is no number")?;
        for tried in [length, length + 1] {
            judge_value(
                &restricted(case, &name, "length", &tried.to_string())?,
                &value,
                tried == length,
            )?;
        }
    }
    for pair in named(case, "lessThan").chain(named(case, "incomparable")) {
        let [low, high] = &elements(&pair).collect::<Vec<_>>()[..] else {
            return Err("not a pair".into());
        };
        let is_less = local(&pair) == "lessThan";
        for (facet, bound, value, is_valid) in [
            ("minExclusive", low, high, is_less),
            ("maxExclusive", high, low, is_less),
            ("minExclusive", high, low, false),
            ("maxExclusive", low, high, false),
        ] {
            judge_value(&restricted(case, &name, facet, &bound.string_value())?, value, is_valid)?;
        }
    }
    Ok(())
}

fn regex(case: &Node) -> Checked {
    let (subject, is_correct) = subject(case)?;
    let schema = restricted(case, "string", "pattern", &subject.string_value());
    expect(is_correct, schema.as_ref().err())?;
    let Ok(schema) = schema else { return Ok(()) };
    instances(case).try_for_each(|(value, is_valid)| judge_value(&schema, &value, is_valid))
}
