//! Subtyping, by example.

use super::{Comparison, Fixture};

#[test]
fn xquery_types() {
    Fixture::new("").check(
        r#"
        xs:integer <: xs:decimal
        xs:decimal !: xs:integer
        xs:numeric == xs:decimal | xs:float | xs:double
        xs:boolean == true() | false()
        1 | 2 <: xs:integer except 3
        xs:integer except 1 !: 2
        "a" !: xs:untypedAtomic
        item() == node() | xs:anyAtomicType | function(*)
        element(a)+ <: node()*
        element() !: element(a) | element(*:b)
        element(a, xs:untyped) == element(a)
        document-node(element(a)) <: document-node(element())
        map(xs:string, xs:integer) <: map(xs:anyAtomicType, item()*)
        map(xs:string, xs:integer) !: map(xs:integer, xs:integer)
        map(xs:string, xs:integer) <: function(xs:string) as xs:decimal?
        map(xs:string, xs:integer) !: function(xs:string) as xs:decimal
        map { entry("a", 1), entry("b", "x") } == map { entry("b", "x"), entry("a", 1) }
        map { entry("a", 1), entry("b", "x")? } <: map(xs:string, xs:anyAtomicType)
        map { entry("a", 1), entry("b", "x")? } !: map { entry("a", 1) }
        array(xs:integer) <: function(xs:integer) as xs:decimal
        array(xs:integer?) !: array(xs:integer)
        array { member(1 | 2) } == array { member(1) } | array { member(2) }
        array(1 | 2) !: array(1) | array(2)
        function(xs:decimal) as xs:integer <: function(xs:integer) as xs:decimal
        function(xs:integer) as xs:integer !: function(xs:decimal) as xs:integer
        function(item(), item()) as item() !: function(none) as item()*
        "#,
    );
}

#[test]
fn text_and_attributes() {
    Fixture::new("").check(
        r#"
        element a { xsd:int } <: element a { xsd:decimal }
        element a { xsd:decimal } !: element a { xsd:int }
        element a { "x" | "y" } <: element a { xsd:NCName }
        element a { "x" } !: element a { string "x" }
        element a { text } == element a { text()? }
        element a { empty } <: element a { text }
        element a { xsd:integer { minInclusive = "1" } } <: element a { xsd:positiveInteger }
        element a { xsd:string { pattern = "[0-9]{5}" } } <: element a { xsd:integer }
        element a { xsd:string { pattern = "[a-c]{3}" } } !: element a { xsd:string { pattern = ".*[ab].*|cc" } }
        element a { list { xsd:int+ } } !: element a { xsd:int }
        element a { attribute x { text }, attribute y { text } } == element a { attribute y { text }, attribute x { text } }
        element a { attribute x { "1" | "2" } } == element a { attribute x { "1" } } | element a { attribute x { "2" } }
        element a { attribute x { text }? } !: element a { attribute x { text } }
        element a { attribute x { text }, attribute x { text } } <: none
        element a { attribute x { text }* } <: element a { attribute x { text }? }
        element a { attribute * { text }* } !: element a { attribute * { text }? }
        element a { (attribute x { text }, element(b)) | element(c) } <: element a { attribute x { text }?, element() }
        element a { attribute x { text }?, element(b | c) } !: element a { (attribute x { text }, element(b)) | element(c) }
        element(a)[@x = "1"][@x = "2"] <: none
        element a { xsd:int }[. = "x"] <: none
        "#,
    );
}

/// The inclusions of section 2 of "Regular expression types for XML", over a music library.
#[test]
fn regular_expression_types() {
    let fixture = Fixture::new(
        "type Title = element title { text }; type Artist = element artist { text };
         type Tag = element tag { text }; type Link = element link { text };
         type Short = element song { Title, Artist }; type Long = element song { Title, Artist, Tag };
         type Song = element song { Title, Artist, Tag? };
         type Tagged = element song { Title, Artist, Tag* }; type Linked = element song { Title, Artist, Link* };
         type Shelf = (Title, element shelf { Shelf } | (Link, (element plays { } | element skips { })))*;
         type Sound = (Title, element shelf { Sound } | (Link, element plays { }))*;
         type Any = (element * { Any } | text)*",
    );
    fixture.check(
        "
        Title, Artist <: Title, Artist, Tag?
        Title, Artist, Tag <: Title, Artist, Tag?
        Tag, Tag, Tag <: Tag*
        element album { Short, Long, Short } <: element album { Song* }
        Sound <: Shelf
        Shelf !: Sound
        Tag+ == Tag, Tag*
        Tag* == (Tag, Tag*) | ()
        element i { Tag } <: element (i | b) { Tag }
        element (i | b) { Tag } <: element * { Tag }
        Shelf <: Any
        Song* <: (Short*, Long, Song*) | Short*
        element album { Song* } <: element album { Tagged* }
        element album { Tagged* } !: element album { Song* }
        Tagged*, Linked* <: (Tagged | Linked)*
        Tagged | Linked == element song { Title, Artist, (Tag* | Link*) }
        element album { Tagged*, Linked* } <: element album { element song { Title, Artist, (Tag* | Link*) }* }
        ",
    );
}

