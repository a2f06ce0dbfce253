//! Prints sequence types. In full, the text parses back to an equal type.

use rustc_hash::FxHashMap;
use xqc_xdm::{Name, Symbol, ns};

use crate::types::names::NameSet;
use crate::types::{Kinds, NameClass, Regex, Shape, Type, Types, with_stack};

/// How to print a type.
#[derive(Clone, Debug, Default)]
pub struct PrintOptions {
    /// Prefixes with their namespaces. The empty prefix gives the default element namespace.
    pub namespaces: Vec<(Symbol, Symbol)>,
    /// Print all of the type, not only names, atomic types and cardinality.
    pub full: bool,
    /// In full, refer to a schema's elements by their labels and leave out their definitions.
    pub schema_names: bool,
    /// In brief, show a name whose namespace has no prefix by its local part alone.
    pub bare_names: bool,
}

/// How tightly a printed form binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    /// Has a binary operator, or ends in a type that would take a following one.
    Infix,
    Postfix,
    Primary,
}

#[derive(Clone)]
pub(super) struct Text(pub Level, pub String);

impl Text {
    pub fn primary(text: impl Into<String>) -> Text {
        Text(Level::Primary, text.into())
    }

    pub fn at(self, level: Level) -> String {
        if self.0 >= level { self.1 } else { format!("({})", self.1) }
    }

    /// Mixed operators are always parenthesized, as RELAX NG has it.
    pub fn join(mut parts: Vec<Text>, operator: &str) -> Text {
        match parts.len() {
            0 => Text::primary("none"),
            1 => parts.remove(0),
            _ => Text(
                Level::Infix,
                parts
                    .into_iter()
                    .map(|it| it.at(Level::Postfix))
                    .collect::<Vec<_>>()
                    .join(operator),
            ),
        }
    }
}

/// In brief, a union shows this many alternatives and counts the rest.
const MAX_ALTERNATIVES: usize = 6;
/// In brief, maps, arrays and functions show this many levels.
pub(super) const MAX_BRIEF_DEPTH: usize = 3;
/// In full, a longer part that occurs twice gets a definition, so that the text stays linear.
const MAX_REPEATED: usize = 200;

impl Types {
    /// `ty` in brief, for a message.
    pub fn display(&self, ty: Type) -> String {
        self.display_with(ty, &PrintOptions { bare_names: true, ..PrintOptions::default() })
    }

    pub fn display_with(&self, ty: Type, options: &PrintOptions) -> String {
        let mut printer = Printer::new(self, options);
        let text = printer.nested(ty, false).1;
        let definitions =
            printer.definitions.iter().map(|(name, body)| format!("type {name} = {body}; "));
        definitions.chain([text]).collect()
    }
}

pub(super) struct Printer<'a> {
    pub types: &'a Types,
    pub options: &'a PrintOptions,
    pub depth: usize,
    pub definitions: Vec<(String, String)>,
    /// The names of the recursive types met so far.
    pub defined: FxHashMap<(Kinds, NameClass, Shape), String>,
    printed: FxHashMap<(Type, bool), Text>,
}

