use xqc_core::Options;

use crate::{compiled, said, with_modules};

const MODULES: &[(&str, &str)] = &[
    (
        "a",
        "module namespace a = 'a'; import module namespace b = 'b';
           declare function a:even($n) { $n = 0 or b:odd($n - 1) };
           declare %private variable $a:secret := 1;",
    ),
    (
        "b",
        "module namespace b = 'b'; import module namespace a = 'a';
           declare function b:odd($n) { $n != 0 and a:even($n - 1) };",
    ),
    ("broken", "module namespace c = 'broken'; declare function c:f() { 1 + };"),
];

#[test]
fn imports_may_be_cyclic() {
    let compilation =
        compiled("import module namespace a = 'a'; a:even(2)", &with_modules(MODULES));
    assert_eq!((compilation.errors, compilation.program.modules.len()), (vec![], 3));
}

#[test]
fn what_is_out_of_scope_says_why() {
    let query = "import module namespace a = 'a'; $a:secret, Q{b}odd(1)";
    assert_eq!(
        said(query, &with_modules(MODULES)),
        "XPST0008 `$a:secret`: the variable `$a:secret` is not declared (it is private to `a`)\n\
         XPST0017 `Q{b}odd`: there is no function `Q{b}odd` (it is declared in `b`, which this module does not import)"
    );
}

#[test]
fn a_module_that_cannot_be_read_is_one_error() {
    for (uri, code) in [("broken", "XPST0003"), ("absent", "XQST0059")] {
        let query = format!("import module namespace c = '{uri}'; c:f(), c:g(), $c:v");
        let said = said(&query, &with_modules(MODULES));
        assert!(said.starts_with(code) && said.lines().count() == 1, "{said}");
    }
}

#[test]
fn unused_declarations_are_notes() {
    let query = "import module namespace a = 'a'; declare variable $v := 1;
        declare function local:loop() { local:loop() }; declare function local:used() { 1 };
        let $x := 1, $_y := 2, $z := trace(3) for $i in 1 to 3 return local:used()";
    let said = said(query, &Options { checking: true, ..with_modules(MODULES) });
    let subjects: Vec<_> = said.lines().filter_map(|line| line.split('`').nth(1)).collect();
    assert_eq!(subjects, ["import module namespace a = 'a'", "$v", "local:loop", "$x"]);
}
