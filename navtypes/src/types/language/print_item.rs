//! Prints item types: a clause is a base, narrowed by predicates, `intersect` and `except`.

use xqc_xdm::datatype::{Datatype, Shape as ListShape, Variety, Whitespace};
use xqc_xdm::{Atomic, AtomicType, NodeKind};

use super::print::{Level, MAX_BRIEF_DEPTH, Printer, Text, quoted};
use crate::types::clause::{Atom, ClauseData, Direction};
use crate::types::lexical::LexicalData;
use crate::types::{Bounds, Item, Kinds, Lexical, NameClass, Shape, Type};

impl Printer<'_> {
    pub fn alternatives(&mut self, item: Item, content: bool) -> Vec<Text> {
        let types = self.types;
        if types.kinds(item) == Kinds::ITEM
            && types.clauses_of(item).len() > 1
            && types.outline(item) == item
        {
            let missing = types.subtract_items(Item::ANY, item);
            if types.clauses_of(missing).len() == 1 {
                let missing = self.sequence(types.item(missing), false);
                return vec![Text::join(vec![Text::primary("item()"), missing], " except ")];
            }
        }
        let clauses = types.clauses_of(item).iter().map(|&clause| types.data_of(clause));
        clauses
            .flat_map(|data| match data.kinds {
                Kinds::TEXT
                    if content && data.literals.is_empty() && data.value != Lexical::ANY =>
                {
                    vec![self.lexical(data.value)]
                }
                _ => self.clause(data),
            })
            .collect()
    }

    fn clause(&mut self, data: &ClauseData) -> Vec<Text> {
        let (mut within, mut outside, mut predicates) = (Vec::new(), Vec::new(), Vec::new());
        // What the base need not say, because a literal does.
        let mut implied =
            data.atoms(true).any(|it| matches!(it, Atom::Variable(_))).then_some(Kinds::ITEM);
        for literal in data.literals.iter() {
            let (text, kinds) = match literal.atom {
                Atom::Along(direction, target) => {
                    let step = self.step(direction, target);
                    predicates.push(if literal.positive {
                        format!("[{step}]")
                    } else {
                        format!("[not({step})]")
                    });
                    continue;
                }
                Atom::Holds(shape) => {
                    let kinds = data.kinds.split().map(|kind| self.holder(kind, data.names, shape));
                    (Text::join(kinds.collect(), " | "), Some(data.kinds))
                }
                Atom::Arrow(arguments, result) => {
                    let is_unary = self.types.signature(arguments, result).parameters.len() == 1;
                    (
                        self.arrow(arguments, result),
                        Some(if is_unary { Kinds::CALLABLE } else { Kinds::FUNCTION }),
                    )
                }
                Atom::Arity(arity) => {
                    (Text::primary(format!("function#{arity}")), Some(data.kinds))
                }
                Atom::Variable(variable) => {
                    (Text::primary(format!("${}", self.types.variable_data(variable).name)), None)
                }
                Atom::Within(item) => (self.sequence(self.types.item(item), false), None),
                Atom::Closure(_) | Atom::Focus => continue,
            };
            if literal.positive {
                implied = kinds.or(implied);
                within.push(text);
            } else {
                outside.push(text);
            }
        }
        let is_holder = data.shapes(true).next().is_some();
        let mut bases =
            match implied == Some(data.kinds) && (is_holder || data.names == NameClass::ANY) {
                true => Vec::new(),
                false => self.bases(data),
            };
        let shows_value = !bases.is_empty()
            && data.kinds.is_within(Kinds::ATOMIC | Kinds::TEXT | Kinds::ATTRIBUTE);
        if data.value != Lexical::ANY && !shows_value && data.kinds != Kinds::ENTRY {
            predicates.push(format!("[. in {{ {} }}]", self.lexical(data.value).1));
        }
        if within.is_empty() && outside.is_empty() && predicates.is_empty() {
            return bases;
        }
        within.sort_by_key(|text| !text.1.starts_with('$'));
        if !bases.is_empty() {
            within.push(self.choice(std::mem::take(&mut bases)));
        }
        let mut text = Text::join(within, " intersect ");
        if !predicates.is_empty() {
            predicates.sort();
            text = Text::primary(text.at(Level::Primary) + &predicates.concat());
        }
        vec![if outside.is_empty() {
            text
        } else {
            Text::join(vec![text, self.choice(outside)], " except ")
        }]
    }

    /// The kinds of `data` with their names, and their values if each of them can show one.
    fn bases(&mut self, data: &ClauseData) -> Vec<Text> {
        let value = if data.kinds.is_within(Kinds::ATOMIC | Kinds::TEXT | Kinds::ATTRIBUTE) {
            data.value
        } else {
            Lexical::ANY
        };
        let (mut rest, mut bases) = (data.kinds, Vec::new());
        let groups = [
            (Kinds::ITEM, "item()"),
            (Kinds::NODE, "node()"),
            (Kinds::CALLABLE, "function(*)"),
            (Kinds::NUMERIC, "xs:numeric"),
        ];
        for (kinds, text) in groups {
            let is_finer =
                kinds == Kinds::NUMERIC && (value != Lexical::ANY || Kinds::ATOMIC.is_within(rest));
            if kinds.is_within(rest) && !is_finer {
                rest = rest - kinds;
                bases.push(Text::primary(text));
            }
        }
        for &ty in AtomicType::ALL {
            let family = Kinds::derived_from(ty);
            let whole = family.is_within(rest);
            if !whole && !rest.overlaps(Kinds::exactly(ty)) {
                continue;
            }
            let exact = !whole || family == Kinds::exactly(ty);
            rest = rest - if whole { family } else { Kinds::exactly(ty) };
            let literals = self
                .types
                .literals(self.types.atomic_in(ty, value))
                .filter(|_| exact && value != Lexical::ANY);
            let name = if whole { ty.to_string() } else { format!("exactly {ty}") };
            match literals {
                Some(literals) => {
                    bases.extend(literals.iter().map(|it| Text::primary(literal(it))))
                }
                None if value == Lexical::ANY => bases.push(Text::primary(name)),
                None => bases
                    .push(Text::primary(format!("{name}[. in {{ {} }}]", self.lexical(value).1))),
            }
        }
        for kind in rest.node_kinds() {
            let names = self.name_class(data.names, kind == NodeKind::Element);
            let inner = if data.names == NameClass::ANY { "" } else { &names.1 };
            bases.push(Text::primary(match kind {
                NodeKind::Attribute if value != Lexical::ANY => format!(
                    "attribute {} {{ {} }}",
                    names.clone().at(Level::Primary),
                    self.lexical(value).1
                ),
                NodeKind::Text if value != Lexical::ANY => {
                    format!("text {{ {} }}", self.lexical(value).1)
                }
                NodeKind::Element => format!("element({inner})"),
                NodeKind::Attribute => format!("attribute({inner})"),
                NodeKind::ProcessingInstruction => format!("processing-instruction({inner})"),
                NodeKind::Document => "document-node()".into(),
                NodeKind::Text => "text()".into(),
                NodeKind::Comment => "comment()".into(),
                NodeKind::Namespace => "namespace-node()".into(),
            }));
        }
        let function = if self.options.full { "exactly function(*)" } else { "function(*)" };
        let others = [
            (Kinds::FUNCTION, function),
            (Kinds::MAP, "map(*)"),
            (Kinds::ARRAY, "array(*)"),
            (Kinds::MEMBER, "member(item()*)"),
            (Kinds::ENTRY, "entry(xs:anyAtomicType, item()*)"),
        ];
        bases.extend(
            others.into_iter().filter(|it| rest.overlaps(it.0)).map(|it| Text::primary(it.1)),
        );
        bases
    }

    fn step(&mut self, direction: Direction, target: Item) -> String {
        let types = self.types;
        let principal = Kinds::of_node(direction.axis().principal_kind());
        let names = types.names(target);
        let test = match self.name_class(names, principal == Kinds::ELEMENT) {
            text if text.0 == Level::Primary && target == types.named(principal, names) => text.1,
            _ if target == types.of_kinds(direction.target_kinds()) => "node()".into(),
            _ => format!("({})", self.sequence(types.item(target), false).1),
        };
        format!("{}::{test}", direction.axis())
    }

    fn holder(&mut self, kind: Kinds, names: NameClass, shape: Shape) -> Text {
        let types = self.types;
        if !self.options.full && self.depth > MAX_BRIEF_DEPTH && kind.overlaps(Kinds::CALLABLE) {
            return Text::primary(if kind == Kinds::MAP { "map(*)" } else { "array(*)" });
        }
        if !self.options.full || types.is_anonymous(shape) {
            return self.structure(kind, names, shape);
        }
        let label = types
            .label(shape)
            .filter(|label| xqc_xdm::chars::is_ncname(label) && !super::is_reserved(label));
        if let Some(label) = label.as_ref().filter(|_| self.options.schema_names) {
            return Text::primary(&**label);
        }
        if let Some(name) = self.defined.get(&(kind, names, shape)) {
            return Text::primary(name);
        }
        let (number, name) = (self.definitions.len(), self.define(label.as_deref().unwrap_or("T")));
        self.defined.insert((kind, names, shape), name.clone());
        self.definitions[number].1 = self.structure(kind, names, shape).1;
        Text::primary(name)
    }

    fn structure(&mut self, kind: Kinds, names: NameClass, shape: Shape) -> Text {
        let types = self.types;
        let pattern = types.pattern(shape).unwrap_or_else(|| types.any_content(kind));
        let uniform = types
            .as_repeated_item(pattern)
            .filter(|it| it.1 == Bounds::ANY && types.clauses_of(it.0).len() == 1);
        let inside =
            |text: Text| text.1.split_once('(').map_or(String::new(), |it| it.1.to_string());
        let is_box = |item: Item| types.data_of(types.clauses_of(item)[0]).literals.len() == 1;
        Text::primary(match (kind, uniform.filter(|it| is_box(it.0))) {
            (Kinds::MEMBER, _) => format!("member({})", self.nested(pattern, false).1),
            (Kinds::ENTRY, _) => {
                let (key, value) =
                    (types.first(pattern), types.derive(pattern, false, &mut |_| true));
                format!(
                    "entry({}, {})",
                    self.nested(key, false).at(Level::Postfix),
                    self.nested(value, false).1
                )
            }
            (Kinds::ARRAY, Some((member, _))) => {
                format!("array({}", inside(self.sequence(types.item(member), false)))
            }
            (Kinds::MAP, Some((entry, _))) => {
                format!("map({}", inside(self.sequence(types.item(entry), false)))
            }
            (Kinds::ARRAY | Kinds::MAP, None) => {
                let held = if self.options.full {
                    pattern
                } else {
                    types.brief(pattern, kind == Kinds::MAP)
                };
                format!(
                    "{} {{ {} }}",
                    if kind == Kinds::MAP { "map" } else { "array" },
                    self.sequence(held, false).1
                )
            }
            _ => {
                let head = match kind {
                    Kinds::ELEMENT => {
                        format!("element {}", self.name_class(names, true).at(Level::Primary))
                    }
                    _ => "document".into(),
                };
                match types.written_content(pattern) {
                    Some(written) if kind == Kinds::ELEMENT => {
                        format!("{head} {{ {} }}", self.sequence(written, true).1)
                    }
                    _ => {
                        let mut parts = types.interleave_parts(pattern);
                        let misc = parts
                            .iter()
                            .position(|&it| it == Type::MISC && kind == Kinds::DOCUMENT)
                            .map(|it| parts.remove(it));
                        let exactly = if misc.is_some() { "" } else { " exactly" };
                        format!(
                            "{head}{exactly} {{ {} }}",
                            self.sequence(types.interleave(parts), false).1
                        )
                    }
                }
            }
        })
    }

    fn arrow(&mut self, arguments: Shape, result: Shape) -> Text {
        let types = self.types;
        if !self.options.full && self.depth > MAX_BRIEF_DEPTH {
            return Text::primary("function(*)");
        }
        let key = (Kinds::FUNCTION, NameClass::ANY, result);
        let mut number = None;
        if self.options.full && !types.is_anonymous(result) {
            if let Some(name) = self.defined.get(&key) {
                return Text::primary(name);
            }
            number = Some(self.definitions.len());
            let name = self.define("T");
            self.defined.insert(key, name);
        }
        let signature = types.signature(arguments, result);
        let parameters =
            signature.parameters.iter().map(|&parameter| match self.nested(parameter, false) {
                text if text.1.starts_with("function(")
                    && matches!(types.regex(parameter), crate::types::Regex::Item(_)) =>
                {
                    text.1
                }
                text => text.at(Level::Postfix),
            });
        let parameters = parameters.collect::<Vec<_>>().join(", ");
        let text = format!(
            "function({parameters}) as {}",
            self.nested(signature.result, false).at(Level::Postfix)
        );
        let Some(number) = number else { return Text(Level::Infix, text) };
        self.definitions[number].1 = text;
        Text::primary(&self.definitions[number].0)
    }

    pub fn lexical(&self, set: Lexical) -> Text {
        let each =
            |parts: &[Lexical]| parts.iter().map(|&part| self.lexical(part)).collect::<Vec<Text>>();
        match self.types.lexical_data(set) {
            _ if set == Lexical::ANY => Text::primary("text"),
            LexicalData::Strings(strings) => self.choice(
                strings.iter().map(|it| Text::primary(format!("string {}", quoted(it)))).collect(),
            ),
            LexicalData::Datatype(datatype) => self.datatype(datatype),
            &LexicalData::Not(inner) => Text::join(each(&[Lexical::ANY, inner]), " except "),
            LexicalData::Union(parts) => self.choice(each(parts)),
            LexicalData::Intersection(parts) => Text::join(each(parts), " intersect "),
        }
    }

    fn datatype(&self, datatype: &Datatype) -> Text {
        let facets = datatype.facets();
        let mut parameters = datatype.parameters();
        let mut text = match datatype.variety() {
            Variety::Union(members) => {
                self.choice(members.iter().map(|it| self.datatype(it)).collect())
            }
            Variety::Atomic(ty) if facets.enumeration.is_some() => {
                let base = match (ty.primitive(), facets.whitespace) {
                    (AtomicType::String, Whitespace::Collapse) => String::new(),
                    (AtomicType::String, Whitespace::Preserve) => "string ".into(),
                    _ => format!("xsd:{} ", ty.local_name()),
                };
                parameters.clear();
                self.choice(
                    datatype
                        .literals()
                        .iter()
                        .map(|it| Text::primary(format!("{base}{}", quoted(&it.text))))
                        .collect(),
                )
            }
            Variety::Atomic(ty) => Text::primary(format!("xsd:{}", ty.local_name())),
            Variety::List(item) => Text::primary(match &facets.shape {
                Some(shape) => format!("list {{ {} }}", self.tokens(shape).1),
                None => format!("list {{ {}* }}", self.datatype(item).at(Level::Primary)),
            }),
        };
        if !parameters.is_empty() && facets.shape.is_none() {
            let parameters: Vec<String> = parameters
                .iter()
                .map(|(name, value)| format!("{name} = {}", quoted(value)))
                .collect();
            text = Text::primary(format!(
                "{} {{ {} }}",
                text.at(Level::Primary),
                parameters.join(" ")
            ));
        }
        facets.excluded.iter().fold(text, |text, excluded| {
            Text::join(vec![text, self.datatype(excluded)], " except ")
        })
    }

    fn tokens(&self, shape: &ListShape) -> Text {
        let each = |parts: &[ListShape]| parts.iter().map(|part| self.tokens(part)).collect();
        match shape {
            ListShape::Item(item) => self.datatype(item),
            ListShape::OneOrMore(inner) => {
                Text(Level::Postfix, self.tokens(inner).at(Level::Primary) + "+")
            }
            ListShape::Sequence(parts) if parts.is_empty() => Text::primary("empty"),
            ListShape::Sequence(parts) => Text::join(each(parts), ", "),
            ListShape::Choice(parts) => Text::join(each(parts), " | "),
        }
    }
}

/// An atomic value as XQuery writes it.
pub(super) fn literal(value: &Atomic) -> String {
    let text = value.to_str();
    match value.atomic_type() {
        AtomicType::String => quoted(&text),
        AtomicType::Integer => text.into_owned(),
        AtomicType::Decimal if text.contains('.') => text.into_owned(),
        AtomicType::Boolean => format!("{text}()"),
        ty => format!("{ty}({})", quoted(&text)),
    }
}
