use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;
use crate::tree::CopyMode;
use crate::xml::parse;
use crate::{NodeKind, QName, Receiver, Symbol, TreeBuilder};

fn text() -> impl Strategy<Value = String> {
    let pieces = vec![
        "a",
        "fifteen letters",
        "é",
        "£",
        "…",
        ">",
        "&lt;",
        "&amp;",
        "&quot;",
        "&#13;",
        "&#9;",
        "\n",
        "\u{7F}",
        "\u{85}",
        "\u{2028}",
    ];
    prop::collection::vec(select(pieces), 0..6).prop_map(|pieces| pieces.concat())
}

fn document() -> impl Strategy<Value = String> {
    let leaves = select(vec!["<!--c-->", "<?p?>", "<?p d?>", "<![CDATA[<&]]>"]);
    let content =
        prop_oneof![text(), leaves.prop_map(String::from)].prop_recursive(4, 40, 4, |inner| {
            let names =
                select(vec!["a", "p:b", "a-name-that-is-too-long-for-the-cache-of-spellings"]);
            let bindings =
                select(vec!["", "", "xmlns='u'", "xmlns=''", "xmlns:p='w'", "xmlns:q='u'"]);
            let attributes = prop::option::of((select(vec!["x", "p:y", "xml:lang"]), text()));
            (names, bindings, attributes, prop::collection::vec(inner, 0..4)).prop_map(
                |(name, binding, attribute, content)| {
                    let attribute = attribute
                        .map(|(name, value)| format!("{name}=\"{value}\""))
                        .unwrap_or_default();
                    format!("<{name} {binding} {attribute}>{}</{name}>", content.concat())
                },
            )
        });
    content.prop_map(|content| format!("<r xmlns:p='v'>{content}</r>"))
}

/// What a parser sees of a node, apart from the declarations.
fn outline(tree: &Tree, root: NodeId) -> Vec<(NodeKind, crate::Name, String, NodeId)> {
    let describe = |id| (tree.kind(id), tree.name(id), tree.value(id).into(), tree.end(id) - id);
    (root..tree.end(root)).map(describe).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn both_writers_write_what_was_read(xml in document()) {
        let tree = parse(&xml).unwrap();
        for id in (1..tree.node_count()).filter(|&id| tree.kind(id) == NodeKind::Element) {
            let fast = to_xml(&tree, id);
            prop_assert_eq!(&fast, &to_markup(&tree, id, &Parameters::default()).unwrap());
            prop_assert_eq!(outline(&parse(&fast).unwrap(), 1), outline(&tree, id));
        }
    }

    #[test]
    fn a_copy_keeps_its_names_under_other_bindings(xml in document(), prefix in select(vec!["", "p"])) {
        let tree = parse(&xml).unwrap();
        for id in (1..tree.node_count()).filter(|&id| tree.kind(id) == NodeKind::Element) {
            let wrap = |to: &mut dyn Receiver| {
                to.start_element(QName::new(prefix, Symbol::new("other"), "wrapper"))?;
                to.copy(&tree, id, CopyMode::default())?;
                to.end_element()
            };
            let (mut bytes, mut builder) = (Vec::new(), TreeBuilder::new());
            let mut writer = XmlWriter::new(&mut bytes);
            wrap(&mut writer).and_then(|()| writer.flush()).and_then(|()| wrap(&mut builder)).unwrap();
            drop(writer);
            for written in [String::from_utf8(bytes).unwrap(), to_xml(&builder.finish(), 0)] {
                prop_assert_eq!(outline(&parse(&written).unwrap(), 2), outline(&tree, id));
            }
        }
    }
}

#[test]
fn parameters_shape_the_markup() {
    for (settings, xml, expected) in [
        (
            "indent=yes",
            "<a> <b>x<c/></b><d><e/></d></a>",
            "<a>\n  <b>x<c/></b>\n  <d>\n    <e/>\n  </d>\n</a>",
        ),
        ("indent=yes", "<a xml:space='preserve'><b/></a>", "<a xml:space=\"preserve\"><b/></a>"),
        ("indent=yes suppress-indentation=b", "<a><b><c/></b></a>", "<a>\n  <b><c/></b>\n</a>"),
        (
            "cdata-section-elements=a",
            "<a>]]&gt;&#13;</a>",
            "<a><![CDATA[]]]]><![CDATA[>]]>&#xD;</a>",
        ),
        ("encoding=US-ASCII omit-xml-declaration=yes", "<a>é</a>", "<a>&#xE9;</a>"),
        ("encoding=US-ASCII", "<é/>", "SERE0008"),
        ("doctype-system=a.dtd", "<a/>", "<!DOCTYPE a SYSTEM \"a.dtd\"><a/>"),
        ("standalone=yes omit-xml-declaration=yes", "<a/>", "SEPM0009"),
        ("normalization-form=NFC", "<a>e\u{301}</a>", "<a>é</a>"),
        (
            "method=html",
            "<html><script>a&lt;b</script><br/><p/><input checked='checked'/><a href='é'/></html>",
            "<!DOCTYPE html><html><script>a<b</script><br><p></p><input checked><a href=\"%C3%A9\"></a></html>",
        ),
        (
            "method=xhtml",
            "<p xmlns='http://www.w3.org/1999/xhtml'><br/><b/></p>",
            "<p xmlns=\"http://www.w3.org/1999/xhtml\"><br /><b></b></p>",
        ),
    ] {
        let mut parameters = Parameters::default();
        for (name, value) in settings.split(' ').filter_map(|setting| setting.split_once('=')) {
            parameters.set(name, value, &|_| None).unwrap();
        }
        let written = to_markup(&parse(xml).unwrap(), Tree::ROOT, &parameters);
        assert_eq!(written.unwrap_or_else(|error| error.code().to_string()), expected);
    }
}
