//! What has been inferred, in RELAX NG's compact syntax.

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::{Name, Symbol, ns};

use super::model::{Factor, factors};
use super::values::Values;
use super::{Element, Inference};
use crate::relaxng::is_keyword;

const WIDTH: usize = 100;

/// Text that is broken into indented lines where it does not fit.
enum Layout {
    Text(String),
    Group { open: String, parts: Vec<Layout>, operator: &'static str, close: String },
}

pub(super) fn schema(inference: &Inference) -> String {
    let printer = Printer::new(inference);
    let mut out = String::new();
    if !printer.default.is_empty() {
        out += &format!("default namespace = {}\n", literal(printer.default.as_str()));
    }
    for (namespace, prefix) in printer.prefixes.iter().filter(|it| it.0 != ns::XML) {
        out += &format!("namespace {prefix} = {}\n", literal(namespace.as_str()));
    }
    let roots = inference.roots.iter().map(|&root| printer.reference(root)).collect();
    let mut definitions = vec![("start", Layout::alternatives(roots))];
    for (element, name) in inference.elements.iter().zip(&printer.definitions) {
        definitions.extend(name.as_deref().map(|name| (name, printer.element(element))));
    }
    for (name, layout) in definitions {
        out += &format!("{}{name} = ", if out.is_empty() { "" } else { "\n" });
        layout.write(&mut out, 0);
        out.push('\n');
    }
    out
}

struct Printer<'a> {
    inference: &'a Inference,
    default: Symbol,
    prefixes: Vec<(Symbol, String)>,
    /// The name of each element's definition. A leaf with one parent stands in that parent.
    definitions: Vec<Option<String>>,
}

/// Hands out names that differ from each other.
#[derive(Default)]
struct Namer(FxHashSet<String>, FxHashMap<String, usize>);

impl Namer {
    fn fresh(&mut self, wanted: &str) -> String {
        let (mut name, number) = (wanted.to_owned(), self.1.entry(wanted.into()).or_insert(1));
        while !self.0.insert(name.clone()) {
            *number += 1;
            name = format!("{wanted}{number}");
        }
        name
    }
}

