//! `xqc codegen`. The code that it writes is compiled and run by `examples/typed`.

use crate::support::Folder;

#[test]
fn a_type_error_leaves_the_old_module() {
    let folder =
        Folder::with(&[("s.rnc", "element a { attribute n { xsd:int } }"), ("q.xq", "/a")]);
    folder.xqc(&["codegen", "q.xq", "--schema", "s.rnc", "-o", "q.rs"]).prints("");
    folder.write("q.xq", "string(/a/@n) + 1");
    folder
        .xqc(&["codegen", "q.xq", "--schema", "s.rnc", "-o", "q.rs"])
        .fails(1, &["XPTY0004", "q.xq:1:"]);
    assert!(folder.read("q.rs").contains("pub struct A {\n    pub n: i64,\n}"));
}

#[test]
fn imports_are_embedded_and_text_stays_text() {
    let module = "module namespace m = 'urn:m'; declare function m:f() { '\"\\' };";
    let folder = Folder::with(&[
        ("m.xqm", module),
        ("q.xq", "import module namespace m = 'urn:m' at 'm.xqm';\nm:f()"),
    ]);
    let code = folder.xqc(&["codegen", "q.xq"]).out;
    assert!(code.contains(&format!(".module(\"urn:m\", {module:?})")), "{code}");
    assert!(code.contains("pub fn run() ->"), "{code}");
}
