//! `xqc validate`

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use xqc_schema::{Schema, SchemaReader, Severity, Validator, Violation};
use xqc_xdm::resolver::FileResolver;
use xqc_xdm::uri;
use xqc_xdm::xml::{Catalog, Handler, Loader};

use super::progress::Progress;
use super::run::LoadArgs;
use super::{Exit, query, terminal};
use crate::corpus::ordered;
use crate::input::{Input, InputError, Inputs};
use crate::{Error, Result};

/// How many documents may be done, for each thread, while an earlier one is still being read.
const WINDOW: usize = 64;

#[derive(clap::Args)]
pub(super) struct ValidateArgs {
    #[command(flatten)]
    documents: DocumentArgs,

    /// A .rng, .rnc, .dtd or .xsd file [default: check only that documents are well-formed]
    #[arg(short, long, value_name = "SCHEMA")]
    schema: Option<PathBuf>,

    /// Require this root element
    #[arg(long, value_name = "NAME", requires = "schema")]
    root: Option<String>,

    /// Print at most this many problems for each document, and count the rest
    #[arg(long, value_name = "N")]
    max_errors: Option<usize>,

    /// Do not look for repeated IDs and references to missing ones
    #[arg(long)]
    no_id_check: bool,

    /// A line for each problem, or a JSON object for each document
    #[arg(long, value_enum, default_value = "human")]
    format: Format,

    /// The number of threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=1024))]
    jobs: Option<u16>,
}

/// Which documents to read, and how.
#[derive(clap::Args)]
pub(super) struct DocumentArgs {
    /// Files, folders, globs, archives or '-' [default: standard input]
    #[arg(value_name = "DOC")]
    paths: Vec<PathBuf>,

    /// An XML catalog that maps URLs to local files
    #[arg(long, value_name = "FILE")]
    catalog: Option<PathBuf>,

    #[command(flatten)]
    loading: LoadArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Human,
    Json,
}

/// What is wrong with one document.
struct Verdict {
    name: String,
    violations: Vec<Violation>,
    /// The errors and the warnings that are only counted.
    omitted: (usize, usize),
}

impl DocumentArgs {
    pub fn loader(&self) -> Result<Loader> {
        let mut loader = Loader::new(Arc::new(FileResolver::unrestricted()));
        loader.catalog = query::catalog(self.catalog.as_deref())?;
        self.loading.apply(&mut loader);
        Ok(loader)
    }

    pub fn inputs(&self) -> Result<Inputs> {
        if !self.paths.is_empty() {
            return Ok(Inputs::new(&self.paths)?);
        }
        let missing = || Error::usage("name a document, or give one on standard input");
        Some(Inputs::stdin_if_any()).filter(Inputs::is_single).ok_or_else(missing)
    }
}

/// The schema at `path`, narrowed to the documents with this root.
pub(super) fn read_schema(
    path: &Path,
    root: Option<&str>,
    catalog: Option<Arc<Catalog>>,
) -> Result<Schema> {
    let reader = SchemaReader { resolver: Arc::new(FileResolver::unrestricted()), catalog };
    let schema = crate::Schema::read(reader.read(&uri::from_path(path)))?.0;
    let rooted = root.map_or(Ok(Schema::clone(&schema)), |root| schema.with_root(root));
    rooted.map_err(|message| Error::usage(format!("{}: {message}", path.display())))
}

