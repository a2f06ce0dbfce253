//! From forms to Rust types.

use std::collections::VecDeque;
use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_navtypes::types::Kinds;

use super::items::mask;
use super::names::{Scope, camel};
use crate::typed::grammar::{FormId, Grammar, Op};

/// A host uses a part of what is generated, and did not choose its style.
pub(super) const ALLOW: &str = "#[allow(dead_code, clippy::all, clippy::pedantic)]";
/// What generated code refers to by these names.
const TAKEN: [&str; 10] =
    ["Box", "Err", "None", "Ok", "Option", "Output", "Some", "String", "Variables", "Vec"];
/// A choice of up to this many is named after its alternatives.
const MAX_SPELLED: usize = 2;

pub(super) struct Printer<'a> {
    grammar: &'a Grammar,
    scope: Scope,
    names: FxHashMap<FormId, String>,
    /// The named types that are still to be printed.
    queue: VecDeque<FormId>,
    /// The names of the elements that hold each struct.
    elements: FxHashMap<FormId, Vec<&'a str>>,
}

impl<'a> Printer<'a> {
    pub fn new(grammar: &'a Grammar) -> Printer<'a> {
        let mut elements = FxHashMap::<FormId, Vec<&str>>::default();
        for form in grammar.forms.iter().filter(|form| form.op == Op::Element) {
            elements.entry(form.parts[0]).or_default().push(&form.name);
        }
        Printer {
            grammar,
            scope: Scope::with(&TAKEN),
            names: FxHashMap::default(),
            queue: VecDeque::new(),
            elements,
        }
    }

    /// The type of a form. If it needs a name, that is made from `hint`. `owner` holds it with no
    /// pointer in between.
    pub fn ty(&mut self, id: FormId, hint: &str, owner: Option<FormId>) -> String {
        let form = self.grammar.form(id);
        let inner = form.parts.first().copied().unwrap_or(id);
        match form.op {
            _ if self.is_unit(id) => "()".into(),
            Op::Group | Op::Interleave | Op::Choice | Op::Tokens => {
                let name = self.names.entry(id).or_insert_with(|| {
                    self.queue.push_back(id);
                    self.scope.ty(hint)
                });
                let name = name.clone();
                if owner.is_some_and(|owner| self.holds(id, owner)) {
                    format!("Box<{name}>")
                } else {
                    name
                }
            }
            Op::Optional | Op::Blank => format!("Option<{}>", self.ty(inner, hint, owner)),
            Op::Repeat(..) => format!("Vec<{}>", self.ty(inner, hint, None)),
            Op::Dictionary => {
                format!("::std::collections::BTreeMap<String, {}>", self.ty(inner, hint, None))
            }
            Op::Any(_) => "::xqc::typed::Any".into(),
            Op::Scalar | Op::Token => scalar(&form.name).into(),
            Op::Element if self.grammar.form(inner).is_struct() => {
                self.ty(inner, &form.name, owner)
            }
            Op::Document => self.ty(inner, &format!("{} document", self.label(inner)), owner),
            _ => self.ty(inner, hint, owner),
        }
    }

    /// The structs and enums that the types so far refer to.
    pub fn definitions(mut self) -> String {
        let mut out = String::new();
        while let Some(id) = self.queue.pop_front() {
            let name = self.names[&id].clone();
            let mut elements = self.elements.get(&id).cloned().unwrap_or_default();
            elements.sort_unstable();
            elements.dedup();
            out.push('\n');
            if !elements.is_empty() {
                let _ = writeln!(out, "/// What `{}` holds.", elements.join("`, `"));
            }
            match self.grammar.form(id).is_struct() {
                true => self.structure(&mut out, id, &name),
                false => self.enumeration(&mut out, id, &name),
            }
        }
        // Last, so that no alias takes the name of a type.
        let mut shared: Vec<_> =
            self.elements.iter().filter(|it| self.grammar.form(*it.0).is_struct()).collect();
        shared.sort_unstable();
        let mut taken: FxHashSet<String> = self.names.values().cloned().collect();
        for (id, element) in shared
            .into_iter()
            .flat_map(|(id, elements)| elements.iter().map(move |element| (id, element)))
        {
            if let Some(name) = self
                .names
                .get(id)
                .filter(|name| !name.starts_with(&camel(element)) && taken.insert(camel(element)))
            {
                let _ = writeln!(
                    out,
                    "\n/// What `{element}` holds.\n{ALLOW}\npub type {} = {name};",
                    self.scope.ty(element)
                );
            }
        }
        out
    }

    fn structure(&mut self, out: &mut String, id: FormId, name: &str) {
        let _ = writeln!(out, "#[derive(Clone, Debug, PartialEq)]\n{ALLOW}\npub struct {name} {{");
        let (mut scope, mut fields) = (Scope::default(), Vec::new());
        for part in self.grammar.fields(id) {
            let label = self.label(part);
            let (field, ty) =
                (scope.field(&label), self.ty(part, &format!("{name} {label}"), Some(id)));
            let _ = writeln!(out, "    pub {field}: {ty},");
            fields.push(field);
        }
        let _ = writeln!(out, "}}\n::xqc::__typed_struct!({name} {{ {} }});", fields.join(", "));
    }

    fn enumeration(&mut self, out: &mut String, id: FormId, name: &str) {
        let form = self.grammar.form(id);
        let more = if form.op == Op::Tokens { ", Copy, Eq, Hash" } else { "" };
        let _ =
            writeln!(out, "#[derive(Clone, Debug, PartialEq{more})]\n{ALLOW}\npub enum {name} {{");
        let (mut scope, mut variants) = (Scope::default(), Vec::new());
        for (index, &part) in form.parts.iter().enumerate() {
            let label = self.label(part);
            let variant = scope.ty(&label);
            let ty = if form.op == Op::Tokens {
                "()".into()
            } else {
                self.ty(part, &format!("{name} {label}"), Some(id))
            };
            let (payload, binding) =
                if ty == "()" { (String::new(), "") } else { (format!("({ty})"), "(value)") };
            let _ = writeln!(out, "    {variant}{payload},");
            variants.push(format!("{index} {variant}{binding}"));
        }
        let _ = writeln!(out, "}}\n::xqc::__typed_enum!({name} {{ {} }});", variants.join(", "));
    }

    fn is_unit(&self, id: FormId) -> bool {
        self.grammar.fields(id).is_empty()
    }

    /// Whether a value of the form `outer` holds one of `inner` with no pointer in between.
    fn holds(&self, outer: FormId, inner: FormId) -> bool {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![outer]);
        while let Some(id) = pending.pop() {
            let form = self.grammar.form(id);
            if seen.insert(id) && !matches!(form.op, Op::Repeat(..) | Op::Dictionary) {
                pending.extend(form.parts.iter());
            }
        }
        seen.contains(&inner)
    }

