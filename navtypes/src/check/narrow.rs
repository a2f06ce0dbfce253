//! From what is known of a term's value, back to what that tells of the variables in it.
//!
//! `$b/author` has an item → `$b` is in the type of the predicate `[author]`.

use std::cell::Cell;

use xqc_core::{Builtin, Callee, CastTarget, SetOp};
use xqc_xdm::{AtomicType, Name, Symbol};

use super::facts::{Constraint, Facts};
use super::typer::Typer;
use crate::calculus::{Operator, Term, TermId, Variable};
use crate::types::{Bounds, Item, Kinds, Lexical, NameClass};

/// The most terms that one demand is carried through.
const MAX_STEPS: usize = 48;

#[derive(Clone, Copy)]
pub(super) enum Demand {
    /// Some item of the value is in the type.
    Some(Item),
    /// Every item is.
    All(Item),
}

impl Demand {
    fn item(self) -> Item {
        let (Demand::Some(item) | Demand::All(item)) = self;
        item
    }

    fn of(self, item: Item) -> Demand {
        if let Demand::Some(_) = self { Demand::Some(item) } else { Demand::All(item) }
    }
}

impl Typer<'_> {
    /// Facts that hold whenever the value of `term`, which has just been typed, meets `demand`.
    pub(super) fn demand(&self, term: TermId, demand: Demand) -> Facts {
        self.carry(term, demand, &Cell::new(MAX_STEPS))
    }

    pub(super) fn demand_length(&self, term: TermId, length: Bounds) -> Facts {
        let mut facts = match length {
            Bounds { max: Some(0), .. } => self.demand(term, Demand::All(Item::NONE)),
            Bounds { min: 1.., .. } => self.demand(term, Demand::Some(Item::ANY)),
            _ => Facts::default(),
        };
        let is_news = |length: Bounds| {
            length.min > 1 || (length.max.is_some() && !self.record(term).is_single)
        };
        let mut next = Some(term).filter(|_| is_news(length));
        while let Some(term) = next {
            if let Some(place) = self.calculus.place(term) {
                facts.add(self.types, place, Constraint::new(Item::ANY, length));
            }
            next = self.local(term).and_then(|var| self.calculus.definition(var));
        }
        facts
    }

    fn carry(&self, term: TermId, demand: Demand, fuel: &Cell<usize>) -> Facts {
        if fuel.get() == 0 || matches!(demand, Demand::All(Item::ANY)) {
            return Facts::default();
        }
        fuel.set(fuel.get() - 1);
        let mut facts = self.carry_inside(term, demand, fuel);
        if let Some(place) = self.calculus.place(term) {
            let constraint = match demand {
                Demand::Some(item) if self.record(term).is_single => {
                    Constraint::new(item, Bounds::NON_EMPTY)
                }
                Demand::Some(_) => Constraint::new(Item::ANY, Bounds::NON_EMPTY),
                Demand::All(item) => Constraint::new(item, Bounds::ANY),
            };
            facts.add(self.types, place, constraint);
        }
        facts
    }

    fn carry_inside(&self, term: TermId, demand: Demand, fuel: &Cell<usize>) -> Facts {
        let types = self.types;
        let carry = |term, demand| self.carry(term, demand, fuel);
        match (&self.calculus[term], demand) {
            (&Term::Variable(Variable::Local(var)), _) => self
                .calculus
                .definition(var)
                .map_or_else(Facts::default, |value| carry(value, demand)),
            (Term::Navigate(it), _) => {
                let selected = types.formula(&it.formula, Item::NONE);
                carry(
                    it.input,
                    demand.of(match demand {
                        Demand::Some(goal) => {
                            types.along(it.axis, types.intersect_items(selected, goal))
                        }
                        Demand::All(goal) => {
                            let strays = types.along(it.axis, types.subtract_items(selected, goal));
                            types.subtract_items(Item::NODE, strays)
                        }
                    }),
                )
            }
            (&Term::Filter { input, .. }, Demand::Some(goal)) => carry(
                input,
                Demand::Some(types.intersect_items(goal, self.record(term).verdicts.0)),
            ),
            (&Term::Filter { input, .. }, Demand::All(goal)) => {
                carry(input, Demand::All(types.union_items([goal, self.record(term).verdicts.1])))
            }
            (&Term::Transform { input, focus, allowing_empty: false, body }, _) => {
                let place = self.calculus.place_of(Variable::Local(focus.item));
                let each = carry(body, demand).about(place);
                carry(input, demand.of(each.all))
            }
            (Term::Concat(parts) | Term::Apply(Operator::Set(SetOp::Union), parts), _) => {
                let each = parts.iter().map(|&part| carry(part, demand));
                match demand {
                    Demand::Some(_) => each
                        .fold(None, |all, it| Facts::either(types, all, Some(it)))
                        .unwrap_or_default(),
                    Demand::All(_) => each.fold(Facts::default(), |all, it| all.and(types, &it)),
                }
            }
            (Term::Apply(operator, operands), _) if !operands.is_empty() => {
                let demands =
                    self.demands_on_first(operator, operands, demand).into_iter().flatten();
                demands.fold(Facts::default(), |all, it| all.and(types, &carry(operands[0], it)))
            }
            _ => Facts::default(),
        }
    }

    /// What a demand on the result of `operator` asks of its first operand.
    fn demands_on_first(
        &self,
        operator: &Operator,
        operands: &[TermId],
        demand: Demand,
    ) -> [Option<Demand>; 2] {
        use Builtin as B;
        use Operator::*;
        let types = self.types;
        let builtin =
            if let Call(Callee::Builtin(builtin)) = operator { Some(*builtin) } else { None };
        let strings = || types.string_value(demand.item());
        let valued = |strings| types.with_value(Item::ANY, strings);
        // The operand of a function that gives one string, and "" for no item.
        let spelled = |strings: Lexical, item: Item| {
            [
                Some(Demand::All(item)),
                (!types.lexical_contains(strings, "")).then_some(Demand::Some(item)),
            ]
        };
        let only = |demand| [Some(demand), None];
        let is_emptiness = matches!(demand, Demand::All(Item::NONE));
        match (operator, builtin) {
            (Nodes | DocumentOrder | Reverse | Treat { .. }, _)
            | (_, Some(B::Reverse | B::Unordered | B::ExactlyOne | B::OneOrMore | B::ZeroOrOne)) => {
                only(demand)
            }
            (Slice { start: 1, end: None | Some(1..) } | Last, _) | (_, Some(B::Head))
                if is_emptiness || self.record(operands[0]).is_single =>
            {
                only(demand)
            }
            (Slice { .. } | Last | Set(_), _)
            | (_, Some(B::Head | B::Tail | B::Subsequence | B::Remove)) => {
                [Some(demand).filter(|it| matches!(it, Demand::Some(_))), None]
            }
            (
                Key
                | Cast {
                    target: CastTarget::Atomic(AtomicType::String | AtomicType::UntypedAtomic),
                    ..
                },
                _,
            )
            | (_, Some(B::Data)) => {
                let arrays = types.of_kinds(self.record(operands[0]).kinds & Kinds::ARRAY);
                only(demand.of(types.union_items([valued(strings()), arrays])))
            }
            _ if self.record(operands[0]).kinds.overlaps(Kinds::ARRAY) => [None, None],
            (Cast { .. } | Arithmetic(_) | Unary { .. }, _)
                if matches!(demand, Demand::Some(_)) =>
            {
                only(Demand::Some(Item::ANY))
            }
            (_, Some(B::String)) => spelled(strings(), valued(strings())),
            (_, Some(B::NormalizeSpace)) => match self.before_normalizing(strings()) {
                Some(before) => spelled(strings(), valued(before)),
                None => [None, None],
            },
            (_, Some(builtin @ (B::LocalName | B::Name))) => {
                spelled(strings(), self.named(builtin, strings()))
            }
            _ => [None, None],
        }
    }

    /// The nodes for which `fn:name` or `fn:local-name` may give one of `strings`.
    fn named(&self, builtin: Builtin, strings: Lexical) -> Item {
        let types = self.types;
        let class = |names: &mut dyn Iterator<Item = NameClass>| {
            names.fold(NameClass::NONE, |all, it| types.names_union(all, it))
        };
        let with_local = |text: &str| types.names_with_local(Symbol::new(text));
        let names = if let Some(listed) = types.finite_strings(strings) {
            class(&mut listed.iter().map(|it| with_local(it.rsplit(':').next().unwrap_or(it))))
        } else if let Some(others) =
            types.finite_strings(types.lexical_difference(Lexical::ANY, strings))
        {
            // A name in a namespace can be written with any prefix.
            let excluded = class(&mut others.iter().map(|it| match builtin {
                Builtin::Name => Name::plain(it).into(),
                _ => with_local(it),
            }));
            types.names_difference(NameClass::ANY, excluded)
        } else {
            return Item::ANY;
        };
        let named = Kinds::ELEMENT | Kinds::ATTRIBUTE | Kinds::PROCESSING_INSTRUCTION;
        let unnamed = if types.lexical_contains(strings, "") {
            Kinds::NODE - named
        } else {
            Kinds::NAMESPACE
        };
        types.union_items([types.named(named, names), types.of_kinds(unnamed)])
    }
}
