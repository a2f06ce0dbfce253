use super::*;
use crate::serialize::to_xml;
use crate::xml::parse;
use crate::{ErrorCode, Result};

fn build(events: impl FnOnce(&mut Fixup<TreeBuilder>) -> Result<()>) -> Result<Tree> {
    let mut fixup = Fixup::new(TreeBuilder::new());
    events(&mut fixup)?;
    Ok(fixup.into_inner().finish())
}

fn plain(local: &str) -> QName {
    Name::plain(local).into()
}

#[test]
fn axes_follow_their_definitions() {
    let tree = parse("<a x='1'><b y='2' z='3'>t<c/></b><!--d--><e w='4'/><f><g/></f></a>").unwrap();
    let is_above = |upper, lower| {
        std::iter::successors(tree.parent(lower), |&id| tree.parent(id)).any(|id| id == upper)
    };
    for (origin, axis) in (0..tree.node_count()).flat_map(|id| Axis::ALL.map(|axis| (id, axis))) {
        let is_on_axis = |&id: &NodeId| {
            let is_child = !tree.is_attribute(id);
            let is_sibling =
                is_child && !tree.is_attribute(origin) && tree.parent(id) == tree.parent(origin);
            match axis {
                Axis::SelfAxis => id == origin,
                Axis::Child => is_child && tree.parent(id) == Some(origin),
                Axis::Attribute => !is_child && tree.parent(id) == Some(origin),
                Axis::Descendant => is_child && is_above(origin, id),
                Axis::DescendantOrSelf => id == origin || is_child && is_above(origin, id),
                Axis::Parent => tree.parent(origin) == Some(id),
                Axis::Ancestor => is_above(id, origin),
                Axis::AncestorOrSelf => id == origin || is_above(id, origin),
                Axis::FollowingSibling => is_sibling && id > origin,
                Axis::PrecedingSibling => is_sibling && id < origin,
                Axis::Following => is_child && id > origin && !is_above(origin, id),
                Axis::Preceding => is_child && id < origin && !is_above(id, origin),
            }
        };
        let mut expected: Vec<_> = (0..tree.node_count()).filter(is_on_axis).collect();
        if axis.is_reverse() {
            expected.reverse();
        }
        assert_eq!(tree.axis(origin, axis).collect::<Vec<_>>(), expected, "{axis} from {origin}");
    }
}

#[test]
fn indexes_and_base_uris() {
    let mut tree =
        parse(&format!("<a xml:base='x/'>{}<b xml:id=' k' xml:base='y'/></a>", "<b/>".repeat(40)))
            .unwrap();
    tree.set_base_uri(Some("file:///d/e".into()));
    let elements = tree.nodes_with_tag(Tag::new(NodeKind::Element, Name::plain("b")));
    assert_eq!(elements, (3..44).collect::<Vec<_>>());
    assert_eq!(tree.element_with_id("k"), Some(43));
    assert_eq!(tree.base_uri(43).unwrap(), "file:///d/x/y");
}

#[test]
fn copies_keep_their_text_and_namespaces() {
    let first = parse("<a xmlns:p='u'><p:b x='&lt;'>one</p:b></a>").unwrap();
    let second = parse("<c>two<d xmlns='v'/></c>").unwrap();
    let tree = build(|out| {
        out.start_element(QName::new("", Symbol::new("w"), "r"))?;
        out.copy(&first, 2, CopyMode::default())?;
        out.text("x")?;
        out.copy(&second, 2, CopyMode::default())?;
        out.copy(&second, Tree::ROOT, CopyMode::default())?;
        out.end_element()
    });
    let expected = r#"<r xmlns="w"><p:b xmlns:p="u" x="&lt;">one</p:b>xtwo<c xmlns="">two<d xmlns="v"/></c></r>"#;
    let tree = tree.unwrap();
    assert_eq!(to_xml(&tree, Tree::ROOT), expected);
    assert_eq!(tree.children(Tree::ROOT).count(), 3);
}

#[test]
fn fixup_renames_clashing_prefixes_and_refuses_misplaced_attributes() {
    let element = |content: &dyn Fn(&mut Fixup<TreeBuilder>) -> Result<()>| {
        let tree = build(|out| {
            out.start_element(QName::new("p", Symbol::new("u"), "a"))?;
            content(out)?;
            out.end_element()
        });
        tree.map(|tree| to_xml(&tree, Tree::ROOT)).map_err(|error| error.code())
    };
    let renamed = element(&|out| out.attribute(QName::new("p", Symbol::new("v"), "x"), "1"));
    assert_eq!(renamed.unwrap(), r#"<p:a xmlns:p="u" xmlns:p_1="v" p_1:x="1"/>"#);
    let names = |last| (0..40).chain([last]).map(|n| plain(&format!("n{n}")));
    let many =
        |last| element(&|out| names(last).try_for_each(|name| out.attribute(name, ""))).err();
    assert_eq!([0, 35, 40].map(many), [Some(ErrorCode::XQDY0025), Some(ErrorCode::XQDY0025), None]);
    let late = element(&|out| out.text("t").and_then(|()| out.attribute(plain("x"), "")));
    assert_eq!(late, Err(ErrorCode::XQTY0024));
    let twice =
        element(&|out| out.attribute(plain("x"), "").and_then(|()| out.attribute(plain("x"), "")));
    assert_eq!(twice, Err(ErrorCode::XQDY0025));
}
