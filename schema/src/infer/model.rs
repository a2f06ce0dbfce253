//! From the pairs of neighbouring children to a content model: a chain of factors.
//!
//! Children that have been seen in both orders, directly or not, are one factor. The factors are
//! sorted so that every pair is in order, and those that only ever take each other's place become
//! a choice. Every sequence that was seen matches the result.

use std::collections::{BTreeMap, BTreeSet};

use super::Element;
use crate::limits::deep;

/// How often something occurs: `""`, `"?"`, `"*"` or `"+"`.
pub(super) type Occurrence = &'static str;

pub(super) struct Factor {
    /// Indexes of [`Element::children`].
    pub members: Vec<(usize, Occurrence)>,
    /// `"|"` or `"&"`.
    pub operator: &'static str,
    pub occurrence: Occurrence,
}

fn occurrence(is_required: bool, repeats: bool) -> Occurrence {
    [["?", "*"], ["", "+"]][usize::from(is_required)][usize::from(repeats)]
}

/// The model of `total` instances of `element`, which include all that had children.
pub(super) fn factors(element: &Element, total: u64) -> Vec<Factor> {
    let children = &element.children;
    let mut after = vec![BTreeSet::new(); children.len()];
    let mut before = after.clone();
    for &(first, second) in element.neighbours.iter().filter(|(first, second)| first != second) {
        first.map(|first| after[first].insert(second));
        second.map(|second| before[second].insert(first));
    }
    let has_no_bypass = total == element.count - element.values.count;

    let components = components(&after);
    let is_alone = components.len() == 1;
    let mut factors: Vec<Factor> = Vec::new();
    // Two children with the same neighbours never occur together, or they would be in a cycle.
    let mut choices: BTreeMap<_, usize> = BTreeMap::new();
    for members in components {
        let is_required = |&child: &usize| children[child].parents == total;
        if let [only] = members[..] {
            let index = *choices.entry((&before[only], &after[only])).or_insert(factors.len());
            if index == factors.len() {
                factors.push(Factor { members: Vec::new(), operator: "|", occurrence: "" });
            }
            let factor = &mut factors[index];
            factor.members.push((only, occurrence(true, children[only].repeats)));
            let parents: u64 =
                factor.members.iter().map(|&(child, _)| children[child].parents).sum();
            factor.occurrence = occurrence(parents == total, false);
        } else if members.iter().all(|&child| children[child].repeats) {
            let occurrence =
                occurrence(members.iter().any(is_required) || (is_alone && has_no_bypass), true);
            factors.push(Factor {
                members: members.iter().map(|&it| (it, "")).collect(),
                operator: "|",
                occurrence,
            });
        } else {
            let each =
                members.iter().map(|it| (*it, occurrence(is_required(it), children[*it].repeats)));
            factors.push(Factor { members: each.collect(), operator: "&", occurrence: "" });
        }
    }
    for factor in &mut factors {
        if let [(child, own)] = &mut factor.members[..] {
            *own = occurrence(factor.occurrence.is_empty(), children[*child].repeats);
            factor.occurrence = "";
        }
    }
    factors
}

/// The strongly connected components, each before those that it leads to (Kosaraju's algorithm).
fn components(after: &[BTreeSet<Option<usize>>]) -> Vec<Vec<usize>> {
    fn visit(node: usize, edges: &[Vec<usize>], seen: &mut [bool], finished: &mut Vec<usize>) {
        if !std::mem::replace(&mut seen[node], true) {
            edges[node].iter().rev().for_each(|&next| deep(|| visit(next, edges, seen, finished)));
            finished.push(node);
        }
    }
    let forward: Vec<Vec<usize>> =
        after.iter().map(|it| it.iter().flatten().copied().collect()).collect();
    let mut backward = vec![Vec::new(); after.len()];
    for (node, targets) in forward.iter().enumerate() {
        targets.iter().for_each(|&target| backward[target].push(node));
    }
    let (mut seen, mut finished) = (vec![false; after.len()], Vec::new());
    (0..after.len()).rev().for_each(|node| visit(node, &forward, &mut seen, &mut finished));
    seen.fill(false);
    let component = |&node: &usize| {
        let mut members = Vec::new();
        visit(node, &backward, &mut seen, &mut members);
        members.sort();
        (!members.is_empty()).then_some(members)
    };
    finished.iter().rev().filter_map(component).collect()
}
