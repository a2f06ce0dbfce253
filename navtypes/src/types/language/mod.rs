//! The type language: XQuery's sequence types extended with RELAX NG's compact notation.
//!
//! From loosest to tightest the operators are `,`, `|`, `&`, `intersect` with `except`, and the
//! postfix ones. `docs/types.md` is the reference.

mod brief;
mod lower;
mod parse;
mod parse_xml;
mod print;
mod print_item;
mod print_value;
mod scan;
mod syntax;

use rustc_hash::FxHashMap;
use xqc_xdm::{Symbol, ns};

use super::{Type, Types};
use lower::Lowering;
use parse::Parser;
pub use print::PrintOptions;

/// What the names in a type mean.
#[derive(Clone, Default)]
pub struct TypeScope {
    /// Prefixes with their namespaces, later ones winning. The empty prefix is the default for elements.
    pub namespaces: Vec<(Symbol, Symbol)>,
    /// A schema's own names.
    pub schema: FxHashMap<String, Type>,
    definitions: FxHashMap<String, syntax::Definition>,
    /// How many texts have been read.
    sources: usize,
}

/// A fault in the text of a type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    /// In bytes.
    pub offset: usize,
    pub message: String,
}

impl Types {
    /// Adds `text`, which has only declarations, to `scope`.
    pub fn parse_definitions(&self, text: &str, scope: &mut TypeScope) -> Result<(), SyntaxError> {
        let mut parser = Parser::new(self, scope, text);
        parser.declarations()?;
        parser.end("`type` or `namespace`")?;
        Lowering::new(self, scope, &|name| self.variable(name, 0, false)).check_definitions()
    }

    /// Reads declarations, which stay in `scope`, and then a type. A variable is the same in every
    /// type read this way.
    pub fn parse(&self, text: &str, scope: &mut TypeScope) -> Result<Type, SyntaxError> {
        let syntax = self.parse_syntax(text, scope)?;
        Lowering::new(self, scope, &|name| self.variable(name, 0, false)).run(&syntax)
    }

    /// Reads the type of a declaration, whose variables are those of no other `number`.
    ///
    /// A variable that occurs in the content of a node stands for a type that says nothing of a
    /// node's place, since a constructor puts a copy there.
    pub fn parse_signature(
        &self,
        text: &str,
        scope: &TypeScope,
        number: u32,
    ) -> Result<Type, SyntaxError> {
        let mut scope = scope.clone();
        let syntax = self.parse_syntax(text, &mut scope)?;
        let placed = |name: &str| self.variable(name, number, false);
        let mut trial = Lowering::new(self, &scope, &placed);
        trial.run(&syntax)?;
        let variable =
            |name: &str| self.variable(name, number, trial.in_content.contains(&Symbol::new(name)));
        Lowering::new(self, &scope, &variable).run(&syntax)
    }

    fn parse_syntax(
        &self,
        text: &str,
        scope: &mut TypeScope,
    ) -> Result<syntax::Syntax, SyntaxError> {
        let mut parser = Parser::new(self, scope, text);
        parser.declarations()?;
        let syntax = parser.sequence()?;
        parser.end("an operator or the end")?;
        Ok(syntax)
    }
}

impl TypeScope {
    fn namespace(&self, prefix: &str) -> Option<Symbol> {
        let declared = self.namespaces.iter().rfind(|it| it.0.as_str() == prefix).map(|it| it.1);
        declared.or(match prefix {
            "xs" => Some(ns::XS),
            "xsi" => Some(ns::XSI),
            "xml" => Some(ns::XML),
            _ => None,
        })
    }

    fn unknown(&self, name: &str) -> String {
        let mut names: Vec<&str> =
            self.definitions.keys().chain(self.schema.keys()).map(String::as_str).collect();
        names.sort_unstable();
        let hint = match xqc_core::nearest(name, names) {
            Some(near) => format!("did you mean `{near}`?"),
            None if xqc_xdm::AtomicType::from_local_name(name).is_some() => {
                format!("did you mean `xs:{name}`?")
            }
            None => format!("for elements of that name, write `element({name})`"),
        };
        format!("no type is named `{name}`; {hint}")
    }
}

/// Whether `word` has a meaning of its own where a type's name could stand.
fn is_reserved(word: &str) -> bool {
    const WORDS: &str = "array attribute default document element empty exactly except function \
        intersect map namespace none notAllowed string text token type";
    WORDS.split(' ').any(|reserved| reserved == word)
}
