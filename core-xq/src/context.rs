//! The part of the static context that is still needed after normalization.

use std::sync::Arc;

use xqc_xdm::{Name, Symbol};

use crate::expr::ModuleId;

pub const CODEPOINT_COLLATION: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

#[derive(Clone, Debug)]
pub struct StaticContext {
    pub module: ModuleId,
    /// (prefix, URI), one per prefix. The empty prefix gives the default element namespace.
    pub namespaces: Vec<(Symbol, Symbol)>,
    pub default_function_namespace: Symbol,
    pub base_uri: Option<String>,
    /// An absolute URI.
    pub default_collation: String,
    /// The unnamed format is under [`Name::NONE`], and is always there.
    pub decimal_formats: Arc<Vec<(Name, DecimalFormat)>>,
    /// `declare copy-namespaces preserve`
    pub preserve_namespaces: bool,
    /// `declare copy-namespaces ..., inherit`
    pub inherit_namespaces: bool,
    /// `declare construction preserve`
    pub preserve_types: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecimalFormat {
    pub decimal_separator: char,
    pub grouping_separator: char,
    pub exponent_separator: char,
    pub minus_sign: char,
    pub percent: char,
    pub per_mille: char,
    pub zero_digit: char,
    pub digit: char,
    pub pattern_separator: char,
    pub infinity: String,
    pub nan: String,
}

impl StaticContext {
    /// The namespace bound to a prefix. The empty prefix always has one, which may be empty.
    pub fn namespace(&self, prefix: &str) -> Option<Symbol> {
        let bound = self.namespaces.iter().find(|(bound, _)| bound.as_str() == prefix);
        bound.map(|&(_, uri)| uri).or(prefix.is_empty().then_some(Symbol::EMPTY))
    }

    pub fn default_element_namespace(&self) -> Symbol {
        self.namespace("").unwrap_or_default()
    }

    /// A non-empty prefix bound to `namespace`: the one declared last.
    pub fn prefix(&self, namespace: Symbol) -> Option<Symbol> {
        let mut bindings = self.namespaces.iter().rev();
        bindings.find(|&&(prefix, uri)| uri == namespace && !prefix.is_empty()).map(|b| b.0)
    }

    /// How a query would write this name here: as an element's name if `element`, and otherwise as an
    /// attribute's or a variable's.
    pub fn write_name(&self, name: Name, element: bool) -> String {
        let unprefixed = if element { self.default_element_namespace() } else { Symbol::EMPTY };
        let (namespace, local) = (name.namespace(), name.local());
        match self.prefix(namespace) {
            _ if namespace == unprefixed => local.to_string(),
            Some(prefix) => format!("{prefix}:{local}"),
            None => format!("Q{{{namespace}}}{local}"),
        }
    }

    pub fn decimal_format(&self, name: Name) -> Option<&DecimalFormat> {
        self.decimal_formats.iter().find(|format| format.0 == name).map(|format| &format.1)
    }

    /// Binds a prefix, or unbinds it if the URI is empty.
    pub fn bind(&mut self, prefix: Symbol, uri: Symbol) {
        self.namespaces.retain(|binding| binding.0 != prefix);
        if !uri.is_empty() {
            self.namespaces.push((prefix, uri));
        }
    }
}

impl Default for StaticContext {
    fn default() -> StaticContext {
        use xqc_xdm::ns;
        let predeclared = [
            ("xml", ns::XML),
            ("xs", ns::XS),
            ("xsi", ns::XSI),
            ("fn", ns::FN),
            ("local", ns::LOCAL),
            ("math", ns::MATH),
            ("map", ns::MAP),
            ("array", ns::ARRAY),
            ("err", ns::ERR),
        ];
        StaticContext {
            module: ModuleId::MAIN,
            namespaces: predeclared.map(|(prefix, uri)| (Symbol::new(prefix), uri)).into(),
            default_function_namespace: ns::FN,
            base_uri: None,
            default_collation: CODEPOINT_COLLATION.into(),
            decimal_formats: Arc::new(vec![(Name::NONE, DecimalFormat::default())]),
            preserve_namespaces: true,
            inherit_namespaces: true,
            preserve_types: false,
        }
    }
}

impl Default for DecimalFormat {
    fn default() -> DecimalFormat {
        DecimalFormat {
            decimal_separator: '.',
            grouping_separator: ',',
            exponent_separator: 'e',
            minus_sign: '-',
            percent: '%',
            per_mille: '\u{2030}',
            zero_digit: '0',
            digit: '#',
            pattern_separator: ';',
            infinity: "Infinity".into(),
            nan: "NaN".into(),
        }
    }
}
