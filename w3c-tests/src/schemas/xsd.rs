//! The W3C XML Schema test suite: its instance tests, or with `--schemas` its schema tests.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqc_schema::{Schema, SchemaReader};
use xqc_xdm::resolver::{FileResolver, files_under};
use xqc_xdm::{Node, ns, uri};

use super::{attribute, expect, loader, named, outcome, root_of};
use crate::options::Options;
use crate::report::{Outcome, Report};

pub fn run(options: &Options, report: &mut Report) -> Result<(), String> {
    let of_schemas = options.others.iter().any(|option| option == "--schemas");
    if of_schemas {
        report.use_list("xsd-schemas")?;
    }
    let files = files_under(&options.path).map_err(|error| error.to_string())?;
    for path in files.iter().filter(|path| path.extension().is_some_and(|it| it == "testSet")) {
        let set = path.file_stem().unwrap_or_default().to_string_lossy();
        for group in named(&root_of(path)?, "testGroup") {
            let prefix = format!("{set}/{}", attribute(&group, "name"));
            let Some(schema_test) = named(&group, "schemaTest").next() else { continue };
            if !options.selects(&set) && !options.selects(&prefix) {
                continue;
            }
            let schema = read(&links(path, &schema_test, "schemaDocument"));
            for test in named(&group, if of_schemas { "schemaTest" } else { "instanceTest" }) {
                let name = format!("{prefix}/{}", attribute(&test, "name"));
                let outcome = match expectation(&test) {
                    None => Outcome::NotApplicable("no verdict for XSD 1.0".into()),
                    Some(is_valid) if of_schemas => {
                        outcome(|| expect(is_valid, schema.as_ref().err()))
                    }
                    Some(is_valid) => outcome(|| {
                        let mut validator = schema.as_ref()?.validator();
                        validator.as_written = true;
                        let document =
                            links(path, &test, "instanceDocument").pop().ok_or("no document")?;
                        let bytes = std::fs::read(&document).map_err(|error| error.to_string())?;
                        let loaded = loader().load_with(
                            bytes,
                            Some(&uri::from_path(&document)),
                            Some(&mut validator),
                        );
                        // XSD counts what xqc only warns of: repeated IDs and dangling references.
                        let violation = validator.finish().first().map(ToString::to_string);
                        let verdict =
                            expect(is_valid, violation.or(loaded.err().map(|it| it.to_string())));
                        verdict.map_err(|problem| format!("{problem}\n{}", document.display()))
                    }),
                };
                report.record(&name, outcome);
            }
        }
    }
    Ok(())
}

fn links(set: &Path, test: &Node, kind: &'static str) -> Vec<PathBuf> {
    named(test, kind).map(|link| set.with_file_name(attribute(&link, "href"))).collect()
}

fn expectation(test: &Node) -> Option<bool> {
    let applies = |node: &Node| attribute(node, "version") != "1.1";
    match attribute(&named(test, "expected").find(applies).filter(|_| applies(test))?, "validity")
        .as_str()
    {
        "valid" => Some(true),
        "invalid" => Some(false),
        _ => None,
    }
}

/// The schema that these files make together.
fn read(paths: &[PathBuf]) -> Result<Schema, String> {
    if let [only] = paths {
        return Schema::from_path(only).map_err(|error| error.to_string());
    }
    let mut text = format!("<schema xmlns='{}' targetNamespace='urn:all'>", ns::XS);
    for path in paths {
        let namespace = attribute(&root_of(path)?, "targetNamespace");
        let path = path.canonicalize().map_err(|error| error.to_string())?;
        text += &format!(
            "<import namespace='{namespace}' schemaLocation='{}'/>",
            uri::from_path(&path)
        );
    }
    let reader = SchemaReader::new(Arc::new(FileResolver::unrestricted()));
    reader.read_text(&(text + "</schema>"), "file:///all.xsd").map_err(|error| error.to_string())
}
