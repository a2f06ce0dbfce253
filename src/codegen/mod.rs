//! Rust types for a query's result and variables, after Sulzmann and Lu's embedding of XDuce into ML.
//!
//! Static types become forms ([`crate::typed`]), and forms become Rust.

mod derive;
mod items;
mod module;
mod names;
mod rust;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use xqc_core::Source;
use xqc_navtypes::types::Type;
use xqc_xdm::resolver::FileResolver;
use xqc_xdm::uri;

use crate::{Builder, Error, ErrorKind, Finding, Report, Result, Severity};

/// Generates a Rust module for a query: types for its result and its external variables, and a `run`
/// function between them. `*` is a `Vec`, `?` an `Option`, a choice an enum, and an element a struct.
///
/// ```
/// let schema = xqc::Schema::open("examples/shop/shop.rnc")?;
/// let codegen = xqc::Codegen::new(xqc::Query::builder().schema(schema));
/// assert!(codegen.generate("/shop/customer")?.contains("pub email: Vec<String>"));
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Codegen {
    builder: Builder,
    big_integers: bool,
}

/// A module, and what came to light while it was made.
pub(crate) struct Generated {
    pub code: String,
    pub warnings: Vec<Finding>,
    /// The query's modules.
    files: Vec<PathBuf>,
}

impl Codegen {
    /// Queries are checked with the settings of `builder`, and may import any file.
    ///
    /// ```
    /// let codegen = xqc::Codegen::new(xqc::Query::builder().strict(true));
    /// ```
    pub fn new(mut builder: Builder) -> Codegen {
        builder.granted.readable = Some(FileResolver::unrestricted());
        Codegen { builder, big_integers: false }
    }

    /// Makes an integer that may not fit `i64` a [`Decimal`](crate::typed::Decimal). Otherwise it is an
    /// `i64`, and one that does not fit fails the run.
    ///
    /// ```
    /// let codegen = xqc::Codegen::new(xqc::Query::builder());
    /// assert!(codegen.generate("count(*)")?.contains("type Output = i64"));
    /// assert!(codegen.big_integers(true).generate("count(*)")?.contains("Decimal"));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn big_integers(mut self, big_integers: bool) -> Codegen {
        self.big_integers = big_integers;
        self
    }

    /// The module for a query. A type error is an error.
    ///
    /// ```
    /// let error = xqc::Codegen::new(xqc::Query::builder()).generate("'a' + 1").unwrap_err();
    /// assert_eq!(error.code(), Some("XPTY0004"));
    /// ```
    pub fn generate(&self, text: &str) -> Result<String> {
        self.generate_source(self.builder.source(text)).map(|generated| generated.code)
    }

    /// For a build script: writes the module for `name.xq` to `$OUT_DIR/name.rs`. It tells Cargo of the
    /// checker's errors and warnings, and of the files whose change calls for another build.
    ///
    /// ```
    /// // The body of `main` in `build.rs`.
    /// fn build() -> xqc::Result<()> {
    ///     let schema = xqc::Schema::open("examples/shop/shop.rnc")?;
    ///     xqc::Codegen::new(xqc::Query::builder().schema(schema)).build("examples/shop/totals.xq")
    /// }
    /// // Only a build script has `OUT_DIR`.
    /// assert_eq!(build().is_ok(), std::env::var_os("OUT_DIR").is_some());
    /// ```
    pub fn build(&self, query: impl AsRef<Path>) -> Result<()> {
        let tell = |level: &str, text: String| {
            text.lines().for_each(|line| println!("cargo::{level}={line}"))
        };
        let path = query.as_ref();
        let folder = std::env::var_os("OUT_DIR")
            .ok_or_else(|| Error::usage("`OUT_DIR` is not set: call this from a build script"))?;
        let source = Source::read(path).map_err(|why| Error::new(ErrorKind::Io, why));
        let generated = source.and_then(|source| self.generate_source(source));
        let generated = generated.inspect_err(|error| tell("error", format!("{error:#}")))?;
        generated.warnings.iter().for_each(|warning| tell("warning", format!("{warning:#}")));
        let schemas = self
            .builder
            .schemas
            .iter()
            .map(|binding| &binding.1)
            .chain(&self.builder.output_schema);
        let schemas =
            schemas.flat_map(|schema| schema.0.files()).filter_map(|file| uri::to_path(file));
        for file in schemas.chain(generated.files).filter(|file| file.exists()) {
            tell("rerun-if-changed", file.display().to_string());
        }
        let target =
            Path::new(&folder).join(path.with_extension("rs").file_name().unwrap_or_default());
        std::fs::write(&target, generated.code)
            .map_err(|error| Error::io("write", target.display(), &error))
    }

    pub(crate) fn generate_source(&self, source: Source) -> Result<Generated> {
        let builder = &self.builder;
        // The checker also takes what the engine does not run, such as library modules.
        let plain = Builder {
            schemas: Vec::new(),
            output_schema: None,
            root: None,
            strict: false,
            ..builder.clone()
        };
        plain.compile_source(source.clone())?;
        let checked = builder.check_source(source)?;
        let (program, checker) = (&*checked.program, &checked.checker);
        let findings = Report::new(&checked.report, &checked.program).findings;
        let (errors, warnings): (Vec<_>, _) = findings
            .into_iter()
            .partition(|finding| builder.strict || finding.severity() == Severity::Error);
        if !errors.is_empty() {
            return Err(Error::from_findings(errors));
        }
        let externals: Vec<_> = program.global_ids().filter(|&id| program[id].external).collect();
        let variables = externals.iter().map(|&id| checker.global_type(&checked.report, id));
        let types: Vec<Type> = [checked.report.result]
            .into_iter()
            .chain(variables)
            .map(|ty| ty.unwrap_or(Type::ANY))
            .collect();
        let (grammar, forms) = derive::Deriver::run(checker.types(), &types, self.big_integers);
        let variables =
            externals.iter().map(|&id| &program[id]).zip(forms[1..].iter().copied()).collect();
        let code =
            module::Module { builder, program, grammar: &grammar, result: forms[0], variables }
                .print();
        let files = program
            .modules
            .iter()
            .filter_map(|module| uri::to_path(module.source.uri.as_ref()?))
            .collect();
        Ok(Generated { code, warnings, files })
    }
}
