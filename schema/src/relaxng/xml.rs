//! RELAX NG's XML syntax: sections 3 and 4.1 to 4.12 of the specification.

use std::rc::Rc;

use xqc_xdm::atomic::trim_whitespace;
use xqc_xdm::datatype::Scope;
use xqc_xdm::{Symbol, ns};

use super::ast::{Combinator, Component, Kind, Link, Names, Pattern, Place, TypeName, Wrapper};
use super::{NAMESPACE, check_library, is_ncname};
use crate::error::{Result, bail};
use crate::limits::deep;
use crate::markup::Node;

/// Reads the file whose root is `root`. `namespace` is the default that it inherits.
pub(super) fn parse(root: &Node, base: Rc<str>, namespace: Symbol) -> Result<Pattern> {
    if root.name.namespace() != *NAMESPACE {
        bail!(
            root.site,
            "`{}` is not a RELAX NG pattern: its namespace is not {}",
            root.name.local(),
            *NAMESPACE
        );
    }
    Element::new(root, &Inherited { namespace, library: Symbol::EMPTY, base })?.pattern()
}

#[derive(Clone)]
struct Inherited {
    namespace: Symbol,
    library: Symbol,
    base: Rc<str>,
}

/// An element of the RELAX NG namespace, with what it inherits or sets.
struct Element<'a> {
    node: &'a Node,
    context: Inherited,
}

impl<'a> Element<'a> {
    fn new(node: &'a Node, outer: &Inherited) -> Result<Element<'a>> {
        let mut context = outer.clone();
        let local = node.local();
        let own: &[&str] = match local {
            "element" | "attribute" | "ref" | "parentRef" | "param" => &["name"],
            "define" => &["name", "combine"],
            "start" => &["combine"],
            "data" | "value" => &["type"],
            "include" | "externalRef" => &["href"],
            _ => &[],
        };
        for (name, value) in &node.attributes {
            match (name.namespace(), name.local().as_str()) {
                (ns::NONE, "ns") => context.namespace = Symbol::new(value),
                (ns::NONE, "datatypeLibrary") => context.library = check_library(value, node.site)?,
                (ns::XML, "base") => {
                    context.base = crate::sources::join(&context.base, value).into()
                }
                (ns::NONE, name) if own.contains(&name) => {}
                (namespace, name) if namespace.is_empty() || namespace == *NAMESPACE => {
                    bail!(node.site, "`{local}` takes no attribute `{name}`")
                }
                _ => {}
            }
        }
        if matches!(local, "name" | "value" | "param") {
            if let Some(child) = node.children.first() {
                bail!(child.site, "`{local}` holds only text");
            }
        } else if !trim_whitespace(&node.text).is_empty() {
            bail!(node.site, "`{local}` holds no text");
        }
        Ok(Element { node, context })
    }

    fn children(&self) -> Result<Vec<Element<'a>>> {
        let own = self.node.children.iter().filter(|child| child.name.namespace() == *NAMESPACE);
        own.map(|child| Element::new(child, &self.context)).collect()
    }

