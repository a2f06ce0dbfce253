//! Forms: regular expressions that can be read with one symbol of lookahead and no backtracking.
//!
//! Each sequence of a form has one reading, and each reading prints to one sequence. That is what makes
//! the casts inverse to each other.

use std::borrow::Cow;

use rustc_hash::FxHashSet;
use xqc_xdm::{AtomicType, Name, NodeKind, Str};

pub(crate) type FormId = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Form {
    pub(crate) op: Op,
    pub(crate) namespace: Cow<'static, str>,
    pub(crate) name: Cow<'static, str>,
    /// Those of a sequence come earlier in the table. An item has one, for what it holds.
    pub(crate) parts: Cow<'static, [FormId]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// A struct. A group or an interleave among its parts adds its own parts as fields.
    Group,
    /// A struct whose parts have no symbol in common, and come in any order.
    Interleave,
    /// An enum.
    Choice,
    Optional,
    /// A vector, with its least and greatest length.
    Repeat(u32, Option<u32>),

    // One item, which has the Rust type of what it holds.
    Element,
    Attribute,
    Text,
    Document,
    Map,
    Entry,
    Array,
    Member,
    /// A value of one of these atomic types.
    Atomic(u64),
    /// A map with any string keys.
    Dictionary,
    /// An item of one of these kinds, as it is. With a name, only that element.
    Any(u64),

    // The characters of a node or of an atomic value.
    /// Those of the named atomic type.
    Scalar,
    /// An option that is `None` for blank text.
    Blank,
    /// An enum of tokens.
    Tokens,
    Token,
}

/// What a reader can tell of an item at a glance.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    /// For elements and attributes, those whose name the form does not list.
    Kind(u8),
    Node(NodeKind, Name),
    Key(Str),
}

/// The kinds. Those below [`kind::NODES`] are the atomic types.
pub(crate) mod kind {
    use super::{AtomicType, NodeKind};

    const NODES: u8 = 48;
    pub const FUNCTION: u8 = 57;
    pub const MAP: u8 = 58;
    pub const ARRAY: u8 = 59;
    pub const MEMBER: u8 = 60;
    pub const CHARACTERS: u8 = 61;

    const _: () = assert!(AtomicType::COUNT <= NODES as usize);

    pub fn of_node(kind: NodeKind) -> u8 {
        NODES + kind as u8
    }
}

pub(crate) type Symbols = FxHashSet<Symbol>;

#[derive(Clone, Default)]
pub(crate) struct Facts {
    pub nullable: bool,
    pub first: Symbols,
    /// What can come after a whole sequence of the form and still belong to it.
    pub more: Symbols,
    pub alphabet: Symbols,
}

/// A table of forms, ready for casts.
#[derive(Default)]
pub struct Grammar {
    pub(crate) forms: Vec<Form>,
    pub(crate) facts: Vec<Facts>,
}

impl Form {
    pub const fn new(
        op: Op,
        namespace: &'static str,
        name: &'static str,
        parts: &'static [u32],
    ) -> Form {
        Form {
            op,
            namespace: Cow::Borrowed(namespace),
            name: Cow::Borrowed(name),
            parts: Cow::Borrowed(parts),
        }
    }

    pub(crate) fn of(op: Op, parts: impl Into<Vec<FormId>>) -> Form {
        Form { parts: parts.into().into(), ..Form::new(op, "", "", &[]) }
    }

    pub(crate) fn node_name(&self) -> Name {
        Name::of(xqc_xdm::Symbol::new(&self.namespace), &self.name)
    }

    pub(crate) fn is_struct(&self) -> bool {
        matches!(self.op, Op::Group | Op::Interleave)
    }
}

impl Grammar {
    pub fn new(forms: &[Form]) -> Grammar {
        let mut grammar = Grammar::default();
        forms.iter().for_each(|form| _ = grammar.push(form.clone()));
        grammar
    }

    pub(crate) fn push(&mut self, form: Form) -> FormId {
        self.facts.push(self.facts_of(&form));
        self.forms.push(form);
        self.forms.len() as FormId - 1
    }

    pub(crate) fn form(&self, id: FormId) -> &Form {
        &self.forms[id as usize]
    }

