//! From the expanded schema to the grammar: sections 4.19 to 4.21, and the restrictions of 7.
//!
//! The restrictions speak of the schema once `notAllowed` has swallowed what it can. So a broken
//! one travels up with its pattern, vanishes if that does, and counts only in a reachable element.

use std::rc::Rc;

use xqc_xdm::datatype::{AnyScope, Datatype, Shape};
use xqc_xdm::{AtomicType, Symbol};

use super::ast::{Combinator, Wrapper};
use super::expand::{Expanded, Node, NodeId};
use crate::error::{Fault, Result, bail};
use crate::grammar::{ElementId, Grammar, NameClass, Pattern, PatternId, Site, UNBOUNDED};
use crate::limits::{MAX_DATATYPE_NESTING, MAX_LIST_ITEMS, deep};

pub(super) fn compile(expanded: &Expanded, grammar: &mut Grammar) -> Result<()> {
    let definitions = expanded.definitions.iter().map(|_| Progress::Unseen).collect();
    let mut compiler = Compiler { expanded, grammar, definitions, contents: Vec::new() };
    let start = compiler.node(expanded.start)?;
    let mut faults = Vec::new();
    while let Some(&(id, node)) = compiler.contents.get(faults.len()) {
        let content = compiler.node(node)?;
        compiler.grammar.element_mut(id).content = content.pattern;
        faults.push(content.fault_as_content(compiler.grammar[id].site));
    }
    let site = match expanded.nodes[expanded.start] {
        (Node::Ref(start), _) => expanded.definitions[start].site,
        (_, site) => site,
    };
    if let Some(fault) = start.forbid(!ELEMENT, "`start`", site).or(start.fault.clone()) {
        return Err((*fault).clone());
    }
    grammar.start = start.pattern;
    match grammar.reachable_from(start.pattern).iter().find_map(|id| faults[id.0 as usize].take()) {
        Some(fault) => Err((*fault).clone()),
        None => Ok(()),
    }
}

// What a pattern is made of, outside its elements.
const ATTRIBUTE: u16 = 1;
const ELEMENT: u16 = 1 << 1;
const TEXT: u16 = 1 << 2;
const LIST: u16 = 1 << 3;
const DATA: u16 = 1 << 4;
const INTERLEAVE: u16 = 1 << 5;
const GROUP: u16 = 1 << 6;
const REPETITION: u16 = 1 << 7;
const EMPTY: u16 = 1 << 8;
const PARTS: [&str; 9] = [
    "an attribute",
    "an element",
    "`text`",
    "a list",
    "a datatype",
    "an interleave",
    "a group",
    "a repetition",
    "`empty`",
];
const GROUPED_ATTRIBUTE: u16 = 1 << 9;
/// An attribute with a wildcard name that no repetition encloses.
const SINGLE_WILDCARD: u16 = 1 << 10;
/// A datatype in sequence with other content, which only a list may have.
const SEQUENCED_DATA: u16 = 1 << 11;

/// A pattern, with what the restrictions need to know of it.
#[derive(Clone, Default)]
struct Compiled {
    pattern: PatternId,
    parts: u16,
    attributes: Rc<NameClass>,
    elements: Rc<NameClass>,
    /// How many exceptions and lists its datatypes nest.
    nesting: usize,
    fault: Option<Rc<Fault>>,
}

enum Progress {
    Unseen,
    Open,
    Done(Compiled),
}

struct Compiler<'a> {
    expanded: &'a Expanded,
    grammar: &'a mut Grammar,
    definitions: Vec<Progress>,
    /// Each element so far, with its content.
    contents: Vec<(ElementId, NodeId)>,
}

impl Compiled {
    fn leaf(pattern: PatternId, parts: u16) -> Compiled {
        Compiled { pattern, parts, ..Compiled::default() }
    }

    fn has(&self, parts: u16) -> bool {
        self.parts & parts != 0
    }

    fn blame(&mut self, site: Site, message: impl Into<String>) {
        self.fault.get_or_insert_with(|| Rc::new(site.fault(message)));
    }

    fn forbid(&self, parts: u16, context: &str, site: Site) -> Option<Rc<Fault>> {
        let part = PARTS.get((self.parts & parts).trailing_zeros() as usize)?;
        Some(Rc::new(site.fault(format!("{context} may not contain {part}"))))
    }

