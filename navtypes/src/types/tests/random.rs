//! Seeded random types, as text.

use crate::types::example::Random;

pub struct Generator {
    pub random: Random,
    /// Whether to use variables and functions.
    pub polymorphic: bool,
    /// Whether to use predicates.
    pub navigational: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        Generator { random: Random::new(seed + 1), polymorphic: false, navigational: false }
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.below(choices.len())]
    }

    pub fn sequence(&mut self, depth: usize) -> String {
        self.regex(depth, true, &mut |this, depth| this.item(depth))
    }

    fn regex(
        &mut self,
        depth: usize,
        boolean: bool,
        leaf: &mut dyn FnMut(&mut Self, usize) -> String,
    ) -> String {
        if depth == 0 {
            return leaf(self, 0);
        }
        match self.random.below(if boolean { 10 } else { 8 }) {
            0 => leaf(self, depth),
            1 | 2 => format!(
                "({}){}",
                self.regex(depth - 1, boolean, leaf),
                self.pick(&["?", "?", "*", "*", "+", "{2,3}"])
            ),
            operator => {
                let operator = [",", ",", "|", "|", "&", "intersect", "except"][operator - 3];
                format!(
                    "({} {operator} {})",
                    self.regex(depth - 1, boolean, leaf),
                    self.regex(depth - 1, boolean, leaf)
                )
            }
        }
    }

    pub fn item(&mut self, depth: usize) -> String {
        let below = depth.saturating_sub(1);
        match self.random.below(if depth == 0 { 5 } else { 10 }) {
            0 | 1 if self.polymorphic => {
                self.pick(&["$a", "$b", "($a intersect node())", "(item() except $b)"]).into()
            }
            0..=2 => self
                .pick(&[
                    "1",
                    "2",
                    "xs:integer",
                    "xs:decimal",
                    "xs:string",
                    "\"x\"",
                    "xs:boolean",
                    "true()",
                    "item()",
                ])
                .into(),
            5 => format!("array({})", self.sequence(below)),
            6 if self.polymorphic => {
                format!("(function({}) as {})", self.item(below), self.item(below))
            }
            6 => format!("map(xs:string, {})", self.item(below)),
            _ => self.element(depth),
        }
    }

    fn element(&mut self, depth: usize) -> String {
        let name = self.pick(&["a", "a", "b", "*", "(* except a)"]);
        if depth == 0 {
            return format!(
                "element({name}){}",
                if self.navigational { self.predicate() } else { String::new() }
            );
        }
        let content = match self.random.below(4) {
            0 => self.data().into(),
            _ => self.regex(depth, false, &mut |this, depth| this.element(depth.saturating_sub(1))),
        };
        format!("element {name} {{ {}, {content} }}", self.attributes())
    }

    fn data(&mut self) -> &'static str {
        self.pick(&["text", "empty", "xsd:int", "xsd:decimal", "\"p\"", "(\"p\" | \"q\")"])
    }

    fn attributes(&mut self) -> String {
        let [x, y] = ["x", "y"].map(|name| {
            format!("attribute {name} {{ {} }}{}", self.data(), self.pick(&["", "?", "?"]))
        });
        [format!("({x} | {y})"), format!("{x}, {y}"), x, "empty".into()][self.random.below(4)]
            .clone()
    }

    pub fn predicate(&mut self) -> String {
        let axis = self.pick(&xqc_xdm::Axis::ALL);
        let step = format!(
            "{axis}::{}",
            if axis == xqc_xdm::Axis::Attribute { "x" } else { self.pick(&["a", "b", "c", "*"]) }
        );
        [format!("[{step}]"), format!("[not({step})]"), String::new()][self.random.below(3)].clone()
    }

    /// Definitions of `E0` to `E4`, which refer to each other.
    pub fn schema(&mut self) -> String {
        let definition = |number: usize| {
            let is_recursive = self.random.below(3) == 0;
            let content = match self.random.below(5) {
                _ if number == 4 => self.data().into(),
                0 => self.data().into(),
                mixed => {
                    let children =
                        self.regex(2, false, &mut |this, _| match this.random.below(4 - number) {
                            _ if is_recursive && this.random.below(2) == 0 => {
                                format!("E{}?", this.random.below(5))
                            }
                            offset => format!("E{}", number + 1 + offset),
                        });
                    if mixed == 1 { format!("({children} & text)") } else { children }
                }
            };
            format!(
                "type E{number} = element {} {{ {}, {content} }};",
                self.pick(&["a", "b", "c"]),
                self.attributes()
            )
        };
        (0..5).map(definition).collect()
    }
}