    fn no_more(&self, rest: &[Element<'_>]) -> Result<()> {
        match rest.first() {
            Some(extra) => bail!(
                extra.node.site,
                "`{}` is not allowed here in `{}`",
                extra.node.local(),
                self.node.local()
            ),
            None => Ok(()),
        }
    }

    fn ncname(&self, attribute: &str) -> Result<String> {
        let name = trim_whitespace(self.node.required(attribute)?);
        if !is_ncname(name) {
            bail!(self.node.site, "{name:?} is not a name without a colon");
        }
        Ok(name.into())
    }

    fn qname(&self, text: &str, default: Symbol) -> Result<Names> {
        let name = self.node.resolve(text, default)?;
        if !is_ncname(name.local().as_str()) {
            bail!(self.node.site, "{text:?} is not a name");
        }
        Ok(Names::Name(name))
    }

    fn link(&self) -> Result<Link> {
        let href = self.node.required("href")?.into();
        Ok(Link { href, base: self.context.base.clone(), namespace: self.context.namespace })
    }

    fn combined(&self, combinator: Combinator, parts: &[Element<'_>]) -> Result<Pattern> {
        if parts.is_empty() {
            bail!(self.node.site, "`{}` needs a pattern inside", self.node.local());
        }
        let parts = parts.iter().map(|part| deep(|| part.pattern())).collect::<Result<_>>()?;
        Ok(Pattern::combine(self.node.site, combinator, parts))
    }

    fn pattern(&self) -> Result<Pattern> {
        let (site, children) = (self.node.site, self.children()?);
        let wrap = |wrapper| {
            Ok(Kind::Wrap(wrapper, Box::new(self.combined(Combinator::Group, &children)?)))
        };
        let leaf = |kind| self.no_more(&children).map(|()| kind);
        let kind = match self.node.local() {
            "group" => return self.combined(Combinator::Group, &children),
            "interleave" => return self.combined(Combinator::Interleave, &children),
            "choice" => return self.combined(Combinator::Choice, &children),
            "optional" => wrap(Wrapper::Optional)?,
            "zeroOrMore" => wrap(Wrapper::ZeroOrMore)?,
            "oneOrMore" => wrap(Wrapper::OneOrMore)?,
            "list" => wrap(Wrapper::List)?,
            "mixed" => wrap(Wrapper::Mixed)?,
            "empty" => leaf(Kind::Empty)?,
            "text" => leaf(Kind::Text)?,
            "notAllowed" => leaf(Kind::NotAllowed)?,
            "ref" => leaf(Kind::Ref(self.ncname("name")?))?,
            "parentRef" => leaf(Kind::ParentRef(self.ncname("name")?))?,
            "externalRef" => leaf(Kind::External(self.link()?))?,
            "grammar" => Kind::Grammar(self.components(true)?),
            "value" => self.value()?,
            "data" => self.data(&children)?,
            "element" => {
                let (names, content) = self.named(&children, self.context.namespace)?;
                Kind::Element(names, Box::new(self.combined(Combinator::Group, content)?))
            }
            "attribute" => {
                let default = self.node.attribute("ns").map_or(Symbol::EMPTY, Symbol::new);
                let (names, content) = self.named(&children, default)?;
                self.no_more(content.get(1..).unwrap_or_default())?;
                let value = match content {
                    [] => Pattern::new(site, Kind::Text),
                    _ => self.combined(Combinator::Group, content)?,
                };
                Kind::Attribute(names, Box::new(value))
            }
            other => bail!(site, "`{other}` is not a pattern"),
        };
        Ok(Pattern::new(site, kind))
    }

    /// The name class of an element or attribute, and the children that follow it.
    fn named<'c>(
        &self,
        children: &'c [Element<'a>],
        default: Symbol,
    ) -> Result<(Names, &'c [Element<'a>])> {
        match (self.node.attribute("name"), children) {
            (Some(name), _) => Ok((self.qname(name, default)?, children)),
            (None, [first, rest @ ..]) => Ok((first.names()?, rest)),
            (None, []) => bail!(self.node.site, "`{}` needs a name", self.node.local()),
        }
    }

    fn type_name(&self) -> Result<TypeName> {
        Ok(TypeName { library: self.context.library, local: self.ncname("type")? })
    }

    fn value(&self) -> Result<Kind> {
        let datatype = match self.node.attribute("type") {
            Some(_) => self.type_name()?,
            None => TypeName { library: Symbol::EMPTY, local: "token".into() },
        };
        let resolve = |prefix: &str| {
            if prefix.is_empty() {
                Some(self.context.namespace)
            } else {
                self.node.namespace(prefix)
            }
        };
        Kind::value(datatype, self.node.text.clone(), resolve)
            .map_err(|message| self.node.site.fault(message))
    }

    fn data(&self, children: &[Element<'_>]) -> Result<Kind> {
        let count = children.iter().take_while(|child| child.node.local() == "param").count();
        let parameter = |child: &Element<'_>| Ok((child.ncname("name")?, child.node.text.clone()));
        let parameters = children[..count].iter().map(parameter).collect::<Result<_>>()?;
        let except = self.exception(&children[count..])?;
        let except = except
            .map(|except| except.combined(Combinator::Choice, &except.children()?))
            .transpose()?;
        Ok(Kind::Data { datatype: self.type_name()?, parameters, except: except.map(Box::new) })
    }

    /// The `except` element, which must be all of `rest` if there is any.
    fn exception<'c, 'n>(&self, rest: &'c [Element<'n>]) -> Result<Option<&'c Element<'n>>> {
        match rest {
            [first, rest @ ..] if first.node.local() == "except" => {
                self.no_more(rest).map(|()| Some(first))
            }
            _ => self.no_more(rest).map(|()| None),
        }
    }

    fn names(&self) -> Result<Names> {
        let namespace = match self.node.local() {
            "name" => return self.qname(&self.node.text, self.context.namespace),
            "choice" => return self.name_alternatives(),
            "anyName" => None,
            "nsName" => Some(self.context.namespace),
            other => bail!(
                self.node.site,
                "`{other}` is not a name class; is a `name` attribute missing?"
            ),
        };
        let except =
            self.exception(&self.children()?)?.map(Element::name_alternatives).transpose()?;
        Names::wildcard(namespace, except).map_err(|message| self.node.site.fault(message))
    }

    fn name_alternatives(&self) -> Result<Names> {
        let children = self.children()?;
        if children.is_empty() {
            bail!(self.node.site, "`{}` needs a name class inside", self.node.local());
        }
        Ok(Names::choice(
            children.iter().map(|child| deep(|| child.names())).collect::<Result<_>>()?,
        ))
    }

    fn components(&self, may_include: bool) -> Result<Vec<Component>> {
        let mut components = Vec::new();
        for child in self.children()? {
            let place = Place(child.node.site);
            match child.node.local() {
                "start" => components.push(child.define(None)?),
                "define" => components.push(child.define(Some(child.ncname("name")?))?),
                "div" => components.extend(deep(|| child.components(may_include))?),
                "include" if may_include => components.push(Component::Include {
                    place,
                    link: child.link()?,
                    overrides: child.components(false)?,
                }),
                _ => self.no_more(&[child])?,
            }
        }
        Ok(components)
    }

    fn define(&self, name: Option<String>) -> Result<Component> {
        let children = self.children()?;
        if name.is_none() {
            self.no_more(children.get(1..).unwrap_or_default())?;
        }
        let combine = match self.node.attribute("combine").map(trim_whitespace) {
            None => None,
            Some("choice") => Some(Combinator::Choice),
            Some("interleave") => Some(Combinator::Interleave),
            Some(other) => {
                bail!(self.node.site, "`combine` must be choice or interleave, not {other:?}")
            }
        };
        let body = self.combined(Combinator::Group, &children)?;
        Ok(Component::Define { place: Place(self.node.site), name, combine, body })
    }
}
