//! `xqc check` on folders: modules, `xqc.toml`, baselines and the formats for CI.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::support::{Folder, Outcome};

const EDITION: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/tei-edition");
const SHOP: &str =
    "element shop { element item { attribute id { text }, element name { text }+ }* }";

/// Each finding and note as `file:line kind`.
fn reported(folder: &Folder, arguments: &[&str]) -> Vec<String> {
    let Outcome { status, out: stdout, err: stderr } =
        folder.xqc(&[&["check"], arguments, &["--format", "json"]].concat());
    let reports: Vec<Value> =
        stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let all =
        |key: &'static str| reports.iter().flat_map(move |report| report[key].as_array().unwrap());
    assert_eq!(status, i32::from(all("findings").next().is_some()), "{stderr}");
    let line = |f: &Value| format!("{}:{} {}", f["file"], f["line"], f["kind"]).replace('"', "");
    all("findings").chain(all("notes")).map(line).collect()
}

#[test]
fn the_edition_checks_clean() {
    assert_eq!(reported(&Folder::with(&[]), &[EDITION]), [""; 0]);
}

#[test]
fn each_planted_mistake_is_found_once() {
    let mistakes = [
        ("modules/letters.xqm", "tei:titleStmt", "tei:titleStmnt", "dead-path"),
        ("modules/render.xqm", "$div/tei:head", "$div/tei:hed", "dead-path"),
        ("view.xql", "tei:text/tei:body", "tei:text/body", "dead-path"),
        ("modules/render.xqm", "@rend", "@rendition", "dead-path"),
        (
            "modules/api.xqm",
            "tei:titleStmt/tei:title with",
            "tei:teiHeader/tei:title with",
            "dead-path",
        ),
        ("modules/render.xqm", "element(tei:note)", "element(tei:p)", "dead-branch"),
        ("modules/letters.xqm", "xs:date])[1]", "xs:date])", "may-fail"),
        ("index.xql", "{ $config:title }", "{ $config:title + 1 }", "type-error"),
        ("view.xql", "letters:senders(", "letters:sender(", "static-error"),
        ("modules/config.xqm", "sm:group\n", "sm:group)\n", "static-error"),
    ];
    let files = xqc_xdm::resolver::files_under(EDITION.as_ref()).unwrap();
    for (file, right, wrong, kind) in mistakes {
        let original = fs::read_to_string(Path::new(EDITION).join(file)).unwrap();
        let line = original[..original.find(right).expect(right)].matches('\n').count() + 1;
        let copy = Folder::with(&[]);
        for path in &files {
            copy.write(
                path.strip_prefix(EDITION).unwrap().to_str().unwrap(),
                fs::read(path).unwrap(),
            );
        }
        copy.write(file, original.replacen(right, wrong, 1));
        assert_eq!(reported(&copy, &["."]), [format!("{file}:{line} {kind}")], "{wrong}");
    }
}

#[test]
fn a_library_path_is_dead_only_if_it_is_for_every_caller() {
    let import = "import module namespace l = 'l';";
    let project = Folder::with(&[
        ("xqc.toml", "schema = 'shop.rnc'"),
        ("shop.rnc", SHOP),
        ("lib/l.xqm", "module namespace l = 'l'; declare function l:names($n) { $n/name };"),
        ("dead.xq", &format!("{import} l:names(/shop)")),
        ("live.xq", &format!("{import} l:names(//item)")),
    ]);
    assert_eq!(reported(&project, &["dead.xq"]), ["lib/l.xqm:1 dead-path"]);
    assert_eq!(reported(&project, &["."]), [""; 0]);
}

