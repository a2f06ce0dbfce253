//! `fn:xml-to-json`

use rustc_hash::FxHashSet;
use xqc_xdm::chars::trim;
use xqc_xdm::serialize::Charset;
use xqc_xdm::{Atomic, AtomicType, Name, Node, NodeId, NodeKind, Tree, ns};

use super::scanner::unescape;
use super::to_xml::NAMES;
use crate::error::error;
use crate::serialize::{new_line, write_json_string};
use crate::{Error, Result, stack};

pub(super) fn write(node: &Node, indent: bool) -> Result<String> {
    let mut writer = Writer { tree: node.tree(), out: String::new(), indent };
    let roots = if node.kind() == NodeKind::Document {
        writer.members(node.id())?
    } else {
        vec![node.id()]
    };
    match roots[..] {
        [root] if node.tree().kind(root) == NodeKind::Element => writer.value(root, 0)?,
        _ => {
            return Err(error!(FOJS0006, "`xml-to-json` takes an element, or a document with one"));
        }
    }
    Ok(writer.out)
}

struct Writer<'a> {
    tree: &'a Tree,
    out: String,
    indent: bool,
}

impl Writer<'_> {
    fn value(&mut self, id: NodeId, depth: usize) -> Result<()> {
        let (tree, name) = (self.tree, self.tree.name(id));
        let is_stray = |name: Name| {
            [ns::NONE, ns::FN].contains(&name.namespace())
                && ![NAMES.key, NAMES.escaped_key, NAMES.escaped].contains(&name)
        };
        if let Some(stray) = tree.attributes(id).find(|&attribute| is_stray(tree.name(attribute))) {
            return Err(
                self.invalid(id, &format!("cannot have the attribute `{}`", tree.qname(stray)))
            );
        }
        if name == NAMES.map || name == NAMES.array {
            return stack::grow(|| self.container(id, name == NAMES.map, depth));
        }
        if tree.children(id).any(|child| tree.kind(child) == NodeKind::Element) {
            return Err(self.invalid(id, "cannot hold elements"));
        }
        let text = tree.string_value(id);
        let scalar = match name {
            _ if name == NAMES.string => {
                return self.string(&text, self.flag(id, NAMES.escaped)?).map(drop);
            }
            _ if name == NAMES.boolean => Atomic::parse(&text, AtomicType::Boolean).ok(),
            _ if name == NAMES.null => trim(&text).is_empty().then(|| "null".into()),
            _ if name == NAMES.number => {
                Atomic::parse(&text, AtomicType::Double).ok().filter(|n| n.to_number().is_finite())
            }
            _ => return Err(self.invalid(id, &format!("is not an element of JSON in {}", ns::FN))),
        };
        let scalar = scalar.ok_or_else(|| self.invalid(id, &format!("cannot hold {text:?}")))?;
        self.out.push_str(&scalar.to_text());
        Ok(())
    }

    fn container(&mut self, id: NodeId, is_map: bool, depth: usize) -> Result<()> {
        let (members, mut keys) = (self.members(id)?, FxHashSet::default());
        self.out.push(if is_map { '{' } else { '[' });
        for (index, &member) in members.iter().enumerate() {
            self.out.push_str(if index > 0 { "," } else { "" });
            if self.indent {
                new_line(&mut self.out, depth + 1);
            }
            if is_map {
                let key = self.tree.attribute_value(member, NAMES.key);
                let key =
                    key.ok_or_else(|| self.invalid(member, "is in a map, so it needs a `key`"))?;
                if !keys.insert(self.string(key, self.flag(member, NAMES.escaped_key)?)?) {
                    return Err(self.invalid(id, &format!("has the key {key:?} twice")));
                }
                self.out.push_str(if self.indent { ": " } else { ":" });
            }
            self.value(member, depth + 1)?;
        }
        if self.indent && !members.is_empty() {
            new_line(&mut self.out, depth);
        }
        self.out.push(if is_map { '}' } else { ']' });
        Ok(())
    }

    fn members(&self, id: NodeId) -> Result<Vec<NodeId>> {
        let tree = self.tree;
        if tree
            .children(id)
            .any(|id| tree.kind(id) == NodeKind::Text && !trim(tree.value(id)).is_empty())
        {
            return Err(self.invalid(id, "cannot hold text"));
        }
        Ok(tree.children(id).filter(|&child| tree.kind(child) == NodeKind::Element).collect())
    }

    /// Writes a string, and gives its codepoints with any escapes expanded.
    fn string(&mut self, mut text: &str, is_escaped: bool) -> Result<Vec<u32>> {
        let mut codepoints = Vec::with_capacity(text.len());
        self.out.push('"');
        while !text.is_empty() {
            let (plain, rest) =
                text.split_at(text.find('\\').filter(|_| is_escaped).unwrap_or(text.len()));
            write_json_string(&mut self.out, plain, Charset::Utf8, true);
            codepoints.extend(plain.chars().map(u32::from));
            text = rest;
            if !rest.is_empty() {
                let (code, len) = unescape(rest).ok_or_else(|| {
                    error!(
                        FOJS0007,
                        "`{}` begins no escape of JSON",
                        &rest[..rest.floor_char_boundary(6)]
                    )
                })?;
                codepoints.push(code);
                self.out.push_str(&rest[..len]);
                text = &rest[len..];
            }
        }
        self.out.push('"');
        Ok(codepoints)
    }

    fn flag(&self, id: NodeId, name: Name) -> Result<bool> {
        match self.tree.attribute_value(id, name).map(trim) {
            Some("true" | "1") => Ok(true),
            Some("false" | "0") | None => Ok(false),
            Some(_) => Err(self.invalid(id, &format!("needs `true` or `false` in `{name}`"))),
        }
    }

    fn invalid(&self, id: NodeId, fault: &str) -> Error {
        match self.tree.kind(id) {
            NodeKind::Element => error!(FOJS0006, "`{}` {fault}", self.tree.qname(id)),
            _ => error!(FOJS0006, "the document {fault}"),
        }
    }
}
