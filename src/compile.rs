//! Takes a query through the stages, under a [`Builder`]'s settings.

use std::sync::{Arc, OnceLock};

use xqc_check::{Binding, Checker, Input, Settings, Target};
use xqc_core::{
    FunctionType, HostFunction, ModuleId, Options, Program, SequenceType, Source, StaticContext,
};
use xqc_exec::{Callable, Context, Sequence};
use xqc_xdm::Symbol;
use xqc_xdm::resolver::FileResolver;

use crate::builder::HostBody;
use crate::query::Compiled;
use crate::world::Granted;
use crate::{Builder, Error, ErrorKind, Finding, Query, Report, Result, Severity, Value, names};

/// A query with all that the checker knows of it.
pub(crate) struct Checked {
    pub program: Arc<Program>,
    pub checker: Checker,
    pub report: xqc_check::Report,
}

impl Builder {
    pub(crate) fn compile_source(&self, source: Source) -> Result<Query> {
        let granted = self.grants()?;
        let options = self.options(&granted)?;
        let compilation = xqc_core::compile(source, &options);
        let program = Arc::new(compilation.program);
        if !compilation.errors.is_empty() {
            let errors = compilation.errors.iter();
            return Err(Error::from_findings(
                errors.map(|e| Finding::new(e.into(), &program)).collect(),
            ));
        }
        if program.body.is_none() {
            let name = &program[ModuleId::MAIN].source.name;
            return Err(Error::usage(format!(
                "`{name}` is a library module: it has no body to run"
            )));
        }
        let settings = self.settings(&program, &granted)?;
        let mut findings = Vec::new();
        if self.strict || self.output_schema.is_some() || !self.schemas.is_empty() {
            let report = Checker::new(settings.clone()).map_err(Error::usage)?.check(&program, &[]);
            findings = Report::new(&report, &program).findings;
            let stops = |finding: &&Finding| self.strict || finding.severity() == Severity::Error;
            let errors: Vec<Finding> = findings.iter().filter(stops).cloned().collect();
            if !errors.is_empty() {
                return Err(Error::from_findings(errors));
            }
        }
        let hosts =
            self.functions.iter().zip(options.host_functions).map(|((_, body), declared)| {
                Arc::new(Host { body: body.clone(), declared }) as Arc<dyn Callable>
            });
        Ok(Query(Arc::new(Compiled {
            program,
            plan: OnceLock::new(),
            settings,
            findings,
            hosts: hosts.collect(),
            granted,
            limits: self.limits.0.clone(),
        })))
    }

    pub(crate) fn check_source(&self, source: Source) -> Result<Checked> {
        let granted = self.grants()?;
        let options = Options { checking: true, ..self.options(&granted)? };
        let compilation = xqc_core::compile(source, &options);
        let program = Arc::new(compilation.program);
        let settings = match self.settings(&program, &granted) {
            // A prolog that did not parse declares no prefixes, and that is the mistake to report.
            Err(_) if !compilation.errors.is_empty() => Settings::default(),
            settings => settings?,
        };
        let checker = Checker::new(settings).map_err(Error::usage)?;
        let report = checker.check(&program, &compilation.errors);
        Ok(Checked { program, checker, report })
    }

    pub(crate) fn grants(&self) -> Result<Arc<Granted>> {
        let mut granted = self.granted.clone();
        if !self.folders.is_empty() {
            granted.readable = Some(folders(&self.folders)?);
        }
        Ok(Arc::new(granted))
    }

    pub(crate) fn options(&self, granted: &Arc<Granted>) -> Result<Options> {
        let namespaces = self.namespaces.iter().map(|(p, uri)| (Symbol::new(p), Symbol::new(uri)));
        let mut options = Options {
            base_uri: self.base_uri.clone(),
            namespaces: namespaces.collect(),
            resolver: Some(granted.clone()),
            ..Options::default()
        };
        if !self.variables.is_empty() {
            let empty = xqc_core::compile(Source::new("", None, "()"), &options).program;
            let context = &empty[ModuleId::MAIN].context;
            for (name, ty) in &self.variables {
                let ty = xqc_core::parse_sequence_type(ty, context).map_err(|error| {
                    Error::usage(format!("the type of `${name}` is wrong: {}", error.message))
                })?;
                let ty = Some(ty).filter(|ty| !ty.is_any());
                options.variables.push((names::variable(name, context)?.into(), ty));
            }
        }
        let signatures = self.functions.iter().map(|(signature, _)| declare(signature, &options));
        options.host_functions = signatures.collect::<Result<_>>()?;
        Ok(options)
    }

    /// The checker's settings. Their names are read with the prefixes of `program`.
    pub(crate) fn settings(&self, program: &Program, granted: &Arc<Granted>) -> Result<Settings> {
        let context: &StaticContext = &program[ModuleId::MAIN].context;
        let element =
            |name: &Option<String>| name.as_ref().map(|n| names::element(n, context)).transpose();
        let mut bindings = Vec::new();
        for (target, schema) in &self.schemas {
            let target = match target {
                Some(name) if name.starts_with('$') => {
                    Target::Variable(names::variable(name, context)?)
                }
                Some(glob) => Target::Uri(glob.clone()),
                None => Target::Default,
            };
            bindings.push(Binding { target, schema: schema.0.clone() });
        }
        bindings.sort_by_key(|binding| binding.target == Target::Default);
        Ok(Settings {
            bindings,
            root: element(&self.root)?,
            input: match element(&self.records)? {
                Some(name) => Input::Records(name),
                None if self.collection => Input::Collection,
                None => Input::Document,
            },
            output_schema: self.output_schema.as_ref().map(|schema| schema.0.clone()),
            strict: self.strict,
            resolver: Some(granted.clone()),
            ..Settings::default()
        })
    }
}

pub(crate) fn folders(folders: &[std::path::PathBuf]) -> Result<FileResolver> {
    for folder in folders {
        folder.metadata().map_err(|error| Error::io("open", folder.display(), &error))?;
    }
    FileResolver::within(folders).map_err(|error| Error::new(ErrorKind::Io, error))
}

/// Reads a signature by declaring a function with it.
fn declare(signature: &str, options: &Options) -> Result<HostFunction> {
    let text = format!("declare function {signature} {{ fn:error() }}; ()");
    let compilation = xqc_core::compile(Source::new("", None, text), options);
    let wrong = |why: &str| Error::usage(format!("`{signature}` is not a signature: {why}"));
    if let Some(error) = compilation.errors.first() {
        return Err(wrong(&error.message));
    }
    let [function] = compilation.program.functions.as_slice() else {
        return Err(wrong("it must name one function"));
    };
    let or_any = |ty: &Option<SequenceType>| ty.clone().unwrap_or(SequenceType::ANY);
    let parameters = function.parameters.iter().map(|parameter| or_any(&parameter.ty)).collect();
    let ty = Arc::new(FunctionType { parameters, result: or_any(&function.result) });
    Ok(HostFunction { name: function.name.ok_or_else(|| wrong("it has no name"))?, ty })
}

struct Host {
    body: HostBody,
    declared: HostFunction,
}

impl Callable for Host {
    fn call(&self, _: &mut Context, arguments: &mut [Sequence]) -> xqc_exec::Result<Sequence> {
        let arguments: Vec<Value> = arguments.iter_mut().map(std::mem::take).map(Value).collect();
        let result = (self.body)(&arguments).map_err(Error::into_exec)?;
        let role = || format!("the result of `{}`", self.declared.name);
        xqc_exec::types::convert(result.0, &self.declared.ty.result, &role)
    }
}