impl<'a> Printer<'a> {
    fn new(inference: &'a Inference) -> Printer<'a> {
        let elements = &inference.elements;
        let default = elements[inference.roots[0]].name().namespace();
        let of_elements =
            elements.iter().map(|it| it.name().namespace()).filter(|&it| it != default);
        let of_attributes =
            elements.iter().flat_map(|it| &it.attributes).map(|it| it.name.namespace());
        let (mut prefixes, mut namer) = (vec![(ns::XML, "xml".to_owned())], Namer::default());
        namer.fresh("xml");
        for namespace in of_elements.chain(of_attributes.filter(|it| !it.is_empty())) {
            if prefixes.iter().all(|(known, _)| *known != namespace) {
                let written = inference.prefixes.iter().find(|it| it.1 == namespace);
                let fallback = if namespace.is_empty() { "local" } else { "ns" };
                prefixes
                    .push((namespace, namer.fresh(written.map_or(fallback, |it| it.0.as_str()))));
            }
        }
        let mut printer = Printer { inference, default, prefixes, definitions: Vec::new() };

        let mut uses = vec![0; elements.len()];
        inference.roots.iter().for_each(|&root| uses[root] += 2);
        elements.iter().flat_map(|it| &it.children).for_each(|child| uses[child.element] += 1);
        let mut namer = Namer::default();
        let name = |(element, uses): (&Element, usize)| {
            (uses > 1 || !element.children.is_empty()).then(|| {
                let name = namer.fresh(&printer.name(element.name(), default).replace(':', "."));
                if is_keyword(&name) { format!("\\{name}") } else { name }
            })
        };
        printer.definitions = elements.iter().zip(uses).map(name).collect();
        printer
    }

    fn name(&self, name: Name, default: Symbol) -> String {
        match self.prefixes.iter().find(|it| it.0 == name.namespace() && it.0 != default) {
            Some((_, prefix)) => format!("{prefix}:{}", name.local()),
            None => name.local().to_string(),
        }
    }

    fn reference(&self, element: usize) -> Layout {
        match &self.definitions[element] {
            Some(name) => Layout::Text(name.clone()),
            None => self.element(&self.inference.elements[element]),
        }
    }

    fn element(&self, element: &Element) -> Layout {
        let attribute = |attribute: &super::Attribute| {
            let open = format!("attribute {} {{", self.name(attribute.name, Symbol::EMPTY));
            let close = if attribute.values.count == element.count { "}" } else { "}?" };
            Layout::Group {
                open,
                parts: value(&attribute.values),
                operator: "|",
                close: close.into(),
            }
        };
        let mut parts: Vec<_> = element.attributes.iter().map(attribute).collect();
        let mut operator = ",";
        match (element.children.is_empty(), element.values.filled > 0) {
            (true, true) if parts.is_empty() => (parts, operator) = (value(&element.values), "|"),
            (true, true) => parts.push(Layout::alternatives(value(&element.values))),
            (true, false) if parts.is_empty() => parts.push(Layout::Text("empty".into())),
            (true, false) => {}
            _ if element.is_mixed => {
                let children = element.children.iter().map(|child| self.reference(child.element));
                let all = std::iter::once(Layout::Text("text".into())).chain(children).collect();
                parts.push(Layout::parenthesized(all, "|", "*"));
            }
            (false, true) => {
                let children = self.children(element, element.count - element.values.count);
                let mut either = value(&element.values);
                either.push(Layout::parenthesized(children, ",", ""));
                parts.push(Layout::alternatives(either));
            }
            (false, false) => parts.extend(self.children(element, element.count)),
        }
        let open = format!("element {} {{", self.name(element.name(), self.default));
        match &mut parts[..] {
            // The braces make parentheses around everything needless.
            [Layout::Group { open: inner, parts, operator, close }]
                if inner == "(" && close == ")" =>
            {
                Layout::Group { open, parts: std::mem::take(parts), operator, close: "}".into() }
            }
            _ => Layout::Group { open, parts, operator, close: "}".into() },
        }
    }

    fn children(&self, element: &Element, total: u64) -> Vec<Layout> {
        let factor = |Factor { members, operator, occurrence }| {
            let member = |(child, suffix): (usize, &str)| {
                self.reference(element.children[child].element).with(suffix)
            };
            Layout::parenthesized(members.into_iter().map(member).collect(), operator, occurrence)
        };
        factors(element, total).into_iter().map(factor).collect()
    }
}

impl Element {
    fn name(&self) -> Name {
        self.name.unwrap_or(Name::NONE)
    }
}

/// The alternatives for a value.
fn value(values: &Values) -> Vec<Layout> {
    let Some(mut alternatives) = values.alternatives() else {
        return vec![Layout::Text("text".into())];
    };
    alternatives.extend(values.has_blank.then(|| "empty".into()));
    alternatives.into_iter().map(Layout::Text).collect()
}

/// `text` as a literal. The syntax has no escape for a quote, and reads `\x{…}` everywhere.
fn literal(text: &str) -> String {
    let escape = |c: char| match c {
        '"' => "\" ~ '\"' ~ \"".into(),
        '\\' | '\n' | '\r' => format!("\\x{{{:X}}}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

impl Layout {
    fn alternatives(parts: Vec<Layout>) -> Layout {
        Layout::parenthesized(parts, "|", "")
    }

    fn parenthesized(mut parts: Vec<Layout>, operator: &'static str, suffix: &str) -> Layout {
        match parts.len() {
            1 => parts.remove(0).with(suffix),
            _ => Layout::Group { open: "(".into(), parts, operator, close: format!("){suffix}") },
        }
    }

    fn with(mut self, suffix: &str) -> Layout {
        let (Layout::Text(end) | Layout::Group { close: end, .. }) = &mut self;
        end.push_str(suffix);
        self
    }

    fn flat(&self) -> String {
        match self {
            Layout::Text(text) => text.clone(),
            Layout::Group { open, parts, operator, close } => {
                let separator =
                    if *operator == "," { ", ".into() } else { format!(" {operator} ") };
                let inside = parts.iter().map(Layout::flat).collect::<Vec<_>>().join(&separator);
                let space = if open == "(" { "" } else { " " };
                format!("{open}{space}{inside}{space}{close}")
            }
        }
    }

    fn write(&self, out: &mut String, depth: usize) {
        let (flat, column) = (self.flat(), out.len() - out.rfind('\n').map_or(0, |at| at + 1));
        let (open, parts, operator, close) = match self {
            Layout::Group { open, parts, operator, close } if column + flat.len() >= WIDTH => {
                (open, parts, *operator, close)
            }
            _ => return out.push_str(&flat),
        };
        *out += open;
        for (index, part) in parts.iter().enumerate() {
            let indent = "  ".repeat(depth + 1);
            *out += &match (index, operator) {
                (0, _) => format!("\n{indent}"),
                (_, ",") => format!(",\n{indent}"),
                _ => format!("\n{indent}{operator} "),
            };
            part.write(out, depth + 1);
        }
        *out += &format!("\n{}{close}", "  ".repeat(depth));
    }
}
