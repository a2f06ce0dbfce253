//! `xqc lsp`, driven over stdio as an editor would.

use std::io::BufReader;
use std::process::{Child, ChildStdout};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::support::Folder;

const SCHEMA: &str = "default namespace = 'urn:s'
start = element shop { item*, element owner { text } }
item = element item { attribute id { text }, element name { text }, element größe { xsd:integer }? }";
const PROLOG: &str = "declare namespace s = 'urn:s'; import module namespace l = 'l';\n";
const LIBRARY: &str =
    "module namespace l = 'l';\ndeclare function l:add($a as xs:integer, $b) { $a + $b };";

struct Editor {
    server: Child,
    output: BufReader<ChildStdout>,
    project: Folder,
}

impl Editor {
    fn start() -> Editor {
        let project = Folder::with(&[
            ("xqc.toml", "schema = 's.rnc'\nallow = 'unused'"),
            ("s.rnc", SCHEMA),
            ("l.xqm", LIBRARY),
        ]);
        let mut server = project.command(&["lsp"]).spawn().unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        let mut editor = Editor { server, output, project };
        assert_eq!(
            editor.request("initialize", json!({ "capabilities": {} }))["capabilities"]["hoverProvider"],
            true
        );
        editor.notify("initialized", json!({}));
        editor
    }

    fn uri(&self, file: &str) -> String {
        xqc_xdm::uri::from_path(&self.project.path(file))
    }

