//! Each case is a query and its result in the adaptive method, or the code of its error.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqc_core::{Builtin, Options, Source};
use xqc_xdm::{Symbol, ns};

use crate::serialize::{self, Format, Method, Parameters, Serializer};
use crate::{
    Access, Args, Context, Environment, Limits, Plan, PlanOptions, Sequence, World, types,
};

fn plan(query: &str) -> Plan {
    let options =
        Options { namespaces: vec![(Symbol::new("file"), ns::FILE)], ..Options::default() };
    let compilation = xqc_core::compile(Source::new("test", None, query), &options);
    assert_eq!(compilation.errors, [], "{query}");
    Plan::new(Arc::new(compilation.program), PlanOptions::default())
}

fn check_in(environment: &Environment, cases: &[(&str, &str)]) {
    let (method, item_separator) = (Method::Adaptive, Some(" ".into()));
    let parameters = Parameters { method, item_separator, ..Parameters::default() };
    let wrong = cases.iter().filter_map(|(query, expected)| {
        let shown = plan(query)
            .evaluate(environment)
            .and_then(|value| serialize::to_string(&value, &parameters));
        let shown = shown.unwrap_or_else(|error| error.code().local().to_string());
        (shown != *expected).then(|| format!("{query}\n  gave {shown}\n  not  {expected}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

fn check(cases: &[(&str, &str)]) {
    check_in(&Environment::default(), cases);
}

#[test]
fn strings() {
    check(&[
        (
            "substring('añob', 2, 2), substring('abc', 0.5), substring('abc', 0e0 div 0)",
            r#""ño" "abc" """#,
        ),
        ("translate('a-é', 'aé-a', 'AE')", r#""AE""#),
        ("string-join((1, 'b', 2.5), '/'), concat(1, (), 'x')", r#""1/b/2.5" "1x""#),
        ("upper-case('straße'), normalize-space(' a  b ')", r#""STRASSE" "a b""#),
        ("codepoints-to-string(0)", "FOCH0001"),
        (r"replace('ab', '(a)(x)?', '[$1$2$12\$]')", r#""[aa2$]b""#),
        ("tokenize(',a,', ',')", r#""" "a" """#),
        ("tokenize('a', 'b?')", "FORX0003"),
        ("analyze-string('xab', '(a(b))')//*:group ! concat(@nr, .)", r#""1ab" "2b""#),
    ]);
}

#[test]
fn sequences() {
    check(&[
        ("sum(1 to 10000000000), max(1 to 10000000000)", "50000000005000000000 10000000000"),
        ("sum((1, 2.5)), avg((<a>1</a>, 2)), sum((), ())", "3.5 1.5e0"),
        ("sum((1, 'a'))", "FORG0006"),
        ("max((3, 2e0)), min((1, xs:float('NaN')))", r#"3.0e0 xs:float("NaN")"#),
        ("distinct-values((1, 1.0, 1e0, '1', <a>1</a>))", r#"1 "1""#),
        ("sort((3, -2, 2), (), abs#1)", "-2 2 3"),
        ("sort((1 to 40) ! (., string(), xs:QName('a')))", "XPTY0004"),
        ("deep-equal(<a x='1' y='2'><!--c--></a>, <a y='2' x='1'/>)", "true()"),
        (
            "let $a := <a><b><c/></b></a> return (innermost($a//*), outermost($a//*)) ! name()",
            r#""c" "b""#,
        ),
        ("map:merge((map{1: 2}, map{1: 3}), map{'duplicates': 'combine'})", "map{1:(2,3)}"),
        ("array:subarray([1, 2], 3), array:remove([1, 2, 3], (3, 1, 1))", "[] [2]"),
    ]);
}

#[test]
fn pictures() {
    check(&[
        ("format-number(-1234567.125, '#,##0.00;(#)')", r#""(1234567)""#),
        (
            "format-number(1234567.125, '#,##0.00'), format-number(0.07e0, '0.##%')",
            r#""1,234,567.12" "7%""#,
        ),
        ("format-number(0.00123, '00.0e00')", r#""12.3e-04""#),
        ("format-number(1, '0#')", "FODF1310"),
        (
            "format-integer(1994, 'I'), format-integer(28, 'a'), format-integer(22, '1;o')",
            r#""MCMXCIV" "ab" "22nd""#,
        ),
        (
            "format-date(xs:date('2021-01-03'), '[FNn,*-3] [D1o] [MNn] [Y01], week [W]')",
            r#""Sun 3rd January 21, week 53""#,
        ),
        ("format-date(xs:date('2021-03-01'), '[D] [MNn]', 'de', (), ())", r#""1 März""#),
        (
            "format-dateTime(xs:dateTime('2020-07-01T12:00:00.25Z'), '[h]:[m].[f001][P] [ZN]', (), (), 'Europe/Oslo')",
            r#""2:00.250pm CEST""#,
        ),
        ("format-time(xs:time('12:00:00'), '[Y]')", "FOFD1350"),
        (
            "parse-ietf-date('Tue, 2 Mar 2021 9:05 EST')",
            r#"xs:dateTime("2021-03-02T09:05:00-05:00")"#,
        ),
    ]);
}

#[test]
fn json() {
    check(&[
        (
            r#"parse-json('{"a": [1, null, "\u00e9\ud83d\ude00"], "a": 2}')"#,
            r#"map{"a":[1.0e0,(),"é😀"]}"#,
        ),
        ("parse-json('[1,]')", "FOJS0001"),
        (r#"parse-json('"\u0000"', map{'fallback': upper-case#1})"#, r#""\U0000""#),
        (
            r#"xml-to-json(json-to-xml('{"a\n": [true, 1e2]}', map{'escape': true()}))"#,
            r#""{""a\n"":[true,100]}""#,
        ),
        ("serialize(map{1: 1, '1': 2}, map{'method': 'json'})", "SERE0022"),
    ]);
}

#[test]
fn deep_values_need_no_stack() {
    let nested = "let $text := string-join(((1 to 50000) ! '[', (1 to 50000) ! ']')) return";
    check(&[
        (
            &format!("{nested} serialize(parse-json($text), map{{'method': 'json'}}) = $text"),
            "true()",
        ),
        (&format!("{nested} xml-to-json(json-to-xml($text)) = $text"), "true()"),
        (&format!("{nested} deep-equal(json-to-xml($text), json-to-xml($text))"), "true()"),
    ]);
}

/// Values at the edges of every type, for any parameter that takes them.
const AWKWARD_VALUES: &str = r#"[
    (), 0, 1, -1, 2, 9223372036854775807, -9223372036854775808, 99999999999999999999999, 0.5, -2.5,
    1e308, -0e0, 0e0 div 0, -1e0 div 0, xs:float('INF'), 1 to 3, (1, 'a'), true(), (<a>1</a>, 2e0),
    '', 'a', 'é😀', ' ', '#', '%', '(é)|$', '$1', 'm', 'w;o', 'Ww', 'I', '#,##0.0e0', '[', '[é]', '[Z1é]',
    '[f#1,3-1]', '[Yi,2-2][W][w][FNn,1-1][E]', '[f1;1][z00][ZZ][ZN][Pn]', 'de', 'Europe/Oslo', '{"é":"\é',
    '"\ud800é"', '<a', '<a/>', 'a:b', 'http://a/b', 'http://www.w3.org/2013/collation/UCA?strength=primary',
    'Mon, 1 é', xs:QName('fn:abs'), xs:dateTime('-2147483647-01-01T00:00:00+14:00'),
    xs:dateTime('2147483647-12-31T23:59:59.999999999-14:00'), xs:date('0000-01-01'), xs:time('24:00:00Z'),
    xs:dayTimeDuration('-PT14H'), (1, 2) ! xs:dayTimeDuration('P106751991167300D'), xs:yearMonthDuration('-P1M'),
    <a xml:id='a' xml:lang='é'>é<b/></a>, document { <a/> }, attribute a { 'é' }, namespace p { 'u' }, text { '' },
    <string xmlns='http://www.w3.org/2005/xpath-functions' escaped='1'>\é\u00</string>,
    map {}, map { 'method': 'html', 'indent': true(), 'escape': true(), 1: () }, [], [1, (), [2]],
    count#1, exists#1, deep-equal#2
]"#;

#[test]
fn every_function_keeps_to_its_signature() {
    let environment = Environment {
        limits: Limits { fuel: Some(100_000), ..Limits::default() },
        ..Environment::default()
    };
    let values = plan(AWKWARD_VALUES).evaluate(&environment).unwrap();
    let values = values.single().and_then(|item| item.as_array()).unwrap();
    let mut random = 1;
    for &builtin in Builtin::ALL.iter().filter(|&&builtin| builtin != Builtin::FunctionLookup) {
        for &arity in builtin.arities().iter().filter(|&&n| builtin.context_argument(n).is_none()) {
            let candidates = |index| {
                let convert = |value: &Sequence| {
                    types::convert(value.clone(), builtin.parameter_type(index), &String::new)
                };
                values.iter().flat_map(convert).collect::<Vec<_>>()
            };
            let candidates: Vec<_> = (0..arity).map(candidates).collect();
            for _ in 0..candidates.iter().map(Vec::len).product::<usize>().min(500) {
                let mut pick =
                    |len| (super::numbers::next_random(&mut random) % len as u64) as usize;
                let arguments: Vec<_> =
                    candidates.iter().map(|all| all[pick(all.len())].clone()).collect();
                let call = || {
                    super::call(
                        builtin,
                        &mut Context::new(&environment),
                        Args(&mut arguments.clone()),
                    )
                };
                let fits = |result: &Sequence| types::matches(result, builtin.result_type(arity));
                let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(call));
                assert!(
                    result.is_ok_and(|result| result.iter().all(fits)),
                    "{builtin}{arguments:?}"
                );
            }
        }
    }
}

#[test]
fn each_item_has_a_line_by_default() {
    let mut bytes = Vec::new();
    let mut serializer = Serializer::new(&mut bytes, Format::Lines { indent: false }).unwrap();
    let query = plan("<a>{1, 2}</a>, 'x<y', attribute b {'\"'}, map{'k': (1, <c/>)}, true#0");
    query.run(&Environment::default(), &mut serializer).unwrap();
    serializer.finish().unwrap();
    drop(serializer);
    let expected = "<a>1 2</a>\nx<y\nb=\"&quot;\"\n{\"k\":[1,\"<c/>\"]}\nfn:true#0\n";
    assert_eq!(String::from_utf8(bytes).unwrap(), expected);
}

/// Grants `granted`, in a new folder that it removes when dropped.
struct Sandbox(PathBuf);

impl World for Sandbox {
    fn allows(&self, path: &Path, _: Access) -> bool {
        path.starts_with(self.0.join("granted"))
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        std::fs::remove_dir_all(&self.0).unwrap();
    }
}

#[test]
fn files_stay_inside_the_granted_folder() {
    let root = std::env::temp_dir()
        .canonicalize()
        .unwrap()
        .join(format!("xqc-files-{}", std::process::id()));
    std::fs::create_dir_all(root.join("granted")).unwrap();
    let environment =
        Environment { world: Some(Arc::new(Sandbox(root.clone()))), ..Environment::default() };
    let check = |query: &str, expected| {
        check_in(
            &environment,
            &[(&query.replace('~', &root.join("granted").to_string_lossy()), expected)],
        );
    };
    check("file:write-text('~/d/a.txt', 'x')", "no-dir");
    check("file:create-dir('~/d'), file:write-text-lines('~/d/a.txt', ('1', '2'))", "");
    check("file:append('~/d/a.txt', <b/>), file:read-text-lines('~/d/a.txt')", r#""1" "2" "<b/>""#);
    check(
        "file:copy('~/d', '~/e'), file:move('~/e', '~/d'), file:list('~', true(), '*.txt') => count()",
        "2",
    );
    check("file:copy('~/d', '~/d/e')", "io-error");
    check("file:read-binary('~/d/a.txt', 1, 100)", "out-of-range");
    check("file:delete('~/d')", "is-dir");
    check("file:delete('~/d', true()), file:exists('~/d')", "false()");
    check("file:write-text('~/../outside', 'x')", "io-error");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&root, root.join("granted/up")).unwrap();
        std::os::unix::fs::symlink(root.join("outside"), root.join("granted/dangling")).unwrap();
        check("file:write-text('~/up/outside', 'x')", "io-error");
        check("file:write-text('~/dangling', 'x')", "io-error");
    }
    assert!(!root.join("outside").exists());
}
