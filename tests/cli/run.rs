//! `xqc run` and `xqc explain`.

use std::io::{Read, Write};

use crate::support::Folder;

const LINKS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/links");

fn corpus() -> Folder {
    let folder = Folder::with(&[]);
    for file in 0..40 {
        let records: String = (0..300).map(|n| format!("<r n='{}'/>", file * 300 + n)).collect();
        folder.write(&format!("in/{file:02}.xml"), format!("<f id='{file}'>{records}</f>"));
    }
    folder
}

#[test]
fn each_item_gets_a_line() {
    let query = "1, 'a&amp;b', <e a='1'/>, attribute k { 'v' }, map { 'k': [1] }";
    Folder::with(&[])
        .xqc(&["run", "-e", query])
        .prints("1\na&b\n<e a=\"1\"/>\nk=\"v\"\n{\"k\":[1]}\n");
}

#[test]
fn declared_output_is_the_standard_serialization() {
    let folder = Folder::with(&[("a.xml", "<a>1</a>"), ("b.xml", "<a>2</a>")]);
    folder.xqc(&["run", "--format", "text", "-e", "1, 2"]).prints("1 2");
    folder
        .xqc(&["run", "--format", "json", "-e", "[string()]", "*.xml"])
        .prints("[\"1\"]\n[\"2\"]\n");
}

#[test]
fn standard_input_is_the_context_item() {
    let folder = Folder::with(&[]);
    folder.pipe("<a>7</a>", &["run", "-e", ". + 1"]).prints("8\n");
    folder.pipe("not XML", &["run", "-e", "1"]).prints("1\n");
    folder.xqc(&["run", "-e", "/a"]).fails(1, &["XPDY0002"]);
}

#[test]
fn variables_are_text_and_never_code() {
    let folder = Folder::with(&[("d.xml", "<d xmlns='urn:d'>x</d>")]);
    let typed = "declare variable $n as xs:integer external; $n + 1";
    folder.xqc(&["run", "-e", typed, "--var", "n=41"]).prints("42\n");
    folder.xqc(&["run", "-e", typed, "--var", "n=1+1"]).fails(1, &["FORG0001"]);
    folder
        .xqc(&["run", "-e", "$s", "--var", "s=\"), error(), (\"=&"])
        .prints("\"), error(), (\"=&\n");
    folder.xqc(&["run", "-e", "string($d/d)", "--doc", "d=d.xml", "--ns", "=urn:d"]).prints("x\n");
}

#[test]
fn output_is_in_input_order_for_any_number_of_threads() {
    let folder = corpus();
    folder.write(
        "all.xml",
        format!("<f>{}</f>", (0..12_000).map(|n| format!("<r n='{n}'/>")).collect::<String>()),
    );
    let expected: String = (0..12_000).map(|n| format!("{n}\n")).collect();
    for threads in ["1", "4"] {
        for arguments in [
            ["-e", "//r/@n/string()", "in"].as_slice(),
            &["-e", "string(@n)", "in", "--records", "r"],
            &["-e", "string(@n)", "all.xml", "--records", "r"],
            &["-e", "collection()//r/@n/string()", "in", "--collection"],
            &["-e", "reverse(collection())/f[collection()]/r/@n/string()", "in", "--collection"],
        ] {
            folder.xqc(&[&["run", "-j", threads], arguments].concat()).prints(&expected);
        }
    }
}

#[test]
fn a_record_has_its_ancestors_and_their_namespaces() {
    let xml = "<f xmlns='urn:f' id='7'><!-- <r/> --><r><![CDATA[</r>]]><r/></r></f>";
    let folder = Folder::with(&[("f.xml", xml)]);
    folder.xqc(&["run", "-e", "../@id || ' ' || .", "f.xml", "--records", "r"]).prints("7 </r>\n");
    folder.xqc(&["run", "-e", ".", "f.xml", "--records", "s"]).fails(0, &["no element `s`"]);
}

#[test]
fn a_document_is_the_one_that_its_uri_names() {
    let folder =
        Folder::with(&[("in/a b.xml", "<a/>"), ("in/sub/c.xml", "<c/>"), ("in/d.txt", "")]);
    folder.xqc(&["run", "-e", "doc(document-uri()) is .", "in/a b.xml"]).prints("true\n");
    for (uri, names) in
        [("in", "a\nc\n"), ("in/*.xml", "a\n"), ("in?select=c.*;recurse=yes", "c\n")]
    {
        folder.xqc(&["run", "-e", &format!("collection('{uri}')/name(*)")]).prints(names);
    }
}

#[test]
fn the_first_failure_stops_the_run_and_keeps_the_old_output() {
    let files = [
        ("in/1.xml", "<a>1</a>"),
        ("in/2.xml", "<a>x</a>"),
        ("in/3.xml", "<a>3"),
        ("in/4.xml", "<a>4</a>"),
    ];
    let folder = Folder::with(&files);
    folder.write("out/old.txt", "old");
    let run = ["run", "-e", "'start', a * 2", "in", "-o", "out/old.txt"];
    folder.xqc(&run).fails(1, &["FORG0001", "-e:1:", "2.xml"]);
    assert_eq!(folder.read("out/old.txt"), "old");
    assert_eq!(folder.path("out").read_dir().unwrap().count(), 1);

    folder
        .xqc(&[&run[..], &["--keep-going"]].concat())
        .fails(1, &["2.xml", "3.xml:1:", "2 of 4 files failed"]);
    assert_eq!(folder.read("out/old.txt"), "start\n2\nstart\n8\n");
}

