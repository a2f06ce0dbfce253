//! XML Schema's `unique`, `key` and `keyref`, checked in one pass (Structures, section 3.11).
//!
//! The paths are matched against the names of the open elements. An element's tables of keys pass
//! to its parent when it ends, if a `keyref` further out can want them.

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::Name;
use xqc_xdm::datatype::{AnyScope, Datatype, Scope, Value};
use xqc_xdm::tree::Position;

use super::At;
use crate::grammar::{ConstraintId, ConstraintKind, ElementId, Grammar, Path};
use crate::words::quote;

type Key = Vec<Value<'static>>;
type Reports = Vec<(Option<Position>, String)>;

#[derive(Default)]
pub(super) struct Identities {
    /// The names of the open elements.
    names: Vec<Name>,
    /// Their declarations.
    declarations: Vec<ElementId>,
    scopes: Vec<Table>,
    targets: Vec<Target>,
    /// The keys that ended elements have handed up, each with the depth that now holds it.
    inherited: Vec<(usize, ConstraintId, FxHashSet<Key>)>,
}

/// One constraint on one open element.
struct Table {
    constraint: ConstraintId,
    depth: usize,
    keys: FxHashSet<Key>,
    references: Vec<(Key, String, Option<Position>)>,
}

/// An open element that a selector has chosen.
struct Target {
    /// An index of [`Identities::scopes`].
    table: usize,
    depth: usize,
    position: Option<Position>,
    fields: Vec<Field>,
}

#[derive(Clone, Default)]
struct Field {
    nodes: usize,
    value: Option<(Value<'static>, String)>,
}

impl Identities {
    #[inline]
    pub fn is_active(&self) -> bool {
        !self.targets.is_empty()
    }

    pub fn start(&mut self, grammar: &Grammar, name: Name, declaration: ElementId, at: At<'_>) {
        self.names.push(name);
        self.declarations.push(declaration);
        let depth = self.names.len();
        for &constraint in &grammar[declaration].constraints {
            self.scopes.push(Table {
                constraint,
                depth,
                keys: FxHashSet::default(),
                references: Vec::new(),
            });
        }
        for (index, table) in self.scopes.iter().enumerate() {
            let constraint = &grammar[table.constraint];
            if matches(&constraint.selector, &self.names[table.depth..], None) {
                let fields = vec![Field::default(); constraint.fields.len()];
                self.targets.push(Target { table: index, depth, position: at(), fields });
            }
        }
        self.each_field(grammar, None, |field| field.nodes += 1);
    }

    /// The value of an attribute of the innermost element, or of the element itself.
    pub fn value(
        &mut self,
        grammar: &Grammar,
        attribute: Option<Name>,
        datatype: &Datatype,
        text: &str,
        scope: &dyn Scope,
    ) {
        // This is the type of an element that is nil or has its default value.
        if text.is_empty() && attribute.is_none() && *datatype == Datatype::exactly([""]) {
            return;
        }
        self.each_field(grammar, attribute, |field| {
            field.nodes += usize::from(attribute.is_some());
            field.value = datatype.value(text, scope).map(|it| (it.into_owned(), quote(text)));
        });
    }

    fn each_field(
        &mut self,
        grammar: &Grammar,
        attribute: Option<Name>,
        mut visit: impl FnMut(&mut Field),
    ) {
        for target in &mut self.targets {
            let paths = &grammar[self.scopes[target.table].constraint].fields;
            for (paths, field) in paths.iter().zip(&mut target.fields) {
                if matches(paths, &self.names[target.depth..], attribute) {
                    visit(field);
                }
            }
        }
    }

