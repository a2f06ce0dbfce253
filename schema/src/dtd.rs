//! From a DTD to the grammar.
//!
//! A DTD knows names as written, and queries know namespaces. A prefix gets the namespace that the
//! defaults of its `xmlns` attributes give it, and may stand for any namespace if they give none.
//! An attribute with a default is optional, since a run may or may not read the DTD.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqc_xdm::datatype::{AnyScope, Datatype, Scope};
use xqc_xdm::xml::dtd::{
    AttributeDeclaration, AttributeDefault, AttributeType, Content, ElementDeclaration, Particle,
};
use xqc_xdm::xml::{Dtd, XmlError};
use xqc_xdm::{AtomicType, Name, QName, Symbol, ns, uri};

use crate::error::{Fault, Result, bail};
use crate::grammar::{Grammar, NameClass, PatternId, Site, UNBOUNDED};
use crate::sources::{Source, Sources};

/// What a grammar remembers of the DTD that it came from.
#[derive(Clone)]
pub(crate) struct DtdSource {
    pub declarations: Arc<Dtd>,
    /// The name in the grammar of each element, by its prefix and local name.
    pub elements: FxHashMap<(Symbol, Symbol), Name>,
    /// The namespace of each prefix, or its stand-in.
    pub prefixes: FxHashMap<Symbol, Symbol>,
    /// The prefixes whose `xmlns` attribute is fixed on some element.
    pub fixed_prefixes: Vec<Symbol>,
}

impl DtdSource {
    /// The name that the DTD means by the way `name` is written.
    pub fn meaning(&self, name: QName, is_element: bool) -> Option<Name> {
        match is_element {
            true => self.elements.get(&(name.prefix, name.local())).copied(),
            false => Some(Name::new(*self.prefixes.get(&name.prefix)?, name.local())),
        }
    }
}

/// Starts the stand-in for the namespace of a prefix that the DTD does not bind. No URI has it.
const UNBOUND: char = '\u{1}';

fn unbound(prefix: &str) -> Symbol {
    Symbol::new(&format!("{UNBOUND}{prefix}"))
}

pub(crate) fn is_unbound(namespace: Symbol) -> bool {
    unbound_prefix(namespace).is_some()
}

pub(crate) fn unbound_prefix(namespace: Symbol) -> Option<&'static str> {
    namespace.as_str().strip_prefix(UNBOUND)
}

pub(crate) fn read(sources: &mut Sources, source: &Source) -> Result<Grammar> {
    let parsed = sources.loader.parse_dtd(source.bytes.clone(), &source.uri);
    let dtd = Arc::new(parsed.map_err(|error| fault(sources, source, error))?);
    if dtd.elements.is_empty() {
        bail!(source.site(), "the DTD declares no elements");
    }
    let mut reader = Reader {
        dtd: &dtd,
        sources,
        grammar: Grammar::default(),
        patterns: FxHashMap::default(),
        prefixes: FxHashMap::from_iter([(Symbol::new("xml"), ns::XML)]),
    };
    reader.bind_prefixes();
    let mut elements = FxHashMap::default();
    let mut ids = Vec::new();
    for (element, defaults) in dtd.elements.iter().zip(default_namespaces(&dtd)) {
        let site = reader.site(&element.site);
        let names = match split(&element.name) {
            ("", local) => defaults.iter().map(|&it| Name::of(it, local)).collect(),
            _ => vec![reader.name(&element.name, &element.name)],
        };
        elements.insert((Symbol::new(split(&element.name).0), names[0].local()), names[0]);
        let (id, pattern) = reader.grammar.declare_element(NameClass::of(names), site);
        if reader.patterns.insert(&element.name, pattern).is_some() {
            bail!(site, "the element `{}` is declared twice", element.name);
        }
        reader.grammar.definitions.push((element.name.clone(), pattern));
        ids.push(id);
    }
    reader.grammar.start = reader.grammar.patterns.choice(reader.patterns.values().copied());
    for (element, id) in dtd.elements.iter().zip(ids) {
        let content = reader.content(element)?;
        let declarable = attributes_of(&dtd, &element.name).iter().filter_map(declared_prefix);
        let declared = reader.grammar.element_mut(id);
        declared.content = content;
        declared.declarable_prefixes = Some(declarable.map(Symbol::new).collect());
    }
    let Reader { mut grammar, prefixes, .. } = reader;
    let fixed = dtd
        .attributes
        .values()
        .flatten()
        .filter(|it| matches!(it.default, AttributeDefault::Fixed(_)));
    let fixed_prefixes = fixed.filter_map(declared_prefix).map(Symbol::new).collect();
    grammar.dtd = Some(DtdSource { declarations: dtd, elements, prefixes, fixed_prefixes });
    Ok(grammar)
}

