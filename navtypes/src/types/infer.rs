//! Calls of polymorphic and overloaded functions: inference of type arguments.
//!
//! The argument's type is matched against the parameter's, and each variable collects the items that
//! can stand where it does (section 4.3 of "Parametric polymorphism for XML"). Where an item can
//! stand in two places, the parts that some solution does without are dropped; if what is left is
//! still a solution it is the least, and otherwise the call is ambiguous. A function argument is
//! applied to what its parameters have collected, until nothing grows.

use rustc_hash::{FxHashMap, FxHashSet};

use super::clause::Atom;
use super::{Clause, Item, Kinds, Signature, Type, Types, Variable, with_stack};

/// Why a call does not fit a signature.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CallError {
    /// The argument at this place, counting from 0, is not proved to have the type `expected`.
    Argument { place: usize, expected: Type, found: Type },
    /// Each argument fits some arrow, but together they may fit none.
    NoArrow,
    /// There is no least type for this variable.
    Ambiguous(Variable),
}

/// Gives the result of calling a function item on arguments of these types.
pub type Apply<'a> = dyn FnMut(Item, &[Type]) -> Type + 'a;

/// Rounds of applying function arguments before the variables that still grow become `item()`.
const MAX_ROUNDS: usize = 5;
/// Pairs of states matched in one sequence before position is ignored.
const MAX_STATES: usize = 2_000;

impl Types {
    /// The result of calling a function that has all these `arrows`, for every value of their variables.
    pub fn instantiate(
        &self,
        arrows: &[Signature],
        arguments: &[Type],
        apply: &mut Apply,
    ) -> Result<Type, CallError> {
        let mut arguments = arguments.to_vec();
        let instances = arrows.iter().map(|arrow| self.instance(arrow, &mut arguments, apply));
        let instances = instances.collect::<Result<Vec<Signature>, CallError>>()?;
        self.apply(&instances, &arguments).ok_or_else(|| {
            let misfit = arguments.iter().enumerate().find_map(|(place, &found)| {
                let expected = self.union(instances.iter().map(|it| it.parameters[place]));
                // What the user wrote is clearer than an instance, unless the instance is to blame.
                let erased = self.union(arrows.iter().map(|it| self.erase(it.parameters[place])));
                let expected =
                    [erased, expected].into_iter().find(|&it| !self.is_subtype(found, it))?;
                Some(CallError::Argument { place, expected, found })
            });
            misfit.unwrap_or(CallError::NoArrow)
        })
    }

    /// Also adds to each function in `arguments` the arrows that it was found to have.
    fn instance(
        &self,
        arrow: &Signature,
        arguments: &mut [Type],
        apply: &mut Apply,
    ) -> Result<Signature, CallError> {
        let variables = self.variables(self.item(self.function(&arrow.parameters, arrow.result)));
        let mut matcher = Matcher {
            types: self,
            lower: variables.iter().map(|&it| (it, Vec::new())).collect(),
            seen: FxHashSet::default(),
            has_choice: false,
        };
        arguments
            .iter()
            .zip(&arrow.parameters)
            .for_each(|(&argument, &parameter)| matcher.sequence(argument, parameter));
        let mut bindings = matcher.bindings(&variables);
        let is_data = |place: &usize| self.wanted_arrows(arrow.parameters[*place]).is_empty();
        let (data, functions): (Vec<usize>, Vec<usize>) = (0..arguments.len()).partition(is_data);
        if matcher.has_choice {
            let pairs = data.iter().map(|&it| {
                (
                    self.intersection(arguments[it], self.erase(arrow.parameters[it])),
                    arrow.parameters[it],
                )
            });
            matcher.keep_necessary(&variables, &pairs.collect::<Vec<_>>())?;
            bindings = matcher.bindings(&variables);
        }
        for round in 1.. {
            let mut learnt = arguments.to_vec();
            for &place in &functions {
                for wanted in self.wanted_arrows(arrow.parameters[place]) {
                    let parameters =
                        wanted.parameters.iter().map(|&it| self.substitute(it, &bindings));
                    learnt[place] = self.with_arrow(
                        learnt[place],
                        &parameters.collect::<Vec<_>>(),
                        &mut |callee, arguments| {
                            let result = apply(callee, arguments);
                            matcher.sequence(result, wanted.result);
                            result
                        },
                    );
                }
            }
            let grown = matcher.bindings(&variables);
            let growing =
                grown.iter().zip(&bindings).filter(|(new, old)| !self.is_subitem(new.1, old.1));
            let growing: Vec<Variable> = growing.map(|(new, _)| new.0).collect();
            if growing.is_empty() {
                arguments.copy_from_slice(&learnt);
                break;
            }
            if round >= MAX_ROUNDS {
                matcher
                    .lower
                    .extend(growing.into_iter().map(|variable| (variable, vec![Item::ANY])));
            }
            bindings = matcher.bindings(&variables);
        }
        let parameters = arrow
            .parameters
            .iter()
            .map(|&parameter| self.substitute(parameter, &bindings))
            .collect();
        Ok(Signature { parameters, result: self.substitute(arrow.result, &bindings) })
    }

