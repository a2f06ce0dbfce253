//! Random schemas, valid documents and queries, all over the same few names.

const NAMES: [&str; 4] = ["a", "b", "c", "d"];
const AXES: [&str; 13] = [
    "child",
    "child",
    "child",
    "descendant",
    "descendant-or-self",
    "self",
    "parent",
    "ancestor",
    "ancestor-or-self",
    "following-sibling",
    "preceding-sibling",
    "following",
    "preceding",
];
/// A datatype, and some of its strings.
const VALUES: [(&str, &[&str]); 6] = [
    ("xsd:integer", &["0", "7", " -3 ", "+12"]),
    ("xsd:decimal", &["1.5", "2", "0.0"]),
    ("xsd:positiveInteger", &["1", "2", "40"]),
    ("(string 'x' | string 'y')", &["x", "y"]),
    ("('x' | '2')", &["x", " x", "2 "]),
    ("text", &["", "x", "3", "y z"]),
];

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % limit as u64) as usize
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }
}

enum Pattern {
    Empty,
    Element(usize),
    Attribute(&'static str, usize),
    Data(usize),
    Text,
    /// `,`, `&` or `|`.
    Binary(char, Box<Pattern>, Box<Pattern>),
    /// `?`, `*` or `+`.
    Repeat(char, Box<Pattern>),
}

/// Element declarations, of which the first is the root. Two may have one name.
pub struct Grammar(Vec<(&'static str, Pattern)>);

impl Grammar {
    pub fn new(random: &mut Random) -> Grammar {
        let count = 5 + random.below(2);
        let binary = |op, left, right| Pattern::Binary(op, Box::new(left), Box::new(right));
        let declarations = (0..count).map(|own| {
            let attribute = |random: &mut Random, name| match random.below(4) {
                0 => Pattern::Empty,
                1 => Pattern::Repeat(
                    '?',
                    Box::new(Pattern::Attribute(name, random.below(VALUES.len()))),
                ),
                _ => Pattern::Attribute(name, random.below(VALUES.len())),
            };
            let content = |random: &mut Random| match random.below(count + 2) {
                choice if choice < own || own == count - 1 => {
                    Pattern::Data(random.below(VALUES.len()))
                }
                _ if random.below(6) == 0 => {
                    binary('&', Pattern::Text, children(random, own, count, 2, false))
                }
                _ if own + 2 < count && random.below(4) == 0 => {
                    let second = Pattern::Repeat(
                        random.pick(&['?', '*']),
                        Box::new(Pattern::Element(own + 2)),
                    );
                    binary('&', Pattern::Element(own + 1), second)
                }
                _ => children(random, own, count, 2, false),
            };
            let mut body = binary(',', attribute(random, "k"), content(random));
            if random.below(4) == 0 {
                body = binary('|', body, binary(',', attribute(random, "k"), content(random)));
            }
            (NAMES[own % NAMES.len()], binary(',', attribute(random, "n"), body))
        });
        Grammar(declarations.collect())
    }

    pub fn compact(&self) -> String {
        fn write(pattern: &Pattern) -> String {
            match pattern {
                Pattern::Empty => "empty".into(),
                Pattern::Element(number) => format!("E{number}"),
                Pattern::Attribute(name, value) => {
                    format!("attribute {name} {{ {} }}", VALUES[*value].0)
                }
                Pattern::Data(value) => VALUES[*value].0.into(),
                Pattern::Text => "text".into(),
                Pattern::Binary(op, left, right) => {
                    format!("({} {op} {})", write(left), write(right))
                }
                Pattern::Repeat(op, body) => format!("({}){op}", write(body)),
            }
        }
        let lines = self.0.iter().enumerate().map(|(number, (name, body))| {
            format!("E{number} = element {name} {{ {} }}\n", write(body))
        });
        ["start = E0\n".to_string()].into_iter().chain(lines).collect()
    }

    pub fn document(&self, random: &mut Random) -> String {
        self.element(random, 0, &mut 14)
    }

    fn element(&self, random: &mut Random, number: usize, room: &mut usize) -> String {
        *room = room.saturating_sub(1);
        let ((name, body), mut attributes) = (&self.0[number], String::new());
        let children = self.expand(random, body, &mut attributes, room);
        let mut content = String::new();
        for (index, child) in children.iter().enumerate() {
            // Only between elements, so that no text is split.
            let is_between =
                child.starts_with('<') && (index == 0 || children[index - 1].starts_with('<'));
            content += if is_between { random.pick(&["", "", "", " ", "<!--c-->"]) } else { "" };
            content += child;
        }
        format!("<{name}{attributes}>{content}</{name}>")
    }

    fn expand(
        &self,
        random: &mut Random,
        pattern: &Pattern,
        attributes: &mut String,
        room: &mut usize,
    ) -> Vec<String> {
        match pattern {
            Pattern::Empty => Vec::new(),
            Pattern::Element(number) => vec![self.element(random, *number, room)],
            Pattern::Attribute(name, value) => {
                attributes.push_str(&format!(" {name}='{}'", random.pick(VALUES[*value].1)));
                Vec::new()
            }
            Pattern::Data(value) => vec![random.pick(VALUES[*value].1).into()],
            Pattern::Text => {
                (0..random.below(3)).map(|_| random.pick(&["x", "4"]).into()).collect()
            }
            Pattern::Binary('|', left, right) => {
                let chosen = if random.below(2) == 0 { left } else { right };
                self.expand(random, chosen, attributes, room)
            }
            Pattern::Binary(op, left, right) => {
                let (mut all, mut place) = (self.expand(random, left, attributes, room), 0);
                for child in self.expand(random, right, attributes, room) {
                    place = if *op == '&' {
                        place + random.below(all.len() - place + 1)
                    } else {
                        all.len()
                    };
                    all.insert(place, child);
                    place += 1;
                }
                all
            }
            Pattern::Repeat(op, body) => {
                let extra =
                    if *room == 0 { 0 } else { random.below(if *op == '?' { 2 } else { 3 }) };
                (0..extra + usize::from(*op == '+'))
                    .flat_map(|_| self.expand(random, body, attributes, room))
                    .collect()
            }
        }
    }
}

/// Only an optional part refers back, so that every declaration has a finite instance.
fn children(
    random: &mut Random,
    own: usize,
    count: usize,
    depth: usize,
    is_optional: bool,
) -> Pattern {
    match random.below(if depth == 0 { 1 } else { 7 }) {
        0 if is_optional && random.below(3) == 0 => Pattern::Element(random.below(count)),
        0 => Pattern::Element(own + 1 + random.below(count - own - 1)),
        1..=4 => {
            let op = random.pick(&[',', ',', '|']);
            let [left, right] =
                [(); 2].map(|()| Box::new(children(random, own, count, depth - 1, is_optional)));
            Pattern::Binary(op, left, right)
        }
        _ => {
            let op = random.pick(&['?', '*', '+']);
            Pattern::Repeat(
                op,
                Box::new(children(random, own, count, depth, is_optional || op != '+')),
            )
        }
    }
}

/// Writes queries by filling templates. In one, `%N` stands for nodes, `%V` for a value, `%T` for a
/// test and `%E` for anything; `%n`, `%t` and `%e` have the new variable `$#` in scope. `%S` is a step,
/// `%F` a test on the focus, `%O` a start for a path, `%Y` a type, `%L` a name and `%l` that name again.
pub struct Queries<'a> {
    random: &'a mut Random,
    /// Keep to the fragment that the reference interpreter knows.
    is_core: bool,
    variables: Vec<String>,
    count: usize,
}

const CORE_NODES: &[&str] = &[
    "%N/%S",
    "%N/%S",
    "%N/%S",
    "%N//%L",
    "%N/(%S | %S)",
    "%N/(%S except %S)",
    "(%N | %N)",
    "(%N except %N)",
    "(%N intersect %N)",
    "(%N)[1]",
    "(%N)[last()]",
    "(%N)[%F]",
    "(%N)[position() > 1]",
    "%N/..",
    "%N/@*",
    "(for $# in %N return %n)",
    "(for $# in %N where %t return %n)",
    "(let $# := %N return %n)",
    "(if (%T) then (%N) else (%N))",
    "local:down(%N)",
    "%N/(%S, %S)",
    "(%N, %N)",
    "(%N ! %S)",
];
const CORE_TESTS: &[&str] = &[
    "%N",
    "%N",
    "not(%T)",
    "exists(%N)",
    "empty(%N)",
    "(%T and %T)",
    "(%T or %T)",
    "(%N instance of %Y)",
    "(some $# in %N satisfies %t)",
    "(every $# in %N satisfies %t)",
];
const CORE_ANY: &[&str] = &[
    "%N",
    "%N",
    "count(%N)",
    "boolean(%T)",
    "(%E, %E)",
    "(for $# in %N return %e)",
    "(let $# := %N return %e)",
    "(if (%T) then (%E) else (%E))",
    "<%L>{ (%N)[self::*] }</%l>",
    "local:copy(%N)",
    "function($#) { %e }(%N)",
    "(typeswitch (%N) case $# as %Y return (%e) case %Y return (%E) default return (%E))",
    "(switch (count(%N)) case 0 return (%E) case 1 case 2 return (%E) default return (%E))",
];
const NODES: &[&str] = &[
    "%N/@k",
    "%N/@n",
    "exactly-one(%N)",
    "head(%N)",
    "tail(%N)",
    "reverse(%N)",
    "(%N)[%V]",
    "subsequence(%N, 2, 2)",
    "root((%N)[1])",
    "local:up(%N)",
    "<%L>{ %N }</%l>",
    "<%L k='{ %V }'>{ %V, %N }</%l>",
    "<%L>{ %N/@*, %N/* }</%l>",
    "local:copy(%N)",
    "filter(%N, function($#) { boolean(%t) })",
    "(for $# in %N order by count($#/*) return %n)",
    "(for $# allowing empty in %N return %n)",
    "document { %N }",
    "(%N treat as %Y)",
    "remove(%N, 2)",
];
const TESTS: &[&str] = &[
    "%N/@k = 'x'",
    "%N/@k != 'x'",
    "%N = ('x', '2')",
    "%N > 1",
    "%N/@n <= 2",
    "%V eq %V",
    "%V = %V",
    "%V",
    "count(%N) = 1",
    "count(%N) > 1",
    "(%N castable as xs:integer)",
    "name((%N)[1]) = '%L'",
    "normalize-space((%N)[1]) = 'x'",
    "string((%N)[1]) != ''",
    "local:test(%N)",
    "%N/@k eq 'y'",
];
const VALUES_OF: &[&str] = &[
    "1",
    "2",
    "'x'",
    "1.5",
    "count(%N)",
    "string((%N)[1])",
    "data(%N)",
    "%N",
    "%N/@n",
    "(%V + %V)",
    "(%V * 2)",
    "-(%V)",
    "sum(%N)",
    "max(%N)",
    "avg(%N/@n)",
    "xs:integer(%V)",
    "xs:decimal((%N)[1])",
    "upper-case(%V)",
    "(%V || %V)",
    "(if (%T) then (%V) else (%V))",
    "local-name((%N)[1])",
    "string-length(%V)",
    "distinct-values(%N)",
    "map { 'p': %V, 'q': %V }?p",
    "[%V, %V](2)",
    "array { %V }?*",
    "local:depth((%N)[1])",
    "fold-left(%N, 0, function($sum, $#) { $sum + count(%n) })",
    "normalize-space((%N)[1])",
    "(try { %V } catch err:FORG0001 { 0 })",
];
const ANY: &[&str] = &[
    "%V",
    "%V",
    "%V",
    "(switch ((%N)[1]/@k) case 'x' return (%E) case 'y' case '2' return (%E) default return (%E))",
    "(for $# in %N group by $key := count($#/*) return (%e, $key))",
    "map { 'p': %E }",
    "[%E]",
    "(for tumbling window $# in %N start when true() return %e)",
    "for-each(%N, function($#) { %e })",
    "fold-left(%N, (), function($all, $#) { [$all, %e] })",
    "map:merge(for $# in %N return map { name($#): %e })",
    "<%L>{ %E }t{ %E }</%l>",
    "attribute k { %V }",
    "text { %V }",
];

const PROLOG: &str = "
declare function local:down($nodes) { for $n in $nodes return ($n/self::b, local:down($n/*)) };
declare function local:copy($nodes) {
  for $n in $nodes return typeswitch ($n)
    case element(a) return (<b>{ local:copy($n/node()) }</b>)
    case element(b) return (local:copy($n/*))
    case element() return (<c>{ $n/@k, local:copy($n/*[1]) }<d/></c>)
    case text() return ($n)
    default return ()
};";
const MORE_PROLOG: &str = "
declare function local:up($nodes) { for $n in $nodes return if ($n/parent::*[not(self::a)]) then (local:up($n/..)) else ($n) };
declare function local:depth($n as node()?) as xs:integer { if ($n/*) then (1 + max($n/* ! local:depth(.))) else (0) };
declare function local:test($nodes) { $nodes/@k = 'x' and $nodes/* };";

impl Queries<'_> {
    pub fn query(random: &mut Random, is_core: bool) -> String {
        let mut queries = Queries { random, is_core, variables: Vec::new(), count: 0 };
        let depth = 1 + queries.random.below(3);
        let top = queries.random.pick(&[
            "%E",
            "for $# in %O return %e",
            "for $# in %O where %t return %e",
        ]);
        let body = queries.fill(top, depth + 1);
        format!(
            "declare variable $doc := .;{PROLOG}{}\n{body}",
            if is_core { "" } else { MORE_PROLOG }
        )
    }

    fn expression(&mut self, sort: char, depth: usize) -> String {
        let (core, more): (&[&str], &[&str]) = match sort {
            'N' => (CORE_NODES, NODES),
            'T' => (CORE_TESTS, TESTS),
            'V' => (VALUES_OF, VALUES_OF),
            _ => (CORE_ANY, ANY),
        };
        let template = match sort {
            _ if depth > 0 => {
                let is_core =
                    self.is_core || self.random.below(if sort == 'N' { 4 } else { 2 }) > 0;
                self.random.pick(if is_core { core } else { more })
            }
            'V' => self.random.pick(&["1", "'x'", "%O/@n", "%O/%L", "%O"]),
            'T' if !self.is_core => self.random.pick(&["%O/%L", "%O/@k = 'x'", "%O/@n", "%O/%S"]),
            _ => self.random.pick(&["%O", "%O", "%O/%L", "%O/*", "%O/%S"]),
        };
        self.fill(template, depth)
    }

    fn fill(&mut self, template: &str, depth: usize) -> String {
        self.count += 1;
        let (variable, mut name) = (format!("$v{}", self.count), "");
        let mut pieces = template.split('%');
        let mut text = pieces.next().unwrap_or_default().replace("$#", &variable);
        for piece in pieces {
            let (sort, below) = (
                piece.chars().next().unwrap_or('E'),
                depth.saturating_sub(1 + self.random.below(3) / 2),
            );
            text += &match sort {
                'O' if self.variables.is_empty() || self.random.below(8) == 0 => {
                    let start = self.random.pick(&["$doc/*", "$doc//%L", "$doc//%L", "$doc//*"]);
                    self.fill(start, 0)
                }
                'O' => self.variables
                    [self.variables.len() - 1 - self.random.below(self.variables.len()) / 2]
                    .clone(),
                'L' => {
                    name = self.random.pick(&NAMES);
                    name.into()
                }
                'l' => name.into(),
                'Y' => self
                    .random
                    .pick(&[
                        "element(a)",
                        "element(b)?",
                        "element(c)+",
                        "element()",
                        "text()*",
                        "node()+",
                        "empty-sequence()",
                    ])
                    .into(),
                'S' => self.step(below),
                'F' => format!("boolean({})", self.with(".".into(), 'T', below)),
                'n' | 't' | 'e' => self.with(variable.clone(), sort.to_ascii_uppercase(), below),
                _ => self.expression(sort, below),
            };
            text += &piece[1..].replace("$#", &variable);
        }
        text
    }

    /// The focus of an outer predicate is out of reach in an inner one, or in a function.
    fn with(&mut self, variable: String, sort: char, depth: usize) -> String {
        let outer = self.variables.clone();
        self.variables.retain(|it| it != ".");
        self.variables.push(variable);
        let text = self.expression(sort, depth);
        self.variables = outer;
        text
    }

    fn step(&mut self, depth: usize) -> String {
        let test = self.random.pick(&["a", "b", "c", "d", "*", "*", "node()", "text()"]);
        let predicate = match self.random.below(8) {
            0 => self.random.pick(&["[1]", "[2]", "[last()]", "[position() < 3]"]).into(),
            1 => self.fill("[%S]", 0),
            2 => self.fill("[not(%S)]", 0),
            3 if depth > 0 => self.fill("[%F]", depth),
            _ => String::new(),
        };
        format!("{}::{test}{predicate}", self.random.pick(&AXES))
    }
}
