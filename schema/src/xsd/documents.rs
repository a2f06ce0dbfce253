//! The files of an XSD schema, and its global components by name.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::datatype::Scope;
use xqc_xdm::{Name, Symbol, chars, ns};

use super::syntax;
use crate::error::{Result, bail};
use crate::grammar::Site;
use crate::limits::deep;
use crate::markup::{self, Node};
use crate::sources::{Source, Sources};

/// Serves an import of the `xml` namespace that names no file.
const XML_ATTRIBUTES: &str = r#"
<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="http://www.w3.org/XML/1998/namespace">
  <attribute name="id" type="ID"/>
  <attribute name="base" type="anyURI"/>
  <attribute name="space"><simpleType><restriction base="token">
    <enumeration value="default"/><enumeration value="preserve"/>
  </restriction></simpleType></attribute>
  <attribute name="lang"><simpleType><union memberTypes="language">
    <simpleType><restriction base="string"><length value="0"/></restriction></simpleType>
  </union></simpleType></attribute>
  <attributeGroup name="specialAttrs">
    <attribute ref="xml:id"/><attribute ref="xml:base"/><attribute ref="xml:space"/><attribute ref="xml:lang"/>
  </attributeGroup>
</schema>"#;

pub(super) struct Document {
    pub root: Node,
    /// Its target namespace, or that of the file that includes it.
    pub namespace: Symbol,
    is_chameleon: bool,
    /// The number of the imported or main file that it is part of.
    family: u32,
}

/// Every file, each after those that it includes.
pub(super) fn load(sources: &mut Sources, source: Source) -> Result<Vec<Document>> {
    let mut loader = Loader { sources, documents: Vec::new(), seen: FxHashSet::default() };
    loader.document(source, Role::Main)?;
    Ok(loader.documents)
}

struct Loader<'a> {
    sources: &'a mut Sources,
    documents: Vec<Document>,
    seen: FxHashSet<(Rc<str>, Symbol)>,
}

#[derive(Clone, Copy)]
enum Role {
    Main,
    Included { site: Site, namespace: Symbol, family: u32 },
    Imported { site: Site, namespace: Symbol },
}

impl Loader<'_> {
    fn document(&mut self, source: Source, role: Role) -> Result<()> {
        let mut root = markup::parse(self.sources, &source, ns::XS)?;
        if root.name != Name::of(ns::XS, "schema") {
            bail!(root.site, "an XSD starts with `schema` in the namespace {}", ns::XS);
        }
        syntax::check(&mut root, "")?;
        let own = Symbol::new(chars::trim(root.attribute("targetNamespace").unwrap_or_default()));
        let (namespace, family) = match role {
            Role::Main => (own, source.file),
            Role::Included { namespace, family, .. } if own.is_empty() || own == namespace => {
                (namespace, family)
            }
            Role::Imported { namespace, .. } if own == namespace => (own, source.file),
            Role::Included { site, namespace, .. } | Role::Imported { site, namespace } => {
                bail!(
                    site,
                    "this file's target namespace is {:?}, not {:?}",
                    own.as_str(),
                    namespace.as_str()
                )
            }
        };
        self.seen.insert((source.uri.clone(), namespace));
        for link in &root.children {
            let site = link.site;
            match link.local() {
                "include" | "redefine" => {
                    let role = Role::Included { site, namespace, family };
                    self.follow(link.required("schemaLocation")?, &source, site, namespace, role)?
                }
                "import" => self.import(link, &source)?,
                _ => {}
            }
        }
        self.documents.push(Document { root, namespace, is_chameleon: own != namespace, family });
        Ok(())
    }

    fn import(&mut self, link: &Node, from: &Source) -> Result<()> {
        let (site, uri) = (link.site, chars::trim(link.attribute("namespace").unwrap_or_default()));
        let namespace = Symbol::new(uri);
        let role = Role::Imported { site, namespace };
        let is_known = self.seen.iter().any(|(_, known)| *known == namespace);
        let is_local =
            |href: &&str| xqc_xdm::uri::to_path(&self.sources.locate(href, &from.uri)).is_some();
        let href = link.attribute("schemaLocation");
        match (href.filter(is_local), self.sources.mapped(uri), href) {
            _ if namespace == ns::XS => Ok(()),
            (Some(href), ..) => self.follow(href, from, site, namespace, role),
            _ if is_known => Ok(()),
            (_, Some(mapped), _) => self.follow(&mapped, from, site, namespace, role),
            (.., Some(href)) => self.follow(href, from, site, namespace, role),
            _ if namespace == ns::XML => {
                let source =
                    Source { file: from.file, uri: uri.into(), bytes: XML_ATTRIBUTES.into() };
                self.document(source, Role::Included { site, namespace, family: u32::MAX })
            }
            _ => Ok(()),
        }
    }

    fn follow(
        &mut self,
        href: &str,
        from: &Source,
        site: Site,
        namespace: Symbol,
        role: Role,
    ) -> Result<()> {
        if self.seen.contains(&(self.sources.locate(href, &from.uri).into(), namespace)) {
            return Ok(());
        }
        let source = self.sources.open(href, &from.uri, site)?;
        deep(|| self.document(source, role))
    }
}

