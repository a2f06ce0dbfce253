//! An operator's operand. The commonest kinds are read in place, with no call and no clone.

use std::borrow::Cow;

use xqc_xdm::{Atomic, Node, NodeId, Tree};

use super::walk::{Reached, Walk};
use super::{Flow, Op, Sink, Slot, Stop, Writer};
use crate::error::bail;
use crate::value::is_untyped;
use crate::{Context, Item, Result, Sequence, stack};

pub enum Operand {
    Constant(Sequence),
    Slot(Slot),
    Walk(Box<Walk>),
    Op(Box<dyn Op>),
}

/// An operand's value, or the means to visit it without storing it.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Value(&'a Sequence),
    /// The only item.
    Node(&'a Tree, NodeId),
    Walk(&'a Walk, &'a Context, &'a Node),
}

/// One value of an atomized sequence, borrowed.
#[derive(Clone, Copy)]
pub enum Atom<'a> {
    /// The typed value of a node.
    Untyped(&'a str),
    Value(&'a Atomic),
}

impl<T: Op + 'static> From<T> for Operand {
    fn from(op: T) -> Operand {
        Operand::Op(Box::new(op))
    }
}

impl Default for Operand {
    fn default() -> Operand {
        Operand::Constant(Sequence::empty())
    }
}

impl Operand {
    #[inline(always)]
    pub fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        match self {
            Operand::Constant(value) => Ok(value.duplicate()),
            Operand::Slot(slot) => Ok(cx.slot(*slot).duplicate()),
            Operand::Walk(walk) => walk.take(cx, usize::MAX),
            Operand::Op(op) => op.eval(cx),
        }
    }

    #[inline]
    pub fn test(&self, cx: &mut Context) -> Result<bool> {
        match self {
            Operand::Constant(value) => value.effective_boolean(),
            Operand::Slot(slot) => cx.slot(*slot).effective_boolean(),
            Operand::Walk(walk) => walk.test(cx),
            Operand::Op(op) => op.test(cx),
        }
    }

    #[inline]
    pub fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        if let Operand::Op(op) = self {
            return op.each(cx, sink);
        }
        let value = self.eval(cx)?;
        sink(cx, value)
    }

    #[inline]
    pub fn drain(&self, cx: &mut Context, sink: Sink) -> Flow {
        if let Operand::Op(op) = self { op.drain(cx, sink) } else { self.each(cx, sink) }
    }

    /// [`Operand::each`] for a consumer that works in the current frame.
    #[inline]
    pub fn each_here(
        &self,
        cx: &mut Context,
        sink: impl FnMut(&mut Context, Sequence) -> Flow,
    ) -> Flow {
        self.push_here(cx, false, sink)
    }

    /// [`Operand::drain`] for a consumer that works in the current frame.
    #[inline]
    pub fn drain_here(
        &self,
        cx: &mut Context,
        sink: impl FnMut(&mut Context, Sequence) -> Flow,
    ) -> Flow {
        self.push_here(cx, true, sink)
    }

    #[inline]
    pub fn push_here(
        &self,
        cx: &mut Context,
        takes_all: bool,
        mut sink: impl FnMut(&mut Context, Sequence) -> Flow,
    ) -> Flow {
        let Operand::Op(op) = self else {
            let value = self.eval(cx)?;
            return sink(cx, value);
        };
        // The consumer's error goes around the producer, whose calls are not its cause.
        let (base, mut outcome) = (cx.base, Ok(()));
        let mut consume = |cx: &mut Context, part: Sequence| {
            if part.is_empty() {
                return Ok(());
            }
            let producer = std::mem::replace(&mut cx.base, base);
            outcome = stack::grow(|| sink(cx, part));
            cx.base = producer;
            if outcome.is_ok() { Ok(()) } else { Err(Stop::Done) }
        };
        let produced =
            if takes_all { op.drain(cx, &mut consume) } else { op.each(cx, &mut consume) };
        outcome.and(produced)
    }

    #[inline]
    pub fn take(&self, cx: &mut Context, limit: usize) -> Result<Sequence> {
        match self {
            Operand::Walk(walk) => walk.take(cx, limit),
            Operand::Op(op) => op.take(cx, limit),
            _ => self.eval(cx),
        }
    }

    #[inline]
    pub fn count(&self, cx: &mut Context) -> Result<usize> {
        match self {
            Operand::Constant(value) => Ok(value.len()),
            Operand::Slot(slot) => Ok(cx.slot(*slot).len()),
            Operand::Walk(walk) => walk.count(cx),
            Operand::Op(op) => op.count(cx),
        }
    }

    #[inline]
    pub fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        match self {
            Operand::Constant(value) => out.sequence(cx, value),
            Operand::Slot(slot) if let Some(Item::Node(node)) = cx.slot(*slot).single() => {
                out.node(node.tree(), node.id())
            }
            Operand::Slot(slot) => {
                let value = cx.slot(*slot).duplicate();
                out.sequence(cx, &value)
            }
            Operand::Walk(walk) => walk.write(cx, out),
            Operand::Op(op) => op.write(cx, out),
        }
    }

    #[inline(always)]
    pub fn integer(&self, cx: &Context) -> Option<i64> {
        match self {
            Operand::Constant(value) => value.as_integer(),
            Operand::Slot(slot) => cx.slot(*slot).as_integer(),
            Operand::Walk(_) => None,
            Operand::Op(op) => op.integer(cx),
        }
    }

    /// Evaluates the operand, unless [`Operand::source`] can read it in place.
    #[inline]
    pub fn prepare(&self, cx: &mut Context) -> Result<Sequence> {
        match self {
            Operand::Op(op) => op.eval(cx),
            Operand::Walk(walk) if walk.origin(cx).is_none() => walk.take(cx, usize::MAX),
            _ => Ok(Sequence::empty()),
        }
    }

    /// The number of items, given what [`Operand::prepare`] returned; 0 for a walk.
    #[inline]
    pub fn known_len(&self, cx: &Context, prepared: &Sequence) -> usize {
        match self {
            Operand::Constant(value) => value.len(),
            Operand::Slot(slot) => cx.slot(*slot).len(),
            _ => prepared.len(),
        }
    }

    /// The value, given what [`Operand::prepare`] returned.
    #[inline]
    pub fn source<'a>(&'a self, cx: &'a Context, prepared: &'a Sequence) -> Source<'a> {
        match self {
            Operand::Constant(value) => Source::Value(value),
            Operand::Slot(slot) => Source::Value(cx.slot(*slot)),
            Operand::Walk(walk) if let Some(node) = walk.origin(cx) => {
                match walk.follow(cx, node.tree(), node.id()) {
                    Reached::Nothing => Source::Value(prepared),
                    Reached::One(id) => Source::Node(node.tree(), id),
                    Reached::Several(..) => Source::Walk(walk, cx, node),
                }
            }
            _ => Source::Value(prepared),
        }
    }

    /// The string value, if the operand is read in place and is one node.
    #[inline]
    pub fn node_text<'a>(&'a self, cx: &'a Context) -> Option<Cow<'a, str>> {
        match self.source(cx, Sequence::NOTHING) {
            Source::Node(tree, id) => Some(tree.string_value(id)),
            Source::Walk(..) => None,
            Source::Value(value) => Some(value.single()?.as_node()?.string_value()),
        }
    }

    /// The atomized value, which must be at most one item. `what` names it in a message.
    #[inline]
    pub fn atom(&self, cx: &mut Context, what: &str) -> Result<Option<Atomic>> {
        match self.prepare(cx)?.into_single() {
            Ok(Item::Atomic(value)) => Ok(Some(value)),
            Ok(item) => Source::Value(&item.into()).atom(what),
            Err(prepared) => self.source(cx, &prepared).atom(what),
        }
    }

    /// `fn:data`
    #[inline]
    pub fn atomize(&self, cx: &mut Context) -> Result<Sequence> {
        if let Operand::Op(op) = self {
            return op.eval(cx)?.atomize();
        }
        let prepared = self.prepare(cx)?;
        match self.source(cx, &prepared) {
            Source::Value(value) if value.single().and_then(Item::as_node).is_none() => {
                value.clone().atomize()
            }
            source => {
                let mut values = crate::SequenceBuilder::new();
                source.any(|atom| {
                    values.push(atom.into_owned());
                    Ok(false)
                })?;
                Ok(values.finish())
            }
        }
    }

    /// Appends the atomized values, joined with spaces. Returns whether there was any.
    pub fn append_text(&self, cx: &mut Context, text: &mut String) -> Result<bool> {
        let (prepared, mut has_any) = (self.prepare(cx)?, false);
        let len = self.known_len(cx, &prepared);
        if len > 1 {
            cx.charge(len)?;
        }
        self.source(cx, &prepared).any(|atom| {
            if std::mem::replace(&mut has_any, true) {
                text.push(' ');
            }
            atom.append_to(text);
            Ok(false)
        })?;
        Ok(has_any)
    }
}

