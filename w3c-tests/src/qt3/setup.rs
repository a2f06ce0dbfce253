//! A case's environment as the inputs of a compilation and of a run.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqc_core::{DecimalFormat, ModuleResolver, Options, Program, Source};
use xqc_exec::{Environment, Error, Plan, PlanOptions, Sequence, World};
use xqc_xdm::resolver::FileResolver;
use xqc_xdm::xml::Loader;
use xqc_xdm::{ErrorCode, Name, Node, QName, Resolver, Symbol, uri};

use super::catalog::{Case, Element};

/// The suite's name for any collation that ignores case. A driver may substitute its own.
const CASE_BLIND: &str = "http://www.w3.org/2010/09/qt-fots-catalog/collation/caseblind";
const OUR_CASE_BLIND: &str = "http://www.w3.org/2013/collation/UCA?strength=secondary";

pub struct Setup {
    pub source: Source,
    pub options: Options,
    pub environment: Environment,
    pub world: Arc<SuiteWorld>,
}

impl Setup {
    pub fn new(case: &Case) -> Result<Setup, String> {
        let (given, mut options) = (&case.environment, Options::default());
        let mut base = Some(uri::from_path(&case.query_file()));
        if let Some(element) = given.first("static-base-uri") {
            base = Some(element.value("uri").to_owned()).filter(|uri| uri != "#UNDEFINED");
        }
        options.base_uri = base.clone();
        let absolute = |reference: &str| {
            let resolved = base.as_ref().and_then(|base| uri::resolve(base, reference).ok());
            resolved.unwrap_or_else(|| reference.to_owned())
        };
        let binding = |element: &std::rc::Rc<Element>| {
            (Symbol::new(element.value("prefix")), Symbol::new(element.value("uri")))
        };
        options.namespaces = given.all("namespace").map(binding).collect();
        let default_collation = given.all("collation").find(|c| c.value("default") == "true");
        options.default_collation =
            default_collation.map(|c| c.value("uri").replace(CASE_BLIND, OUR_CASE_BLIND));
        for element in given.all("decimal-format") {
            options
                .decimal_formats
                .push((name(element, element.value("name")).name, decimal_format(element)));
        }

        let (mut environment, mut world) = (Environment::default(), SuiteWorld::default());
        let mut variables = Vec::new();
        for source in given.all("source") {
            let path = source.file().ok_or("a source names no file")?;
            let uri = source.get("uri").map_or_else(|| uri::from_path(&path), absolute);
            match source.value("role") {
                "" => {}
                "." => environment.context_item = Some(load(&path, &uri)?.into()),
                role => {
                    variables.push((name(source, &role[1..]), load(&path, &uri)?.into(), false))
                }
            }
            world.files.insert(uri, (path, None));
        }
        for resource in given.all("resource") {
            let path = resource.file().ok_or("a resource names no file")?;
            let encoding = resource.get("encoding").map(String::from);
            world.files.insert(absolute(resource.value("uri")), (path, encoding));
        }
        for collection in given.all("collection") {
            let (mut items, mut uris) = (Vec::new(), Vec::new());
            for member in &collection.children {
                let Some(path) = member.file() else {
                    items.extend(evaluate(&member.text, &options, Vec::new())?);
                    continue;
                };
                let uri = member.get("uri").map_or_else(|| uri::from_path(&path), absolute);
                items.push(load(&path, &uri)?.into());
                world.files.insert(uri.clone(), (path, None));
                uris.push(uri);
            }
            let key = Some(collection.value("uri")).filter(|uri| !uri.is_empty()).map(absolute);
            world.collections.insert(key, (items.into(), uris));
        }
        if let Some(select) = given.first("context-item").and_then(|item| item.get("select")) {
            environment.context_item = evaluate(select, &options, Vec::new())?.first();
        }
        for parameter in given.all("param") {
            let Some(select) = parameter.get("select") else { continue };
            let value = evaluate(select, &options, Vec::new())?;
            variables.push((
                name(parameter, parameter.value("name")),
                value,
                parameter.value("declared") == "true",
            ));
        }
        for (name, value, is_declared) in variables {
            options.variables.extend((!is_declared).then_some((name, None)));
            environment.variables.push((name.name, value));
        }

        let module = |module: &std::rc::Rc<Element>| {
            Some((
                module.value("uri").to_owned(),
                module.get("location").map(absolute),
                module.file()?,
            ))
        };
        world.modules = Arc::new(Modules(case.element.all("module").filter_map(module).collect()));
        options.resolver = world.modules();

        let world = Arc::new(world);
        environment.world = Some(world.clone());
        let source = Source::new("query", base, case.query()?.replace(CASE_BLIND, OUR_CASE_BLIND));
        Ok(Setup { source, options, environment, world })
    }

