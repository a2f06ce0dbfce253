//! A deterministic automaton over the element names on the way down from the document node. It
//! tells the loader what to store; everything else is only checked.

use crate::{Name, Symbol};

pub type StateId = u32;

/// The document node is in state [`Projection::START`], and an element in the state that its
/// parent's leads to by its name.
///
/// The loader may store more elements than it is asked to, never fewer. Texts on both sides of
/// something left out stay two nodes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Projection {
    states: Vec<State>,
}

/// What to store of a node. The default stores only the node itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct State {
    /// The states of child elements. The first match wins, and none means [`Projection::SKIP`].
    pub children: Vec<(NamePattern, StateId)>,
    /// The attributes to store.
    pub attributes: Vec<NamePattern>,
    /// Store the children that are text, comments and processing instructions.
    pub text: bool,
    /// Store the element only if something in it is stored: it is a mere way to what `//` seeks.
    pub passage: bool,
    /// [`super::Loader::records`] yields the element, unless it lies inside another record.
    pub record: bool,
}

/// A name test. `None` matches anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NamePattern {
    pub namespace: Option<Symbol>,
    pub local: Option<Symbol>,
}

impl NamePattern {
    pub const ANY: NamePattern = NamePattern { namespace: None, local: None };

    #[inline]
    pub fn matches(self, namespace: Symbol, local: Symbol) -> bool {
        self.namespace.is_none_or(|wanted| wanted == namespace)
            && self.local.is_none_or(|wanted| wanted == local)
    }
}

impl From<Name> for NamePattern {
    fn from(name: Name) -> NamePattern {
        NamePattern { namespace: Some(name.namespace()), local: Some(name.local()) }
    }
}

impl State {
    /// Stores the node with its whole subtree.
    pub fn everything() -> State {
        State {
            children: vec![(NamePattern::ANY, Projection::ALL)],
            attributes: vec![NamePattern::ANY],
            text: true,
            ..State::default()
        }
    }
}

impl Projection {
    /// Stores neither the element nor anything in it.
    pub const SKIP: StateId = 0;
    /// Stores the element with its whole subtree.
    pub const ALL: StateId = 1;
    pub const START: StateId = 2;

    /// Has the three states above, and stores only the document node until `START` is changed.
    pub fn new() -> Projection {
        Projection { states: vec![State::default(), State::everything(), State::default()] }
    }

    /// Whole records of this name at any depth, under their ancestors with all attributes.
    pub fn records_named(name: NamePattern) -> Projection {
        let mut projection = Projection::new();
        let record = projection.add(State { record: true, ..State::everything() });
        *projection.state_mut(Projection::START) = State {
            children: vec![(name, record), (NamePattern::ANY, Projection::START)],
            attributes: vec![NamePattern::ANY],
            ..State::default()
        };
        projection
    }

    pub fn add(&mut self, state: State) -> StateId {
        self.states.push(state);
        self.states.len() as StateId - 1
    }

    pub fn states(&self) -> &[State] {
        &self.states
    }

    /// For `START` and added states.
    pub fn state_mut(&mut self, id: StateId) -> &mut State {
        &mut self.states[id as usize]
    }

    /// The state of a child element.
    pub fn next(&self, parent: StateId, namespace: Symbol, local: Symbol) -> StateId {
        let mut children = self.states[parent as usize].children.iter();
        children.find(|child| child.0.matches(namespace, local)).map_or(Self::SKIP, |child| child.1)
    }
}

impl Default for Projection {
    fn default() -> Projection {
        Projection::new()
    }
}
