//! Makes a document that was generated from a schema's types valid for other validators too.
//!
//! Types know nothing of prefixes, nor that IDs are distinct and references have targets.

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::datatype::{Datatype, Value};
use xqc_xdm::{AtomicType, Name, NodeId, NodeKind, Symbol, Tree, chars, ns, xml};

use crate::grammar::Grammar;
use crate::limits::deep;
use crate::{Schema, Violation, dtd};

/// How many places are tried for an ID that a reference needs.
const MAX_ATTEMPTS: usize = 200;

impl Schema {
    /// `document` with distinct IDs, references that have a target, and the schema's own prefixes.
    /// `None` if it is not valid, or cannot be mended.
    pub fn repair_witness(&self, document: &str) -> Option<String> {
        self.mend(document).filter(|(_, violations)| violations.is_empty()).map(|(text, _)| text)
    }

    /// The best that can be made of `document`, and what is still wrong with that.
    pub(crate) fn mend(&self, document: &str) -> Option<(String, Vec<Violation>)> {
        let mut validator = self.validator();
        let tree = xml::parse(document).ok()?;
        let tree = xml::parse(&Writer::new(&self.grammar, &tree).document()).ok()?;
        let mut writer = Writer::new(&self.grammar, &tree);
        let (mut ids, mut references) = (Vec::new(), Vec::new());
        validator.walk(&tree, Tree::ROOT, &mut |node, datatype| match datatype
            .mentions(AtomicType::Id)
        {
            true => ids.push((node, datatype.clone())),
            false => references.push(node),
        });
        let known = writer.make_distinct(&ids);
        references.retain(|&node| {
            chars::tokens(&tree.string_value(node)).any(|it| !known.iter().any(|id| id == it))
        });
        let target = known.first().cloned().unwrap_or_else(|| "id".into());
        writer.values.extend(references.iter().map(|&node| (node, target.clone())));

        let mut judge = |text: String| {
            let loaded = xml::Loader::default().scan(text.as_bytes(), None, Some(&mut validator));
            let violations = validator.finish();
            loaded.ok().map(|()| (text, violations))
        };
        let mended = judge(writer.document())?;
        if !known.is_empty() || references.is_empty() {
            return Some(mended);
        }
        let grammar = &self.grammar;
        let declared =
            grammar.attributes.iter().filter(|it| grammar[it.value].mentions(AtomicType::Id));
        let mut names: Vec<_> = declared.flat_map(|it| it.names.declared()).collect();
        names.sort();
        names.dedup();
        let elements = (0..tree.node_count()).filter(|&id| tree.kind(id) == NodeKind::Element);
        let places = elements.flat_map(|id| names.iter().map(move |&name| (id, name)));
        let with_id = places.take(MAX_ATTEMPTS).find_map(|(element, name)| {
            writer.added = Some((element, name, target.clone()));
            judge(writer.document()).filter(|(_, violations)| violations.is_empty())
        });
        with_id.or(Some(mended))
    }
}

struct Writer<'a> {
    grammar: &'a Grammar,
    tree: &'a Tree,
    /// New values for attributes, and for elements that hold only text.
    values: FxHashMap<NodeId, String>,
    added: Option<(NodeId, Name, String)>,
}

/// An element whose start tag can still take namespace declarations.
struct Open<'a> {
    declarable: Option<&'a [Symbol]>,
    declared: Vec<(Symbol, Symbol)>,
}

