//! `xqc run`

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use xqc_core::Expr;
use xqc_exec::serialize::Method;
use xqc_xdm::encoding::Encoding;
use xqc_xdm::xml::Loader;
use xqc_xdm::{Atomic, Bytes, chars, uri};

use super::destination::Destination;
use super::progress::Progress;
use super::query::{Prepared, QueryArgs, pair};
use super::{Exit, tables, terminal};
use crate::corpus::{Encoder, Event, Job, Summary, Text};
use crate::input::Inputs;
use crate::limits::{kilobytes, memory_with};
use crate::{Error, ErrorKind, Item, Query, Result, Run};

#[derive(clap::Args)]
#[command(
    override_usage = "xqc run [OPTIONS] QUERY [INPUT]...\n       xqc run [OPTIONS] -e EXPR [INPUT]..."
)]
pub(super) struct RunArgs {
    /// The query's file unless there is -e, then the inputs: files, folders, globs, archives or '-'
    #[arg(value_name = "INPUT")]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    query: QueryArgs,

    /// Bind an external variable to text, which is cast to its declared type
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair)]
    var: Vec<(String, String)>,

    /// Bind an external variable to a document
    #[arg(long, value_name = "NAME=FILE", value_parser = pair)]
    doc: Vec<(String, String)>,

    /// Write to this file, which is replaced only if the run succeeds
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// The output format; jsonl, csv and parquet write a row for each item [default: an item on each line, or what the query declares]
    #[arg(long, value_enum)]
    format: Option<Format>,

    /// In CSV, put no ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    allow_formulas: bool,

    /// Indent XML and JSON
    #[arg(long)]
    indent: bool,

    /// The number of threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=1024))]
    jobs: Option<u16>,

    /// Name each file or record that fails, leave it out, and go on
    #[arg(long)]
    keep_going: bool,

    /// Let the file: functions write under this folder
    #[arg(long, value_name = "FOLDER")]
    allow_write: Vec<PathBuf>,

    #[command(flatten)]
    loading: LoadArgs,

    /// Print the times of compiling, loading and evaluating as JSON on standard error
    #[arg(long)]
    timing: bool,

    /// Load the input whole and evaluate N times; --timing gives the best
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), conflicts_with = "records")]
    repeat: Option<u32>,
}

/// How documents are read.
#[derive(clap::Args)]
pub(crate) struct LoadArgs {
    /// Read external entities, and DTDs outside a document's folder
    #[arg(long)]
    external_entities: bool,

    /// Read documents in this encoding, whatever they declare
    #[arg(long, value_name = "NAME", value_parser = |label: &str| Encoding::for_label(label).map_err(|e| e.to_string()))]
    encoding: Option<Encoding>,

    /// How deep elements may nest
    #[arg(long, value_name = "N", default_value_t = xqc_xdm::xml::Limits::default().depth)]
    max_depth: usize,

    /// How many times a document's size its entities may add
    #[arg(long, value_name = "N", default_value_t = xqc_xdm::xml::Limits::default().amplification)]
    max_amplification: u64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Adaptive,
    Jsonl,
    Csv,
    #[cfg(feature = "parquet")]
    Parquet,
}

impl LoadArgs {
    pub fn apply(&self, loader: &mut Loader) {
        loader.on_warning = Some(Arc::new(|document, message| {
            let path = document.and_then(uri::to_path).unwrap_or("<stdin>".into());
            let here = std::env::current_dir().unwrap_or_default();
            let name = path.strip_prefix(here).unwrap_or(&path).display();
            terminal::warn(&Error::new(ErrorKind::Document, format!("{name}: {message}")));
        }));
        (loader.external_entities, loader.encoding) = (self.external_entities, self.encoding);
        (loader.limits.depth, loader.limits.amplification) =
            (self.max_depth, self.max_amplification);
    }
}

pub(super) fn run(arguments: RunArgs) -> Result<Exit> {
    let start = Instant::now();
    if arguments.allow_write.is_empty() {
        // SAFETY: this process rewrites no file, and the manual asks the same of the user.
        unsafe { Bytes::allow_mapping() };
    }
    let (file, paths) = match (&arguments.query.expression, arguments.paths.split_first()) {
        (None, Some((file, paths))) => (Some(file.as_path()), paths),
        _ => (None, arguments.paths.as_slice()),
    };
    let prepared = arguments.query.prepare(file, false)?;
    let catalog = prepared.catalog.clone();
    let query = compile(&arguments, prepared)?;
    let compile_time = start.elapsed();
    for finding in query.findings() {
        terminal::say(finding.render(terminal::has_colour(&std::io::stderr())));
    }

    let (mut job, inputs) = (Job::new(query.prepare()), inputs(&query, paths)?);
    job.loader.catalog = catalog;
    arguments.loading.apply(&mut job.loader);
    job.run = bind(job.run, &arguments, &job.loader)?;
    job.threads = arguments.jobs.unwrap_or(0).into();
    (job.keep_going, job.repeat) = (arguments.keep_going, arguments.repeat);

    let mut destination = Destination::open(arguments.output.as_deref())?;
    let summary = match arguments.format.or_else(|| Format::of_file(arguments.output.as_deref()?)) {
        Some(Format::Jsonl) => tables::json_lines(&job, inputs, &mut destination),
        Some(Format::Csv) => tables::csv(&job, inputs, arguments.allow_formulas, &mut destination),
        #[cfg(feature = "parquet")]
        Some(Format::Parquet) => tables::parquet(&job, inputs, &mut destination),
        format => {
            let mut text = Text::new(&job.run, format.and_then(Format::method), arguments.indent)?;
            text.ends_lines = !arguments.query.collection
                && (arguments.query.records.is_some()
                    || inputs.as_ref().is_some_and(|i| !i.is_single()));
            execute(&job, inputs, &text, &mut |bytes| destination.put(&bytes))
        }
    }?;
    destination.commit()?;

    let exit = conclude(&summary, arguments.query.records.as_deref());
    if arguments.timing {
        let ms = |time: Duration| time.as_secs_f64() * 1e3;
        let (compile, load, eval) = (ms(compile_time), ms(summary.load), ms(summary.eval));
        terminal::say(format!(
            r#"{{"compile_ms":{compile:.3},"load_ms":{load:.3},"eval_ms":{eval:.3}}}"#
        ));
    }
    Ok(exit)
}

