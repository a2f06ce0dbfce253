//! Every shortcut against the plain way, on random documents.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;
use crate::Name;
use crate::xml::handler::Locator;
use crate::xml::window::Window;

const PROLOG: &str = "<!DOCTYPE a [<!ENTITY t 'é'><!ENTITY m 'x<b y=\"&t;\">z</b>'><!ATTLIST c d CDATA 'v'>]><!--p-->";

fn document() -> impl Strategy<Value = String> {
    let leaves = [
        "x",
        " ",
        "é𝄞",
        "\r\n",
        "\r",
        "&lt;",
        "&t;",
        "&m;",
        "/>",
        "]]",
        "<b/>",
        "<!--<b>-->",
        "<?p </a>?>",
        "<![CDATA[<c>]]>",
        "a run of text that is longer than one vector",
    ];
    let names =
        ["a", "b", "c", "p:a", "a-name-of-over-sixteen-bytes", "a-name-of-OVER-sixteen-bytes"];
    let attributes = [
        "",
        "",
        "",
        " x='1'",
        " xml:id=' k'",
        " y=\"it's\"\n x=''",
        " p:x='1' q:x='2'",
        " y=\"/>\" x='&t;\t'",
        " p:x='é'",
        " xmlns='u'",
        " xmlns=''",
        " xmlns:p='w'",
    ];
    let content =
        select(leaves.to_vec()).prop_map(String::from).prop_recursive(5, 80, 6, move |inner| {
            (
                select(names.to_vec()),
                select(attributes.to_vec()),
                prop::collection::vec(inner, 0..7),
            )
                .prop_map(|(name, attributes, inner)| match inner.concat() {
                    inner if inner.is_empty() => format!("<{name}{attributes}/>"),
                    inner => format!("<{name}{attributes}>{inner}</{name}>"),
                })
        });
    prop::collection::vec(content, 1..6)
        .prop_map(|inner| format!("{PROLOG}<a xmlns:p='v' xmlns:q='w'>{}</a><?e?>", inner.concat()))
}

fn projection() -> impl Strategy<Value = Projection> {
    let pattern = || {
        let any_a = NamePattern { local: Some(Name::plain("a").local()), ..NamePattern::ANY };
        select(vec![NamePattern::ANY, any_a, Name::plain("b").into(), Name::plain("x").into()])
    };
    let children = prop::collection::vec((pattern(), 0..6u32), 1..4);
    let state = (children, prop::collection::vec(pattern(), 0..2), any::<[bool; 3]>()).prop_map(
        |(children, attributes, [text, passage, record])| State {
            children,
            attributes,
            text,
            passage,
            record,
        },
    );
    prop::collection::vec(state, 4).prop_map(|mut states| {
        let mut projection = Projection::new();
        *projection.state_mut(Projection::START) = states.remove(0);
        states.into_iter().for_each(|state| _ = projection.add(state));
        projection
    })
}

/// A reader that gives a few bytes at a time.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let size = buffer.len().min(self.1);
        self.0.read(&mut buffer[..size])
    }
}

/// Space in front, so that the document itself comes after the stream's first big read.
fn padded(xml: &[u8]) -> Vec<u8> {
    [&[b' '; declaration::HEAD_SIZE], xml].concat()
}

fn state_of(projection: &Projection, tree: &Tree, id: NodeId) -> StateId {
    let Some(parent) = tree.parent(id) else { return Projection::START };
    projection.next(
        state_of(projection, tree, parent),
        tree.name(id).namespace(),
        tree.name(id).local(),
    )
}

/// What a projection must keep of the subtree of `id`, in document order.
fn kept(projection: &Projection, tree: &Tree, id: NodeId) -> Vec<String> {
    let state_id = state_of(projection, tree, id);
    let state = &projection.states()[state_id as usize];
    let is_wanted = |&id: &NodeId| {
        state
            .attributes
            .iter()
            .any(|pattern| pattern.matches(tree.name(id).namespace(), tree.name(id).local()))
    };
    let mut inner: Vec<String> =
        tree.attributes(id).filter(is_wanted).map(|id| dump(tree, id)).collect();
    for child in tree.children(id) {
        match tree.kind(child) {
            NodeKind::Element => inner.extend(kept(projection, tree, child)),
            _ if state.text => inner.push(dump(tree, child)),
            _ => {}
        }
    }
    if state_id == Projection::SKIP || state.passage && !state.record && inner.is_empty() {
        return Vec::new();
    }
    let start = format!("{}{:?}", full_name(tree, id), tree.in_scope_namespaces(id));
    [vec![start], inner, vec![")".into()]].concat()
}