    /// `ty` with its functions known to have an arrow from each domain that `expected` asks about.
    pub fn with_arrows(&self, ty: Type, expected: Type, apply: &mut Apply) -> Type {
        self.wanted_arrows(expected)
            .iter()
            .fold(ty, |ty, wanted| self.with_arrow(ty, &wanted.parameters, apply))
    }

    fn with_arrow(&self, ty: Type, parameters: &[Type], apply: &mut Apply) -> Type {
        let arguments: Vec<Type> = parameters.iter().map(|&it| self.prune(it)).collect();
        self.map_items(ty, |item| {
            // A function of another arity has no such arrow, and stays as it is to be refused.
            let callable =
                self.live(self.intersect_items(item, self.of_arity(parameters.len() as u32)));
            let is_called = callable != Item::NONE && !arguments.contains(&Type::NONE);
            let result = if is_called { apply(callable, &arguments) } else { Type::NONE };
            let typed = self.intersect_items(callable, self.function(parameters, result));
            self.item(self.union_items([
                typed,
                self.live(self.subtract_items(item, self.of_arity(parameters.len() as u32))),
            ]))
        })
    }

    /// The arrows that `parameter` asks of the functions in it.
    fn wanted_arrows(&self, parameter: Type) -> Vec<Signature> {
        self.clauses_of(self.items(parameter))
            .iter()
            .flat_map(|&clause| self.arrows_of(clause))
            .collect()
    }
}

struct Matcher<'a> {
    types: &'a Types,
    /// The items that each variable has collected.
    lower: FxHashMap<Variable, Vec<Item>>,
    seen: FxHashSet<(Type, Type)>,
    /// Some item could stand in more than one place.
    has_choice: bool,
}

