//! The native module under the Python package `xqc`, which gives it its public shape.

mod arrow;
mod compile;
mod errors;
#[cfg(unix)]
mod fork;
mod run;
mod values;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use pyo3::prelude::*;
use xqc::input::Inputs;

use errors::OrRaise;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs the `xqc` command, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| {
        let status = xqc::cli::main(arguments);
        // Rust flushes at exit only if it owns `main`.
        let _ = std::io::stdout().flush();
        status
    })
}

/// The files behind paths, folders and globs: each with its size, and whether it was asked for by name.
#[pyfunction]
fn files(py: Python<'_>, paths: Vec<PathBuf>) -> PyResult<Vec<(OsString, u64, bool)>> {
    let list = || {
        let inputs = Inputs::new(&paths)?;
        Ok(inputs.files().map(|(path, size, is_named)| (path.into(), size, is_named)).collect())
    };
    py.detach(list).or_raise(py)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::arrow::Table;
    #[pymodule_export]
    use super::compile::{Builder, Query, Schema, read_query};
    #[pymodule_export]
    use super::run::Items;
    #[pymodule_export]
    use super::values::{Node, load, parse};
    #[pymodule_export]
    use super::{command, files};
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[cfg(unix)]
    #[pymodule_init]
    fn init(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        super::fork::install();
        Ok(())
    }
}
