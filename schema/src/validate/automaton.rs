//! A tree automaton, built as documents need it.
//!
//! A state describes one open element: the declarations that it may still be an instance of, each
//! with what remains of its content. When the element ends, the declarations that are complete
//! move the parent on. A transition costs a derivative the first time and one look-up thereafter.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::Name;
use xqc_xdm::datatype::Scope;

use super::derivative::{Step, copy, first_leaves, replace_values};
use super::shortcut::Shortcut;
use crate::grammar::{DatatypeId, ElementId, Grammar, Holds, Pattern, PatternId, Patterns};

/// How many states, patterns and transitions may be added before all are dropped. Counted
/// repetition, or ever new sets of attributes, would otherwise fill the memory.
const CAPACITY: usize = 1_000_000;

/// Stands for the document in a [`Branch`].
pub(super) const DOCUMENT: ElementId = ElementId(u32::MAX);

pub(super) type Branch = (ElementId, PatternId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct StateId(u32);

impl StateId {
    /// The state with no branches.
    pub const DEAD: StateId = StateId(0);
}

/// A set of declarations.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SetId(u32);

impl SetId {
    pub const EMPTY: SetId = SetId(0);
}

pub(super) struct State {
    pub branches: Arc<[Branch]>,
    /// The declarations whose content may end here.
    pub complete: SetId,
    /// Whether text here must be judged as a whole, by a datatype.
    pub has_data: bool,
    /// The state at the end of the start tag.
    closed: Option<StateId>,
    /// The state after text, where there is no datatype.
    after_text: Option<StateId>,
    /// An index of [`Automaton::tests`].
    text_test: Option<u32>,
}

/// The transition on a start tag.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// The new element's state, which is dead if it is not allowed.
    pub child: StateId,
    /// The declarations that it may be an instance of.
    pub candidates: SetId,
    /// The parent's next state, if the element proves to be an instance of them all.
    pub after: StateId,
}

/// A transition that depends on a string: an attribute's value, or the text of an element.
pub(super) struct Test {
    from: StateId,
    attribute: Option<Name>,
    pub datatypes: Vec<DatatypeId>,
    /// The next state if every datatype accepts the string.
    pub passed: StateId,
    /// Whether any of the datatypes has IDs or references to them.
    pub has_ids: bool,
    /// For the only datatype, if there is only one.
    shortcut: Shortcut,
}

pub(super) struct Automaton {
    grammar: Arc<Grammar>,
    pub patterns: Patterns,
    states: Vec<State>,
    state_ids: FxHashMap<Arc<[Branch]>, StateId>,
    sets: Vec<Arc<[ElementId]>>,
    set_ids: FxHashMap<Arc<[ElementId]>, SetId>,
    pub tests: Vec<Test>,
    entries: FxHashMap<(StateId, Name), Entry>,
    exits: FxHashMap<(StateId, SetId), StateId>,
    attribute_tests: FxHashMap<(StateId, Name), u32>,
    /// By a test, and a bit for each of its datatypes that accepts.
    outcomes: FxHashMap<(u32, u64), StateId>,
    without_attributes: FxHashMap<PatternId, PatternId>,
    pub capacity: usize,
    pub is_full: bool,
}

impl std::ops::Index<StateId> for Automaton {
    type Output = State;

    #[inline]
    fn index(&self, id: StateId) -> &State {
        &self.states[id.0 as usize]
    }
}

impl Automaton {
    pub fn new(grammar: Arc<Grammar>) -> Automaton {
        let mut automaton = Automaton {
            patterns: grammar.patterns.clone(),
            grammar,
            states: Vec::new(),
            state_ids: FxHashMap::default(),
            sets: Vec::new(),
            set_ids: FxHashMap::default(),
            tests: Vec::new(),
            entries: FxHashMap::default(),
            exits: FxHashMap::default(),
            attribute_tests: FxHashMap::default(),
            outcomes: FxHashMap::default(),
            without_attributes: FxHashMap::default(),
            capacity: CAPACITY,
            is_full: false,
        };
        automaton.state(Vec::new());
        automaton
    }

