//! Where constructors send their events, and the rules that turn a sequence into content.

use std::sync::Arc;

use xqc_core::Span;
use xqc_xdm::tree::{CopyMode, Fixup};
use xqc_xdm::{Node, NodeId, NodeKind, Receiver, Tree};

use super::{Flow, Stop};
use crate::error::{At, error};
use crate::{Context, Item, Output, Result, Sequence, stack};

pub enum Writer<'a> {
    /// The items of the result. The flag is set once the output has had enough.
    Result(&'a mut dyn Output, bool),
    Content(Content<'a>),
}

pub struct Content<'a> {
    pub events: Fixup<&'a mut dyn Receiver>,
    /// The last item was an atomic value, from which another is set off by a space.
    pub after_atomic: bool,
    /// Those of the innermost constructor.
    pub mode: CopyMode,
    pub span: Span,
}

impl<'a> Writer<'a> {
    pub fn content(receiver: &'a mut dyn Receiver, span: Span) -> Writer<'a> {
        Writer::Content(Content {
            events: Fixup::new(receiver),
            after_atomic: false,
            mode: CopyMode::default(),
            span,
        })
    }

    pub fn is_content(&self) -> bool {
        matches!(self, Writer::Content(_))
    }

    /// Stops the producer if the output has had enough.
    #[inline]
    pub fn proceed(&self) -> Flow {
        if let Writer::Result(_, true) = self { Err(Stop::Done) } else { Ok(()) }
    }

    #[inline]
    pub fn sequence(&mut self, cx: &mut Context, items: &Sequence) -> Flow {
        if let Some(item) = items.single() {
            return self.item(cx, item);
        }
        for index in 0..items.len() {
            cx.tick()?;
            match (items.as_nodes(), items.as_items()) {
                (Some((tree, ids)), _) => {
                    tree.read_ahead(ids, index);
                    self.node(tree, ids[index])?
                }
                (_, Some(items)) => self.item(cx, &items[index])?,
                _ => items.get(index).map_or(Ok(()), |item| self.item(cx, &item))?,
            }
        }
        Ok(())
    }

    #[inline]
    pub fn node(&mut self, tree: &Arc<Tree>, id: NodeId) -> Flow {
        let Writer::Content(content) = self else {
            return self.deliver(Node::new(tree.clone(), id).into());
        };
        content.after_atomic = false;
        Ok(match tree.kind(id) {
            NodeKind::Text => content.events.text(tree.value(id)),
            _ => content.events.copy(tree, id, content.mode),
        }
        .at(content.span)?)
    }

    fn item(&mut self, cx: &mut Context, item: &Item) -> Flow {
        let Writer::Content(content) = self else { return self.deliver(item.clone()) };
        match item {
            Item::Node(node) => self.node(node.tree(), node.id()),
            Item::Atomic(value) => Ok(content.atomic(value).at(content.span)?),
            Item::Array(array) => {
                stack::grow(|| array.iter().try_for_each(|member| self.sequence(cx, member)))
            }
            _ => Err(error!(XQTY0105, "{} cannot be the content of a node", item.describe())
                .at(content.span)
                .into()),
        }
    }

    fn deliver(&mut self, item: Item) -> Flow {
        if let Writer::Result(output, has_enough) = self {
            *has_enough = output.item(item)?.is_break();
        }
        self.proceed()
    }
}

impl Content<'_> {
    #[inline]
    fn atomic(&mut self, value: &xqc_xdm::Atomic) -> Result<()> {
        if std::mem::replace(&mut self.after_atomic, true) {
            self.events.text(" ")?;
        }
        Ok(match value.as_str() {
            Some(text) => self.events.text(text),
            None if let xqc_xdm::Atomic::Integer(value) = value => {
                self.events.text(itoa::Buffer::new().format(*value))
            }
            None => self.events.text(&value.to_text()),
        }?)
    }
}
