//! Element declarations: substitution groups, wildcards, `xsi:type` and `xsi:nil`.

use rustc_hash::FxHashMap;
use xqc_xdm::datatype::{AnyScope, Datatype, Scope};
use xqc_xdm::{AtomicType, Name, Symbol, ns};

use super::Reader;
use super::documents::{Declaration, Space};
use super::hierarchy::{ANY_TYPE, Methods, SUBSTITUTION, TypeId};
use super::particles::{Processing, Wildcard};
use super::types::Content;
use crate::error::{Result, bail};
use crate::grammar::{DefaultValue, ElementId, NameClass, PatternId, Site};
use crate::markup::OneNamespace;

#[derive(Default)]
pub(super) struct Elements<'a> {
    globals: FxHashMap<Name, Global>,
    /// The declarations whose content is yet to be read.
    pending: Vec<(ElementId, Declaration<'a>)>,
    /// The same for elements that only a wildcard declares, with whether they need an `xsi:type`.
    undeclared: Vec<(ElementId, bool)>,
    wildcards: FxHashMap<Wildcard, PatternId>,
    contents: FxHashMap<Use<'a>, (PatternId, PatternId)>,
    attributes: FxHashMap<TypeId, PatternId>,
    /// Any attributes and children at all.
    anything: Option<PatternId>,
}

struct Global {
    /// Nothing, if it is abstract.
    pattern: PatternId,
    ty: TypeId,
    block: Methods,
    /// The elements that name it as their head.
    members: Vec<Name>,
    group: Option<PatternId>,
}

/// All that an element's content depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Use<'a> {
    ty: TypeId,
    block: Methods,
    is_nillable: bool,
    needs_type: bool,
    /// The default or fixed value, whether it is fixed, and the namespace of its prefix.
    value: Option<(&'a str, bool, Option<Symbol>)>,
}

impl<'a> Reader<'a> {
    pub(super) fn declare_globals(&mut self) -> Result<()> {
        let (components, mut roots) = (self.components, Vec::new());
        for (name, declaration) in components.all(Space::Element) {
            let mut pattern = self.declare(name, declaration);
            if declaration.flag("abstract")? {
                pattern = PatternId::NOT_ALLOWED;
            }
            let (ty, block) = (self.element_type(declaration)?, declaration.methods("block")?);
            self.elements
                .globals
                .insert(name, Global { pattern, ty, block, members: Vec::new(), group: None });
            self.grammar.definitions.push((name.local().to_string(), pattern));
            roots.push(pattern);
        }
        self.grammar.start = self.grammar.patterns.choice(roots);
        for (name, declaration) in components.all(Space::Element) {
            let Some((head, head_declaration)) = self.head(declaration)? else { continue };
            let globals = &mut self.elements.globals;
            match self.types.derivation(globals[&name].ty, globals[&head].ty) {
                None => bail!(
                    declaration.site,
                    "the type of `{}` does not derive from that of its head",
                    name.local()
                ),
                Some((methods, _)) if methods & head_declaration.methods("final")? != 0 => {
                    bail!(
                        declaration.site,
                        "`{}` is final: it allows no such substitute",
                        head.local()
                    )
                }
                Some(_) => globals.entry(head).and_modify(|head| head.members.push(name)),
            };
        }
        Ok(())
    }

    fn declare(&mut self, name: Name, declaration: Declaration<'a>) -> PatternId {
        let (id, pattern) = self.grammar.declare_element(NameClass::name(name), declaration.site);
        self.elements.pending.push((id, declaration));
        pattern
    }

    pub(super) fn local_element(&mut self, declaration: Declaration<'a>) -> Result<PatternId> {
        Ok(self.declare(declaration.local_name("elementFormDefault")?, declaration))
    }

    fn head(&self, element: Declaration<'a>) -> Result<Option<(Name, Declaration<'a>)>> {
        let Some(text) = element.token("substitutionGroup") else { return Ok(None) };
        let name = element.reference(text)?;
        Ok(Some((name, self.components.find(Space::Element, name, element)?)))
    }

    fn element_type(&mut self, element: Declaration<'a>) -> Result<TypeId> {
        // The head is visited even if the element has a type, to find a cycle of heads.
        let head = self.head(element)?;
        let inherited =
            head.map(|(_, head)| self.acyclic(element, |reader| reader.element_type(head)));
        let inherited = inherited.transpose()?;
        Ok(self.type_in(element, "type")?.or(inherited).unwrap_or(ANY_TYPE))
    }

    /// The global element `name` and those that may stand for it.
    pub(super) fn substitution_group(&mut self, name: Name) -> Result<PatternId> {
        let globals = &mut self.elements.globals;
        let head = &globals[&name];
        if let Some(known) = head.group {
            return Ok(known);
        }
        let mut patterns = vec![head.pattern];
        let mut pending =
            if head.block & SUBSTITUTION == 0 { head.members.clone() } else { Vec::new() };
        while let Some(member) = pending.pop().map(|name| &globals[&name]) {
            let derivation = self.types.derivation(member.ty, head.ty);
            if derivation.is_some_and(|(methods, blocked)| methods & (blocked | head.block) == 0) {
                patterns.push(member.pattern);
            }
            pending.extend(&member.members);
        }
        let group = self.grammar.patterns.choice(patterns);
        globals.entry(name).and_modify(|head| head.group = Some(group));
        Ok(group)
    }

