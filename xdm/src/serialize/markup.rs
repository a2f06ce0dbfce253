//! The XML, XHTML and HTML methods with all their parameters (Serialization 3.1, sections 5 to 7).

use std::borrow::Cow;

use super::characters::Escaper;
use super::{Characters, Method, Parameters, html, xml_declaration};
use crate::chars::trim;
use crate::normalization::NormalizationForm;
use crate::{Name, NodeId, NodeKind, QName, Result, Symbol, Tree, error, ns, uri};

/// Deeper levels are indented no further, so that the output stays linear in the input.
const MAX_INDENTED_DEPTH: usize = 200;

/// The characters of a node's serialization. Each is one that the encoding has.
pub fn to_markup(tree: &Tree, root: NodeId, parameters: &Parameters) -> Result<String> {
    let mut markup = Markup {
        tree,
        parameters,
        characters: Characters::new(parameters)?,
        is_html: parameters.method == Method::Html,
        is_html5: parameters.is_html5()?,
        out: xml_declaration(parameters)?,
        open: Vec::new(),
        bindings: Vec::new(),
        needs_doctype: true,
    };
    markup.write(root)?;
    Ok(markup.out)
}

struct Markup<'a> {
    tree: &'a Tree,
    parameters: &'a Parameters,
    characters: Characters<'a>,
    is_html: bool,
    is_html5: bool,
    out: String,
    open: Vec<Open>,
    bindings: Vec<(Symbol, Symbol)>,
    needs_doctype: bool,
}

/// An element whose end tag is to come.
struct Open {
    name: QName,
    end: NodeId,
    bindings: usize,
    /// Each child goes on a line of its own.
    indents: bool,
    text: TextStyle,
    /// It has been given a `meta` with the content type, which replaces any other.
    has_content_type: bool,
    is_void: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum TextStyle {
    Escaped,
    Cdata,
    Verbatim,
}

impl Markup<'_> {
    fn write(&mut self, root: NodeId) -> Result<()> {
        let tree = self.tree;
        let is_document = tree.kind(root) == NodeKind::Document;
        if is_document {
            self.check_document(root)?;
        }
        let indents_top = self.parameters.indent && (!is_document || self.can_indent(root));
        let mut id = root + NodeId::from(is_document);
        while id < tree.end(root) {
            let indents = self.open.last().map_or(indents_top, |open| open.indents);
            let is_dropped = match tree.kind(id) {
                NodeKind::Text => indents && id != root,
                _ => {
                    self.open.last().is_some_and(|o| o.has_content_type) && self.is_content_type(id)
                }
            };
            if !is_dropped && indents && !self.out.is_empty() {
                self.new_line();
            }
            let element = id;
            id = tree.end(id);
            match tree.kind(element) {
                _ if is_dropped => {}
                NodeKind::Element => {
                    self.start_element(element, element == root, indents)?;
                    id = tree.content_start(element);
                }
                _ => self.leaf(element)?,
            }
            while let Some(open) = self.open.pop_if(|open| open.end == id) {
                self.end_element(open)?;
            }
        }
        Ok(())
    }

    fn check_document(&self, root: NodeId) -> Result<()> {
        let count =
            |kind| self.tree.children(root).filter(|&id| self.tree.kind(id) == kind).count();
        let Parameters { doctype_system, standalone, .. } = self.parameters;
        if !self.is_html
            && (doctype_system.is_some() || standalone.is_some())
            && (count(NodeKind::Text) > 0 || count(NodeKind::Element) > 1)
        {
            let message = "with `doctype-system` or `standalone` the result must be one element";
            return Err(error!(SEPM0004, "{message}"));
        }
        Ok(())
    }

