//! Pieces of messages: query text, names and types as the query would write them.

use xqc_core::{ExprId, ModuleId, Program, Span};
use xqc_navtypes::types::{Item, PrintOptions, Type, Types};
use xqc_xdm::{Name, Symbol};

use crate::Checker;

/// Query text that is longer than this is not quoted.
const MAX_QUOTED: usize = 48;
/// The most names that a message lists.
const MAX_LISTED: usize = 12;

pub(crate) struct Words<'a> {
    pub checker: &'a Checker,
    pub types: &'a Types,
    pub program: &'a Program,
    namespaces: Vec<(Symbol, Symbol)>,
}

impl<'a> Words<'a> {
    pub fn new(checker: &'a Checker, program: &'a Program) -> Words<'a> {
        let main = program.modules.get(ModuleId::MAIN.index());
        let namespaces = main.map(|module| module.context.namespaces.clone()).unwrap_or_default();
        Words { checker, types: &checker.types, program, namespaces }
    }

    /// `ty` in the type language, with only the query's own prefixes.
    pub fn exact_type(&self, ty: Type) -> String {
        self.types.display_with(
            ty,
            &PrintOptions { namespaces: self.namespaces.clone(), ..PrintOptions::default() },
        )
    }

    /// `ty` for a message, in backticks.
    pub fn ty(&self, ty: Type) -> String {
        let options = PrintOptions {
            namespaces: self.namespaces.clone(),
            bare_names: true,
            ..PrintOptions::default()
        };
        format!("`{}`", self.types.display_with(ty, &options))
    }

    /// The kinds and names of `item`, without its values.
    pub fn item(&self, item: Item) -> String {
        let types = self.types;
        let atomic = types.kinds(item) & xqc_navtypes::types::Kinds::ATOMIC;
        self.ty(types.item(types.union_items([item, types.of_kinds(atomic)])))
    }

    /// The text at `span` in backticks, unless it is long.
    pub fn quoted(&self, span: Span) -> Option<String> {
        let text = self.program.text(span).trim();
        (!text.is_empty() && text.len() <= MAX_QUOTED && !text.contains(['\n', '`']))
            .then(|| format!("`{text}`"))
    }

    pub fn expr(&self, expr: ExprId) -> String {
        self.quoted(self.program.span(expr)).unwrap_or_else(|| "this value".into())
    }

    /// `name` as the query would write it at `expr`, or by its local part if it has no prefix there.
    pub fn name(&self, expr: ExprId, name: Name, is_element: bool) -> String {
        let written = self.program.static_context(expr).write_name(name, is_element);
        let written = if written.starts_with("Q{") { name.local().as_str() } else { &written };
        format!("`{}{written}`", if is_element { "" } else { "@" })
    }

    pub fn is_on_same_line(&self, left: Span, right: Span) -> bool {
        left.module == right.module
            && self.program.positions(left).0.line == self.program.positions(right).0.line
    }
}

/// `a, b and c`, cut short if it is long.
pub(crate) fn list(mut words: Vec<String>, conjunction: &str) -> String {
    words.dedup();
    if words.len() > MAX_LISTED {
        let rest = words.split_off(MAX_LISTED - 1).len();
        words.push(format!("{rest} more"));
    }
    match words.split_last() {
        Some((last, others)) if !others.is_empty() => {
            format!("{} {conjunction} {last}", others.join(", "))
        }
        _ => words.concat(),
    }
}
