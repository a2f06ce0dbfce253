//! `xqc check`.

mod formats;

use std::collections::HashSet;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use xqc_core::{ModuleId, Source};
use xqc_xdm::uri;

use super::{Exit, terminal};
use crate::project::{Analysis, Binding, Entry, Project, Query, Settings, Verdict, verdicts};
use crate::{Error, Result, Severity};

#[derive(clap::Args)]
pub(super) struct CheckArgs {
    /// Main modules, library modules or folders; '-' reads a query from stdin
    #[arg(value_name = "QUERY", required_unless_present = "expression")]
    queries: Vec<PathBuf>,

    /// Check this query text
    #[arg(short, long, value_name = "EXPR", allow_hyphen_values = true)]
    expression: Option<String>,

    #[command(flatten)]
    settings: Settings,

    /// The old schema: report only what it would not give
    #[arg(long, value_name = "BINDING")]
    baseline: Vec<Binding>,

    /// How to print the findings
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// Write each witness to a file in this folder
    #[arg(long, value_name = "DIR")]
    witness_dir: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// With source lines, witnesses and hints
    #[default]
    Human,
    /// One object per query and line
    Json,
    /// One SARIF 2.1.0 log
    Sarif,
    /// GitHub Actions annotations
    Github,
}

/// A query that cannot be read does not keep the rest from being checked.
pub(super) fn run(args: CheckArgs) -> Result<Exit> {
    let mut project = Project::new(args.settings.clone());
    let (queries, unreadable) = read_queries(&args, &mut project)?;
    let analyses = project.analyze_all(&queries).map_err(Error::usage)?;
    let mut baseline = Vec::new();
    if !args.baseline.is_empty() {
        project.substitutes = args.baseline;
        baseline = project.analyze_all(&queries).map_err(Error::usage)?;
    }
    let verdicts = verdicts(&analyses, &baseline);
    if let Some(folder) = &args.witness_dir {
        write_witnesses(folder, &verdicts)?;
    }
    match print(args.format, &analyses, &verdicts, terminal::has_colour(&io::stdout())) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            return Err(terminal::output_error(error));
        }
        Ok(()) if matches!(args.format, Format::Human | Format::Github) => {
            terminal::say(summary(&analyses, &verdicts));
        }
        _ => {}
    }
    let is_clean = verdicts.iter().all(|verdict| verdict.findings.is_empty());
    // The process ends here, and freeing a large schema's types would only delay that.
    drop(verdicts);
    std::mem::forget((project, analyses, baseline));
    unreadable.iter().for_each(|why| terminal::report(&Error::usage(why)));
    Ok(match is_clean {
        _ if !unreadable.is_empty() => Exit::Trouble,
        true => Exit::Success,
        false => Exit::Fault,
    })
}

/// The queries, and why each of the others cannot be read.
fn read_queries(args: &CheckArgs, project: &mut Project) -> Result<(Vec<Query>, Vec<String>)> {
    let here = || Some(uri::from_path("./".as_ref()));
    let given = args.expression.iter().map(|text| (Source::new("-e", here(), text), None));
    let (mut queries, mut unreadable) = (given.collect::<Vec<_>>(), Vec::new());
    for path in project.find_queries(&args.queries).map_err(Error::usage)? {
        let read = if path == Path::new("-") {
            let mut bytes = Vec::new();
            io::Read::read_to_end(&mut io::stdin(), &mut bytes)
                .map_err(|e| Error::io("read", "standard input", &e))?;
            Source::decode("<stdin>", here(), &bytes).map(|source| (source, None))
        } else {
            project.files.read(&path).map(|source| (source, Some(path)))
        };
        match read {
            Ok(query) => queries.push(query),
            Err(why) => unreadable.push(why),
        }
    }
    if queries.is_empty() && !unreadable.is_empty() {
        return Err(Error::usage(unreadable.join("\n")));
    }
    Ok((queries, unreadable))
}

fn print(
    format: Format,
    analyses: &[Analysis],
    verdicts: &[Verdict<'_>],
    colour: bool,
) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    let entries: Vec<_> = verdicts.iter().flat_map(|v| v.findings.iter().chain(&v.notes)).collect();
    match format {
        Format::Human => {
            entries.iter().try_for_each(|entry| writeln!(out, "{}\n", entry.render(colour)))?;
            if let ([analysis], [Verdict { findings, .. }]) = (analyses, verdicts)
                && findings.iter().all(|entry| entry.severity != Severity::Error)
                && let Some(ty) = &analysis.report.result_type
            {
                writeln!(out, "type: {ty}")?;
            }
        }
        Format::Json => {
            for (analysis, verdict) in analyses.iter().zip(verdicts) {
                let list =
                    |entries: &[Entry<'_>]| entries.iter().map(formats::json).collect::<Value>();
                let object = json!({
                    "file": analysis.program[ModuleId::MAIN].source.name,
                    "type": analysis.report.result_type,
                    "findings": list(&verdict.findings),
                    "notes": list(&verdict.notes),
                    "unproven": verdict.unproven,
                });
                writeln!(out, "{object}")?;
            }
        }
        Format::Sarif => writeln!(out, "{:#}", formats::sarif(&entries))?,
        Format::Github => {
            entries.iter().try_for_each(|entry| writeln!(out, "{}", formats::github(entry)))?
        }
    }
    out.flush()
}

/// `checked 3 files: 1 error, 2 warnings, 4 places unproven (--strict lists them)`
fn summary(analyses: &[Analysis], verdicts: &[Verdict<'_>]) -> String {
    let counted =
        |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let entries =
        || verdicts.iter().flat_map(|verdict| verdict.findings.iter().chain(&verdict.notes));
    let mut parts = Vec::new();
    if verdicts.iter().all(|verdict| verdict.findings.is_empty()) {
        parts.push("no findings".into());
    }
    for severity in [Severity::Error, Severity::Warning, Severity::Note] {
        let count = entries().filter(|entry| entry.severity == severity).count();
        parts.extend((count > 0).then(|| counted(count, severity.as_str())));
    }
    let lenient =
        analyses.iter().zip(verdicts).filter(|(analysis, _)| !analysis.settings.is_strict());
    let unproven = lenient.map(|(_, verdict)| verdict.unproven).sum();
    parts.extend(
        (unproven > 0).then(|| format!("{} unproven (see --strict)", counted(unproven, "place"))),
    );
    format!("checked {}: {}", counted(analyses.len(), "file"), parts.join(", "))
}

/// As `NAME-LINE-COLUMN.xml`, with a further number where that is taken by another of them.
fn write_witnesses(folder: &Path, verdicts: &[Verdict<'_>]) -> Result<()> {
    std::fs::create_dir_all(folder)
        .map_err(|error| Error::io("create", folder.display(), &error))?;
    let mut taken = HashSet::new();
    for entry in verdicts.iter().flat_map(|verdict| &verdict.findings) {
        let Some(witness) = entry.witness() else { continue };
        let stem =
            Path::new(&entry.program.source(entry.span).name).file_stem().unwrap_or_default();
        let (start, _) = entry.program.positions(entry.span);
        let stem = format!(
            "{}-{}-{}",
            stem.to_string_lossy().trim_matches(['<', '>', '-']),
            start.line,
            start.column
        );
        let mut names =
            std::iter::once(format!("{stem}.xml")).chain((2..).map(|n| format!("{stem}-{n}.xml")));
        let path = folder.join(names.find(|name| taken.insert(name.clone())).unwrap_or_default());
        std::fs::write(&path, witness)
            .map_err(|error| Error::io("write", path.display(), &error))?;
    }
    Ok(())
}