    /// The elements that match a wildcard.
    pub(super) fn wildcard_elements(&mut self, wildcard: &Wildcard, site: Site) -> PatternId {
        if let Some(&known) = self.elements.wildcards.get(wildcard) {
            return known;
        }
        let is_checked = wildcard.processing != Processing::Skip;
        let globals =
            self.elements.globals.iter().filter(|it| is_checked && wildcard.names.contains(*it.0));
        let (names, mut patterns): (Vec<_>, Vec<_>) =
            globals.map(|(&name, it)| (name, it.pattern)).unzip();
        let others = wildcard.names.difference(&NameClass::of(names));
        if !others.is_empty() {
            let (id, pattern) = self.grammar.declare_element(others, site);
            match is_checked {
                true => {
                    self.elements.undeclared.push((id, wildcard.processing == Processing::Strict))
                }
                false => self.grammar.element_mut(id).content = self.anything(),
            }
            patterns.push(pattern);
        }
        let pattern = self.grammar.patterns.choice(patterns);
        self.elements.wildcards.insert(wildcard.clone(), pattern);
        pattern
    }

    fn anything(&mut self) -> PatternId {
        *self.elements.anything.get_or_insert_with(|| {
            let grammar = &mut self.grammar;
            let (id, element) = grammar.declare_element(NameClass::any(), Site::default());
            let attribute =
                grammar.attribute(NameClass::any(), Datatype::string(), Site::default());
            let child = grammar.patterns.choice([element, PatternId::TEXT]);
            let parts = [grammar.patterns.star(attribute), grammar.patterns.star(child)];
            grammar.element_mut(id).content = grammar.patterns.sequence(&parts);
            grammar[id].content
        })
    }

    pub(super) fn define_elements(&mut self) -> Result<()> {
        loop {
            let (id, usage) = if let Some((id, declaration)) = self.elements.pending.pop() {
                (id, self.declared_use(id, declaration)?)
            } else if let Some((id, needs_type)) = self.elements.undeclared.pop() {
                (id, Use { ty: ANY_TYPE, block: 0, is_nillable: true, needs_type, value: None })
            } else {
                return Ok(());
            };
            let (content, outline) = match self.elements.contents.get(&usage) {
                Some(&known) => known,
                None => self.content(usage, self.grammar[id].site)?,
            };
            self.elements.contents.insert(usage, (content, outline));
            let element = self.grammar.element_mut(id);
            (element.content, element.outline) = (content, Some(outline));
        }
    }

