//! From the static type of a result to columns. No data is looked at.

use xqc_check::{Checker, Settings};
use xqc_core::{Expr, NodeName, Program, Span};
use xqc_navtypes::types::{self, Item, Key, Kinds, Lexical, Part, Types, family, promoted};
use xqc_xdm::AtomicType;

use super::{Field, Needs, Source, Table, Type};
use crate::{Error, ErrorKind, Location, Query, Result};

/// The scale of a decimal whose type states none. It is that of a quotient, and Spark's default.
const DEFAULT_SCALE: u8 = 18;
/// A schema can nest few elements into very many fields.
const MAX_FIELDS: usize = 10_000;
/// Ends recursive types that never repeat exactly.
const MAX_DEPTH: usize = 24;

impl Table {
    /// The columns of the query's result, or an error that names a field whose type is too vague.
    pub fn of(query: &Query, needs: Needs) -> Result<Table> {
        let (program, settings) = (&query.0.program, &query.0.settings);
        let settings = Settings {
            skip_witnesses: true,
            strict: false,
            output_schema: None,
            ..settings.clone()
        };
        let checker = Checker::new(settings).map_err(Error::usage)?;
        let result = checker.check(program, &[]).result.unwrap_or(types::Type::ANY);
        let mut deriver = Deriver {
            types: checker.types(),
            needs,
            written: written_names(program),
            open: Vec::new(),
            fields: 0,
        };
        let fields =
            deriver.row(checker.types().items(result)).map_err(|vague| vague.error(program))?;
        Ok(Table { fields })
    }
}

struct Deriver<'a> {
    types: &'a Types,
    needs: Needs,
    /// The keys of each map constructor, and the attributes of each element constructor.
    written: Vec<Vec<(String, Span)>>,
    /// The contents of the structs being derived.
    open: Vec<types::Type>,
    fields: usize,
}

/// Why a field has no column type.
struct Vague {
    /// Innermost first.
    path: Vec<String>,
    span: Option<Span>,
    reason: String,
}

fn vague<T>(reason: impl Into<String>) -> Result<T, Vague> {
    Err(Vague { path: Vec::new(), span: None, reason: reason.into() })
}

const BUILD_A_MAP: &str = "return a map such as `map { 'id': string(@id) }`";

