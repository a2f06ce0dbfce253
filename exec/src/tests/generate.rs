//! Random documents and queries, rich in what the planner rewrites.

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Node,
    Nodes,
    Value,
    Values,
    Test,
    Any,
}

pub struct Generator {
    state: u64,
    variables: Vec<(String, Sort)>,
    next_variable: usize,
    has_focus: bool,
}

/// In a template, `%N` is nodes, `%n` one node, `%V` values, `%v` one value, `%T` a test and `%A`
/// anything. `%s` is a step, `%o` and `%w` are operators, and `%F` is the clauses of a FLWOR.
/// `%+n` and the like name a new variable, which `%!` brings into scope.
const NODES: &[&str] = &[
    "%N/%s",
    "%N/%s",
    "%n/%s",
    "%n/%s/%s",
    "%N//%e",
    "%N/%s[%T]",
    "%N/%s[%T]",
    "(%N)[%T]",
    "%N/%s[%p]",
    "%n/%s[%p]",
    "%N//%e[%p]",
    "%N/%s[%T][%p]",
    "%N/%s[%p][%T]",
    "(%N)[%p]",
    "(%N | %N)",
    "(%N except %N)",
    "(%N intersect %N)",
    "(%N, %N)",
    "%N/(%s | %s)",
    "$doc//%e[@k %o %V]",
    "$doc//*[%T and @k %o %v]",
    "$doc//*[@k = %V or @k = %v]",
    "(for $j in $doc//@k return $doc//*[%e[@k %o $j and %T]/%s])",
    "(for $j in $doc//@k return $doc//*[some %+n in %e[%p][@k = $j] %!satisfies %T])",
    "(for $j in $doc//@k return $doc//*[@k = $j or %s = $j])",
    "(%F return %N)",
    "(if (%T) then %N else %N)",
    "local:find(%N, %v)",
    "(for $j in $doc//@k return filter($doc//*, function(%+n) { %!%l/@k %o $j }))",
    "filter(%N, function(%+n) { %!%l/@k = %v and %T })",
    "(%N ! %n)",
    "reverse(%N)",
    "head(%N)",
    "subsequence(%N, 2, 2)",
    "local:down(%N)",
    "%N/(%N)",
    "%N/%s[%T][%s or not(%s)]",
    "$doc//%e[%s and not(%s[%s])]/%s",
    "($doc//%e//%e | $doc/%s/%s except $doc//%e/@k)",
];
const VALUES: &[&str] = &[
    "%v",
    "(%V, %V)",
    "data(%N/@k)",
    "%N/@k/number()",
    "(1 to %i)",
    "(%N ! %v)",
    "(%F return %V)",
    "distinct-values(%N/@k)",
    "for-each(%N, function(%+n) { %!%v })",
    "(%V)[. %o %v]",
    "(%V)[position() %o %i]",
    "(try { %V } catch * { 0 })",
];
const VALUE: &[&str] = &[
    "count(%A)",
    "count(%F return 1)",
    "sum(%N/@k)",
    "(%v + %v)",
    "(%v * %v - %v)",
    "(-%v)",
    "xs:decimal((%n/@k, 1.50)[1])",
    "(%n/@k * 2, 0)[1]",
    "local:steps(%v, %i)",
    "(%v idiv %i)",
    "number(%n/@k)",
    "(if (%T) then %v else %v)",
    "string-length(%n)",
    "max((0, %V))",
    "min((%N/@k, %V, 9))",
    "avg((%V, %N/@k, 1.5))",
    "avg((0, %V))",
    "local:twice(%v)",
    "(let %+V := %V %!return %v)",
    "local:sum(%V, 0)",
];
const TEST: &[&str] = &[
    "%N",
    "%n/@k %o %V",
    "%n/@k = %n/@k",
    "%n/@k %o %N/@k",
    "%V %o %V",
    "%n/@k %o '2'",
    "%n/%e/@k = ('1', '3', '1')",
    "%n/@k = '0' or %n/@k = '2'",
    "%v = (1, 2.0, 3e0)",
    "%n/@k = (0, 2)",
    "%n/%e[@k = '2']/%e/@k %o %v",
    "%n/%e/@k %o %v",
    "%n/%s[@k %o %v]",
    "%n/%e[%T and @k %o %v][%p]/%s",
    "%n/%e[%p][@k = '2']",
    "(some %+n in %n/%e[@k = '1'] %!satisfies %T)",
    "(some %+n in %n/%e %!satisfies %l/@k %o %v and %T)",
    "xs:decimal(%n/@k) %w %v",
    "%n/%s[%s or not(%s/%s)]",
    "%v %w %v",
    "not(%T)",
    "(%T and %T)",
    "(%T or %T)",
    "exists(%A)",
    "empty(%A)",
    "contains(%n, '1')",
    "%n << %n",
    "(some %+n in %N %!satisfies %T)",
    "(every %+v in %V %!satisfies %T)",
    "(some %+n in $doc//* %!satisfies %l/@k %o %v)",
    "(every %+n in $doc//a %!satisfies not(%l/@k = %V))",
];
const ANY: &[&str] = &[
    "%N",
    "%V",
    "%T",
    "(%A, %A)",
    "(%F return %A)",
    "(%F return %A)",
    "<r k='{%V}'>{%N/self::*, %V}</r>",
    "<r>{%F return <i>{%V}</i>}</r>",
    "(%F return if (%T) then %A else ())",
    "(typeswitch (%A) case %+N as node()+ return %!%A default return 0)",
];
const CLAUSES: &[&str] = &[
    "for %+n in %N%!",
    "for %+v in %V%!",
    "for %+n at %+v in %N%!",
    "let %+N := %N%!",
    "let %+V := %V%!",
    "let %+v := %v%!",
    "for %+n in $doc//%e%! where %l/@k %o %V",
    "for %+n in $doc//*%! where %T and %n/@k = %l/@k",
    "for %+N allowing empty in %N%!",
    "for %+n in $doc//*%! let %+N := %l/@k%! where %l %o %v",
    "for tumbling window %+N in %N start at $at when $at mod 2 = 1%!",
];
const LATER_CLAUSES: &[&str] =
    &["where %T", "where %T", "stable order by %v descending, string(%n)", "count %+v%!", "%G"];