/// The kinds of component that have names of their own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Space {
    Element,
    Attribute,
    Type,
    Group,
    AttributeGroup,
    Notation,
}

impl Space {
    fn of(local: &str) -> Option<Space> {
        Some(match local {
            "element" => Space::Element,
            "attribute" => Space::Attribute,
            "simpleType" | "complexType" => Space::Type,
            "group" => Space::Group,
            "attributeGroup" => Space::AttributeGroup,
            "notation" => Space::Notation,
            _ => return None,
        })
    }

    fn noun(self) -> &'static str {
        match self {
            Space::Element => "global element",
            Space::Attribute => "global attribute",
            Space::Type => "type",
            Space::Group => "group",
            Space::AttributeGroup => "attribute group",
            Space::Notation => "notation",
        }
    }
}

/// An element of a schema file, with what it needs to know of its surroundings.
#[derive(Clone, Copy)]
pub(super) struct Declaration<'a> {
    pub node: &'a Node,
    pub document: &'a Document,
    /// Inside a `redefine`, the component that is replaced: an index of [`Components::list`].
    replaces: Option<usize>,
}

impl std::ops::Deref for Declaration<'_> {
    type Target = Node;

    fn deref(&self) -> &Node {
        self.node
    }
}

impl<'a> Declaration<'a> {
    pub fn key(self) -> *const Node {
        self.node
    }

    pub fn parts(self) -> impl Iterator<Item = Declaration<'a>> {
        self.node.children.iter().map(move |node| Declaration { node, ..self })
    }

    pub fn part(self, locals: &[&str]) -> Option<Declaration<'a>> {
        self.parts().find(|part| locals.contains(&part.local()))
    }

    /// An attribute's value without the whitespace around it.
    pub fn token(self, attribute: &str) -> Option<&'a str> {
        self.node.attribute(attribute).map(chars::trim)
    }

    pub fn flag(self, attribute: &str) -> Result<bool> {
        match self.token(attribute) {
            None | Some("false" | "0") => Ok(false),
            Some("true" | "1") => Ok(true),
            Some(other) => bail!(self.site, "`{attribute}` must be true or false, not {other:?}"),
        }
    }

    /// The name that a reference stands for.
    pub fn reference(self, text: &str) -> Result<Name> {
        let name = self.resolve(text, self.node.namespace("").unwrap_or(Symbol::EMPTY))?;
        let is_adopted = self.document.is_chameleon && name.namespace().is_empty();
        Ok(if is_adopted { Name::new(self.document.namespace, name.local()) } else { name })
    }

    /// The name that it declares, in the target namespace.
    pub fn global_name(self) -> Result<Name> {
        let local = chars::trim(self.required("name")?);
        if !chars::is_ncname(local) {
            bail!(self.site, "{local:?} is not a name without a colon");
        }
        Ok(Name::of(self.document.namespace, local))
    }

    /// The name of a local element or attribute. `default` is the schema's attribute for its form.
    pub fn local_name(self, default: &str) -> Result<Name> {
        let name = self.global_name()?;
        match self.token("form").or(self.document.root.attribute(default).map(chars::trim)) {
            Some("qualified") => Ok(name),
            Some("unqualified") | None => Ok(Name::new(ns::NONE, name.local())),
            Some(other) => bail!(self.site, "a form is qualified or unqualified, not {other:?}"),
        }
    }
}

