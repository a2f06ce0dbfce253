//! The streaming validator. It holds one state for each open element, and the IDs seen so far.
//!
//! After an error it goes on as if the document had been right, so that each fault is reported once.

mod automaton;
mod derivative;
mod events;
mod expected;
mod identity;
mod ids;
mod recover;
mod shortcut;

use std::fmt;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::datatype::Scope;
use xqc_xdm::tree::Position;
use xqc_xdm::{AtomicType, Name, QName, Symbol};

use crate::grammar::{DatatypeId, Grammar, Pattern};
use crate::{Schema, markup};
use automaton::{Automaton, Entry, SetId, StateId};
use identity::Identities;
use ids::Ids;

/// Something wrong with a document.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub severity: Severity,
    /// Unknown for a tree that was loaded without positions.
    pub position: Option<Position>,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    /// The document is valid all the same.
    Warning,
}

/// `line:column: message`
impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(position) = self.position {
            write!(f, "{position}: ")?;
        }
        f.write_str(&self.message)
    }
}

/// Validates documents as they load, one after another. It gets faster as it goes, so keep it.
pub struct Validator {
    /// Makes the first error fail the load.
    pub stop_at_first_error: bool,
    /// Judges as other validators do, even where that is more than the checker allows for. To a
    /// DTD, names are what is written, whatever their namespace. A DTD that was not read may have
    /// supplied the default namespace. An XSD allows a root that only has an `xsi:type`.
    pub as_written: bool,
    /// Whether to warn of duplicate IDs and dangling references, which takes memory for each ID.
    pub check_ids: bool,
    /// How many violations of one document are kept. [`Validator::omitted`] counts the rest.
    pub max_violations: usize,
    grammar: Arc<Grammar>,
    automaton: Automaton,
    /// The state of the innermost open element, or of the document.
    state: StateId,
    open: Vec<Frame>,
    /// How many elements are open inside one that the schema knows nothing of, itself included.
    skipped: usize,
    /// The text since the last tag, where a datatype will judge it.
    text: String,
    /// Whether the text since the last tag has been reported.
    text_is_reported: bool,
    context: Context,
    /// Whether any datatype of the schema asks for the document's unparsed entities.
    has_entity_types: bool,
    has_unread_dtd: bool,
    /// The default namespace that an unread DTD is taken to supply.
    assumed_namespace: Option<Symbol>,
    /// What the unknown attributes of this start tag were probably meant to be.
    misspelt_attributes: Vec<Name>,
    ids: Ids,
    /// The datatype of the latest value that had IDs or references.
    id_type: Option<DatatypeId>,
    has_constraints: bool,
    identities: Identities,
    /// The state in which to check an element that is out of place, by its name.
    strays: FxHashMap<Name, StateId>,
    /// The namespaces that the document has been told it relies on the DTD for.
    implied_namespaces: Vec<Symbol>,
    violations: Vec<Violation>,
    /// The errors and the warnings beyond `max_violations`.
    omitted: (usize, usize),
    /// The message of an error that has yet to stop the load.
    fatal: Option<String>,
}

/// An open element.
struct Frame {
    name: QName,
    /// The parent's state before it.
    before: StateId,
    entry: Entry,
    /// How many prefixes were bound outside it.
    bindings: usize,
}

/// What the values of QNames and entity names depend on.
#[derive(Default)]
struct Context {
    bindings: Vec<(Symbol, Symbol)>,
    /// `None` if the document's declarations are not known.
    unparsed_entities: Option<FxHashSet<String>>,
}

impl Scope for Context {
    fn namespace(&self, prefix: &str) -> Option<Symbol> {
        markup::lookup(&self.bindings, prefix)
    }

    fn is_unparsed_entity(&self, name: &str) -> bool {
        self.unparsed_entities.as_ref().is_none_or(|names| names.contains(name))
    }
}

/// Finds where an event is, which takes time and is seldom needed.
type At<'a> = &'a dyn Fn() -> Option<Position>;

impl Schema {
    pub fn validator(&self) -> Validator {
        let mut automaton = Automaton::new(self.grammar.clone());
        Validator {
            stop_at_first_error: false,
            as_written: false,
            check_ids: true,
            max_violations: usize::MAX,
            grammar: self.grammar.clone(),
            state: automaton.start(),
            automaton,
            open: Vec::new(),
            skipped: 0,
            text: String::new(),
            text_is_reported: false,
            context: Context::default(),
            has_entity_types: self
                .grammar
                .datatypes
                .iter()
                .any(|it| it.mentions(AtomicType::Entity)),
            has_unread_dtd: false,
            assumed_namespace: None,
            misspelt_attributes: Vec::new(),
            ids: Ids::default(),
            id_type: None,
            has_constraints: !self.grammar.constraints.is_empty(),
            identities: Identities::default(),
            strays: FxHashMap::default(),
            implied_namespaces: Vec::new(),
            violations: Vec::new(),
            omitted: (0, 0),
            fatal: None,
        }
    }
}

