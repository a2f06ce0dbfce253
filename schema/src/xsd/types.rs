//! What each type allows: its attributes and its content.

use std::rc::Rc;

use xqc_xdm::datatype::{Datatype, Scope, Variety};

use super::attributes::Attributes;
use super::documents::Declaration;
use super::hierarchy::{EXTENSION, TypeId};
use super::particles::{Processing, Wildcard};
use super::{Reader, syntax};
use crate::error::{Result, bail};
use crate::grammar::{NameClass, PatternId, Site};
use crate::limits::{MAX_DATATYPE_NESTING, deep};

pub(super) struct Body {
    pub attributes: Attributes,
    pub content: Content,
    pub is_complex: bool,
    /// How many lists and unions its datatype nests.
    nesting: usize,
}

#[derive(Clone)]
pub(super) enum Content {
    Simple(Datatype),
    /// With no particle and not mixed, it is empty, and allows not even whitespace.
    Elements {
        particle: Option<PatternId>,
        is_mixed: bool,
    },
}

impl Body {
    pub fn simple(datatype: Datatype) -> Body {
        Body {
            attributes: Attributes::default(),
            content: Content::Simple(datatype),
            is_complex: false,
            nesting: 0,
        }
    }

    fn complex(attributes: Attributes, content: Content) -> Body {
        Body { attributes, content, is_complex: true, nesting: 0 }
    }
}

impl<'a> Reader<'a> {
    pub(super) fn body(&mut self, id: TypeId) -> Result<Rc<Body>> {
        if let Some(known) = &self.types.all[id].body {
            return Ok(known.clone());
        }
        let body = deep(|| match self.types.all[id].declaration {
            Some(declaration) if declaration.local() == "simpleType" => {
                self.simple_type(id, declaration)
            }
            Some(declaration) => self.complex_type(id, declaration),
            None => Ok(self.any_type()),
        })?;
        Ok(self.types.all[id].body.insert(Rc::new(body)).clone())
    }

    /// The datatype of `id`, which must be a simple type.
    pub(super) fn datatype(&mut self, id: TypeId, site: Site) -> Result<Datatype> {
        // Reading a complex type here could lead back to the one being read.
        let is_complex =
            self.types.all[id].declaration.is_some_and(|it| it.local() == "complexType");
        if !is_complex && let Content::Simple(datatype) = &self.body(id)?.content {
            return Ok(datatype.clone());
        }
        bail!(site, "a simple type is needed here, not a complex one")
    }

    fn any_type(&mut self) -> Body {
        let wildcard = Wildcard { names: NameClass::any(), processing: Processing::Lax };
        let child = self.wildcard_elements(&wildcard, Site::default());
        let particle = Some(self.grammar.patterns.star(child));
        Body::complex(Attributes::any(wildcard), Content::Elements { particle, is_mixed: true })
    }

    fn simple_type(&mut self, id: TypeId, declaration: Declaration<'a>) -> Result<Body> {
        let step = declaration.step()?.unwrap_or(declaration);
        let ty = &self.types.all[id];
        let is_restriction = ty.parts.is_empty();
        let sources = if is_restriction { Vec::from_iter(ty.base) } else { ty.parts.clone() };
        let (mut datatypes, mut nesting) = (Vec::new(), 0);
        for source in sources {
            datatypes.push(self.datatype(source, step.site)?);
            nesting = nesting.max(self.body(source)?.nesting + usize::from(!is_restriction));
        }
        if nesting > MAX_DATATYPE_NESTING {
            bail!(step.site, "the lists and unions nest more than {MAX_DATATYPE_NESTING} deep");
        }
        let datatype = match step.local() {
            "union" => Datatype::union(datatypes),
            "list" if matches!(datatypes[0].variety(), Variety::List(_)) => {
                bail!(step.site, "the items of a list cannot be lists")
            }
            "list" => Datatype::list(datatypes.remove(0)),
            _ => restricted(&datatypes[0], step)?,
        };
        Ok(Body { nesting, ..Body::simple(datatype) })
    }

    fn complex_type(&mut self, id: TypeId, declaration: Declaration<'a>) -> Result<Body> {
        let (Some(step), Some(base)) = (declaration.step()?, self.types.all[id].base) else {
            let content = self.own_content(declaration, declaration.flag("mixed")?)?;
            return Ok(Body::complex(self.attributes_in(declaration)?, content));
        };
        let (base, extends) = (self.body(base)?, self.types.all[id].method == EXTENSION);
        let own = self.attributes_in(step)?;
        let attributes = match extends {
            true => base.attributes.extended(own, step.site)?,
            false => base.attributes.restricted(own),
        };
        let content = match declaration.part(&["complexContent"]) {
            None => Content::Simple(self.simple_content(step, &base)?),
            Some(_) if !base.is_complex => {
                bail!(step.site, "`complexContent` cannot derive from a simple type")
            }
            Some(holder) => {
                let says_mixed = if holder.token("mixed").is_some() { holder } else { declaration };
                let own = self.own_content(step, says_mixed.flag("mixed")?)?;
                if extends { self.extended_content(&base.content, own, step.site)? } else { own }
            }
        };
        Ok(Body::complex(attributes, content))
    }

    fn simple_content(&mut self, step: Declaration<'a>, base: &Body) -> Result<Datatype> {
        let datatype = match (step.part(&["simpleType"]), &base.content) {
            (Some(inner), _) => self.type_of(inner).and_then(|ty| self.datatype(ty, inner.site))?,
            (None, Content::Simple(datatype)) => datatype.clone(),
            _ => bail!(step.site, "`simpleContent` needs a base type with simple content"),
        };
        restricted(&datatype, step)
    }

    fn own_content(&mut self, owner: Declaration<'a>, is_mixed: bool) -> Result<Content> {
        let is_nothing = |model: &Declaration<'_>| match model.local() {
            _ if model.token("maxOccurs") == Some("0") => true,
            "choice" => model.children.is_empty() && model.token("minOccurs") == Some("0"),
            local => model.children.is_empty() && local != "group",
        };
        let model =
            owner.parts().find(|part| syntax::is_model(part.local())).filter(|it| !is_nothing(it));
        Ok(Content::Elements {
            particle: model.map(|model| self.particle(model)).transpose()?,
            is_mixed,
        })
    }

    fn extended_content(&mut self, base: &Content, own: Content, site: Site) -> Result<Content> {
        Ok(match (base, own) {
            (_, Content::Elements { particle: None, is_mixed: false }) => base.clone(),
            (
                &Content::Elements { particle: first, is_mixed: was_mixed },
                Content::Elements { particle, is_mixed },
            ) => {
                let parts: Vec<_> = first.into_iter().chain(particle).collect();
                let particle = Some(self.grammar.patterns.sequence(&parts));
                Content::Elements { particle, is_mixed: is_mixed || was_mixed }
            }
            _ => bail!(site, "elements cannot be added to a type with simple content"),
        })
    }
}

/// `base` with the facets that `step` holds.
fn restricted(base: &Datatype, step: Declaration<'_>) -> Result<Datatype> {
    let mut facets = Vec::new();
    for facet in step.node.children.iter().filter(|it| syntax::is_facet(it.local())) {
        facets.push((facet, (facet.local(), facet.required("value")?, facet as &dyn Scope)));
    }
    if facets.is_empty() {
        return Ok(base.clone());
    }
    base.restrict(facets.iter().map(|it| it.1)).map_err(|message| {
        let culprit = facets.iter().find(|it| base.restrict([it.1]).is_err());
        culprit.map_or(step.site, |(facet, _)| facet.site).fault(message)
    })
}
