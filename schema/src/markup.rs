//! A schema file in XML, as a small owned tree with the place of each element.

use std::rc::Rc;

use xqc_xdm::datatype::Scope;
use xqc_xdm::xml::{Handler, Place, StartTag, Verdict};
use xqc_xdm::{Name, Symbol, chars, ns};

use crate::error::{Result, bail};
use crate::grammar::Site;
use crate::limits::MAX_NESTING;
use crate::sources::{Source, Sources};

pub(crate) struct Node {
    pub name: Name,
    pub site: Site,
    pub attributes: Vec<(Name, String)>,
    pub children: Vec<Node>,
    /// All the text directly inside.
    pub text: String,
    /// The prefixes in scope, innermost last.
    bindings: Rc<[(Symbol, Symbol)]>,
}

/// Reads a file. Elements outside `namespace` are annotations: their content is left out.
pub(crate) fn parse(sources: &Sources, source: &Source, namespace: Symbol) -> Result<Node> {
    let mut builder =
        Builder { file: source.file, namespace, open: Vec::new(), skipped: 0, root: None };
    let scanned = sources.loader.scan(&source.bytes[..], Some(&source.uri), Some(&mut builder));
    scanned.map_err(|error| source.fault(error))?;
    builder.root.ok_or_else(|| source.site().fault("the file has no root element"))
}

impl Node {
    pub fn local(&self) -> &'static str {
        self.name.local().as_str()
    }

    /// The value of an attribute in no namespace.
    pub fn attribute(&self, local: &str) -> Option<&str> {
        let fits = |name: Name| name.namespace().is_empty() && name.local().as_str() == local;
        self.attributes.iter().find(|(name, _)| fits(*name)).map(|(_, value)| value.as_str())
    }

    pub fn required(&self, local: &str) -> Result<&str> {
        self.attribute(local).ok_or_else(|| {
            self.site.fault(format!("`{}` needs the attribute `{local}`", self.local()))
        })
    }

    /// The name that `text` stands for here, in `default` if it has no prefix.
    pub fn resolve(&self, text: &str, default: Symbol) -> Result<Name> {
        let text = chars::trim(text);
        let (namespace, local) = match text.split_once(':') {
            None => (default, text),
            Some(("", _)) => bail!(self.site, "{text:?} is not a name"),
            Some((prefix, local)) => match self.namespace(prefix) {
                Some(namespace) => (namespace, local),
                None => bail!(self.site, "the prefix `{prefix}` is not declared"),
            },
        };
        if !chars::is_ncname(local) {
            bail!(self.site, "{text:?} is not a name");
        }
        Ok(Name::of(namespace, local))
    }

    /// The prefixes in scope, the empty one aside.
    pub fn prefixes(&self) -> impl Iterator<Item = (Symbol, Symbol)> {
        self.bindings.iter().copied().filter(|(prefix, _)| !prefix.is_empty())
    }
}

impl Scope for Node {
    fn namespace(&self, prefix: &str) -> Option<Symbol> {
        lookup(&self.bindings, prefix)
    }
}

/// The namespace of `prefix` among `bindings`, of which the later ones win.
pub(crate) fn lookup(bindings: &[(Symbol, Symbol)], prefix: &str) -> Option<Symbol> {
    let bound = bindings.iter().rfind(|(known, _)| known.as_str() == prefix);
    bound.map(|&(_, namespace)| namespace).or(match prefix {
        "" => Some(ns::NONE),
        "xml" => Some(ns::XML),
        _ => None,
    })
}

struct Builder {
    file: u32,
    namespace: Symbol,
    open: Vec<Node>,
    /// How many elements are open inside an annotation.
    skipped: usize,
    root: Option<Node>,
}

impl Handler for Builder {
    fn start_element(&mut self, tag: &StartTag<'_>, place: Place<'_>) -> Verdict {
        if self.open.last().is_some_and(|parent| parent.name.namespace() != self.namespace) {
            self.skipped += 1;
            return Ok(());
        }
        if self.open.len() == MAX_NESTING {
            return Err(format!("the schema nests more than {MAX_NESTING} deep"));
        }
        let outer = self.open.last().map(|parent| parent.bindings.clone()).unwrap_or_default();
        let bindings = match tag.declared_namespaces() {
            [] => outer,
            own => [&outer[..], own].concat().into(),
        };
        self.open.push(Node {
            name: tag.name.name,
            site: Site::at(self.file, place.position()),
            attributes: tag.attributes().map(|it| (it.name.name, it.value.to_owned())).collect(),
            children: Vec::new(),
            text: String::new(),
            bindings,
        });
        Ok(())
    }

    fn end_element(&mut self, _: Place<'_>) -> Verdict {
        if self.skipped > 0 {
            self.skipped -= 1;
        } else if let Some(node) = self.open.pop() {
            match self.open.last_mut() {
                Some(parent) => parent.children.push(node),
                None => self.root = Some(node),
            }
        }
        Ok(())
    }

    fn text(&mut self, text: &str, _: Place<'_>) -> Verdict {
        if let Some(node) = self.open.last_mut()
            && node.name.namespace() == self.namespace
        {
            node.text.push_str(text);
        }
        Ok(())
    }
}

/// The scope of a value whose only prefix is already resolved.
pub(crate) struct OneNamespace(pub Option<Symbol>);

impl Scope for OneNamespace {
    fn namespace(&self, _prefix: &str) -> Option<Symbol> {
        self.0
    }
}
