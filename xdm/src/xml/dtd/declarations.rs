//! The four kinds of markup declaration (sections 3.2, 3.3, 4.2 and 4.7).

use std::cell::Cell;

use super::reader::Reader;
use super::{
    AttributeDeclaration, AttributeDefault, AttributeType, Content, Dtd, ElementDeclaration,
    Entity, EntityValue, ExternalId, Particle,
};
use crate::chars;
use crate::xml::XmlErrorKind;
use crate::xml::error::{Fault, Parsed};
use crate::xml::references::{self, Lookup, Reference};

/// Content models are read, and later compiled, by recursion.
const MAX_GROUP_DEPTH: usize = 200;

impl Reader<'_> {
    pub fn declaration(&mut self) -> Parsed<()> {
        let kinds = ["<!ELEMENT", "<!ATTLIST", "<!ENTITY", "<!NOTATION"];
        let (origin, is_foreign) = (self.source.origin.clone(), !self.in_document());
        let kind = kinds
            .into_iter()
            .find(|kind| self.eat(kind))
            .ok_or_else(|| self.expected("a declaration"))?;
        self.required_space()?;
        match kind {
            "<!ELEMENT" => self.element()?,
            "<!ATTLIST" => self.attribute_list()?,
            "<!ENTITY" => self.entity(origin, is_foreign)?,
            _ => {
                let name = self.name_without_colon()?;
                self.required_space()?;
                let id = self.external_id(true)?;
                self.dtd.notations.entry(name).or_insert(id);
            }
        }
        self.space()?;
        self.expect(">")
    }

    fn element(&mut self) -> Parsed<()> {
        let site = self.site();
        let name = self.name()?;
        self.required_space()?;
        let content = if self.eat("EMPTY") {
            Content::Empty
        } else if self.eat("ANY") {
            Content::Any
        } else if !self.eat("(") {
            return Err(self.expected("`EMPTY`, `ANY` or `(`"));
        } else {
            self.space()?;
            if self.eat("#PCDATA") { self.mixed()? } else { Content::Children(self.group(1)?) }
        };
        self.dtd.elements.push(ElementDeclaration { name, content, site });
        Ok(())
    }

    fn mixed(&mut self) -> Parsed<Content> {
        let names = self.alternatives(Vec::new(), Reader::name)?;
        if !self.eat("*") && !names.is_empty() {
            return Err(self.expected("`*` after mixed content"));
        }
        Ok(Content::Mixed(names))
    }

    /// Reads `| item | item )`.
    fn alternatives(
        &mut self,
        mut items: Vec<String>,
        item: fn(&mut Self) -> Parsed<String>,
    ) -> Parsed<Vec<String>> {
        loop {
            self.space()?;
            if self.eat(")") {
                return Ok(items);
            }
            if !self.eat("|") {
                return Err(self.expected("`|` or `)`"));
            }
            self.space()?;
            items.push(item(self)?);
        }
    }

    /// Reads a group whose `(` has been read.
    fn group(&mut self, depth: usize) -> Parsed<Particle> {
        if depth > MAX_GROUP_DEPTH {
            let message = format!("a content model nests more than {MAX_GROUP_DEPTH} deep");
            return Err(self.place(Fault::new(XmlErrorKind::Limit, 0, message)));
        }
        let (mut particles, mut separators) = (Vec::new(), &[",", "|"][..]);
        loop {
            self.space()?;
            particles.push(if self.eat("(") {
                self.group(depth + 1)?
            } else {
                let name = self.name()?;
                self.repeated(Particle::Name(name))
            });
            self.space()?;
            if self.eat(")") {
                let group = if separators == ["|"] { Particle::Choice } else { Particle::Sequence };
                return Ok(self.repeated(group(particles)));
            }
            let Some(index) = separators.iter().position(|separator| self.eat(separator)) else {
                return Err(self.expected(&format!("`{}` or `)`", separators.join("`, `"))));
            };
            separators = &separators[index..=index];
        }
    }

    fn repeated(&mut self, particle: Particle) -> Particle {
        if self.eat("?") {
            Particle::Optional(particle.into())
        } else if self.eat("*") {
            Particle::ZeroOrMore(particle.into())
        } else if self.eat("+") {
            Particle::OneOrMore(particle.into())
        } else {
            particle
        }
    }

    fn attribute_list(&mut self) -> Parsed<()> {
        let element = self.name()?;
        while self.space()? && !self.rest().starts_with('>') {
            let site = self.site();
            let name = self.name()?;
            self.required_space()?;
            let value_type = self.attribute_type()?;
            self.required_space()?;
            let default = if self.eat("#REQUIRED") {
                AttributeDefault::Required
            } else if self.eat("#IMPLIED") {
                AttributeDefault::Implied
            } else if self.eat("#FIXED") {
                self.required_space()?;
                AttributeDefault::Fixed(self.default_value(&value_type)?)
            } else {
                AttributeDefault::Value(self.default_value(&value_type)?)
            };
            if !self.is_stopped && self.attribute_names.insert(format!("{element} {name}")) {
                let list = self.dtd.attributes.entry(element.clone()).or_default();
                list.push(AttributeDeclaration { name, value_type, default, site });
            }
        }
        Ok(())
    }

    fn attribute_type(&mut self) -> Parsed<AttributeType> {
        if self.rest().starts_with('(') {
            return self.enumeration(Reader::name_token).map(AttributeType::Enumeration);
        }
        Ok(match self.name()?.as_str() {
            "CDATA" => AttributeType::Cdata,
            "ID" => AttributeType::Id,
            "IDREF" => AttributeType::Idref,
            "IDREFS" => AttributeType::Idrefs,
            "ENTITY" => AttributeType::Entity,
            "ENTITIES" => AttributeType::Entities,
            "NMTOKEN" => AttributeType::Nmtoken,
            "NMTOKENS" => AttributeType::Nmtokens,
            "NOTATION" => {
                self.required_space()?;
                AttributeType::Notation(self.enumeration(Reader::name)?)
            }
            other => return Err(self.malformed(format!("`{other}` is not an attribute type"))),
        })
    }

    fn enumeration(&mut self, item: fn(&mut Self) -> Parsed<String>) -> Parsed<Vec<String>> {
        self.expect("(")?;
        self.space()?;
        let first = item(self)?;
        self.alternatives(vec![first], item)
    }

    fn default_value(&mut self, value_type: &AttributeType) -> Parsed<String> {
        let literal = self.literal()?;
        let entities = DeclaredSoFar {
            dtd: &self.dtd,
            is_lenient: self.has_foreign_part && !(self.is_standalone && self.in_document()),
            was_used: Cell::new(false),
        };
        let mut value = String::new();
        let normalized = self.expansion.attribute_value(&entities, &literal, true, &mut value);
        self.dtd.has_entities_in_defaults |= entities.was_used.get();
        normalized.map_err(|fault| self.place(fault.at(0)))?;
        Ok(if *value_type == AttributeType::Cdata {
            value
        } else {
            references::collapse_spaces(&value)
        })
    }

    fn entity(&mut self, origin: super::Origin, is_foreign: bool) -> Parsed<()> {
        let is_parameter = self.eat("%");
        if is_parameter {
            self.required_space()?;
        }
        let name = self.name_without_colon()?;
        self.required_space()?;
        let value = if self.at_literal() {
            let (literal, mut text) = (self.literal()?, String::new());
            self.replacement_text(&literal, &mut text)?;
            EntityValue::Internal(text.into())
        } else {
            let id = ExternalId { origin, ..self.external_id(false)? };
            if !is_parameter && self.space()? && self.eat("NDATA") {
                self.required_space()?;
                EntityValue::Unparsed { id, notation: self.name()? }
            } else {
                EntityValue::External(id)
            }
        };
        if !self.is_stopped {
            let table = if is_parameter {
                &mut self.dtd.parameter_entities
            } else {
                &mut self.dtd.entities
            };
            table.entry(name).or_insert(Entity { value, is_foreign });
        }
        Ok(())
    }

    /// Expands character references and parameter entities, and leaves general ones (section 4.5).
    fn replacement_text(&mut self, mut literal: &str, out: &mut String) -> Parsed<()> {
        while let Some(index) = memchr::memchr2(b'&', b'%', literal.as_bytes()) {
            out.push_str(&literal[..index]);
            literal = &literal[index..];
            let length = if let Some(rest) = literal.strip_prefix('%') {
                let (name, after) = rest.split_at(references::name_length(rest));
                if name.is_empty() || !after.starts_with(';') {
                    return Err(self.malformed("in an entity's value, write `&#37;` for `%`"));
                }
                self.check_reference_allowed()?;
                if let Some(source) = self.open_entity(name)? {
                    self.replacement_text(&source.text[source.at..], out)?;
                    self.expansion.leave();
                }
                name.len() + 2
            } else {
                let (reference, length) =
                    Reference::read(literal).map_err(|fault| self.place(fault))?;
                match reference {
                    Reference::Char(c) => out.push(c),
                    Reference::Entity(_) => out.push_str(&literal[..length]),
                }
                length
            };
            literal = &literal[length..];
        }
        out.push_str(literal);
        Ok(())
    }

    pub fn external_id(&mut self, is_notation: bool) -> Parsed<ExternalId> {
        let mut id = ExternalId { origin: self.source.origin.clone(), ..ExternalId::default() };
        if self.eat("PUBLIC") {
            self.required_space()?;
            let public = self.literal()?;
            let is_allowed =
                |c: char| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c);
            if let Some(c) = public.chars().find(|&c| !is_allowed(c)) {
                return Err(self.malformed(format!("a public identifier cannot contain {c:?}")));
            }
            id.public = Some(chars::tokens(&public).collect::<Vec<_>>().join(" "));
        } else if !self.eat("SYSTEM") {
            return Err(self.expected("`SYSTEM` or `PUBLIC`"));
        }
        let is_spaced = self.space()?;
        if is_notation && id.public.is_some() && !self.at_literal() {
            return Ok(id);
        }
        if !is_spaced {
            return Err(self.expected("a space and a system identifier"));
        }
        id.system = Some(self.literal()?);
        Ok(id)
    }
}

/// The entities that an attribute default can use.
struct DeclaredSoFar<'a> {
    dtd: &'a Dtd,
    is_lenient: bool,
    was_used: Cell<bool>,
}

impl Lookup for DeclaredSoFar<'_> {
    fn find(&self, name: &str) -> Parsed<Option<&EntityValue>> {
        self.was_used.set(true);
        match self.dtd.entities.get(name) {
            Some(entity) => Ok(Some(&entity.value)),
            None if self.is_lenient => Ok(None),
            None => Err(Fault::malformed(
                0,
                format!("the entity `&{name};` must be declared before this default"),
            )),
        }
    }
}
