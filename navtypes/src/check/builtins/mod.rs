//! The rules for built-in functions. Arguments are converted as the table of signatures says; a
//! function with no rule here gives its declared result.

mod aggregates;
mod containers;
mod higher_order;
mod options;
mod sequences;

use xqc_core::builtins::Family;
use xqc_core::{Builtin, Callee, Expr, ExprId, ItemType};
use xqc_xdm::{AtomicType, ErrorCode};

use super::facts::Judgement;
use super::typer::{At, Typer};
use super::wishes::Want;
use super::{Problem, Uri};
use crate::calculus::TermId;
use crate::types::{Bounds, Item, Kinds, Lexical, Type};

impl Typer<'_> {
    pub(super) fn call_builtin(
        &mut self,
        site: TermId,
        builtin: Builtin,
        given: &[At],
    ) -> Judgement {
        use Builtin::*;
        let types = self.types;
        let convert = |(index, &at): (usize, &At)| self.convert(at, builtin.parameter_type(index));
        let found: Vec<Type> = given.iter().enumerate().map(convert).collect();
        if found.contains(&Type::NONE) {
            return Type::NONE.into();
        }
        // The same places, with the converted types.
        let at: Vec<At> =
            given.iter().zip(&found).map(|(&at, &found)| At { found, ..at }).collect();
        self.check_options(builtin, &at);
        let sharper = match (builtin, builtin.family()) {
            (Exists, _) => return self.existence(at[0].operand, found[0]).judged(types),
            (Empty, _) => return self.existence(at[0].operand, found[0]).negated().judged(types),
            (Boolean, _) => return self.truth(at[0], &found[0].into()).judged(types),
            (Not, _) => return self.truth(at[0], &found[0].into()).negated().judged(types),
            (MapContains, _) => return self.map_contains(&found).judged(types),
            (Error, _) => {
                self.pass(site);
                Some(Type::NONE)
            }
            (Doc | Collection, _) => Some(self.documents(site, builtin, &at)),
            (_, Family::Sequence(_)) => self.sequence_function(builtin, &at),
            (_, Family::Aggregate(_)) => Some(self.aggregate(builtin, given, &found)),
            (ForEach | Filter | FoldLeft | FoldRight | ForEachPair | Sort | Apply, _) => {
                self.higher_order(builtin, &at)
            }
            (_, Family::Map(_)) => self.map_function(builtin, &at),
            (_, Family::Array(_)) => self.array_function(builtin, &at),
            (_, Family::Accessor(_) | Family::Node(_) | Family::Id(_)) => {
                self.node_function(builtin, &at)
            }
            _ => self.value_function(builtin, &found),
        };
        sharper.unwrap_or_else(|| self.declared_result(builtin, &found)).into()
    }

    fn declared_result(&self, builtin: Builtin, found: &[Type]) -> Type {
        use Builtin::*;
        let (types, declared) = (self.types, builtin.result_type(found.len()));
        let item = match declared.item {
            ItemType::Atomic(ty @ (AtomicType::String | AtomicType::Integer)) => {
                types.atomic_in(ty, Lexical::ANY)
            }
            ref item => types.item_type(item),
        };
        // These give nothing exactly when one of their first arguments is empty.
        let deciding = match (builtin, builtin.family()) {
            (TimezoneFromDate | TimezoneFromTime | TimezoneFromDateTime, _) => 0,
            (Compare | CodepointEqual | DateTime, _) => 2,
            (_, Family::Math(_) | Family::Duration(_) | Family::Date(_) | Family::Format(_)) => 1,
            (ResolveUri | ResolveQName | LocalNameFromQName | NamespaceUriFromQName | Path, _) => 1,
            (ParseXml | ParseXmlFragment | UnparsedText | JsonToXml | XmlToJson, _) => 1,
            _ => 0,
        };
        match Bounds::from(declared.occurrence) {
            Bounds::OPTIONAL if deciding > 0 => {
                self.unless_empty(&found[..deciding], types.item(item))
            }
            bounds => types.sequence_of(item, bounds),
        }
    }

    fn value_function(&mut self, builtin: Builtin, found: &[Type]) -> Option<Type> {
        use Builtin::*;
        let types = self.types;
        let strings = || self.joined(found[0]);
        Some(match builtin {
            Trace => found[0],
            FunctionArity => {
                let arities = types.callees(types.items(found[0])).into_iter().map(|it| it.arity);
                let arities =
                    arities.map(|it| Some(types.literal(&xqc_xdm::Atomic::Integer(it?.into()))));
                types.item(types.union_items(arities.collect::<Option<Vec<Item>>>()?))
            }
            Abs | Ceiling | Floor | Round | RoundHalfToEven => {
                types.map_items(found[0], |item| types.item(self.number_like(item)))
            }
            Concat => self.string_in(self.concatenated(found.iter().map(|&it| self.joined(it)))),
            StringJoin if types.bounds(found[0]).is_within(Bounds::OPTIONAL) => {
                self.string_in(strings())
            }
            NormalizeSpace => self.string_in(self.normalized(strings())),
            UpperCase => self.string_in(self.mapped(strings(), str::to_uppercase)?),
            LowerCase => self.string_in(self.mapped(strings(), str::to_lowercase)?),
            StringLength => self.integer_in(AtomicType::NonNegativeInteger),
            MonthFromDate | MonthFromDateTime | DayFromDate | DayFromDateTime => {
                self.unless_empty(found, self.integer_in(AtomicType::PositiveInteger))
            }
            ParseXml => {
                self.unless_empty(found, types.item(types.document_of(types.item(Item::ELEMENT))))
            }
            _ => return None,
        })
    }

    fn node_function(&mut self, builtin: Builtin, at: &[At]) -> Option<Type> {
        use Builtin::*;
        let (types, last) = (self.types, at.last()?.found);
        let named = Kinds::ELEMENT | Kinds::ATTRIBUTE | Kinds::PROCESSING_INSTRUCTION;
        Some(match builtin {
            Data => self.atomize(at[0], last),
            String => {
                if self.may_hold_functions(last) {
                    self.fail(
                        at[0],
                        ErrorCode::FOTY0014,
                        Problem::NotAtomizable,
                        Want::Some(Item::ANY),
                    );
                }
                self.string_in(
                    self.joined(
                        types.prune(types.where_none(last, types.of_kinds(Kinds::CALLABLE))),
                    ),
                )
            }
            Root => types.map_items(last, |item| types.item(types.root(item))),
            NodeName if types.mentioned_kinds(last).is_within(named) => {
                self.unless_empty(&[last], self.one(AtomicType::QName))
            }
            Name | LocalName => {
                let nodes = types.items(last);
                let is_nameless = types.is_nullable(last) || !types.kinds(nodes).is_within(named);
                let names = types.finite_names(types.names(types.restrict_kinds(nodes, named)));
                let names = names.filter(|names| {
                    builtin == LocalName || names.iter().all(|it| it.namespace().is_empty())
                });
                let locals = names
                    .map(|names| types.strings(names.iter().map(|name| name.local().as_str())));
                let any = self.numerals_of(if builtin == Name {
                    AtomicType::Name
                } else {
                    AtomicType::NcName
                });
                let locals = locals
                    .filter(|_| !types.kinds(nodes).overlaps(Kinds::NAMESPACE))
                    .unwrap_or(any);
                self.string_in(types.lexical_union(
                    [locals].into_iter().chain(is_nameless.then_some(Lexical::EMPTY_STRING)),
                ))
            }
            Innermost | Outermost => self.sorted(last),
            GenerateId if !types.is_nullable(last) => {
                self.string_in(self.numerals_of(AtomicType::NcName))
            }
            Id | ElementWithId => {
                let elements = types.step(
                    types.root(types.items(last)),
                    xqc_core::Axis::Descendant,
                    Item::ELEMENT,
                );
                types.sequence_of(types.items(elements), Bounds::ANY)
            }
            _ => return None,
        })
    }

    fn documents(&mut self, site: TermId, builtin: Builtin, at: &[At]) -> Type {
        let (types, call) = (self.types, self.calculus.origin(site));
        let uris = match at.first() {
            None => vec![Uri::Absent],
            Some(at) => match types.literals(types.items(at.found)) {
                Some(uris) if uris.is_empty() => vec![Uri::Absent],
                Some(uris) => uris.iter().map(|uri| Uri::Literal(uri.to_string())).collect(),
                None => vec![Uri::Sketch(
                    at.operand.map_or("x".into(), |it| self.sketch(self.calculus.origin(it), 0)),
                )],
            },
        };
        let documents =
            types.item(types.union_items(uris.iter().map(|uri| self.inputs.document(call, uri))));
        match builtin {
            Builtin::Doc => self.unless_empty(&[at[0].found], documents),
            _ => types.star(documents),
        }
    }

    fn sketch(&self, expr: ExprId, depth: usize) -> String {
        match &self.program[expr] {
            _ if depth > 8 => "x".into(),
            Expr::Literal(value) => value.to_string(),
            Expr::Call { callee: Callee::Builtin(Builtin::Concat), arguments } => {
                arguments.iter().map(|&part| self.sketch(part, depth + 1)).collect()
            }
            Expr::Global(global) if let Some(value) = self.program[*global].value => {
                self.sketch(value, depth + 1)
            }
            Expr::Var(var) if let Some(value) = self.calculus.definition(*var) => {
                self.sketch(self.calculus.origin(value), depth + 2)
            }
            _ => "x".into(),
        }
    }
}