    pub fn end(&mut self, grammar: &Grammar) -> Reports {
        let (depth, mut reports) = (self.names.len(), Vec::new());
        for default in self.declarations.last().map_or(&[][..], |&id| &grammar[id].defaults) {
            self.each_field(grammar, default.attribute, |field| {
                let value = || {
                    Some((
                        default.datatype.value(&default.text, &AnyScope)?.into_owned(),
                        quote(&default.text),
                    ))
                };
                field.value = field.value.take().or_else(value);
            });
        }
        while let Some(target) = self.targets.pop_if(|target| target.depth == depth) {
            let position = target.position;
            reports.extend(self.record(grammar, target).map(|message| (position, message)));
        }
        let ended = self.scopes.split_off(self.scopes.partition_point(|table| table.depth < depth));
        let below = self.inherited.split_off(self.inherited.partition_point(|it| it.0 < depth));
        if !ended.is_empty() || !below.is_empty() {
            self.end_tables(
                grammar,
                ended,
                below.into_iter().map(|it| (it.1, it.2)).collect(),
                &mut reports,
            );
        }
        self.names.pop();
        self.declarations.pop();
        reports
    }

    /// Enters a target's key in its table, or says what is wrong with it.
    fn record(&mut self, grammar: &Grammar, target: Target) -> Option<String> {
        let table = &mut self.scopes[target.table];
        let constraint = &grammar[table.constraint];
        let (name, element) = (&constraint.name, self.names.last()?.local());
        if target.fields.iter().any(|field| field.nodes > 1) {
            return Some(format!("`{element}` has several values for one field of `{name}`"));
        }
        let values: Option<(Key, Vec<String>)> =
            target.fields.into_iter().map(|it| it.value).collect();
        let Some((key, texts)) = values else {
            let is_key = constraint.kind == ConstraintKind::Key;
            return is_key.then(|| format!("`{element}` lacks a value for the key `{name}`"));
        };
        if let ConstraintKind::Reference(_) = constraint.kind {
            table.references.push((key, texts.join(", "), target.position));
        } else if !table.keys.insert(key) {
            return Some(format!(
                "`{element}` repeats {}, which must be unique by `{name}`",
                texts.join(", ")
            ));
        }
        None
    }

    fn end_tables(
        &mut self,
        grammar: &Grammar,
        mut ended: Vec<Table>,
        mut keys: FxHashMap<ConstraintId, FxHashSet<Key>>,
        reports: &mut Reports,
    ) {
        for table in &mut ended {
            keys.entry(table.constraint).or_default().extend(table.keys.drain());
        }
        for table in ended {
            let ConstraintKind::Reference(to) = grammar[table.constraint].kind else { continue };
            for (key, text, position) in table.references {
                if !keys.get(&to).is_some_and(|keys| keys.contains(&key)) {
                    let (name, to) = (&grammar[table.constraint].name, &grammar[to].name);
                    reports.push((
                        position,
                        format!("`{name}` refers to {text}, which is no value of `{to}`"),
                    ));
                }
            }
        }
        let parent = self.names.len() - 1;
        for (constraint, keys) in keys {
            let refers = |table: &Table| {
                grammar[table.constraint].kind == ConstraintKind::Reference(constraint)
            };
            if self.scopes.iter().any(refers) {
                match self.inherited.iter_mut().find(|it| (it.0, it.1) == (parent, constraint)) {
                    Some((_, _, known)) => known.extend(keys),
                    None => self.inherited.push((parent, constraint, keys)),
                }
            }
        }
    }
}

/// Whether one of `paths` leads down through `names`, and on to `attribute` if there is one.
fn matches(paths: &[Path], names: &[Name], attribute: Option<Name>) -> bool {
    paths.iter().any(|path| {
        let ends_right = match (&path.attribute, attribute) {
            (Some(class), Some(name)) => class.contains(name),
            (class, name) => class.is_none() && name.is_none(),
        };
        ends_right
            && (names.len() == path.steps.len()
                || (path.descends && names.len() > path.steps.len()))
            && path
                .steps
                .iter()
                .rev()
                .zip(names.iter().rev())
                .all(|(step, &name)| step.contains(name))
    })
}
