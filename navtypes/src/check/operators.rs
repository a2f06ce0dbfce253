//! The typing function of each operator.

use xqc_core::{Builtin, Callee, CastTarget, ItemType, NodeTest, Occurrence, SequenceType};
use xqc_xdm::atomic::arithmetic_type;
use xqc_xdm::{ArithmeticOp, Atomic, AtomicType, ErrorCode, Timezone};

use super::closures::Closure;
use super::facts::{Judgement, Outcome};
use super::typer::{At, Typer};
use super::wishes::Want;
use super::{Problem, Role};
use crate::calculus::{Operator, Term, TermId};
use crate::types::{Bounds, Item, Kinds, Lexical, Type};

impl Typer<'_> {
    pub(super) fn operate(
        &mut self,
        site: TermId,
        operator: &Operator,
        operands: &[TermId],
    ) -> Judgement {
        use Operator::*;
        let types = self.types;
        match operator {
            Truth | Call(Callee::Builtin(Builtin::Boolean | Builtin::Not)) => {
                let value = self.judge(operands[0]);
                let outcome = self.truth(self.at(site, operands[0], value.ty), &value);
                let is_negation = *operator == Call(Callee::Builtin(Builtin::Not));
                if is_negation { outcome.negated() } else { outcome }.judged(types)
            }
            &Return(function) => {
                let value = self.judge(operands[0]);
                let at = self.at(site, operands[0], value.ty).with(Role::Result(Some(function)));
                let ty = self.convert(
                    at,
                    self.program[function].result.as_ref().unwrap_or(&SequenceType::ANY),
                );
                Judgement { ty, outcome: value.outcome.filter(|_| ty == value.ty) }
            }
            &Sort { tuple } => self.sort(operands[0], tuple).into(),
            Unknown => {
                let operands: Vec<Type> =
                    operands.iter().map(|&operand| self.infer(operand)).collect();
                self.closures.have_escaped |=
                    operands.iter().any(|&it| self.may_hold_functions(it));
                Type::ANY.into()
            }
            _ => {
                let mut rule = |it: &mut Self, found: &[Type]| {
                    let at =
                        operands.iter().zip(found).map(|(&operand, &ty)| it.at(site, operand, ty));
                    it.apply_operator(site, operator, &at.collect::<Vec<At>>())
                };
                let judgement = self.with_operands(operands, &mut rule);
                if judgement.ty == Type::NONE {
                    self.cut_short(operator, operands).into()
                } else {
                    judgement
                }
            }
        }
    }

    /// What an operator can give without evaluating an operand that has no value.
    fn cut_short(&self, operator: &Operator, operands: &[TermId]) -> Type {
        use Operator::*;
        let (types, last) = (self.types, |term: &TermId| self.record(*term).last);
        match (operator, operands.first().map(|&first| &self.calculus[first])) {
            (Arithmetic(_) | ValueCompare(_) | NodeCompare(_) | Range, _) => {
                let found: Vec<Type> = operands.iter().map(last).collect();
                if found.contains(&Type::NONE) {
                    self.unless_empty(&found, Type::NONE)
                } else {
                    Type::NONE
                }
            }
            (&Slice { start, end: Some(end) }, Some(Term::Concat(parts))) => {
                let before =
                    types.concat(parts.iter().map(last).take_while(|&it| it != Type::NONE));
                self.slice(
                    types.prune(types.with_length(before, Bounds { min: end, max: None })),
                    start,
                    Some(end),
                )
            }
            _ => Type::NONE,
        }
    }

    fn apply_operator(&mut self, site: TermId, operator: &Operator, at: &[At]) -> Judgement {
        use Operator::*;
        let types = self.types;
        Judgement::from(match operator {
            &ValueCompare(op) => return self.compare(op, false, [at[0], at[1]]),
            &GeneralCompare(op) => return self.compare(op, true, [at[0], at[1]]),
            &Castable { target, optional } => {
                return self.castable(at[0], target, optional).judged(types);
            }
            &Call(callee) => return self.call(site, callee, at),
            Application => return self.application(at[0], &at[1..]),

            Nodes => self.require_nodes(at[0], ErrorCode::XPTY0019),
            DocumentOrder => self.document_order(at[0]),
            Root => self.document_root(at[0]),
            &Set(op) => self.set(op, [at[0], at[1]]),
            &Slice { start, end } => {
                let result = self.slice(at[0].found, start, end);
                if types.bounds(at[0].found) != Bounds::ZERO {
                    self.note_selection(site, types.bounds(result) != Bounds::ZERO);
                }
                result
            }
            Last => types.last(at[0].found),
            Reverse => types.reverse(at[0].found),

            NodeCompare(_) => {
                let node = SequenceType::new(ItemType::Node(NodeTest::Any), Occurrence::ZeroOrOne);
                let sides = [0, 1]
                    .map(|side| self.treat(at[side], at[side].found, &node, ErrorCode::XPTY0004));
                self.unless_empty(&sides, Outcome::blind(true, true).judged(types).ty)
            }
            &Arithmetic(op) => self.arithmetic(op, [at[0], at[1]]),
            &Unary { negate } => self.unary(at[0], negate),
            Range => self.range([at[0], at[1]]),
            &Cast { target, optional } => self.cast(at[0], target, optional),
            Treat { ty, declared } => {
                let code =
                    if declared.is_some() { ErrorCode::XPTY0004 } else { ErrorCode::XPDY0050 };
                self.treat(at[0], at[0].found, ty, code)
            }

            Key => self.atomize_one(at[0].with(Role::Key), Bounds::OPTIONAL),
            Tuple => {
                self.tuples.entry(site).or_default().push(at.iter().map(|at| at.found).collect());
                types.item(Item::ANY)
            }
            Ordinal => self.integer_in(AtomicType::PositiveInteger),

            &Reference(callee, arity) => self.closure(Closure::Named(callee, arity)),
            &Function(function) => self.close_over(function),
            Partial(given) => self.partial(at[0], given, &at[1..]),
            FunctionLookup => {
                self.closures.have_escaped = true;
                self.calls.are_looked_up = true;
                self.call(site, Callee::Builtin(Builtin::FunctionLookup), at).ty
            }

            Map => self.map_constructor(at),
            SquareArray => {
                self.array_of(types.concat(at.iter().map(|at| types.item(types.member(at.found)))))
            }
            CurlyArray => self.array_of(
                types.map_items(at[0].found, |it| types.item(types.member(types.item(it)))),
            ),
            Lookup => self.lookup(at[0], at.get(1).copied()),

            Document => self.document(at[0]),
            &Element(name) => self.element(site, name, at),
            &Attribute(name) => self.attribute(name, at),
            Text => self.text(at[0]),
            Comment => self.leaf_node(Kinds::COMMENT, None, at[0]),
            ProcessingInstruction => {
                self.leaf_node(Kinds::PROCESSING_INSTRUCTION, Some(at[0]), at[1])
            }
            Namespace => self.leaf_node(Kinds::NAMESPACE, Some(at[0]), at[1]),

            Fail => {
                let at = At { site, operand: None, role: Role::Operand, found: Type::NONE };
                self.fail(at, ErrorCode::XPDY0002, Problem::NoFocus, Want::Some(Item::ANY));
                Type::NONE
            }
            Truth | Return(_) | Sort { .. } | Unknown => Type::ANY,
        })
    }

    /// The type of an operator that gives `result`, or nothing if one of `operands` is empty.
    pub(super) fn unless_empty(&self, operands: &[Type], result: Type) -> Type {
        let types = self.types;
        match operands {
            // An empty operand settles the result, so the others need not be evaluated.
            _ if operands.contains(&Type::NONE) => {
                if operands.iter().any(|&it| types.is_nullable(it)) {
                    Type::EMPTY
                } else {
                    Type::NONE
                }
            }
            _ if operands.contains(&Type::EMPTY) => Type::EMPTY,
            _ if operands.iter().any(|&it| types.is_nullable(it)) => types.optional(result),
            _ => result,
        }
    }

    pub(super) fn slice(&self, ty: Type, start: u32, end: Option<u32>) -> Type {
        let types = self.types;
        let rest = types.skip(ty, start.saturating_sub(1));
        match end.map(|end| (end.saturating_add(1)).saturating_sub(start)) {
            None => rest,
            Some(0) => Type::EMPTY,
            Some(1) => types.first(rest),
            Some(count) => match types.bounds(rest) {
                Bounds { max: Some(max), .. } if max <= count => rest,
                Bounds { min, .. } => types.sequence_of(
                    types.items(rest),
                    Bounds { min: min.min(count), max: Some(count) },
                ),
            },
        }
    }

    /// The atomized operand of an arithmetic operator, with untyped values cast to `xs:double`.
    pub(super) fn numbers(&mut self, at: At, atoms: Type) -> Type {
        let (types, untyped) = (self.types, Kinds::exactly(AtomicType::UntypedAtomic));
        types.map_items(atoms, |item| {
            let cast = self.cast_item(
                at,
                types.restrict_kinds(item, untyped),
                CastTarget::Atomic(AtomicType::Double),
            );
            types.item(
                types.union_items([cast, types.restrict_kinds(item, Kinds::ATOMIC - untyped)]),
            )
        })
    }

    fn arithmetic(&mut self, op: ArithmeticOp, at: [At; 2]) -> Type {
        let types = self.types;
        let atoms = at.map(|at| self.atomize_one(at, Bounds::OPTIONAL));
        if atoms.contains(&Type::NONE) || atoms.contains(&Type::EMPTY) {
            return self.unless_empty(&atoms, Type::NONE);
        }
        let items = [0, 1].map(|side| types.items(self.numbers(at[side], atoms[side])));
        let (mut kinds, mut clash) = (Kinds::NONE, None);
        for left in types.kinds(items[0]).atomic_types() {
            for right in types.kinds(items[1]).atomic_types() {
                match arithmetic_type(op, left, right) {
                    Some(ty) => kinds = kinds | Kinds::exactly(ty),
                    None => clash = clash.or(Some([left, right])),
                }
            }
        }
        if let Some(pair) = clash {
            self.clash(at, items, pair);
        }
        let result = match kinds == Kinds::exactly(AtomicType::Integer) {
            true => self.integer_in(self.integer_result(op, items)),
            false => types.item(types.of_kinds(kinds)),
        };
        self.unless_empty(&atoms, result)
    }

    /// What the signs of two integers tell of the result's.
    fn integer_result(&self, op: ArithmeticOp, operands: [Item; 2]) -> AtomicType {
        use AtomicType::{Integer, NonNegativeInteger as Natural, PositiveInteger as Positive};
        let [left, right] =
            operands.map(|it| self.integer_class(self.strings_of(it)).unwrap_or(Integer));
        match (op, left, right) {
            (ArithmeticOp::Subtract, ..) | (_, Integer, _) | (_, _, Integer) => Integer,
            (ArithmeticOp::Add, Positive, _) | (ArithmeticOp::Add, _, Positive) => Positive,
            (ArithmeticOp::Multiply, Positive, Positive) => Positive,
            _ => Natural,
        }
    }

    fn unary(&mut self, at: At, negate: bool) -> Type {
        let types = self.types;
        let numbers =
            self.convert(at, &SequenceType::new(ItemType::Numeric, Occurrence::ZeroOrOne));
        types.map_items(numbers, |item| {
            let negated = |value: &Atomic| {
                let value = value.as_i64().filter(|_| negate).map(|_| value)?;
                xqc_xdm::atomic::arithmetic(
                    ArithmeticOp::Subtract,
                    &Atomic::Integer(0),
                    value,
                    Timezone::UTC,
                )
                .ok()
            };
            types.item(match types.literals(item).as_deref() {
                Some([value]) if let Some(value) = negated(value) => types.literal(&value),
                _ => self.number_like(item),
            })
        })
    }

    /// Any number of the same type as one in `item`, or of the type that it is derived from.
    pub(super) fn number_like(&self, item: Item) -> Item {
        let kinds = self.types.kinds(item) & Kinds::NUMERIC;
        let is_integer = kinds.overlaps(Kinds::derived_from(AtomicType::Integer));
        self.types.of_kinds(if is_integer {
            kinds | Kinds::exactly(AtomicType::Integer)
        } else {
            kinds
        })
    }

    fn range(&mut self, at: [At; 2]) -> Type {
        let types = self.types;
        let integer =
            SequenceType::new(ItemType::Atomic(AtomicType::Integer), Occurrence::ZeroOrOne);
        let ends = at.map(|at| self.convert(at, &integer));
        let class = self.integer_class(self.strings_of(types.items(ends[0])));
        let mut item = self.integer_in(class.unwrap_or(AtomicType::Integer));
        let mut length = Bounds::ANY;
        if let [Some(first), Some(last)] = ends.map(|end| self.integer(end)) {
            let count = (i128::from(last) - i128::from(first) + 1).max(0);
            length = match u32::try_from(count) {
                Ok(count @ 0..=16) => {
                    let listed: Vec<String> = (first..=last).map(|it| it.to_string()).collect();
                    let listed: Lexical = types.strings(listed.iter().map(String::as_str));
                    item = types.item(types.atomic_in(AtomicType::Integer, listed));
                    Bounds { min: count, max: Some(count) }
                }
                _ => Bounds::SEVERAL,
            };
        }
        self.unless_empty(&ends, types.repeat(item, length.min, length.max))
    }

    /// The one integer that `ty` holds.
    pub(super) fn integer(&self, ty: Type) -> Option<i64> {
        let value = self.constant(ty)?;
        value.as_i64().or_else(|| {
            value.as_f64().filter(|it| it.fract() == 0.0 && it.abs() < 1e15).map(|it| it as i64)
        })
    }

    /// The one value that `ty` holds.
    pub(super) fn constant(&self, ty: Type) -> Option<Atomic> {
        let mut values = self.types.literals(self.types.items(ty))?;
        values.pop().filter(|_| values.is_empty() && self.types.bounds(ty) == Bounds::ONE)
    }

    fn sort(&mut self, stream: TermId, tuple: TermId) -> Type {
        let Some((count, fields)) = self.collect(stream, tuple) else { return Type::NONE };
        let (Some((&body, keys)), Term::Apply(_, terms)) =
            (fields.split_last(), &self.calculus[tuple])
        else {
            return Type::EMPTY;
        };
        for (&key, &term) in keys.iter().zip(terms).filter(|_| !count.is_within(Bounds::OPTIONAL)) {
            self.require_order(
                self.at(term, term, key).with(Role::Key),
                self.types.items(key),
                ErrorCode::XPTY0004,
            );
        }
        self.types.repeat(body, count.min, count.max)
    }

    /// Notes a failure unless any two of these values have an order.
    pub(super) fn require_order(&mut self, at: At, values: Item, code: ErrorCode) {
        let kinds = self.types.kinds(values);
        let is_ordered = |left| {
            kinds
                .atomic_types()
                .all(|right| xqc_xdm::atomic::comparable(xqc_xdm::CompareOp::Lt, left, right))
        };
        if !kinds.atomic_types().all(is_ordered) {
            self.fail(at, code, Problem::Unordered(values), Want::Several(Item::ANY));
        }
    }
}
