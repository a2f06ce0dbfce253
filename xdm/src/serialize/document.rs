//! Parameters given as an `output:serialization-parameters` element (Serialization 3.1, section 3.1).

use super::{ParameterKind, Parameters};
use crate::chars::trim;
use crate::{Error, Name, NodeId, NodeKind, Result, Symbol, Tree, error, ns};

impl Parameters {
    /// Sets the parameters that `element` holds.
    pub fn read_element(&mut self, tree: &Tree, element: NodeId) -> Result<()> {
        if tree.name(element) != Name::of(ns::OUTPUT, "serialization-parameters") {
            return Err(invalid(tree, element, "is not `output:serialization-parameters`"));
        }
        attributes(tree, element, [])?;
        let mut seen = Vec::new();
        for child in elements(tree, element)? {
            let name = tree.name(child);
            if seen.contains(&name) {
                return Err(error!(SEPM0019, "the parameter `{}` is given twice", name.local()));
            }
            seen.push(name);
            if name.namespace() != ns::OUTPUT && !name.namespace().is_empty() {
                continue;
            }
            let local = name.local().as_str();
            match Parameters::kind(local).filter(|_| name.namespace() == ns::OUTPUT) {
                None => return Err(invalid(tree, child, "is not a serialization parameter")),
                Some(ParameterKind::CharacterMap) => self.read_character_map(tree, child)?,
                Some(_) if !elements(tree, child)?.is_empty() => {
                    return Err(invalid(tree, child, "must be empty"));
                }
                Some(_) => {
                    let [value] = attributes(tree, child, ["value"])?;
                    let resolve = |prefix: &str| tree.lookup_namespace(child, Symbol::new(prefix));
                    let set = self.set(local, value, &resolve);
                    set.map_err(|error| error!(SEPM0017, "{}", error.message()))?;
                }
            }
        }
        Ok(())
    }

    fn read_character_map(&mut self, tree: &Tree, element: NodeId) -> Result<()> {
        attributes(tree, element, [])?;
        self.use_character_maps.clear();
        for entry in elements(tree, element)? {
            if tree.name(entry) != Name::of(ns::OUTPUT, "character-map") {
                return Err(invalid(tree, entry, "is not `output:character-map`"));
            }
            let [character, replacement] = attributes(tree, entry, ["character", "map-string"])?;
            let c = character.parse().map_err(|_| invalid(tree, entry, "maps one character"))?;
            if self.use_character_maps.iter().any(|entry| entry.0 == c) {
                return Err(error!(SEPM0018, "the character {c:?} is mapped twice"));
            }
            self.use_character_maps.push((c, replacement.into()));
        }
        Ok(())
    }
}

fn invalid(tree: &Tree, element: NodeId, fault: &str) -> Error {
    error!(SEPM0017, "`{}` {fault}", tree.qname(element))
}

fn elements(tree: &Tree, parent: NodeId) -> Result<Vec<NodeId>> {
    let is_text = |id| tree.kind(id) == NodeKind::Text && !trim(tree.value(id)).is_empty();
    if tree.children(parent).any(is_text) {
        return Err(invalid(tree, parent, "cannot hold text"));
    }
    Ok(tree.children(parent).filter(|&id| tree.kind(id) == NodeKind::Element).collect())
}

/// The values of the attributes `names`, which must be all that the element has of its own.
fn attributes<'t, const N: usize>(
    tree: &'t Tree,
    element: NodeId,
    names: [&str; N],
) -> Result<[&'t str; N]> {
    let is_own = |&id: &NodeId| [ns::NONE, ns::OUTPUT].contains(&tree.name(id).namespace());
    let values = names.map(|name| tree.attribute_value(element, Name::plain(name)));
    if tree.attributes(element).filter(is_own).count() != N || values.contains(&None) {
        return Err(invalid(tree, element, &format!("must have just the attributes {names:?}")));
    }
    Ok(values.map(Option::unwrap_or_default))
}