impl<'a> Source<'a> {
    /// The atomized value, if it is one text.
    #[inline(always)]
    pub fn only_text(self) -> Option<Cow<'a, str>> {
        match self {
            Source::Node(tree, id) => Some(tree.string_value(id)),
            Source::Value(value) => match value.single()? {
                Item::Node(node) => Some(node.string_value()),
                item => item.as_atomic()?.as_str().map(Cow::Borrowed),
            },
            Source::Walk(..) => None,
        }
    }

    /// Whether `test` holds for some atomized value, tried in order.
    #[inline]
    pub fn any(self, mut test: impl FnMut(Atom) -> Result<bool>) -> Result<bool> {
        let (tree, id) = match self {
            Source::Node(tree, id) => (tree, id),
            Source::Value(value) => match value.single() {
                Some(Item::Atomic(value)) => return test(Atom::Value(value)),
                Some(Item::Node(node)) => (&**node.tree(), node.id()),
                None if value.is_empty() => return Ok(false),
                _ => return self.any_of_several(&mut test),
            },
            Source::Walk(..) => return self.any_of_several(&mut test),
        };
        if is_untyped(tree.kind(id)) {
            test(Atom::Untyped(&tree.string_value(id)))
        } else {
            test_node(tree, id, &mut test)
        }
    }

    fn any_of_several(self, test: &mut dyn FnMut(Atom) -> Result<bool>) -> Result<bool> {
        let mut outcome = Ok(false);
        let mut decides = |found: Result<bool>| {
            outcome = found;
            !matches!(outcome, Ok(false))
        };
        _ = match self {
            Source::Node(tree, id) => decides(test_node(tree, id, test)),
            Source::Walk(walk, cx, origin) => walk.any(cx, origin.tree(), origin.id(), |id| {
                decides(test_node(origin.tree(), id, test))
            }),
            Source::Value(value) => match (value.as_items(), value.as_nodes()) {
                (Some(items), _) => items.iter().any(|item| decides(test_item(item, test))),
                (_, Some((tree, ids))) => (0..ids.len()).any(|index| {
                    tree.read_ahead(ids, index);
                    decides(test_node(tree, ids[index], test))
                }),
                _ => value.iter().any(|item| decides(test_item(&item, test))),
            },
        };
        outcome
    }

    /// The only atomized value, if there is any.
    pub fn atom(self, what: &str) -> Result<Option<Atomic>> {
        let mut only = None;
        if self.any(|atom| Ok(only.replace(atom.into_owned()).is_some()))? {
            bail!(XPTY0004, "{what} must be at most one value, but is a sequence of several");
        }
        Ok(only)
    }
}