    /// Words for a field or a variant.
    fn label(&self, id: FormId) -> String {
        let form = self.grammar.form(id);
        let of_part =
            |at: usize| form.parts.get(at).map_or("empty".into(), |&part| self.label(part));
        match form.op {
            Op::Scalar | Op::Blank | Op::Tokens => "value".into(),
            Op::Token if form.name.trim().is_empty() => "empty".into(),
            _ if !form.name.is_empty() => form.name.to_string(),
            Op::Choice if self.grammar.form(form.parts[0]).op == Op::Text => "content".into(),
            Op::Choice if form.parts.len() > MAX_SPELLED => "choice".into(),
            Op::Choice => (0..form.parts.len()).map(of_part).collect::<Vec<_>>().join(" or "),
            Op::Group | Op::Interleave if form.parts.len() > 1 => of_part(0) + " group",
            Op::Atomic(_) => match &*self.grammar.form(form.parts[0]).name {
                "long" => "integer".into(),
                "" => "value".into(),
                name => name.into(),
            },
            Op::Any(kinds) if kinds == mask(Kinds::ATTRIBUTE) => "other attribute".into(),
            Op::Any(kinds) if kinds == mask(Kinds::ELEMENT) => "other element".into(),
            Op::Any(_) => "other".into(),
            Op::Text => "text".into(),
            Op::Document => "document".into(),
            Op::Map | Op::Dictionary => "map".into(),
            Op::Array => "array".into(),
            _ => of_part(0),
        }
    }
}

/// Dates, durations and binary values are strings, in their lexical form.
fn scalar(xs: &str) -> &'static str {
    match xs {
        "boolean" => "bool",
        "long" => "i64",
        "integer" | "decimal" => "::xqc::typed::Decimal",
        "float" => "f32",
        "double" => "f64",
        _ => "String",
    }
}
