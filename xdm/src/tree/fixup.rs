//! The rules for the content of constructed nodes (XQuery 3.1, sections 3.9.1.3 and 3.9.4).

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::namespaces::xml_prefix;
use super::{CopyMode, NodeId, NodeKind, Receiver, Tree};
use crate::{Name, QName, Result, Symbol, error, ns};

/// Up to so many attributes are searched for a repeated name, and the rest hashed.
const FEW_ATTRIBUTES: usize = 32;

/// Turns the events of constructors into a stream that keeps the promises of [`Receiver`].
///
/// Attributes and namespaces may come in any order before the content. Prefixes that clash are
/// renamed, and documents inside other nodes are replaced by their children. It raises XQTY0024,
/// XQDY0025, XQDY0102, and XPTY0004 for an attribute or namespace in a document.
/// A start tag is held back until its content or its end arrives.
pub struct Fixup<R> {
    inner: R,
    /// The containers that `inner` has been sent or is about to be.
    depth: usize,
    root_is_document: bool,
    /// The depth at which each dropped document started.
    inner_documents: Vec<usize>,
    element: Option<QName>,
    annotation: Option<Name>,
    disinherits: bool,
    namespaces: Vec<(Symbol, Symbol)>,
    attributes: Vec<(QName, Range<usize>, Option<Name>)>,
    /// The names of the attributes after the first few.
    further_names: FxHashSet<Name>,
    values: String,
}

impl<R: Receiver> Fixup<R> {
    pub fn new(inner: R) -> Fixup<R> {
        Fixup {
            inner,
            depth: 0,
            root_is_document: false,
            inner_documents: Vec::new(),
            element: None,
            annotation: None,
            disinherits: false,
            namespaces: Vec::new(),
            attributes: Vec::new(),
            further_names: FxHashSet::default(),
            values: String::new(),
        }
    }

    pub fn inner_mut(&mut self) -> &mut R {
        &mut self.inner
    }

    /// Starts an element that needs no fixing, and gives the receiver for its namespaces and
    /// attributes. No others may follow.
    #[inline]
    pub fn start_settled(&mut self, name: QName) -> Result<&mut R> {
        self.flush()?;
        self.depth += 1;
        self.inner.start_element(name)?;
        Ok(&mut self.inner)
    }

    pub fn into_inner(self) -> R {
        self.inner
    }

    /// The number of open elements and documents.
    pub fn depth(&self) -> usize {
        self.depth + self.inner_documents.len()
    }

    #[inline]
    fn flush(&mut self) -> Result<()> {
        match self.element.take() {
            Some(name) => self.send_start_tag(name),
            None => Ok(()),
        }
    }

    fn send_start_tag(&mut self, name: QName) -> Result<()> {
        let declared = self.namespaces.len();
        let is_plain = declared == 0 && self.attributes.is_empty() && name.prefix.is_empty();
        let name = if is_plain { name } else { self.settle_prefix(name, true)? };
        self.inner.start_element(name)?;
        if std::mem::take(&mut self.disinherits) {
            self.inner.disinherit()?;
        }
        if let Some(type_name) = self.annotation.take() {
            self.inner.annotate(type_name)?;
        }
        for &(prefix, uri) in &self.namespaces[..declared] {
            self.inner.namespace(prefix, uri)?;
        }
        for i in 0..self.attributes.len() {
            let (name, value, annotation) = self.attributes[i].clone();
            let name = self.settle_prefix(name, false)?;
            self.inner.attribute(name, &self.values[value])?;
            if let Some(type_name) = annotation {
                self.inner.annotate(type_name)?;
            }
        }
        self.namespaces.clear();
        if self.attributes.len() > FEW_ATTRIBUTES {
            self.further_names = FxHashSet::default();
        }
        self.attributes.clear();
        self.values.clear();
        Ok(())
    }

    fn bound_to(&self, prefix: Symbol) -> Option<Symbol> {
        self.namespaces.iter().find(|binding| binding.0 == prefix).map(|binding| binding.1)
    }

    /// `name` with a prefix that this start tag can bind to its namespace.
    fn settle_prefix(&mut self, name: QName, is_element: bool) -> Result<QName> {
        let uri = name.namespace();
        let is_usable = |prefix: Symbol| is_element || !prefix.is_empty();
        if uri.is_empty() {
            if is_element && self.bound_to(Symbol::EMPTY).is_some_and(|uri| !uri.is_empty()) {
                return Err(error!(
                    XQDY0102,
                    "`{name}` is in no namespace, so it cannot have a default namespace"
                ));
            }
            return Ok(name.name.into());
        }
        if uri == ns::XML {
            return Ok(QName { prefix: xml_prefix(), ..name });
        }
        let prefix = match self.bound_to(name.prefix) {
            Some(bound) if bound == uri && is_usable(name.prefix) => return Ok(name),
            None if is_usable(name.prefix) => name.prefix,
            _ => {
                let mut bindings = self.namespaces.iter();
                if let Some(&(prefix, _)) = bindings.find(|b| b.1 == uri && is_usable(b.0)) {
                    return Ok(QName { prefix, ..name });
                }
                let stem =
                    if name.prefix.is_empty() { "ns".into() } else { format!("{}_", name.prefix) };
                let mut fresh = (1..).map(|n| Symbol::new(&format!("{stem}{n}")));
                fresh.find(|&prefix| self.bound_to(prefix).is_none()).unwrap_or_default()
            }
        };
        self.namespaces.push((prefix, uri));
        Ok(QName { prefix, ..name })
    }