pub(super) fn run(arguments: ValidateArgs) -> Result<Exit> {
    let mut loader = arguments.documents.loader()?;
    let read = |path| read_schema(path, arguments.root.as_deref(), loader.catalog.clone());
    let schema = arguments.schema.as_deref().map(read).transpose()?;
    loader.fallback_dtds.extend(schema.as_ref().and_then(Schema::dtd));
    let inputs = arguments.documents.inputs()?;
    let threads = match arguments.jobs {
        _ if inputs.is_single() => 1,
        Some(jobs @ 1..) => jobs.into(),
        _ => std::thread::available_parallelism().map_or(1, NonZero::get),
    };

    let idle = Mutex::new(Vec::new());
    let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
    let work = |input: Result<Input, InputError>, send: &mut dyn FnMut(_) -> bool| {
        let reused = idle().pop();
        let mut validator = reused.or_else(|| schema.as_ref().map(|it| arguments.validator(it)));
        send(judge(input, &loader, validator.as_mut()));
        idle().extend(validator);
    };
    let progress = Progress::start(&inputs);
    let (mut total, mut invalid, mut unread) = (0, 0, 0);
    let printed = ordered::run(
        threads,
        WINDOW * threads,
        inputs,
        work,
        |verdict: Result<Verdict, InputError>| {
            total += 1;
            let verdict = match verdict {
                Ok(verdict) => verdict,
                Err(error) => {
                    unread += 1;
                    progress.suspend(|| terminal::report(&error.into()));
                    return Ok(());
                }
            };
            invalid += usize::from(!verdict.is_valid());
            let text =
                if arguments.format == Format::Json { verdict.json() } else { verdict.lines() };
            if text.is_empty() { Ok(()) } else { progress.suspend(|| terminal::print(text)) }
        },
    );
    drop(progress);
    match printed {
        // Whoever stops reading the errors has not made the documents valid.
        Err(error) if terminal::is_closed_pipe(&error) && invalid > 0 => return Ok(Exit::Fault),
        other => other?,
    }
    if total == 0 {
        return Err(Error::usage("there are no documents in these inputs"));
    }
    terminal::say(summary(
        total,
        invalid,
        unread,
        if schema.is_some() { "valid" } else { "well-formed" },
    ));
    Ok(match (invalid, unread) {
        (0, 0) => Exit::Success,
        (_, 0) => Exit::Fault,
        _ => Exit::Trouble,
    })
}

impl ValidateArgs {
    fn validator(&self, schema: &Schema) -> Validator {
        let mut validator = schema.validator();
        validator.as_written = true;
        validator.check_ids = !self.no_id_check;
        validator.max_violations = self.max_errors.unwrap_or(usize::MAX);
        validator
    }
}

/// `Err` if the document could not be read at all.
fn judge(
    input: Result<Input, InputError>,
    loader: &Loader,
    mut validator: Option<&mut Validator>,
) -> Result<Verdict, InputError> {
    let (name, scanned) = match input {
        Ok(input) => {
            let handler = validator.as_deref_mut().map(|it| it as &mut dyn Handler);
            (input.name().to_owned(), input.scan(loader, handler))
        }
        Err(InputError { name, error }) => (name, Err(error)),
    };
    let (omitted, mut violations) =
        validator.map(|it| (it.omitted(), it.finish())).unwrap_or_default();
    match scanned.map_err(|error| InputError::new(&name, error)) {
        Ok(()) => {}
        Err(failure) if failure.is_unreadable() => return Err(failure),
        Err(InputError { error, .. }) => violations.push(Violation {
            severity: Severity::Error,
            position: error.position,
            message: error.message,
        }),
    }
    Ok(Verdict { name, violations, omitted })
}

fn summary(total: usize, invalid: usize, unread: usize, good: &str) -> String {
    let documents = format!("{total} document{}", if total == 1 { "" } else { "s" });
    let verb = |count| if count == 1 { "is" } else { "are" };
    match (invalid, unread) {
        (0, 0) => format!("{documents} {} {good}", verb(total)),
        (_, 0) => format!("{invalid} of {documents} {} not {good}", verb(invalid)),
        (0, _) => format!("{unread} of {documents} could not be read"),
        _ => format!(
            "{invalid} of {documents} {} not {good}, and {unread} could not be read",
            verb(invalid)
        ),
    }
}

fn word(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
    }
}

impl Verdict {
    fn is_valid(&self) -> bool {
        self.omitted.0 == 0 && self.violations.iter().all(|it| it.severity == Severity::Warning)
    }

    fn lines(&self) -> String {
        let (name, mut text) = (&self.name, String::new());
        for Violation { severity, position, message } in &self.violations {
            let place = position.map(|position| format!(":{position}")).unwrap_or_default();
            text += &format!("{name}{place}: {}: {message}\n", word(*severity));
        }
        if let (errors @ 1.., warnings) | (errors, warnings @ 1..) = self.omitted {
            text += &format!("{name}: not shown: {errors} error(s), {warnings} warning(s)\n");
        }
        text
    }

    fn json(&self) -> String {
        let problem = |violation: &Violation| {
            serde_json::json!({
                "severity": word(violation.severity),
                "line": violation.position.map(|position| position.line),
                "column": violation.position.map(|position| position.column),
                "message": violation.message,
            })
        };
        let object = serde_json::json!({
            "file": self.name,
            "valid": self.is_valid(),
            "problems": self.violations.iter().map(problem).collect::<Vec<_>>(),
            "omitted": self.omitted.0 + self.omitted.1,
        });
        format!("{object}\n")
    }
}
