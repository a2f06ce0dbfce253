//! Facets: what a restriction adds to a type, and how it is checked.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{ANY_NAMESPACE, Datatype, Pattern, Scope, Shape, Value, Variety, tokens};
use crate::AtomicType;

/// The constraints of all the restrictions that led to a type. The range of a built-in type such
/// as `xs:byte` is not among them.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Facets {
    pub whitespace: Whitespace,
    pub min_length: u64,
    pub max_length: Option<u64>,
    /// The normalized string must match each.
    pub patterns: Vec<Pattern>,
    pub enumeration: Option<Enumeration>,
    pub min: Option<Bound>,
    pub max: Option<Bound>,
    pub total_digits: Option<u64>,
    pub fraction_digits: Option<u64>,
    /// For a list, the order of its items.
    pub shape: Option<Shape>,
    /// The string must belong to none of these.
    pub excluded: Vec<Datatype>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Whitespace {
    Preserve,
    Replace,
    Collapse,
}

/// A value, and how the schema wrote it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Literal {
    pub text: Box<str>,
    pub value: Value<'static>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Bound {
    pub literal: Literal,
    pub inclusive: bool,
}

/// A set of values that remembers the schema's order. Equality ignores that order.
#[derive(Clone)]
pub struct Enumeration(Arc<(Vec<Literal>, FxHashSet<Value<'static>>)>);

impl Whitespace {
    pub(super) fn of(ty: AtomicType) -> Whitespace {
        match ty {
            AtomicType::AnyAtomic | AtomicType::UntypedAtomic | AtomicType::String => {
                Whitespace::Preserve
            }
            AtomicType::NormalizedString => Whitespace::Replace,
            _ => Whitespace::Collapse,
        }
    }

    #[inline]
    pub fn normalize(self, text: &str) -> Cow<'_, str> {
        if self == Whitespace::Preserve || text.bytes().all(|byte| byte > b' ') {
            return Cow::Borrowed(text);
        }
        self.rewrite(text)
    }

    fn rewrite(self, text: &str) -> Cow<'_, str> {
        const CONTROLS: [char; 3] = ['\t', '\n', '\r'];
        if self == Whitespace::Replace {
            return Cow::Owned(text.replace(CONTROLS, " "));
        }
        let trimmed = text.trim_matches([' ', '\t', '\n', '\r']);
        match trimmed.contains(CONTROLS) || trimmed.contains("  ") {
            true => Cow::Owned(tokens(trimmed).collect::<Vec<_>>().join(" ")),
            false => Cow::Borrowed(trimmed),
        }
    }
}

impl Enumeration {
    pub(super) fn new(literals: impl IntoIterator<Item = Literal>) -> Enumeration {
        let mut values = FxHashSet::default();
        let literals = literals.into_iter().filter(|literal| values.insert(literal.value.clone()));
        Enumeration(Arc::new((literals.collect(), values)))
    }

    pub fn literals(&self) -> &[Literal] {
        &self.0.0
    }

    pub fn contains(&self, value: &Value<'_>) -> bool {
        match value {
            Value::Name(namespace, local) if *namespace == *ANY_NAMESPACE => (self
                .literals()
                .iter())
            .any(|literal| matches!(&literal.value, Value::Name(_, other) if other == local)),
            _ => self.0.1.contains(value),
        }
    }
}

impl PartialEq for Enumeration {
    fn eq(&self, other: &Enumeration) -> bool {
        self.0.1 == other.0.1
    }
}

impl Eq for Enumeration {}

impl Hash for Enumeration {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let hash = |value| std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, value);
        state.write_u64(self.0.1.iter().map(hash).fold(0, u64::wrapping_add));
    }
}

impl Bound {
    /// Whether `value` lies on the `side` of this bound.
    pub(super) fn allows(&self, value: &Value<'_>, side: Ordering) -> bool {
        value
            .compare(&self.literal.value)
            .is_some_and(|order| order == side || (order.is_eq() && self.inclusive))
    }

