//! The casts are tested on their tables, with no compiler. `examples/typed` compiles generated code.

use xqc_exec::Sequence;
use xqc_navtypes::types::Types;
use xqc_xdm::Atomic;

use super::derive::Deriver;
use crate::typed::grammar::{FormId, Grammar, Op, kind};
use crate::typed::{Any, Data};
use crate::{Builder, Codegen, Document, Query, Schema};

const ROOT: &[&str] =
    &["/", "/*", "//*", "//node()", "//@*", "/*/*[1]/following-sibling::*", "/*/*!data()"];

/// Schemas, each with a hard case for a deterministic reader.
const SCHEMAS: &[&str] = &[
    include_str!("../../examples/shop/shop.rnc"),
    "start = t t = element t { attribute n { xsd:integer }?, (t, t)? }",
    "start = p p = element p { mixed { (element b { text } | element br { empty } | p)* } }",
    "a = element a { text } b = element b { xsd:double } start = element r { a*, b?, a* }",
    "a = element a { xsd:boolean } b = element b { xsd:date } start = element r { (a+, b?)* }",
    "element r { (element a { xsd:int }, element b { empty }) | (element a { xsd:date }, element c { text }+) }",
    "element r { element a { xsd:decimal? }* & element b { 'x' | 'y z' | '1' }? & (element c { text }, element d { empty })+ }",
    "element r { (attribute k { 'a' }, element a { text }) | (attribute k { 'b' }, attribute n { xsd:float }, text) }",
    "any = element * { attribute * { text }*, (text | any)* } start = element r { element a { xsd:long }, any*, element b { any } }",
    "namespace x = 'urn:x' default namespace = 'urn:d'
     element r { attribute xml:lang { xsd:language }, attribute x:id { text }?, element x:a | a { list { xsd:int* } }+ }",
    "element r { (element dt { text }+, element dd { xsd:integer | element none { empty } })+ }",
];

const SHOP: &[&str] = &[
    include_str!("../../examples/shop/totals.xq"),
    "//order ! map { 'n': xs:integer(@number), 'note': note/string(), 'items': array { item }, 'open': @status = 'open' }",
    "count(//order), string(//customer[1]/name), avg(//@price), current-date()",
    "for $o in //order return if ($o/note) then <noted>{ $o/@*, $o/note }</noted> else ($o/date, 1.5)",
    "map:merge(//customer ! map { string(@id): count(email) })",
    "//item ! [string(@code), xs:decimal(@price), text()]",
    "//order[note][@status = 'open'] ! document { . }",
];

struct Casts {
    query: Query,
    grammar: Grammar,
    form: FormId,
}

fn builder(schema: &str) -> Builder {
    Query::builder().schema(Schema::from_compact(schema).unwrap())
}

fn casts(schema: &str, text: &str) -> Casts {
    let checked = builder(schema).check_source(Builder::default().source(text)).unwrap();
    let (grammar, forms) =
        Deriver::run(checked.checker.types(), &[checked.report.result.unwrap()], true);
    Casts { query: Query::compile(text).unwrap(), grammar, form: forms[0] }
}

fn documents(schema: &str) -> Vec<Document> {
    let (types, schema) = (Types::new(), Schema::from_compact(schema).unwrap());
    let valid = types.item(schema.0.lower(&types).document);
    let document = |seed| Document::parse(types.example(valid, seed, &[])?[0].document_xml()?).ok();
    let documents: Vec<Document> =
        (0..24).filter_map(document).filter(|it| schema.validate(it).is_empty()).collect();
    assert!(documents.len() > 12);
    documents
}

fn cases() -> impl Iterator<Item = (&'static str, Vec<&'static str>)> {
    SCHEMAS
        .iter()
        .enumerate()
        .map(|(at, &schema)| (schema, [ROOT, if at == 0 { SHOP } else { &[] }].concat()))
}

#[test]
fn every_result_on_a_valid_document_casts_down_and_back() {
    for (schema, queries) in cases() {
        let documents = documents(schema);
        for text in queries {
            let Casts { query, grammar, form } = casts(schema, text);
            for document in &documents {
                let case = format!("{text} on {document} of {schema}");
                let result = query.prepare().context(document).evaluate().expect(&case);
                let data = grammar.read_sequence(form, &result.0, "the result").expect(&case);
                let again = grammar.write_sequence(form, &data).expect(&case);
                assert_eq!(again.len(), result.len(), "{case}");
                assert_eq!(
                    grammar.read_sequence(form, &again, "the result").expect(&case),
                    data,
                    "{case}"
                );
            }
        }
    }
}

#[test]
fn a_valid_document_is_valid_after_both_casts() {
    for schema in SCHEMAS {
        let Casts { grammar, form, .. } = casts(schema, "/");
        for document in documents(schema) {
            let data = grammar
                .read_sequence(form, &Sequence::one(document.0.clone()), "the result")
                .unwrap();
            let again = crate::Value(grammar.write_sequence(form, &data).unwrap()).to_string();
            let errors =
                Schema::from_compact(schema).unwrap().validate(&Document::parse(&again).unwrap());
            assert!(errors.is_empty(), "{document} became {again}: {errors:?}");
        }
    }
}

