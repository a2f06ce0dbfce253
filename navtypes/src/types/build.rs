//! Turns the skeleton of a value into the value, by choosing names and strings.

use xqc_xdm::{
    Atomic, AtomicType, Axis, Name, NodeId, NodeKind, QName, Receiver, Symbol, TreeBuilder, ns,
};

use super::atomic::parse_atomic;
use super::clause::{Atom, ClauseData, Direction};
use super::example::Sampler;
use super::lexical::Search;
use super::proof::Proof;
use super::{Clause, Kinds, Label, Lexical, NameClass, Types, Value, with_stack};

/// No example is built with more nodes than this.
const MAX_SIZE: u64 = 200_000;
/// Elements that are offered an ID for a reference to point at.
const MAX_ID_HOSTS: usize = 4;

pub(super) struct Builder<'a> {
    types: &'a Types,
    sampler: Sampler<'a>,
    hints: &'a [String],
    /// Varies the names given to wildcards.
    attempt: u64,
    /// Which element without an ID is to be given one.
    id_host: Option<usize>,
    has_dangling_reference: bool,
}

/// One tree on its way.
#[derive(Default)]
struct Growing {
    builder: TreeBuilder,
    count: NodeId,
    after_text: bool,
    focus: NodeId,
    labels: Vec<Label>,
    prefixes: Vec<Symbol>,
    ids: usize,
    id_hosts: usize,
    has_reference: bool,
}