impl Validator {
    /// How many errors, and how many warnings, of this document were not kept.
    pub fn omitted(&self) -> (usize, usize) {
        self.omitted
    }

    /// What is wrong with the document just read, in order. The next one can then start.
    pub fn finish(&mut self) -> Vec<Violation> {
        self.state = self.automaton.start();
        self.open.clear();
        self.text.clear();
        (self.has_unread_dtd, self.assumed_namespace, self.id_type) = (false, None, None);
        self.implied_namespaces.clear();
        (self.skipped, self.text_is_reported, self.omitted, self.fatal) = (0, false, (0, 0), None);
        (self.context, self.ids, self.identities) = Default::default();
        self.violations.sort_by_key(|it| it.position.map(|at| (at.line, at.column)));
        std::mem::take(&mut self.violations)
    }

    /// Starts an element. [`Validator::attribute`] and [`Validator::close_tag`] follow if it
    /// returns `true`.
    #[inline]
    fn open_tag(&mut self, name: QName, declared: &[(Symbol, Symbol)], at: At<'_>) -> bool {
        if self.skipped > 0 {
            self.skipped += 1;
            return false;
        }
        if !self.text.is_empty() {
            self.text_before_child(at);
        }
        if self.automaton.is_full {
            self.renew_automaton();
        }
        self.text_is_reported = false;
        let bindings = self.context.bindings.len();
        if !declared.is_empty() {
            self.context.bindings.extend_from_slice(declared);
        }
        let mut entry = self.automaton.enter(self.state, name.name);
        if entry.child == StateId::DEAD {
            entry = self.misplaced_element(name, at);
            if entry.child == StateId::DEAD {
                self.state = entry.after;
                self.skipped = 1;
                self.context.bindings.truncate(bindings);
                return false;
            }
        }
        self.open.push(Frame { name, before: self.state, entry, bindings });
        self.state = entry.child;
        if !declared.is_empty() {
            self.check_declarations(declared, at);
        }
        if self.has_constraints {
            let declaration = self.automaton[self.state].branches[0].0;
            self.identities.start(&self.grammar, name.name, declaration, at);
        }
        true
    }

    #[inline]
    fn attribute(&mut self, name: QName, value: &str, at: At<'_>) {
        let test = self.automaton.attribute_test(self.state, name.name);
        match self.automaton.run(test, value, &self.context) {
            (next, Some(datatype)) if next != StateId::DEAD => {
                self.state = next;
                self.note_value(test, datatype, Some(name.name), value, at);
            }
            _ => self.bad_attribute(name, value, at),
        }
    }

    #[inline]
    fn close_tag(&mut self, at: At<'_>) {
        self.state = match self.automaton.close(self.state) {
            StateId::DEAD => self.missing_attributes(at),
            closed => closed,
        };
        self.misspelt_attributes.clear();
    }

    #[inline]
    fn characters(&mut self, text: &str, at: At<'_>) {
        if self.skipped > 0 {
            return;
        }
        if self.automaton[self.state].has_data {
            return self.text.push_str(text);
        }
        let next = self.automaton.after_text(self.state);
        if next != self.state && !is_whitespace(text) {
            match next {
                StateId::DEAD => self.misplaced_text(text, &|| {
                    let blank = text.len() - text.trim_start().len();
                    at().map(|start| start.after(&text.as_bytes()[..blank]))
                }),
                _ => self.state = next,
            }
        }
    }

    /// Text beside a child element cannot be the value of a datatype.
    #[cold]
    fn text_before_child(&mut self, at: At<'_>) {
        let text = std::mem::take(&mut self.text);
        let next = self.automaton.after_text(self.state);
        if !is_whitespace(&text) {
            if next != StateId::DEAD {
                self.state = next;
            } else if self
                .automaton
                .next_leaves(self.state)
                .iter()
                .any(|it| matches!(it, Pattern::Element(_)))
            {
                self.misplaced_text(&text, at);
            }
        }
    }