/// Makes values as a host could, which need not be the reading of any result.
struct Host<'a> {
    grammar: &'a Grammar,
    state: u64,
    fuel: u32,
}

impl Host<'_> {
    fn below(&mut self, limit: usize) -> usize {
        self.state = self.state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.state >> 33) as usize % limit
    }

    /// `None` for a value that is too large, or holds an item that is not easily made.
    fn value(&mut self, id: FormId) -> Option<Data> {
        self.fuel = self.fuel.checked_sub(1)?;
        let form = self.grammar.form(id);
        let list = |this: &mut Self, forms: Vec<FormId>| {
            forms.into_iter().map(|it| this.value(it)).collect::<Option<_>>().map(Data::List)
        };
        match form.op {
            Op::Group | Op::Interleave => list(self, self.grammar.fields(id)),
            Op::Choice | Op::Tokens => {
                let index = self.below(form.parts.len());
                Some(Data::Variant(index, self.value(form.parts[index])?.into()))
            }
            Op::Optional | Op::Blank => {
                let count = self.below(2);
                list(self, vec![form.parts[0]; count])
            }
            Op::Repeat(min, max) => {
                let count = (min + self.below(3) as u32).min(max.unwrap_or(u32::MAX));
                let Data::List(mut items) = list(self, vec![form.parts[0]; count as usize])? else {
                    return None;
                };
                // XML joins adjacent text.
                let first = self.grammar.form(form.parts[0]).parts.first();
                if first.is_some_and(|&first| self.grammar.form(first).op == Op::Text) && min == 0 {
                    items.dedup_by(|a, b| {
                        matches!((a, b), (Data::Variant(0, _), Data::Variant(0, _)))
                    });
                }
                Some(Data::List(items))
            }
            Op::Token => Some(Data::List(Vec::new())),
            Op::Dictionary => Some(Data::List(vec![Data::List(vec![
                Data::Text("k".into()),
                self.value(form.parts[0])?,
            ])])),
            Op::Any(kinds) => (kinds < 1 << kind::FUNCTION
                && kinds & xqc_xdm::AtomicType::Integer.bit() != 0)
                .then(|| Data::Any(Any(crate::Item(Atomic::Integer(7).into())))),
            Op::Scalar => Some(Data::Text(match &*form.name {
                "string" => [" a  b ", "<&>", "0501"][self.below(3)].into(),
                "boolean" => "true".into(),
                "date" => "2024-02-29".into(),
                _ => (1 + self.below(100)).to_string(),
            })),
            _ => self.value(form.parts[0]),
        }
    }
}

#[test]
fn any_value_of_the_host_casts_up_and_back() {
    let mut tried = 0;
    for (schema, queries) in cases() {
        for text in queries {
            let Casts { grammar, form, .. } = casts(schema, text);
            for data in
                (0..40).filter_map(|state| Host { grammar: &grammar, state, fuel: 400 }.value(form))
            {
                let case = format!("{data:?} for {text} of {schema}");
                let value = grammar.write_sequence(form, &data).expect(&case);
                assert_eq!(
                    grammar.read_sequence(form, &value, "the result").expect(&case),
                    data,
                    "{case}"
                );
                tried += 1;
            }
        }
    }
    assert!(tried > 2000, "{tried}");
}

/// The declarations, without their attributes and the functions.
fn types(schema: &str, query: &str) -> String {
    let code = Codegen::new(builder(schema)).generate(query).unwrap();
    let lines = code.lines().take_while(|line| !line.starts_with("/// Runs"));
    let lines =
        lines.map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(['/', '#', ':']));
    lines.collect::<Vec<_>>().join(" ").replace("pub ", "").replace("::xqc::typed::", "")
}

#[test]
fn types_follow_the_regular_expression() {
    let cases = [
        (SCHEMAS[1], "/t", "type Output = T; struct T { n: Option<i64>, t: Option<Vec<T>>, }"),
        (
            "start = n n = element n { n? }",
            "/n",
            "type Output = N; struct N { n: Option<Box<N>>, }",
        ),
        (
            SCHEMAS[2],
            "/p",
            "type Output = P; struct P { content: Vec<PContent>, } enum PContent { Text(String), P(P), B(String), Br, }",
        ),
        (
            "a = element city { text } start = element r { element from { a }, element to { a } }",
            "/r",
            "type Output = R; struct R { from: From, to: From, } struct From { city: String, } type To = From;",
        ),
        (
            SCHEMAS[0],
            "declare variable $n as xs:decimal? external; //order ! map { 'status': @status }",
            "type Output = Vec<Row>; struct Variables { n: Option<Decimal>, } struct Row { status: RowStatus, } \
             enum RowStatus { Open, Shipped, Cancelled, }",
        ),
    ];
    for (schema, query, expected) in cases {
        assert_eq!(types(schema, query), expected);
    }
}

#[test]
fn an_invalid_document_is_an_error_that_names_the_element() {
    let Casts { grammar, form, .. } = casts(SCHEMAS[0], "/");
    let document = Document::parse("<shop><customer id='a'><nick/></customer></shop>").unwrap();
    let error = grammar.read_sequence(form, &Sequence::one(document.0), "the result").unwrap_err();
    assert!(
        error.message().starts_with("`customer`") && error.message().contains("nick"),
        "{error}"
    );
}