impl Matcher<'_> {
    fn bindings(&self, variables: &[Variable]) -> Vec<(Variable, Item)> {
        variables
            .iter()
            .map(|&it| (it, self.types.union_items(self.lower[&it].iter().copied())))
            .collect()
    }

    fn keep_necessary(
        &mut self,
        variables: &[Variable],
        pairs: &[(Type, Type)],
    ) -> Result<(), CallError> {
        let types = self.types;
        let fits = |bindings: &[(Variable, Item)]| {
            pairs.iter().all(|it| types.is_subtype(it.0, types.substitute(it.1, bindings)))
        };
        let all = self.bindings(variables);
        if !fits(&all) {
            return Ok(());
        }
        let mut disputed = None;
        for (place, &(variable, whole)) in all.iter().enumerate() {
            let mut parts = self.lower.remove(&variable).unwrap_or_default();
            parts.sort_unstable();
            parts.dedup();
            let count = parts.len();
            parts.retain(|&part| {
                let mut fewer = all.clone();
                fewer[place].1 = types.subtract_items(whole, part);
                !fits(&fewer)
            });
            disputed = disputed.or((parts.len() < count).then_some(variable));
            self.lower.insert(variable, parts);
        }
        disputed
            .filter(|_| !fits(&self.bindings(variables)))
            .map_or(Ok(()), |it| Err(CallError::Ambiguous(it)))
    }

    fn sequence(&mut self, argument: Type, parameter: Type) {
        let types = self.types;
        if types.variables(parameter).is_empty() || !self.seen.insert((argument, parameter)) {
            return;
        }
        let (argument, parameter) = (types.prune(argument), types.prune(parameter));
        let (items, leaves) = (types.alphabet(argument), types.leaves(parameter));
        let by_position =
            (leaves.len() > 1).then(|| self.by_position(argument, parameter)).flatten();
        let places = by_position.unwrap_or_else(|| vec![(items, leaves.to_vec())]);
        for (item, leaves) in places {
            with_stack(|| self.item(item, &leaves));
        }
    }

    /// The items of `argument`, each with the leaves of `parameter` that it can stand for.
    fn by_position(&mut self, argument: Type, parameter: Type) -> Option<Vec<(Item, Vec<Item>)>> {
        let types = self.types;
        let (mut places, mut pending) = (Vec::new(), vec![(argument, vec![parameter])]);
        let mut seen = FxHashSet::default();
        while let Some((argument, parameters)) = pending.pop() {
            if !seen.insert((argument, parameters.clone())) {
                continue;
            }
            let wanted = parameters
                .iter()
                .map(|&it| types.steps(it, Item::NONE))
                .collect::<Option<Vec<_>>>()?;
            for &(item, rest) in
                types.steps(argument, Item::NONE).filter(|_| seen.len() < MAX_STATES)?.iter()
            {
                let viable = wanted.iter().flat_map(|steps| steps.iter()).filter(|step| {
                    !types.is_empty_item(types.intersect_items(item, self.erased(step.0)))
                        && !types.is_empty(types.intersection(rest, types.erase(step.1)))
                });
                let (leaves, mut rests): (Vec<Item>, Vec<Type>) = viable.copied().unzip();
                rests.sort_unstable();
                rests.dedup();
                self.has_choice |= rests.len() > 1;
                places.push((item, leaves));
                pending.push((rest, rests));
            }
        }
        Some(places)
    }

    fn erased(&self, item: Item) -> Item {
        self.types.alphabet(self.types.erase(self.types.item(item)))
    }

    fn item(&mut self, item: Item, leaves: &[Item]) {
        let types = self.types;
        let mut clauses: Vec<Clause> =
            leaves.iter().flat_map(|&leaf| types.clauses_of(leaf)).copied().collect();
        clauses.sort_unstable();
        clauses.dedup();
        let erased: Vec<Item> =
            clauses.iter().map(|&clause| self.erased(types.only(clause))).collect();
        for (place, &clause) in clauses.iter().enumerate() {
            if types.variables(types.item(types.only(clause))).is_empty() {
                continue;
            }
            let own = if types.is_subitem(item, erased[place]) {
                item
            } else {
                types.live(types.intersect_items(item, erased[place]))
            };
            let rivals =
                types.union_items(erased[..place].iter().chain(&erased[place + 1..]).copied());
            let shared = types.live(types.intersect_items(own, rivals));
            self.has_choice |= shared != Item::NONE;
            let alone = if shared == Item::NONE {
                own
            } else {
                types.live(types.subtract_items(own, rivals))
            };
            [alone, shared]
                .into_iter()
                .filter(|&part| part != Item::NONE)
                .for_each(|part| self.clause(part, clause));
        }
    }

    fn collect(&mut self, variable: Variable, item: Item) {
        let survives_copy = self.types.variable_data(variable).survives_copy;
        self.lower.entry(variable).or_default().push(if survives_copy {
            self.types.copy_item(item)
        } else {
            item
        });
    }

    /// `item` is in some instance of `clause`.
    fn clause(&mut self, item: Item, clause: Clause) {
        let types = self.types;
        // `[not(axis::(T except $a))]` says that every `T` on the axis is in `$a`.
        for atom in types.data_of(clause).atoms(false) {
            let Atom::Along(direction, target) = atom else { continue };
            for &stray in types.clauses_of(target) {
                for atom in types.data_of(stray).atoms(false) {
                    if let Atom::Variable(variable) = atom {
                        let found =
                            types.step(item, direction.axis(), self.erased(types.only(stray)));
                        self.collect(variable, types.trees(types.items(found)));
                    }
                }
            }
        }
        for atom in types.data_of(clause).atoms(true) {
            match atom {
                Atom::Variable(variable) => self.collect(variable, item),
                Atom::Holds(shape) => {
                    let Some(pattern) = types.pattern(shape).map(|it| types.pruned(it, true))
                    else {
                        continue;
                    };
                    for &own in types.clauses_of(item) {
                        let held = types.contents(own);
                        if !types.data_of(own).kinds.overlaps(Kinds::PARENT | Kinds::MAP) {
                            self.sequence(types.body(own), pattern);
                            continue;
                        }
                        let keyed = |ty| types.restrict_kinds(types.alphabet(ty), Kinds::KEYED);
                        self.sequence(types.item(keyed(held)), types.item(keyed(pattern)));
                        self.sequence(
                            types.project(held, Kinds::CHILD),
                            types.project(pattern, Kinds::CHILD),
                        );
                    }
                }
                Atom::Along(direction, target) => {
                    let found = types.step(item, direction.axis(), self.erased(target));
                    self.has_choice = true;
                    self.sequence(types.item(types.items(found)), types.item(target));
                }
                _ => {}
            }
        }
    }
}
