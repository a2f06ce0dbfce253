//! The one form that every schema language is read into: a regular tree grammar.
//!
//! It has the meaning of a simplified RELAX NG schema, with counted repetition added. Patterns are
//! acyclic; recursion goes through element declarations only. Each attribute value and each run of
//! typed text is a single [`Datatype`].

mod identity;
mod name_class;
mod patterns;

use std::sync::Arc;

pub(crate) use identity::{Constraint, ConstraintKind, DefaultValue, Path};
pub(crate) use name_class::NameClass;
pub(crate) use patterns::{Holds, Pattern, PatternId, Patterns, UNBOUNDED};
use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::datatype::Datatype;
use xqc_xdm::{AtomicType, Name, Symbol, ns};

use crate::dtd::{self, DtdSource};

/// A place in a schema file. Lines and columns count from 1; 0 is unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Site {
    pub file: u32,
    pub line: u32,
    pub column: u32,
}

macro_rules! ids {
    ($($id:ident in $table:ident: $entry:ty,)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub(crate) struct $id(pub u32);

        impl std::ops::Index<$id> for Grammar {
            type Output = $entry;

            #[inline]
            fn index(&self, id: $id) -> &$entry {
                &self.$table[id.0 as usize]
            }
        }
    )*};
}

ids! {
    ElementId in elements: Element,
    AttributeId in attributes: Attribute,
    DatatypeId in datatypes: Datatype,
    ConstraintId in constraints: Constraint,
}

#[derive(Clone, Default)]
pub(crate) struct Grammar {
    pub patterns: Patterns,
    /// A choice of elements.
    pub start: PatternId,
    /// XSD's roots that have no declaration, only an `xsi:type`.
    pub typed_root: Option<PatternId>,
    pub elements: Vec<Element>,
    pub attributes: Vec<Attribute>,
    attribute_ids: FxHashMap<Attribute, AttributeId>,
    pub datatypes: Vec<Datatype>,
    datatype_ids: FxHashMap<Datatype, DatatypeId>,
    pub constraints: Vec<Constraint>,
    /// The schema's named patterns, groups and types.
    pub definitions: Vec<(String, PatternId)>,
    /// Prefixes and their namespaces, as the schema writes them.
    pub prefixes: Vec<(Symbol, Symbol)>,
    pub dtd: Option<DtdSource>,
}

#[derive(Clone)]
pub(crate) struct Element {
    pub names: NameClass,
    /// Attributes and children.
    pub content: PatternId,
    /// A simpler superset of `content`, for the checker.
    pub outline: Option<PatternId>,
    /// The name of the definition that is just this element.
    pub label: Option<Arc<str>>,
    pub site: Site,
    pub constraints: Vec<ConstraintId>,
    /// What identity constraints see where the document says nothing.
    pub defaults: Vec<DefaultValue>,
    /// The prefixes that may be declared on it, if only some may: a DTD sees them as attributes.
    pub declarable_prefixes: Option<Vec<Symbol>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Attribute {
    pub names: NameClass,
    pub value: DatatypeId,
    pub site: Site,
}

impl Grammar {
    /// A new element, which allows no content until it is given some.
    pub fn declare_element(&mut self, names: NameClass, site: Site) -> (ElementId, PatternId) {
        let id = ElementId(self.elements.len() as u32);
        self.elements.push(Element {
            names,
            content: PatternId::NOT_ALLOWED,
            outline: None,
            label: None,
            site,
            constraints: Vec::new(),
            defaults: Vec::new(),
            declarable_prefixes: None,
        });
        (id, self.patterns.element(id))
    }

    /// The element `id`, with only these of its names.
    pub fn renamed(&mut self, mut id: ElementId, names: NameClass) -> PatternId {
        if self[id].names != names {
            self.elements.push(Element { names, ..self[id].clone() });
            id = ElementId(self.elements.len() as u32 - 1);
        }
        self.patterns.element(id)
    }

    /// Whether `names` has `name`, allowing for the prefixes that a DTD leaves unbound.
    pub fn is_named(&self, names: &NameClass, name: Name) -> bool {
        let stands_for =
            |own: &Name| own.local() == name.local() && dtd::is_unbound(own.namespace());
        names.contains(name) || (self.dtd.is_some() && names.names.iter().any(stands_for))
    }

    /// Whether a value can have IDs or references to them.
    pub fn has_ids(&self, id: DatatypeId) -> bool {
        self[id].mentions(AtomicType::Id) || self[id].mentions(AtomicType::IdRef)
    }

    pub fn element_mut(&mut self, id: ElementId) -> &mut Element {
        &mut self.elements[id.0 as usize]
    }

    pub fn attribute(&mut self, names: NameClass, value: Datatype, site: Site) -> PatternId {
        let attribute = Attribute { names, value: self.datatype_id(value), site };
        let id = *self.attribute_ids.entry(attribute).or_insert_with_key(|attribute| {
            self.attributes.push(attribute.clone());
            AttributeId(self.attributes.len() as u32 - 1)
        });
        self.patterns.attribute(id)
    }

    pub fn data(&mut self, datatype: Datatype) -> PatternId {
        let id = self.datatype_id(datatype);
        self.patterns.data(id)
    }

    /// No children at all, where [`PatternId::EMPTY`] would allow whitespace.
    pub fn void(&mut self) -> PatternId {
        self.data(Datatype::exactly([""]))
    }

    fn datatype_id(&mut self, datatype: Datatype) -> DatatypeId {
        *self.datatype_ids.entry(datatype).or_insert_with_key(|datatype| {
            self.datatypes.push(datatype.clone());
            DatatypeId(self.datatypes.len() as u32 - 1)
        })
    }

    /// The elements that can occur in or under `pattern`, nearest first.
    pub fn reachable_from(&self, pattern: PatternId) -> Vec<ElementId> {
        let mut seen = FxHashSet::default();
        let mut found = self.patterns.elements_in(pattern, &mut seen);
        let mut next = 0;
        while let Some(&id) = found.get(next) {
            found.extend(self.patterns.elements_in(self[id].content, &mut seen));
            next += 1;
        }
        found
    }

    /// Records how the schema writes a namespace. The first binding of a prefix stays.
    pub fn note_prefix(&mut self, prefix: Symbol, namespace: Symbol) {
        if !namespace.is_empty() && self.prefixes.iter().all(|&(known, _)| known != prefix) {
            self.prefixes.push((prefix, namespace));
        }
    }

    /// A prefix for `namespace` other than the empty one.
    pub fn prefix_of(&self, namespace: Symbol) -> Option<Symbol> {
        let fits = |&&(prefix, bound): &&(Symbol, Symbol)| bound == namespace && !prefix.is_empty();
        match namespace {
            ns::XML => Some(Symbol::new("xml")),
            _ if let Some(prefix) = dtd::unbound_prefix(namespace) => Some(Symbol::new(prefix)),
            _ => self.prefixes.iter().find(fits).map(|&(prefix, _)| prefix),
        }
    }

    /// `name` for a reader to whom `default` goes without saying.
    pub fn spell(&self, name: Name, default: Symbol) -> String {
        match self.prefix_of(name.namespace()) {
            _ if name.namespace() == default => name.local().to_string(),
            Some(Symbol::EMPTY) => name.local().to_string(),
            Some(prefix) => format!("{prefix}:{}", name.local()),
            None => format!("Q{{{}}}{}", name.namespace(), name.local()),
        }
    }
}