/// Section 6.3 of "Parametric polymorphism and semantic subtyping: the logical connection".
#[test]
fn polymorphism() {
    let fixture = Fixture::new(
        "type Pair($x, $y) = array { member($x), member($y) };
         type List($x) = array { member($x), member(List($x)) } | 0;
         type Even($x) = array { member($x), member(Odd($x)) } | 0;
         type Odd($x) = array { member($x), member(Even($x)) }",
    );
    fixture.check(
        "
        (function($a) as $c) intersect (function($b) as $c) <: function($a | $b) as $c
        Even($a) <: List($a)
        type Chain = Pair($a, Chain) | 0; Chain == List($a)
        Even($a) | Odd($a) == List($a)
        ($a, $a)* | ($a, ($a, $a)*) == $a*
        (function(Odd($a)) as true()) intersect (function(Even($a)) as false()) <: function(List($a)) as xs:boolean
        function(item()*) as none <: function($a) as $b
        function($a) as $b <: function(none) as item()*
        function(item() except $a) as $b !: (function(function(item()*) as none) as $b) | $a
        Pair(xs:integer, $a) !: Pair(xs:integer, item() except xs:integer) | Pair($a, xs:integer)
        Pair(0, $a) !: Pair(0, item() except 0) | Pair($a, 0)
        $a intersect element(x) <: $a
        element(x) !: $a
        element e { $a* } !: element e { $b* }
        $a | (item() except $a) == item()
        ",
    );
}

#[test]
fn context() {
    Fixture::new("type Page = document { element p { (element a { text } | element b { element a { text }* })* } }").check(
        "
        element(a)[parent::b] <: element(a)[ancestor::b]
        element(a) !: element(a)[not(ancestor::b)]
        element(a)[ancestor::b] !: element(a)[parent::b]
        element(a)[parent::b][parent::c] <: none
        element(a)[ancestor::(Page)] !: element(a)[not(ancestor::b)]
        element(a)[ancestor::(Page)][not(parent::b)] <: element(a)[not(ancestor::b)]
        element(b)[ancestor::(Page)] <: element()[parent::p]
        element(a)[following-sibling::b][ancestor::(Page)] <: element()[parent::p]
        element(a)[b/c] <: element()[.//c]
        element(a)[.//c] !: element()[c or */c]
        element(a)[following-sibling::b] <: element()[../b]
        Page[.//a[following-sibling::a]] !: none
        element p { element(a)*, element(b)? }[a[following-sibling::a][following-sibling::b]] !: none
        element(a)[../b] !: element()[following-sibling::b]
        ",
    );
}

#[test]
fn counterexamples_are_small_and_explained() {
    let fixture = Fixture::new("type Tree = element t { attribute n { xsd:int }?, Tree* }");
    assert_eq!(fixture.counterexample("xs:integer*", "xs:integer+"), "()");
    assert_eq!(
        fixture.counterexample(
            "Tree",
            "element t { attribute n { text }?, element t { attribute n { text }? }* }"
        ),
        "<t><t><t/></t></t>"
    );
    assert_eq!(
        fixture.counterexample("element(a)", "element(a)[not(parent::b)]"),
        "<a/>\nwhere <a/> is at /b/a in <b><a/></b>"
    );
    assert_eq!(
        fixture.counterexample("element e { $a intersect element(x) }", "element e { $b }"),
        "<e><x/></e>\nwhere /e/x of <e><x/></e> is in $a\nwhere /e/x of <e><x/></e> is not in $b"
    );
}

#[test]
fn interleaves_and_counts_are_not_expanded() {
    let parts = |form: &dyn Fn(usize) -> String, operator: &str| {
        (0..60).map(form).collect::<Vec<_>>().join(operator)
    };
    let narrow = parts(
        &|it| format!("element e{it} {{ xsd:int }}? & attribute a{it} {{ xsd:int }}?"),
        " & ",
    );
    let wide =
        parts(&|it| format!("element e{it} {{ xsd:long }}? & attribute a{it} {{ text }}?"), " & ");
    let ordered =
        parts(&|it| format!("element e{it} {{ text }}?, attribute a{it} {{ text }}?"), ", ");
    let fixture = Fixture::new(&format!(
        "type Narrow = {narrow}; type Wide = {wide}; type Ordered = {ordered}"
    ));
    fixture.check(
        "
        element r { Narrow } <: element r { Wide }
        element r { Wide } !: element r { Narrow }
        element r { Narrow, element(z) } <: element r { Wide, element(z) }
        element r { Narrow } <: element r { (element() | attribute())* }
        element r { Narrow } !: element r { Ordered }
        element(a){2,1000000000} <: element(){1,2000000000}
        element(b), element(a){0,1000000000} <: element(), element(){0,1000000000}
        element(a){0,5000}, element(b) !: element(a){0,4999}, element(b)
        ",
    );
}

#[test]
fn a_spent_budget_leaves_the_question_open() {
    let fixture = Fixture::new("");
    let (left, right) = (
        fixture.ty("(1 | 2)*, 1, (1 | 2){12}"),
        fixture.ty("((1 | 2)*, 1, (1 | 2){11}, 1) | ((1 | 2)*, 1, (1 | 2){11}, 2)"),
    );
    fixture.types.set_budget(50);
    assert!(matches!(fixture.types.compare(left, right), Comparison::Unknown));
    assert!(fixture.types.exhaustions() > 0);
}