#[test]
fn a_call_inside_the_library_counts_too() {
    let library = "module namespace l = 'l'; declare function l:names($n) { $n/name };
        declare function l:all() { l:names(collection()//item) };";
    let main = "import module namespace l = 'l'; l:names(/shop)";
    let project = Folder::with(&[("shop.rnc", SHOP), ("l.xqm", library), ("main.xq", main)]);
    assert_eq!(reported(&project, &[".", "--schema", "shop.rnc"]), [""; 0]);
}

#[test]
fn a_caller_overrules_the_guess_that_a_parameter_is_of_the_schema() {
    let project = Folder::with(&[
        ("shop.rnc", SHOP),
        ("l.xqm", "module namespace l = 'l'; declare function l:f($n) { $n/names };"),
        ("main.xq", "import module namespace l = 'l'; l:f(<a><names/></a>)"),
    ]);
    assert_eq!(reported(&project, &["l.xqm", "--schema", "shop.rnc"]), ["l.xqm:1 dead-path"]);
    assert_eq!(reported(&project, &[".", "--schema", "shop.rnc"]), [""; 0]);
}

#[test]
fn a_project_hears_of_its_profile_once_and_a_copy_does_not_clash() {
    let library = "module namespace l = 'l'; declare function l:f() { xmldb:store(1) };";
    let main = "import module namespace l = 'l'; l:f(), util:log(1, 2)";
    let project =
        Folder::with(&[("app/l.xqm", library), ("app/main.xq", main), ("build/l.xqm", library)]);
    assert_eq!(reported(&project, &["."]), ["app/l.xqm:1 vendor"]);
    assert_eq!(reported(&project, &[".", "--profile", "exist"]), [""; 0]);
}

#[test]
fn a_run_finds_modules_as_a_check_does() {
    let project = Folder::with(&[
        ("app/xqc.toml", "modules = '../shared'\nns = { p = 'urn:p' }"),
        ("app/main.xq", "import module namespace l = 'l'; namespace-uri(<p:a/>) || $l:v"),
        ("shared/l.xqm", "module namespace l = 'l'; declare variable $l:v := 1;"),
    ]);
    assert_eq!(reported(&project, &["app"]), [""; 0]);
    project.xqc(&["run", "app/main.xq"]).prints("urn:p1\n");
}

#[test]
fn kinds_can_be_allowed() {
    let query = "let $x := 1 return (\n(: xqc: allow dead-path :)\n/shop/itme,\n/shop/iten)";
    let project =
        Folder::with(&[("xqc.toml", "schema = 'shop.rnc'"), ("shop.rnc", SHOP), ("q.xq", query)]);
    assert_eq!(reported(&project, &["."]), ["q.xq:4 dead-path", "q.xq:1 unused"]);
    assert_eq!(reported(&project, &[".", "--allow", "dead-path"]), ["q.xq:1 unused"]);
}

#[test]
fn a_baseline_leaves_what_the_change_brings() {
    let new = SHOP.replace("name", "label");
    let project =
        Folder::with(&[("old.rnc", SHOP), ("new.rnc", &new), ("q.xq", "//itme,\n//item/name")]);
    let arguments = ["q.xq", "--schema", "new.rnc", "--baseline", "old.rnc"];
    assert_eq!(reported(&project, &arguments[..3]), ["q.xq:1 dead-path", "q.xq:2 dead-path"]);
    assert_eq!(reported(&project, &arguments), ["q.xq:2 dead-path"]);
}

#[test]
fn witnesses_go_to_files() {
    let project = Folder::with(&[("shop.rnc", SHOP), ("q.xq", "//item ! upper-case(name)")]);
    project.xqc(&["check", "q.xq", "--schema", "shop.rnc", "--witness-dir", "w"]);
    let files = xqc_xdm::resolver::files_under(&project.path("w")).unwrap();
    assert_eq!(fs::read_to_string(&files[0]).unwrap().matches("<name").count(), 2);
}

#[test]
fn formats_for_ci_keep_the_users_text_as_text() {
    let project = Folder::with(&[("a, b.xq", "'é', cuont(1),\n1 cast as Q{%\n::error::x}y")]);
    let github = project.xqc(&["check", ".", "--format", "github"]).out;
    let lines: Vec<_> = github.lines().collect();
    assert!(
        lines[0].starts_with("::error file=a%2C b.xq,line=1,endLine=1,col=6,endColumn=11,"),
        "{github}"
    );
    assert!(lines.len() == 2 && lines[1].contains("%25%0A::error::x"), "{github}");

    let sarif: Value =
        serde_json::from_str(&project.xqc(&["check", ".", "--format", "sarif"]).out).unwrap();
    let result = &sarif["runs"][0]["results"][0];
    assert_eq!(result["ruleId"], sarif["runs"][0]["tool"]["driver"]["rules"][0]["id"]);
    let location = &result["locations"][0]["physicalLocation"];
    assert_eq!(
        (&location["artifactLocation"]["uri"], &location["region"]["startColumn"]),
        (&"a%2C%20b.xq".into(), &6.into())
    );
    assert_eq!(
        result["fixes"][0]["artifactChanges"][0]["replacements"][0]["insertedContent"]["text"],
        "count"
    );
}

#[test]
fn what_cannot_be_read_is_status_two_and_the_rest_is_still_checked() {
    let project = Folder::with(&[
        ("good.xq", "$x"),
        ("sub/xqc.toml", "shema = 1"),
        ("sub/q.xq", "1"),
        ("none/a.txt", ""),
    ]);
    project.write("latin.xq", b"'\xE9'");
    let outcome = project.xqc(&["check", "latin.xq", "good.xq"]);
    outcome.fails(2, &["latin.xq"]);
    assert!(outcome.out.contains("$x"));
    for (arguments, cause) in [
        (&["sub"][..], "shema"),
        (&["none"], "no query"),
        (&["absent.xq"], "absent.xq"),
        (&["good.xq", "--schema", "absent.rng"], "absent.rng"),
        (&["good.xq", "--modules", "absent"], "absent"),
    ] {
        project.xqc(&[&["check"], arguments].concat()).fails(2, &[cause]);
    }
}
