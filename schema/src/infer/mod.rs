//! Infers a schema from documents in one pass.
//!
//! Each element name gets one definition. Memory grows with the vocabulary and not with the
//! corpus: only counts, pairs of neighbours and a few sample values are kept.

mod model;
mod print;
mod values;

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::xml::{Handler, Place, StartTag, Verdict};
use xqc_xdm::{Name, QName, Symbol, chars};

use values::Values;

/// How much of one element's text is looked at. Anything longer is just text.
const MAX_VALUE: usize = 256;

/// Learns from each document that it is the handler of.
#[derive(Default)]
pub struct Inference {
    /// In order of first appearance.
    elements: Vec<Element>,
    index: FxHashMap<Name, usize>,
    roots: Vec<usize>,
    /// The first prefix seen for each namespace.
    prefixes: Vec<(Symbol, Symbol)>,
    open: Vec<Instance>,
    /// For each open element, the children it has had: indexes of [`Element::children`].
    seen: Vec<usize>,
    /// The text of the innermost element, while that has no children.
    text: String,
    instances: u64,
}

/// What is known of the elements of one name.
#[derive(Default)]
struct Element {
    name: Option<Name>,
    count: u64,
    attributes: Vec<Attribute>,
    attribute_index: FxHashMap<Name, usize>,
    children: Vec<Child>,
    child_index: FxHashMap<Name, usize>,
    /// Which child has come right after which. `None` is the start or the end.
    neighbours: FxHashSet<(Option<usize>, Option<usize>)>,
    /// The text of those that had no children.
    values: Values,
    /// Whether any had both children and text.
    is_mixed: bool,
}

struct Attribute {
    name: Name,
    values: Values,
}

struct Child {
    /// An index of [`Inference::elements`].
    element: usize,
    /// How many parents had it.
    parents: u64,
    repeats: bool,
    /// The open parents that have had it, innermost last.
    holders: Vec<u64>,
}

struct Instance {
    element: usize,
    number: u64,
    last_child: Option<usize>,
    has_text: bool,
    /// Where its part of [`Inference::seen`] starts.
    seen: usize,
}

impl Inference {
    pub fn new() -> Inference {
        Inference::default()
    }

    /// The schema in RELAX NG's compact syntax, or `None` if there was no document.
    pub fn to_compact(&self) -> Option<String> {
        (!self.roots.is_empty()).then(|| print::schema(self))
    }

    fn element(&mut self, name: QName) -> usize {
        if let Some(&known) = self.index.get(&name.name) {
            return known;
        }
        note_prefix(&mut self.prefixes, name);
        self.elements.push(Element { name: Some(name.name), ..Element::default() });
        self.index.insert(name.name, self.elements.len() - 1);
        self.elements.len() - 1
    }

    /// Records a child of the innermost open element, and returns its index of `elements`.
    fn child(&mut self, name: QName) -> usize {
        let Some(&Instance { element: parent, number, last_child, .. }) = self.open.last() else {
            let root = self.element(name);
            if !self.roots.contains(&root) {
                self.roots.push(root);
            }
            return root;
        };
        let index = match self.elements[parent].child_index.get(&name.name) {
            Some(&known) => known,
            None => {
                let element = self.element(name);
                let Element { children, child_index, .. } = &mut self.elements[parent];
                children.push(Child { element, parents: 0, repeats: false, holders: Vec::new() });
                *child_index.entry(name.name).or_insert(children.len() - 1)
            }
        };
        let parent = &mut self.elements[parent];
        parent.neighbours.insert((last_child, Some(index)));
        let child = &mut parent.children[index];
        if child.holders.last() == Some(&number) {
            child.repeats = true;
        } else {
            child.parents += 1;
            child.holders.push(number);
            self.seen.push(index);
        }
        if let Some(instance) = self.open.last_mut() {
            instance.last_child = Some(index);
        }
        child.element
    }
}

fn note_prefix(prefixes: &mut Vec<(Symbol, Symbol)>, name: QName) {
    if !name.prefix.is_empty() && prefixes.iter().all(|&(_, known)| known != name.namespace()) {
        prefixes.push((name.prefix, name.namespace()));
    }
}

impl Handler for Inference {
    fn start_element(&mut self, tag: &StartTag<'_>, _: Place<'_>) -> Verdict {
        let index = self.child(tag.name);
        let element = &mut self.elements[index];
        element.count += 1;
        for attribute in tag.attributes() {
            let name = attribute.name.name;
            let slot = *element.attribute_index.entry(name).or_insert_with(|| {
                note_prefix(&mut self.prefixes, attribute.name);
                element.attributes.push(Attribute { name, values: Values::default() });
                element.attributes.len() - 1
            });
            let values = &mut element.attributes[slot].values;
            values.add(attribute.value);
            // A reader that skips the DTD does not see this one, so it cannot be required.
            values.count -= u64::from(attribute.is_default);
        }
        self.instances += 1;
        let (number, seen) = (self.instances, self.seen.len());
        self.open.push(Instance {
            element: index,
            number,
            last_child: None,
            has_text: false,
            seen,
        });
        self.text.clear();
        Ok(())
    }

    fn end_element(&mut self, _: Place<'_>) -> Verdict {
        let Some(instance) = self.open.pop() else { return Ok(()) };
        let element = &mut self.elements[instance.element];
        for child in self.seen.drain(instance.seen..) {
            element.children[child].holders.pop();
        }
        match instance.last_child {
            None if self.text.len() > MAX_VALUE && instance.has_text => element.values.add_long(),
            None => element.values.add(&self.text),
            last => {
                element.neighbours.insert((last, None));
                element.is_mixed |= instance.has_text;
            }
        }
        Ok(())
    }

    fn text(&mut self, text: &str, _: Place<'_>) -> Verdict {
        if let Some(instance) = self.open.last_mut() {
            instance.has_text = instance.has_text || !chars::trim(text).is_empty();
            if instance.last_child.is_none() && self.text.len() <= MAX_VALUE {
                self.text.push_str(&text[..text.ceil_char_boundary(MAX_VALUE + 1)]);
            }
        }
        Ok(())
    }
}