impl Deriver<'_> {
    fn row(&mut self, item: Item) -> Result<Vec<Field>, Vague> {
        let kinds = self.types.kinds(item);
        let shown = || self.types.display(self.types.item(item));
        let row = match kinds {
            Kinds::NONE => vague("is always empty, so it has no columns"),
            Kinds::MAP | Kinds::ELEMENT => self.record(item),
            _ if kinds.overlaps(Kinds::MAP | Kinds::PARENT) => {
                vague(format!("may hold `{}`, which has no fixed columns: {BUILD_A_MAP}", shown()))
            }
            _ => self.field("value", Source::Item, self.types.item(item)).map(|field| vec![field]),
        };
        let is_json =
            self.needs == Needs::Json && (kinds == Kinds::ITEM || !kinds.overlaps(Kinds::PARENT));
        match row {
            // The item is the row.
            Err(_) if is_json => Ok(vec![Field {
                name: String::new(),
                ty: Type::Any,
                nullable: false,
                source: Source::Item,
            }]),
            row => row,
        }
    }

    fn field(&mut self, name: &str, source: Source, value: types::Type) -> Result<Field, Vague> {
        self.fields += 1;
        let (item, bounds) = (self.types.items(value), self.types.bounds(value));
        let is_nested = matches!(source, Source::Child(_));
        let one = self.single(item, is_nested).and_then(|(ty, may_be_blank)| match bounds.max {
            Some(0 | 1) => Ok((ty, may_be_blank || bounds.min == 0)),
            _ if self.needs == Needs::Csv => vague(format!(
                "has the type `{}`, and a cell of CSV holds one value: take the first with `[1]`, or join them with `string-join`",
                self.types.display(value)
            )),
            _ => {
                let items = Field { name: name.into(), ty, nullable: may_be_blank, source: Source::Item };
                Ok((Type::List(Box::new(items)), false))
            }
        });
        let (ty, nullable) = match one {
            Err(_) if self.needs == Needs::Json && self.fields <= MAX_FIELDS => (Type::Any, true),
            Err(mut vague) => {
                vague.path.push(name.into());
                return Err(vague);
            }
            Ok(found) => found,
        };
        Ok(Field { name: name.into(), ty, nullable, source })
    }

    /// The type of one item, and whether it may be blank text that stands for no value. An element is
    /// its text, unless it has none, or it `is_nested` in a record and has attributes to keep.
    fn single(&mut self, item: Item, is_nested: bool) -> Result<(Type, bool), Vague> {
        let types = self.types;
        match types.kinds(item) {
            Kinds::MAP => return Ok((Type::Struct(self.record(item)?), false)),
            Kinds::ARRAY if self.needs == Needs::Csv => {
                return vague(
                    "is an array, and a cell of CSV holds one value: join its members with `string-join`",
                );
            }
            Kinds::ARRAY => {
                let value = types.member_value(types.items(types.array_members(item)));
                let members = self.inside(value, |this| this.field("*", Source::Item, value))?;
                return Ok((Type::Array(Box::new(members)), false));
            }
            Kinds::ELEMENT => {
                let parts = types.parts(types.content(item));
                let has = |wanted: fn(&Key) -> bool| parts.iter().any(|part| wanted(&part.key));
                let has_text = parts.iter().any(|part| types.has_words(part.item));
                let has_attributes = has(|key| matches!(key, Key::Attribute(_)));
                let has_children = has(|key| matches!(key, Key::Element(_)));
                if if has_text {
                    is_nested && has_attributes
                } else {
                    has_attributes || has_children
                } {
                    return Ok((Type::Struct(self.record(item)?), false));
                }
            }
            _ => {}
        }
        match self.scalar(item) {
            Some(found) => Ok(found),
            None if self.needs == Needs::Csv && !types.kinds(item).overlaps(Kinds::CALLABLE) => {
                Ok((Type::Any, false))
            }
            None => vague(format!(
                "has the type `{}`, which is too vague for a column: cast it with `string(…)`, `xs:integer(…)` or the like",
                types.display(types.item(item))
            )),
        }
    }

    fn scalar(&self, item: Item) -> Option<(Type, bool)> {
        let (types, untyped) =
            (self.types, Kinds::NODE | Kinds::exactly(AtomicType::UntypedAtomic));
        if types.kinds(item).overlaps(Kinds::CALLABLE) {
            return None;
        }
        let mut typed = (types.kinds(item) - untyped).atomic_types().map(column_family);
        let typed = match typed.next() {
            Some(first) => Some(typed.try_fold(first, promoted)?),
            None => None,
        };
        let text = types.string_value(types.restrict_kinds(item, untyped));
        let declared = types.scalar(text);
        Some(match typed {
            Some(ty) if text == Lexical::NONE || ty == AtomicType::String => {
                (column_type(ty, None), false)
            }
            Some(ty) => (column_type(promoted(ty, declared.ty)?, None), declared.may_be_blank),
            None => match column_type(declared.ty, declared.scale) {
                Type::Text => (Type::Text, false),
                ty => (ty, declared.may_be_blank),
            },
        })
    }

    /// The fields of maps or of elements.
    fn record(&mut self, item: Item) -> Result<Vec<Field>, Vague> {
        let types = self.types;
        let held = match types.kinds(item) {
            Kinds::MAP => types.map_entries(item),
            _ => types.content(item),
        };
        let fields = self.inside(held, |this| this.fields(item, types.parts(held)))?;
        if fields.is_empty() { vague("has no fields") } else { Ok(fields) }
    }

    fn inside<T>(
        &mut self,
        held: types::Type,
        derive: impl FnOnce(&mut Self) -> Result<T, Vague>,
    ) -> Result<T, Vague> {
        if self.open.contains(&held) || self.open.len() == MAX_DEPTH {
            return vague(
                "can hold itself, which no column can: take its text with `string(…)`, or its XML with `serialize(…)`",
            );
        }
        if self.fields > MAX_FIELDS {
            return vague(format!("has more than {MAX_FIELDS} fields: {BUILD_A_MAP}"));
        }
        self.open.push(held);
        let derived = derive(self);
        self.open.pop();
        derived
    }

    fn fields(&mut self, item: Item, mut parts: Vec<Part>) -> Result<Vec<Field>, Vague> {
        let types = self.types;
        let has_text = parts.iter().any(|part| types.has_words(part.item));
        let has_children = parts.iter().any(|part| types.kinds(part.item) == Kinds::ELEMENT);
        // Inside a row, text with markup is one value.
        let is_prose = has_text && has_children && self.open.len() > 1;
        if is_prose {
            parts.retain(|part| types.kinds(part.item) == Kinds::ATTRIBUTE);
        }
        let written = self.constructor(&parts);
        let place = |part: &Part| {
            written.iter().position(|it| Some(&it.0) == keyed_name(&part.key).as_ref())
        };
        parts.sort_by_key(|part| {
            (keyed_name(&part.key).is_none(), place(part).unwrap_or(usize::MAX))
        });
        let mut fields = Vec::new();
        for part in &parts {
            let all = types.sequence_of(part.item, part.bounds);
            let field = match &part.key {
                Key::Entry(key) => {
                    let value =
                        types.repeat(types.entry_value(part.item), part.bounds.min, Some(1));
                    self.field(&key.to_str(), Source::Entry(key.clone()), value)
                }
                &Key::Attribute(name) => {
                    let is_shared = |it: &Part| matches!(it.key, Key::Element(it) if it.local() == name.local());
                    let mark = if parts.iter().any(is_shared) { "@" } else { "" };
                    self.field(&format!("{mark}{}", name.local()), Source::Attribute(name), all)
                }
                &Key::Element(name) => self.field(name.local().as_str(), Source::Child(name), all),
                Key::Other(Kinds::ENTRY) => vague(
                    "is a map whose keys are not known before the run: write them as literals",
                ),
                // A schema's wildcard for foreign attributes is no column.
                Key::Other(Kinds::ATTRIBUTE) if types.is_declared(item) => continue,
                Key::Other(Kinds::ATTRIBUTE | Kinds::ELEMENT) => vague(format!(
                    "is `{}`, whose attributes and children are not all known: give a schema, or {BUILD_A_MAP}",
                    types.display(types.item(item))
                )),
                Key::Other(_) => continue,
            };
            let span = place(part).map(|at| written[at].1);
            fields.push(field.map_err(|vague| Vague { span: vague.span.or(span), ..vague })?);
        }
        if has_text || fields.is_empty() && types.kinds(item) == Kinds::ELEMENT {
            let own = types.names(item).single().filter(|_| self.open.len() == 1);
            let (ty, nullable) = self.scalar(item).unwrap_or((Type::Text, false));
            let source = if has_children && !is_prose { Source::OwnText } else { Source::Item };
            fields.push(Field {
                name: own.map_or("value", |name| name.local().as_str()).into(),
                ty,
                nullable,
                source,
            });
        }
        make_distinct(&mut fields);
        Ok(fields)
    }

    /// Entries and attributes have no order in a type, so they take that of the constructor most like them.
    fn constructor(&self, parts: &[Part]) -> Vec<(String, Span)> {
        let names: Vec<String> = parts.iter().filter_map(|part| keyed_name(&part.key)).collect();
        let mut written: Vec<&Vec<(String, Span)>> = self.written.iter().collect();
        let shared =
            |keys: &[(String, Span)]| keys.iter().filter(|key| names.contains(&key.0)).count();
        written.sort_by_key(|keys| {
            std::cmp::Reverse((shared(keys) == names.len(), shared(keys) == keys.len()))
        });
        written.into_iter().flatten().filter(|key| names.contains(&key.0)).cloned().collect()
    }
}

