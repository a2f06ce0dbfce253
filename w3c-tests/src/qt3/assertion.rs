//! The assertions of the catalog format. One that cannot be judged fails, also under `not`.

use xqc_exec::serialize::{self, Format, Method, Parameters, Serializer};
use xqc_exec::{Error, Item, Plan, PlanOptions, Sequence};
use xqc_xdm::atomic::collapse_whitespace;
use xqc_xdm::regex::{DEFAULT_BACKTRACK_LIMIT, Regex};
use xqc_xdm::{Atomic, Comparer, Name, ns};

use super::catalog::Element;
use super::setup::{Setup, evaluate};
use super::xml;

/// Runs the query. An error says how the result misses `assertion`.
pub fn judge(assertion: &Element, setup: &Setup, options: PlanOptions) -> Result<(), String> {
    let plan = setup.compile().map(|program| Plan::new(program, options));
    // A bad output declaration is a static error.
    let declared =
        plan.clone().and_then(|plan| serialize::declared_parameters(plan.program(), &*setup.world));
    let result =
        declared.clone().and(plan.clone()).and_then(|plan| plan.evaluate(&setup.environment));
    let run = Run { setup, plan, parameters: declared.ok().flatten().unwrap_or_default(), result };
    match run.holds(assertion) {
        Ok(true) => Ok(()),
        Ok(false) => {
            Err(format!("expected {}; got {}", describe(assertion), run.describe(assertion)))
        }
        Err(reason) => Err(format!("cannot judge: {reason}; got {}", run.describe(assertion))),
    }
}

struct Run<'a> {
    setup: &'a Setup,
    plan: Result<Plan, Error>,
    parameters: Parameters,
    result: Result<Sequence, Error>,
}

impl Run<'_> {
    fn holds(&self, assertion: &Element) -> Result<bool, String> {
        let verdicts = || assertion.children.iter().map(|child| self.holds(child));
        let has_code = |error: &Error| is_code(error, assertion.value("code"));
        match assertion.name.as_str() {
            "any-of" if verdicts().any(|verdict| verdict == Ok(true)) => Ok(true),
            "any-of" => verdicts().try_fold(false, |_, verdict| verdict),
            "all-of" => verdicts().try_fold(true, |all, verdict| Ok(verdict? && all)),
            "not" => Ok(!verdicts().next().ok_or("`not` is empty")?? && self.result.is_ok()),
            "error" => Ok(self.result.as_ref().is_err_and(has_code)),
            "assert-serialization-error" => Ok(self.serialized().as_ref().is_err_and(has_code)),
            "serialization-matches" => {
                let Ok(text) = self.serialized() else { return Ok(false) };
                Regex::xpath(
                    &assertion.content()?,
                    assertion.value("flags"),
                    DEFAULT_BACKTRACK_LIMIT,
                )
                .and_then(|regex| regex.is_match(&text))
                .map_err(|error| error.to_string())
            }
            _ => {
                self.result.as_ref().map_or(Ok(false), |result| self.value_holds(assertion, result))
            }
        }
    }

    fn value_holds(&self, assertion: &Element, result: &Sequence) -> Result<bool, String> {
        let text = assertion.content()?;
        let value = |text: &str| {
            evaluate(text, &self.setup.options, vec![(Name::plain("result"), result.clone())])
        };
        let is_true =
            |text: &str| value(text)?.effective_boolean().map_err(|error| error.to_string());
        let equal = |a: &Sequence, b: &Sequence| {
            xqc_exec::deep_equal(a, b, Comparer::default()).unwrap_or(false)
        };
        let is = |wanted| matches!(result.single(), Some(Item::Atomic(Atomic::Boolean(b))) if *b == wanted);
        Ok(match assertion.name.as_str() {
            "assert-true" => is(true),
            "assert-false" => is(false),
            "assert-empty" => result.is_empty(),
            "assert-count" => text.trim().parse() == Ok(result.len()),
            "assert" => is_true(&text)?,
            "assert-type" => is_true(&format!("$result instance of {text}"))?,
            "assert-deep-eq" => equal(result, &value(&text)?),
            "assert-eq" => {
                // An untyped result is cast to the expected type, as in a general comparison.
                let (expected, actual) =
                    (value(&text)?, result.clone().atomize().unwrap_or_default());
                actual.len() == 1
                    && (equal(&actual, &expected) || is_true(&format!("$result = ({text})"))?)
            }
            "assert-permutation" => {
                let mut rest = value(&text)?.into_vec();
                let mut strike = |item: Item| {
                    let twin = rest
                        .iter()
                        .position(|other| equal(&item.clone().into(), &other.clone().into()));
                    twin.map(|index| rest.swap_remove(index)).is_some()
                };
                result.iter().all(&mut strike) && rest.is_empty()
            }
            "assert-string-value" => {
                let strings = result.iter().map(|item| item.string_value().map(String::from));
                let Ok(strings) = strings.collect::<Result<Vec<_>, _>>() else { return Ok(false) };
                match assertion.value("normalize-space") {
                    "true" | "1" => {
                        collapse_whitespace(&strings.join(" ")) == collapse_whitespace(&text)
                    }
                    _ => strings.join(" ") == text,
                }
            }
            "assert-xml" => {
                // Constructors build trees for one, and write events for the other.
                let parameters = Parameters::default();
                let (Ok(built), Ok(streamed)) =
                    (serialize::to_string(result, &parameters), self.stream(&parameters))
                else {
                    return Ok(false);
                };
                let same =
                    |actual| xml::same(&text, actual, assertion.value("ignore-prefixes") == "true");
                same(&built)?
                    && (streamed == built
                        || same(&streamed).map_err(|e| format!("streamed: {e}"))?)
            }
            other => return Err(format!("unknown assertion `{other}`")),
        })
    }

    /// Runs the query again, into a serializer, and decodes the bytes.
    fn stream(&self, parameters: &Parameters) -> Result<String, Error> {
        let mut bytes = Vec::new();
        let mut serializer = Serializer::new(&mut bytes, Format::Standard(parameters))?;
        self.plan.clone()?.run(&self.setup.environment, &mut serializer)?;
        serializer.finish()?;
        drop(serializer);
        let text = xqc_xdm::encoding::decode(&bytes, parameters.encoding.as_deref());
        Ok(text.expect("the output is in the encoding that was asked for").into_owned())
    }

    fn serialized(&self) -> Result<String, Error> {
        self.result.clone().and_then(|_| self.stream(&self.parameters))
    }

    fn describe(&self, assertion: &Element) -> String {
        let (method, item_separator) = (Method::Adaptive, Some(", ".into()));
        let adaptive = Parameters { method, item_separator, ..Parameters::default() };
        let shown = match describe(assertion).contains("serialization") {
            true => self.serialized(),
            false => self
                .result
                .clone()
                .and_then(|value| serialize::to_string(&value.slice(0..100), &adaptive)),
        };
        shorten(&shown.unwrap_or_else(|error| format!("error {error}")).replace('\n', "\\n"), 600)
    }
}