    pub(crate) fn facts(&self, id: FormId) -> &Facts {
        &self.facts[id as usize]
    }

    /// The forms of a struct's fields.
    pub(crate) fn fields(&self, id: FormId) -> Vec<FormId> {
        match self.form(id) {
            form if form.is_struct() => {
                form.parts.iter().flat_map(|&part| self.fields(part)).collect()
            }
            _ => vec![id],
        }
    }

    /// Whether a sequence form over these parts has one reading for each of its sequences.
    pub(crate) fn is_deterministic(&self, op: Op, parts: &[FormId]) -> bool {
        let mut seen = Symbols::default();
        let mut nullable = parts.iter().filter(|&&part| self.facts(part).nullable);
        match op {
            Op::Optional => nullable.next().is_none(),
            Op::Repeat(..) => {
                nullable.next().is_none()
                    && self.facts(parts[0]).more.is_disjoint(&self.facts(parts[0]).first)
            }
            Op::Choice => {
                nullable.nth(1).is_none()
                    && parts
                        .iter()
                        .flat_map(|&part| &self.facts(part).first)
                        .all(|it| seen.insert(it.clone()))
            }
            Op::Interleave => parts
                .iter()
                .flat_map(|&part| &self.facts(part).alphabet)
                .all(|it| seen.insert(it.clone())),
            _ => parts.iter().map(|&part| self.facts(part)).all(|part| {
                let is_clear = seen.is_disjoint(&part.first);
                seen.retain(|_| part.nullable);
                seen.extend(part.more.iter().cloned());
                is_clear
            }),
        }
    }

    fn facts_of(&self, form: &Form) -> Facts {
        let kinds =
            |kinds: u64| (0..64).filter(|kind| kinds >> kind & 1 == 1).map(Symbol::Kind).collect();
        let one = |symbol| Symbols::from_iter([symbol]);
        let first: Symbols = match form.op {
            Op::Group | Op::Interleave | Op::Choice | Op::Optional | Op::Repeat(..) => {
                return self.sequence_facts(form);
            }
            Op::Any(_) | Op::Element if !form.name.is_empty() => {
                one(Symbol::Node(NodeKind::Element, form.node_name()))
            }
            Op::Element => one(Symbol::Kind(kind::of_node(NodeKind::Element))),
            Op::Attribute => one(Symbol::Node(NodeKind::Attribute, form.node_name())),
            Op::Text => one(Symbol::Kind(kind::of_node(NodeKind::Text))),
            Op::Document => one(Symbol::Kind(kind::of_node(NodeKind::Document))),
            Op::Map | Op::Dictionary => one(Symbol::Kind(kind::MAP)),
            Op::Entry => one(Symbol::Key((&*form.name).into())),
            Op::Array => one(Symbol::Kind(kind::ARRAY)),
            Op::Member => one(Symbol::Kind(kind::MEMBER)),
            Op::Atomic(these) | Op::Any(these) => kinds(these),
            Op::Scalar | Op::Blank | Op::Tokens | Op::Token => one(Symbol::Kind(kind::CHARACTERS)),
        };
        Facts { nullable: false, alphabet: first.clone(), first, more: Symbols::default() }
    }

    fn sequence_facts(&self, form: &Form) -> Facts {
        let mut facts = Facts { nullable: form.op != Op::Choice, ..Facts::default() };
        for part in form.parts.iter().map(|&part| self.facts(part)) {
            if form.op != Op::Group || facts.nullable {
                facts.first.extend(part.first.iter().cloned());
            }
            if form.op == Op::Group && !part.nullable {
                facts.more.clear();
            }
            facts.more.extend(part.more.iter().cloned());
            facts.alphabet.extend(part.alphabet.iter().cloned());
            facts.nullable = match form.op {
                Op::Choice => facts.nullable || part.nullable,
                Op::Optional | Op::Repeat(0, _) => true,
                _ => facts.nullable && part.nullable,
            };
        }
        match form.op {
            Op::Interleave => facts.more.clone_from(&facts.alphabet),
            _ if facts.nullable || matches!(form.op, Op::Repeat(..)) => {
                facts.more.extend(facts.first.iter().cloned())
            }
            _ => {}
        }
        facts
    }
}