    fn new_line(&mut self) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", self.open.len().min(MAX_INDENTED_DEPTH)));
    }

    /// The name in lower case, if the method treats the node as an HTML element.
    fn html_name(&self, id: NodeId) -> Option<Cow<'static, str>> {
        let namespace = self.tree.name(id).namespace();
        let is_html = match self.parameters.method {
            Method::Html => namespace.is_empty() || self.is_html5 && namespace == ns::XHTML,
            Method::Xhtml => namespace == ns::XHTML || self.is_html5 && namespace.is_empty(),
            _ => false,
        };
        (is_html && self.tree.kind(id) == NodeKind::Element).then(|| {
            let local = self.tree.name(id).local().as_str();
            let folds = (self.is_html || self.is_html5) && local.contains(char::is_uppercase);
            if folds { local.to_ascii_lowercase().into() } else { local.into() }
        })
    }

    fn is_content_type(&self, id: NodeId) -> bool {
        let says_so = |attribute| {
            self.tree.name(attribute).local().as_str().eq_ignore_ascii_case("http-equiv")
                && trim(self.tree.value(attribute)).eq_ignore_ascii_case("content-type")
        };
        self.html_name(id).is_some_and(|name| name == "meta")
            && self.tree.attributes(id).any(says_so)
    }

    /// Whether white space between the children means nothing.
    fn can_indent(&self, id: NodeId) -> bool {
        let tree = self.tree;
        let is_head = self.html_name(id).is_some_and(|name| name == "head");
        let is_text = |child| tree.kind(child) == NodeKind::Text;
        let is_block = |child| match is_text(child) {
            true => trim(tree.value(child)).is_empty(),
            false => is_head || !self.html_name(child).is_some_and(|name| html::is_inline(&name)),
        };
        let is_element = |child| tree.kind(child) == NodeKind::Element;
        tree.children(id).all(is_block)
            && (tree.children(id).any(is_element)
                || is_head
                    && tree.first_child(id).is_none()
                    && self.parameters.include_content_type != Some(false))
    }

    fn is_suppressed(&self, id: NodeId, html_name: Option<&str>) -> bool {
        let name = self.tree.name(id);
        let is_named = |&listed: &Name| {
            listed == name
                || html_name.is_some_and(|html| listed.local().as_str().eq_ignore_ascii_case(html))
                    && [ns::NONE, ns::XHTML].contains(&listed.namespace())
        };
        let preserves = |attribute| {
            let name = self.tree.name(attribute);
            name.namespace() == ns::XML
                && name.local().as_str() == "space"
                && trim(self.tree.value(attribute)) == "preserve"
        };
        self.parameters.suppress_indentation.iter().any(is_named)
            || html_name.is_some_and(|name| html::is_formatted(name) || html::is_inline(name))
            || self.tree.attributes(id).any(preserves)
    }

    fn start_element(&mut self, id: NodeId, is_root: bool, parent_indents: bool) -> Result<()> {
        let (tree, parameters) = (self.tree, self.parameters);
        let html_name = self.html_name(id);
        let html_name = html_name.as_deref();
        let mut name = tree.qname(id);
        if self.is_html5 && html::is_native_namespace(name.namespace()) {
            name.prefix = Symbol::EMPTY;
        }
        if std::mem::take(&mut self.needs_doctype) {
            self.doctype(name, html_name)?;
        }
        let bindings = self.bindings.len();
        self.out.push('<');
        self.name(name)?;
        self.namespaces(id, name, is_root)?;
        for attribute in tree.attributes(id) {
            self.out.push(' ');
            self.attribute(attribute, html_name)?;
        }
        let has_content_type =
            html_name == Some("head") && parameters.include_content_type.unwrap_or(true);
        let is_empty = tree.content_start(id) == tree.end(id) && !has_content_type;
        let is_void = html_name.is_some_and(|name| html::is_void(name, self.is_html5));
        let is_minimized = match parameters.method {
            Method::Html => html_name.is_none(),
            Method::Xhtml => is_void,
            _ => true,
        };
        if is_empty && is_minimized {
            self.out.push_str(if is_void { " />" } else { "/>" });
            self.bindings.truncate(bindings);
            return Ok(());
        }
        self.out.push('>');
        let is_html_element = self.is_html && html_name.is_some();
        let inherited = self.open.last().map(|open| open.text);
        let text = match html_name {
            _ if inherited == Some(TextStyle::Verbatim) => TextStyle::Verbatim,
            Some("script" | "style") if self.is_html => TextStyle::Verbatim,
            _ if !is_html_element && parameters.cdata_section_elements.contains(&name.name) => {
                TextStyle::Cdata
            }
            _ => TextStyle::Escaped,
        };
        let indents = parent_indents && self.can_indent(id) && !self.is_suppressed(id, html_name);
        let (end, is_void) = (tree.end(id), is_void && self.is_html);
        self.open.push(Open { name, end, bindings, indents, text, has_content_type, is_void });
        if has_content_type {
            self.content_type(name.prefix, indents)?;
        }
        Ok(())
    }

    fn end_element(&mut self, open: Open) -> Result<()> {
        self.bindings.truncate(open.bindings);
        if !open.is_void {
            if open.indents {
                self.new_line();
            }
            self.out.push_str("</");
            self.name(open.name)?;
            self.out.push('>');
        }
        Ok(())
    }

    fn doctype(&mut self, name: QName, html_name: Option<&str>) -> Result<()> {
        let Parameters { doctype_public, doctype_system, indent, .. } = self.parameters;
        let public = doctype_public.as_ref().filter(|_| self.is_html || doctype_system.is_some());
        let is_first = self.out.rsplit('>').next().is_none_or(|text| trim(text).is_empty());
        let is_implied = self.is_html5 && html_name == Some("html") && is_first;
        if public.is_none() && doctype_system.is_none() && !is_implied {
            return Ok(());
        }
        self.out.push_str("<!DOCTYPE ");
        if self.is_html {
            self.out.push_str("html")
        } else {
            self.name(name)?
        }
        match (public, doctype_system) {
            (Some(_), _) => self.out.push_str(" PUBLIC"),
            (None, Some(_)) => self.out.push_str(" SYSTEM"),
            (None, None) => {}
        }
        for identifier in public.into_iter().chain(doctype_system) {
            let quote = if identifier.contains('"') { "'" } else { "\"" };
            self.verbatim([" ", quote, identifier, quote])?;
        }
        self.out.push_str(if *indent { ">\n" } else { ">" });
        Ok(())
    }

    fn content_type(&mut self, prefix: Symbol, indents: bool) -> Result<()> {
        if indents {
            self.new_line();
        }
        self.out.push('<');
        self.name(QName { name: Name::plain("meta"), prefix })?;
        self.out.push_str(" http-equiv=\"Content-Type\" content=\"");
        let media_type = self.parameters.media_type.as_deref().unwrap_or("text/html");
        let content = format!("{media_type}; charset={}", self.parameters.encoding_name());
        self.escaper(true, false).write(&mut self.out, &content)?;
        self.out.push_str(if self.is_html { "\">" } else { "\" />" });
        Ok(())
    }

    fn namespaces(&mut self, id: NodeId, name: QName, is_root: bool) -> Result<()> {
        let tree = self.tree;
        self.bind(name.prefix, name.namespace())?;
        let declared =
            if is_root { tree.in_scope_namespaces(id) } else { tree.declared_namespaces(id) };
        for (prefix, uri) in declared {
            let is_dropped = self.is_html5 && html::is_native_namespace(uri);
            if prefix != name.prefix && !is_dropped {
                self.bind(prefix, uri)?;
            }
        }
        let names = tree.attributes(id).map(|attribute| tree.qname(attribute));
        names
            .filter(|name| !name.prefix.is_empty())
            .try_for_each(|n| self.bind(n.prefix, n.namespace()))
    }

    fn bind(&mut self, prefix: Symbol, uri: Symbol) -> Result<()> {
        let bound = self.bindings.iter().rev().find(|binding| binding.0 == prefix);
        let can_say = prefix.is_empty() || !uri.is_empty() || self.parameters.undeclare_prefixes;
        if bound.map_or(ns::NONE, |binding| binding.1) != uri && uri != ns::XML && can_say {
            self.bindings.push((prefix, uri));
            self.verbatim([
                if prefix.is_empty() { " xmlns" } else { " xmlns:" },
                prefix.as_str(),
                "=\"",
            ])?;
            self.escaper(true, false).write(&mut self.out, uri.as_str())?;
            self.out.push('"');
        }
        Ok(())
    }

    fn attribute(&mut self, id: NodeId, html_element: Option<&str>) -> Result<()> {
        let (name, value) = (self.tree.qname(id), self.tree.value(id));
        self.name(name)?;
        let html_element = html_element.filter(|_| name.namespace().is_empty());
        let local =
            html_element.map(|_| name.local().as_str().to_ascii_lowercase()).unwrap_or_default();
        let is_html = self.is_html && html_element.is_some();
        if is_html && value.eq_ignore_ascii_case(&local) && html::is_boolean_attribute(&local) {
            return Ok(());
        }
        self.out.push_str("=\"");
        let escaper = self.escaper(true, is_html);
        let is_uri = html_element.is_some_and(|element| html::is_uri_attribute(element, &local));
        if self.open.last().is_some_and(|open| open.text == TextStyle::Verbatim) {
            self.characters.write_verbatim(&mut self.out, value)?;
        } else if is_uri && self.parameters.escape_uri_attributes.unwrap_or(true) {
            let value = NormalizationForm::Nfc.apply(value);
            let value = uri::percent_encode(&value, |byte| matches!(byte, b' '..=b'~'));
            escaper.write(&mut self.out, &value)?;
        } else {
            self.characters.write(&mut self.out, value, |out, part| escaper.write(out, part))?;
        }
        self.out.push('"');
        Ok(())
    }

    fn leaf(&mut self, id: NodeId) -> Result<()> {
        let (target, value) = (self.tree.name(id).local().as_str(), self.tree.value(id));
        let space = if value.is_empty() { "" } else { " " };
        match self.tree.kind(id) {
            NodeKind::Text => self.text(value),
            NodeKind::Comment => self.verbatim(["<!--", value, "-->"]),
            NodeKind::ProcessingInstruction if self.is_html && value.contains('>') => {
                Err(error!(SERE0015, "an HTML processing instruction cannot hold `>`"))
            }
            NodeKind::ProcessingInstruction => {
                self.verbatim(["<?", target, space, value, if self.is_html { ">" } else { "?>" }])
            }
            NodeKind::Attribute => self.attribute(id, None),
            _ => self.verbatim([&super::to_xml(self.tree, id)]),
        }
    }

    fn text(&mut self, text: &str) -> Result<()> {
        let escaper = self.escaper(false, false);
        match self.open.last().map_or(TextStyle::Escaped, |open| open.text) {
            TextStyle::Escaped => {
                self.characters.write(&mut self.out, text, |out, part| escaper.write(out, part))
            }
            TextStyle::Verbatim => self.characters.write_verbatim(&mut self.out, text),
            TextStyle::Cdata => {
                let text = self.characters.normalize(text);
                for piece in text.split_inclusive(|c| escaper.needs_reference(c)) {
                    let plain = piece.trim_end_matches(|c| escaper.needs_reference(c));
                    if !plain.is_empty() {
                        self.out.extend([
                            "<![CDATA[",
                            &plain.replace("]]>", "]]]]><![CDATA[>"),
                            "]]>",
                        ]);
                    }
                    escaper.write(&mut self.out, &piece[plain.len()..])?;
                }
                Ok(())
            }
        }
    }

    fn name(&mut self, name: QName) -> Result<()> {
        let colon = if name.prefix.is_empty() { "" } else { ":" };
        self.verbatim([name.prefix.as_str(), colon, name.local().as_str()])
    }

    /// Writes what can be neither mapped nor escaped.
    fn verbatim<const N: usize>(&mut self, parts: [&str; N]) -> Result<()> {
        for part in parts {
            let part = self.characters.normalize(part);
            self.characters.charset.check(&part)?;
            self.out.push_str(&part);
        }
        Ok(())
    }

    fn escaper(&self, in_attribute: bool, in_html_attribute: bool) -> Escaper {
        let forbids_controls = self.is_html && !self.is_html5;
        Escaper {
            charset: self.characters.charset,
            in_attribute,
            in_html_attribute,
            forbids_controls,
        }
    }
}