fn is_code(error: &Error, code: &str) -> bool {
    let name = error.code().name;
    code == "*"
        || code == format!("Q{{{}}}{}", name.namespace(), name.local())
        || code == name.local().as_str() && name.namespace() == ns::ERR
}

fn describe(assertion: &Element) -> String {
    let children: Vec<_> = assertion.children.iter().map(|child| describe(child)).collect();
    let text = assertion.content().unwrap_or_default().trim().replace('\n', "\\n");
    let name = assertion.name.trim_start_matches("assert-");
    format!("{name}({}{}{})", assertion.value("code"), shorten(&text, 400), children.join(", "))
}

pub fn shorten(text: &str, limit: usize) -> String {
    let end = text.floor_char_boundary(limit);
    format!("{}{}", &text[..end], if end < text.len() { "…" } else { "" })
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::super::catalog::Case;
    use super::*;

    fn passes(query: &str, assertion: &str) -> bool {
        let text = format!(
            "<test-case><test><![CDATA[{query}]]></test><result>{assertion}</result></test-case>"
        );
        let element = Element::parse(&text, Path::new("/set.xml")).unwrap();
        let case = Case {
            name: String::new(),
            element,
            set: Default::default(),
            environment: Default::default(),
        };
        judge(case.expected().unwrap(), &Setup::new(&case).unwrap(), PlanOptions::default()).is_ok()
    }

    #[test]
    fn each_assertion_can_pass_and_fail() {
        for (assertion, right, wrong) in [
            ("<assert-true/>", "true()", "1"),
            ("<assert-false/>", "false()", "()"),
            ("<assert-empty/>", "()", "''"),
            ("<assert-count>2</assert-count>", "1, 2", "[1, 2]"),
            ("<assert-eq>1</assert-eq>", "1.0", "1, 1"),
            ("<assert-eq>1</assert-eq>", "<a>1</a>", "'1'"),
            ("<assert-deep-eq>1, 2</assert-deep-eq>", "1 to 2", "2, 1"),
            ("<assert-permutation>1, 1, 2</assert-permutation>", "1, 2, 1", "1, 2, 2"),
            ("<assert-type>xs:integer</assert-type>", "1", "1.0"),
            ("<assert>$result = '&amp;'</assert>", "'&amp;'", "error()"),
            ("<assert-string-value>a b</assert-string-value>", "'a', <e>b</e>", "'a  b'"),
            ("<assert-xml>&lt;a/></assert-xml>", "<a></a>", "<a/>, ' '"),
            ("<error code='FOAR0001'/>", "1 div 0", "1 div 'a'"),
            ("<assert-serialization-error code='SENR0001'/>", "attribute a {}", "<a/>"),
            ("<serialization-matches>^1 2$</serialization-matches>", "1, 2", "12"),
            ("<any-of><assert-true/><assert-empty/></any-of>", "()", "1"),
            ("<all-of><assert-count>1</assert-count><assert-true/></all-of>", "true()", "1"),
            ("<not><assert-empty/></not>", "1", "error()"),
        ] {
            assert!(passes(right, assertion) && !passes(wrong, assertion), "{assertion}");
        }
        assert!(!passes("1", "<not><assert-novel/></not>"));
    }
}