    #[inline]
    fn end_tag(&mut self, at: At<'_>) {
        if self.skipped > 0 {
            self.skipped -= 1;
            return;
        }
        let state = &self.automaton[self.state];
        let mut complete = state.complete;
        if state.has_data {
            complete = self.end_of_data(at);
        } else if complete == SetId::EMPTY {
            complete = self.incomplete(at);
        }
        let Some(frame) = self.open.pop() else { return };
        self.state = match frame.entry.candidates {
            // An element out of place has no candidates.
            candidates if candidates == complete || candidates == SetId::EMPTY => frame.entry.after,
            _ => self.automaton.leave(frame.before, complete),
        };
        self.context.bindings.truncate(frame.bindings);
        self.text_is_reported = false;
        if self.has_constraints || self.open.is_empty() {
            self.end_scopes();
        }
    }

    /// Settles the keys and the references that end with an element.
    #[inline(never)]
    fn end_scopes(&mut self) {
        if self.has_constraints {
            for (position, message) in self.identities.end(&self.grammar) {
                self.report(Severity::Error, position, message);
            }
        }
        if self.open.is_empty() {
            for (position, message) in self.ids.dangling() {
                self.report(Severity::Warning, position, message);
            }
        }
    }

    /// The declarations that an element with typed text is an instance of.
    #[inline(never)]
    fn end_of_data(&mut self, at: At<'_>) -> SetId {
        let mut text = std::mem::take(&mut self.text);
        let test = self.automaton.text_test(self.state);
        let (next, datatype) = self.automaton.run(test, &text, &self.context);
        let (mut complete, without) =
            (self.automaton[next].complete, self.automaton[self.state].complete);
        if without != SetId::EMPTY && is_whitespace(&text) {
            complete = self.automaton.either(complete, without);
        }
        if complete == SetId::EMPTY {
            complete = self.bad_text(test, &text, at);
        } else if let Some(datatype) = datatype {
            self.note_value(test, datatype, None, &text, at);
        }
        text.clear();
        self.text = text;
        complete
    }

    /// Shows a valid value to the checks that span the document.
    #[inline]
    fn note_value(
        &mut self,
        test: u32,
        datatype: DatatypeId,
        attribute: Option<Name>,
        text: &str,
        at: At<'_>,
    ) {
        if self.automaton.tests[test as usize].has_ids && self.check_ids {
            self.id_type = Some(datatype).filter(|&id| self.grammar.has_ids(id));
            for message in self.ids.note(&self.grammar[datatype], text, &self.context, at) {
                self.report(Severity::Warning, at(), message);
            }
        }
        if self.identities.is_active() {
            self.identities.value(
                &self.grammar,
                attribute,
                &self.grammar[datatype],
                text,
                &self.context,
            );
        }
    }

    /// Drops all that the automaton has learnt, apart from the states in use.
    #[cold]
    fn renew_automaton(&mut self) {
        let old = std::mem::replace(&mut self.automaton, Automaton::new(self.grammar.clone()));
        let new = &mut self.automaton;
        self.state = new.adopt(&old, self.state);
        for Frame { before, entry, .. } in &mut self.open {
            *before = new.adopt(&old, *before);
            entry.child = new.adopt(&old, entry.child);
            entry.after = new.adopt(&old, entry.after);
            if entry.candidates != SetId::EMPTY {
                entry.candidates = new.declarations(entry.child);
            }
        }
        // The states in use may be most of the capacity, and must not be copied at every step.
        new.capacity = old.capacity.max(2 * (new.patterns.len() - self.grammar.patterns.len()));
        self.strays.clear();
    }

    #[cold]
    fn report(&mut self, severity: Severity, position: Option<Position>, message: String) {
        if severity == Severity::Error && self.stop_at_first_error {
            self.fatal.get_or_insert_with(|| message.clone());
        }
        match severity {
            _ if self.violations.len() < self.max_violations => {
                self.violations.push(Violation { severity, position, message })
            }
            Severity::Error => self.omitted.0 += 1,
            Severity::Warning => self.omitted.1 += 1,
        }
    }
}

#[inline]
fn is_whitespace(text: &str) -> bool {
    // XML has no other characters below the space.
    text.bytes().all(|byte| byte <= b' ')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn renewing_the_automaton_changes_no_verdict() {
        let schema =
            "start = a  a = element a { attribute n { xsd:int }?, (a* & element b { xsd:int }) }";
        let schema = Schema::from_compact(schema).unwrap();
        let document = "<a><a n='1'><b>1</b><a><c/><b>x</b></a><b>2</b></a><b>3</b><a/></a>";
        let tree = xqc_xdm::xml::parse(document).unwrap();
        let mut forgetful = schema.validator();
        forgetful.automaton.capacity = 0;
        let violations = schema.validate(&tree, 0);
        assert_eq!(violations.len(), 4);
        assert_eq!(forgetful.validate(&tree, 0), violations);
    }
}