fn whole(tree: &Tree, id: NodeId) -> Vec<String> {
    kept(&store_everything(), tree, id)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// Half of the documents have a byte changed, so that errors are compared too.
    #[test]
    fn vectors_windows_threads_and_streams_change_nothing(
        xml in document(),
        damage in prop::option::of((any::<Index>(), select(b"<>&\"/! \0\xE9".to_vec()))),
        window_size in 1..12usize,
        threads in 2..5usize,
    ) {
        let mut xml = xml.into_bytes();
        if let Some((index, byte)) = damage {
            *index.get_mut(&mut xml) = byte;
        }
        let plain = Loader { vectorised: false, ..Loader::default() };
        let expected = outcome(plain.load(&xml[..], None));
        prop_assert_eq!(&outcome(Loader::default().load(&xml[..], None)), &expected);
        let shared = Loader { window_size, threads, ..Loader::default() };
        prop_assert_eq!(&outcome(shared.load(&xml[..], None)), &expected);

        // A stream cannot say on which line an element began that it no longer holds.
        let brief = |loaded: Result<Tree, XmlError>| loaded.map(|tree| dump(&tree, 0)).map_err(|error| error.position);
        let (xml, streaming) = (padded(&xml), Loader { projection: Some(store_everything()), ..shared });
        let streamed = streaming.load_reader(Trickle(&xml, window_size), None, None);
        let expected = brief(plain.load(&xml[..], None));
        prop_assert_eq!(&brief(streamed), &expected);
        let streaming = Loader { window_size: 4000, ..streaming };
        prop_assert_eq!(brief(streaming.load_reader(&xml[..], None, None)), expected);
    }

    #[test]
    fn a_projection_keeps_what_it_names(xml in document(), mut projection in projection(), threads in 1..4usize, window_size in select(vec![2, 2000])) {
        // Threads keep the passages that are open where a piece begins.
        let states = Projection::START..if threads > 1 { projection.states().len() as StateId } else { 0 };
        states.for_each(|id| projection.state_mut(id).passage = false);
        projection.state_mut(Projection::START).passage = false;
        let Ok(full) = parse(&xml) else { return Ok(()) };
        let expected = kept(&projection, &full, Tree::ROOT);
        let loader = Loader { projection: Some(projection.into()), threads, window_size, ..Loader::default() };
        prop_assert_eq!(whole(&loader.load(&*xml, None).unwrap(), Tree::ROOT), expected);
    }

    #[test]
    fn records_are_the_outermost_marked_elements(xml in document(), projection in projection(), size in select(vec![1, 7, 90, 9000, 9001])) {
        let Ok(full) = parse(&xml) else { return Ok(()) };
        let is_marked = |id: NodeId| {
            full.kind(id) == NodeKind::Element && projection.states()[state_of(&projection, &full, id) as usize].record
        };
        let is_record = |&id: &NodeId| is_marked(id) && !full.axis(id, crate::Axis::Ancestor).any(is_marked);
        let expected: Vec<_> = (0..full.node_count()).filter(is_record).map(|id| kept(&projection, &full, id)).collect();
        let xml = padded(xml.as_bytes());
        let records = Loader::default().records(Trickle(&xml, size), None, projection.clone().into());
        prop_assert_eq!(records.map(Result::unwrap).map(|node| whole(node.tree(), node.id())).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn threads_share_a_document_whatever_hides_in_its_text() {
    let record = "<b x='>'><c y='>'/>é/><![CDATA[<d><d><d></b>]]><!--</b></b></b>--><?p <e>?>é</b>";
    let source = Bytes::from(format!("<a>{}</a>", record.repeat(50)));
    for threads in 2..12 {
        let loader = Loader { threads, window_size: 8, ..Loader::default() };
        let mut parser = Parser::new(&loader, None, Mode::Document);
        parser.arena.tree.source = Some(source.clone());
        let is_shared =
            parallel::load(&mut parser, &source, &mut Window::at(0), &Locator::whole(&source));
        assert!(is_shared.unwrap(), "{threads} threads");
        assert_eq!(
            outcome(Ok(parser.into_tree())),
            outcome(Loader::default().load(source.clone(), None))
        );
    }
}