/// The loader starts its message with the place in the module at fault: `file:line:column: `.
fn fault(sources: &mut Sources, source: &Source, error: XmlError) -> Fault {
    let placed = error.message.match_indices(": ").find_map(|(end, _)| {
        let (rest, column) = error.message[..end].rsplit_once(':')?;
        let (file, line) = rest.rsplit_once(':')?;
        let site = Site {
            file: sources.files.len() as u32,
            line: line.parse().ok()?,
            column: column.parse().ok()?,
        };
        sources.files.push(if uri::is_absolute(file) {
            file.into()
        } else {
            uri::from_path(file.as_ref())
        });
        Some(site.fault(&error.message[end + 2..]))
    });
    placed.unwrap_or_else(|| source.fault(error))
}

struct Reader<'a> {
    dtd: &'a Dtd,
    sources: &'a mut Sources,
    grammar: Grammar,
    patterns: FxHashMap<&'a str, PatternId>,
    prefixes: FxHashMap<Symbol, Symbol>,
}

impl Reader<'_> {
    fn site(&mut self, site: &xqc_xdm::xml::dtd::Site) -> Site {
        let Some((uri, position)) = site else { return Site::default() };
        let files = &mut self.sources.files;
        let file = files.iter().rposition(|known| known == &**uri).unwrap_or_else(|| {
            files.push(uri.to_string());
            files.len() - 1
        });
        Site::at(file as u32, *position)
    }

    fn bind_prefixes(&mut self) {
        let dtd = self.dtd;
        for attribute in dtd.elements.iter().flat_map(|it| attributes_of(dtd, &it.name)) {
            if let (Some(prefix), Some(uri)) =
                (declared_prefix(attribute), attribute.default.value())
            {
                let (prefix, namespace) = (Symbol::new(prefix), Symbol::new(uri));
                self.grammar.note_prefix(prefix, namespace);
                if !prefix.is_empty() {
                    // A prefix with two meanings may have either, depending on where it stands.
                    let known = self.prefixes.entry(prefix).or_insert(namespace);
                    if *known != namespace {
                        *known = unbound(prefix.as_str());
                    }
                }
            }
        }
    }

    /// The attribute or prefixed element `written`, on or as the element `owner`.
    fn name(&mut self, written: &str, owner: &str) -> Name {
        let (prefix, local) = split(written);
        if prefix.is_empty() {
            return Name::plain(local);
        }
        let own = declaration(self.dtd, owner, prefix).and_then(|it| it.default.value());
        let shared = *self.prefixes.entry(Symbol::new(prefix)).or_insert_with(|| unbound(prefix));
        Name::of(own.map_or(shared, Symbol::new), local)
    }

    fn content(&mut self, element: &ElementDeclaration) -> Result<PatternId> {
        let mut attributes = Vec::new();
        for attribute in attributes_of(self.dtd, &element.name) {
            if declared_prefix(attribute).is_none() {
                attributes.push(self.attribute(attribute, &element.name)?);
            }
        }
        let children = match &element.content {
            Content::Empty => self.grammar.void(),
            Content::Any => self.mixed(self.grammar.start),
            Content::Mixed(names) => {
                let children: Vec<_> = names.iter().map(|name| self.element(name)).collect();
                let children = self.grammar.patterns.choice(children);
                self.mixed(children)
            }
            Content::Children(particle) => self.particle(particle),
        };
        let attributes = self.grammar.patterns.shuffle(&attributes);
        Ok(self.grammar.patterns.group(attributes, children))
    }

    fn mixed(&mut self, children: PatternId) -> PatternId {
        let child = self.grammar.patterns.choice([PatternId::TEXT, children]);
        self.grammar.patterns.star(child)
    }

    /// An element that is named but not declared can never be valid.
    fn element(&self, name: &str) -> PatternId {
        self.patterns.get(name).copied().unwrap_or(PatternId::NOT_ALLOWED)
    }

    fn particle(&mut self, particle: &Particle) -> PatternId {
        let mut all = |parts: &[Particle]| parts.iter().map(|it| self.particle(it)).collect();
        let (inner, min, max) = match particle {
            Particle::Name(name) => return self.element(name),
            Particle::Sequence(parts) => {
                let parts: Vec<_> = all(parts);
                return self.grammar.patterns.sequence(&parts);
            }
            Particle::Choice(parts) => {
                let parts: Vec<_> = all(parts);
                return self.grammar.patterns.choice(parts);
            }
            Particle::Optional(inner) => (inner, 0, 1),
            Particle::ZeroOrMore(inner) => (inner, 0, UNBOUNDED),
            Particle::OneOrMore(inner) => (inner, 1, UNBOUNDED),
        };
        let inner = self.particle(inner);
        self.grammar.patterns.repeat(inner, min, max)
    }

    fn attribute(&mut self, attribute: &AttributeDeclaration, owner: &str) -> Result<PatternId> {
        let site = self.site(&attribute.site);
        let name = self.name(&attribute.name, owner);

        let datatype = datatype(attribute).map_err(|message| {
            site.fault(format!("in the attribute `{}` of `{owner}`: {message}", attribute.name))
        })?;
        let mut pattern = self.grammar.attribute(NameClass::name(name), datatype, site);
        if attribute.default != AttributeDefault::Required {
            pattern = self.grammar.patterns.optional(pattern);
        }

        Ok(pattern)
    }
}

