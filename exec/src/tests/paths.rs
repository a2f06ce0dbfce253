//! The path automata against the step-by-step evaluator, on random documents and paths over all axes.

use xqc_navtypes::pattern::Route;
use xqc_xdm::Axis;

use super::generate::Generator;
use super::{compile, environment};
use crate::{Environment, Limits, Plan, PlanOptions};

pub struct Paths(pub Generator);

impl Paths {
    /// Bushy, wide or deep: the last two pass the sizes at which searches use lists and memos.
    pub fn document(&mut self) -> String {
        let body = match self.0.below(6) {
            0 => (0..70).map(|_| self.node(1)).collect(),
            1 => (0..40).fold(String::new(), |inner, _| {
                let (name, before) = (self.0.pick(&["a", "b", "b", "c"]), self.node(1));
                format!("<{name}>{before}{inner}</{name}>")
            }),
            _ => (0..4).map(|_| self.node(3)).collect(),
        };
        format!("<!--top--><a xmlns:p='urn:p' x='0'>{body}</a><?end?>")
    }

    fn node(&mut self, depth: usize) -> String {
        if depth == 0 || self.0.below(4) == 0 {
            return self
                .0
                .pick(&["1", "2", "3", "<!--c-->", "<?t d?>", "<c/>", "<b y='2'/>"])
                .into();
        }
        let name = self.0.pick(&["a", "a", "b", "b", "c", "p:a", "p:d"]);
        let attributes =
            self.0.pick(&["", "", " x='1'", " y='2'", " x='2' y='1'", " xml:lang='en'"]);
        let content: String = (0..self.0.below(5)).map(|_| self.node(depth - 1)).collect();
        format!("<{name}{attributes}>{content}</{name}>")
    }

    pub fn path(&mut self, depth: usize) -> String {
        let mut path = self.step(depth);
        for _ in 0..self.0.below(3) {
            path = format!("{path}{}{}", self.0.pick(&["/", "/", "//"]), self.step(depth));
        }
        path
    }

    fn step(&mut self, depth: usize) -> String {
        let axis = match self.0.below(22) {
            0 | 1 if depth > 0 => {
                let operator = self.0.pick(&["|", "|", "intersect", "except"]);
                return format!("({} {operator} {})", self.path(depth - 1), self.path(depth - 1));
            }
            0..8 => Axis::Child,
            8 | 9 => Axis::Descendant,
            index => Axis::ALL[index - 10],
        };
        let test = match axis {
            Axis::Attribute => self.0.pick(&["x", "y", "*", "node()"]),
            _ if self.0.below(3) > 0 => self.0.pick(&["a", "a", "b", "b", "c", "*", "*", "node()"]),
            _ => self.0.pick(&[
                "node()",
                "node()",
                "node()",
                "*",
                "text()",
                "comment()",
                "*:a",
                "Q{urn:p}*",
                "attribute()",
                "attribute(x)",
                "document-node(element(a))",
                "processing-instruction(t)",
            ]),
        };
        let count = if depth > 0 { self.0.below(5).saturating_sub(2) } else { 0 };
        let predicates: String =
            (0..count).map(|_| format!("[{}]", self.predicate(depth - 1))).collect();
        format!("{axis}::{test}{predicates}")
    }

    fn predicate(&mut self, depth: usize) -> String {
        match self.0.below(12) {
            0..3 => format!("not({})", self.predicate(depth)),
            3 => format!("{} {} {}", self.path(depth), self.0.pick(&["and", "or"]), self.path(0)),
            4 => self.0.pick(&["1", "2", "last()", "position() > 1", "@x = 1", ". = '2'"]).into(),
            5..9 => self.step(depth),
            _ => self.path(depth),
        }
    }

    /// A path from the root, from nested nodes, from attributes or from each node in turn.
    pub fn query(&mut self) -> String {
        let from = self.0.pick(&["//*", "//node()", "//(b | @x)", "//@*", "/a/*", "(//b)[2]"]);
        let (first, second) = (self.path(2), self.path(1));
        let operator = self.0.pick(&["|", "intersect", "except"]);
        match self.0.below(8) {
            0 => format!("/{first}"),
            1 => format!("/a/{first}"),
            2 | 3 => format!("//{first}"),
            4 => format!("//{first} {operator} //{second}"),
            5 => format!("let $s := {from} return $s/{first}"),
            6 => format!("let $s := {from} return $s/{second} {operator} $s/{}", self.path(1)),
            _ => format!("for $n in {from} return $n/{second}"),
        }
    }
}

pub fn cases(default: u64) -> u64 {
    std::env::var("XQC_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(default)
}

#[test]
fn automata_select_what_single_steps_do() {
    let (cases, mut selecting) = (cases(1000), 0);
    for seed in 0..cases {
        let mut paths = Paths(Generator::new(seed));
        let (xml, query) = (paths.document(), paths.query());
        let (program, environment) = (compile(&query), environment(&xml));
        let select = |options, environment: &Environment| {
            let result = Plan::new(program.clone(), options).evaluate(environment).ok()?;
            Some(result.iter().map(|item| item.as_node().unwrap().id()).collect::<Vec<_>>())
        };
        let limits = Limits { fuel: Some(30_000), ..Limits::default() };
        let bounded = Environment { limits, ..environment.clone() };
        let Some(expected) = select(PlanOptions::PLAIN, &bounded) else { continue };
        selecting += u64::from(!expected.is_empty());
        for options in
            [PlanOptions { automata: true, ..PlanOptions::PLAIN }, PlanOptions::default()]
        {
            let found = select(options, &environment);
            assert_eq!(found.as_ref(), Some(&expected), "seed {seed}, {options:?}\n{query}\n{xml}");
        }
    }
    assert!(selecting * 5 > cases, "only {selecting} of {cases} paths selected a node");
}

#[test]
fn a_path_is_one_pattern_unless_it_leaves_the_subtree() {
    for (path, expected) in [
        ("descendant::a[not(ancestor::b)]", "descendant{x | a ∧ ¬ancestor(b)}"),
        ("//a/b", "subtree{x | b ∧ parent(a ∧ ancestor(.))}"),
        ("//a/b/c/../..", "descendant{x | a ∧ child(b ∧ child(c))}"),
        ("//a/ancestor::b", "descendant{x | b ∧ descendant(a)}"),
        ("a/following-sibling::b", "child{x | b ∧ preceding-sibling(a)}"),
        ("./(a | b)", "child{x | a ∨ b}"),
        ("//a except //b/a", "subtree{x | a ∧ ancestor(.) ∧ ¬(a ∧ parent(b ∧ ancestor(.)))}"),
        ("a/following::b", "child{x | a} following{x | b}"),
    ] {
        let program = compile(path);
        let route = Route::of(&program, program.body.unwrap()).unwrap();
        let patterns: Vec<_> = route.patterns.iter().map(ToString::to_string).collect();
        assert_eq!(patterns.join(" "), expected);
    }
}

#[test]
fn paths_longer_than_a_pattern_are_split() {
    let xml = format!("{}{}", "<a>".repeat(300), "</a>".repeat(300));
    for (step, count) in [("/a", 1), ("//a", 101), ("/(a | a/self::a[not(ancestor::b)])", 1)] {
        let query = format!("count({})", step.repeat(200));
        let result =
            Plan::new(compile(&query), PlanOptions::default()).evaluate(&environment(&xml));
        assert_eq!(result.unwrap().first().unwrap().as_atomic().unwrap().as_i64(), Some(count));
    }
}
