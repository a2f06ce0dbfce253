//! Each way in which a document can be wrong: what is reported, and how validation goes on.

use xqc_xdm::{Name, QName, Symbol};

use super::automaton::{Entry, SetId, StateId};
use super::{At, Severity, Validator, is_whitespace};
use crate::grammar::{ElementId, Holds, Pattern};
use crate::words::{self, quote};

impl Validator {
    fn error(&mut self, at: At<'_>, message: impl FnOnce(&mut Validator) -> String) {
        // Wording an error takes far longer than counting it.
        if self.violations.len() >= self.max_violations && !self.stop_at_first_error {
            self.omitted.0 += 1;
            return;
        }
        let message = message(self);
        self.report(Severity::Error, at(), message);
    }

    /// The innermost open element, in backticks.
    pub(super) fn current(&self) -> String {
        self.open.last().map_or("the document".into(), |frame| format!("`{}`", frame.name))
    }

    /// An element that cannot come next. Either something required was left out before it, or it
    /// does not belong in its parent; its own content is checked if the schema declares its name.
    #[cold]
    pub(super) fn misplaced_element(&mut self, written: QName, at: At<'_>) -> Entry {
        let name = self.meaning(written, true, at);
        let entry = self.automaton.enter(self.state, name);
        if entry.child != StateId::DEAD {
            return entry;
        }
        let (later, child) = self.automaton.enter_later(self.state, name);
        if later != StateId::DEAD && child != StateId::DEAD {
            self.error(at, |this| {
                format!("element `{written}` comes too early; expected {}", this.expected_content())
            });
            return Entry { child, candidates: SetId::EMPTY, after: later };
        }
        let hint = self.hint(written, Holds::Element);
        self.error(at, |this| {
            let place = match this.open.is_empty() {
                true => "as the root".into(),
                false => format!("here in {}", this.current()),
            };
            let expected = this.expected_content();
            let hint = hint.as_ref().map_or("", |(_, text)| text);
            format!("element `{written}` is not allowed {place}; expected {expected}{hint}")
        });
        let child = self.stray(name);
        // A misspelt element stands for the right one, which is then not missing too.
        let meant = hint.filter(|_| child == StateId::DEAD);
        let meant = meant.map(|(meant, _)| self.automaton.enter(self.state, meant).after);
        let after = meant.filter(|&after| after != StateId::DEAD).unwrap_or(self.state);
        Entry { child, candidates: SetId::EMPTY, after }
    }

    fn stray(&mut self, name: Name) -> StateId {
        *self.strays.entry(name).or_insert_with(|| {
            let elements = (0..self.grammar.elements.len() as u32).map(ElementId);
            let named =
                elements.filter(|&id| self.grammar[id].names.declared().any(|it| it == name));
            self.automaton.instance_of(&named.collect::<Vec<_>>())
        })
    }

    /// The name that a DTD takes `written` for, if the document is judged as written.
    fn meaning(&mut self, written: QName, is_element: bool, at: At<'_>) -> Name {
        let dtd = self.grammar.dtd.as_ref().filter(|_| self.as_written);
        let name = dtd.and_then(|dtd| dtd.meaning(written, is_element)).unwrap_or(written.name);
        let namespace = name.namespace();
        if name == written.name || crate::dtd::is_unbound(namespace) {
            return written.name;
        }
        if !written.namespace().is_empty() && self.fixes(written.prefix) {
            return written.name;
        }
        if !self.implied_namespaces.contains(&namespace) {
            self.implied_namespaces.push(namespace);
            let message = format!(
                "`{written}` is in {} here, but the DTD puts it in {}, and queries are checked for that",
                words::namespace(written.namespace()),
                words::namespace(namespace),
            );
            self.report(Severity::Warning, at(), message);
        }
        name
    }

    fn fixes(&self, prefix: Symbol) -> bool {
        self.grammar.dtd.as_ref().is_some_and(|dtd| dtd.fixed_prefixes.contains(&prefix))
    }

