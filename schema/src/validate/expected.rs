//! What could have come instead, in words.

use rustc_hash::FxHashMap;
use xqc_xdm::datatype::Datatype;
use xqc_xdm::{Name, QName, Symbol, ns};

use super::Validator;
use super::automaton::SetId;

use crate::grammar::{Holds, NameClass, Pattern, PatternId};
use crate::limits::deep;
use crate::words;

impl Validator {
    pub(super) fn expected_content(&self) -> String {
        let leaves = self.automaton.next_leaves(self.state);
        let mut choices = Vec::new();
        if self.automaton[self.state].complete != SetId::EMPTY {
            choices.push(format!("the end of {}", self.current()));
        }
        for leaf in &leaves {
            match leaf {
                Pattern::Text => choices.push("text".into()),
                Pattern::Data(id) => choices.extend(values(&self.grammar[*id])),
                _ => {}
            }
        }
        choices.extend(self.spell_all(&self.names_of(&leaves), true));
        if choices.is_empty() { "nothing".into() } else { words::list(choices, "or") }
    }

    pub(super) fn expected_attributes(&self) -> String {
        let mut names =
            self.names_of(&self.automaton.remaining_leaves(self.state, Holds::Attribute));
        names.names.retain(|name| name.namespace() != ns::XSI);
        match self.spell_all(&names, false) {
            none if none.is_empty() => "no more attributes".into(),
            choices => words::list(choices, "or"),
        }
    }

    pub(super) fn expected_value(&self, test: u32) -> String {
        let datatypes = self.automaton.tests[test as usize].datatypes.iter();
        let mut choices: Vec<_> = datatypes.flat_map(|&id| values(&self.grammar[id])).collect();
        choices.dedup();
        words::list(choices, "or")
    }

    /// The attributes without which the start tag cannot end.
    pub(super) fn required_attributes(&self) -> String {
        let mut memo = FxHashMap::default();
        let branches = self.automaton[self.state].branches.iter();
        let needs = branches.map(|branch| self.needs(branch.1, &mut memo)).reduce(Needs::or);
        let Needs { all, any } = needs.unwrap_or_default();
        let (mut names, conjunction) = if all.is_empty() { (any, "or") } else { (all, "and") };
        if names.names.iter().any(|name| name.namespace() != ns::XSI) {
            names.names.retain(|name| name.namespace() != ns::XSI);
        }
        let names = self.spell_all(&names, false);
        let plural = if names.len() > 1 && conjunction == "and" { "s" } else { "" };
        format!("the required attribute{plural} {}", words::list(names, conjunction))
    }

    fn needs(&self, id: PatternId, memo: &mut FxHashMap<PatternId, Needs>) -> Needs {
        let patterns = &self.automaton.patterns;
        if !patterns.holds(id, Holds::Attribute) {
            return Needs::default();
        }
        if let Some(known) = memo.get(&id) {
            return known.clone();
        }
        let needs = deep(|| match patterns[id] {
            Pattern::Attribute(id) => {
                Needs { all: self.grammar[id].names.clone(), any: self.grammar[id].names.clone() }
            }
            Pattern::Choice(ref parts) => parts
                .iter()
                .map(|&part| self.needs(part, memo))
                .reduce(Needs::or)
                .unwrap_or_default(),
            Pattern::Group(a, b) | Pattern::Interleave(a, b) => {
                let (a, b) = (self.needs(a, memo), self.needs(b, memo));
                Needs { all: a.all.union(&b.all), any: a.any.union(&b.any) }
            }
            Pattern::Repeat(inner, 1.., _) => self.needs(inner, memo),
            _ => Needs::default(),
        });
        memo.insert(id, needs.clone());
        needs
    }

    /// The name that was probably meant by `written`, and the end of a message that says so.
    pub(super) fn hint(&self, written: QName, kind: Holds) -> Option<(Name, String)> {
        let is_element = matches!(kind, Holds::Element);
        let names = self.names_of(&match is_element {
            true => self.automaton.next_leaves(self.state),
            false => self.automaton.remaining_leaves(self.state, kind),
        });
        if let Some(name) = names.declared().find(|name| name.local() == written.local()) {
            let (found, wanted) =
                (words::namespace(written.namespace()), words::namespace(name.namespace()));
            return Some((name, format!("; `{written}` is in {found}, and belongs in {wanted}")));
        }
        let locals = names.declared().map(|name| name.local().as_str());
        let nearest = words::nearest(written.local().as_str(), locals)?;
        let name = names.declared().find(|name| name.local().as_str() == nearest)?;
        Some((name, format!("; did you mean `{}`?", self.spell(name, is_element))))
    }

    fn names_of(&self, leaves: &[&Pattern]) -> NameClass {
        let classes = leaves.iter().filter_map(|leaf| match leaf {
            Pattern::Element(id) => Some(&self.grammar[*id].names),
            Pattern::Attribute(id) => Some(&self.grammar[*id].names),
            _ => None,
        });
        let (wildcards, finite): (Vec<_>, Vec<_>) = classes.partition(|names| names.is_infinite());
        let listed = NameClass::of(finite.iter().flat_map(|names| names.declared()));
        wildcards.iter().fold(listed, |all, names| all.union(names))
    }

    fn spell_all(&self, names: &NameClass, is_element: bool) -> Vec<String> {
        let mut spelt: Vec<_> =
            names.declared().map(|name| format!("`{}`", self.spell(name, is_element))).collect();
        spelt.sort();
        let kind = if is_element { "element" } else { "attribute" };
        let namespaces =
            words::list(names.namespaces.iter().map(|&it| words::namespace(it)).collect(), "or");
        match (names.other_namespaces, names.namespaces.is_empty()) {
            (true, true) => spelt.insert(0, format!("any other {kind}")),
            (true, false) => spelt.insert(0, format!("any {kind} not in {namespaces}")),
            (false, false) => spelt.insert(0, format!("any {kind} in {namespaces}")),
            (false, true) => {}
        }
        spelt
    }

    /// `name` as the document would write it here, or else as the schema does.
    fn spell(&self, name: Name, is_element: bool) -> String {
        let bindings = &self.context.bindings;
        let default =
            crate::markup::lookup(bindings, "").filter(|_| is_element).unwrap_or(Symbol::EMPTY);
        let binds =
            |binding: &&(Symbol, Symbol)| binding.1 == name.namespace() && !binding.0.is_empty();
        let is_usual = is_element
            && self.open.is_empty()
            && self.grammar.prefix_of(name.namespace()).is_none();
        match bindings.iter().rfind(binds) {
            Some((prefix, _)) if name.namespace() != default => {
                format!("{prefix}:{}", name.local())
            }
            _ if is_usual => name.local().to_string(),
            _ => self.grammar.spell(name, default),
        }
    }
}

/// The attributes that a pattern cannot do without: each of `all`, and at least one of `any`.
#[derive(Clone, Default)]
struct Needs {
    all: NameClass,
    any: NameClass,
}

impl Needs {
    fn or(self, other: Needs) -> Needs {
        if self.any.is_empty() || other.any.is_empty() {
            return Needs::default();
        }
        Needs { all: self.all.intersection(&other.all), any: self.any.union(&other.any) }
    }
}

/// The values of an enumeration, or else a description of the datatype.
fn values(datatype: &Datatype) -> Vec<String> {
    let spell = |text: &str| if text.is_empty() { "nothing".into() } else { words::quote(text) };
    match datatype.literals() {
        [] if datatype.is_universal() => vec!["text".into()],
        [] => vec![format!("`{datatype}`")],
        literals => literals.iter().map(|literal| spell(&literal.text)).collect(),
    }
}
