//! Function items. The type of one names the expression that made it, so that a call can type the
//! function's body for the arguments of that call.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqc_core::{Callee, FunctionId, FunctionType, ItemType, Occurrence, SequenceType};
use xqc_xdm::{AtomicType, ErrorCode};

use super::facts::Judgement;
use super::typer::{At, Typer};
use super::wishes::Want;
use super::{Problem, Role};
use crate::types::{self, Bounds, Item, Kinds, Type};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Closure {
    /// With the types of the variables that it captures.
    Inline(FunctionId, Vec<Type>),
    Named(Callee, usize),
    Partial(Item, Vec<Option<Type>>),
    /// Converts arguments and result to a function type, around a call of the item.
    Coerced(Item, Arc<FunctionType>),
}

#[derive(Default)]
pub(super) struct Closures {
    all: Vec<Closure>,
    numbers: FxHashMap<Closure, u32>,
    /// A function item may be called from somewhere that typing does not see.
    pub have_escaped: bool,
}

impl Typer<'_> {
    pub(super) fn may_hold_functions(&self, ty: Type) -> bool {
        self.types.mentioned_kinds(ty).overlaps(Kinds::CALLABLE)
    }

    pub(super) fn close_over(&mut self, function: FunctionId) -> Type {
        let captures: Vec<Type> =
            self.program[function].captures.iter().map(|&var| self.narrowed(var)).collect();
        self.check_signature(function, &captures);
        self.closure(Closure::Inline(function, captures))
    }

    pub(super) fn closure(&mut self, closure: Closure) -> Type {
        let (types, program) = (self.types, self.program);
        let declared = |function: FunctionId| {
            let any = |ty: &Option<SequenceType>| ty.clone().unwrap_or(SequenceType::ANY);
            let parameters = program[function].parameters.iter().map(|it| any(&it.ty)).collect();
            FunctionType { parameters, result: any(&program[function].result) }
        };
        let (signature, arity) = match &closure {
            Closure::Inline(function, _) | Closure::Named(Callee::User(function), _) => {
                (Some(declared(*function)), 0)
            }
            &Closure::Named(Callee::Builtin(builtin), arity) => {
                (Some(builtin.function_type(arity)), 0)
            }
            Closure::Named(Callee::Constructor(target), _) => (Some(target.constructor_type()), 0),
            Closure::Named(Callee::Host(host), _) => (Some((*program[*host].ty).clone()), 0),
            Closure::Coerced(_, signature) => (Some((**signature).clone()), 0),
            Closure::Partial(_, arguments) => {
                (None, arguments.iter().filter(|it| it.is_none()).count())
            }
        };
        let arity = signature.as_ref().map_or(arity, |it| it.parameters.len());
        let all = &mut self.closures.all;
        let number = *self.closures.numbers.entry(closure).or_insert_with_key(|closure| {
            all.push(closure.clone());
            all.len() as u32 - 1
        });
        let arrow =
            signature.map_or(Item::ANY, |it| types.item_type(&ItemType::Function(Arc::new(it))));
        types.item(types.intersect_items(types.closure(number, arity as u32), arrow))
    }

    /// The alternatives of the value that can be called with `arity` arguments.
    fn callees(
        &mut self,
        at: At,
        item: Item,
        arity: usize,
        expected: &SequenceType,
    ) -> Vec<types::Callee> {
        let (types, code) = (self.types, ErrorCode::XPTY0004);
        let strays = types.restrict_kinds(item, Kinds::ITEM - Kinds::CALLABLE);
        if strays != Item::NONE {
            self.fail_expecting(
                at,
                code,
                Problem::WrongType(strays),
                Want::Some(strays),
                Some(expected),
            );
        }
        let mut callees = types.callees(item);
        if callees.iter().any(|callee| callee.arity != Some(arity as u32)) {
            let is_known = callees.iter().all(|callee| callee.arity.is_some());
            let problem =
                if is_known { Problem::WrongArity(arity) } else { Problem::UnknownFunction };
            self.fail(at, code, problem, Want::Some(Item::ANY));
        }
        callees.retain(|callee| callee.arity.is_none_or(|it| it as usize == arity));
        callees
    }

    fn one_function(&mut self, at: At, arity: usize) -> Vec<types::Callee> {
        let expected = SequenceType::new(ItemType::AnyFunction, Occurrence::One);
        let one =
            self.require_length(at, at.found, Bounds::ONE, ErrorCode::XPTY0004, Some(&expected));
        self.callees(at, self.types.items(one), arity, &expected)
    }

    /// Function coercion (XQuery 3.1, section 3.1.5.3).
    pub(super) fn coerce(
        &mut self,
        at: At,
        item: Item,
        signature: &Arc<FunctionType>,
        expected: &SequenceType,
    ) -> Item {
        let types = self.types;
        let callees = self.callees(at, item, signature.parameters.len(), expected);
        types.union_items(callees.into_iter().map(|callee| {
            match callee.closure.map(|number| &self.closures.all[number as usize]) {
                Some(Closure::Coerced(_, own)) if own == signature => callee.item,
                _ => types.items(self.closure(Closure::Coerced(callee.item, signature.clone()))),
            }
        }))
    }

    pub(super) fn partial(&mut self, function: At, given: &[bool], arguments: &[At]) -> Type {
        let types = self.types;
        let results: Vec<Type> = (self.one_function(function, given.len()).into_iter())
            .map(|callee| {
                let mut arguments = arguments.iter();
                let mut fixed = Vec::new();
                for (index, &is_given) in given.iter().enumerate() {
                    let at = is_given.then(|| arguments.next()).flatten();
                    fixed.push(at.map(|&at| self.fix_argument(&callee, index, at)));
                }
                match fixed.contains(&Some(Type::NONE)) {
                    true => Type::NONE,
                    false => self.closure(Closure::Partial(callee.item, fixed)),
                }
            })
            .collect();
        types.union(results)
    }

    /// An argument of a partial application is converted at once.
    fn fix_argument(&mut self, callee: &types::Callee, index: usize, at: At) -> Type {
        let program = self.program;
        let declared = |function: FunctionId| {
            (Some(Callee::User(function)), program[function].parameters[index].ty.clone())
        };
        let (named, ty) = match callee.closure.map(|number| &self.closures.all[number as usize]) {
            Some(&(Closure::Inline(function, _) | Closure::Named(Callee::User(function), _))) => {
                declared(function)
            }
            Some(&Closure::Named(named @ Callee::Builtin(builtin), _)) => {
                (Some(named), Some(builtin.parameter_type(index).clone()))
            }
            Some(Closure::Coerced(_, signature)) => {
                (None, Some(signature.parameters[index].clone()))
            }
            _ => {
                self.fail(at, ErrorCode::XPTY0004, Problem::UnknownFunction, Want::Some(Item::ANY));
                (None, None)
            }
        };
        ty.map_or(at.found, |ty| self.convert(at.with(Role::Argument(named, index)), &ty))
    }

    pub(super) fn application(&mut self, function: At, arguments: &[At]) -> Judgement {
        let callees = self.one_function(function, arguments.len());
        let mut results: Vec<Judgement> =
            callees.iter().map(|callee| self.call_item(function, callee, arguments)).collect();
        match results.len() {
            1 => results.remove(0),
            _ => self.types.union(results.iter().map(|it| it.ty)).into(),
        }
    }

    /// Calls the function that is the converted argument `function` of a built-in one.
    pub(super) fn call_back(&mut self, function: At, arguments: &[Type]) -> Judgement {
        let at =
            |&found: &Type| At { site: function.site, operand: None, role: Role::Operand, found };
        let arguments: Vec<At> = arguments.iter().map(at).collect();
        if arguments.iter().any(|at| at.found == Type::NONE) {
            Type::NONE.into()
        } else {
            self.application(function, &arguments)
        }
    }

    fn call_item(&mut self, function: At, callee: &types::Callee, arguments: &[At]) -> Judgement {
        let (types, site) = (self.types, function.site);
        if let Some(result) = self.call_by_arrows(site, callee, arguments) {
            return result.into();
        }
        let numbered = |callee| -> Vec<At> {
            arguments
                .iter()
                .enumerate()
                .map(|(index, at)| at.with(Role::Argument(callee, index)))
                .collect()
        };
        let key = |ty| SequenceType::new(ItemType::Atomic(ty), Occurrence::One);
        let inner = |item| At { found: types.item(item), ..function };
        let closure = callee.closure.map(|number| self.closures.all[number as usize].clone());
        crate::calculus::with_stack(|| match closure {
            Some(Closure::Inline(id, captures)) => {
                self.call_function(site, id, &captures, &numbered(Some(Callee::User(id))))
            }
            Some(Closure::Named(callee, _)) => self.call(site, callee, arguments),
            Some(Closure::Partial(item, fixed)) => {
                let mut open = arguments.iter().copied();
                let given = |found| At { site, operand: None, role: Role::Operand, found };
                let all: Vec<At> =
                    fixed.iter().filter_map(|it| it.map(given).or_else(|| open.next())).collect();
                self.application(inner(item), &all)
            }
            Some(Closure::Coerced(item, signature)) => {
                let converted: Vec<At> = (numbered(None).into_iter().zip(&signature.parameters))
                    .map(|(at, ty)| match self.convert(at, ty) {
                        found if found == at.found => at,
                        found => At { found, operand: None, ..at },
                    })
                    .collect();
                if converted.iter().any(|at| at.found == Type::NONE) {
                    return Type::NONE.into();
                }
                let result = self.application(inner(item), &converted);
                let ty = self.convert(
                    At { found: result.ty, role: Role::Result(None), ..function },
                    &signature.result,
                );
                Judgement { ty, outcome: result.outcome.filter(|_| ty == result.ty) }
            }
            None if callee.kinds == Kinds::MAP => {
                let key = self.convert(arguments[0].with(Role::Key), &key(AtomicType::AnyAtomic));
                types.map_items(key, |key| types.map_lookup(callee.item, key)).into()
            }
            None if callee.kinds == Kinds::ARRAY => {
                let position =
                    self.convert(arguments[0].with(Role::Key), &key(AtomicType::Integer));
                if position == Type::NONE {
                    position
                } else {
                    self.array_get(function, callee.item, position)
                }
                .into()
            }
            None => self.call_unknown(function, callee, arguments).into(),
        })
    }

    /// A function that is known only by its type, if at all.
    fn call_unknown(&mut self, function: At, callee: &types::Callee, arguments: &[At]) -> Type {
        let found: Vec<Type> = arguments.iter().map(|at| at.found).collect();
        self.closures.have_escaped = true;
        self.fail(function, ErrorCode::XPTY0004, Problem::UnknownFunction, Want::Some(Item::ANY));
        self.pass(function.site);
        self.types.apply(&callee.signatures, &found).unwrap_or(Type::ANY)
    }

    /// Types the functions that were made and not seen to be called, from their declared types.
    pub(super) fn call_idle_closures(&mut self, are_returned: bool) {
        self.closures.have_escaped |= are_returned;
        let mut done = rustc_hash::FxHashSet::default();
        let mut next = 0;
        while let Some(closure) = self.closures.all.get(next).cloned() {
            next += 1;
            let (function, captures) = match closure {
                Closure::Inline(function, captures) => (function, captures),
                Closure::Named(Callee::User(function), _) => (function, Vec::new()),
                _ => continue,
            };
            if self.closures.have_escaped && done.insert(function) {
                self.call_with_declared_types(function, &vec![Type::ANY; captures.len()]);
            } else if !self.calls.is_called(function) {
                self.call_with_declared_types(function, &captures);
            }
        }
    }
}
