//! Cases are written in the type language.

mod axes;
mod inference;
mod laws;
mod random;
mod relations;
mod syntax;

use super::{Comparison, Item, PrintOptions, Regex, Type, TypeScope, Types};

struct Fixture {
    types: Types,
    scope: TypeScope,
}

impl Fixture {
    fn new(definitions: &str) -> Fixture {
        let (types, mut scope) = (Types::new(), TypeScope::default());
        types.parse_definitions(definitions, &mut scope).unwrap();
        Fixture { types, scope }
    }

    #[track_caller]
    fn ty(&self, text: &str) -> Type {
        self.types
            .parse(text, &mut self.scope.clone())
            .unwrap_or_else(|error| panic!("{text}: {error:?}"))
    }

    #[track_caller]
    fn item(&self, text: &str) -> Item {
        match *self.types.regex(self.ty(text)) {
            Regex::Item(item) => item,
            Regex::None => Item::NONE,
            _ => panic!("{text} is not an item type"),
        }
    }

    fn print(&self, ty: Type) -> String {
        self.types.display_with(ty, &PrintOptions { full: true, ..PrintOptions::default() })
    }

    /// Each line is `A <: B`, `A == B`, or `A !: B` if there must be a counterexample.
    #[track_caller]
    fn check(&self, cases: &str) {
        let mut failures = Vec::new();
        for case in cases.lines().map(str::trim).filter(|line| !line.is_empty()) {
            let (operator, (left, right)) = [" <: ", " == ", " !: "]
                .into_iter()
                .find_map(|it| Some((it, case.split_once(it)?)))
                .expect(case);
            let (left, right) = (self.ty(left), self.ty(right));
            let outcome = self.types.compare(left, right);
            let is_right = match (&outcome, operator) {
                (Comparison::Subtype, " <: ") => true,
                (Comparison::Subtype, " == ") => self.types.is_subtype(right, left),
                (Comparison::Refuted(value), " !: ") => self.types.contains(left, value),
                _ => false,
            };
            failures.extend((!is_right).then(|| format!("{case}\n    {outcome:?}")));
        }
        assert!(failures.is_empty(), "\n{}", failures.join("\n"));
    }

    fn counterexample(&self, left: &str, right: &str) -> String {
        match self.types.compare(self.ty(left), self.ty(right)) {
            Comparison::Refuted(value) => {
                self.types.display_value(&value, &PrintOptions::default())
            }
            other => panic!("{left} against {right}: {other:?}"),
        }
    }
}