    fn fault_as_content(&self, site: Site) -> Option<Rc<Fault>> {
        let mut content = self.clone();
        if self.has(SEQUENCED_DATA) {
            content.blame(site, "a datatype or value must be the whole content: it cannot repeat or stand beside text or elements");
        }
        if self.has(SINGLE_WILDCARD) {
            content.blame(site, "an attribute with a wildcard name must be repeatable");
        }
        content.fault
    }

    fn absorb(&mut self, other: &Compiled) {
        let join = |a: &Rc<NameClass>, b: &Rc<NameClass>| match (a.is_empty(), b.is_empty()) {
            (true, _) => b.clone(),
            (_, true) => a.clone(),
            _ => Rc::new(a.union(b)),
        };
        self.parts |= other.parts;
        self.nesting = self.nesting.max(other.nesting);
        self.attributes = join(&self.attributes, &other.attributes);
        self.elements = join(&self.elements, &other.elements);
        self.fault = self.fault.take().or_else(|| other.fault.clone());
    }
}

impl Compiler<'_> {
    fn node(&mut self, id: NodeId) -> Result<Compiled> {
        let (node, site) = &self.expanded.nodes[id];
        deep(|| match node {
            Node::Empty => Ok(Compiled::leaf(PatternId::EMPTY, EMPTY)),
            Node::Text => Ok(Compiled::leaf(PatternId::TEXT, TEXT)),
            Node::NotAllowed => Ok(Compiled::default()),
            Node::Ref(index) => self.definition(*index, *site),
            Node::Combine(combinator, parts) => self.combine_nodes(*combinator, parts, *site),
            Node::Wrap(wrapper, inner) => {
                self.node(*inner).map(|inner| self.wrap(*wrapper, inner, *site))
            }
            Node::Attribute(names, value) => {
                self.node(*value).map(|value| self.attribute(names, value, *site))
            }
            Node::Data(datatype, except) => {
                let except =
                    except.map(|except| self.node(except)).transpose()?.unwrap_or_default();
                Ok(self.data(datatype, except, *site))
            }
            Node::Element(names, content) => {
                let (id, pattern) = self.grammar.declare_element(names.clone(), *site);
                self.contents.push((id, *content));
                Ok(Compiled {
                    elements: Rc::new(names.clone()),
                    ..Compiled::leaf(pattern, ELEMENT)
                })
            }
        })
    }

    fn definition(&mut self, index: usize, site: Site) -> Result<Compiled> {
        let definition = &self.expanded.definitions[index];
        match &self.definitions[index] {
            Progress::Done(compiled) => return Ok(compiled.clone()),
            Progress::Open => bail!(
                site,
                "`{}` refers to itself with no element in between",
                definition.name.as_deref().unwrap_or("start")
            ),
            Progress::Unseen => self.definitions[index] = Progress::Open,
        }
        let combinator = definition.combine.unwrap_or(Combinator::Choice);
        let compiled = self.combine_nodes(combinator, &definition.bodies, definition.site)?;
        if let Some(name) = &definition.name {
            if let Pattern::Element(id) = self.grammar.patterns[compiled.pattern] {
                self.grammar.element_mut(id).label.get_or_insert_with(|| (**name).into());
            }
            self.grammar.definitions.push((name.to_string(), compiled.pattern));
        }
        self.definitions[index] = Progress::Done(compiled.clone());
        Ok(compiled)
    }

    fn combine_nodes(
        &mut self,
        combinator: Combinator,
        nodes: &[NodeId],
        site: Site,
    ) -> Result<Compiled> {
        let parts = nodes.iter().map(|&node| self.node(node)).collect::<Result<_>>()?;
        Ok(match combinator {
            Combinator::Choice => self.choice(parts),
            _ => self.group(combinator == Combinator::Interleave, parts, site),
        })
    }

    fn choice(&mut self, mut parts: Vec<Compiled>) -> Compiled {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let pattern = self.grammar.patterns.choice(parts.iter().map(|part| part.pattern));
        // Halving keeps the unions of names from being quadratic.
        while parts.len() > 1 {
            for (index, other) in parts.split_off(parts.len().div_ceil(2)).iter().enumerate() {
                parts[index].absorb(other);
            }
        }
        Compiled { pattern: self.merge_data(pattern), ..parts.pop().unwrap_or_default() }
    }

    /// Makes the datatypes among the alternatives one, with the values next to each other.
    fn merge_data(&mut self, pattern: PatternId) -> PatternId {
        let Pattern::Choice(alternatives) = &self.grammar.patterns[pattern] else { return pattern };
        let (mut datatypes, mut others) = (Vec::new(), Vec::new());
        for &alternative in alternatives.iter() {
            match self.grammar.patterns[alternative] {
                Pattern::Data(id) => datatypes.push(self.grammar[id].clone()),
                _ => others.push(alternative),
            }
        }
        if datatypes.len() < 2 {
            return pattern;
        }
        datatypes.sort_by_key(|datatype| datatype.literals().is_empty());
        others.push(self.grammar.data(Datatype::union(datatypes)));
        self.grammar.patterns.choice(others)
    }

    fn group(&mut self, interleaved: bool, mut parts: Vec<Compiled>, site: Site) -> Compiled {
        if parts.iter().any(|part| part.pattern == PatternId::NOT_ALLOWED) {
            return Compiled::default();
        }
        parts.retain(|part| part.pattern != PatternId::EMPTY);
        if parts.len() < 2 {
            return parts.pop().unwrap_or(Compiled::leaf(PatternId::EMPTY, EMPTY));
        }
        let patterns: Vec<_> = parts.iter().map(|part| part.pattern).collect();
        let mut whole = match interleaved {
            true => Compiled::leaf(self.grammar.patterns.shuffle(&patterns), INTERLEAVE),
            false => Compiled::leaf(self.grammar.patterns.sequence(&patterns), GROUP),
        };
        for part in &parts {
            let shared = whole.attributes.intersection(&part.attributes);
            if !shared.is_empty() {
                whole.blame(
                    site,
                    format!("the attribute {} can occur twice", self.describe(&shared)),
                );
            }
            if interleaved {
                let shared = whole.elements.intersection(&part.elements);
                if !shared.is_empty() {
                    whole.blame(
                        site,
                        format!(
                            "the element {} is on both sides of an interleave",
                            self.describe(&shared)
                        ),
                    );
                }
                if whole.has(TEXT) && part.has(TEXT) {
                    whole.blame(site, "`text` is on both sides of an interleave");
                }
            }
            const CONTENT: u16 = DATA | LIST | TEXT | ELEMENT;
            if whole.has(CONTENT)
                && part.has(CONTENT)
                && (whole.has(DATA | LIST) || part.has(DATA | LIST))
            {
                whole.parts |= SEQUENCED_DATA;
            }
            whole.absorb(part);
        }
        if whole.has(ATTRIBUTE) {
            whole.parts |= GROUPED_ATTRIBUTE;
        }
        whole
    }

    fn describe(&self, names: &NameClass) -> String {
        let spell = |name| format!("`{}`", self.grammar.spell(name, Symbol::EMPTY));
        names.declared().next().map_or("that a wildcard matches".into(), spell)
    }

    fn wrap(&mut self, wrapper: Wrapper, mut inner: Compiled, site: Site) -> Compiled {
        match wrapper {
            Wrapper::Optional => self.choice(vec![inner, Compiled::leaf(PatternId::EMPTY, EMPTY)]),
            Wrapper::Mixed => {
                self.group(true, vec![inner, Compiled::leaf(PatternId::TEXT, TEXT)], site)
            }
            Wrapper::ZeroOrMore => {
                let repeated = self.wrap(Wrapper::OneOrMore, inner, site);
                self.wrap(Wrapper::Optional, repeated, site)
            }
            _ if inner.pattern == PatternId::NOT_ALLOWED => inner,
            Wrapper::List => self.list(inner, site),
            Wrapper::OneOrMore if inner.pattern == PatternId::EMPTY => inner,
            Wrapper::OneOrMore => {
                if inner.has(GROUPED_ATTRIBUTE) {
                    inner.blame(site, "a repeated group may not contain an attribute");
                }
                let sequenced = if inner.has(DATA | LIST) { SEQUENCED_DATA } else { 0 };
                let pattern = self.grammar.patterns.repeat(inner.pattern, 1, UNBOUNDED);
                Compiled {
                    pattern,
                    parts: inner.parts & !SINGLE_WILDCARD | REPETITION | sequenced,
                    ..inner
                }
            }
        }
    }

    fn attribute(&mut self, names: &NameClass, value: Compiled, site: Site) -> Compiled {
        if value.pattern == PatternId::NOT_ALLOWED {
            return value;
        }
        let fault = value
            .forbid(ATTRIBUTE | ELEMENT, "an attribute", site)
            .or(value.fault_as_content(site));
        let datatype =
            if fault.is_some() { Datatype::string() } else { self.datatype(value.pattern) };
        let pattern = self.grammar.attribute(names.clone(), datatype, site);
        let parts = ATTRIBUTE | if names.is_infinite() { SINGLE_WILDCARD } else { 0 };
        Compiled { attributes: Rc::new(names.clone()), fault, ..Compiled::leaf(pattern, parts) }
    }

    fn data(&mut self, datatype: &Datatype, except: Compiled, site: Site) -> Compiled {
        let mut data = Compiled { parts: DATA, nesting: except.nesting + 1, ..Compiled::default() };
        data.fault = except.forbid(!DATA, "the exception of a datatype", site).or(except.fault);
        if data.nesting > MAX_DATATYPE_NESTING {
            data.blame(site, format!("the exceptions nest more than {MAX_DATATYPE_NESTING} deep"));
        }
        let datatype = match except.pattern {
            PatternId::NOT_ALLOWED => datatype.clone(),
            _ if data.fault.is_some() => Datatype::string(),
            excluded => datatype.except(self.datatype(excluded)),
        };
        Compiled { pattern: self.grammar.data(datatype), ..data }
    }

    fn list(&mut self, items: Compiled, site: Site) -> Compiled {
        let mut list = Compiled { parts: LIST, nesting: items.nesting, ..Compiled::default() };
        list.fault = items
            .forbid(ATTRIBUTE | ELEMENT | TEXT | LIST | INTERLEAVE, "a list", site)
            .or(items.fault);
        let shape = self.shape(items.pattern, &mut { MAX_LIST_ITEMS });
        if shape.is_none() {
            list.blame(site, format!("the list has more than {MAX_LIST_ITEMS} parts"));
        }
        Compiled {
            pattern: self
                .grammar
                .data(shape.map_or_else(Datatype::string, Datatype::list_of_shape)),
            ..list
        }
    }

    /// The strings that match `pattern`, which has only datatypes or only text in any sequence.
    fn datatype(&self, pattern: PatternId) -> Datatype {
        match &self.grammar.patterns[pattern] {
            Pattern::Data(id) => self.grammar[*id].clone(),
            Pattern::Choice(alternatives) => {
                Datatype::union(alternatives.iter().rev().map(|&id| self.datatype(id)))
            }
            Pattern::Empty => {
                Datatype::literal(&Datatype::atomic(AtomicType::Token), "", &AnyScope)
                    .expect("every string is a token")
            }
            _ => Datatype::string(),
        }
    }

    fn shape(&self, pattern: PatternId, budget: &mut usize) -> Option<Shape> {
        *budget = budget.checked_sub(1)?;
        let nothing = Shape::Sequence(Vec::new());
        deep(|| {
            Some(match &self.grammar.patterns[pattern] {
                Pattern::Data(id) => Shape::Item(self.grammar[*id].clone()),
                Pattern::Choice(parts) => Shape::Choice(
                    parts.iter().map(|&id| self.shape(id, budget)).collect::<Option<_>>()?,
                ),
                Pattern::Group(first, rest) => {
                    match (self.shape(*first, budget)?, self.shape(*rest, budget)?) {
                        (first, Shape::Sequence(rest)) => {
                            Shape::Sequence([vec![first], rest].concat())
                        }
                        (first, second) => Shape::Sequence(vec![first, second]),
                    }
                }
                Pattern::Repeat(inner, min, _) => {
                    let repeated = Shape::OneOrMore(Box::new(self.shape(*inner, budget)?));
                    if *min == 0 { Shape::Choice(vec![nothing, repeated]) } else { repeated }
                }
                _ => nothing,
            })
        })
    }
}
