//! Documents with the trees, events and messages they must give.

use super::*;
use crate::tree::Position;
use crate::{Name, Node};

#[track_caller]
fn check(xml: impl AsRef<[u8]>, expected: &str) {
    assert_eq!(load_both_ways(&Loader::default(), xml.as_ref(), None), expected);
}

#[track_caller]
fn refuse(xml: impl AsRef<[u8]>, start: &str) {
    let message = load_both_ways(&Loader::default(), xml.as_ref(), None);
    assert!(message.starts_with(start), "{message}");
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn text_is_decoded_and_joined() {
    check(
        "<a>x&lt;&#xE9;<![CDATA[<b>&]]>y\r\nz\r<!--c\r\n--> ]] ></a>",
        r#"a("x<é<b>&y\nz\n" !"c\n" " ]] >")"#,
    );
    check(
        "<?p d ?><a x = 'a\tb\r\nc&#10;&amp;\"' y=\"\"/><!---->",
        r#"?p="d " a(@x="a b c\n&\"" @y="") !"""#,
    );
    check("<a xml:id=' k  l '/>", r#"a(@{http://www.w3.org/XML/1998/namespace}xml:id="k l")"#);
    check("<a><![CDATA[]]></a\n>", "a()");
}

#[test]
fn namespaces_are_scoped() {
    check(
        "<a xmlns='u' xmlns:p='v' x='1'><p:a p:x='2' xmlns:p='w'/><p:a xmlns='u'/><a xmlns=''/><a/></a>",
        r#"{u}a[=u][p=v](@x="1" {w}p:a[p=w](@{w}p:x="2") {v}p:a() a[=]() {u}a())"#,
    );
    refuse("<a><b xmlns:p='u'/><p:b/></a>", "1:20: the prefix of `p:b` is not declared");
    refuse(
        "<a xmlns:p='u' xmlns:q='u' p:x='' q:x=''/>",
        "1:1: `p:x` and `q:x` are the same attribute",
    );
}

#[test]
fn the_internal_subset_gives_entities_defaults_and_ids() {
    let xml = "<!DOCTYPE a [<!ENTITY e '1<b>&f;</b>'><!ENTITY f '&#13;2'>\
               <!ATTLIST b xmlns CDATA 'u' d CDATA '&f;'><!ATTLIST a i ID #IMPLIED>]><a i=' k '>0&e;3</a>";
    check(xml, r#"a(@i="k" "01" {u}b[=u](@d=" 2" "\r2") "3")"#);
    assert_eq!(parse(xml).unwrap().element_with_id("k"), Some(1));
    // With a parameter entity in the DTD, this is an error only for a validator.
    check("<!DOCTYPE a [<!ENTITY % p ''>%p;]><a x='&u;'>&u;</a>", r#"a(@x="&u;" "&u;")"#);
}

#[test]
fn encodings_are_honoured() {
    check(b"\xEF\xBB\xBF<a>\xC3\xA9</a>", r#"a("é")"#);
    check(b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE9</a>", r#"a("é")"#);
    check(b"<?xml version='1.0' encoding='windows-1252'?><a>\x80</a>", r#"a("€")"#);
    check(b"<?xml version='1.0' encoding='Shift_JIS'?><a>\x93\xFA</a>", r#"a("日")"#);
    check(utf16("\u{FEFF}<?xml version='1.0' encoding='UTF-16'?><a>é𝄞</a>"), r#"a("é𝄞")"#);
    check(utf16("<a>é</a>"), r#"a("é")"#);
    let declared = "<?xml version='1.0' encoding='latin1'?><a>é</a>";
    assert_eq!(outcome(parse(declared)), r#"a("é")"#);
    let forced = Loader { encoding: Some(Encoding::Latin1), ..Loader::default() };
    assert_eq!(load_both_ways(&forced, declared.as_bytes(), None), r#"a("Ã©")"#);
}

#[test]
fn messages_name_the_cause() {
    refuse("", "1:1: the file is empty");
    refuse("\n\n<?xml version='1.0'?><a/>", "3:1: there are blank lines or spaces before");
    refuse("<a/><?xml version='1.0'?><a/>", "1:5: an XML declaration must be the very first");
    refuse("<!doctype html>\n<html><br></html>", "1:1: this is an HTML page, not XML");
    refuse("<html>\n<br></html>", "2:5: this is an HTML page, not XML: found `</html>`");
    refuse("{\"a\": 1}", "1:1: this is not XML; it looks like JSON");
    refuse(
        b"<a>\r\n\xC3\xA9\xE9</a>",
        "2:2: the byte 0xE9 is not UTF-8: the file was saved in another",
    );
    refuse("<a>\u{1}</a>", "1:4: the character U+0001 is not allowed");
    refuse("<a>\u{FFFF}</a>", "1:4: the character U+FFFF is not allowed");
    refuse("<a>\n<b>\n</a>", "3:1: found `</a>` while `<b>` of line 2 is still open");
    refuse("<a><b>text", "1:11: the file ends inside `<b>` of line 1: it may be cut short");
    refuse(b"\x7FELF\x02\0", "1:1: this is binary data, not XML");
    refuse("<a>R&D</a>", "1:5: `&` must begin a reference");
    refuse("<a>1 < 2</a>", "1:7: expected a name after `<` (in text, write `&lt;`), found a space");
    refuse("<a>&nbsp;</a>", "1:4: the entity `&nbsp;` is not declared; without a DTD");
    refuse("<a b=c/>", "1:6: expected a value in quotes, found `c`");
    refuse("<a b='' b=''/>", "1:9: the attribute `b` is repeated");
    refuse("<a/><a/>", "1:5: a document has only one root element");
    refuse("<a><!-- </a>", "1:4: this comment is never closed");
}

#[test]
fn a_wrong_declared_encoding_is_named() {
    let declaring = |label: &str| format!("<?xml version='1.0' encoding='{label}'?><a>é</a>");
    refuse(
        declaring("UTF-16"),
        "1:1: the file declares the encoding UTF-16 but was saved in an 8-bit",
    );
    refuse(
        declaring("ISO-8859-1"),
        "1:1: the file declares the encoding ISO-8859-1 but was saved in UTF-8",
    );
    refuse(
        utf16(&declaring("UTF-8")),
        "1:1: the file declares the encoding UTF-8 but was saved in UTF-16LE",
    );
    refuse(declaring("klingon"), "1:1: unknown encoding `klingon`");
    refuse(
        b"<?xml version='1.0' encoding='US-ASCII'?>\n<a>\xE9</a>",
        "2:4: these bytes are not US-ASCII",
    );
}

#[test]
fn expansion_is_limited_by_ratio() {
    let limit = |xml: &str| parse(xml).err().map(|error| error.kind);
    let tower = |sign: &str, mark: &str| {
        let level = |n: usize| {
            format!("<!ENTITY {mark}e{} '{}'>", n + 1, format!("{sign}e{n};").repeat(10))
        };
        format!("<!ENTITY {mark}e0 ''>{}", (0..12).map(level).collect::<String>())
    };
    for body in ["<a>&e12;</a>", "<a x='&e12;'/>"] {
        assert_eq!(
            limit(&format!("<!DOCTYPE a [{}]>{body}", tower("&", ""))),
            Some(XmlErrorKind::Limit)
        );
    }
    assert_eq!(
        limit(&format!("<!DOCTYPE a [{}%e12;]><a/>", tower("&#37;", "% "))),
        Some(XmlErrorKind::Limit)
    );
    let long = "x".repeat(50_000);
    let defaults =
        format!("<!DOCTYPE a [<!ATTLIST b x CDATA '{long}'>]><a>{}</a>", "<b/>".repeat(1000));
    assert_eq!(limit(&defaults), Some(XmlErrorKind::Limit));
    let honest = format!(
        "<!DOCTYPE a [<!ENTITY e '{}'>]><a>{}</a>",
        &long[..200],
        "some text &e; ".repeat(60_000)
    );
    assert_eq!(limit(&honest), None);
    refuse(
        "<!DOCTYPE a [<!ENTITY e '&e;'>]><a>&e;</a>",
        "1:36: in the entity `&e;`: the entity `e` refers to itself",
    );
}

#[test]
fn depth_is_limited() {
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    assert_eq!(parse(&nested(10_000)).unwrap().node_count(), 10_001);
    assert_eq!(parse(&nested(10_001)).unwrap_err().kind, XmlErrorKind::Limit);
    let prefixes: String = (0..10_001).map(|n| format!(" xmlns:p{n}='u'")).collect();
    assert_eq!(parse(&format!("<a{prefixes}/>")).unwrap_err().kind, XmlErrorKind::Limit);
    let model = format!("<!DOCTYPE a [<!ELEMENT a {}b>]><a/>", "(".repeat(100_000));
    assert_eq!(parse(&model).unwrap_err().kind, XmlErrorKind::Limit);
}

#[test]
fn a_fragment_is_any_content() {
    let fragment = |text| outcome(Loader::default().load_fragment(text, None));
    assert_eq!(fragment(""), "");
    assert_eq!(fragment("<?xml encoding='utf-8'?> x<a/><b/>y"), r#"" x" a() b() "y""#);
    assert_eq!(fragment("<a/></a>"), "1:5: `</a>` has no start tag");
    assert!(fragment("<a>").contains("ends inside `<a>`"));
}

#[test]
fn a_handler_sees_every_event_with_its_place() {
    struct Log(Vec<String>);
    impl Handler for Log {
        fn start_element(&mut self, tag: &StartTag<'_>, place: Place<'_>) -> Verdict {
            let attributes: Vec<_> =
                tag.attributes().map(|a| (a.name.name, a.value, a.is_default)).collect();
            self.0.push(format!(
                "{} {} {attributes:?} {:?}",
                place.position(),
                tag.name,
                tag.lookup_namespace("p")
            ));
            Ok(())
        }

        fn text(&mut self, text: &str, place: Place<'_>) -> Verdict {
            self.0.push(format!("{} {text:?}", place.position()));
            if text == "stop" { Err("no".into()) } else { Ok(()) }
        }
    }
    let xml =
        "<!DOCTYPE a [<!ATTLIST b d CDATA '1'>]>\r\n<a xmlns:p='u'>é\r\n<b p:x='&lt;'/>stop</a>";
    let mut log = Log(Vec::new());
    let error = Loader::default().scan(xml.as_bytes(), None, Some(&mut log)).unwrap_err();
    assert_eq!((error.kind, error.to_string().as_str()), (XmlErrorKind::Rejected, "3:16: no"));
    let b = r#"3:1 b [(Q{u}x, "<", false), (d, "1", true)] Some("u")"#;
    assert_eq!(
        log.0,
        [r#"2:1 a [] Some("u")"#, r#"2:16 "é""#, r#"2:17 "\n""#, b, r#"3:16 "stop""#]
    );

    let tree = Loader { positions: true, ..Loader::default() }.load(xml, None).unwrap();
    assert_eq!(tree.position(3), Some(Position { line: 3, column: 1 }));
}

#[test]
fn texts_around_a_skipped_element_stay_apart() {
    let mut projection = Projection::new();
    let root = projection.add(State {
        text: true,
        attributes: vec![Name::plain("y").into()],
        ..State::default()
    });
    projection.state_mut(Projection::START).children = vec![(NamePattern::ANY, root)];
    let loader = Loader { projection: Some(Arc::new(projection)), ..Loader::default() };
    assert_eq!(
        outcome(loader.load("<a x='1' y='2'>&lt;<b>c</b>&gt;</a>", None)),
        r#"a(@y="2" "<" ">")"#
    );
    assert!(loader.load("<a><b><p:c/></b></a>", None).is_err());
}

#[test]
fn records_keep_their_ancestors_and_come_before_a_later_error() {
    let xml = "<all xmlns:p='u' v='1'>x<!-- <r/> --><part n='2'><r><![CDATA[</r>]]><r/></r></part><r p:k=''/><r>";
    let projection = Arc::new(Projection::records_named(Name::plain("r").into()));
    let describe = |record: Result<Node, XmlError>| match record {
        Ok(node) => format!("{} in {}", node.id(), dump(node.tree(), Tree::ROOT)),
        Err(error) => error.to_string(),
    };
    assert_eq!(
        Loader::default()
            .records(xml.as_bytes(), None, projection)
            .map(describe)
            .collect::<Vec<_>>(),
        [
            r#"5 in all[p=u](@v="1" part(@n="2" r("</r>" r())))"#,
            r#"3 in all[p=u](@v="1" r(@{u}p:k=""))"#,
            "1:98: the file ends inside `<r>` of line 1: it may be cut short",
        ]
    );
}

#[test]
fn doubtful_input_draws_one_warning() {
    let warnings = Arc::new(std::sync::Mutex::new(Vec::new()));
    let seen = warnings.clone();
    let hook = move |_: Option<&str>, message: &str| seen.lock().unwrap().push(message.to_owned());
    let loader = Loader { on_warning: Some(Arc::new(hook)), ..Loader::default() };
    for (xml, expected) in [
        (&b"<?xml version='1.0' encoding='latin1'?><a>\x93\xE9</a>"[..], Some("windows-1252")),
        (b"<?xml version='1.0' encoding='latin1'?><a>\xE9</a>", None),
        (b"<!DOCTYPE a [<!ENTITY % p ''>%p;]><a>&u;&v;</a>", Some("does not declare `&u;`")),
    ] {
        load_both_ways(&loader, xml, None);
        let warnings = std::mem::take(&mut *warnings.lock().unwrap());
        assert_eq!(warnings.len(), if expected.is_some() { 2 } else { 0 });
        assert!(warnings.iter().all(|warning| expected.is_some_and(|part| warning.contains(part))));
    }
}

#[test]
fn one_document_leaves_nothing_to_the_next() {
    check(
        "<!DOCTYPE a [<!ATTLIST a d CDATA '1'>]><a xmlns:p='u' p:x=''/>",
        r#"a[p=u](@{u}p:x="" @d="1")"#,
    );
    check("<a xmlns='u' xmlns:p='v' p:x=''/>", r#"{u}a[=u][p=v](@{v}p:x="")"#);
    check("<a/>", "a()");
    refuse("<a p:x=''/>", "1:1: the prefix of `p:x` is not declared");
    check("<!DOCTYPE a [<!ATTLIST a d CDATA '2'>]><a/>", r#"a(@d="2")"#);
}
