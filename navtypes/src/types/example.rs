//! Inhabitants and counterexamples.
//!
//! The solver's proof gives the smallest skeleton, and a seeded walk over the same types gives
//! others. A node's tree is grown upward from its zipper type. Whatever comes out is checked by
//! [`Types::contains`], so an approximation on the way can lose an example but never fake one.

use rustc_hash::FxHashSet;
use xqc_xdm::Axis;

use super::build::Builder;
use super::clause::{Atom, ClauseData, Direction};
use super::goal::Goal;
use super::proof::Proof;
use super::solver::Doubt;
use super::{Clause, Item, Kinds, Regex, Type, Types, Value, with_stack};

/// The answer to "is every value of one type in another?".
#[derive(Clone, Debug)]
pub enum Comparison {
    Subtype,
    /// This sequence is in the first type and not in the second.
    Refuted(Vec<Value>),
    /// The budget ran out, or a question about strings could not be settled.
    Unknown,
}

/// Skeletons tried for one example.
const ATTEMPTS: u64 = 6;
/// Parents tried in growing one tree.
const MAX_GROWTH_STEPS: usize = 400;
/// Optional nodes added under one node on the way to the focus.
const FUEL_PER_LEVEL: usize = 24;

impl Types {
    pub fn compare(&self, left: Type, right: Type) -> Comparison {
        let difference = self.difference(left, right);
        if self.is_empty(difference) {
            return Comparison::Subtype;
        }
        self.example(difference, 0, &[]).map_or(Comparison::Unknown, Comparison::Refuted)
    }

    /// A value of `ty`, each node in a whole tree that its zipper type allows. Seed 0 gives a smallest
    /// one. Other seeds give larger and varied ones, with strings from `hints` where they fit.
    pub fn example(&self, ty: Type, seed: u64, hints: &[String]) -> Option<Vec<Value>> {
        let limit = self.work.get() + self.budget.get() / 4;
        (0..ATTEMPTS).take_while(|&attempt| attempt == 0 || self.work.get() < limit).find_map(
            |attempt| {
                // A varied example that fails is tried once more before the smallest takes its place.
                let seed = match (seed, attempt) {
                    (0, 1) | (1.., 2) => 0,
                    _ => seed.wrapping_add(attempt << 32),
                };
                let mut sampler =
                    Sampler { types: self, random: Random::new(seed), fuel: FUEL_PER_LEVEL };
                let proof = sampler.sequence(ty, false, 1 + (seed % 3) as usize)?;
                let mut candidates = Builder::new(sampler, hints, attempt).candidates(&proof);
                candidates.find(|values| self.contains(ty, values))
            },
        )
    }
}

/// SplitMix64. Seed 0 stands for no randomness: every choice is the first.
pub(super) struct Random(Option<u64>);

impl Random {
    pub fn new(seed: u64) -> Random {
        Random((seed != 0).then_some(seed))
    }

    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    pub fn below(&mut self, limit: usize) -> usize {
        let Some(state) = &mut self.0 else { return 0 };
        *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % limit.max(1) as u64) as usize
    }

    fn shuffled<T>(&mut self, mut items: Vec<T>) -> Vec<T> {
        let count = items.len();
        (0..count).for_each(|place| items.swap(place, place + self.below(count - place)));
        items
    }
}

pub(super) struct Sampler<'a> {
    pub types: &'a Types,
    pub random: Random,
    fuel: usize,
}

