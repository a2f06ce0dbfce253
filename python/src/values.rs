//! Values between Python and a query. Those of the standard library's classes go through `xqc._values`.

use std::path::PathBuf;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use xqc::Document;
use xqc_exec::stack::grow;
use xqc_exec::{Item, Sequence};
use xqc_xdm::tree::CopyMode;
use xqc_xdm::{Atomic, AtomicType, NodeKind, Receiver, TreeBuilder};

use crate::errors::OrRaise;

/// Ends a list or a dict that holds itself.
const MAX_DEPTH: usize = 1000;

/// An immutable XML node. `str` gives its XML. It can be the context item or a variable of another run.
#[pyclass(frozen, eq, hash, module = "xqc")]
#[derive(PartialEq, Hash)]
pub struct Node(pub xqc_xdm::Node);

#[pymethods]
impl Node {
    /// `document`, `element`, `attribute`, `text`, `comment`, `processing-instruction` or `namespace`.
    #[getter]
    fn kind(&self) -> &'static str {
        match self.0.kind() {
            NodeKind::Document => "document",
            NodeKind::Element => "element",
            NodeKind::Attribute => "attribute",
            NodeKind::Text => "text",
            NodeKind::Comment => "comment",
            NodeKind::ProcessingInstruction => "processing-instruction",
            NodeKind::Namespace => "namespace",
        }
    }

    /// The local name, or the empty string.
    #[getter]
    fn name(&self) -> &'static str {
        self.0.name().local().as_str()
    }

    /// The namespace URI of the name, or the empty string.
    #[getter]
    fn namespace(&self) -> &'static str {
        self.0.name().namespace().as_str()
    }

    /// The string value: all the text within.
    #[getter]
    fn text(&self) -> std::borrow::Cow<'_, str> {
        self.0.string_value()
    }

    fn __str__(&self) -> String {
        xqc::Item(Item::Node(self.0.clone())).to_string()
    }

    fn __repr__(&self) -> String {
        format!("<xqc.Node {}>", format!("{} {}", self.kind(), self.name()).trim_end())
    }

    fn __reduce__<'py>(this: &Bound<'py, Node>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("xqc._query")?.call_method1("reduce_node", (this,))
    }
}

/// Parses a document from text, or from bytes in the encoding that they mark or declare.
#[pyfunction]
pub fn parse(py: Python<'_>, xml: &Bound<'_, PyAny>) -> PyResult<Node> {
    let document = match xml.cast::<PyString>() {
        Ok(text) => {
            let text = text.to_cow()?;
            py.detach(|| Document::parse(text))
        }
        Err(_) => {
            let bytes: Vec<u8> = xml.extract().map_err(|_| {
                PyTypeError::new_err("`parse` takes str or bytes; `load` takes a path")
            })?;
            py.detach(|| Document::from_bytes(bytes))
        }
    };
    root(document.or_raise(py)?)
}

/// Reads a document from a file, with its DTD if that is under the same folder.
#[pyfunction]
pub fn load(py: Python<'_>, path: PathBuf) -> PyResult<Node> {
    root(py.detach(|| Document::open(path)).or_raise(py)?)
}

fn root(document: Document) -> PyResult<Node> {
    xqc::Item::from(document)
        .0
        .as_node()
        .cloned()
        .map(Node)
        .ok_or_else(|| PyValueError::new_err("the document has no root"))
}

/// Turns results into Python's values.
#[derive(Clone, Copy)]
pub struct Outgoing<'py> {
    pub py: Python<'py>,
    /// A run over files keeps only the parts of them that its query needs, so another query must not
    /// find its way from a node to the rest.
    pub copies_nodes: bool,
}