    pub fn start(&mut self) -> StateId {
        self.expecting(self.grammar.start)
    }

    /// The state of a document whose root must match `root`.
    pub fn expecting(&mut self, root: PatternId) -> StateId {
        self.state(vec![(DOCUMENT, root)])
    }

    fn measure(&mut self) {
        let patterns = self.patterns.len() - self.grammar.patterns.len();
        self.is_full = patterns + self.entries.len() + self.tests.len() > self.capacity;
    }

    /// The same state as `id` in `other`.
    pub fn adopt(&mut self, other: &Automaton, id: StateId) -> StateId {
        let mut memo = FxHashMap::default();
        let branches = other[id].branches.iter().map(|&(element, pattern)| {
            (element, copy(&other.patterns, pattern, &mut self.patterns, &mut memo))
        });
        let branches = branches.collect();
        self.state(branches)
    }

    fn state(&mut self, mut branches: Vec<Branch>) -> StateId {
        branches.retain(|&(_, pattern)| pattern != PatternId::NOT_ALLOWED);
        if let Some(&known) = self.state_ids.get(&branches[..]) {
            return known;
        }
        let complete = branches.iter().filter(|branch| self.patterns.is_nullable(branch.1));
        let complete = self.set(complete.map(|branch| branch.0).collect());
        let has_data = branches.iter().any(|branch| self.patterns.holds(branch.1, Holds::Data));
        let (id, branches) = (StateId(self.states.len() as u32), Arc::<[Branch]>::from(branches));
        self.state_ids.insert(branches.clone(), id);
        self.states.push(State {
            branches,
            complete,
            has_data,
            closed: None,
            after_text: None,
            text_test: None,
        });
        id
    }

    fn set(&mut self, elements: Vec<ElementId>) -> SetId {
        *self.set_ids.entry(elements.into()).or_insert_with_key(|elements| {
            self.sets.push(elements.clone());
            SetId(self.sets.len() as u32 - 1)
        })
    }

    /// All the declarations that an element in `state` may be an instance of.
    pub fn declarations(&mut self, state: StateId) -> SetId {
        self.set(self[state].branches.iter().map(|branch| branch.0).collect())
    }

    fn map(
        &mut self,
        state: StateId,
        mut change: impl FnMut(&mut Patterns, PatternId) -> PatternId,
    ) -> StateId {
        let branches = self[state].branches.clone();
        let changed =
            branches.iter().map(|&(id, pattern)| (id, change(&mut self.patterns, pattern)));
        let changed = changed.collect();
        self.state(changed)
    }

    fn derive(&mut self, state: StateId, step: &Step<'_>) -> StateId {
        self.map(state, |patterns, pattern| step.derive(patterns, pattern))
    }

    /// The text and element leaves that can come next.
    pub fn next_leaves(&self, state: StateId) -> Vec<&Pattern> {
        first_leaves(&self.patterns, self[state].branches.iter().map(|branch| branch.1))
    }

    /// The leaves of one kind that can still come, next or later.
    pub fn remaining_leaves(&self, state: StateId, kind: Holds) -> Vec<&Pattern> {
        let mut seen = FxHashSet::default();
        let branches = self[state].branches.iter();
        branches.flat_map(|branch| self.patterns.leaves(branch.1, kind, &mut seen)).collect()
    }

    #[inline]
    pub fn enter(&mut self, state: StateId, name: Name) -> Entry {
        match self.entries.get(&(state, name)) {
            Some(&entry) => entry,
            None => self.new_entry(state, name),
        }
    }

    #[cold]
    fn new_entry(&mut self, state: StateId, name: Name) -> Entry {
        let candidates = self.named(self.next_leaves(state), name);
        let child = self.instance_of(&candidates);
        let candidates = self.declarations(child);
        let entry = Entry { child, candidates, after: self.leave(state, candidates) };
        self.entries.insert((state, name), entry);
        self.measure();
        entry
    }

