//! The XSD 1.0 reader.
//!
//! What XSD keeps outside content models goes into them: a reference to an element is the choice
//! of its substitution group, and an element's content is the choice of the types that `xsi:type`
//! may name, each with that attribute. Constraints on the schema that do not affect which
//! documents are valid, such as unique particle attribution, are not checked.

mod attributes;
mod documents;
mod elements;
mod hierarchy;
mod identity;
mod particles;
mod syntax;
mod types;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Result, bail};
use crate::grammar::{Grammar, NameClass, PatternId, Site};
use crate::limits::deep;
use crate::markup::Node;
use crate::sources::{Source, Sources};
use documents::{Components, Declaration, Space};
use particles::{Processing, Wildcard};

pub(crate) fn read(sources: &mut Sources, source: Source) -> Result<Grammar> {
    let documents = documents::load(sources, source)?;
    let components = Components::of(&documents)?;
    let mut reader = Reader {
        components: &components,
        grammar: Grammar::default(),
        types: hierarchy::Hierarchy::new(),
        elements: elements::Elements::default(),
        groups: FxHashMap::default(),
        attribute_groups: FxHashMap::default(),
        open: FxHashSet::default(),
        constraints: identity::Constraints::default(),
    };
    // The main file comes last, and its spelling counts most.
    for document in documents.iter().rev() {
        for (prefix, namespace) in document.root.prefixes() {
            reader.grammar.note_prefix(prefix, namespace);
        }
    }
    if let Some(main) = documents.last() {
        reader.grammar.note_prefix(xqc_xdm::Symbol::EMPTY, main.namespace);
    }
    reader.read_all()?;
    Ok(reader.grammar)
}

struct Reader<'a> {
    components: &'a Components<'a>,
    grammar: Grammar,
    types: hierarchy::Hierarchy<'a>,
    elements: elements::Elements<'a>,
    groups: FxHashMap<*const Node, PatternId>,
    attribute_groups: FxHashMap<*const Node, attributes::Attributes>,
    /// The definitions being read, in which a reference to one of them is a cycle.
    open: FxHashSet<*const Node>,
    constraints: identity::Constraints<'a>,
}

impl<'a> Reader<'a> {
    /// Reads every component, so that a fault is found even where nothing uses it.
    fn read_all(&mut self) -> Result<()> {
        let components = self.components;
        let types = components.all(Space::Type).map(|(_, it)| self.type_of(it));
        let types = types.collect::<Result<Vec<_>>>()?;
        self.declare_globals()?;
        for ty in types {
            self.body(ty)?;
        }
        for (_, group) in components.all(Space::Group) {
            self.named_group(group)?;
        }
        for (_, group) in components.all(Space::AttributeGroup) {
            self.attribute_group(group)?;
        }
        for (name, attribute) in components.all(Space::Attribute) {
            self.attribute_use(name, attribute, attribute)?;
        }
        let any = Wildcard { names: NameClass::any(), processing: Processing::Strict };
        self.grammar.typed_root = Some(self.wildcard_elements(&any, Site::default()));
        self.define_elements()?;
        self.link_constraints()
    }

    /// Reads a definition that may not depend on itself.
    fn acyclic<T>(
        &mut self,
        definition: Declaration<'a>,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if !self.open.insert(definition.key()) {
            let name = definition.attribute("name").unwrap_or(definition.local());
            bail!(definition.site, "`{name}` is defined in terms of itself");
        }
        let result = deep(|| read(self));
        self.open.remove(&definition.key());
        result
    }
}
