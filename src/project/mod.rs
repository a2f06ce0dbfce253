//! Checking queries where they live: in folders, with library modules and an `xqc.toml`.

mod allow;
mod config;
mod entry;
mod merge;
mod modules;
mod schemas;
mod settings;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use xqc_check::Checker;
use xqc_core::{Compilation, ModuleId, Note, NoteKind, Options, Program, Source, tidy_path};
use xqc_navtypes::calculus::Calculus;
use xqc_xdm::resolver::files_under;

pub(crate) use entry::Entry;
pub(crate) use merge::{Verdict, verdicts};
pub(crate) use modules::Files;
pub(crate) use settings::{Binding, Settings};

use crate::corpus::ordered;
use config::Config;
use modules::Resolver;
use schemas::{Names, Schemas};

const QUERY_EXTENSIONS: [&str; 7] = ["xq", "xqm", "xql", "xqy", "xquery", "xqu", "xqs"];
/// How many queries may wait, compiled, for their check.
const QUERIES_AHEAD: usize = 4;

/// A query's text, and its file if it has one.
pub(crate) type Query = (Source, Option<PathBuf>);

/// Checks any number of queries, reading each `xqc.toml` and each schema once.
#[derive(Default)]
pub(crate) struct Project {
    /// These take precedence over any `xqc.toml`.
    pub flags: Settings,
    /// Where modules are looked for when no `xqc.toml` marks the root.
    pub folders: Vec<PathBuf>,
    /// Schemas that stand in for those with the same target.
    pub substitutes: Vec<Binding>,
    pub files: Arc<Files>,
    /// By folder.
    configs: HashMap<PathBuf, Result<Option<Rc<Config>>, String>>,
    schemas: Schemas,
    trees: Arc<xqc_core::Trees>,
}

/// One query, checked on its own.
pub(crate) struct Analysis {
    pub program: Arc<Program>,
    pub checker: Rc<Checker>,
    pub report: xqc_check::Report,
    pub notes: Vec<Note>,
    pub settings: Settings,
}

/// A query after the part of its check that needs no schema.
struct Translated {
    compilation: Compilation,
    calculus: Calculus,
    settings: Settings,
}

impl Translated {
    fn new(source: Source, settings: Settings, options: &Options) -> Translated {
        let compilation = xqc_core::compile(source, options);
        Translated { calculus: Calculus::of(&compilation.program), compilation, settings }
    }
}