    /// Fails unless an attribute or namespace may come now.
    #[inline]
    fn expect_start_tag(&self, what: impl Fn() -> String) -> Result<()> {
        if self.depth == 1 && self.root_is_document
            || self.inner_documents.last() == Some(&self.depth)
        {
            Err(error!(XPTY0004, "a document cannot contain {}", what()))
        } else if self.element.is_none() {
            Err(error!(XQTY0024, "{} comes after the content of its element", what()))
        } else {
            Ok(())
        }
    }
}

impl<R: Receiver> Receiver for Fixup<R> {
    fn start_document(&mut self) -> Result<()> {
        if self.depth > 0 {
            self.inner_documents.push(self.depth);
            return Ok(());
        }
        (self.depth, self.root_is_document) = (1, true);
        self.inner.start_document()
    }

    fn end_document(&mut self) -> Result<()> {
        if self.inner_documents.pop().is_some() {
            return Ok(());
        }
        (self.depth, self.root_is_document) = (0, false);
        self.inner.end_document()
    }

    #[inline]
    fn start_element(&mut self, name: QName) -> Result<()> {
        self.flush()?;
        self.element = Some(name);
        self.depth += 1;
        Ok(())
    }

    #[inline]
    fn end_element(&mut self) -> Result<()> {
        self.flush()?;
        self.depth -= 1;
        self.inner.end_element()
    }

    fn namespace(&mut self, prefix: Symbol, uri: Symbol) -> Result<()> {
        if self.depth == 0 {
            return self.inner.namespace(prefix, uri);
        }
        self.expect_start_tag(|| format!("the namespace node for `{uri}`"))?;
        match self.bound_to(prefix) {
            None => self.namespaces.push((prefix, uri)),
            Some(bound) if bound == uri => {}
            Some(bound) => {
                return Err(error!(
                    XQDY0102,
                    "the prefix `{prefix}` is bound to both `{bound}` and `{uri}`"
                ));
            }
        }
        Ok(())
    }

    #[inline]
    fn attribute(&mut self, name: QName, value: &str) -> Result<()> {
        if self.depth == 0 {
            let name = self.settle_prefix(name, false)?;
            self.namespaces.clear();
            return self.inner.attribute(name, value);
        }
        self.expect_start_tag(|| format!("the attribute `{name}`"))?;
        let few = &self.attributes[..self.attributes.len().min(FEW_ATTRIBUTES)];
        if few.iter().any(|attribute| attribute.0 == name)
            || few.len() == FEW_ATTRIBUTES && !self.further_names.insert(name.name)
        {
            return Err(error!(XQDY0025, "the element has two attributes named `{name}`"));
        }
        let start = self.values.len();
        self.values.push_str(value);
        self.attributes.push((name, start..self.values.len(), None));
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &str) -> Result<()> {
        if text.is_empty() && self.depth > 0 {
            return Ok(());
        }
        self.flush()?;
        self.inner.text(text)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.flush()?;
        self.inner.comment(text)
    }

    fn processing_instruction(&mut self, target: Name, data: &str) -> Result<()> {
        self.flush()?;
        self.inner.processing_instruction(target, data)
    }

    fn disinherit(&mut self) -> Result<()> {
        self.disinherits = self.element.is_some();
        Ok(())
    }

    fn annotate(&mut self, type_name: Name) -> Result<()> {
        match self.attributes.last_mut() {
            Some(attribute) => attribute.2 = Some(type_name),
            None if self.element.is_some() => self.annotation = Some(type_name),
            None => return self.inner.annotate(type_name),
        }
        Ok(())
    }

    #[inline]
    fn copy(&mut self, tree: &Tree, id: NodeId, mode: CopyMode) -> Result<()> {
        match tree.kind(id) {
            NodeKind::Document if self.depth > 0 => {
                tree.children(id).try_for_each(|child| self.copy(tree, child, mode))
            }
            NodeKind::Document | NodeKind::Element => {
                self.flush()?;
                self.inner.copy(tree, id, mode)
            }
            _ => tree.emit_node(id, true, mode, self),
        }
    }
}