impl<'py> Outgoing<'py> {
    /// `None`, an item, or a list.
    pub fn value(self, value: &Sequence) -> PyResult<Bound<'py, PyAny>> {
        match value.single() {
            Some(item) => self.item(item),
            None if value.is_empty() => Ok(self.py.None().into_bound(self.py)),
            None => self.list(value),
        }
    }

    pub fn list(self, value: &Sequence) -> PyResult<Bound<'py, PyAny>> {
        value
            .iter()
            .map(|item| self.item(&item))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(self.py)
    }

    pub fn item(self, item: &Item) -> PyResult<Bound<'py, PyAny>> {
        match item {
            Item::Atomic(value) => self.atomic(value),
            Item::Node(node) if self.copies_nodes && node.id() != 0 => {
                let mut copy = TreeBuilder::new();
                let copied = copy.copy(node.tree(), node.id(), CopyMode::default());
                copied.map_err(|error| PyValueError::new_err(error.message().to_owned()))?;
                Node(copy.finish().into_root()).into_bound_py_any(self.py)
            }
            Item::Node(node) => Node(node.clone()).into_bound_py_any(self.py),
            Item::Map(map) => {
                let dict = PyDict::new(self.py);
                for (key, value) in map.iter() {
                    dict.set_item(self.atomic(key)?, grow(|| self.value(value))?)?;
                }
                Ok(dict.into_any())
            }
            Item::Array(array) => {
                let members = array.iter().map(|member| grow(|| self.value(member)));
                members.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(self.py)
            }
            Item::Function(_) => {
                Err(PyTypeError::new_err(format!("{} has no Python value", item.describe())))
            }
        }
    }

    fn atomic(self, value: &Atomic) -> PyResult<Bound<'py, PyAny>> {
        static FROM_LEXICAL: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let py = self.py;
        let ty = match value {
            _ if let Some(text) = value.as_str() => return text.into_bound_py_any(py),
            _ if let Some(integer) = value.as_i64() => return integer.into_bound_py_any(py),
            Atomic::Boolean(value) => return value.into_bound_py_any(py),
            Atomic::Double(_) | Atomic::Float(_) => return value.as_f64().into_bound_py_any(py),
            Atomic::Binary(bytes, _) => return Ok(PyBytes::new(py, bytes).into_any()),
            Atomic::OtherInteger(..) => AtomicType::Integer,
            Atomic::Duration(_, ty) => *ty,
            _ => value.atomic_type().primitive(),
        };
        FROM_LEXICAL
            .import(py, "xqc._values", "from_lexical")?
            .call1((ty.local_name(), value.to_str()))
    }
}

/// `None` is the empty sequence, and a list or a tuple is a sequence.
pub fn sequence(value: &Bound<'_, PyAny>) -> PyResult<Sequence> {
    if !is_list(value) {
        return held(value, 0);
    }
    value
        .try_iter()?
        .filter_map(|member| {
            member.and_then(|member| held(&member, 0)).map(|it| it.first()).transpose()
        })
        .collect()
}

fn is_list(value: &Bound<'_, PyAny>) -> bool {
    value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>()
}

/// Inside a sequence, a dict or another list, a list is an array, as in JSON.
fn held(value: &Bound<'_, PyAny>, depth: usize) -> PyResult<Sequence> {
    if value.is_none() {
        Ok(Sequence::empty())
    } else {
        grow(|| item(value, depth)).map(Sequence::one)
    }
}

pub fn item(value: &Bound<'_, PyAny>, depth: usize) -> PyResult<Item> {
    if depth > MAX_DEPTH {
        return Err(PyValueError::new_err(format!(
            "a value nests more than {MAX_DEPTH} deep, or holds itself"
        )));
    }
    Ok(if let Ok(node) = value.cast::<Node>() {
        Item::Node(node.get().0.clone())
    } else if let Ok(dict) = value.cast::<PyDict>() {
        // A conversion can run Python code, which can change the dict.
        let entries = dict
            .copy()?
            .into_iter()
            .map(|(key, value)| Ok((atomic(&key)?, held(&value, depth + 1)?)));
        Item::Map(entries.collect::<PyResult<_>>()?)
    } else if is_list(value) {
        Item::Array(
            value.try_iter()?.map(|member| held(&member?, depth + 1)).collect::<PyResult<_>>()?,
        )
    } else {
        Item::Atomic(atomic(value)?)
    })
}

fn atomic(value: &Bound<'_, PyAny>) -> PyResult<Atomic> {
    static TO_LEXICAL: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    Ok(if let Ok(text) = value.cast::<PyString>() {
        Atomic::string(&*text.to_cow()?)
    } else if let Ok(boolean) = value.cast::<PyBool>() {
        Atomic::Boolean(boolean.is_true())
    } else if let Some(integer) =
        value.cast::<PyInt>().ok().and_then(|integer| integer.extract().ok())
    {
        Atomic::Integer(integer)
    } else if let Ok(double) = value.cast::<PyFloat>() {
        Atomic::Double(double.value())
    } else if let Ok(bytes) = value.cast::<PyBytes>() {
        Atomic::Binary(bytes.as_bytes().into(), AtomicType::Base64Binary)
    } else {
        let (ty, text): (String, String) = TO_LEXICAL
            .import(value.py(), "xqc._values", "to_lexical")?
            .call1((value,))?
            .extract()?;
        let parsed =
            Atomic::parse(&text, AtomicType::from_local_name(&ty).unwrap_or(AtomicType::String));
        parsed.map_err(|error| PyValueError::new_err(error.message().to_owned()))?
    })
}