impl<'a> Builder<'a> {
    pub fn new(sampler: Sampler<'a>, hints: &'a [String], attempt: u64) -> Builder<'a> {
        Builder {
            types: sampler.types,
            sampler,
            hints,
            attempt,
            id_host: None,
            has_dangling_reference: false,
        }
    }

    /// Values with this skeleton, best first: a validator wants an ID for each reference.
    pub fn candidates(mut self, proof: &Proof) -> impl Iterator<Item = Vec<Value>> {
        let plain = self.sequence(proof);
        let hosts = if self.has_dangling_reference { MAX_ID_HOSTS } else { 0 };
        let with_ids = (0..hosts).filter_map(move |host| {
            self.id_host = Some(host);
            self.sequence(proof)
        });
        with_ids.chain(plain)
    }

    fn sequence(&mut self, proof: &Proof) -> Option<Vec<Value>> {
        if proof.size > MAX_SIZE {
            return None;
        }
        let items = proof.items(u32::MAX);
        let values = items.iter().enumerate().map(|(place, &(clause, held))| {
            let next = items.get(place + 1).map(|next| next.0);
            with_stack(|| self.item(clause, held, next))
        });
        values.collect()
    }

    fn item(&mut self, clause: Clause, held: &Proof, next: Option<Clause>) -> Option<Value> {
        let data = self.types.data_of(clause);
        let mut boxes = || {
            held.items(u32::MAX)
                .into_iter()
                .map(|it| self.sequence(it.1))
                .collect::<Option<Vec<_>>>()
        };
        let value = match data.kinds {
            Kinds::FUNCTION => return Some(Value::Function(self.types.only(clause))),
            Kinds::ARRAY => Value::Array(boxes()?),
            Kinds::MAP => {
                let mut entries: Vec<(Atomic, Vec<Value>)> = Vec::new();
                for mut pair in boxes()?.into_iter().filter(|pair| !pair.is_empty()) {
                    let Value::Atomic(key) = pair.remove(0).split_labels().0.clone() else {
                        return None;
                    };
                    if !entries.iter().any(|entry| entry.0.same_key(&key)) {
                        entries.push((key, pair));
                    }
                }
                Value::Map(entries)
            }
            kind if kind.overlaps(Kinds::NODE) => return self.node(clause, held, next),
            kind => Value::Atomic(self.atomic(kind.atomic_types().next()?, data.value)?),
        };
        Some(labelled(value, labels_of(data, None).collect()))
    }

    fn node(&mut self, clause: Clause, held: &Proof, next: Option<Clause>) -> Option<Value> {
        let mut tree = Growing::default();
        if self.types.data_of(clause).has_zipper() {
            let together = next.and_then(|next| self.followed_by(clause, next));
            let root = together
                .and_then(|it| self.sampler.tree_around(it))
                .or_else(|| self.sampler.tree_around(clause))?;
            let &(root, held) = root.items(1).first().filter(|it| it.1.size <= MAX_SIZE)?;
            self.emit(&mut tree, root, held, &mut Vec::new())?;
        } else {
            self.emit(&mut tree, clause, held, &mut Vec::new())?;
        }
        self.has_dangling_reference |= tree.has_reference && tree.ids == 0;
        Some(labelled(Value::Node(tree.builder.finish().into_root().at(tree.focus)), tree.labels))
    }

    /// `clause` in a tree that also has a later node like `next`: what a path that gives both needs.
    fn followed_by(&self, clause: Clause, next: Clause) -> Option<Clause> {
        let types = self.types;
        let (own, other) = (types.data_of(clause), types.data_of(next));
        let tree = types.only(types.tree_of(next));
        let mut places = vec![types.along(Axis::FollowingSibling, tree)];
        if own.kinds == Kinds::ATTRIBUTE {
            let parents =
                types.union_items(other.along(Direction::Parent, true).map(|it| types.trees(it)));
            let owner = types.intersect_items(parents, types.along(Axis::Attribute, tree));
            places = vec![types.along(Axis::Parent, types.along(Axis::FollowingSibling, owner))];
        } else {
            let holder = types.along(Axis::FollowingSibling, types.along(Axis::Child, tree));
            places.push(types.along(Axis::Parent, holder));
        }
        let mut clauses = places
            .into_iter()
            .flat_map(|it| types.clauses_of(types.intersect_items(types.only(clause), it)));
        other.needs_parent().then(|| clauses.find(|&&it| types.has_place(it)).copied()).flatten()
    }

    /// `taken` has the names of the attributes so far of the parent.
    fn emit(
        &mut self,
        tree: &mut Growing,
        clause: Clause,
        held: &Proof,
        taken: &mut Vec<Name>,
    ) -> Option<()> {
        let data = self.types.data_of(clause);
        let kind = data.kinds.node_kinds().next()?;
        if kind == NodeKind::Attribute
            && data.names.single().is_some_and(|name| taken.contains(&name))
        {
            return Some(());
        }
        // Adjacent text becomes one node.
        tree.count += NodeId::from(!(kind == NodeKind::Text && tree.after_text));
        let id = tree.count - 1;
        if data.atoms(true).any(|atom| atom == Atom::Focus) {
            tree.focus = id;
        }
        tree.labels.extend(labels_of(data, Some(id)));
        tree.after_text = false;
        match kind {
            NodeKind::Document => {
                tree.builder.start_document().ok()?;
                self.emit_content(tree, clause, held)?;
                tree.builder.end_document().ok()?;
            }
            NodeKind::Element => {
                let name = self.name(data.names, &[], true)?;
                let name =
                    if name.namespace() == ns::XML { tree.prefixed(name) } else { name.into() };
                tree.builder.start_element(name).ok()?;
                self.emit_content(tree, clause, held)?;
                tree.builder.end_element().ok()?;
            }
            NodeKind::Attribute => {
                let name = self.name(data.names, taken, true)?;
                taken.push(name);
                let (name, value) = (tree.prefixed(name), self.text(tree, data)?);
                tree.builder.attribute(name, &value).ok()?;
            }
            NodeKind::Text => {
                let value = self.text(tree, data)?;
                tree.builder.text(&value).ok()?;
            }
            NodeKind::Comment => {
                let value = self.text(tree, data)?.replace('-', "_");
                tree.builder.comment(&value).ok()?;
            }
            NodeKind::ProcessingInstruction => {
                let (name, value) = (self.name(data.names, &[], false)?, self.text(tree, data)?);
                tree.builder.processing_instruction(name, value.trim_start()).ok()?;
            }
            NodeKind::Namespace => {
                let (name, value) = (self.name(data.names, &[], false)?, self.text(tree, data)?);
                tree.builder.namespace(name.local(), Symbol::new(&value)).ok()?;
            }
        }
        tree.after_text = kind == NodeKind::Text;
        Some(())
    }

    fn emit_content(&mut self, tree: &mut Growing, parent: Clause, held: &Proof) -> Option<()> {
        let types = self.types;
        let mut items = held.items(u32::MAX);
        if self.id_host.is_some() && tree.ids == 0 {
            let attributes = types.clauses_of(types.alphabet(types.attributes(parent)));
            if let Some(&id) = attributes
                .iter()
                .find(|&&it| types.lexical_mentions(types.data_of(it).value, AtomicType::Id))
            {
                items.extend(
                    (self.id_host == Some(tree.id_hosts)).then_some((id, &types.empty_proof)),
                );
                tree.id_hosts += 1;
            }
        }
        // Attributes go first, and those with one name before wildcards that might take it.
        items.sort_by_key(|item| match types.data_of(item.0) {
            data if data.kinds == Kinds::ATTRIBUTE => usize::from(data.names.single().is_none()),
            _ => 2,
        });
        let mut taken = Vec::new();
        items
            .into_iter()
            .try_for_each(|(clause, held)| with_stack(|| self.emit(tree, clause, held, &mut taken)))
    }

    fn text(&mut self, tree: &mut Growing, data: &ClauseData) -> Option<String> {
        let types = self.types;
        let value = types.possible_value(data);
        let next_id = format!("id{}", tree.ids + 1);
        if types.lexical_mentions(value, AtomicType::Id) && types.lexical_contains(value, &next_id)
        {
            tree.ids += 1;
            return Some(next_id);
        }
        if types.lexical_mentions(value, AtomicType::IdRef) && types.lexical_contains(value, "id1")
        {
            tree.has_reference = true;
            return Some("id1".into());
        }
        self.string(value)
    }

    fn string(&mut self, value: Lexical) -> Option<String> {
        let (types, random) = (self.types, &mut self.sampler.random);
        if random.is_on() {
            let mut choices: Vec<String> =
                self.hints.iter().filter(|it| types.lexical_contains(value, it)).cloned().collect();
            if choices.is_empty() || random.below(3) == 0 {
                choices = types.lexical_examples(value);
                choices.truncate(if random.below(3) == 0 { usize::MAX } else { 5 });
            }
            if !choices.is_empty() {
                return Some(choices.swap_remove(random.below(choices.len())));
            }
        }
        match types.search_lexical(value) {
            Search::Found(text) => Some(text.to_string()),
            Search::Empty | Search::Open => None,
        }
    }

    fn atomic(&mut self, ty: AtomicType, value: Lexical) -> Option<Atomic> {
        let types = self.types;
        let written = types.lexical_intersection(value, types.castable_strings(ty));
        let varied =
            self.sampler.random.is_on().then(|| parse_atomic(ty, &self.string(written)?)).flatten();
        varied.filter(|it| types.lexical_contains(value, &it.to_str())).or(
            match types.search_atomic(ty, value) {
                Search::Found(atomic) => Some(atomic),
                Search::Empty | Search::Open => None,
            },
        )
    }

    fn name(&mut self, class: NameClass, taken: &[Name], may_have_namespace: bool) -> Option<Name> {
        if let Some(name) = class.single() {
            return Some(name);
        }
        let set = self.types.name_set(class);
        let mut listed = set.names.clone();
        listed.sort_by_key(|name| (name.local().as_str(), name.namespace().as_str()));
        let hinted = self
            .hints
            .iter()
            .filter(|it| xqc_xdm::chars::is_ncname(it) && self.sampler.random.below(2) == 1);
        let mut locals: Vec<Symbol> = hinted.map(|it| Symbol::new(it)).collect();
        let fresh =
            (0..=taken.len() + listed.len() + set.locals.len()).map(|it| it as u64 + self.attempt);
        locals.extend(
            fresh.map(|it| Symbol::new(&if it == 0 { "x".into() } else { format!("x{it}") })),
        );
        locals.extend(&set.locals);
        let namespaces = [ns::NONE]
            .into_iter()
            .chain(set.namespaces.iter().copied())
            .chain([Symbol::new("urn:example")]);
        let wildcards = namespaces
            .flat_map(|namespace| locals.iter().map(move |&local| Name::new(namespace, local)));
        listed.into_iter().chain(wildcards).find(|&name| {
            set.contains(name)
                && !taken.contains(&name)
                && (may_have_namespace || name.namespace().is_empty())
        })
    }
}

impl Growing {
    fn prefixed(&mut self, name: Name) -> QName {
        let prefix = match name.namespace() {
            ns::NONE => String::new(),
            ns::XML => "xml".into(),
            ns::XSI => "xsi".into(),
            namespace if namespace.as_str() == "http://www.w3.org/1999/xlink" => "xlink".into(),
            namespace => {
                if !self.prefixes.contains(&namespace) {
                    self.prefixes.push(namespace);
                }
                format!("ns{}", self.prefixes.iter().take_while(|&&it| it != namespace).count() + 1)
            }
        };
        QName { name, prefix: Symbol::new(&prefix) }
    }
}

fn labels_of(data: &ClauseData, node: Option<NodeId>) -> impl Iterator<Item = Label> {
    data.literals.iter().filter_map(move |literal| match literal.atom {
        Atom::Variable(variable) => Some(Label { node, variable, inside: literal.positive }),
        _ => None,
    })
}

fn labelled(value: Value, labels: Vec<Label>) -> Value {
    if labels.is_empty() { value } else { Value::Labelled(Box::new(value), labels) }
}