pub(super) struct Components<'a> {
    list: Vec<(Space, Name, Declaration<'a>)>,
    /// The component that has the name in the end.
    index: FxHashMap<(Space, Name), usize>,
}

impl<'a> Components<'a> {
    pub fn of(documents: &'a [Document]) -> Result<Components<'a>> {
        let mut components = Components { list: Vec::new(), index: FxHashMap::default() };
        for document in documents {
            for part in (Declaration { node: &document.root, document, replaces: None }).parts() {
                match part.local() {
                    "redefine" => part.parts().try_for_each(|part| components.add(part, true))?,
                    _ => components.add(part, false)?,
                }
            }
        }
        Ok(components)
    }

    fn add(&mut self, mut declaration: Declaration<'a>, redefines: bool) -> Result<()> {
        let Some(space) = Space::of(declaration.local()) else { return Ok(()) };
        let name = declaration.global_name()?;
        declaration.replaces = self.index.get(&(space, name)).copied();
        let (noun, local) = (space.noun(), name.local());
        match (declaration.replaces, redefines) {
            (None, true) => bail!(declaration.site, "there is no {noun} `{local}` to redefine"),
            (Some(first), false)
                if self.list[first].2.document.family == declaration.document.family =>
            {
                bail!(declaration.site, "the {noun} `{local}` is defined twice")
            }
            // Schemas often import one namespace from two copies of a file.
            (Some(_), false) => return Ok(()),
            _ => {}
        }
        self.index.insert((space, name), self.list.len());
        self.list.push((space, name, declaration));
        Ok(())
    }

    pub fn all(&self, wanted: Space) -> impl Iterator<Item = (Name, Declaration<'a>)> {
        let current = move |(index, &(space, name, declaration))| {
            (space == wanted && self.index[&(space, name)] == index).then_some((name, declaration))
        };
        self.list.iter().enumerate().filter_map(current)
    }

    pub fn get(&self, space: Space, name: Name) -> Option<Declaration<'a>> {
        self.index.get(&(space, name)).map(|&index| self.list[index].2)
    }

    /// What `from` means by `name`.
    pub fn find(&self, space: Space, name: Name, from: Declaration<'a>) -> Result<Declaration<'a>> {
        // A redefinition builds on what it replaces, but the elements in it have the new type.
        if let Some((old_space, old_name, old)) = from.replaces.map(|index| self.list[index])
            && (old_space, old_name) == (space, name)
            && from.local() != "element"
        {
            return Ok(old);
        }
        self.get(space, name).ok_or_else(|| {
            let (noun, local) = (space.noun(), name.local().as_str());
            let place = |name: Name| crate::words::namespace(name.namespace());
            let hint = match self.all(space).find(|(other, _)| other.local() == name.local()) {
                Some((other, _)) => format!("; there is one in {}", place(other)),
                None => syntax::hint(local, self.all(space).map(|(it, _)| it.local().as_str())),
            };
            from.site.fault(format!("there is no {noun} `{local}` in {}{hint}", place(name)))
        })
    }

    /// The component that the `ref` attribute of `from` names.
    pub fn referred(&self, space: Space, from: Declaration<'a>) -> Result<(Name, Declaration<'a>)> {
        let name = from.reference(from.required("ref")?)?;
        Ok((name, self.find(space, name, from)?))
    }
}
