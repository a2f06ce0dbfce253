//! Attribute uses, attribute groups and attribute wildcards.

use xqc_xdm::datatype::{Datatype, Variety};
use xqc_xdm::{AtomicType, Name, ns};

use super::Reader;
use super::documents::{Declaration, Space};
use super::hierarchy::ANY_SIMPLE_TYPE;
use super::particles::{Processing, Wildcard};
use crate::error::{Result, bail};
use crate::grammar::{DefaultValue, NameClass, PatternId, Site};

#[derive(Clone, Default)]
pub(super) struct Attributes {
    uses: Vec<Use>,
    wildcard: Option<Wildcard>,
}

#[derive(Clone)]
pub(super) struct Use {
    name: Name,
    site: Site,
    /// `None` if it is prohibited.
    pattern: Option<PatternId>,
    default: Option<DefaultValue>,
}

impl Attributes {
    pub fn any(wildcard: Wildcard) -> Attributes {
        Attributes { uses: Vec::new(), wildcard: Some(wildcard) }
    }

    pub fn defaults(&self) -> impl Iterator<Item = DefaultValue> {
        self.uses.iter().filter_map(|it| it.default.clone())
    }

    fn add(&mut self, new: Use, site: Site) -> Result<()> {
        match self.uses.iter_mut().find(|known| known.name == new.name) {
            None => self.uses.push(new),
            Some(known) if known.pattern.is_none() => *known = new,
            Some(known) if known.site == new.site || new.pattern.is_none() => {}
            Some(_) => {
                bail!(site, "the attribute `{}` is declared twice for one type", new.name.local())
            }
        }
        Ok(())
    }

    pub fn extended(&self, own: Attributes, site: Site) -> Result<Attributes> {
        let mut all = self.clone();
        own.uses.into_iter().try_for_each(|new| all.add(new, site))?;
        if let Some(Wildcard { names, processing }) = own.wildcard {
            let names = self.wildcard.iter().fold(names, |names, base| names.union(&base.names));
            all.wildcard = Some(Wildcard { names, processing });
        }
        Ok(all)
    }

    pub fn restricted(&self, mut own: Attributes) -> Attributes {
        let mut uses = self.uses.clone();
        uses.retain(|old| own.uses.iter().all(|new| new.name != old.name));
        own.uses.append(&mut uses);
        own
    }
}

impl<'a> Reader<'a> {
    /// The attributes that `owner` declares, itself or through groups.
    pub(super) fn attributes_in(&mut self, owner: Declaration<'a>) -> Result<Attributes> {
        let wildcard = owner.part(&["anyAttribute"]).map(Wildcard::of).transpose()?;
        let mut all = Attributes { uses: Vec::new(), wildcard };
        for part in owner.parts() {
            match part.local() {
                "attribute" => {
                    let (name, declaration) = match part.token("ref") {
                        Some(_) => self.components.referred(Space::Attribute, part)?,
                        None => (part.local_name("attributeFormDefault")?, part),
                    };
                    all.add(self.attribute_use(name, declaration, part)?, part.site)?;
                }
                "attributeGroup" => {
                    let (_, group) = self.components.referred(Space::AttributeGroup, part)?;
                    let group = self.attribute_group(group)?;
                    group.uses.into_iter().try_for_each(|new| all.add(new, part.site))?;
                    match (&mut all.wildcard, group.wildcard) {
                        (Some(own), Some(other)) => {
                            own.names = own.names.intersection(&other.names)
                        }
                        (own, other) => *own = own.take().or(other),
                    }
                }
                _ => {}
            }
        }
        Ok(all)
    }

    pub(super) fn attribute_group(&mut self, group: Declaration<'a>) -> Result<Attributes> {
        if let Some(known) = self.attribute_groups.get(&group.key()) {
            return Ok(known.clone());
        }
        let attributes = self.acyclic(group, |reader| reader.attributes_in(group))?;
        self.attribute_groups.insert(group.key(), attributes.clone());
        Ok(attributes)
    }

    /// The attribute that `declaration` declares, as `usage` uses it.
    pub(super) fn attribute_use(
        &mut self,
        name: Name,
        declaration: Declaration<'a>,
        usage: Declaration<'a>,
    ) -> Result<Use> {
        let site = declaration.site;
        let ty = self.type_in(declaration, "type")?.unwrap_or(ANY_SIMPLE_TYPE);
        let mut datatype = self.datatype(ty, site)?;
        let mut default = None;
        for holder in [declaration, usage] {
            let Some((text, is_fixed)) = holder.value_constraint() else { continue };
            let literal = holder.constrained(&datatype, text)?;
            default = Some(DefaultValue {
                attribute: Some(name),
                datatype: datatype.clone(),
                text: text.into(),
            });
            if is_fixed {
                datatype = literal;
            }
        }
        let pattern = self.grammar.attribute(NameClass::name(name), datatype, site);
        let pattern = match usage.token("use") {
            None | Some("optional") => Some(self.grammar.patterns.optional(pattern)),
            Some("required") => Some(pattern),
            Some("prohibited") => None,
            Some(other) => {
                bail!(usage.site, "`use` must be optional, required or prohibited, not {other:?}")
            }
        };
        Ok(Use { name, site, pattern, default: default.filter(|_| pattern.is_some()) })
    }

    pub(super) fn attribute_pattern(
        &mut self,
        attributes: &Attributes,
        site: Site,
    ) -> Result<PatternId> {
        let allowed = || attributes.uses.iter().filter_map(|it| Some((it.name, it.pattern?)));
        let mut parts: Vec<_> = allowed().map(|(_, pattern)| pattern).collect();
        if let Some(Wildcard { names, processing }) = &attributes.wildcard {
            let instance = ["type", "nil", "schemaLocation", "noNamespaceSchemaLocation"];
            let taken =
                allowed().map(|(name, _)| name).chain(instance.map(|it| Name::of(ns::XSI, it)));
            let mut names = names.difference(&NameClass::of(taken));
            if *processing != Processing::Skip {
                let globals: Vec<_> = self
                    .components
                    .all(Space::Attribute)
                    .filter(|it| names.contains(it.0))
                    .collect();
                names = names.difference(&NameClass::of(globals.iter().map(|it| it.0)));
                for (name, global) in globals {
                    parts.extend(self.attribute_use(name, global, global)?.pattern);
                }
            }
            if *processing != Processing::Strict && !names.is_empty() {
                let other = self.grammar.attribute(names, Datatype::string(), site);
                parts.push(self.grammar.patterns.star(other));
            }
        }
        Ok(self.grammar.patterns.shuffle(&parts))
    }
}

impl<'a> Declaration<'a> {
    /// The values of `datatype` that equal `text`, its default or fixed value.
    pub(super) fn constrained(self, datatype: &Datatype, text: &str) -> Result<Datatype> {
        if matches!(datatype.variety(), Variety::Atomic(AtomicType::Id)) {
            bail!(self.site, "an ID can have no default or fixed value");
        }
        Datatype::literal(datatype, text, self.node).map_err(|message| self.site.fault(message))
    }

    /// The `default` or `fixed` value, and whether it is fixed.
    pub(super) fn value_constraint(self) -> Option<(&'a str, bool)> {
        let fixed = self.node.attribute("fixed").map(|text| (text, true));
        fixed.or(self.node.attribute("default").map(|text| (text, false)))
    }
}