impl<'a> Writer<'a> {
    fn new(grammar: &'a Grammar, tree: &'a Tree) -> Writer<'a> {
        Writer { grammar, tree, values: FxHashMap::default(), added: None }
    }

    /// Renames the IDs that repeat, and returns them all.
    fn make_distinct(&mut self, ids: &[(NodeId, Datatype)]) -> Vec<String> {
        let value = |node| chars::trim(&self.tree.string_value(node)).to_owned();
        let mut taken: FxHashSet<String> = ids.iter().map(|&(node, _)| value(node)).collect();
        let mut known: Vec<String> = Vec::new();
        for (node, datatype) in ids {
            let mut id = value(*node);
            let mut numbered = (2..ids.len() + 2).map(|number| format!("{id}{number}"));
            if known.contains(&id)
                && let Some(fresh) =
                    numbered.find(|it| datatype.accepts(it) && taken.insert(it.clone()))
            {
                self.values.insert(*node, fresh.clone());
                id = fresh;
            }
            known.push(id);
        }
        known
    }

    fn document(&self) -> String {
        self.children(Tree::ROOT, &mut Vec::new())
    }

    fn children(&self, parent: NodeId, open: &mut Vec<Open<'a>>) -> String {
        let (tree, mut out) = (self.tree, String::new());
        let mut id = tree.content_start(parent);
        while id < tree.end(parent) {
            out += &match tree.kind(id) {
                NodeKind::Element => deep(|| self.element(id, open)),
                NodeKind::Text => escape(tree.value(id), &['&', '<', '>', '\r']),
                NodeKind::Comment => format!("<!--{}-->", tree.value(id)),
                _ => format!("<?{} {}?>", tree.name(id).local(), tree.value(id)),
            };
            id = tree.end(id);
        }
        out
    }

    fn element(&self, id: NodeId, open: &mut Vec<Open<'a>>) -> String {
        let (grammar, tree, name) = (self.grammar, self.tree, self.tree.name(id));
        let declaration = (grammar.dtd.as_ref())
            .and_then(|_| grammar.elements.iter().find(|it| grammar.is_named(&it.names, name)));
        let declarable = declaration.and_then(|it| it.declarable_prefixes.as_deref());
        open.push(Open { declarable, declared: Vec::new() });
        let mut written = grammar.dtd.iter().flat_map(|dtd| &dtd.elements);
        let written =
            written.find(|(_, own)| declaration.is_some_and(|it| it.names.contains(**own)));
        let has_no_default =
            grammar.dtd.is_none() && grammar.prefixes.iter().all(|it| !it.0.is_empty());
        let usual = grammar.prefix_of(name.namespace()).filter(|_| has_no_default);
        let prefix = written.map(|((prefix, _), _)| *prefix).or(usual);
        let tag = bind(open, prefix.unwrap_or(Symbol::EMPTY), name);

        let nodes =
            (id + 1..tree.content_start(id)).filter(|&it| tree.kind(it) == NodeKind::Attribute);
        let own = nodes
            .map(|it| (tree.name(it), self.values.get(&it).map_or(tree.value(it), String::as_str)));
        let added = self
            .added
            .iter()
            .filter(|it| it.0 == id)
            .map(|(_, name, value)| (*name, value.as_str()));
        let attributes: String =
            added.chain(own).map(|(name, value)| self.attribute(name, value, open)).collect();
        let content = self.values.get(&id).cloned().unwrap_or_else(|| self.children(id, open));

        let declare = |(prefix, namespace): (Symbol, Symbol)| {
            let colon = if prefix.is_empty() { "" } else { ":" };
            format!(" xmlns{colon}{prefix}={}", quoted(namespace.as_str()))
        };
        let declarations: String =
            open.pop().into_iter().flat_map(|it| it.declared).map(declare).collect();
        match content.is_empty() {
            true => format!("<{tag}{declarations}{attributes}/>"),
            false => format!("<{tag}{declarations}{attributes}>{content}</{tag}>"),
        }
    }

    fn attribute(&self, name: Name, value: &str, open: &mut [Open<'a>]) -> String {
        let grammar = self.grammar;
        let declarations =
            || grammar.attributes.iter().filter(|it| grammar.is_named(&it.names, name));
        // Any namespace fits a prefix that a DTD leaves unbound, but none does not.
        let unbound = declarations().all(|it| !it.names.contains(name));
        let stand_in = declarations().flat_map(|it| &it.names.names).next().filter(|_| unbound);
        let written = self.prefixed(stand_in.copied().unwrap_or(name), open);
        let local = value.rsplit(':').next().unwrap_or(value);
        let mut literals = declarations().flat_map(|it| grammar[it.value].literals());
        let meant = literals.find_map(|literal| match &literal.value {
            Value::Name(namespace, own) if own == local => Some(Name::of(*namespace, local)),
            _ => None,
        });
        let value = meant.map_or(value.to_owned(), |meant| self.prefixed(meant, open));
        format!(" {written}={}", quoted(&value))
    }

    fn prefixed(&self, name: Name, open: &mut [Open<'a>]) -> String {
        let namespace = name.namespace();
        if namespace.is_empty() {
            return name.local().to_string();
        }
        let prefix = self.grammar.prefix_of(namespace).unwrap_or_else(|| {
            let bound = || open.iter().flat_map(|it| &it.declared).filter(|it| !it.0.is_empty());
            match bound().find(|it| it.1 == namespace) {
                Some(&(prefix, _)) => prefix,
                None if namespace == ns::XSI => Symbol::new("xsi"),
                None => Symbol::new(&format!("ns{}", bound().count() + 1)),
            }
        });
        bind(open, prefix, name)
    }
}

/// Writes `name` with `prefix`, which it declares if need be, where a DTD allows that.
fn bind(open: &mut [Open<'_>], prefix: Symbol, name: Name) -> String {
    let namespace = match name.namespace() {
        namespace if !prefix.is_empty() && (namespace.is_empty() || dtd::is_unbound(namespace)) => {
            Symbol::new(&format!("urn:example:{prefix}"))
        }
        namespace => namespace,
    };
    let bound = open.iter().flat_map(|it| &it.declared).rfind(|it| it.0 == prefix).map(|it| it.1);
    if bound.unwrap_or(Symbol::EMPTY) != namespace && namespace != ns::XML {
        let allows =
            |it: &Open<'_>| it.declarable.is_none_or(|prefixes| prefixes.contains(&prefix));
        let can_move = bound.is_none() && !prefix.is_empty();
        let place = open.iter().rposition(allows).filter(|_| can_move).unwrap_or(open.len() - 1);
        open[place].declared.push((prefix, namespace));
    }
    if prefix.is_empty() { name.local().to_string() } else { format!("{prefix}:{}", name.local()) }
}

fn quoted(value: &str) -> String {
    format!("\"{}\"", escape(value, &['&', '<', '"', '\t', '\n', '\r']))
}

fn escape(text: &str, special: &[char]) -> String {
    let escaped = |c: char| match c {
        _ if !special.contains(&c) => c.to_string(),
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        _ => format!("&#{};", u32::from(c)),
    };
    text.chars().map(escaped).collect()
}
