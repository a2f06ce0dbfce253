//! From the grammar to types. Each pattern is translated once, so the cost is linear.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqc_navtypes::types::{self, Item, Shape, Type, Types};
use xqc_xdm::{AtomicType, ns};

use crate::Schema;
use crate::grammar::{DatatypeId, ElementId, Grammar, NameClass, Pattern, PatternId, UNBOUNDED};
use crate::limits::deep;

/// A schema as types.
#[derive(Clone)]
pub struct Lowered {
    /// The document nodes of the valid documents.
    pub document: Item,
    /// Their root elements.
    pub root: Item,
    /// What the schema has names for: RELAX NG's definitions, and elsewhere the global elements.
    pub definitions: Vec<(String, Type)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// A superset that is quicker to work with. It differs only in what `xsi:type` may say.
    Outline,
    Exact,
    /// A subset: the documents with no `xsi:` attributes.
    Plain,
    /// A subset of that, without the values whose validity depends on their surroundings.
    Certain,
}

impl Schema {
    /// The types of the valid documents, or of a few more.
    pub fn lower(&self, types: &Types) -> Lowered {
        self.lower_in(types, Detail::Outline)
    }

    /// The types of documents that are sure to be valid, IDs aside. `None` if validity hangs on
    /// identity constraints, which types cannot express.
    pub fn lower_subset(&self, types: &Types) -> Option<Lowered> {
        self.grammar.constraints.is_empty().then(|| self.lower_in(types, Detail::Certain))
    }

    fn lower_in(&self, types: &Types, detail: Detail) -> Lowered {
        let mut lowering = Lowering::new(&self.grammar, types, detail);
        let root = lowering.complete(self.grammar.start);
        let definitions = (self.grammar.definitions.iter())
            .map(|(name, pattern)| (name.clone(), lowering.complete(*pattern)))
            .collect();
        Lowered { document: types.document_of(root), root: types.items(root), definitions }
    }
}

pub(crate) struct Lowering<'a> {
    grammar: &'a Grammar,
    types: &'a Types,
    detail: Detail,
    patterns: Vec<Option<Type>>,
    shapes: FxHashMap<(Option<Arc<str>>, PatternId), Shape>,
    undefined: Vec<(Shape, PatternId)>,
}

impl<'a> Lowering<'a> {
    pub fn new(grammar: &'a Grammar, types: &'a Types, detail: Detail) -> Lowering<'a> {
        let patterns = vec![None; grammar.patterns.len()];
        Lowering { grammar, types, detail, patterns, shapes: Default::default(), undefined: vec![] }
    }

    /// The type of `pattern`, with every shape that it leads to defined.
    pub fn complete(&mut self, pattern: PatternId) -> Type {
        let ty = self.pattern(pattern);
        self.define_shapes();
        ty
    }

    /// Like [`Lowering::complete`], for one of `elements`.
    pub fn choice(&mut self, elements: &[ElementId]) -> Type {
        let items: Vec<_> = elements.iter().map(|&id| self.element(id)).collect();
        self.define_shapes();
        self.types.item(self.types.union_items(items))
    }

    fn define_shapes(&mut self) {
        while let Some((shape, content)) = self.undefined.pop() {
            let content = self.pattern(content);
            self.types.define(shape, self.types.schema_content(content));
        }
    }

    fn pattern(&mut self, id: PatternId) -> Type {
        if let Some(known) = self.patterns[id.index()] {
            return known;
        }
        let (grammar, types) = (self.grammar, self.types);
        let ty = deep(|| match grammar.patterns[id] {
            Pattern::NotAllowed => Type::NONE,
            Pattern::Empty => Type::EMPTY,
            Pattern::Text => Type::TEXT,
            Pattern::Data(datatype) if self.omits(datatype) => Type::NONE,
            Pattern::Attribute(attribute) if self.omits(grammar[attribute].value) => Type::NONE,
            Pattern::Data(datatype) => types.data(types.datatype(&grammar[datatype])),
            Pattern::Attribute(attribute) => {
                let (names, value) = (&grammar[attribute].names, grammar[attribute].value);
                let mut names = self.names(names);
                if matches!(self.detail, Detail::Plain | Detail::Certain) {
                    names = types.names_difference(names, types.names_in_namespace(ns::XSI));
                }
                types.item(types.attribute(names, types.datatype(&grammar[value])))
            }
            Pattern::Element(element) => types.item(self.element(element)),
            Pattern::Choice(ref parts) => types.union(self.all(parts)),
            Pattern::Group(..) => types.concat(self.all(&grammar.patterns.operands(id))),
            Pattern::Interleave(..) => types.interleave(self.all(&grammar.patterns.operands(id))),
            Pattern::Repeat(inner, min, max) => {
                types.repeat(self.pattern(inner), min, (max != UNBOUNDED).then_some(max))
            }
        });
        self.patterns[id.index()] = Some(ty);
        ty
    }

    fn omits(&self, datatype: DatatypeId) -> bool {
        let contextual = [AtomicType::QName, AtomicType::Notation, AtomicType::Entity];
        self.detail == Detail::Certain
            && contextual.iter().any(|&ty| self.grammar[datatype].mentions(ty))
    }

    fn all(&mut self, patterns: &[PatternId]) -> Vec<Type> {
        patterns.iter().map(|&pattern| self.pattern(pattern)).collect()
    }

    fn element(&mut self, id: ElementId) -> Item {
        let element = &self.grammar[id];
        let outline = element.outline.filter(|_| self.detail == Detail::Outline);
        let content = outline.unwrap_or(element.content);
        let shape = *self.shapes.entry((element.label.clone(), content)).or_insert_with(|| {
            let shape = self.types.declare(element.label.as_deref().unwrap_or_default());
            self.undefined.push((shape, content));
            shape
        });
        self.types.element(self.names(&element.names), shape)
    }

    fn names(&self, names: &NameClass) -> types::NameClass {
        let types = self.types;
        let flip = |all, belongs, part| match belongs {
            true => types.names_union(all, part),
            false => types.names_difference(all, part),
        };
        let mut all =
            if names.other_namespaces { types::NameClass::ANY } else { types::NameClass::NONE };
        for &namespace in &names.namespaces {
            all = flip(all, !names.other_namespaces, types.names_in_namespace(namespace));
        }
        let (added, removed): (Vec<_>, Vec<_>) =
            names.names.iter().partition(|&&name| names.contains(name));
        flip(flip(all, true, self.listed(&added)), false, self.listed(&removed))
    }

    /// Halving keeps a long list from being quadratic.
    fn listed(&self, names: &[xqc_xdm::Name]) -> types::NameClass {
        match *names {
            [] => types::NameClass::NONE,
            [name] if crate::dtd::is_unbound(name.namespace()) => {
                self.types.names_with_local(name.local())
            }
            [name] => name.into(),
            _ => {
                let (left, right) = names.split_at(names.len() / 2);
                self.types.names_union(self.listed(left), self.listed(right))
            }
        }
    }
}
