//! Which cases apply, decided by what they declare and never by their names.

use super::catalog::{Case, Element};

/// The version of XQuery whose cases are run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spec {
    XQuery30,
    XQuery31,
}

/// Why the case does not apply, if it does not.
pub fn unmet(case: &Case, spec: Spec) -> Option<String> {
    let mut dependencies: Vec<_> = case.dependencies().collect();
    dependencies.sort_by_key(|dependency| dependency.value("type") != "spec");
    if let Some(dependency) = dependencies.into_iter().find(|d| !is_met(d, spec)) {
        let (kind, value) = (dependency.value("type"), dependency.value("value"));
        return Some(match kind {
            "spec" if !value.contains("XQ") => "XPath only".to_owned(),
            "spec" => "another version of XQuery".to_owned(),
            _ if wanted(dependency) => format!("needs {kind} {value}"),
            _ => format!("needs the absence of {kind} {value}"),
        });
    }
    None
}

fn wanted(dependency: &Element) -> bool {
    !matches!(dependency.get("satisfied"), Some("false" | "0"))
}

fn is_met(dependency: &Element, spec: Spec) -> bool {
    let kind = dependency.value("type");
    let mut alternatives = dependency.value("value").split_whitespace();
    alternatives.any(|value| provides(kind, value, spec)) == wanted(dependency)
}

/// What xqc claims.
fn provides(kind: &str, value: &str, spec: Spec) -> bool {
    match kind {
        "spec" => match spec {
            Spec::XQuery30 => matches!(value, "XQ10+" | "XQ30" | "XQ30+"),
            Spec::XQuery31 => matches!(value, "XQ10+" | "XQ30+" | "XQ31" | "XQ31+"),
        },
        "feature" => matches!(
            value,
            "higherOrderFunctions"
                | "moduleImport"
                | "serialization"
                | "fn-load-xquery-module"
                | "infoset-dtd"
                | "olson-timezone"
                | "collection-stability"
                | "directory-as-collection-uri"
                | "non_empty_sequence_collection"
                | "non_unicode_codepoint_collation"
                | "simple-uca-fallback"
                | "advanced-uca-fallback"
                | "arbitraryPrecisionDecimal"
        ),
        "language" => matches!(value, "en" | "de" | "fr" | "it"),
        "default-language" => value == "en",
        "calendar" => matches!(value, "AD" | "ISO"),
        "format-integer-sequence" => value != "\u{fbf4}",
        "limits" => value == "year_lt_0",
        "unicode-normalization-form" => value != "FULLY-NORMALIZED",
        "xml-version" => matches!(value, "1.0" | "1.0:5+"),
        "xsd-version" => value == "1.1",
        _ => false,
    }
}
