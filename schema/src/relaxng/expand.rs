//! Includes, nested grammars, `combine` and datatypes: sections 4.5 to 4.7 and 4.16 to 4.18.
//!
//! The result is one table of nodes in which every reference is resolved. Faults found here count
//! even in definitions that nothing uses.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use xqc_xdm::datatype::{AnyScope, Datatype, Scope};
use xqc_xdm::{Name, Symbol};

use super::ast::{self, Combinator, Component, Kind, Link, Names, TypeName, Wrapper};
use super::{Syntax, XSD_LIBRARY, is_xmlns};
use crate::error::{Result, bail};
use crate::grammar::{Grammar, NameClass, Site};
use crate::limits::{MAX_PATTERNS, deep};
use crate::markup::OneNamespace;
use crate::sources::{Source, Sources};

const COMPATIBILITY_LIBRARY: &str = "http://relaxng.org/ns/compatibility/datatypes/1.0";

pub(super) type NodeId = usize;

pub(super) enum Node {
    Empty,
    Text,
    NotAllowed,
    Element(NameClass, NodeId),
    Attribute(NameClass, NodeId),
    Combine(Combinator, Vec<NodeId>),
    Wrap(Wrapper, NodeId),
    /// A datatype, less an exception.
    Data(Datatype, Option<NodeId>),
    /// An index of [`Expanded::definitions`].
    Ref(usize),
}

#[derive(Default)]
pub(super) struct Expanded {
    pub nodes: Vec<(Node, Site)>,
    pub definitions: Vec<Definition>,
    pub start: NodeId,
}

pub(super) struct Definition {
    /// `start` has no name.
    pub name: Option<Rc<str>>,
    pub bodies: Vec<NodeId>,
    pub combine: Option<Combinator>,
    /// Where it is first named.
    pub site: Site,
    has_plain_body: bool,
}

pub(super) fn expand(
    sources: &mut Sources,
    grammar: &mut Grammar,
    source: Source,
    syntax: Syntax,
) -> Result<Expanded> {
    let mut expander = Expander {
        sources,
        grammar,
        result: Expanded::default(),
        scopes: Vec::new(),
        open_files: Vec::new(),
        datatypes: FxHashMap::default(),
    };
    expander.result.start = expander.with_file(source, syntax, Symbol::EMPTY, Expander::pattern)?;
    Ok(expander.result)
}

struct Expander<'a> {
    sources: &'a mut Sources,
    grammar: &'a mut Grammar,
    result: Expanded,
    /// The definitions of each enclosing grammar, innermost last.
    scopes: Vec<FxHashMap<Option<Rc<str>>, usize>>,
    open_files: Vec<(Rc<str>, Syntax)>,
    /// Schemas repeat their restrictions, and a pattern facet takes time to parse.
    datatypes: FxHashMap<(Datatype, Vec<(String, String)>), Datatype>,
}

/// A definition that an `include` replaces, and whether the included grammar has shown it yet.
struct Override {
    name: Option<String>,
    site: Site,
    found: bool,
}

