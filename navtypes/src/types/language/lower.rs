//! Syntax to types.
//!
//! A definition is lowered once for each list of arguments. When that meets the same definition
//! again, the nearest enclosing element, map, array or function gets a shape that is defined later,
//! which ties the recursion. All other shapes are made from their patterns, so they are shared.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::datatype::{AnyScope, Datatype};
use xqc_xdm::{AtomicType, Symbol};

use super::syntax::{Form, Syntax};
use super::{SyntaxError, TypeScope};
use crate::types::{Bounds, Item, Kinds, Lexical, Regex, Shape, Type, Types, Variable, with_stack};

/// A definition that passes ever larger arguments to itself has no end of instances.
const MAX_INSTANCES: usize = 5_000;

pub(super) struct Lowering<'a> {
    types: &'a Types,
    scope: &'a TypeScope,
    variable: &'a dyn Fn(&str) -> Variable,
    /// The variables that occur in the content of a node.
    pub in_content: FxHashSet<Symbol>,
    instances: FxHashMap<(&'a str, Vec<Argument>, bool), Option<Type>>,
    deferred: FxHashMap<(*const Syntax, Vec<Argument>), [Shape; 2]>,
    pending: Vec<(&'a Syntax, Environment<'a>, [Shape; 2])>,
    later: Vec<(&'a Syntax, Environment<'a>)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Argument {
    /// As a value, and as content.
    Ready([Type; 2]),
    /// It refers to a definition under way, so it is lowered where it is used.
    Later(usize),
}

#[derive(Clone, Default)]
struct Environment<'a> {
    /// The definition being lowered, if it is from another text than the type, and the offset of the
    /// reference that led there.
    foreign: Option<(&'a str, usize)>,
    parameters: &'a [String],
    arguments: Rc<[Argument]>,
}

enum Failure {
    Error(SyntaxError),
    /// A definition refers to itself. It is an error only if nothing encloses the reference.
    Cycle(SyntaxError),
}

type Lowered<T = Type> = Result<T, Failure>;

impl<'a> Lowering<'a> {
    pub fn new(
        types: &'a Types,
        scope: &'a TypeScope,
        variable: &'a dyn Fn(&str) -> Variable,
    ) -> Lowering<'a> {
        let (instances, deferred) = Default::default();
        Lowering {
            types,
            scope,
            variable,
            in_content: FxHashSet::default(),
            instances,
            deferred,
            pending: Vec::new(),
            later: Vec::new(),
        }
    }

    pub fn run(&mut self, syntax: &'a Syntax) -> Result<Type, SyntaxError> {
        let ty = self.value(syntax, &Environment::default());
        self.finish(ty)
    }

    /// Defines the shapes that were put off.
    fn finish(&mut self, ty: Lowered) -> Result<Type, SyntaxError> {
        let finished = ty.and_then(|ty| {
            while let Some((syntax, environment, shapes)) = self.pending.pop() {
                for (shape, pattern) in shapes.into_iter().zip(self.patterns(syntax, &environment)?)
                {
                    self.types.define_as(shape, pattern);
                }
            }
            Ok(ty)
        });
        finished.map_err(|(Failure::Error(error) | Failure::Cycle(error))| error)
    }

    /// Lowers each definition of the latest text with `item()` for its parameters, to find its errors.
    pub fn check_definitions(&mut self) -> Result<(), SyntaxError> {
        let mut own: Vec<_> = self
            .scope
            .definitions
            .values()
            .filter(|it| it.source + 1 == self.scope.sources)
            .collect();
        own.sort_by_key(|definition| definition.body.offset);
        for definition in own {
            let arguments = vec![
                Argument::Ready([self.types.item(Item::ANY), Type::TEXT]);
                definition.parameters.len()
            ]
            .into();
            let environment =
                Environment { foreign: None, parameters: &definition.parameters, arguments };
            let ty = self.lower(&definition.body, &environment, false);
            self.finish(ty)?;
        }
        Ok(())
    }

    /// A type of sequences of items.
    fn value(&mut self, syntax: &'a Syntax, environment: &Environment<'a>) -> Lowered {
        let ty = self.lower(syntax, environment, false)?;
        let misplaced = "`member` belongs in `array { … }` and `entry` in `map { … }`";
        self.only(ty, Kinds::ITEM, syntax, environment, misplaced)
    }

    fn only(
        &self,
        ty: Type,
        kinds: Kinds,
        syntax: &Syntax,
        environment: &Environment,
        message: &str,
    ) -> Lowered {
        if self.types.mentioned_kinds(ty).is_within(kinds) {
            Ok(ty)
        } else {
            Err(environment.fail(syntax, message))
        }
    }

    fn single(&mut self, syntax: &'a Syntax, environment: &Environment<'a>) -> Lowered<Item> {
        let ty = self.value(syntax, environment)?;
        match *self.types.regex(ty) {
            Regex::Item(item) => Ok(item),
            Regex::None => Ok(Item::NONE),
            _ => Err(environment.fail(syntax, "this must be the type of a single item")),
        }
    }

    /// In `content`, atomic types and literals stand for text.
    fn lower(
        &mut self,
        syntax: &'a Syntax,
        environment: &Environment<'a>,
        content: bool,
    ) -> Lowered {
        with_stack(|| self.lower_form(syntax, environment, content))
    }

    fn lower_form(
        &mut self,
        syntax: &'a Syntax,
        environment: &Environment<'a>,
        content: bool,
    ) -> Lowered {
        let types = self.types;
        let mut each = |parts: &'a [Syntax]| {
            parts
                .iter()
                .map(|it| self.lower(it, environment, content))
                .collect::<Lowered<Vec<Type>>>()
        };
        let data = |datatype: &Datatype| types.data(types.datatype(datatype));
        Ok(match &syntax.form {
            Form::Sequence(parts) => types.concat(each(parts)?),
            Form::Choice(parts) => types.union(each(parts)?),
            Form::Interleave(parts) => types.interleave(each(parts)?),
            Form::Intersect(left, right) | Form::Except(left, right) => {
                let (left, right) = (
                    self.lower(left, environment, content)?,
                    self.lower(right, environment, content)?,
                );
                let strings = self
                    .strings(left)
                    .zip(self.strings(right))
                    .filter(|_| content && right != Type::EMPTY);
                match (strings, &syntax.form) {
                    (Some((left, right)), Form::Intersect(..)) => {
                        types.data(types.lexical_intersection(left, right))
                    }
                    (Some((left, right)), _) => types.data(types.lexical_difference(left, right)),
                    (None, Form::Intersect(..)) => types.intersection(left, right),
                    (None, _) => types.difference(left, right),
                }
            }
            Form::Repeat(body, min, max) => {
                types.repeat(self.lower(body, environment, content)?, *min, *max)
            }
            &Form::Item(item) => types.item(item),
            &Form::Atomic(ty) if content => data(&Datatype::atomic(ty)),
            &Form::Atomic(ty) => types.item(types.atomic(ty)),
            Form::Literal(value) if content => {
                let ty = Some(value.atomic_type())
                    .filter(|&ty| ty != AtomicType::String)
                    .unwrap_or(AtomicType::Token);
                let literal = Datatype::literal(&Datatype::atomic(ty), &value.to_str(), &AnyScope);
                data(&literal.map_err(|message| environment.fail(syntax, &message))?)
            }
            Form::Literal(value) => types.item(types.literal(value)),
            Form::Data(datatype) => data(datatype),
            Form::Text => Type::TEXT,
            Form::Variable(name) => match environment.parameters.iter().position(|it| it == name) {
                Some(place) => match environment.arguments[place] {
                    Argument::Ready(both) => both[usize::from(content)],
                    Argument::Later(number) => {
                        let (argument, outer) = self.later[number].clone();
                        self.lower(argument, &outer, content)?
                    }
                },
                None => types.item(types.labelled((self.variable)(name))),
            },
            Form::Reference(name, arguments) => {
                self.reference(syntax, name, arguments, environment, content)?
            }
            Form::Holder { .. } | Form::Function(..) => {
                types.item(self.holder(syntax, environment)?)
            }
            Form::Valued(item, value) => {
                let strings = self.lower(value, environment, true)?;
                let message = "a string value is `text`, a datatype or a literal; a variable stands for whole items";
                let strings =
                    self.strings(strings).ok_or_else(|| environment.fail(value, message))?;
                types.item(types.with_value(self.single(item, environment)?, strings))
            }
            Form::Member(value) => types.item(types.member(self.value(value, environment)?)),
            Form::Entry(key, value) => {
                let keys = types.restrict_kinds(self.single(key, environment)?, Kinds::ATOMIC);
                types.item(types.entry(keys, self.value(value, environment)?))
            }
            Form::Filter(ty, condition) => {
                types.where_all(self.value(ty, environment)?, self.single(condition, environment)?)
            }
            Form::Along(axis, target) => {
                types.item(types.along(*axis, self.single(target, environment)?))
            }
        })
    }

    /// The strings that `ty` stands for, if it is only data.
    fn strings(&self, ty: Type) -> Option<Lexical> {
        let types = self.types;
        let parts = types.union_parts(ty).into_iter().map(|part| match *types.regex(part) {
            _ if part == Type::TEXT => Some(Lexical::ANY),
            Regex::None => Some(Lexical::NONE),
            Regex::Empty => Some(Lexical::EMPTY_STRING),
            Regex::Item(item)
                if types.kinds(item) == Kinds::TEXT && types.outline(item) == item =>
            {
                Some(types.string_value(item))
            }
            _ => None,
        });
        Some(types.lexical_union(parts.collect::<Option<Vec<_>>>()?))
    }

    fn reference(
        &mut self,
        syntax: &Syntax,
        name: &'a str,
        arguments: &'a [Syntax],
        environment: &Environment<'a>,
        content: bool,
    ) -> Lowered {
        let Some(definition) = self.scope.definitions.get(name) else {
            return match self.scope.schema.get(name) {
                Some(&ty) if arguments.is_empty() => Ok(ty),
                Some(_) => Err(environment.fail(syntax, &format!("`{name}` takes no arguments"))),
                None => Err(environment.fail(syntax, &self.scope.unknown(name))),
            };
        };
        if definition.parameters.len() != arguments.len() {
            let (wanted, given) = (definition.parameters.len(), arguments.len());
            let plural = if wanted == 1 { "" } else { "s" };
            return Err(environment
                .fail(syntax, &format!("`{name}` takes {wanted} argument{plural}, not {given}")));
        }
        let arguments = arguments.iter().map(|argument| self.argument(argument, environment));
        let arguments = arguments.collect::<Lowered<Vec<Argument>>>()?;
        let key = (name, arguments.clone(), content);
        match self.instances.get(&key) {
            Some(&Some(ty)) => return Ok(ty),
            Some(None) => {
                let message = format!(
                    "`{name}` refers to itself outside any element, map, array or function; repeat with `*` instead"
                );
                return Err(Failure::Cycle(environment.error(syntax, &message)));
            }
            None if self.instances.len() > MAX_INSTANCES => {
                return Err(environment
                    .fail(syntax, &format!("`{name}` passes ever larger arguments to itself")));
            }
            None => self.instances.insert(key.clone(), None),
        };
        let is_foreign = definition.source + 1 != self.scope.sources;
        let foreign =
            is_foreign.then(|| (name, environment.foreign.map_or(syntax.offset, |it| it.1)));
        let inner = Environment {
            foreign,
            parameters: &definition.parameters,
            arguments: arguments.into(),
        };
        let result = self.lower(&definition.body, &inner, content);
        match result {
            Ok(ty) => self.instances.insert(key, Some(ty)),
            Err(_) => self.instances.remove(&key),
        };
        result
    }

    fn argument(&mut self, syntax: &'a Syntax, environment: &Environment<'a>) -> Lowered<Argument> {
        let passed_on = environment
            .parameters
            .iter()
            .position(|it| matches!(&syntax.form, Form::Variable(name) if name == it));
        if let Some(place) = passed_on {
            return Ok(environment.arguments[place]);
        }
        let is_same = |it: &(&Syntax, Environment)| {
            std::ptr::eq(it.0, syntax) && it.1.arguments == environment.arguments
        };
        if let Some(number) = self.later.iter().position(is_same) {
            return Ok(Argument::Later(number));
        }
        let value = self.lower(syntax, environment, false);
        match value.and_then(|value| Ok([value, self.lower(syntax, environment, true)?])) {
            Err(Failure::Cycle(_)) => {
                self.later.push((syntax, environment.clone()));
                Ok(Argument::Later(self.later.len() - 1))
            }
            both => both.map(Argument::Ready),
        }
    }

    fn holder(&mut self, syntax: &'a Syntax, environment: &Environment<'a>) -> Lowered<Item> {
        let types = self.types;
        let key = (std::ptr::from_ref(syntax), environment.arguments.to_vec());
        let shapes = match self.deferred.get(&key) {
            Some(&shapes) => shapes,
            None => match (self.patterns(syntax, environment), &syntax.form) {
                // The recursion was tied at this very place, met again on the way down.
                (Ok(_) | Err(Failure::Cycle(_)), _) if self.deferred.contains_key(&key) => {
                    self.deferred[&key]
                }
                (Ok([held, _]), Form::Holder { kind: Kinds::ARRAY, .. }) => {
                    return Ok(types.array(held));
                }
                (Ok([held, _]), Form::Holder { kind: Kinds::MAP, .. }) => {
                    return Ok(types.map(held));
                }
                (Ok([held, _]), Form::Holder { .. }) => [types.shape(held); 2],
                (Ok(patterns), _) => patterns.map(|pattern| types.boxed(pattern)),
                (Err(Failure::Cycle(_)), _) => {
                    let shapes = [types.declare(""), types.declare("")];
                    self.deferred.insert(key, shapes);
                    self.pending.push((syntax, environment.clone(), shapes));
                    shapes
                }
                (Err(error), _) => return Err(error),
            },
        };
        Ok(match &syntax.form {
            &Form::Holder { kind, names, .. } => types.holding(kind, names, shapes[0]),
            Form::Function(parameters, _) => types.arrow(shapes[0], shapes[1], parameters.len()),
            _ => Item::NONE,
        })
    }

    /// What a holder holds, or a function's arguments and result.
    fn patterns(
        &mut self,
        syntax: &'a Syntax,
        environment: &Environment<'a>,
    ) -> Lowered<[Type; 2]> {
        let types = self.types;
        let (kind, exact, content) = match &syntax.form {
            Form::Function(parameters, result) => {
                let parameters = parameters
                    .iter()
                    .map(|it| self.value(it, environment))
                    .collect::<Lowered<Vec<Type>>>()?;
                return Ok([types.arguments(&parameters), self.value(result, environment)?]);
            }
            Form::Holder { kind, exact, content, .. } => (*kind, *exact, content),
            _ => return Ok([Type::NONE; 2]),
        };
        let held = self.lower(content, environment, kind.overlaps(Kinds::PARENT))?;
        let held = match kind {
            Kinds::ARRAY => self.only(
                held,
                Kinds::MEMBER,
                content,
                environment,
                "an array holds only `member(…)`",
            )?,
            Kinds::MAP => {
                self.only(held, Kinds::ENTRY, content, environment, "a map holds only `entry(…)`")?
            }
            _ => {
                let allowed = if kind == Kinds::ELEMENT {
                    Kinds::CHILD | Kinds::ATTRIBUTE
                } else {
                    Kinds::CHILD
                };
                let held = types.map_leaves(held, types.mentioned_kinds(held), |it| {
                    types.item(types.restrict_kinds(it, allowed))
                });
                self.in_content
                    .extend(types.variables(held).iter().map(|&it| types.variable_data(it).name));
                match kind {
                    _ if exact => types.lift_keyed(held),
                    Kinds::ELEMENT => types.schema_content(held),
                    _ => types.interleave([held, types.sequence_of(Item::MISC, Bounds::ANY)]),
                }
            }
        };
        Ok([held, Type::NONE])
    }
}

impl Environment<'_> {
    fn error(&self, syntax: &Syntax, message: &str) -> SyntaxError {
        match self.foreign {
            Some((name, offset)) => {
                SyntaxError { offset, message: format!("in the definition of `{name}`: {message}") }
            }
            None => SyntaxError { offset: syntax.offset, message: message.into() },
        }
    }

    fn fail(&self, syntax: &Syntax, message: &str) -> Failure {
        Failure::Error(self.error(syntax, message))
    }
}
