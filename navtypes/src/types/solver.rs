//! Emptiness, and so subtyping: the least set of goals that have an inhabitant.
//!
//! A goal is evaluated against what is known so far, taking every undecided goal that it needs as
//! empty, and is evaluated again when one of those gains a proof. Nothing is ever retracted. When
//! the work runs out, all that is undecided is empty. The search is breadth-first, which keeps proofs
//! shallow and uses no stack. A rule in `goal` must be monotone: more proofs in, no fewer out.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::goal::Goal;
use super::proof::Proof;
use super::zipper::WIDE;
use super::{Item, Type, Types};

/// How to count a question about strings or an undefined shape that cannot be settled.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Doubt {
    /// As inhabited: "empty" is then a proof.
    Inhabited,
    /// As empty: an inhabitant is then a real one.
    Empty,
}

impl Types {
    /// Whether `ty` is proved to have no value.
    pub fn is_empty(&self, ty: Type) -> bool {
        self.is_empty_goal(Goal::Sequence(ty, false))
    }

    pub fn is_empty_item(&self, item: Item) -> bool {
        self.clauses_of(item).iter().all(|&clause| self.is_empty_goal(Goal::Clause(clause)))
    }

    /// Whether every value of `left` is proved to be in `right`.
    pub fn is_subtype(&self, left: Type, right: Type) -> bool {
        self.is_empty(self.difference(left, right))
    }

    pub fn is_subitem(&self, left: Item, right: Item) -> bool {
        self.is_empty_item(self.subtract_items(left, right))
    }

    pub fn is_equivalent(&self, left: Type, right: Type) -> bool {
        self.is_subtype(left, right) && self.is_subtype(right, left)
    }

    /// `item` without the alternatives that are proved empty.
    pub fn live(&self, item: Item) -> Item {
        self.cache.live.get_or(&self.clock, item, || {
            // A place is dear to find. Once a wide union is known to have one, the rest can wait
            // until a step picks a few of them.
            let (is_wide, mut is_inhabited) = (self.clauses_of(item).len() > WIDE, false);
            self.map_clauses(item, |clause| {
                let asked = if is_wide && is_inhabited { self.tree_of(clause) } else { clause };
                let is_live = !self.is_empty_goal(Goal::Clause(asked));
                is_inhabited |= is_live;
                is_live.then_some(clause)
            })
        })
    }

    pub(super) fn is_empty_goal(&self, goal: Goal) -> bool {
        self.solve(goal, Doubt::Inhabited).is_none()
    }

    pub(super) fn solve(&self, goal: Goal, doubt: Doubt) -> Option<Proof> {
        let goal = self.simplify_goal(goal);
        if let Some(known) = self.known(goal, doubt) {
            return known;
        }
        let mut solver = Solver {
            types: self,
            doubt,
            tasks: Vec::new(),
            numbers: FxHashMap::default(),
            queue: VecDeque::new(),
            current: 0,
            fuel: self.budget.get(),
        };
        let ((), lifetime) = self.clock.observe(|| solver.run(goal));
        let exhausted = solver.tasks[0].proof.is_none() && solver.fuel == 0;
        self.work.set(self.work.get() + self.budget.get() - solver.fuel);
        if exhausted {
            self.exhaustions.set(self.exhaustions.get() + 1);
            solver.tasks[0].proof = (doubt == Doubt::Inhabited).then(Proof::open);
        }
        let result = solver.tasks[0].proof.clone();
        let finished = !exhausted && result.is_none();
        for task in solver.tasks {
            // A search for a sure inhabitant that ran out is not worth repeating either.
            if task.proof.is_some()
                || task.goal == goal
                || (finished && task.state == State::Waiting)
            {
                self.cache.solved.insert((task.goal, doubt), task.proof, lifetime);
            }
        }
        result
    }

    fn known(&self, goal: Goal, doubt: Doubt) -> Option<Option<Proof>> {
        match goal {
            Goal::Sequence(ty, _) if self.is_nullable(ty) => {
                return Some(Some(self.empty_proof.clone()));
            }
            Goal::Sequence(Type::NONE, _) | Goal::Item(Item::NONE) => return Some(None),
            _ => {}
        }
        let lenient = self.cache.solved.get(&self.clock, &(goal, Doubt::Inhabited));
        if doubt == Doubt::Inhabited
            || lenient.as_ref().is_some_and(|it| it.as_ref().is_none_or(|it| it.sure))
        {
            return lenient;
        }
        self.cache.solved.get(&self.clock, &(goal, doubt))
    }
}

pub(super) struct Solver<'a> {
    pub types: &'a Types,
    pub doubt: Doubt,
    tasks: Vec<Task>,
    numbers: FxHashMap<Goal, usize>,
    queue: VecDeque<usize>,
    current: usize,
    fuel: usize,
}

struct Task {
    goal: Goal,
    proof: Option<Proof>,
    state: State,
    waiters: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Nothing needs it at present.
    Idle,
    Queued,
    /// Evaluated against all that is known.
    Waiting,
}

impl Solver<'_> {
    /// The proof of `goal` if it has one yet. If not, the current goal waits for it.
    pub fn need(&mut self, goal: Goal) -> Option<Proof> {
        let goal = self.types.simplify_goal(goal);
        let number = match self.numbers.get(&goal) {
            Some(&number) => number,
            None => match self.types.known(goal, self.doubt) {
                Some(known) => return known,
                None => self.add(goal),
            },
        };
        let task = &mut self.tasks[number];
        if task.proof.is_none() {
            if task.waiters.last() != Some(&self.current) {
                task.waiters.push(self.current);
            }
            if task.state == State::Idle {
                task.state = State::Queued;
                self.queue.push_back(number);
            }
        }
        task.proof.clone()
    }

    /// Pays for a step of work; `None` when the budget is spent.
    pub fn spend(&mut self) -> Option<()> {
        self.fuel = self.fuel.saturating_sub(1);
        (self.fuel > 0).then_some(())
    }

    /// Leaves the whole question open.
    pub fn give_up(&mut self) {
        self.fuel = 0;
    }

    fn add(&mut self, goal: Goal) -> usize {
        self.tasks.push(Task { goal, proof: None, state: State::Idle, waiters: Vec::new() });
        self.numbers.insert(goal, self.tasks.len() - 1);
        self.tasks.len() - 1
    }

    fn run(&mut self, goal: Goal) {
        self.add(goal);
        self.queue.push_back(0);
        while let Some(number) = self.queue.pop_front() {
            let is_wanted = |&waiter: &usize| self.tasks[waiter].proof.is_none();
            if number != 0 && !self.tasks[number].waiters.iter().any(is_wanted) {
                self.tasks[number].state = State::Idle;
                continue;
            }
            if self.tasks[0].proof.is_some() || self.spend().is_none() {
                return;
            }
            self.current = number;
            self.tasks[number].state = State::Waiting;
            let proof = self.evaluate(self.tasks[number].goal);
            let Some(proof) = proof.filter(|it| it.sure || self.doubt == Doubt::Inhabited) else {
                continue;
            };
            self.tasks[number].proof = Some(proof);
            for waiter in std::mem::take(&mut self.tasks[number].waiters) {
                let task = &mut self.tasks[waiter];
                if task.proof.is_none() && task.state == State::Waiting {
                    task.state = State::Queued;
                    self.queue.push_front(waiter);
                }
            }
        }
    }
}