const PROLOG: &str = "declare variable $doc := .;
declare function local:twice($v as xs:double) { $v * 2 };
declare function local:steps($v, $n as xs:integer) { if ($n le 0) then $v else let $w := $v * 1000000.5 return local:steps($w, $n - 1) };
declare function local:find($nodes, $k) { if ($k < 0) then local:find($nodes, 0) else $nodes[@k = $k] };
declare function local:down($nodes as node()*) as node()* { for $n in $nodes[position() < 3] return ($n, local:down($n/*)) };
declare function local:sum($s, $a) { if (empty($s)) then $a else local:sum(tail($s), $a + head($s)) };
";

impl Generator {
    pub fn new(seed: u64) -> Generator {
        Generator { state: seed, variables: Vec::new(), next_variable: 0, has_focus: false }
    }

    /// SplitMix64.
    pub fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) as usize % bound
    }

    pub fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.below(choices.len())]
    }

    pub fn document(&mut self) -> String {
        format!("<a k='1'>{}{}{}</a>", self.element(2), self.element(1), self.element(2))
    }

    fn element(&mut self, depth: usize) -> String {
        let (name, key) = (
            self.pick(&["a", "b", "c"]),
            self.pick(&["", " k='0'", " k='1'", " k='2'", " k='2.0'", " k='3'"]),
        );
        let children: String = (0..self.below(2 * depth.min(1) + depth + 1))
            .map(|_| self.element(depth - 1))
            .collect();
        format!("<{name}{key}>{children}{}</{name}>", self.pick(&["", "1", "t"]))
    }

    pub fn query(&mut self) -> String {
        let template = self.pick(&["%A", "%F return %A", "<r>{ %F return %V }</r>"]);
        format!("{PROLOG}{}", self.expand(template, 3))
    }

    fn variable(&mut self, sort: Sort) -> Option<String> {
        let names: Vec<_> = self
            .variables
            .iter()
            .filter(|variable| variable.1 == sort)
            .map(|variable| variable.0.clone())
            .collect();
        (!names.is_empty() && self.below(5) > 0).then(|| names[self.below(names.len())].clone())
    }

    fn expr(&mut self, sort: Sort, depth: usize) -> String {
        let templates = match sort {
            Sort::Node if self.has_focus && self.below(3) > 0 => return ".".into(),
            Sort::Node => return self.variable(sort).unwrap_or("$doc/a".into()),
            _ if depth == 0 || self.below(5) == 0 => match (sort, self.variable(sort)) {
                (_, Some(name)) => return name,
                (Sort::Nodes | Sort::Any, _) => &["%n", "%n/*", "$doc//%e"][..],
                (Sort::Value, _) => &["%i", "%i", "1.5", "2e0", "count(%n/*)"],
                (Sort::Values, _) => &["%v", "(1, 2, 3)", "data(%n/@k)"],
                _ => &["%n/@k", "%n/@k %o %v", "%n/%s"],
            },
            Sort::Nodes => NODES,
            Sort::Value => VALUE,
            Sort::Values => VALUES,
            Sort::Test => TEST,
            Sort::Any => ANY,
        };
        let template = self.pick(templates);
        let (scope, text) =
            (self.variables.clone(), self.expand(template, depth.saturating_sub(1)));
        self.variables = scope;
        if matches!(sort, Sort::Test) { format!("({text})") } else { text }
    }

    fn flwor(&mut self, depth: usize) -> String {
        let (first, mut text) = (self.variables.len(), String::new());
        for index in 0..1 + self.below(4) {
            let templates = if index > 0 && self.below(2) == 0 { LATER_CLAUSES } else { CLAUSES };
            let template = self.pick(templates);
            if template == "%G" {
                text += &self.expand("group by %+v := %v%! ", depth);
                let last = self.variables.len() - 1;
                for variable in &mut self.variables[first..last] {
                    variable.1 = if matches!(variable.1, Sort::Node | Sort::Nodes) {
                        Sort::Nodes
                    } else {
                        Sort::Values
                    };
                }
            } else {
                text += &(self.expand(template, depth) + " ");
            }
        }
        text
    }

    fn expand(&mut self, template: &str, depth: usize) -> String {
        let sort = |code| match code {
            'n' => Sort::Node,
            'N' => Sort::Nodes,
            'v' => Sort::Value,
            'V' => Sort::Values,
            'T' => Sort::Test,
            _ => Sort::Any,
        };
        let (mut text, mut pending, mut codes, had_focus) =
            (String::new(), Vec::new(), template.chars(), self.has_focus);
        while let Some(next) = codes.next() {
            let Some(code) = (next == '%').then(|| codes.next()).flatten() else {
                self.has_focus = if matches!(next, '[' | '!') {
                    !template.starts_with("(%V)")
                } else {
                    self.has_focus
                };
                text.push(next);
                continue;
            };
            text += &match code {
                '+' => {
                    self.next_variable += 1;
                    pending.extend(
                        codes.next().map(|code| (format!("$v{}", self.next_variable), sort(code))),
                    );
                    format!("$v{}", self.next_variable)
                }
                '!' => {
                    self.variables.append(&mut pending);
                    String::new()
                }
                'l' => self.variables.last().map_or(".".into(), |variable| variable.0.clone()),
                'F' => self.flwor(depth.saturating_sub(1)),
                's' => {
                    let axis = match self.below(2) {
                        0 => "child",
                        _ => xqc_xdm::Axis::ALL[self.below(12)].as_str(),
                    };
                    format!("{axis}::{}", self.pick(&["a", "b", "*", "*", "node()"]))
                }
                'e' => self.pick(&["a", "b", "c", "*"]).into(),
                'o' => self.pick(&["=", "=", "=", "<", ">=", "!="]).into(),
                'w' => self.pick(&["eq", "le", "gt", "ne"]).into(),
                'i' => self.below(4).to_string(),
                'p' => {
                    let position = self.pick(&[
                        "1",
                        "2",
                        "last()",
                        "last() - 1",
                        "position() %o %i",
                        "position() > %v",
                        "position() = %i to %i",
                        "position() %o %i and position() %w last() - %i",
                        "%v",
                    ]);
                    self.expand(position, depth)
                }
                code => self.expr(sort(code), depth),
            };
        }
        self.has_focus = had_focus;
        text
    }
}
