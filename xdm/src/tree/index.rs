//! Indexes over a tree, each built when it is first asked for.

use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::{NodeId, NodeKind, Tag, Tree};
use crate::{Name, Symbol, chars, ns};

#[derive(Default)]
pub(super) struct Indexes {
    /// Append-only, so that readers take no lock. A query names few tags.
    positions: boxcar::Vec<(Tag, Box<[NodeId]>)>,
    pub(super) families: boxcar::Vec<super::family::Entry>,
    ids: OnceLock<Ids>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IdRole {
    Id,
    References,
}

/// What a DTD declares, by the prefix and local name of an element and then of its attribute.
pub(crate) type IdRoles = FxHashMap<[Symbol; 4], IdRole>;

#[derive(Default)]
struct Ids {
    elements: FxHashMap<Box<str>, NodeId>,
    references: FxHashMap<Box<str>, Vec<NodeId>>,
}

impl Tree {
    /// The nodes with this kind and name, in document order. The first call for a tag scans the tree.
    pub fn nodes_with_tag(&self, tag: Tag) -> &[NodeId] {
        let lists = &self.indexes.get_or_init(Box::default).positions;
        if let Some((_, (_, list))) = lists.iter().find(|(_, entry)| entry.0 == tag) {
            return list;
        }
        let mut list = Vec::new();
        for (block, tags) in self.tags.chunks(32).enumerate() {
            // Without branches, so that the comparisons become vector instructions.
            let mut hits =
                tags.iter().enumerate().fold(0, |hits, (i, &t)| hits | u32::from(t == tag) << i);
            while hits != 0 {
                list.push(block as u32 * 32 + hits.trailing_zeros());
                hits &= hits - 1;
            }
        }
        &lists[lists.push((tag, list.into()))].1
    }

    /// Appends the nodes of one kind in a range.
    pub fn append_kind(&self, range: Range<NodeId>, kind: NodeKind, ids: &mut Vec<NodeId>) {
        let tags = &self.tags[range.start as usize..range.end as usize];
        for (first, tags) in range.step_by(64).zip(tags.chunks(64)) {
            let (mut found, mut len) = ([0; 64], 0);
            for (id, tag) in (first..).zip(tags) {
                found[len % 64] = id;
                len += usize::from(tag.is(kind));
            }
            ids.extend_from_slice(&found[..len]);
        }
    }

    /// The first element that has `id` as its `xml:id`, or as an attribute that its DTD types `ID`.
    pub fn element_with_id(&self, id: &str) -> Option<NodeId> {
        self.ids().elements.get(id).copied()
    }

    /// The attributes typed `IDREF` or `IDREFS` that mention `id`, in document order.
    pub fn references_to_id(&self, id: &str) -> &[NodeId] {
        self.ids().references.get(id).map_or(&[], |list| list)
    }

    fn ids(&self) -> &Ids {
        self.indexes.get_or_init(Box::default).ids.get_or_init(|| {
            let xml_id = Name::of(ns::XML, "id");
            let mut ids = Ids::default();
            for attribute in (0..self.node_count()).filter(|&id| self.is_attribute(id)) {
                let Some(element) = self.parent(attribute) else { continue };
                let declared = self.id_roles.as_ref().and_then(|roles| {
                    let (element, name) = (self.qname(element), self.qname(attribute));
                    roles.get(&[element.prefix, element.local(), name.prefix, name.local()])
                });
                if self.name(attribute) == xml_id || declared == Some(&IdRole::Id) {
                    let id = chars::trim(self.value(attribute));
                    if chars::is_ncname(id) {
                        ids.elements.entry(id.into()).or_insert(element);
                    }
                } else if declared == Some(&IdRole::References) {
                    for id in chars::tokens(self.value(attribute)).filter(|id| chars::is_ncname(id))
                    {
                        let list = ids.references.entry(id.into()).or_default();
                        if list.last() != Some(&attribute) {
                            list.push(attribute);
                        }
                    }
                }
            }
            ids
        })
    }
}
