//! Loaded XML documents.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use xqc_xdm::resolver::FileResolver;
use xqc_xdm::xml::{Loader, XmlError};
use xqc_xdm::{Bytes, Node, Tree, uri};

use crate::{Error, Item, Result};

/// An immutable XML document. It is `Send` and `Sync`, and a clone shares its memory.
///
/// `Display` prints it as XML.
///
/// ```
/// assert_eq!(xqc::Document::parse("<a></a>")?.to_string(), "<a/>");
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone)]
pub struct Document(pub(crate) Node);

impl Document {
    /// Parses text, whatever encoding it declares. No external DTD is read.
    ///
    /// ```
    /// assert!(xqc::Document::parse("<a><b></a>").is_err());
    /// ```
    pub fn parse(xml: impl AsRef<str>) -> Result<Document> {
        Document::loaded(Loader::default().load_str(xml.as_ref(), None), "")
    }

    /// Parses bytes in the encoding that they mark or declare. No external DTD is read.
    ///
    /// ```
    /// let latin1 = b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE9</a>";
    /// assert_eq!(xqc::Document::from_bytes(latin1)?.to_string(), "<a>é</a>");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Result<Document> {
        Document::loaded(Loader::default().load(bytes.into(), None), "")
    }

    /// Reads a file, with its DTD if that is a `.dtd`, `.ent` or `.mod` file under the same folder.
    ///
    /// ```
    /// let document = xqc::Document::open("examples/shop/orders.xml")?;
    /// assert!(document.to_string().contains("<order "));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Document> {
        let path = path.as_ref();
        // Not mapped: the host may change the file while it holds the document.
        let bytes =
            std::fs::read(path).map_err(|error| Error::io("read", path.display(), &error))?;
        let loader = Loader::new(Arc::new(FileResolver::unrestricted()));
        let tree = loader.load(Bytes::from(bytes), Some(&uri::from_path(path)));
        Document::loaded(tree, &path.display().to_string())
    }

    /// A document or an element, to be validated.
    #[doc(hidden)]
    pub fn of_node(node: Node) -> Document {
        Document(node)
    }

    fn loaded(tree: Result<Tree, XmlError>, name: &str) -> Result<Document> {
        tree.map(|tree| Document(tree.into_root())).map_err(|error| Error::from_xml(error, name))
    }
}

/// The document node.
impl From<Document> for Item {
    fn from(document: Document) -> Item {
        Item(xqc_exec::Item::Node(document.0))
    }
}

/// The document node.
impl From<&Document> for Item {
    fn from(document: &Document) -> Item {
        document.clone().into()
    }
}

impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Item::from(self).fmt(f)
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Document({} nodes)", self.0.tree().node_count())
    }
}
