//! Wording for the places that do not agree with a `%xqc:type` signature.

use xqc_core::{FunctionId, Span};
use xqc_navtypes::check::{Breach, BreachKind, Role};
use xqc_navtypes::types::{CallError, Comparison, PrintOptions, Type};

use crate::words::Words;
use crate::{Finding, Kind};

/// A longer type is shown in brief, and a longer example not at all.
const MAX_TYPE: usize = 100;
const MAX_EXAMPLE: usize = 600;

impl Words<'_> {
    pub fn breach(&self, breach: &Breach) -> Finding {
        let (types, span) = (self.types, breach.span);
        let mut finding = match &breach.kind {
            BreachKind::Malformed(message) => {
                return Finding::new(Kind::StaticError, span, message);
            }
            BreachKind::Loosens { role, written, declared } => {
                let part = match role {
                    Role::Argument(_, place) => format!("parameter {}", place + 1),
                    Role::Result(_) => "the result".into(),
                    _ => "the variable".into(),
                };
                let message = format!(
                    "this signature allows more for {part} than its declared type `{declared}`"
                );
                let hint = match types.variables(*written).first() {
                    Some(&variable) => format!(
                        "bound the variable: `${} intersect {}`",
                        types.variable_name(variable),
                        declared.item
                    ),
                    None => "a signature may only sharpen the declared type".into(),
                };
                let label = Some(format!("it allows {}", self.in_full(span, *written)));
                return Finding {
                    label,
                    hint: Some(hint),
                    ..Finding::new(Kind::Signature, span, message)
                };
            }
            BreachKind::Result { function, arrow, found } => {
                let given: Vec<String> =
                    arrow.parameters.iter().map(|&it| self.in_full(span, it)).collect();
                let given = if given.is_empty() {
                    String::new()
                } else {
                    format!(", given {}", given.join(" and "))
                };
                let message = format!(
                    "{} is not shown to return what its signature says{given}",
                    self.function_name(*function)
                );
                let mut finding = self.misfit(span, message, arrow.result, *found);
                if !types.variables(arrow.result).is_empty()
                    && types.is_subtype(*found, types.erase(arrow.result))
                {
                    let hint = "a value of a variable's type can only be passed on: one that is built anew or computed is not in it";
                    finding.hint = Some(hint.into());
                }
                finding
            }
            &BreachKind::Value { global, expected, found } => {
                let message = format!(
                    "`${}` is not shown to have the type that its signature says",
                    self.program[global].name
                );
                self.misfit(span, message, expected, found)
            }
            BreachKind::Call { function, arguments, error } => {
                let name = self.function_name(*function);
                match *error {
                    CallError::Argument { place, expected, found } => self.misfit(
                        span,
                        format!("argument {} may not fit the signature of {name}", place + 1),
                        expected,
                        found,
                    ),
                    CallError::NoArrow => {
                        let message = format!(
                            "together, these arguments may fit no arrow in the signature of {name}"
                        );
                        Finding {
                            label: Some(self.given(span, arguments)),
                            ..Finding::new(Kind::Signature, span, message)
                        }
                    }
                    CallError::Ambiguous(variable) => {
                        let variable = types.variable_name(variable);
                        let message = format!(
                            "`${variable}` is ambiguous in this call of {name}: the arguments match in several ways, and none is the least"
                        );
                        let hint = format!(
                            "write the parameter so that each item can stand in one place only, or bound `${variable}` with `intersect`"
                        );
                        Finding {
                            label: Some(self.given(span, arguments)),
                            hint: Some(hint),
                            ..Finding::new(Kind::Signature, span, message)
                        }
                    }
                }
            }
            BreachKind::Callback { callee, arguments } => {
                let message = format!(
                    "a function of type {} may not accept these arguments",
                    self.in_full(span, types.item(*callee))
                );
                Finding {
                    label: Some(self.given(span, arguments)),
                    ..Finding::new(Kind::Signature, span, message)
                }
            }
        };
        finding
            .related
            .extend((breach.signature != span).then(|| (breach.signature, "the signature".into())));
        finding
    }

    fn misfit(&self, span: Span, message: String, expected: Type, found: Type) -> Finding {
        let label = format!(
            "expected {}, found {}",
            self.in_full(span, expected),
            self.in_full(span, found)
        );
        let example = match self.types.compare(found, expected) {
            Comparison::Refuted(value) => {
                Some(self.types.display_value(&value, &self.options(span)))
            }
            Comparison::Subtype | Comparison::Unknown => None,
        };
        let hint = example
            .filter(|it| it.len() <= MAX_EXAMPLE)
            .map(|it| format!("its type allows {}", it.replace("\nwhere", ", where")));
        Finding { label: Some(label), hint, ..Finding::new(Kind::Signature, span, message) }
    }

    fn given(&self, span: Span, arguments: &[Type]) -> String {
        format!(
            "found {}",
            arguments.iter().map(|&it| self.in_full(span, it)).collect::<Vec<_>>().join(" and ")
        )
    }

    fn function_name(&self, function: FunctionId) -> String {
        self.program[function].name.map_or("this function".into(), |name| format!("`{name}`"))
    }

    /// A signature can turn on context and content, so these are shown where they are short.
    fn in_full(&self, span: Span, ty: Type) -> String {
        let full = self.types.display_with(ty, &self.options(span));
        if full.len() <= MAX_TYPE && !full.contains("exactly") {
            format!("`{full}`")
        } else {
            self.ty(ty)
        }
    }

    fn options(&self, span: Span) -> PrintOptions {
        let namespaces = self.program[span.module].context.namespaces.clone();
        PrintOptions { namespaces, full: true, schema_names: true, bare_names: false }
    }
}
