//! Schemas in each notation against small documents. The public suites are run by `w3c-tests`.

mod compat;
mod dtd;
mod infer;
mod random;
mod relaxng;
mod validate;
mod xsd;

use std::sync::Arc;

use xqc_navtypes::types::{Types, Value};
use xqc_schema::{Schema, SchemaReader, Severity, Validator};
use xqc_xdm::resolver::MemoryResolver;
use xqc_xdm::xml::{self, Loader};

/// Reads the first of these files.
fn read(files: &[(&str, &str)]) -> Result<Schema, String> {
    let mut resolver = MemoryResolver::new();
    for (name, text) in files {
        resolver.insert(format!("memory:/{name}"), *text);
    }
    let schema = SchemaReader::new(Arc::new(resolver)).read(&format!("memory:/{}", files[0].0));
    schema.map_err(|error| error.to_string().replace("memory:/", ""))
}

fn fault(files: &[(&str, &str)]) -> String {
    read(files).err().expect("the schema is broken")
}

fn compact(text: &str) -> Schema {
    Schema::from_compact(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn dtd(text: &str) -> Schema {
    read(&[("s.dtd", text)]).unwrap()
}

fn xsd_text(attributes: &str, body: &str) -> String {
    format!(
        "<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema' {attributes}>\n{body}</xs:schema>"
    )
}

fn xsd(body: &str) -> Schema {
    read(&[("s.xsd", &xsd_text("", body))]).unwrap()
}

fn messages(validator: &mut Validator, document: &str) -> Vec<String> {
    Loader::default().scan(document.as_bytes(), None, Some(&mut *validator)).unwrap();
    let mark = |severity| if severity == Severity::Warning { "warning " } else { "" };
    validator.finish().iter().map(|it| format!("{}{it}", mark(it.severity))).collect()
}

/// Whether `document` is valid, on which the stream and the tree must agree.
fn is_valid(schema: &Schema, document: &str) -> bool {
    let streamed =
        messages(&mut schema.validator(), document).iter().all(|it| it.starts_with("warning"));
    assert_eq!(schema.is_valid(&xml::parse(document).unwrap(), 0), streamed, "{document}");
    streamed
}

fn has_type(schema: &Schema, document: &str) -> bool {
    let types = Types::new();
    let ty = types.item(schema.lower(&types).document);
    types.contains(ty, &[Value::Node(xml::parse(document).unwrap().into_root())])
}

/// The valid documents must also have the schema's type. `XSI` stands for that prefix's declaration.
#[track_caller]
fn judge(schema: &Schema, valid: &[&str], invalid: &[&str]) {
    let expand =
        |it: &&str| it.replace("XSI", "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'");
    for document in valid.iter().map(expand) {
        assert!(
            is_valid(schema, &document),
            "{document}: {:?}",
            messages(&mut schema.validator(), &document)
        );
        assert!(has_type(schema, &document), "{document} does not have the schema's type");
    }
    for document in invalid.iter().map(expand) {
        assert!(!is_valid(schema, &document), "{document} is accepted");
    }
}