    /// To a DTD, a namespace declaration is an attribute like any other.
    #[cold]
    pub(super) fn check_declarations(&mut self, declared: &[(Symbol, Symbol)], at: At<'_>) {
        let grammar = self.grammar.clone();
        let element = &grammar[self.automaton[self.state].branches[0].0];
        let Some(allowed) = element.declarable_prefixes.as_ref().filter(|_| self.as_written) else {
            return;
        };
        for (prefix, _) in declared.iter().filter(|(prefix, _)| !allowed.contains(prefix)) {
            let colon = if prefix.is_empty() { "" } else { ":" };
            self.error(at, |this| {
                format!(
                    "the DTD declares no attribute `xmlns{colon}{prefix}` for {}",
                    this.current()
                )
            });
        }
    }

    #[cold]
    pub(super) fn bad_attribute(&mut self, written: QName, value: &str, at: At<'_>) {
        let name = self.meaning(written, false, at);
        let test = self.automaton.attribute_test(self.state, name);
        let (next, _) = self.automaton.run(test, value, &self.context);
        let passed = self.automaton.tests[test as usize].passed;
        if next != StateId::DEAD {
            self.state = next;
        } else if passed != StateId::DEAD {
            self.error(at, |this| {
                let (owner, expected) = (this.current(), this.expected_value(test));
                format!(
                    "attribute `{written}` of {owner} cannot be {}; expected {expected}",
                    quote(value)
                )
            });
            self.state = passed;
        } else {
            let hint = self.hint(written, Holds::Attribute);
            self.error(at, |this| {
                let (owner, expected) = (this.current(), this.expected_attributes());
                let hint = hint.as_ref().map_or("", |(_, text)| text);
                format!(
                    "attribute `{written}` is not allowed on {owner}; expected {expected}{hint}"
                )
            });
            self.misspelt_attributes.extend(hint.map(|(meant, _)| meant));
        }
    }

    #[cold]
    pub(super) fn missing_attributes(&mut self, at: At<'_>) -> StateId {
        for name in std::mem::take(&mut self.misspelt_attributes) {
            let test = self.automaton.attribute_test(self.state, name);
            let passed = self.automaton.tests[test as usize].passed;
            self.state = if passed == StateId::DEAD { self.state } else { passed };
        }
        let closed = self.automaton.close(self.state);
        if closed != StateId::DEAD {
            return closed;
        }
        self.error(at, |this| format!("{} lacks {}", this.current(), this.required_attributes()));
        self.automaton.close_regardless(self.state)
    }

    #[cold]
    pub(super) fn misplaced_text(&mut self, text: &str, at: At<'_>) {
        if !std::mem::replace(&mut self.text_is_reported, true) {
            self.error(at, |this| {
                let (text, owner, expected) =
                    (quote(text.trim()), this.current(), this.expected_content());
                format!("text {text} is not allowed here in {owner}; expected {expected}")
            });
        }
    }

    /// Returns the declarations to go on with.
    #[cold]
    pub(super) fn incomplete(&mut self, at: At<'_>) -> SetId {
        self.error(at, |this| {
            format!("{} ends too early; expected {}", this.current(), this.expected_content())
        });
        self.automaton.declarations(self.state)
    }

    /// Returns the declarations to go on with.
    #[cold]
    pub(super) fn bad_text(&mut self, test: u32, text: &str, at: At<'_>) -> SetId {
        let leaves = self.automaton.next_leaves(self.state);
        if is_whitespace(text) && leaves.iter().any(|leaf| matches!(leaf, Pattern::Element(_))) {
            return self.incomplete(at);
        }
        self.error(at, |this| {
            let (owner, expected) = (this.current(), this.expected_value(test));
            format!("{owner} cannot hold {}; expected {expected}", words::quote(text))
        });
        self.automaton.declarations(self.state)
    }
}