fn compile(arguments: &RunArgs, Prepared { source, mut builder, .. }: Prepared) -> Result<Query> {
    // Only the query's prolog can say what a prefix means, so it declares such a variable itself.
    let names =
        arguments.var.iter().chain(&arguments.doc).map(|(name, _)| name.trim_start_matches('$'));
    for name in names.filter(|name| chars::is_ncname(name) || name.starts_with("Q{")) {
        if builder.variables.iter().all(|declared| declared.0 != name) {
            builder = builder.variable(name, "item()*");
        }
    }
    if !arguments.allow_write.is_empty() {
        builder.granted.writable = Some(crate::compile::folders(&arguments.allow_write)?);
    }
    // An error that names the place is better than being killed by the system.
    static MEMORY: LazyLock<Option<usize>> =
        LazyLock::new(|| kilobytes("/proc/meminfo", "MemTotal:"));
    let exceeds = |wanted: usize| MEMORY.is_some_and(|all| memory_with(wanted) > all / 10 * 9);
    builder.limits.0.memory_exceeded = Some(Arc::new(exceeds));
    builder.compile_source(source)
}

/// The named inputs, or standard input if the query needs one and there is one.
fn inputs(query: &Query, paths: &[PathBuf]) -> Result<Option<Inputs>> {
    if !paths.is_empty() {
        return Ok(Some(Inputs::new(paths)?));
    }
    let program = &query.0.program;
    let is_needed = query.0.settings.input != xqc_check::Input::Document
        || (!program.context_item.fixed
            && program.expr_ids().any(|id| matches!(program[id], Expr::ContextItem)));
    Ok(is_needed.then(Inputs::stdin_if_any).filter(Inputs::is_single))
}

fn bind(mut run: Run, arguments: &RunArgs, loader: &Loader) -> Result<Run> {
    for (name, text) in &arguments.var {
        run = run.var(name, Item(xqc_exec::Item::Atomic(Atomic::untyped(text.as_str()))));
    }
    for (name, file) in &arguments.doc {
        let input = Inputs::new(&[file])?.collect::<Result<Vec<_>, _>>()?;
        let load = |input: crate::input::Input| {
            let name = input.name().to_owned();
            let tree = input.load(loader, None).map_err(|error| Error::from_xml(error, &name))?;
            Ok(Item(xqc_exec::Item::Node(tree.into_root())))
        };
        run = run.var(name, input.into_iter().map(load).collect::<Result<Vec<_>>>()?);
    }
    Ok(run)
}

/// Runs the job, with a progress bar, and with its failures and warnings on standard error.
pub(super) fn execute<E: Encoder>(
    job: &Job,
    inputs: Option<Inputs>,
    encoder: &E,
    write: &mut dyn FnMut(E::Batch) -> Result<()>,
) -> Result<Summary> {
    let progress = inputs.as_ref().map(Progress::start).unwrap_or_default();
    let shares_terminal = std::io::IsTerminal::is_terminal(&std::io::stdout());
    job.run(inputs, encoder, &mut |event| {
        match event {
            Event::Batch(batch) if shares_terminal => progress.suspend(|| write(batch))?,
            Event::Batch(batch) => write(batch)?,
            Event::Failure(error) => progress.suspend(|| terminal::report(&error)),
            Event::Warning(warning) => progress.suspend(|| terminal::warn(&warning)),
        }
        Ok(())
    })
}

fn conclude(summary: &Summary, records: Option<&str>) -> Exit {
    if let Some(name) =
        records.filter(|_| summary.records == 0 && summary.documents > summary.failed_documents)
    {
        terminal::warn(&Error::usage(format!(
            "the input has no element `{name}`, so the query never ran"
        )));
    }
    let counts = [
        (summary.failed_documents, summary.documents, "file"),
        (summary.failed_records, summary.records, "record"),
    ];
    let phrase = |&(failed, all, noun)| {
        format!("{failed} of {all} {noun}{}", if all == 1 { "" } else { "s" })
    };
    let failed: Vec<String> = counts.iter().filter(|count| count.0 > 0).map(phrase).collect();
    if failed.is_empty() {
        return Exit::Success;
    }
    terminal::say(format!("{} failed", failed.join(" and ")));
    Exit::Fault
}

impl Format {
    /// Text formats are not taken from a name, since a query may write such text itself.
    fn of_file(path: &Path) -> Option<Format> {
        let is_parquet = path.extension()?.eq_ignore_ascii_case("parquet");
        clap::ValueEnum::from_str("parquet", false).ok().filter(|_| is_parquet)
    }

    /// `None` for a table.
    fn method(self) -> Option<Method> {
        Some(match self {
            Format::Xml => Method::Xml,
            Format::Xhtml => Method::Xhtml,
            Format::Html => Method::Html,
            Format::Text => Method::Text,
            Format::Json => Method::Json,
            Format::Adaptive => Method::Adaptive,
            _ => return None,
        })
    }
}