impl Vague {
    fn error(mut self, program: &Program) -> Error {
        self.path.reverse();
        let subject = match self.path.is_empty() {
            true => "the result".into(),
            false => format!("the field `{}`", self.path.join(".")),
        };
        let error = Error::new(ErrorKind::Static, format!("{subject} {}", self.reason));
        match self.span.or(program.body.map(|body| program.span(body))) {
            Some(span) => {
                let place = Location::of(program, span);
                error.at(&place.file, place.line, place.column)
            }
            None => error,
        }
    }
}

/// The type whose column holds `ty`.
fn column_family(ty: AtomicType) -> AtomicType {
    match family(ty) {
        ty if column_type(ty, None) == Type::Text => AtomicType::String,
        ty => ty,
    }
}

fn column_type(ty: AtomicType, scale: Option<u64>) -> Type {
    match ty {
        AtomicType::Boolean => Type::Boolean,
        AtomicType::Integer => Type::Integer,
        AtomicType::Decimal => Type::Decimal(
            scale.map_or(DEFAULT_SCALE, |scale| scale.min(DEFAULT_SCALE.into()) as u8),
        ),
        AtomicType::Float => Type::Float,
        AtomicType::Double => Type::Double,
        AtomicType::Date => Type::Date,
        AtomicType::DateTime => Type::Timestamp,
        AtomicType::HexBinary | AtomicType::Base64Binary => Type::Binary(ty),
        _ => Type::Text,
    }
}

fn keyed_name(key: &Key) -> Option<String> {
    match key {
        Key::Entry(key) => Some(key.to_string()),
        Key::Attribute(name) => Some(format!("@{}", name.local())),
        _ => None,
    }
}

fn written_names(program: &Program) -> Vec<Vec<(String, Span)>> {
    let name = |&id| match &program[id] {
        Expr::Literal(key) => Some((key.to_string(), program.span(id))),
        Expr::Attribute { name: NodeName::Fixed(name), .. } => {
            Some((format!("@{}", name.local()), program.span(id)))
        }
        _ => None,
    };
    let names = program.expr_ids().filter_map(|id| match &program[id] {
        Expr::Map(entries) => Some(entries.iter().map(|entry| &entry.0).filter_map(name).collect()),
        Expr::Element(element) => Some(
            element.content.iter().filter_map(name).filter(|it| it.0.starts_with('@')).collect(),
        ),
        // As in `map:put($row, 'key', …)`.
        Expr::Call { arguments, .. } => Some(arguments.iter().filter_map(name).collect()),
        _ => None,
    });
    let mut names: Vec<Vec<(String, Span)>> =
        names.filter(|names: &Vec<_>| !names.is_empty()).collect();
    names.sort_by_key(|names| (names[0].1.module != xqc_core::ModuleId::MAIN, names[0].1.start));
    names
}

/// Names that differ only in their namespace, or keys only in their type, get a number.
fn make_distinct(fields: &mut [Field]) {
    for at in 1..fields.len() {
        let name = fields[at].name.clone();
        if fields[..at].iter().any(|field| field.name == name) {
            let mut numbered = (2..).map(|number| format!("{name}_{number}"));
            let free = numbered.find(|name| fields.iter().all(|field| field.name != *name));
            fields[at].name = free.unwrap_or(name);
        }
    }
}