fn is_query(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    QUERY_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

fn absolute(path: &Path) -> PathBuf {
    let tidy = tidy_path(path);
    std::env::current_dir().map_or_else(|_| tidy.clone(), |here| here.join(&tidy))
}

impl Project {
    pub fn new(flags: Settings) -> Project {
        Project { flags, ..Project::default() }
    }

    /// The query files that `paths` name, folders sorted, without those that an `xqc.toml` excludes.
    pub fn find_queries(&mut self, paths: &[PathBuf]) -> Result<Vec<PathBuf>, String> {
        let mut queries = Vec::new();
        for path in paths {
            if !path.is_dir() {
                queries.push(path.clone());
                continue;
            }
            self.folders.push(absolute(path));
            let name = path.display();
            let mut found = files_under(path).map_err(|e| format!("cannot read `{name}`: {e}"))?;
            found.retain(|file| is_query(file));
            if found.is_empty() {
                let extensions = QUERY_EXTENSIONS.join(", .");
                return Err(format!(
                    "there is no query in `{name}`: no file ends in .{extensions}"
                ));
            }
            for file in found {
                let whole = absolute(&file);
                let config = self.config(whole.parent().unwrap_or(&whole))?;
                if !config.is_some_and(|config| config.excludes(&whole)) {
                    queries.push(tidy_path(&file));
                }
            }
        }
        let mut seen = std::collections::HashSet::new();
        queries.retain(|query| seen.insert(tidy_path(query)));
        Ok(queries)
    }

    /// Checks the query in the file `path`, or with none a query given in the current folder. With
    /// `recover`, text that has a syntax error is checked as far as it goes.
    pub fn analyze(
        &mut self,
        source: Source,
        path: Option<&Path>,
        recover: bool,
    ) -> Result<Analysis, String> {
        let settings = self.settings(path)?;
        let options = Options { checking: true, recover, ..self.options(&settings) };
        self.check(Translated::new(source, settings, &options))
    }

    /// Checks each query. Other threads compile ahead; typing stays on this one and in this order,
    /// so that all share one arena of types and no finding depends on the number of cores.
    pub fn analyze_all(&mut self, queries: &[Query]) -> Result<Vec<Analysis>, String> {
        let mut tasks = Vec::new();
        for (source, path) in queries {
            let settings = self.settings(path.as_deref())?;
            let options = Options { checking: true, ..self.options(&settings) };
            tasks.push((source.clone(), settings, options));
        }
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        let translate = |(source, settings, options), send: &mut dyn FnMut(_) -> bool| {
            send(Translated::new(source, settings, &options));
        };
        let (threads, mut analyses) = (threads.min(tasks.len()).min(2), Vec::new());
        ordered::run(threads, QUERIES_AHEAD, tasks.into_iter(), translate, |translated| {
            self.check(translated).map(|mut analysis| {
                analysis.report.forget_terms();
                analyses.push(analysis);
            })
        })?;
        Ok(analyses)
    }

    fn check(&mut self, translated: Translated) -> Result<Analysis, String> {
        let Translated { compilation, calculus, settings } = translated;
        let Compilation { program, errors, mut notes } = compilation;
        let program = Arc::new(program);
        let checker = match Names::of(&settings, &program[ModuleId::MAIN].context) {
            Ok(names) => self.schemas.checker(&settings, names)?,
            // A prolog that did not parse declares no prefixes, and that is the mistake to report.
            Err(_) if !errors.is_empty() => {
                self.schemas.checker(&Settings::default(), Names::default())?
            }
            Err(error) => return Err(error.message().into()),
        };
        let report = checker.check_translated(&program, calculus, &errors);
        let remark = |(span, message): &(_, String)| Note {
            kind: NoteKind::Untyped,
            span: *span,
            message: message.clone(),
            hint: None,
        };
        notes.extend(report.remarks.iter().map(remark));
        Ok(Analysis { program, checker, report, notes, settings })
    }

    pub fn options(&self, settings: &Settings) -> Options {
        let resolver = Resolver { files: self.files.clone(), folders: settings.modules.clone() };
        Options {
            namespaces: settings.namespaces(),
            resolver: Some(Arc::new(resolver)),
            profile: settings.profile,
            trees: Some(self.trees.clone()),
            ..Options::default()
        }
    }

    /// The flags over the `xqc.toml`. The root of the project is the last of the module folders.
    pub fn settings(&mut self, path: Option<&Path>) -> Result<Settings, String> {
        let file = path.map(absolute);
        let folder = file
            .as_ref()
            .and_then(|file| file.parent())
            .map_or_else(|| absolute(".".as_ref()), Path::to_path_buf);
        let config = self.config(&folder)?;
        let mut settings = config.as_ref().map(|c| c.settings(file.as_deref())).unwrap_or_default();
        settings.override_with(&self.flags);
        settings.bind(&self.substitutes);
        if let Some(absent) = settings.modules.iter().find(|folder| !absolute(folder).is_dir()) {
            return Err(format!("there is no folder `{}` to find modules in", absent.display()));
        }
        let given = self.folders.iter().find(|given| folder.starts_with(given));
        settings
            .modules
            .push(config.as_ref().map(|c| &c.folder).or(given).unwrap_or(&folder).clone());
        Ok(settings)
    }

    /// The nearest `xqc.toml` in or above an absolute folder.
    fn config(&mut self, folder: &Path) -> Result<Option<Rc<Config>>, String> {
        if let Some(known) = self.configs.get(folder) {
            return known.clone();
        }
        let found = match folder.parent() {
            _ if folder.join(config::FILE_NAME).is_file() => {
                Config::read(folder).map(|c| Some(Rc::new(c)))
            }
            Some(parent) => self.config(parent),
            None => Ok(None),
        };
        self.configs.insert(folder.into(), found.clone());
        found
    }

    pub fn forget_checkers(&mut self) {
        self.schemas = Schemas::default();
    }

    /// Forgets what may have changed on disk, apart from schemas that have not.
    pub fn refresh(&mut self) {
        self.configs.clear();
        self.schemas.forget_changed();
        self.files.forget_saved();
    }
}