    fn declared_use(&mut self, id: ElementId, declaration: Declaration<'a>) -> Result<Use<'a>> {
        let ty = self.element_type(declaration)?;
        let (body, value) = (self.body(ty)?, declaration.value_constraint());
        let mut defaults: Vec<_> = body.attributes.defaults().collect();
        match (&body.content, value) {
            (Content::Simple(datatype), Some((text, _))) => {
                declaration.constrained(datatype, text)?;
                defaults.push(DefaultValue {
                    attribute: None,
                    datatype: datatype.clone(),
                    text: text.into(),
                });
            }
            (Content::Elements { is_mixed: false, .. }, Some(_)) => {
                bail!(
                    declaration.site,
                    "an element that holds no text can have no default or fixed value"
                )
            }
            _ => {}
        }
        self.grammar.element_mut(id).defaults = defaults;
        self.read_constraints(id, declaration)?;
        let prefix_of =
            |text: &'a str| text.trim().split_once(':').map_or("", |(prefix, _)| prefix);
        Ok(Use {
            ty,
            block: declaration.methods("block")? | self.types.all[ty].block,
            is_nillable: declaration.flag("nillable")?,
            needs_type: false,
            value: value.map(|(text, is_fixed)| {
                (text, is_fixed, declaration.node.namespace(prefix_of(text)))
            }),
        })
    }

    /// An element's attributes and children: exactly, and in outline.
    fn content(&mut self, usage: Use<'a>, site: Site) -> Result<(PatternId, PatternId)> {
        let (mut exact, mut outline) = (Vec::new(), Vec::new());
        for ty in self.types.descendants(usage.ty, usage.block) {
            let (name, is_declared) =
                (self.types.all[ty].name, ty == usage.ty && !usage.needs_type);
            if self.types.all[ty].is_abstract || (name.is_none() && !is_declared) {
                continue;
            }
            let value = name.and_then(|name| {
                let scope = &OneNamespace(Some(name.namespace()));
                Datatype::literal(
                    &Datatype::atomic(AtomicType::QName),
                    name.local().as_str(),
                    scope,
                )
                .ok()
            });
            let rest = self.variant(ty, usage, site)?;
            let variant = self.tagged(value, is_declared, rest);
            exact.push(variant);
            if !self.is_narrower(ty, usage.ty)? {
                outline.push(variant);
            } else if ty == usage.ty {
                outline.push(self.tagged(Some(Datatype::atomic(AtomicType::QName)), true, rest));
            }
        }
        let hints = ["schemaLocation", "noNamespaceSchemaLocation"].map(|local| {
            let hint = self.instance_attribute(local, Datatype::string());
            self.grammar.patterns.optional(hint)
        });
        let patterns = &mut self.grammar.patterns;
        let (hints, exact, outline) =
            (patterns.shuffle(&hints), patterns.choice(exact), patterns.choice(outline));
        let (exact, outline) = (patterns.group(hints, exact), patterns.group(hints, outline));
        Ok(match usage.ty {
            ANY_TYPE if usage.needs_type => {
                let (anything, tag) = (self.anything(), Datatype::atomic(AtomicType::QName));
                (exact, self.tagged(Some(tag), false, anything))
            }
            ANY_TYPE => (exact, self.anything()),
            _ => (exact, outline),
        })
    }

    /// Whether `ty` and `base` are simple types, and the first allows no more than the second.
    fn is_narrower(&mut self, ty: TypeId, base: TypeId) -> Result<bool> {
        let (ty, base) = (self.body(ty)?, self.body(base)?);
        Ok(match (&ty.content, &base.content) {
            (Content::Simple(narrow), Content::Simple(wide))
                if !ty.is_complex && !base.is_complex =>
            {
                wide.is_universal() || narrow.facets().whitespace == wide.facets().whitespace
            }
            _ => false,
        })
    }

    /// `rest`, after an `xsi:type` with this value.
    fn tagged(&mut self, value: Option<Datatype>, is_optional: bool, rest: PatternId) -> PatternId {
        let tag =
            value.map_or(PatternId::NOT_ALLOWED, |value| self.instance_attribute("type", value));
        let tag = if is_optional { self.grammar.patterns.optional(tag) } else { tag };
        self.grammar.patterns.group(tag, rest)
    }

    fn instance_attribute(&mut self, local: &str, value: Datatype) -> PatternId {
        self.grammar.attribute(NameClass::name(Name::of(ns::XSI, local)), value, Site::default())
    }

    /// The attributes and children of an element whose actual type is `ty`.
    fn variant(&mut self, ty: TypeId, usage: Use<'a>, site: Site) -> Result<PatternId> {
        let body = self.body(ty)?;
        let attributes = match self.elements.attributes.get(&ty) {
            Some(&known) => known,
            None => self.attribute_pattern(&body.attributes, site)?,
        };
        self.elements.attributes.insert(ty, attributes);
        let mut children = self.children(&body.content, usage);
        if usage.is_nillable {
            let [nil, not_nil] = ["true", "false"].map(|text| {
                let value =
                    Datatype::literal(&Datatype::atomic(AtomicType::Boolean), text, &AnyScope);
                self.instance_attribute("nil", value.expect("both are booleans"))
            });
            let is_fixed = usage.value.is_some_and(|(_, is_fixed, _)| is_fixed);
            let nothing = if is_fixed { PatternId::NOT_ALLOWED } else { self.grammar.void() };
            let patterns = &mut self.grammar.patterns;
            let not_nil = patterns.optional(not_nil);
            let either = [patterns.group(not_nil, children), patterns.group(nil, nothing)];
            children = patterns.choice(either);
        }
        Ok(self.grammar.patterns.group(attributes, children))
    }

    fn children(&mut self, content: &Content, usage: Use<'a>) -> PatternId {
        let datatype = match (content, usage.value) {
            (Content::Simple(datatype), None) => return self.grammar.data(datatype.clone()),
            (Content::Simple(datatype), Some((text, is_fixed, namespace))) => {
                match (Datatype::literal(datatype, text, &OneNamespace(namespace)), is_fixed) {
                    (Ok(literal), true) => literal,
                    (Ok(_), false) => datatype.clone(),
                    (Err(_), true) => return PatternId::NOT_ALLOWED,
                    (Err(_), false) => return self.grammar.data(datatype.clone()),
                }
            }
            (Content::Elements { is_mixed: true, .. }, Some((text, true, _))) => {
                Datatype::exactly([text])
            }
            (&Content::Elements { particle, is_mixed: true }, _) => {
                return self
                    .grammar
                    .patterns
                    .interleave(PatternId::TEXT, particle.unwrap_or(PatternId::EMPTY));
            }
            (Content::Elements { particle, .. }, _) => {
                return particle.unwrap_or_else(|| self.grammar.void());
            }
        };
        // An empty element has the default value.
        let either = [self.grammar.data(datatype), self.grammar.void()];
        self.grammar.patterns.choice(either)
    }
}
