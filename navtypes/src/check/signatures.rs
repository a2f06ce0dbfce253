//! `%xqc:type` signatures.
//!
//! The body of a function that has one is typed once for each arrow, with the variables as labels on
//! the arguments. A call infers the type arguments and never looks at the body.

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_core::{Annotation, FunctionId, GlobalId, ItemType, ModuleId, SequenceType, Span};
use xqc_xdm::{Name, ns};

use super::typer::{At, Typer};
use super::{Breach, BreachKind, Role};
use crate::calculus::TermId;
use crate::types::{self, CallError, Item, Kinds, Regex, Signature, SyntaxError, Type, TypeScope};

#[derive(Default)]
pub(super) struct Signatures {
    functions: FxHashMap<FunctionId, (Vec<Signature>, Span)>,
    globals: FxHashMap<GlobalId, (Type, Span)>,
    /// The bodies that have been checked, with the types of what they capture.
    checked: FxHashSet<(FunctionId, Vec<Type>)>,
    /// How many bodies are being checked. In one, a function is trusted to have its arrows.
    depth: usize,
    pub breaches: Vec<Breach>,
}

impl Typer<'_> {
    pub(super) fn read_signatures(&mut self) {
        let (program, mut scopes) = (self.program, FxHashMap::default());
        // A module's definitions are read even if nothing uses them, so that a fault in them shows.
        for option in program
            .modules
            .iter()
            .flat_map(|module| &module.options)
            .filter(|it| it.name.namespace() == ns::XQC)
        {
            scopes.entry(option.span.module).or_insert_with(|| self.type_scope(option.span.module));
        }
        let mut number = 0;
        let mut read = |this: &mut Self, annotations: &[Annotation]| {
            let mut own = annotations.iter().filter(|it| it.name.name == Name::of(ns::XQC, "type"));
            let annotation = own.next()?;
            if let Some(second) = own.next() {
                this.malformed(
                    second.span,
                    "there is already a signature; join arrows with `intersect`",
                );
            }
            let [(text, span)] = &annotation.values[..] else {
                this.malformed(annotation.span, "a signature is one string");
                return None;
            };
            let scope = scopes
                .entry(span.module)
                .or_insert_with(|| this.type_scope(span.module))
                .as_ref()?;
            number += 1;
            let parsed = this.types.parse_signature(&text.to_str(), scope, number);
            parsed
                .map_err(|error| this.misspelt(*span, &text.to_str(), error))
                .ok()
                .map(|ty| (ty, *span))
        };
        for id in program.function_ids() {
            if let Some((ty, span)) = read(self, &program[id].annotations)
                && let Some(arrows) = self.arrows(id, ty, span)
            {
                self.signatures.functions.insert(id, (arrows, span));
            }
        }
        for id in program.global_ids() {
            if let Some((ty, span)) = read(self, &program[id].annotations)
                && self.sharpens(ty, program[id].ty.as_ref(), span, Role::Operand)
            {
                self.signatures.globals.insert(id, (ty, span));
            }
        }
    }

    /// `None` if the module's definitions have a fault, which every signature would only repeat.
    fn type_scope(&mut self, id: ModuleId) -> Option<TypeScope> {
        let module = &self.program[id];
        let mut scope = TypeScope::default();
        scope.namespaces.clone_from(&module.context.namespaces);
        scope.schema.extend(self.inputs.schema_names());
        for option in module.options.iter().filter(|option| option.name.namespace() == ns::XQC) {
            match option.name.local().as_str() {
                "types" => {
                    let parsed = self.types.parse_definitions(&option.value, &mut scope);
                    parsed
                        .map_err(|error| self.misspelt(option.span, &option.value, error))
                        .ok()?;
                }
                "types-file" => {
                    let parsed = self.inputs.read_types(id, &option.value).and_then(|text| {
                        self.types.parse_definitions(&text, &mut scope).map_err(|error| {
                            let place = xqc_xdm::tree::Position::START
                                .after(&text.as_bytes()[..error.offset]);
                            format!("{}:{place}: {}", option.value, error.message)
                        })
                    });
                    parsed.map_err(|message| self.malformed(option.span, &message)).ok()?;
                }
                _ => {}
            }
        }
        Some(scope)
    }

    fn arrows(&mut self, id: FunctionId, ty: Type, span: Span) -> Option<Vec<Signature>> {
        let (types, function) = (self.types, &self.program[id]);
        let item = if let &Regex::Item(item) = types.regex(ty) { item } else { Item::NONE };
        let arrows = types.arrows(item);
        let arity = function.parameters.len();
        if arrows.is_empty() {
            self.malformed(span, "the signature of a function is `function(…) as …`, or several such joined by `intersect`");
            return None;
        }
        if let Some(arrow) = arrows.iter().find(|arrow| arrow.parameters.len() != arity) {
            let plural = if arity == 1 { "" } else { "s" };
            self.malformed(
                span,
                &format!(
                    "the function has {arity} parameter{plural}, but its signature has {}",
                    arrow.parameters.len()
                ),
            );
            return None;
        }
        let sharpens = arrows.iter().all(|arrow| {
            let mut parameters = arrow.parameters.iter().zip(&function.parameters).enumerate();
            parameters.all(|(place, (&ty, declared))| {
                self.sharpens(ty, declared.ty.as_ref(), span, Role::Argument(None, place))
            }) && self.sharpens(
                arrow.result,
                function.result.as_ref(),
                span,
                Role::Result(Some(id)),
            )
        });
        sharpens.then_some(arrows)
    }

    fn sharpens(
        &mut self,
        ty: Type,
        declared: Option<&SequenceType>,
        span: Span,
        role: Role,
    ) -> bool {
        let (types, Some(declared)) = (self.types, declared) else { return true };
        let is_within =
            |ty, declared: &SequenceType| types.is_subtype(ty, types.sequence_type(declared));
        let sharpens = is_within(ty, declared)
            || match &declared.item {
                // A function is coerced to the declared type, which converts what passes in and out.
                ItemType::Function(outer) => {
                    is_within(ty, &SequenceType::new(ItemType::AnyFunction, declared.occurrence))
                        && types.callees(types.items(ty)).iter().all(|callee| {
                            !callee.signatures.is_empty()
                                && callee.signatures.iter().all(|arrow| {
                                    arrow.parameters.len() == outer.parameters.len()
                                        && arrow
                                            .parameters
                                            .iter()
                                            .zip(&outer.parameters)
                                            .all(|(&ty, outer)| is_within(ty, outer))
                                        && is_within(arrow.result, &outer.result)
                                })
                        })
                }
                _ => false,
            };
        if !sharpens {
            self.breach(
                span,
                span,
                BreachKind::Loosens { role, written: ty, declared: declared.clone() },
            );
        }
        sharpens
    }

    /// Checks the body of `function` against its signature. False if it has none.
    pub(super) fn check_signature(&mut self, function: FunctionId, captures: &[Type]) -> bool {
        let Some((arrows, signature)) = self.signatures.functions.get(&function).cloned() else {
            return false;
        };
        if self.quiet || !self.signatures.checked.insert((function, captures.to_vec())) {
            return true;
        }
        let (body, caught) = (self.calculus.function(function), std::mem::take(&mut self.caught));
        self.signatures.depth += 1;
        for arrow in arrows {
            let inputs: Vec<Type> = arrow
                .parameters
                .iter()
                .map(|&it| self.types.prune(it))
                .chain(captures.iter().copied())
                .collect();
            if inputs.contains(&Type::NONE) {
                continue;
            }
            let found = self.invoke(body, function, inputs, &[]).ty;
            if !self.fits(body, found, arrow.result) {
                let span = self.program.span(self.program[function].body);
                self.breach(span, signature, BreachKind::Result { function, arrow, found });
            }
        }
        self.signatures.depth -= 1;
        self.caught = caught;
        true
    }

    /// The result of a call, if `function` has a signature. `inputs` are the converted `arguments`.
    pub(super) fn call_by_signature(
        &mut self,
        site: TermId,
        function: FunctionId,
        inputs: &[Type],
        arguments: &[At],
    ) -> Option<Type> {
        let (types, (arrows, signature)) =
            (self.types, self.signatures.functions.get(&function)?.clone());
        self.closures.have_escaped |=
            inputs.iter().any(|&it| types.mentioned_kinds(it).overlaps(Kinds::MAP | Kinds::ARRAY));
        let result = types.instantiate(&arrows, inputs, &mut |callee, arguments| {
            self.try_function(site, callee, arguments)
        });
        self.pass(site);
        Some(result.unwrap_or_else(|error| {
            let operand = if let CallError::Argument { place, .. } = error {
                arguments[place].operand
            } else {
                None
            };
            let span = self.program.span(self.calculus.origin(operand.unwrap_or(site)));
            self.breach(
                span,
                signature,
                BreachKind::Call { function, arguments: inputs.to_vec(), error },
            );
            // The call is reported; a type that nothing else can trip over keeps that the only finding.
            Type::NONE
        }))
    }

    /// The result of a function that a signature vouches for.
    pub(super) fn call_by_arrows(
        &mut self,
        site: TermId,
        callee: &types::Callee,
        arguments: &[At],
    ) -> Option<Type> {
        if self.signatures.depth == 0 || callee.closure.is_some() || callee.signatures.is_empty() {
            return None;
        }
        let found: Vec<Type> = arguments.iter().map(|at| at.found).collect();
        self.pass(site);
        Some(self.types.apply(&callee.signatures, &found).unwrap_or_else(|| {
            let span = self.program.span(self.calculus.origin(site));
            self.breach(span, span, BreachKind::Callback { callee: callee.item, arguments: found });
            Type::NONE
        }))
    }

    /// Checks the value of a global variable, and gives what its signature says of a value from outside.
    pub(super) fn global_signature(&mut self, id: GlobalId, value: Option<Type>) -> Type {
        let Some(&(expected, signature)) = self.signatures.globals.get(&id) else {
            return Type::ANY;
        };
        if let Some((found, term)) = value.zip(self.calculus.global(id)) {
            let quiet = std::mem::take(&mut self.quiet);
            self.signatures.depth += 1;
            if !self.fits(term, found, expected) {
                let span = self.program.span(self.calculus.origin(term));
                self.breach(span, signature, BreachKind::Value { global: id, expected, found });
            }
            self.signatures.depth -= 1;
            self.quiet = quiet;
        }
        self.types.erase(expected)
    }

    fn fits(&mut self, site: TermId, found: Type, expected: Type) -> bool {
        let types = self.types;
        let found = types.with_arrows(found, expected, &mut |callee, arguments| {
            self.try_function(site, callee, arguments)
        });
        types.is_subtype(found, expected)
    }

    fn try_function(&mut self, site: TermId, callee: Item, arguments: &[Type]) -> Type {
        let function =
            At { site, operand: None, role: Role::Operand, found: self.types.item(callee) };
        self.call_back(function, arguments).ty
    }

    /// `span` ends with the string literal whose value is `text`.
    fn misspelt(&mut self, span: Span, text: &str, error: SyntaxError) {
        let written = self.program.text(span);
        let start = written.rfind(text).map(|start| span.start + (start + error.offset) as u32);
        let width = text[error.offset..].chars().next().map_or(1, char::len_utf8) as u32;
        self.malformed(
            start.map_or(span, |start| Span { start, end: span.end.min(start + width), ..span }),
            &error.message,
        );
    }

    fn malformed(&mut self, span: Span, message: &str) {
        self.breach(span, span, BreachKind::Malformed(message.into()));
    }

    fn breach(&mut self, span: Span, signature: Span, kind: BreachKind) {
        if !self.quiet && !self.signatures.breaches.iter().any(|breach| breach.span == span) {
            self.signatures.breaches.push(Breach { span, signature, kind });
        }
    }
}