#[inline]
fn test_node(tree: &Tree, id: NodeId, test: &mut dyn FnMut(Atom) -> Result<bool>) -> Result<bool> {
    let text = tree.string_value(id);
    if is_untyped(tree.kind(id)) {
        test(Atom::Untyped(&text))
    } else {
        test(Atom::Value(&text.into()))
    }
}

#[inline]
fn test_item(item: &Item, test: &mut dyn FnMut(Atom) -> Result<bool>) -> Result<bool> {
    match item {
        Item::Atomic(value) => test(Atom::Value(value)),
        Item::Node(node) => test_node(node.tree(), node.id(), test),
        _ => Source::Value(&Sequence::from(item.clone()).atomize()?).any_of_several(test),
    }
}

impl<'a> Atom<'a> {
    /// Appends the string value.
    #[inline]
    pub fn append_to(self, text: &mut String) {
        match self.as_str() {
            Some(value) => text.push_str(value),
            None if let Atom::Value(Atomic::Integer(value)) = self => {
                text.push_str(itoa::Buffer::new().format(*value))
            }
            None => _ = std::fmt::write(text, format_args!("{}", self.to_atomic())),
        }
    }

    #[inline]
    pub fn into_owned(self) -> Atomic {
        self.to_atomic().into_owned()
    }

    #[inline]
    pub fn to_atomic(self) -> Cow<'a, Atomic> {
        match self {
            Atom::Untyped(text) => Cow::Owned(Atomic::Untyped(text.into())),
            Atom::Value(value) => Cow::Borrowed(value),
        }
    }

    #[inline]
    pub fn as_str(self) -> Option<&'a str> {
        match self {
            Atom::Untyped(text) => Some(text),
            Atom::Value(value) => value.as_str(),
        }
    }

    #[inline]
    pub fn atomic_type(self) -> xqc_xdm::AtomicType {
        match self {
            Atom::Untyped(_) => xqc_xdm::AtomicType::UntypedAtomic,
            Atom::Value(value) => value.atomic_type(),
        }
    }
}