    /// Whether all that this bound allows on `side`, `other` allows too.
    pub(super) fn implies(&self, other: &Bound, side: Ordering) -> bool {
        other.allows(&self.literal.value, side)
            || (!self.inclusive && self.literal.value == other.literal.value)
    }
}

impl Facets {
    pub(super) fn new(whitespace: Whitespace) -> Facets {
        Facets {
            whitespace,
            min_length: 0,
            max_length: None,
            patterns: Vec::new(),
            enumeration: None,
            min: None,
            max: None,
            total_digits: None,
            fraction_digits: None,
            shape: None,
            excluded: Vec::new(),
        }
    }

    /// Whether these facets reject nothing.
    pub fn is_empty(&self) -> bool {
        self.enumeration.is_none() && self.is_at_most_enumeration()
    }

    pub fn is_only_enumeration(&self) -> bool {
        self.enumeration.is_some() && self.is_at_most_enumeration()
    }

    fn is_at_most_enumeration(&self) -> bool {
        !self.limits_length()
            && self.patterns.is_empty()
            && self.min.is_none()
            && self.max.is_none()
            && self.total_digits.is_none()
            && self.fraction_digits.is_none()
            && self.shape.is_none()
            && self.excluded.is_empty()
    }

    pub(super) fn limits_length(&self) -> bool {
        self.min_length > 0 || self.max_length.is_some()
    }

    pub(super) fn allows_length(&self, length: u64) -> bool {
        length >= self.min_length && self.max_length.is_none_or(|max| length <= max)
    }

    #[inline]
    pub(super) fn allows_text(&self, text: &str, normalized: &str, scope: &dyn Scope) -> bool {
        self.patterns.iter().all(|pattern| pattern.is_match(normalized))
            && self.shape.as_ref().is_none_or(|shape| shape.matches(text, scope))
            && !self.excluded.iter().any(|excluded| excluded.accepts_in(text, scope))
    }

    #[inline]
    pub(super) fn allows_value(&self, value: &Value<'_>) -> bool {
        let allows_digits = |whole: usize, fraction: usize| {
            self.total_digits.is_none_or(|max| (whole + fraction) as u64 <= max)
                && self.fraction_digits.is_none_or(|max| fraction as u64 <= max)
        };
        self.enumeration.as_ref().is_none_or(|enumeration| enumeration.contains(value))
            && (!self.limits_length()
                || value.length().is_none_or(|length| self.allows_length(length)))
            && self.min.as_ref().is_none_or(|min| min.allows(value, Ordering::Greater))
            && self.max.as_ref().is_none_or(|max| max.allows(value, Ordering::Less))
            && match value {
                Value::Number(number) => allows_digits(number.whole.len(), number.fraction.len()),
                _ => true,
            }
    }
}

impl Datatype {
    /// One step of derivation by restriction. Each facet is its name in XML Schema, its value and
    /// the scope of that value. The patterns of one step are alternatives, as are its enumerations.
    pub fn restrict<'a>(
        &self,
        step: impl IntoIterator<Item = (&'a str, &'a str, &'a dyn Scope)>,
    ) -> Result<Datatype, String> {
        let mut facets = self.facets().clone();
        let (mut patterns, mut literals) = (Vec::new(), Vec::new());
        for (name, text, scope) in step {
            if !self.takes_facet(name) {
                return Err(format!("`{name}` is not a facet of `{}`", self.unrestricted()));
            }
            let literal = |base: &Datatype| match base.value(text, scope) {
                Some(value) => Ok(Literal {
                    text: base.facets().whitespace.normalize(text).into(),
                    value: value.into_owned(),
                }),
                None => Err(format!("{text:?} is not a value of `{base}`")),
            };
            match name {
                "pattern" => patterns.push(text),
                "enumeration" => literals.push(literal(self)?),
                "whiteSpace" => facets.set_whitespace(text.trim())?,
                "minInclusive" | "minExclusive" | "maxInclusive" | "maxExclusive" => {
                    let bound = Bound {
                        literal: literal(&self.unrestricted())?,
                        inclusive: name.contains("In"),
                    };
                    facets.set_bound(name, bound)?;
                }
                _ => facets.set_count(name, text)?,
            }
        }
        if !patterns.is_empty() {
            facets.patterns.push(Pattern::any_of(&patterns)?);
        }
        if !literals.is_empty() {
            facets.enumeration = Some(Enumeration::new(literals));
        }
        facets.check_consistency()?;
        Ok(Datatype::new(self.variety().clone(), facets))
    }

