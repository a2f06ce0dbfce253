//! Schemas, settings and compiled queries.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use xqc::table::Columnar;
use xqc::{Error, ErrorKind, Value};

use crate::arrow::Table;
use crate::errors::{self, OrRaise};
use crate::run::{self, Items, Request, Task};
use crate::values::{self, Node, Outgoing};

#[pyclass(frozen, module = "xqc._native")]
pub struct Schema(xqc::Schema);

#[pymethods]
impl Schema {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Schema> {
        py.detach(|| xqc::Schema::open(path)).map(Schema).or_raise(py)
    }

    #[staticmethod]
    fn from_compact(py: Python<'_>, text: &str) -> PyResult<Schema> {
        py.detach(|| xqc::Schema::from_compact(text)).map(Schema).or_raise(py)
    }

    fn validate<'py>(&self, py: Python<'py>, node: &Node) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let found = py.detach(|| self.0.validate(&xqc::Document::of_node(node.0.clone())));
        found.iter().map(|error| errors::exception(py, error)).collect()
    }
}

/// `xqc._settings.Settings`
#[derive(FromPyObject)]
struct Settings {
    name: Option<String>,
    base_uri: Option<String>,
    namespaces: Vec<(String, String)>,
    variables: Vec<(String, String)>,
    modules: Vec<(String, String)>,
    /// Each signature, its body, and which parameters are always lists.
    functions: Vec<(String, Py<PyAny>, Vec<bool>)>,
    resolver: Option<Py<PyAny>>,
    folders: Vec<PathBuf>,
    root: Option<String>,
    records: Option<String>,
    collection: bool,
    strict: bool,
}

#[pyclass(frozen, module = "xqc._native")]
pub struct Builder(xqc::Builder);

#[pymethods]
impl Builder {
    #[new]
    fn new(
        settings: Settings,
        schemas: Vec<(Option<String>, Py<Schema>)>,
        output_schema: Option<&Schema>,
    ) -> Builder {
        type B = xqc::Builder;
        let mut builder =
            xqc::Query::builder().collection(settings.collection).strict(settings.strict);
        builder = settings.name.into_iter().fold(builder, B::name);
        builder = settings.base_uri.into_iter().fold(builder, B::base_uri);
        builder = settings.root.into_iter().fold(builder, B::root);
        builder = settings.records.into_iter().fold(builder, B::records);
        builder = settings.folders.into_iter().fold(builder, B::allow_folder);
        builder = settings.resolver.map(Resolver).into_iter().fold(builder, B::resolver);
        builder = output_schema
            .map(|schema| schema.0.clone())
            .into_iter()
            .fold(builder, B::output_schema);
        builder = settings
            .namespaces
            .into_iter()
            .fold(builder, |it, (prefix, uri)| it.namespace(prefix, uri));
        builder =
            settings.variables.into_iter().fold(builder, |it, (name, ty)| it.variable(name, ty));
        builder =
            settings.modules.into_iter().fold(builder, |it, (uri, text)| it.module(uri, text));
        for (signature, body, lists) in settings.functions {
            builder = builder.function(signature, move |arguments| {
                Python::attach(|py| {
                    call(body.bind(py), arguments, &lists)
                        .map_err(|raised| errors::from_python(py, raised))
                })
            });
        }
        for (target, schema) in schemas {
            builder = match target {
                Some(target) => builder.schema_for(target, schema.get().0.clone()),
                None => builder.schema(schema.get().0.clone()),
            };
        }
        Builder(builder)
    }

    fn compile(&self, py: Python<'_>, text: &str) -> PyResult<Query> {
        let query = py.detach(|| self.0.compile(text)).or_raise(py)?;
        Ok(Query { query, columns: Default::default() })
    }

    /// The findings, the number of places not proved safe, and the result's type.
    fn check<'py>(
        &self,
        py: Python<'py>,
        text: &str,
    ) -> PyResult<(Vec<Bound<'py, PyAny>>, usize, Option<String>)> {
        let report = py.detach(|| self.0.check(text)).or_raise(py)?;
        Ok((
            errors::findings(py, report.findings())?,
            report.unproven(),
            report.result_type().map(String::from),
        ))
    }
}

fn call(body: &Bound<'_, PyAny>, arguments: &[Value], lists: &[bool]) -> PyResult<Value> {
    let out = Outgoing { py: body.py(), copies_nodes: false };
    let arguments = arguments.iter().enumerate().map(|(at, argument)| match lists.get(at) {
        Some(true) => out.list(&argument.0),
        _ => out.value(&argument.0),
    });
    let arguments = PyTuple::new(body.py(), arguments.collect::<PyResult<Vec<_>>>()?)?;
    values::sequence(&body.call1(arguments)?).map(Value)
}

/// `xqc._settings.Resolving`, whose methods answer `None` for what they do not have.
struct Resolver(Py<PyAny>);

impl Resolver {
    fn ask<T: for<'py> FromPyObjectOwned<'py>>(&self, method: &str, uri: &str) -> io::Result<T> {
        let answer = Python::attach(|py| {
            let answer = self.0.bind(py).call_method1(method, (uri,));
            let answer =
                answer.and_then(|answer| answer.extract::<Option<T>>().map_err(Into::into));
            answer.map_err(|raised| io::Error::other(errors::from_python(py, raised).message()))
        });
        answer?.ok_or(io::ErrorKind::NotFound.into())
    }
}

impl xqc::Resolver for Resolver {
    fn read(&self, uri: &str) -> io::Result<Vec<u8>> {
        self.ask("read", uri)
    }

    fn collection(&self, uri: &str) -> io::Result<Vec<String>> {
        self.ask("collection", uri)
    }

    fn modules(&self, namespace: &str) -> Vec<String> {
        self.ask("modules", namespace).unwrap_or_default()
    }
}

#[pyclass(frozen, module = "xqc._native")]
pub struct Query {
    query: xqc::Query,
    columns: std::sync::OnceLock<xqc::Result<Arc<Columnar>>>,
}

#[pymethods]
impl Query {
    fn findings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        errors::findings(py, self.query.findings())
    }

    fn run<'py>(
        &self,
        py: Python<'py>,
        request: Request<'py>,
        is_inline: bool,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        run::collect(py, Task::new(py, &self.query, request)?, is_inline)
    }

    fn iterate(&self, py: Python<'_>, request: Request<'_>) -> PyResult<Items> {
        Task::new(py, &self.query, request).map(Items::new)
    }

    fn table(&self, py: Python<'_>, request: Request<'_>) -> PyResult<Table> {
        let columns = py.detach(|| {
            self.columns.get_or_init(|| Columnar::new(&self.query).map(Arc::new)).clone()
        });
        Ok(Table::new(columns.or_raise(py)?, Task::new(py, &self.query, request)?))
    }
}

/// The text of a query's file, in whatever encoding, and its URI.
#[pyfunction]
pub fn read_query(py: Python<'_>, path: PathBuf) -> PyResult<(String, Option<String>)> {
    let source =
        xqc_core::Source::read(&path).map_err(|why| Error::new(ErrorKind::Io, why)).or_raise(py)?;
    Ok((source.text().into(), source.uri))
}