    /// The state that `state` comes to if what it requires before the element `name` is left out,
    /// and the state of that element.
    pub fn enter_later(&mut self, state: StateId, name: Name) -> (StateId, StateId) {
        let candidates = self.named(self.remaining_leaves(state, Holds::Element), name);
        (self.after_element(state, &candidates, true), self.instance_of(&candidates))
    }

    fn named(&self, leaves: Vec<&Pattern>, name: Name) -> Vec<ElementId> {
        let fits = |leaf: &Pattern| match *leaf {
            Pattern::Element(id) if self.grammar.is_named(&self.grammar[id].names, name) => {
                Some(id)
            }
            _ => None,
        };
        let mut elements: Vec<_> = leaves.into_iter().filter_map(fits).collect();
        elements.sort();
        elements
    }

    /// The state in which an element starts that has one of these declarations.
    pub fn instance_of(&mut self, elements: &[ElementId]) -> StateId {
        self.state(elements.iter().map(|&id| (id, self.grammar[id].content)).collect())
    }

    /// The state after a child that is an instance of the declarations in `set`.
    pub fn leave(&mut self, state: StateId, set: SetId) -> StateId {
        if let Some(&known) = self.exits.get(&(state, set)) {
            return known;
        }
        let next = self.after_element(state, &self.sets[set.0 as usize].clone(), false);
        self.exits.insert((state, set), next);
        next
    }

    fn after_element(&mut self, state: StateId, elements: &[ElementId], skips: bool) -> StateId {
        let matches =
            &|leaf: &Pattern| matches!(leaf, Pattern::Element(id) if elements.contains(id));
        self.derive(state, &Step { kinds: &[Holds::Element], skips, matches })
    }

    /// The state once no more attributes can come.
    #[inline]
    pub fn close(&mut self, state: StateId) -> StateId {
        self[state].closed.unwrap_or_else(|| self.new_closed(state))
    }

    #[cold]
    fn new_closed(&mut self, state: StateId) -> StateId {
        let mut memo = std::mem::take(&mut self.without_attributes);
        let grammar = self.grammar.clone();
        let replacement = &|leaf: &Pattern| match *leaf {
            Pattern::Attribute(_) => Some(PatternId::NOT_ALLOWED),
            // Text that cannot be wrong, and that no key wants, need not be collected.
            Pattern::Data(id) if grammar[id].is_universal() && grammar.constraints.is_empty() => {
                Some(PatternId::TEXT)
            }
            _ => None,
        };
        let closed =
            self.map(state, |patterns, id| replace_values(patterns, id, replacement, &mut memo));
        self.without_attributes = memo;
        *self.states[state.0 as usize].closed.insert(closed)
    }

    /// Like [`Automaton::close`], as if the missing attributes were there.
    pub fn close_regardless(&mut self, state: StateId) -> StateId {
        let mut memo = FxHashMap::default();
        self.map(state, |patterns, id| {
            replace_values(
                patterns,
                id,
                &|leaf| matches!(leaf, Pattern::Attribute(_)).then_some(PatternId::EMPTY),
                &mut memo,
            )
        })
    }

    /// The state after text that matches no datatype.
    #[inline]
    pub fn after_text(&mut self, state: StateId) -> StateId {
        self[state].after_text.unwrap_or_else(|| {
            let next = self.after_string(state, None, &[]);
            *self.states[state.0 as usize].after_text.insert(next)
        })
    }

    /// The index of the test for the attribute `name`.
    #[inline]
    pub fn attribute_test(&mut self, state: StateId, name: Name) -> u32 {
        if let Some(&known) = self.attribute_tests.get(&(state, name)) {
            return known;
        }
        let test = self.new_test(state, Some(name));
        self.attribute_tests.insert((state, name), test);
        test
    }

    /// The index of the test for the element's text.
    #[inline]
    pub fn text_test(&mut self, state: StateId) -> u32 {
        self[state].text_test.unwrap_or_else(|| {
            let test = self.new_test(state, None);
            *self.states[state.0 as usize].text_test.insert(test)
        })
    }