#[test]
fn keep_going_leaves_out_a_failed_record_and_all_of_a_broken_file() {
    let folder =
        Folder::with(&[("1.xml", "<f><r>1</r><r>x</r><r>3</r></f>"), ("2.xml", "<f><r>4</r><r>")]);
    let outcome = folder.xqc(&["run", "-e", "0, . + 1", "*.xml", "--records", "r", "--keep-going"]);
    outcome.fails(1, &["1.xml, record 2", "2.xml:1:", "1 of 2 files and 1 of 4 records failed"]);
    assert_eq!(outcome.out, "0\n2\n0\n4\n");
    let outcome = folder.xqc(&[
        "run",
        "-e",
        "count(collection()//r)",
        "*.xml",
        "--collection",
        "--keep-going",
    ]);
    outcome.fails(1, &["2.xml:1:", "1 of 2 files failed"]);
    assert_eq!(outcome.out, "3\n");
}

#[test]
fn a_streamed_document_is_checked_to_its_end() {
    let folder = Folder::with(&[]);
    folder.pipe("<f><r>1</r><r>2</r></f>", &["run", "-e", "sum(/f/r)"]).prints("3\n");
    let broken = format!("<f>{}</g>", "<r/>".repeat(200_000));
    folder.pipe(&broken, &["run", "-e", "exists(/f/r)"]).fails(1, &["</g>"]);
}

#[test]
fn inputs_are_validated_against_the_schema() {
    let schema = "element a { xsd:integer }";
    let folder =
        Folder::with(&[("s.rnc", schema), ("good.xml", "<a>1</a>"), ("bad.xml", "<a>\n<b/></a>")]);
    folder.xqc(&["run", "-e", "a + 1", "good.xml", "--schema", "s.rnc"]).prints("2\n");
    folder.xqc(&["run", "-e", "1", "bad.xml", "--schema", "s.rnc"]).fails(1, &["bad.xml:2:1"]);
    folder.xqc(&["run", "-e", "'a' + 1", "good.xml", "--schema", "s.rnc"]).fails(1, &["XPTY0004"]);
    folder.xqc(&["run", "-e", "b", "good.xml", "--schema", "s.rnc"]).fails(0, &["dead-path"]);
}

#[test]
fn a_job_that_cannot_be_done_is_status_2() {
    let folder = Folder::with(&[("s.rnc", "element {")]);
    folder.xqc(&["run", "missing.xq"]).fails(2, &["missing.xq"]);
    folder.xqc(&["run", "-e", ".", "missing.xml"]).fails(2, &["missing.xml"]);
    folder.xqc(&["run", "-e", "1", "--schema", "s.rnc"]).fails(2, &["s.rnc:1:"]);
    folder.xqc(&["run", "-e", "1", "-o", "no/such/folder"]).fails(2, &["no/such/folder"]);
    folder.xqc(&["run"]).fails(2, &["-e"]);
    if cfg!(target_os = "linux") {
        folder.xqc(&["run", "-e", "1", "-o", "/dev/full"]).fails(2, &["No space left"]);
    }
}

#[test]
fn writing_files_needs_a_flag() {
    let folder = Folder::with(&[("out/old", "")]);
    let query = "Q{http://expath.org/ns/file}write-text('out/new', 'text')";
    folder.xqc(&["run", "-e", query]).fails(1, &["new"]);
    assert!(!folder.path("out/new").exists());
    folder.xqc(&["run", "-e", query, "--allow-write", "out"]).prints("");
    assert_eq!(folder.read("out/new"), "text");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with(&[]);
    let mut child = folder.command(&["run", "-e", "1 to 1000000000000"]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_the_old_output_and_nothing_else() {
    let folder = Folder::with(&[("out", "old")]);
    let mut child = folder.command(&["run", "-e", "/f/r", "-", "-o", "out"]).spawn().unwrap();
    // More than a pipe holds, so the run is under way when this returns.
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(format!("<f>{}", "<r/>".repeat(500_000)).as_bytes()).unwrap();
    let kill = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(
        (folder.read("out"), folder.path("").read_dir().unwrap().count()),
        ("old".into(), 1)
    );
}

#[test]
fn repeats_print_one_result_and_then_the_times() {
    let outcome = Folder::with(&[]).pipe("<a/>", &["run", "-e", "a", "--repeat", "3", "--timing"]);
    assert_eq!(outcome.out, "<a/>\n");
    let times: serde_json::Value = serde_json::from_str(&outcome.err).unwrap();
    assert!(["compile_ms", "load_ms", "eval_ms"].iter().all(|key| times[key].is_f64()));
}

#[test]
fn the_links_example_checks_runs_and_is_explained() {
    let folder = Folder::with(&[]);
    let [query, page, schema] =
        ["links.xq", "page.xml", "page.rnc"].map(|name| format!("{LINKS}/{name}"));
    let expected = "<a href=\"guide.html\"><b>guide</b></a>\n<a href=\"faq.html\">questions</a>\n";
    folder.xqc(&["run", &query, &page, "--schema", &schema]).prints(expected);
    assert_eq!(folder.xqc(&["check", &query, "--schema", &schema, "--strict"]).status, 0);
    for (stage, words) in [
        ("core", "typeswitch"),
        ("calculus", "{x | "),
        ("types", "$link"),
        ("plan", "descendant{x | a ∧ ¬ancestor(b)}"),
    ] {
        let outcome = folder.xqc(&["explain", &query, "--schema", &schema, "--stage", stage]);
        assert!(outcome.out.contains(words), "{stage}: {}{}", outcome.out, outcome.err);
    }
}

#[test]
fn completions_and_manual_pages_come_from_the_flags() {
    let folder = Folder::with(&[]);
    assert!(folder.xqc(&["completions", "bash"]).out.contains("--keep-going"));
    assert!(folder.xqc(&["man", "run"]).out.contains(r"keep\-going"));
}