impl Sampler<'_> {
    /// A skeleton of the whole tree around a node of `clause`, which is marked as the focus.
    pub fn tree_around(&mut self, clause: Clause) -> Option<Proof> {
        let types = self.types;
        let focus = types.with_literal(types.tree_of(clause), Atom::Focus.holds())?;
        let root = self.grow(clause, types.only(focus), &mut FxHashSet::default(), 0)?;
        let depth = 1 + self.random.below(3);
        self.sequence(types.item(root), false, depth)
    }

    /// The root of a tree in which a node of `clause` has its subtree in `subtree`.
    fn grow(
        &mut self,
        clause: Clause,
        subtree: Item,
        visited: &mut FxHashSet<Clause>,
        level: usize,
    ) -> Option<Item> {
        let (types, place) = (self.types, self.types.data_of(clause));
        if !place.needs_parent() {
            return Some(subtree);
        }
        let tree = types.only(types.tree_of(clause));
        let wanders = self.random.is_on() && level < 3;
        let first_choices =
            if wanders { self.random.shuffled(types.parents(place, tree)) } else { Vec::new() };
        let mut root = None;
        let mut attempt = |parent: Clause| {
            if visited.len() < MAX_GROWTH_STEPS && types.has_place(parent) && visited.insert(parent)
            {
                let holding =
                    types.live(types.holding_child(types.tree_of(parent), place, subtree));
                root = (holding != Item::NONE)
                    .then(|| with_stack(|| self.grow(parent, holding, visited, level + 1)))
                    .flatten();
            }
            root.is_some()
        };
        if !first_choices.into_iter().any(&mut attempt) {
            types.search_parents(place, tree, &mut attempt);
        }
        root
    }

    fn smallest(&self, goal: Goal) -> Option<Proof> {
        let lenient = self.types.solve(goal, Doubt::Inhabited)?;
        if lenient.sure || lenient.is_open() {
            Some(lenient)
        } else {
            self.types.solve(goal, Doubt::Empty).or(Some(lenient))
        }
    }

    fn sequence(&mut self, ty: Type, unordered: bool, depth: usize) -> Option<Proof> {
        let types = self.types;
        let smallest = self.smallest(Goal::Sequence(ty, unordered))?;
        if !self.random.is_on() || smallest.size > 1000 {
            return Some(smallest);
        }
        let grows = depth > 0 && self.fuel > 0;
        with_stack(|| match types.regex(ty) {
            &Regex::Item(item) if grows => {
                let clauses = self.random.shuffled(types.clauses_of(item).to_vec());
                clauses.into_iter().find_map(|clause| self.item(clause, depth))
            }
            Regex::Union(parts) if grows => {
                let parts = self.random.shuffled(parts.to_vec());
                parts.into_iter().find_map(|part| self.sequence(part, unordered, depth))
            }
            regex @ (Regex::Concat(parts) | Regex::Interleave(parts)) if grows => {
                // Parts are filled in random order, so that the first do not take all the fuel.
                let mut proofs = Vec::new();
                for place in self.random.shuffled((0..parts.len()).collect()) {
                    let is_attribute = types.mentioned_kinds(parts[place]) == Kinds::ATTRIBUTE;
                    let skipped =
                        self.random.below(parts.len()) >= if is_attribute { 5 } else { 10 };
                    if !(skipped && types.is_nullable(parts[place])) {
                        proofs.push((place, self.sequence(parts[place], unordered, depth)?));
                    }
                }
                if matches!(regex, Regex::Concat(_)) {
                    proofs.sort_by_key(|proof| proof.0);
                }
                Some(Proof::concat(proofs.into_iter().map(|proof| proof.1).collect()))
            }
            &Regex::Repeat(body, min, max)
                if grows && !types.is_empty_goal(Goal::Sequence(body, unordered)) =>
            {
                let is_filler =
                    ty == Type::IGNORABLE || types.mentioned_kinds(ty).is_within(Kinds::MISC);
                let extra = if is_filler {
                    usize::from(self.random.below(8) == 7)
                } else {
                    [0, 1, 1, 2, 2, 3][self.random.below(6)]
                };
                let count = (min + extra as u32).min(max.unwrap_or(u32::MAX));
                let proofs = (0..count).map(|_| self.sequence(body, unordered, depth));
                Some(Proof::concat(proofs.collect::<Option<_>>()?))
            }
            _ => {
                let proofs = smallest.items(u32::MAX).into_iter().map(|(clause, held)| {
                    match grows || types.is_demanded(clause) {
                        true => self.item(clause, depth),
                        false => Some(Proof::item(clause, held.clone(), smallest.sure)),
                    }
                });
                Some(Proof::concat(proofs.collect::<Option<_>>()?))
            }
        })
    }

    fn item(&mut self, clause: Clause, depth: usize) -> Option<Proof> {
        let types = self.types;
        let data = types.data_of(clause);
        let kinds = self.random.shuffled(data.kinds.split().collect());
        let of_kind = |kinds| {
            self.smallest(Goal::Clause(types.clause(ClauseData { kinds, ..data.clone() })?))
        };
        let smallest = kinds.into_iter().find_map(of_kind)?;
        self.fuel = self.fuel.saturating_sub(1);
        let Some(&(clause, _)) = smallest.items(1).first() else { return Some(smallest) };
        let data = types.data_of(clause);
        if !data.kinds.overlaps(Kinds::HOLDER)
            || data.has_zipper()
            || data.value != super::Lexical::ANY
        {
            return Some(smallest);
        }
        let (body, unordered) =
            (types.placed_body(clause), data.kinds.overlaps(Kinds::PARENT | Kinds::MAP));
        let held = if types.is_demanded(clause) {
            let saved = std::mem::replace(&mut self.fuel, FUEL_PER_LEVEL);
            let held = self.sequence(body, unordered, depth);
            self.fuel = saved;
            held
        } else {
            // A document or a box is no level of its own.
            let level = usize::from(data.kinds.overlaps(Kinds::ELEMENT | Kinds::CALLABLE));
            self.sequence(body, unordered, depth.saturating_sub(level))
        };
        Some(Proof::item(clause, held?, smallest.sure))
    }
}

impl Types {
    /// Whether `clause` is the focus, or lies on the way to a node that the type asks for by name.
    fn is_demanded(&self, clause: Clause) -> bool {
        self.data_of(clause)
            .atoms(true)
            .any(|atom| matches!(atom, Atom::Focus | Atom::Along(Direction::Child, _)))
    }

    /// The nodes of `parent` with a child or attribute in `subtree` that has the siblings of `place`.
    fn holding_child(&self, parent: Clause, place: &ClauseData, subtree: Item) -> Item {
        let anywhere =
            self.union_items([Axis::Child, Axis::Attribute].map(|axis| self.along(axis, subtree)));
        let anywhere = self.intersect_items(self.only(parent), anywhere);
        if !place.has_siblings() || self.kinds(subtree) == Kinds::ATTRIBUTE {
            return anywhere;
        }
        let content = self.among_siblings(self.contents(parent), subtree, place);
        let outside = self.weaken(parent, |literal| matches!(literal.atom, Atom::Variable(_)));
        let literals = [Atom::Holds(self.boxed(content)), Atom::Along(Direction::Child, subtree)];
        self.item_from(self.data_of(outside).and(&literals.map(Atom::holds)))
    }
}