impl Expander<'_> {
    fn with_file<T>(
        &mut self,
        source: Source,
        syntax: Syntax,
        namespace: Symbol,
        read: impl FnOnce(&mut Self, ast::Pattern) -> Result<T>,
    ) -> Result<T> {
        let (pattern, prefixes) = syntax.parse(self.sources, &source, namespace)?;
        prefixes
            .into_iter()
            .for_each(|(prefix, namespace)| self.grammar.note_prefix(prefix, namespace));
        self.open_files.push((source.uri, syntax));
        let result = deep(|| read(self, pattern));
        self.open_files.pop();
        result
    }

    fn follow<T>(
        &mut self,
        link: &Link,
        site: Site,
        read: impl FnOnce(&mut Self, ast::Pattern) -> Result<T>,
    ) -> Result<T> {
        if link.href.contains('#') {
            bail!(site, "the reference {:?} may not have a fragment", link.href);
        }
        let source = self.sources.open(&link.href, &link.base, site)?;
        if self.open_files.iter().any(|(uri, _)| *uri == source.uri) {
            bail!(site, "{:?} includes itself", link.href);
        }
        let syntax = Syntax::named(&source.uri)
            .or(self.open_files.last().map(|file| file.1))
            .unwrap_or(Syntax::Xml);
        self.with_file(source, syntax, link.namespace, read)
    }

    fn pattern(&mut self, pattern: ast::Pattern) -> Result<NodeId> {
        let site = pattern.place.0;
        if self.result.nodes.len() == MAX_PATTERNS {
            bail!(site, "the schema has more than {MAX_PATTERNS} patterns");
        }
        let node = deep(|| self.node(pattern.kind, site))?;
        self.result.nodes.push((node, site));
        Ok(self.result.nodes.len() - 1)
    }

    fn node(&mut self, kind: Kind, site: Site) -> Result<Node> {
        Ok(match kind {
            Kind::Empty => Node::Empty,
            Kind::Text => Node::Text,
            Kind::NotAllowed => Node::NotAllowed,
            Kind::Element(names, content) => {
                Node::Element(name_class(&names), self.pattern(*content)?)
            }
            Kind::Attribute(names, value) => {
                if names.any(&|names| match names {
                    Names::Name(name) => is_xmlns(*name),
                    Names::Wildcard(Some(namespace), _) => is_xmlns(Name::of(*namespace, "any")),
                    _ => false,
                }) {
                    bail!(site, "a namespace declaration is not an attribute");
                }
                Node::Attribute(name_class(&names), self.pattern(*value)?)
            }
            Kind::Combine(combinator, parts) => Node::Combine(
                combinator,
                parts.into_iter().map(|part| self.pattern(part)).collect::<Result<_>>()?,
            ),
            Kind::Wrap(wrapper, inner) => Node::Wrap(wrapper, self.pattern(*inner)?),
            Kind::Ref(name) => Node::Ref(self.definition(0, Some(&name), site)?),
            Kind::ParentRef(name) => Node::Ref(self.definition(1, Some(&name), site)?),
            Kind::External(link) => {
                Node::Combine(Combinator::Group, vec![self.follow(&link, site, Self::pattern)?])
            }
            Kind::Grammar(components) => Node::Ref(self.nested_grammar(components, site)?),
            Kind::Value { datatype, text, namespace } => {
                let literal = Datatype::literal(
                    &base_type(&datatype, site)?,
                    &text,
                    &OneNamespace(namespace),
                );
                Node::Data(literal.map_err(|message| site.fault(message))?, None)
            }
            Kind::Data { datatype, parameters, except } => {
                let datatype = self.restricted(&datatype, parameters, site)?;
                Node::Data(datatype, except.map(|except| self.pattern(*except)).transpose()?)
            }
        })
    }

    fn restricted(
        &mut self,
        name: &TypeName,
        parameters: Vec<(String, String)>,
        site: Site,
    ) -> Result<Datatype> {
        let key = (base_type(name, site)?, parameters);
        if let Some(known) = self.datatypes.get(&key) {
            return Ok(known.clone());
        }
        let mut datatype = key.0.clone();
        // One step each, since here a string must match every pattern.
        for (facet, value) in &key.1 {
            if name.library != *XSD_LIBRARY
                || matches!(facet.as_str(), "enumeration" | "whiteSpace")
            {
                bail!(site, "`{}` takes no parameter `{facet}`", name.local);
            }
            let step = [(facet.as_str(), value.as_str(), &AnyScope as &dyn Scope)];
            datatype = datatype.restrict(step).map_err(|message| site.fault(message))?;
        }
        self.datatypes.insert(key, datatype.clone());
        Ok(datatype)
    }

    /// The definition of `name` in the grammar `outward` levels out, which may yet be empty.
    fn definition(&mut self, outward: usize, name: Option<&str>, site: Site) -> Result<usize> {
        let Some(scope) = self.scopes.iter_mut().rev().nth(outward) else {
            bail!(site, "there is no grammar here that could define `{}`", name.unwrap_or("start"));
        };
        let definitions = &mut self.result.definitions;
        Ok(*scope.entry(name.map(Rc::from)).or_insert_with_key(|name| {
            definitions.push(Definition {
                name: name.clone(),
                bodies: Vec::new(),
                combine: None,
                site,
                has_plain_body: false,
            });
            definitions.len() - 1
        }))
    }

    fn nested_grammar(&mut self, components: Vec<Component>, site: Site) -> Result<usize> {
        self.scopes.push(FxHashMap::default());
        self.components(components, &mut Vec::new())?;
        let start = self.definition(0, None, site)?;
        let scope = self.scopes.pop().unwrap_or_default();
        let undefined =
            scope.into_values().filter(|&index| self.result.definitions[index].bodies.is_empty());
        match undefined.min().map(|index| &self.result.definitions[index]) {
            Some(Definition { name: Some(name), site, .. }) => {
                bail!(site, "the pattern `{name}` is not defined")
            }
            Some(_) => bail!(site, "the grammar has no `start`"),
            None => Ok(start),
        }
    }

    fn components(
        &mut self,
        components: Vec<Component>,
        overrides: &mut Vec<Override>,
    ) -> Result<()> {
        for component in components {
            match component {
                Component::Include { place, link, overrides: own } => {
                    self.include(place.0, &link, own, overrides)?
                }
                Component::Define { place, name, combine, body } => {
                    // The innermost `include` that replaces it is the one that removes it.
                    match overrides.iter_mut().rfind(|other| other.name == name) {
                        Some(replaced) => replaced.found = true,
                        None => self.define(place.0, name.as_deref(), combine, body)?,
                    }
                }
            }
        }
        Ok(())
    }

    fn include(
        &mut self,
        site: Site,
        link: &Link,
        own: Vec<Component>,
        overrides: &mut Vec<Override>,
    ) -> Result<()> {
        let outer = overrides.len();
        for component in &own {
            if let Component::Define { place, name, .. } = component
                && overrides[outer..].iter().all(|other| other.name != *name)
            {
                overrides.push(Override { name: name.clone(), site: place.0, found: false });
            }
        }
        self.follow(link, site, |expander, pattern| match pattern.kind {
            Kind::Grammar(components) => expander.components(components, overrides),
            _ => bail!(site, "{:?} is not a grammar, so it cannot be included", link.href),
        })?;
        if let Some(unused) = overrides.drain(outer..).find(|replaced| !replaced.found) {
            bail!(
                unused.site,
                "{:?} has no `{}` to replace",
                link.href,
                unused.name.as_deref().unwrap_or("start")
            );
        }
        self.components(own, overrides)
    }

    fn define(
        &mut self,
        site: Site,
        name: Option<&str>,
        combine: Option<Combinator>,
        body: ast::Pattern,
    ) -> Result<()> {
        let index = self.definition(0, name, site)?;
        let body = self.pattern(body)?;
        let (definition, name) = (&mut self.result.definitions[index], name.unwrap_or("start"));
        match combine {
            None if definition.has_plain_body => {
                bail!(site, "`{name}` is defined twice without `combine`")
            }
            None => definition.has_plain_body = true,
            Some(_) if definition.combine.is_some() && definition.combine != combine => {
                bail!(site, "`{name}` is combined both by choice and by interleave")
            }
            Some(_) => definition.combine = combine,
        }
        definition.bodies.push(body);
        Ok(())
    }
}

fn base_type(name: &TypeName, site: Site) -> Result<Datatype> {
    let local = name.local.as_str();
    let exists = match name.library.as_str() {
        "" => matches!(local, "string" | "token"),
        COMPATIBILITY_LIBRARY => matches!(local, "ID" | "IDREF" | "IDREFS"),
        _ if name.library == *XSD_LIBRARY => local != "anySimpleType",
        library => bail!(site, "the datatype library {library} is not known"),
    };
    Datatype::builtin(local).filter(|_| exists).ok_or_else(|| match name.library {
        Symbol::EMPTY => site.fault(format!(
            "there is no built-in datatype `{local}`; is `datatypeLibrary` missing?"
        )),
        library => site.fault(format!("there is no datatype `{local}` in {library}")),
    })
}

fn name_class(names: &Names) -> NameClass {
    match names {
        Names::Name(name) => NameClass::name(*name),
        Names::Choice(alternatives) => alternatives
            .iter()
            .fold(NameClass::default(), |all, names| all.union(&name_class(names))),
        Names::Wildcard(namespace, except) => {
            let all = namespace.map_or_else(NameClass::any, NameClass::namespace);
            except.iter().fold(all, |all, except| all.difference(&name_class(except)))
        }
    }
}