impl<'a> Printer<'a> {
    pub fn new(types: &'a Types, options: &'a PrintOptions) -> Printer<'a> {
        Printer {
            types,
            options,
            depth: 0,
            definitions: Vec::new(),
            defined: FxHashMap::default(),
            printed: FxHashMap::default(),
        }
    }

    /// A type that stands on its own: the whole, or an argument of a map, an array or a function.
    pub fn nested(&mut self, ty: Type, unordered: bool) -> Text {
        self.depth += 1;
        let text = self
            .sequence(if self.options.full { ty } else { self.types.brief(ty, unordered) }, false);
        self.depth -= 1;
        text
    }

    /// In `content`, which a validator would read, `text` and datatypes are written as in RELAX NG.
    pub fn sequence(&mut self, ty: Type, content: bool) -> Text {
        match self.printed.get(&(ty, content)).cloned() {
            Some(text) if text.1.len() > MAX_REPEATED && self.options.full && !content => {
                let name = self.define("T");
                self.definitions.last_mut().expect("it was just added").1 = text.1;
                self.printed.insert((ty, content), Text::primary(&name));
                Text::primary(name)
            }
            Some(text) => text,
            None => {
                let text = with_stack(|| self.operator(ty, content));
                self.printed.insert((ty, content), text.clone());
                text
            }
        }
    }

    /// Adds a definition with no body yet, named after `label`.
    pub fn define(&mut self, label: &str) -> String {
        let is_free = |name: &String| !self.definitions.iter().any(|it| it.0 == *name);
        let numbered = (self.definitions.len() + 1..).map(|number| format!("{label}{number}"));
        let own = (label != "T").then(|| label.to_string());
        let name =
            own.into_iter().chain(numbered).find(is_free).expect("there are always more numbers");
        self.definitions.push((name.clone(), String::new()));
        name
    }

    fn operator(&mut self, ty: Type, content: bool) -> Text {
        let types = self.types;
        let regex = types.regex(ty);
        let mut operands =
            || regex.operands().map(|it| self.sequence(it, content)).collect::<Vec<Text>>();
        match *regex {
            _ if content && ty == Type::TEXT => Text::primary("text"),
            Regex::None => Text::primary("none"),
            Regex::Empty => Text::primary(if content { "empty" } else { "()" }),
            Regex::Item(item) => {
                let alternatives = self.alternatives(item, content);
                self.choice(alternatives)
            }
            Regex::Concat(_) => Text::join(operands(), ", "),
            Regex::Interleave(_) => Text::join(operands(), " & "),
            Regex::Intersection(_) => Text::join(operands(), " intersect "),
            Regex::Difference(..) => Text::join(operands(), " except "),
            Regex::Union(_) => {
                let parts = regex.operands().flat_map(|part| match *types.regex(part) {
                    Regex::Item(item) => self.alternatives(item, content),
                    _ => vec![self.sequence(part, content)],
                });
                let parts = parts.collect();
                self.choice(parts)
            }
            Regex::Repeat(_, min, max) => {
                let body = operands().remove(0).at(Level::Primary);
                Text(
                    Level::Postfix,
                    match (min, max) {
                        (0, Some(1)) => format!("{body}?"),
                        (0, None) => format!("{body}*"),
                        (1, None) => format!("{body}+"),
                        (_, None) => format!("{body}{{{min},}}"),
                        (_, Some(max)) if min == max => format!("{body}{{{min}}}"),
                        (_, Some(max)) => format!("{body}{{{min},{max}}}"),
                    },
                )
            }
        }
    }

    /// Sorted by text, since the order of ids differs between runs.
    pub fn choice(&self, mut parts: Vec<Text>) -> Text {
        parts.sort_by(|left, right| left.1.cmp(&right.1));
        parts.dedup_by(|left, right| left.1 == right.1);
        if !self.options.full && parts.len() > MAX_ALTERNATIVES + 1 {
            let more = parts.split_off(MAX_ALTERNATIVES).len();
            parts.push(Text::primary(format!("… {more} more")));
        }
        Text::join(parts, " | ")
    }

    /// The default namespace applies only to the name of an `element`.
    pub fn name(&self, name: Name, element: bool) -> String {
        let local = name.local();
        let default = self
            .options
            .namespaces
            .iter()
            .rfind(|it| element && it.0.is_empty())
            .map_or(ns::NONE, |it| it.1);
        match self.prefix(name.namespace()) {
            _ if name.namespace() == default => local.to_string(),
            Some(prefix) => format!("{prefix}:{local}"),
            None if self.options.bare_names && !self.options.full => local.to_string(),
            None => format!("Q{{{}}}{local}", name.namespace()),
        }
    }

    fn prefix(&self, namespace: Symbol) -> Option<&str> {
        let bound = self.options.namespaces.iter().find(|it| it.1 == namespace && !it.0.is_empty());
        bound.map(|it| it.0.as_str()).or((namespace == ns::XML).then_some("xml"))
    }

    pub fn name_class(&self, class: NameClass, element: bool) -> Text {
        let set = self.types.name_set(class);
        let namespaces = set.namespaces.iter().map(|&namespace| match self.prefix(namespace) {
            Some(prefix) => format!("{prefix}:*"),
            None => format!("Q{{{namespace}}}*"),
        });
        let choice = |parts: Vec<String>| {
            (!parts.is_empty()).then(|| self.choice(parts.into_iter().map(Text::primary).collect()))
        };
        let except = |left: Text, right: Text| Text::join(vec![left, right], " except ");
        let locals = choice(set.locals.iter().map(|local| format!("*:{local}")).collect());
        let mut wildcards = match (choice(namespaces.collect()), locals) {
            (Some(left), Some(right)) => Some(Text::join(
                vec![except(left.clone(), right.clone()), except(right, left)],
                " | ",
            )),
            (left, right) => left.or(right),
        };
        if set.default {
            wildcards =
                Some(wildcards.map_or(Text::primary("*"), |it| except(Text::primary("*"), it)));
        }
        let listed = |inside: bool| {
            let names = set.names.iter().filter(|&&name| NameSet::contains(&set, name) == inside);
            choice(names.map(|&name| self.name(name, element)).collect())
        };
        let wildcards = wildcards.map(|all| listed(false).into_iter().fold(all, except));
        Text::join(wildcards.into_iter().chain(listed(true)).collect(), " | ")
    }
}

/// An XQuery string literal.
pub(super) fn quoted(text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('"', "\"\"");
    format!("\"{}\"", escaped.replace('\n', "&#10;").replace('\r', "&#13;").replace('\t', "&#9;"))
}
