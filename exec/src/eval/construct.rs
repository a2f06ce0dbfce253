//! Node constructors. One within another, or in the result, sends its events on and builds no tree.

use std::sync::Arc;

use xqc_core::Span;
use xqc_xdm::atomic::collapse_whitespace;
use xqc_xdm::tree::CopyMode;
use xqc_xdm::{Name, QName, Receiver, Symbol, TreeBuilder, chars, ns};

use super::names::{self, NodeName};
use super::writer::Content;
use super::{Flow, Op, Operand, Writer, finish};
use crate::error::{At, bail};
use crate::{Context, Result, Sequence};

/// What a kind of constructor sends to make its node.
pub trait Emit: Send + Sync {
    /// Whether the node is a document or an element.
    const IS_CONTAINER: bool = false;

    /// `out` is content.
    fn emit(&self, cx: &mut Context, out: &mut Writer) -> Result<()>;
}

pub struct Constructor<T> {
    pub node: T,
    /// The node is not copied into its parent, but made there.
    pub is_nested: bool,
    pub base_uri: Option<Arc<str>>,
    pub span: Span,
}

impl<T: Emit> Constructor<T> {
    fn send(&self, cx: &mut Context, receiver: &mut dyn Receiver) -> Result<()> {
        self.node.emit(cx, &mut Writer::content(receiver, self.span)).at(self.span)
    }
}

impl<T: Emit> Op for Constructor<T> {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let mut builder = TreeBuilder::new();
        self.send(cx, &mut builder)?;
        if builder.is_empty() {
            return Ok(Sequence::empty());
        }
        let mut tree = builder.finish();
        cx.spend(tree.node_count() as usize)?;
        tree.set_base_uri(self.base_uri.clone());
        Ok(tree.into_root().into())
    }

    fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        let is_sent = match out {
            // Under these modes a copy is just like its original.
            Writer::Content(Content { mode, .. })
                if !T::IS_CONTAINER
                    || self.is_nested
                    || (mode.preserve_namespaces && mode.inherit_namespaces) =>
            {
                self.node.emit(cx, out).at(self.span)?;
                true
            }
            Writer::Result(output, _) if T::IS_CONTAINER => {
                output.node(&mut |receiver| self.send(cx, receiver))?
            }
            _ => false,
        };
        if is_sent {
            return Ok(());
        }
        let node = self.eval(cx)?;
        out.sequence(cx, &node)
    }
}

impl<'a> Writer<'a> {
    /// For the events of a node, which ends a run of atomic values.
    #[inline]
    fn events(&mut self) -> &mut impl Receiver {
        let content = self.as_content();
        content.after_atomic = false;
        &mut content.events
    }

    #[inline]
    fn as_content(&mut self) -> &mut Content<'a> {
        match self {
            Writer::Content(content) => content,
            Writer::Result(..) => unreachable!("constructors emit into content"),
        }
    }

    #[inline]
    fn children(
        &mut self,
        cx: &mut Context,
        parts: &[Operand],
        mode: CopyMode,
        span: Span,
    ) -> Result<()> {
        let content = self.as_content();
        let outer = (
            std::mem::replace(&mut content.mode, mode),
            std::mem::replace(&mut content.span, span),
        );
        for part in parts {
            self.as_content().after_atomic = false;
            finish(part.write(cx, self))?;
        }
        let content = self.as_content();
        (content.mode, content.span) = outer;
        Ok(())
    }
}

pub struct Document {
    pub content: Operand,
    pub mode: CopyMode,
    pub span: Span,
}

impl Emit for Document {
    const IS_CONTAINER: bool = true;

    fn emit(&self, cx: &mut Context, out: &mut Writer) -> Result<()> {
        out.events().start_document()?;
        out.children(cx, std::slice::from_ref(&self.content), self.mode, self.span)?;
        Ok(out.events().end_document()?)
    }
}

pub struct Element {
    pub name: NodeName,
    pub namespaces: Vec<(Symbol, Symbol)>,
    pub content: Vec<Operand>,
    pub mode: CopyMode,
    /// `xs:anyType`, under `declare construction preserve`.
    pub annotation: Option<Name>,
    /// It is written directly in an element that passes on no namespaces.
    pub disinherits: bool,
    pub span: Span,
}

impl Emit for Element {
    const IS_CONTAINER: bool = true;

