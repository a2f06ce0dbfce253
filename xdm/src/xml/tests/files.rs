//! External DTDs, entities and catalogs.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::resolver::MemoryResolver;
use crate::xml::dtd::{AttributeDefault, Content, Particle};

const DTD: &str = "<!ENTITY % more SYSTEM 'sub/more.ent'><!ENTITY % draft 'IGNORE'>%more;\
                   <![%draft;[<!ATTLIST a draft CDATA 'yes'>]]><!ELEMENT a (b, (%names;)*)>\
                   <!ATTLIST b xmlns:p CDATA #FIXED 'u'>";

fn files() -> MemoryResolver {
    let more = "<?xml encoding='utf-8'?><!ENTITY e 'é'><!ENTITY % names 'c|d'>";
    let catalog = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>\
        <public publicId='-//A' uri='other/a.dtd'/><nextCatalog catalog='catalog.xml'/>\
        <group xml:base='other/'><rewriteSystem systemIdStartString='http://a.example/' rewritePrefix='./'/></group></catalog>";
    (MemoryResolver::new().with("file:///data/a.dtd", DTD).with("file:///data/sub/more.ent", more))
        .with("file:///other/a.dtd", DTD)
        .with("file:///other/sub/more.ent", more)
        .with("file:///data/note.txt", "a <b/> note")
        .with("file:///data/bad.dtd", "\n<!ELEMENT a (b c)>")
        .with("file:///catalog.xml", catalog)
}

fn loader() -> Loader {
    Loader::new(Arc::new(files()))
}

#[track_caller]
fn load(loader: &Loader, doctype: &str, body: &str) -> String {
    load_both_ways(
        loader,
        format!("<!DOCTYPE a {doctype}>\n{body}").as_bytes(),
        Some("file:///data/d.xml"),
    )
}

#[test]
fn only_a_dtd_under_the_documents_folder_is_read() {
    assert_eq!(load(&loader(), "SYSTEM 'a.dtd'", "<a>&e;</a>"), r#"a("é")"#);
    for (system, why) in [
        ("../other/a.dtd", "it is outside the document's folder"),
        ("note.txt", "it is not a .dtd, .ent or .mod file"),
        ("gone.dtd", "there is no such file"),
        ("http://a.example/a.dtd", "it is remote"),
    ] {
        let doctype = format!("SYSTEM '{system}'");
        assert_eq!(load(&loader(), &doctype, "<a/>"), "a()");
        let cause = format!(
            "2:4: the entity `&e;` is not declared, and the DTD `{system}` was not read: {why};"
        );
        assert!(load(&loader(), &doctype, "<a>&e;</a>").starts_with(&cause), "{system}");
    }
    let broken = load(&loader(), "SYSTEM 'bad.dtd'", "<a/>");
    assert!(
        broken.ends_with("bad.dtd:2:16: in the DTD, expected `,`, `|` or `)`, found `c`"),
        "{broken}"
    );
}

#[test]
fn external_entities_need_permission() {
    let doctype = "[<!ENTITY n SYSTEM 'note.txt'>]";
    assert!(load(&loader(), doctype, "<a>&n;</a>").ends_with("that needs `--external-entities`"));
    let allowed = Loader { external_entities: true, ..loader() };
    assert_eq!(load(&allowed, doctype, "<a>&n;</a>"), r#"a("a " b() " note")"#);
}

#[test]
fn a_dtd_is_parsed_once_unless_the_document_changes_it() {
    struct Counting(MemoryResolver, AtomicUsize);
    impl Resolver for Counting {
        fn read(&self, uri: &str) -> std::io::Result<Bytes> {
            self.1.fetch_add(1, Ordering::Relaxed);
            self.0.read(uri)
        }
    }
    let resolver = Arc::new(Counting(files(), AtomicUsize::new(0)));
    let loader = Loader::new(resolver.clone());
    assert_eq!(load(&loader, "SYSTEM 'a.dtd' [<!ENTITY e 'mine'>]", "<a>&e;</a>"), r#"a("mine")"#);
    assert_eq!(load(&loader, "SYSTEM 'a.dtd'", "<a>&e;</a>"), r#"a("é")"#);
    assert_eq!(resolver.1.load(Ordering::Relaxed), 2);
    assert_eq!(
        load(&loader, "SYSTEM 'a.dtd' [<!ENTITY % draft 'INCLUDE'>]", "<a/>"),
        r#"a(@draft="yes")"#
    );
    assert_eq!(load(&loader, "SYSTEM 'a.dtd'", "<a/>"), "a()");
}

#[test]
fn a_catalog_maps_identifiers() {
    let catalog = Arc::new(Catalog::read("file:///catalog.xml", &files()).unwrap());
    assert_eq!(catalog.resolve_uri("http://a.example/x/y.xsd").unwrap(), "file:///other/x/y.xsd");
    assert_eq!(catalog.resolve_uri("http://a.example/%2e%2e/data/note.txt"), None);
    let loader = Loader { catalog: Some(catalog), ..loader() };
    for doctype in ["PUBLIC '-//A' 'gone.dtd'", "SYSTEM 'http://a.example/a.dtd'"] {
        assert_eq!(load(&loader, doctype, "<a>&e;</a>"), r#"a("é")"#);
    }
}

#[test]
fn a_schema_supplies_only_what_is_missing() {
    let dtd = loader().read_dtd("file:///other/a.dtd").unwrap();
    let name = |name: &str| Particle::Name(name.into());
    let tail = Particle::ZeroOrMore(Particle::Choice(vec![name("c"), name("d")]).into());
    assert_eq!(
        dtd.elements[0].content,
        Content::Children(Particle::Sequence(vec![name("b"), tail]))
    );
    assert_eq!(dtd.attributes["b"][0].default, AttributeDefault::Fixed("u".into()));
    let loader = Loader { fallback_dtds: vec![dtd.into()], ..Loader::default() };
    assert_eq!(load(&loader, "", "<a><b/><p:c/>&e;</a>"), r#"a(b() {u}p:c[p=u]() "é")"#);
    let missing = loader.parse_dtd(DTD, "file:///a.dtd").unwrap_err().message;
    assert!(missing.contains("the DTD module `sub/more.ent` was not read"), "{missing}");
}
