//! The catalog and its test sets as plain data, read with xot so that our loader has no say.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use xot::Xot;

/// An element of a catalog file. Comments and the text between child elements are dropped.
#[derive(Debug, Default)]
pub struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    /// The namespace declarations on this very element.
    pub namespaces: Vec<(String, String)>,
    pub children: Vec<Rc<Element>>,
    pub text: String,
    /// The file it stands in.
    pub origin: PathBuf,
}

impl Element {
    pub fn read(path: &Path) -> Result<Rc<Element>, String> {
        let bytes = std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
        Element::parse(&super::xml::decode(bytes), path)
    }

    pub fn parse(text: &str, path: &Path) -> Result<Rc<Element>, String> {
        let failed = |error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
        let mut xot = Xot::new();
        let document = xot.parse(text).map_err(|error| failed(&error))?;
        let root = xot.document_element(document).map_err(|error| failed(&error))?;
        Ok(Element::convert(&xot, root, path))
    }

    fn convert(xot: &Xot, node: xot::Node, origin: &Path) -> Rc<Element> {
        let local = |name| xot.local_name_str(name).to_owned();
        let binding = |(prefix, uri): (_, &_)| {
            (xot.prefix_str(prefix).to_owned(), xot.namespace_str(*uri).to_owned())
        };
        let children = xot.children(node).filter(|child| xot.is_element(*child));
        Rc::new(Element {
            name: xot.node_name(node).map(local).unwrap_or_default(),
            attributes: xot.attributes(node).iter().map(|(k, v)| (local(k), v.clone())).collect(),
            namespaces: xot.namespaces(node).iter().map(binding).collect(),
            children: children.map(|child| Element::convert(xot, child, origin)).collect(),
            text: xot.children(node).filter_map(|child| xot.text_str(child)).collect(),
            origin: origin.to_owned(),
        })
    }

    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.attributes.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes().find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    /// The attribute's value, or the empty string.
    pub fn value(&self, name: &str) -> &str {
        self.get(name).unwrap_or_default()
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Rc<Element>> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn first(&self, name: &str) -> Option<&Rc<Element>> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The path that the `file` attribute names.
    pub fn file(&self) -> Option<PathBuf> {
        let path = self.origin.parent()?.join(self.get("file")?);
        Some(path.canonicalize().unwrap_or(path))
    }

    /// The text of the file it names, or else its own.
    pub fn content(&self) -> Result<String, String> {
        let Some(path) = self.file() else { return Ok(self.text.clone()) };
        let bytes = std::fs::read(&path).map_err(|error| format!("{}: {error}", path.display()))?;
        Ok(super::xml::decode(bytes))
    }
}

/// A test case with all that it inherits from its set and the catalog.
pub struct Case {
    pub name: String,
    pub element: Rc<Element>,
    pub set: Rc<Element>,
    pub environment: Rc<Element>,
}

impl Case {
    pub fn query(&self) -> Result<String, String> {
        self.element.first("test").ok_or("the case has no query")?.content()
    }

    /// The file that holds the query.
    pub fn query_file(&self) -> PathBuf {
        let file = self.element.first("test").and_then(|test| test.file());
        file.unwrap_or_else(|| self.element.origin.clone())
    }

    /// The assertion on the result.
    pub fn expected(&self) -> Result<&Element, String> {
        let assertion = self.element.first("result").and_then(|result| result.children.first());
        Ok(assertion.ok_or("the case has no assertion")?)
    }

    /// Its dependencies and those of its set. Its own `spec` dependency replaces the set's.
    pub fn dependencies(&self) -> impl Iterator<Item = &Element> {
        let is_spec = |dependency: &Element| dependency.value("type") == "spec";
        let has_spec = self.element.all("dependency").any(|own| is_spec(own));
        let inherited = self.set.all("dependency").filter(move |d| !(has_spec && is_spec(d)));
        self.element.all("dependency").chain(inherited).map(Rc::as_ref)
    }
}

pub struct Catalog(Rc<Element>);

impl Catalog {
    pub fn read(folder: &Path) -> Result<Catalog, String> {
        let folder = folder.canonicalize().map_err(|error| error.to_string())?;
        Element::read(&folder.join("catalog.xml")).map(Catalog)
    }

    pub fn sets(&self) -> impl Iterator<Item = &Element> {
        self.0.all("test-set").map(Rc::as_ref)
    }

    /// The cases of a set whose name, or whose set's name, is selected.
    pub fn cases(
        &self,
        entry: &Element,
        selects: impl Fn(&str) -> bool,
    ) -> Result<Vec<Case>, String> {
        let path = entry.file().ok_or("a test set names no file")?;
        let whole = selects(entry.value("name"));
        if !whole && !may_hold(&path, &selects) {
            return Ok(Vec::new());
        }
        let set = Element::read(&path)?;
        let cases = set.all("test-case").filter(|case| whole || selects(case.value("name")));
        cases
            .map(|element| {
                Ok(Case {
                    name: element.value("name").to_owned(),
                    element: element.clone(),
                    set: set.clone(),
                    environment: self.environment(&set, element)?,
                })
            })
            .collect()
    }

    fn environment(&self, set: &Element, case: &Element) -> Result<Rc<Element>, String> {
        let Some(environment) = case.first("environment") else { return Ok(Rc::default()) };
        let Some(name) = environment.get("ref") else { return Ok(environment.clone()) };
        let mut declared = set.all("environment").chain(self.0.all("environment"));
        let found = declared.find(|candidate| candidate.value("name") == name);
        found.cloned().ok_or_else(|| format!("no environment is named {name}"))
    }
}

/// A scan that is far cheaper than parsing: does any `name` attribute in the file match?
fn may_hold(path: &Path, selects: impl Fn(&str) -> bool) -> bool {
    let Ok(bytes) = std::fs::read(path) else { return true };
    let text = String::from_utf8_lossy(&bytes);
    text.split("name=").skip(1).any(|rest| rest.split(['"', '\'']).nth(1).is_some_and(&selects))
}
