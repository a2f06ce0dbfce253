//! Membership of a value in a type, straight from the meaning of each literal.
//!
//! It shares only the derivative with the solver, and so serves as the solver's oracle: every
//! inhabitant is checked here before it is shown.

use rustc_hash::FxHashMap;
use xqc_xdm::{Atomic, AtomicType, Node, NodeKind};

use super::clause::Atom;
use super::{Clause, Item, Kinds, Label, Shape, Type, Types, Value, with_stack};

impl Types {
    pub fn contains(&self, ty: Type, values: &[Value]) -> bool {
        Membership { types: self, nodes: FxHashMap::default() }
            .matches(ty, values.iter().map(Subject::of))
    }
}

/// What a leaf of an expression is tested on.
#[derive(Clone)]
enum Subject<'a> {
    Atomic(&'a Atomic, &'a [Label]),
    Node(Node, &'a [Label]),
    /// Text that comments have split, taken as one node: the first piece, and all the text.
    Joined(Node, &'a [Label], String),
    Callable(&'a Value, &'a [Label]),
    Member(&'a [Value]),
    Entry(&'a Atomic, &'a [Value]),
}

impl<'a> Subject<'a> {
    fn of(value: &'a Value) -> Subject<'a> {
        match value.split_labels() {
            (Value::Atomic(atomic), labels) => Subject::Atomic(atomic, labels),
            (Value::Node(node), labels) => Subject::Node(node.clone(), labels),
            (other, labels) => Subject::Callable(other, labels),
        }
    }

    fn kind(&self) -> Kinds {
        match self {
            Subject::Atomic(atomic, _) => Kinds::exactly(atomic.atomic_type()),
            Subject::Node(node, _) | Subject::Joined(node, ..) => Kinds::of_node(node.kind()),
            Subject::Callable(Value::Map(_), _) => Kinds::MAP,
            Subject::Callable(Value::Array(_), _) => Kinds::ARRAY,
            Subject::Callable(..) => Kinds::FUNCTION,
            Subject::Member(_) => Kinds::MEMBER,
            Subject::Entry(..) => Kinds::ENTRY,
        }
    }

    fn node(&self) -> Option<&Node> {
        match self {
            Subject::Node(node, _) | Subject::Joined(node, ..) => Some(node),
            _ => None,
        }
    }

    fn labels(&self) -> &'a [Label] {
        match *self {
            Subject::Atomic(_, labels)
            | Subject::Node(_, labels)
            | Subject::Joined(_, labels, _)
            | Subject::Callable(_, labels) => labels,
            Subject::Member(_) | Subject::Entry(..) => &[],
        }
    }
}

struct Membership<'a> {
    types: &'a Types,
    nodes: FxHashMap<((u64, u32), Atom), bool>,
}

impl Membership<'_> {
    fn matches<'v>(&mut self, ty: Type, subjects: impl Iterator<Item = Subject<'v>>) -> bool {
        let rest = self.consume(ty, false, subjects);
        self.types.is_nullable(rest)
    }

    fn consume<'v>(
        &mut self,
        mut ty: Type,
        anywhere: bool,
        subjects: impl Iterator<Item = Subject<'v>>,
    ) -> Type {
        let types = self.types;
        for subject in subjects {
            ty = types.derive(ty, anywhere, &mut |leaf| self.is_in(&subject, leaf));
            if ty == Type::NONE {
                break;
            }
        }
        ty
    }

    fn is_in(&mut self, subject: &Subject, item: Item) -> bool {
        let types = self.types;
        if let Subject::Callable(&Value::Function(own), _) = *subject {
            return !types.is_empty_item(types.intersect_items(own, item));
        }
        types.kinds(item).overlaps(subject.kind())
            && types.clauses_of(item).iter().any(|&it| self.satisfies(subject, it))
    }

    fn satisfies(&mut self, subject: &Subject, clause: Clause) -> bool {
        let (types, data) = (self.types, self.types.data_of(clause));
        let has_value = || match subject {
            Subject::Atomic(atomic, _) | Subject::Entry(atomic, _) => {
                types.lexical_contains(data.value, &atomic.to_str())
            }
            Subject::Node(node, _) => types.lexical_contains(data.value, &node.string_value()),
            Subject::Joined(_, _, text) => types.lexical_contains(data.value, text),
            _ => true,
        };
        data.kinds.overlaps(subject.kind())
            && subject.node().is_none_or(|node| types.names_contain(data.names, node.name()))
            && (data.value == super::Lexical::ANY || has_value())
            && data
                .literals
                .iter()
                .all(|literal| self.memoised(subject, literal.atom) == literal.positive)
    }

    fn memoised(&mut self, subject: &Subject, atom: Atom) -> bool {
        let Some(key) = subject.node().map(|node| (node.order_key(), atom)) else {
            return with_stack(|| self.holds(subject, atom));
        };
        if let Some(&known) = self.nodes.get(&key) {
            return known;
        }
        // A type that depends on itself through a child's parent is taken to hold.
        self.nodes.insert(key, true);
        let result = with_stack(|| self.holds(subject, atom));
        self.nodes.insert(key, result);
        result
    }

    fn holds(&mut self, subject: &Subject, atom: Atom) -> bool {
        let labels = subject.labels();
        match atom {
            Atom::Holds(shape) => {
                self.types.pattern(shape).is_none_or(|pattern| self.has_content(subject, pattern))
            }
            Atom::Along(direction, item) => subject.node().is_some_and(|node| {
                node.axis(direction.axis())
                    .any(|other| self.is_in(&Subject::Node(other, labels), item))
            }),
            Atom::Arity(arity) => arity == 1,
            Atom::Arrow(arguments, result) => self.has_arrow(subject, arguments, result),
            Atom::Closure(_) => false,
            Atom::Variable(variable) => labels.contains(&Label {
                node: subject.node().map(Node::id),
                variable,
                inside: true,
            }),
            Atom::Focus => true,
            Atom::Within(item) => self.is_in(subject, item),
        }
    }

    fn has_content(&mut self, subject: &Subject, pattern: Type) -> bool {
        match *subject {
            Subject::Node(ref node, labels) => {
                let rest = self.consume(
                    pattern,
                    true,
                    node.attributes().map(|it| Subject::Node(it, labels)),
                );
                let is_text = |child: &Node| child.kind() == NodeKind::Text;
                if node.children().any(|it| it.kind() == NodeKind::Element)
                    || node.children().filter(is_text).count() < 2
                {
                    return self.matches(rest, node.children().map(|it| Subject::Node(it, labels)));
                }
                let mut text = Some(node.string_value().into_owned());
                let children = node.children().filter_map(|child| match is_text(&child) {
                    true => text.take().map(|text| Subject::Joined(child, labels, text)),
                    false => Some(Subject::Node(child, labels)),
                });
                self.matches(rest, children)
            }
            Subject::Callable(Value::Array(members), _) => {
                self.matches(pattern, members.iter().map(|it| Subject::Member(it)))
            }
            Subject::Callable(Value::Map(entries), _) => {
                let rest = self.consume(
                    pattern,
                    true,
                    entries.iter().map(|it| Subject::Entry(&it.0, &it.1)),
                );
                self.types.is_nullable(rest)
            }
            Subject::Member(values) => self.matches(pattern, values.iter().map(Subject::of)),
            Subject::Entry(key, values) => self.matches(
                pattern,
                [Subject::Atomic(key, &[])].into_iter().chain(values.iter().map(Subject::of)),
            ),
            _ => self.types.is_nullable(pattern),
        }
    }

    /// A map or an array is a function from its keys to its values.
    fn has_arrow(&mut self, subject: &Subject, arguments: Shape, result: Shape) -> bool {
        let types = self.types;
        let signature = types.signature(arguments, result);
        let (key, values): (AtomicType, Vec<&[Value]>) = match subject {
            Subject::Callable(Value::Array(members), _) => {
                (AtomicType::Integer, members.iter().map(Vec::as_slice).collect())
            }
            Subject::Callable(Value::Map(entries), _) => (
                AtomicType::AnyAtomic,
                entries.iter().map(|it| &it.1[..]).chain([&[][..]]).collect(),
            ),
            _ => return false,
        };
        matches!(signature.parameters[..], [parameter] if types.is_subtype(parameter, types.item(types.atomic(key))))
            && values
                .into_iter()
                .all(|value| self.matches(signature.result, value.iter().map(Subject::of)))
    }
}