    #[cold]
    fn new_test(&mut self, from: StateId, attribute: Option<Name>) -> u32 {
        let grammar = &self.grammar;
        let leaves = match attribute {
            Some(_) => self.remaining_leaves(from, Holds::Attribute),
            None => self.next_leaves(from),
        };
        let datatypes = leaves.into_iter().filter_map(|leaf| datatype_of(grammar, leaf, attribute));
        let mut seen = FxHashSet::default();
        let datatypes: Vec<_> = datatypes.filter(|&id| seen.insert(id)).collect();
        let has_ids = datatypes.iter().any(|&id| grammar.has_ids(id));
        let passed = self.after_string(from, attribute, &datatypes);
        let shortcut = match datatypes[..] {
            [only] => Shortcut::of(&self.grammar[only]),
            _ => Shortcut::None,
        };
        self.tests.push(Test { from, attribute, datatypes, passed, has_ids, shortcut });
        self.measure();
        self.tests.len() as u32 - 1
    }

    /// The state after `text`, and the first datatype that accepts it.
    #[inline]
    pub fn run(
        &mut self,
        test: u32,
        text: &str,
        scope: &dyn Scope,
    ) -> (StateId, Option<DatatypeId>) {
        let found = &self.tests[test as usize];
        match found.datatypes[..] {
            [only]
                if found.shortcut.accepts(text) || self.grammar[only].accepts_in(text, scope) =>
            {
                (found.passed, Some(only))
            }
            _ => self.run_each(test, text, scope),
        }
    }

    fn run_each(
        &mut self,
        test: u32,
        text: &str,
        scope: &dyn Scope,
    ) -> (StateId, Option<DatatypeId>) {
        let Test { from, attribute, ref datatypes, .. } = self.tests[test as usize];
        let accepts = |id: &DatatypeId| self.grammar[*id].accepts_in(text, scope);
        let mut key = None;
        if datatypes.len() <= 64 {
            let mask =
                datatypes.iter().rev().fold(0, |mask, id| mask << 1 | u64::from(accepts(id)));
            if let Some(&known) = self.outcomes.get(&(test, mask)) {
                return (known, datatypes.get(mask.trailing_zeros() as usize).copied());
            }
            key = Some((test, mask));
        }
        let accepted: Vec<_> = datatypes.iter().copied().filter(accepts).collect();
        let next = self.after_string(from, attribute, &accepted);
        self.outcomes.extend(key.map(|key| (key, next)));
        (next, accepted.first().copied())
    }

    #[cold]
    fn after_string(
        &mut self,
        state: StateId,
        attribute: Option<Name>,
        accepted: &[DatatypeId],
    ) -> StateId {
        let grammar = self.grammar.clone();
        let matches = &|leaf: &Pattern| {
            datatype_of(&grammar, leaf, attribute).is_some_and(|id| accepted.contains(&id))
        };
        let kinds: &[Holds] =
            if attribute.is_some() { &[Holds::Attribute] } else { &[Holds::Text, Holds::Data] };
        self.derive(state, &Step { kinds, skips: attribute.is_some(), matches })
    }

    /// The declarations that are in either set.
    pub fn either(&mut self, a: SetId, b: SetId) -> SetId {
        if a == b || b == SetId::EMPTY {
            return a;
        }
        if a == SetId::EMPTY {
            return b;
        }
        let mut elements = [&self.sets[a.0 as usize][..], &self.sets[b.0 as usize]].concat();
        elements.sort();
        elements.dedup();
        self.set(elements)
    }
}

/// The datatype by which `leaf` judges text, or the value of `attribute`.
fn datatype_of(grammar: &Grammar, leaf: &Pattern, attribute: Option<Name>) -> Option<DatatypeId> {
    match (leaf, attribute) {
        (&Pattern::Data(id), None) => Some(id),
        (&Pattern::Attribute(id), Some(name)) if grammar.is_named(&grammar[id].names, name) => {
            Some(grammar[id].value)
        }
        _ => None,
    }
}