    /// The query, or its first static error.
    pub fn compile(&self) -> Result<Arc<Program>, Error> {
        compile(self.source.clone(), &self.options)
    }
}

fn compile(source: Source, options: &Options) -> Result<Arc<Program>, Error> {
    let compilation = xqc_core::compile(source, options);
    match compilation.errors.first() {
        Some(error) => Err(Error::new(error.code, &error.message)),
        None => Ok(Arc::new(compilation.program)),
    }
}

/// Evaluates an XPath expression of the catalog, with no shortcuts. The value of the first variable
/// is also the context item.
pub fn evaluate(
    text: &str,
    options: &Options,
    variables: Vec<(Name, Sequence)>,
) -> Result<Sequence, String> {
    let options = Options {
        namespaces: options.namespaces.clone(),
        base_uri: options.base_uri.clone(),
        variables: variables.iter().map(|variable| (variable.0.into(), None)).collect(),
        ..Options::default()
    };
    let environment = Environment {
        context_item: variables.first().and_then(|variable| variable.1.single().cloned()),
        world: Some(Arc::new(SuiteWorld::default())),
        variables,
        ..Environment::default()
    };
    // XPath takes these two characters as they are, and XQuery does not.
    let query = text.replace('&', "&amp;").replace('\r', "&#13;");
    compile(Source::new("expression", None, query), &options)
        .and_then(|program| Plan::new(program, PlanOptions::PLAIN).evaluate(&environment))
        .map_err(|error| format!("`{}` raised {error}", text.trim()))
}

/// A lexical name, by the namespaces declared on `element`.
fn name(element: &Element, lexical: &str) -> QName {
    let (prefix, local) = lexical.split_once(':').unwrap_or(("", lexical));
    let binding =
        element.namespaces.iter().find(|binding| binding.0 == prefix && !prefix.is_empty());
    QName::new(prefix, Symbol::new(binding.map_or("", |binding| &binding.1)), local)
}

fn decimal_format(element: &Element) -> DecimalFormat {
    let mut format = DecimalFormat::default();
    for (name, value) in element.attributes() {
        let c = value.chars().next().unwrap_or_default();
        match name {
            "decimal-separator" => format.decimal_separator = c,
            "grouping-separator" => format.grouping_separator = c,
            "exponent-separator" => format.exponent_separator = c,
            "minus-sign" => format.minus_sign = c,
            "percent" => format.percent = c,
            "per-mille" => format.per_mille = c,
            "zero-digit" => format.zero_digit = c,
            "digit" => format.digit = c,
            "pattern-separator" => format.pattern_separator = c,
            "infinity" => format.infinity = value.into(),
            "NaN" => format.nan = value.into(),
            _ => {}
        }
    }
    format
}

/// The document in a file, known by `uri`. Many cases share one.
fn load(path: &Path, uri: &str) -> Result<Node, String> {
    thread_local!(static LOADED: RefCell<HashMap<(PathBuf, String), Node>> = RefCell::default());
    let key = (path.to_owned(), uri.to_owned());
    if let Some(document) = LOADED.with_borrow(|loaded| loaded.get(&key).cloned()) {
        return Ok(document);
    }
    let failed = |error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
    let bytes = std::fs::read(path).map_err(|error| failed(&error))?;
    let mut loader = Loader::new(Arc::new(FileResolver::unrestricted()));
    loader.external_entities = true;
    let mut tree =
        loader.load(bytes, Some(&uri::from_path(path))).map_err(|error| failed(&error))?;
    tree.set_base_uri(Some(uri.into()));
    tree.set_document_uri(Some(uri.into()));
    Ok(LOADED.with_borrow_mut(|loaded| loaded.entry(key).or_insert(tree.into_root()).clone()))
}

