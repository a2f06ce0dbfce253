//! Evaluates axis patterns: each in one pass over a tree, with results in document order.
//!
//! A pattern that stays in the subtrees of its context runs as an [`Automaton`]. One that leaves
//! them is an [`AxisScan`] over all its context nodes at once.

mod automaton;
mod indexed;
mod probe;
mod scan;
mod term;
mod walk;

use std::fmt;
use std::ops::ControlFlow;

use xqc_navtypes::pattern::{AxisPattern, Formula};
use xqc_xdm::{Axis, NodeId, Tree};

use automaton::Automaton;
use indexed::Indexed;
use probe::Memo;
pub use scan::AxisScan;
use term::{Compiler, Term};

/// The patterns of a route, compiled. It serves every tree, on any thread.
pub struct PathPlan {
    patterns: Vec<AxisPattern>,
    legs: Vec<Leg>,
    /// For each leg, its twin for a tree that is queried again.
    indexed: Vec<Option<Indexed>>,
}

enum Leg {
    Scan(AxisScan),
    Walk(Automaton),
    /// One step that is quicker taken directly from a lone node.
    Either(AxisScan, Automaton),
}

/// A navigational predicate, compiled.
pub struct NodeFilter(Term);

impl PathPlan {
    pub fn new(patterns: &[AxisPattern]) -> PathPlan {
        let leg = |pattern: &AxisPattern| match (pattern, pattern.anchored()) {
            (AxisPattern::Along(axis @ (Axis::SelfAxis | Axis::Attribute), formula), _)
            | (AxisPattern::Along(axis, formula), None) => Leg::Scan(AxisScan::new(*axis, formula)),
            (AxisPattern::Along(axis, formula), Some(anchored))
                if *axis == Axis::Child || !looks_up(formula) =>
            {
                Leg::Either(AxisScan::new(*axis, formula), Automaton::new(&anchored))
            }
            (AxisPattern::Along(..), Some(formula)) => Leg::Walk(Automaton::new(&formula)),
            (AxisPattern::Subtree(formula), _) => Leg::Walk(Automaton::new(formula)),
        };
        let indexed = patterns.iter().map(|pattern| Indexed::new(&pattern.anchored()?)).collect();
        PathPlan { legs: patterns.iter().map(leg).collect(), indexed, patterns: patterns.to_vec() }
    }

    /// Gives `sink` the selected nodes in document order. `contexts` is sorted and has no duplicates.
    #[inline]
    pub fn select<B>(
        &self,
        tree: &Tree,
        contexts: &[NodeId],
        mut sink: impl FnMut(NodeId) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        match self.legs.as_slice() {
            [] => contexts.iter().try_for_each(|&node| sink(node)),
            [only] => only.select(tree, contexts, &mut sink),
            [leading @ .., last] => last.select(tree, &through(leading, tree, contexts), &mut sink),
        }
    }

    /// Appends the selected nodes to `nodes`.
    pub fn collect(&self, tree: &Tree, contexts: &[NodeId], nodes: &mut Vec<NodeId>) {
        let (start, mut between) = (nodes.len(), Vec::new());
        for (index, (leg, indexed)) in self.legs.iter().zip(&self.indexed).enumerate() {
            if index > 0 {
                between = nodes.split_off(start);
            }
            let from = if index == 0 { contexts } else { &between };
            match indexed.as_ref().and_then(|indexed| indexed.select(tree, from)) {
                Some(found) if start == 0 => *nodes = found,
                Some(found) => nodes.extend(found),
                None => _ = leg.select(tree, from, &mut pusher(nodes)),
            }
        }
        if self.legs.is_empty() {
            nodes.extend(contexts);
        }
    }

    pub fn count(&self, tree: &Tree, contexts: &[NodeId]) -> usize {
        let mut count = 0;
        let _ = self.select(tree, contexts, |_| {
            count += 1;
            ControlFlow::<()>::Continue(())
        });
        count
    }

    pub fn first(&self, tree: &Tree, contexts: &[NodeId]) -> Option<NodeId> {
        self.select(tree, contexts, ControlFlow::Break).break_value()
    }

    pub fn exists(&self, tree: &Tree, contexts: &[NodeId]) -> bool {
        self.first(tree, contexts).is_some()
    }
}

impl fmt::Display for PathPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, pattern) in self.patterns.iter().enumerate() {
            write!(f, "{}{pattern}", if index == 0 { "" } else { " then " })?;
        }
        Ok(())
    }
}

impl Leg {
    #[inline]
    fn select<B>(
        &self,
        tree: &Tree,
        contexts: &[NodeId],
        sink: &mut impl FnMut(NodeId) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        match (self, contexts) {
            (_, []) => ControlFlow::Continue(()),
            (Leg::Scan(scan), _) | (Leg::Either(scan, _), [_]) => scan.select(tree, contexts, sink),
            (Leg::Walk(automaton) | Leg::Either(_, automaton), _) => {
                walk::select(automaton, tree, contexts, sink)
            }
        }
    }
}

impl NodeFilter {
    pub fn new(formula: &Formula) -> NodeFilter {
        NodeFilter(Compiler::default().guard(formula))
    }

    #[inline]
    pub fn matches(&self, tree: &Tree, node: NodeId) -> bool {
        self.0.holds(tree, node, &mut Memo::default())
    }
}

fn through(legs: &[Leg], tree: &Tree, contexts: &[NodeId]) -> Vec<NodeId> {
    legs.iter().fold(contexts.to_vec(), |contexts, leg| {
        let mut nodes = Vec::new();
        let _ = leg.select(tree, &contexts, &mut pusher(&mut nodes));
        nodes
    })
}

fn pusher(nodes: &mut Vec<NodeId>) -> impl FnMut(NodeId) -> ControlFlow<()> {
    |node| {
        nodes.push(node);
        ControlFlow::Continue(())
    }
}

fn looks_up(formula: &Formula) -> bool {
    let is_upward =
        |part| matches!(part, &Formula::Exists(Axis::Ancestor | Axis::AncestorOrSelf, _));
    formula.parts().any(is_upward)
}
