//! Datatypes in RELAX NG's compact notation.

use std::fmt::{self, Display, Formatter};

use super::{Datatype, Shape, Variety};
use crate::AtomicType;

impl Display for Datatype {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let facets = self.facets();
        let mut parameters = self.parameters();
        if facets.enumeration.is_some() {
            parameters.clear();
            let base = match self.variety() {
                Variety::Atomic(ty) if ty.primitive() != AtomicType::String => {
                    format!("xsd:{} ", ty.local_name())
                }
                _ => String::new(),
            };
            separated(
                f,
                self.literals().iter().map(|literal| format!("{base}{}", quoted(&literal.text))),
                " | ",
            )?;
        } else {
            match (self.variety(), &facets.shape) {
                (Variety::Atomic(ty), _) => write!(f, "xsd:{}", ty.local_name())?,
                (Variety::List(_), Some(shape)) => {
                    parameters.clear();
                    write!(f, "list {{ {shape} }}")?;
                }
                (Variety::List(item), None) => {
                    parameters
                        .retain(|(name, value)| (*name, value.as_str()) != ("minLength", "1"));
                    let repeat = if facets.min_length > 0 { '+' } else { '*' };
                    write!(f, "list {{ {}{repeat} }}", Operand(item))?;
                }
                (Variety::Union(members), _) if members.is_empty() => f.write_str("notAllowed")?,
                (Variety::Union(members), _) => separated(f, members, " | ")?,
            }
        }
        if !parameters.is_empty() {
            f.write_str(" { ")?;
            separated(
                f,
                parameters.iter().map(|(name, value)| format!("{name} = {}", quoted(value))),
                " ",
            )?;
            f.write_str(" }")?;
        }
        facets.excluded.iter().try_for_each(|excluded| write!(f, " - {}", Operand(excluded)))
    }
}

impl fmt::Debug for Datatype {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl Datatype {
    /// The facets other than enumerations, by their names in XML Schema.
    pub fn parameters(&self) -> Vec<(&'static str, String)> {
        let facets = self.facets();
        let counts = [
            ("minLength", Some(facets.min_length).filter(|&length| length > 0)),
            ("maxLength", facets.max_length),
            ("totalDigits", facets.total_digits),
            ("fractionDigits", facets.fraction_digits),
        ];
        let bounds = [
            (&facets.min, ["minExclusive", "minInclusive"]),
            (&facets.max, ["maxExclusive", "maxInclusive"]),
        ];
        let bounds = bounds.into_iter().filter_map(|(bound, names)| {
            bound
                .as_ref()
                .map(|bound| (names[usize::from(bound.inclusive)], bound.literal.text.to_string()))
        });
        let counts =
            counts.into_iter().filter_map(|(name, count)| Some((name, count?.to_string())));
        let patterns =
            facets.patterns.iter().map(|pattern| ("pattern", pattern.source().to_string()));
        bounds.chain(counts).chain(patterns).collect()
    }
}

/// A datatype, in parentheses if it prints as a choice.
struct Operand<'a>(&'a Datatype);

impl Display for Operand<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0.literals().len() > 1 || matches!(self.0.variety(), Variety::Union(_)) {
            true => write!(f, "({})", self.0),
            false => self.0.fmt(f),
        }
    }
}

impl Display for Shape {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (parts, separator) = match self {
            Shape::Item(item) => return Operand(item).fmt(f),
            Shape::OneOrMore(inner) => return write!(f, "{inner}+"),
            Shape::Sequence(parts) if parts.is_empty() => return f.write_str("empty"),
            Shape::Sequence(parts) => (parts, ", "),
            Shape::Choice(parts) => (parts, " | "),
        };
        f.write_str("(")?;
        separated(f, parts, separator)?;
        f.write_str(")")
    }
}

fn separated(
    f: &mut Formatter<'_>,
    items: impl IntoIterator<Item = impl Display>,
    separator: &str,
) -> fmt::Result {
    items
        .into_iter()
        .enumerate()
        .try_for_each(|(index, item)| write!(f, "{}{item}", if index > 0 { separator } else { "" }))
}

fn quoted(text: &str) -> String {
    if text.contains('"') { format!("'{text}'") } else { format!("\"{text}\"") }
}