fn datatype(attribute: &AttributeDeclaration) -> Result<Datatype, String> {
    let list = |local| Datatype::builtin(local).unwrap_or_else(Datatype::string);
    let datatype = match &attribute.value_type {
        AttributeType::Cdata => Datatype::string(),
        AttributeType::Id => Datatype::atomic(AtomicType::Id),
        AttributeType::Idref => Datatype::atomic(AtomicType::IdRef),
        AttributeType::Idrefs => list("IDREFS"),
        AttributeType::Entity => Datatype::atomic(AtomicType::Entity),
        AttributeType::Entities => list("ENTITIES"),
        AttributeType::Nmtoken => Datatype::atomic(AtomicType::NmToken),
        AttributeType::Nmtokens => list("NMTOKENS"),
        AttributeType::Notation(values) | AttributeType::Enumeration(values) => {
            let facets =
                values.iter().map(|it| ("enumeration", it.as_str(), &AnyScope as &dyn Scope));
            Datatype::atomic(AtomicType::Token).restrict(facets)?
        }
    };
    match &attribute.default {
        AttributeDefault::Fixed(value) => Datatype::literal(&datatype, value, &AnyScope),
        _ => Ok(datatype),
    }
}

/// For each element, the default namespaces that it can have: its own, or those of its parents.
fn default_namespaces(dtd: &Dtd) -> Vec<BTreeSet<Symbol>> {
    let count = dtd.elements.len();
    let index: FxHashMap<&str, usize> =
        dtd.elements.iter().enumerate().map(|(index, it)| (it.name.as_str(), index)).collect();
    let children_of = |element: &ElementDeclaration| {
        let mut names = Vec::new();
        match &element.content {
            Content::Empty => {}
            Content::Any => return (0..count).collect(),
            Content::Mixed(mixed) => names.extend(mixed.iter().map(String::as_str)),
            Content::Children(particle) => names_in(particle, &mut names),
        }
        names.into_iter().filter_map(|name| index.get(name).copied()).collect()
    };
    let children: Vec<Vec<usize>> = dtd.elements.iter().map(children_of).collect();
    let declarations: Vec<_> =
        dtd.elements.iter().map(|it| declaration(dtd, &it.name, "")).collect();
    let own = |element: usize| declarations[element]?.default.value().map(Symbol::new);
    let has_defaults = (0..count).any(|element| own(element).is_some());

    let mut sets = vec![BTreeSet::new(); count];
    let spread = |sets: &mut Vec<BTreeSet<Symbol>>, element: usize, namespace: Symbol| {
        let mut pending = vec![element];
        while let Some(element) = pending.pop() {
            if sets[element].insert(namespace) {
                pending.extend(children[element].iter().filter(|&&child| own(child).is_none()));
            }
        }
    };
    for (element, declaration) in declarations.iter().enumerate() {
        match own(element) {
            Some(namespace) => spread(&mut sets, element, namespace),
            None if declaration.is_some() && !has_defaults => {
                spread(&mut sets, element, unbound(""))
            }
            None => {}
        }
    }
    for element in 0..count {
        if sets[element].is_empty() {
            spread(&mut sets, element, ns::NONE);
        }
    }
    sets
}

fn names_in<'a>(particle: &'a Particle, names: &mut Vec<&'a str>) {
    match particle {
        Particle::Name(name) => names.push(name),
        Particle::Sequence(parts) | Particle::Choice(parts) => {
            parts.iter().for_each(|part| names_in(part, names))
        }
        Particle::Optional(inner) | Particle::ZeroOrMore(inner) | Particle::OneOrMore(inner) => {
            names_in(inner, names)
        }
    }
}

fn attributes_of<'a>(dtd: &'a Dtd, element: &str) -> &'a [AttributeDeclaration] {
    dtd.attributes.get(element).map_or(&[], Vec::as_slice)
}

/// The `xmlns` attribute for `prefix` on `element`.
fn declaration<'a>(dtd: &'a Dtd, element: &str, prefix: &str) -> Option<&'a AttributeDeclaration> {
    attributes_of(dtd, element).iter().find(|it| declared_prefix(it) == Some(prefix))
}

/// The prefix that an `xmlns` attribute declares.
fn declared_prefix(attribute: &AttributeDeclaration) -> Option<&str> {
    match split(&attribute.name) {
        ("", "xmlns") => Some(""),
        ("xmlns", prefix) => Some(prefix),
        _ => None,
    }
}

fn split(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or(("", name))
}
