//! A pattern as a deterministic top-down automaton, built as documents call for its states.
//!
//! A state says which of the pattern's `parent(..)` and `ancestor(..)` parts hold of a node: one bit
//! each, the accumulators of the paper's axis patterns. With the node's tag it gives whether the node
//! is selected and the state of its children. What they leave open, such as a test on the node's
//! descendants, stays on the edge as a guard, which runs only on nodes that passed all the rest.

use std::sync::{Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;
use xqc_navtypes::pattern::Formula;
use xqc_xdm::{Axis, NodeId, NodeKind, Tag, Tree};

use super::probe::Memo;
use super::term::{Compiler, Term};

/// In the order of their numbers in a tag.
const KINDS: [NodeKind; 7] = [
    NodeKind::Document,
    NodeKind::Element,
    NodeKind::Attribute,
    NodeKind::Text,
    NodeKind::Comment,
    NodeKind::ProcessingInstruction,
    NodeKind::Namespace,
];

/// Bits past these are left for the steps, which must have one. Other tests become guards.
const MAX_PREDICATE_BITS: usize = 8;

pub(super) struct Automaton {
    accept: Term,
    bits: Vec<Bit>,
    /// The tags that the pattern names.
    pub tags: Vec<Tag>,
    states: boxcar::Vec<State>,
    by_bits: Mutex<FxHashMap<u64, StateId>>,
    /// The state of a context node of which no bit holds.
    blank: OnceLock<StateId>,
}

struct Bit {
    formula: Formula,
    /// Its value for a node's children, in terms of the node and its state.
    next: Term,
    /// Its value for a node, read from the tree.
    direct: Term,
    /// It cannot hold of a node with no context node above it.
    needs_context: bool,
}

pub(super) type StateId = u32;

/// No node under one in this state is selected, unless it is under another context node too.
pub(super) const DEAD: StateId = StateId::MAX;

struct State {
    bits: u64,
    table: OnceLock<Table>,
    /// For a node in this state that is a context node.
    context_table: OnceLock<Table>,
}

/// The edges out of a state.
pub(super) struct Table {
    pub state: StateId,
    /// The tags whose edge is not that of their kind, each with its place in [`Automaton::tags`].
    pub named: Box<[(Tag, usize, Edge)]>,
    by_kind: [Edge; 7],
    /// A bit for each kind whose edge selects or leaves the state. Other nodes can be passed over.
    pub kinds: u8,
    /// Nothing after the attributes matters.
    pub attributes_only: bool,
}

pub(super) enum Edge {
    To { accept: bool, next: StateId },
    Branch(Box<Branch>),
}

/// An edge that depends on `outputs[open]`.
pub(super) struct Branch {
    /// Whether to accept, then each bit.
    outputs: Vec<Term>,
    open: usize,
    /// The state to stay in, if the node has no children to give one to.
    stay: Option<StateId>,
    arms: [OnceLock<Edge>; 2],
}

impl Automaton {
    pub fn new(formula: &Formula) -> Automaton {
        let mut builder = Builder::default();
        let accept = builder.term(formula);
        let mut tags = Vec::new();
        builder.bits.iter().for_each(|bit| bit.next.collect_tags(&mut tags));
        accept.collect_tags(&mut tags);
        Automaton {
            accept,
            bits: builder.bits,
            tags,
            states: boxcar::Vec::new(),
            by_bits: Mutex::default(),
            blank: OnceLock::new(),
        }
    }

    /// The state of a context node, from its ancestors. `nested` says that one is a context node too.
    #[inline]
    pub fn enter(&self, tree: &Tree, node: NodeId, nested: bool, memo: &mut Memo) -> StateId {
        let mut bits = 0;
        for (index, bit) in self.bits.iter().enumerate() {
            if (nested || !bit.needs_context) && bit.direct.holds(tree, node, memo) {
                bits |= 1 << index;
            }
        }
        if bits == 0 { *self.blank.get_or_init(|| self.state(0)) } else { self.state(bits) }
    }

    #[inline]
    pub fn table(&self, id: StateId) -> &Table {
        self.states[id as usize].table.get_or_init(|| self.build_table(id, false))
    }

    #[inline]
    pub fn context_table(&self, id: StateId) -> &Table {
        self.states[id as usize].context_table.get_or_init(|| self.build_table(id, true))
    }

    /// Whether `node` is selected, and the state of its children.
    #[inline]
    pub fn follow(
        &self,
        table: &Table,
        tree: &Tree,
        node: NodeId,
        memo: &mut Memo,
    ) -> (bool, StateId) {
        let tag = tree.tag(node);
        let named = table.named.iter().find(|entry| entry.0 == tag);
        let mut edge = named.map_or(&table.by_kind[tag.kind() as usize], |entry| &entry.2);
        loop {
            match edge {
                Edge::To { accept, next } => return (*accept, *next),
                Edge::Branch(branch) => {
                    let value = branch.outputs[branch.open].holds(tree, node, memo);
                    edge = branch.arms[usize::from(value)].get_or_init(|| self.arm(branch, value));
                }
            }
        }
    }

    fn state(&self, bits: u64) -> StateId {
        let mut by_bits = self.by_bits.lock().unwrap_or_else(PoisonError::into_inner);
        *by_bits.entry(bits).or_insert_with(|| {
            let state = State { bits, table: OnceLock::new(), context_table: OnceLock::new() };
            self.states.push(state) as StateId
        })
    }

    #[cold]
    fn build_table(&self, id: StateId, is_context: bool) -> Table {
        let bits = self.states[id as usize].bits;
        let outputs = |kind: NodeKind, tag: Option<Tag>| -> Vec<Term> {
            let known = |leaf: &Term| match leaf {
                Term::Tag(wanted) => Some(Some(*wanted) == tag),
                Term::Kind(wanted) => Some(*wanted == kind),
                Term::Test(wanted, _) if *wanted != kind => Some(false),
                Term::Context => Some(is_context),
                Term::Bit(index) => Some(bits >> index & 1 == 1),
                _ => None,
            };
            let next = self.bits.iter().filter(|_| has_children(kind)).map(|bit| &bit.next);
            [&self.accept].into_iter().chain(next).map(|term| term.reduce(&known)).collect()
        };
        let edge = |kind, outputs| self.edge(outputs, (!has_children(kind)).then_some(id));
        let defaults = KINDS.map(|kind| outputs(kind, None));
        let named: Box<[_]> = (self.tags.iter().enumerate())
            .map(|(slot, &tag)| (tag, slot, outputs(tag.kind(), Some(tag))))
            .filter(|(tag, _, outputs)| *outputs != defaults[tag.kind() as usize])
            .map(|(tag, slot, outputs)| (tag, slot, edge(tag.kind(), outputs)))
            .collect();
        let by_kind = KINDS.map(|kind| edge(kind, defaults[kind as usize].clone()));
        let leads_to =
            |edge: &Edge, state| matches!(*edge, Edge::To { accept: false, next } if next == state);
        // A document is only ever met as a context node.
        let kinds = (1..KINDS.len())
            .filter(|&kind| !leads_to(&by_kind[kind], id))
            .fold(0, |kinds, kind| kinds | 1 << kind);
        let attributes_only = leads_to(&by_kind[NodeKind::Element as usize], DEAD)
            && kinds >> NodeKind::Text as u8 == 0
            && named.iter().all(|entry| entry.0.is(NodeKind::Attribute));
        Table { state: id, named, by_kind, kinds, attributes_only }
    }

    fn edge(&self, outputs: Vec<Term>, stay: Option<StateId>) -> Edge {
        if let Some(open) = outputs.iter().position(|term| term.constant().is_none()) {
            return Edge::Branch(Box::new(Branch {
                outputs,
                open,
                stay,
                arms: Default::default(),
            }));
        }
        let is_set = |term: &Term| term.constant() == Some(true);
        let next = stay.unwrap_or_else(|| {
            let bits =
                outputs[1..].iter().rev().fold(0, |bits, t| bits << 1 | u64::from(is_set(t)));
            if self.is_dead(bits) { DEAD } else { self.state(bits) }
        });
        Edge::To { accept: is_set(&outputs[0]), next }
    }

    #[cold]
    fn arm(&self, branch: &Branch, value: bool) -> Edge {
        let decided = &branch.outputs[branch.open];
        let settle = |term: &Term| if term == decided { Term::Const(value) } else { term.clone() };
        self.edge(branch.outputs.iter().map(settle).collect(), branch.stay)
    }

    /// Finds the bits that keep their value at every depth, whatever the nodes. The state is dead if
    /// those alone rule out a match.
    fn is_dead(&self, bits: u64) -> bool {
        let mut fixed = u64::MAX;
        loop {
            let known = |leaf: &Term| match leaf {
                Term::Context => Some(false),
                Term::Bit(index) if fixed >> index & 1 == 1 => Some(bits >> index & 1 == 1),
                _ => None,
            };
            let changing = (self.bits.iter().enumerate())
                .filter(|(i, bit)| bit.next.reduce(&known).constant() != Some(bits >> i & 1 == 1))
                .fold(0, |changing, (i, _)| changing | 1 << i);
            if fixed & changing == 0 {
                return self.accept.reduce(&known).constant() == Some(false);
            }
            fixed &= !changing;
        }
    }
}

fn has_children(kind: NodeKind) -> bool {
    matches!(kind, NodeKind::Document | NodeKind::Element)
}

#[derive(Default)]
struct Builder {
    compiler: Compiler,
    bits: Vec<Bit>,
    predicate_bits: usize,
}

impl Builder {
    fn term(&mut self, formula: &Formula) -> Term {
        match formula {
            Formula::Not(inner) => self.term(inner).negate(),
            Formula::And(left, right) => self.term(left).and(self.term(right)),
            Formula::Or(left, right) => self.term(left).or(self.term(right)),
            Formula::Exists(axis, inner) if self.wants_bit(*axis, inner) => match axis {
                Axis::AncestorOrSelf => self.term(inner).or(self.bit(Axis::Ancestor, inner)),
                _ => self.bit(*axis, inner),
            },
            _ => self.compiler.guard(formula),
        }
    }

    /// A bit makes the pass stop at every node that could set it. That pays for named ancestors; a
    /// parent is cheaper looked up.
    fn wants_bit(&mut self, axis: Axis, inner: &Formula) -> bool {
        if inner.mentions_context() {
            return true;
        }
        let wanted = matches!(axis, Axis::Ancestor | Axis::AncestorOrSelf)
            && inner.names_elements()
            && !inner.parts().any(|part| matches!(part, Formula::Exists(..)))
            && self.predicate_bits < MAX_PREDICATE_BITS;
        self.predicate_bits += usize::from(wanted);
        wanted
    }

    fn bit(&mut self, axis: Axis, inner: &Formula) -> Term {
        let formula = Formula::Exists(axis, Box::new(inner.clone()));
        if let Some(index) = self.bits.iter().position(|bit| bit.formula == formula) {
            return Term::Bit(index as u32);
        }
        let here = self.term(inner);
        let bit = Term::Bit(self.bits.len() as u32);
        self.bits.push(Bit {
            next: if axis == Axis::Ancestor { here.or(bit.clone()) } else { here },
            direct: self.compiler.guard(&formula),
            needs_context: formula.mentions_context(),
            formula,
        });
        bit
    }
}