/// What the environment maps, and else local files.
#[derive(Default)]
pub struct SuiteWorld {
    /// By URI: the file, and its encoding.
    files: HashMap<String, (PathBuf, Option<String>)>,
    collections: HashMap<Option<String>, (Sequence, Vec<String>)>,
    modules: Arc<Modules>,
}

impl SuiteWorld {
    /// The items of all its collections.
    pub fn collected(&self) -> impl Iterator<Item = xqc_exec::Item> {
        self.collections.values().flat_map(|members| members.0.iter())
    }

    fn file(&self, uri: &str) -> Result<(PathBuf, Option<String>), String> {
        let file = self.files.get(uri).cloned().or_else(|| Some((uri::to_path(uri)?, None)));
        file.filter(|_| uri::is_absolute(uri) || self.files.contains_key(uri))
            .ok_or_else(|| format!("the environment has no `{uri}`"))
    }

    fn members(&self, uri: Option<&str>) -> Result<(Sequence, Vec<String>), Error> {
        if let Some(members) = self.collections.get(&uri.map(String::from)) {
            return Ok(members.clone());
        }
        let uris = uri.and_then(|uri| FileResolver::unrestricted().list(uri).ok());
        let uris =
            uris.ok_or_else(|| Error::new(ErrorCode::FODC0002, "there is no such collection"))?;
        Ok((uris.iter().map(|uri| self.document(uri)).collect::<Result<_, _>>()?, uris))
    }
}

impl World for SuiteWorld {
    fn document(&self, uri: &str) -> Result<Node, Error> {
        let loaded = self.file(uri).and_then(|(path, _)| load(&path, uri));
        loaded.map_err(|message| Error::new(ErrorCode::FODC0002, message))
    }

    fn collection(&self, uri: Option<&str>) -> Result<Sequence, Error> {
        self.members(uri).map(|members| members.0)
    }

    fn uri_collection(&self, uri: Option<&str>) -> Result<Vec<String>, Error> {
        self.members(uri).map(|members| members.1)
    }

    fn resource(&self, uri: &str) -> Result<(Vec<u8>, Option<String>), Error> {
        let read =
            |(path, encoding)| Ok((std::fs::read(path).map_err(|e| e.to_string())?, encoding));
        self.file(uri).and_then(read).map_err(|message| Error::new(ErrorCode::FOUT1170, message))
    }

    /// Those that the suite asks a driver to set.
    fn environment_variables(&self) -> Vec<(String, String)> {
        let variables = [("QTTEST", "42"), ("QTTEST2", "other"), ("QTTESTEMPTY", "")];
        variables.map(|(name, value)| (name.into(), value.into())).into()
    }

    fn modules(&self) -> Option<Arc<dyn ModuleResolver>> {
        Some(self.modules.clone())
    }
}

/// Each module's namespace, location and file.
#[derive(Default)]
struct Modules(Vec<(String, Option<String>, PathBuf)>);

impl ModuleResolver for Modules {
    fn resolve(
        &self,
        namespace: &str,
        locations: &[String],
        base: Option<&str>,
    ) -> Result<Vec<Source>, String> {
        let absolute = |location: &String| uri::resolve(base.unwrap_or(""), location).ok();
        let locations: Vec<_> = locations.iter().filter_map(absolute).collect();
        let is_located = |module: &&(_, Option<String>, _)| {
            module.1.as_ref().is_some_and(|at| locations.contains(at))
        };
        let mut found: Vec<_> = self.0.iter().filter(is_located).collect();
        if found.is_empty() {
            found.extend(self.0.iter().filter(|module| module.0 == namespace));
        }
        let read = |(_, location, path): &(_, Option<String>, PathBuf)| {
            let bytes =
                std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
            let uri = location.clone().unwrap_or_else(|| uri::from_path(path));
            Source::decode(path.display().to_string(), Some(uri), &bytes)
        };
        found.into_iter().map(read).collect()
    }
}