    fn notify(&mut self, method: &str, parameters: Value) {
        let message = Message::from(Notification::new(method.into(), parameters));
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn read_until(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let mut next =
            || serde_json::to_value(Message::read(&mut self.output).unwrap().unwrap()).unwrap();
        std::iter::repeat_with(&mut next).find(is_wanted).unwrap()
    }

    fn request(&mut self, method: &str, parameters: Value) -> Value {
        let message = Message::from(Request::new(1.into(), method.into(), parameters));
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
        self.read_until(|message| message["id"] == 1)["result"].take()
    }

    fn diagnostics(&mut self, file: &str) -> Vec<Value> {
        let uri = self.uri(file);
        let message = self.read_until(|message| message["params"]["uri"] == *uri);
        message["params"]["diagnostics"].as_array().unwrap().clone()
    }

    fn open(&mut self, file: &str, text: &str) -> Vec<Value> {
        let document =
            json!({ "uri": self.uri(file), "languageId": "xquery", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.diagnostics(file)
    }

    /// Asks about the place of `|` in a query of one line.
    fn ask(&mut self, method: &str, query: &str) -> Value {
        self.open("q.xq", &format!("{PROLOG}{}", query.replace('|', "")));
        let position = json!({ "line": 1, "character": query[..query.find('|').unwrap()].encode_utf16().count() });
        let range = json!({ "start": position, "end": position });
        let parameters = json!({ "textDocument": { "uri": self.uri("q.xq") }, "position": position, "range": range });
        self.request(&format!("textDocument/{method}"), parameters)
    }

    fn complete(&mut self, query: &str) -> Vec<String> {
        let items = self.ask("completion", query)["items"].take();
        items
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["label"].as_str().unwrap().into())
            .collect()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        if std::thread::panicking() {
            _ = self.server.kill();
            return;
        }
        self.request("shutdown", Value::Null);
        self.notify("exit", Value::Null);
        assert!(self.server.wait().unwrap().success());
    }
}

#[test]
fn diagnostics_follow_edits_at_the_right_columns() {
    let mut editor = Editor::start();
    let found = editor.open("q.xq", &format!("{PROLOG}'é𝄞', cuont(1)"));
    let range =
        json!({ "start": { "line": 1, "character": 7 }, "end": { "line": 1, "character": 12 } });
    assert_eq!((found.len(), &found[0]["range"]), (1, &range));
    let document = json!({ "uri": editor.uri("q.xq"), "version": 2 });
    let changes = json!([{ "range": range, "text": "count" }]);
    editor.notify(
        "textDocument/didChange",
        json!({ "textDocument": document, "contentChanges": changes }),
    );
    assert_eq!(editor.diagnostics("q.xq"), [Value::Null; 0]);
}

#[test]
fn an_unsaved_module_counts_for_its_importers() {
    let mut editor = Editor::start();
    assert!(editor.open("q.xq", &format!("{PROLOG}l:add(1, 2)")).is_empty());
    editor.open("l.xqm", &LIBRARY.replace("add", "plus"));
    assert_eq!(editor.diagnostics("q.xq")[0]["code"], "static-error");
}

#[test]
fn a_broken_schema_is_shown_until_it_is_mended() {
    let mut editor = Editor::start();
    editor.project.write("s.rnc", "element {");
    assert!(editor.open("q.xq", "1")[0]["message"].as_str().unwrap().contains("s.rnc"));
    editor.project.write("s.rnc", SCHEMA);
    assert!(editor.open("q.xq", "1").is_empty());
}

#[test]
fn completion_offers_what_the_schema_allows_at_the_step() {
    let mut editor = Editor::start();
    assert_eq!(editor.complete("/s:shop/|"), ["s:item", "s:owner"]);
    assert_eq!(
        editor.complete("for $i in //s:item where count($i/|"),
        ["s:größe", "s:name", "@id"]
    );
    assert_eq!(editor.complete("<a>{ //s:item[@|"), ["id"]);
    assert_eq!(editor.complete("'𝄞', //s:name/ancestor::s:i|"), ["s:item", "s:shop"]);
    assert_eq!(editor.complete("let $a := 1 return (for $b in 2 return $b, let $c := $|"), ["a"]);
    assert!(editor.complete("'a/|'").is_empty());
    let anything = editor.complete("1 + l:a|");
    assert!(
        ["s:shop", "l:add", "count", "map:merge"]
            .iter()
            .all(|label| anything.contains(&label.to_string()))
    );
}

#[test]
fn signature_help_follows_the_argument() {
    let mut editor = Editor::start();
    for (query, label, parameter) in [
        ("l:add(count((1, 2)), |", "l:add($a as xs:integer, $b)", 1),
        ("l:add(count(|), 1)", "count($arg as item()*) as xs:integer", 0),
        ("1 => l:add(|)", "l:add($a as xs:integer, $b)", 1),
        ("l:add(abs(1)|", "l:add($a as xs:integer, $b)", 0),
    ] {
        let help = editor.ask("signatureHelp", query);
        assert_eq!(
            (&help["signatures"][0]["label"], &help["activeParameter"]),
            (&label.into(), &parameter.into()),
            "{query}"
        );
    }
}

#[test]
fn hover_gives_the_inferred_type() {
    let hover = Editor::start().ask("hover", "let $n := count(//s:item) return $|n");
    assert!(hover["contents"]["value"].as_str().unwrap().contains("$n as xs:integer"), "{hover}");
}

#[test]
fn definitions_lead_into_modules_and_the_schema() {
    let mut editor = Editor::start();
    for (query, file, line) in [
        ("l:a|dd(1, 2)", "l.xqm", 1),
        ("//s:it|em", "s.rnc", 2),
        ("let $a := 1 return $a|", "q.xq", 1),
    ] {
        let found = editor.ask("definition", query);
        assert_eq!(
            (&found[0]["uri"], &found[0]["range"]["start"]["line"]),
            (&editor.uri(file).into(), &line.into()),
            "{query}"
        );
    }
}

#[test]
fn quick_fixes_mend_typos_and_namespaces() {
    let mut editor = Editor::start();
    for (query, mended) in [("//s:it|me", "s:item"), ("//it|em", "s:item"), ("cu|ont(1)", "count")]
    {
        let actions = editor.ask("codeAction", query);
        assert_eq!(
            actions[0]["edit"]["changes"][editor.uri("q.xq")][0]["newText"],
            mended,
            "{query}"
        );
    }
}
