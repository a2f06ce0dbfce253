//! Sequence normalization (Serialization 3.1, section 2): a result as the content of one document.

use xqc_xdm::serialize::Parameters;
use xqc_xdm::tree::CopyMode;
use xqc_xdm::{Name, NodeKind, QName, Receiver, Symbol};

use crate::error::bail;
use crate::{Item, Result, stack};

pub(super) struct Normalizer {
    separator: Option<String>,
    /// Whether the last item was atomic, if there was one.
    last: Option<bool>,
}

impl Normalizer {
    pub fn new(parameters: &Parameters) -> Normalizer {
        Normalizer { separator: parameters.item_separator.clone(), last: None }
    }

    /// Sends what comes between the last item and the next.
    pub fn separate(&mut self, is_atomic: bool, to: &mut impl Receiver) -> Result<()> {
        match (self.last.replace(is_atomic), &self.separator) {
            (Some(_), Some(separator)) => Ok(to.text(separator)?),
            (Some(true), None) if is_atomic => Ok(to.text(" ")?),
            _ => Ok(()),
        }
    }

    pub fn item(&mut self, item: &Item, to: &mut impl Receiver) -> Result<()> {
        match item {
            Item::Atomic(value) => {
                self.separate(true, to)?;
                Ok(to.text(&value.to_text())?)
            }
            Item::Node(node)
                if !matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace) =>
            {
                self.separate(false, to)?;
                let (tree, mode) = (node.tree(), CopyMode::default());
                Ok(match node.kind() {
                    NodeKind::Document => {
                        tree.children(node.id()).try_for_each(|id| to.copy(tree, id, mode))
                    }
                    _ => to.copy(tree, node.id(), mode),
                }?)
            }
            Item::Array(array) => {
                stack::grow(|| array.iter().flatten().try_for_each(|item| self.item(&item, to)))
            }
            _ => bail!(SENR0001, "{} cannot be serialized as part of a document", item.describe()),
        }
    }
}

/// Keeps only the text.
#[derive(Default)]
pub(super) struct StringValue(pub String);

macro_rules! ignore {
    ($($method:ident($($type:ty),*))*) => {$(
        fn $method(&mut self, $(_: $type),*) -> xqc_xdm::Result<()> {
            Ok(())
        }
    )*};
}

impl Receiver for StringValue {
    ignore! {
        start_document() end_document() start_element(QName) end_element() namespace(Symbol, Symbol)
        attribute(QName, &str) comment(&str) processing_instruction(Name, &str)
    }

    fn text(&mut self, text: &str) -> xqc_xdm::Result<()> {
        self.0.push_str(text);
        Ok(())
    }
}