    pub(super) fn unrestricted(&self) -> Datatype {
        Datatype::new(self.variety().clone(), Facets::new(self.facets().whitespace))
    }

    fn takes_facet(&self, name: &str) -> bool {
        use AtomicType as T;
        let primitive = match self.variety() {
            Variety::Atomic(ty) => ty.primitive(),
            Variety::List(_) => T::String,
            Variety::Union(_) => return matches!(name, "pattern" | "enumeration"),
        };
        let has_length = matches!(
            primitive,
            T::AnyAtomic
                | T::UntypedAtomic
                | T::String
                | T::AnyUri
                | T::HexBinary
                | T::Base64Binary
                | T::QName
                | T::Notation
        );
        match name {
            "pattern" | "enumeration" | "whiteSpace" => true,
            "length" | "minLength" | "maxLength" => has_length,
            "minInclusive" | "minExclusive" | "maxInclusive" | "maxExclusive" => {
                !has_length && primitive != T::Boolean
            }
            "totalDigits" | "fractionDigits" => primitive == T::Decimal,
            _ => false,
        }
    }
}

impl Facets {
    fn set_whitespace(&mut self, text: &str) -> Result<(), String> {
        let whitespace = match text {
            "preserve" => Whitespace::Preserve,
            "replace" => Whitespace::Replace,
            "collapse" => Whitespace::Collapse,
            _ => {
                return Err(format!(
                    "`whiteSpace` must be preserve, replace or collapse, not {text:?}"
                ));
            }
        };
        if whitespace < self.whitespace {
            return Err(format!("`whiteSpace` cannot be relaxed to {text}"));
        }
        self.whitespace = whitespace;
        Ok(())
    }

    fn set_bound(&mut self, name: &str, bound: Bound) -> Result<(), String> {
        let (slot, side) = match name.starts_with("min") {
            true => (&mut self.min, Ordering::Greater),
            false => (&mut self.max, Ordering::Less),
        };
        if slot.as_ref().is_some_and(|old| !bound.implies(old, side)) {
            return Err(format!(
                "`{name}` {} lies outside the base type's range",
                bound.literal.text
            ));
        }
        *slot = Some(bound);
        Ok(())
    }

    fn set_count(&mut self, name: &str, text: &str) -> Result<(), String> {
        let least = u64::from(name == "totalDigits");
        let Some(count) = text.trim().parse::<u64>().ok().filter(|&count| count >= least) else {
            return Err(format!("`{name}` must be an integer of at least {least}, not {text:?}"));
        };
        let lower = |slot: &mut Option<u64>| *slot = Some(slot.map_or(count, |old| old.min(count)));
        if matches!(name, "length" | "minLength") {
            self.min_length = self.min_length.max(count);
        }
        match name {
            "length" | "maxLength" => lower(&mut self.max_length),
            "totalDigits" => lower(&mut self.total_digits),
            "fractionDigits" => lower(&mut self.fraction_digits),
            _ => {}
        }
        Ok(())
    }

    fn check_consistency(&self) -> Result<(), String> {
        if self.max_length.is_some_and(|max| max < self.min_length) {
            return Err("the least length exceeds the greatest".into());
        }
        if let (Some(min), Some(max)) = (&self.min, &self.max)
            && min.literal.value.compare(&max.literal.value) == Some(Ordering::Greater)
        {
            return Err(format!(
                "the lower bound {} exceeds the upper bound {}",
                min.literal.text, max.literal.text
            ));
        }
        match (self.fraction_digits, self.total_digits) {
            (Some(fraction), Some(total)) if fraction > total => {
                Err("`fractionDigits` exceeds `totalDigits`".into())
            }
            _ => Ok(()),
        }
    }
}