    #[inline]
    fn emit(&self, cx: &mut Context, out: &mut Writer) -> Result<()> {
        let name = self.name.get(cx, true)?;
        let events = out.events();
        events.start_element(name)?;
        if self.disinherits {
            events.disinherit()?;
        }
        if let Some(annotation) = self.annotation {
            events.annotate(annotation)?;
        }
        for &(prefix, uri) in &self.namespaces {
            // A computed name overrides what the constructors around it declare.
            if prefix != name.prefix || uri == name.namespace() {
                events.namespace(prefix, uri)?;
            }
        }
        out.children(cx, &self.content, self.mode, self.span)?;
        Ok(out.events().end_element()?)
    }
}

/// An element with a fixed name and fixed, distinct attributes in no namespace, whose content holds no
/// others. Nothing about its start tag needs a check.
pub struct PlainElement {
    pub name: QName,
    pub namespaces: Vec<(Symbol, Symbol)>,
    pub attributes: Vec<(QName, Vec<Operand>)>,
    pub content: Vec<Operand>,
    pub mode: CopyMode,
    pub span: Span,
}

impl Emit for PlainElement {
    const IS_CONTAINER: bool = true;

    #[inline]
    fn emit(&self, cx: &mut Context, out: &mut Writer) -> Result<()> {
        let receiver = out.as_content().events.start_settled(self.name)?;
        self.namespaces.iter().try_for_each(|&(prefix, uri)| receiver.namespace(prefix, uri))?;
        for (name, parts) in &self.attributes {
            match &parts[..] {
                [only @ (Operand::Walk(_) | Operand::Slot(_) | Operand::Constant(_))]
                    if let Some(text) = only.source(cx, Sequence::NOTHING).only_text() =>
                {
                    receiver.attribute(*name, &text)?
                }
                _ => with_text(cx, parts, false, |text| Ok(receiver.attribute(*name, text)?))?,
            }
        }
        out.children(cx, &self.content, self.mode, self.span)?;
        Ok(out.events().end_element()?)
    }
}

/// Calls `take` with the atomized parts, unless there are no values and one `is_needed`.
#[inline]
fn with_text(
    cx: &mut Context,
    parts: &[Operand],
    is_needed: bool,
    take: impl FnOnce(&str) -> Result<()>,
) -> Result<()> {
    let (mut text, mut has_any) = (cx.text_buffer(), false);
    for part in parts {
        has_any |= part.append_text(cx, &mut text)?;
    }
    if has_any || !is_needed {
        take(&text)?;
    }
    cx.recycle_text(text);
    Ok(())
}

pub struct Attribute {
    pub name: NodeName,
    pub value: Vec<Operand>,
}

impl Emit for Attribute {
    #[inline]
    fn emit(&self, cx: &mut Context, out: &mut Writer) -> Result<()> {
        let name = self.name.get(cx, false)?;
        with_text(cx, &self.value, false, |value| {
            let is_id = name.namespace() == ns::XML && name.local().as_str() == "id";
            Ok(out
                .events()
                .attribute(name, &if is_id { collapse_whitespace(value) } else { value.into() })?)
        })
    }
}

pub struct Text(pub Operand);

impl Emit for Text {
    fn emit(&self, cx: &mut Context, out: &mut Writer) -> Result<()> {
        with_text(cx, std::slice::from_ref(&self.0), true, |text| Ok(out.events().text(text)?))
    }
}

pub struct Comment(pub Operand);

impl Emit for Comment {
    fn emit(&self, cx: &mut Context, out: &mut Writer) -> Result<()> {
        with_text(cx, std::slice::from_ref(&self.0), false, |text| {
            if text.contains("--") || text.ends_with('-') {
                bail!(XQDY0072, "a comment cannot contain `--` or end with `-`");
            }
            Ok(out.events().comment(text)?)
        })
    }
}

pub struct Instruction {
    pub target: Operand,
    pub content: Operand,
}

impl Emit for Instruction {
    fn emit(&self, cx: &mut Context, out: &mut Writer) -> Result<()> {
        let target = names::instruction_target(
            self.target.atom(cx, "the target of a processing instruction")?,
        )?;
        with_text(cx, std::slice::from_ref(&self.content), false, |text| {
            if text.contains("?>") {
                bail!(XQDY0026, "a processing instruction cannot contain `?>`");
            }
            let text = text.trim_start_matches(chars::is_whitespace);
            Ok(out.events().processing_instruction(Name::new(ns::NONE, target), text)?)
        })
    }
}

pub struct Namespace {
    pub prefix: Operand,
    pub uri: Operand,
}

impl Emit for Namespace {
    fn emit(&self, cx: &mut Context, out: &mut Writer) -> Result<()> {
        let prefix = self.prefix.atom(cx, "a namespace prefix")?;
        let (prefix, uri) = names::binding(prefix, self.uri.atom(cx, "a namespace URI")?)?;
        Ok(out.events().namespace(prefix, uri)?)
    }
}
