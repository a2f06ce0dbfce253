//! Value comparisons, general comparisons and the order for sorting.

use std::cmp::Ordering;

use super::{Atomic, AtomicType, Decimal, Prefixes, Timezone, parse_double};
use crate::{Collation, Error, Result, error};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl CompareOp {
    /// The spelling of the value comparison.
    pub fn keyword(self) -> &'static str {
        ["eq", "ne", "lt", "le", "gt", "ge"][self as usize]
    }

    /// The spelling of the general comparison.
    pub fn symbol(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }

    /// The operator that gives the same answer on swapped operands.
    pub fn swapped(self) -> CompareOp {
        use CompareOp::*;
        [Eq, Ne, Gt, Ge, Lt, Le][self as usize]
    }

    /// Whether the operands need an order, and not just equality.
    #[inline]
    pub fn is_ordering(self) -> bool {
        !matches!(self, CompareOp::Eq | CompareOp::Ne)
    }

    /// The answer for operands in this order. `None` is for unequal values with no order, as NaN.
    #[inline]
    pub fn holds(self, order: Option<Ordering>) -> bool {
        let Some(order) = order else { return self == CompareOp::Ne };
        match self {
            CompareOp::Eq => order.is_eq(),
            CompareOp::Ne => order.is_ne(),
            CompareOp::Lt => order.is_lt(),
            CompareOp::Le => order.is_le(),
            CompareOp::Gt => order.is_gt(),
            CompareOp::Ge => order.is_ge(),
        }
    }
}

/// Whether the value comparison is defined on values of exactly these types.
#[inline]
pub fn comparable(op: CompareOp, a: AtomicType, b: AtomicType) -> bool {
    use AtomicType::*;
    let family = |ty: AtomicType| match ty.primitive() {
        UntypedAtomic | AnyUri => String,
        Float | Double => Decimal,
        Duration if op.is_ordering() => ty,
        primitive => primitive,
    };
    let is_ordered = |ty| {
        !matches!(ty, Duration | QName | Notation | GYear | GYearMonth | GMonth | GMonthDay | GDay)
    };
    family(a) == family(b) && (!op.is_ordering() || is_ordered(family(a)))
}

impl AtomicType {
    /// The type to which a general comparison with a value of this type casts an untyped value.
    pub fn comparison_cast(self) -> AtomicType {
        use AtomicType::*;
        match self {
            UntypedAtomic => String,
            YearMonthDuration | DayTimeDuration => self,
            _ if self.is_numeric() => Double,
            _ => self.primitive(),
        }
    }
}

/// What comparisons depend on besides their operands.
#[derive(Clone, Copy)]
pub struct Comparer<'a> {
    pub collation: &'a Collation,
    /// The zone of dates and times that have none.
    pub timezone: Timezone,
}

impl Default for Comparer<'_> {
    fn default() -> Self {
        Comparer { collation: &Collation::Codepoint, timezone: Timezone::UTC }
    }
}

#[cold]
fn incomparable(a: &Atomic, b: &Atomic) -> Error {
    let (a, b) = (a.atomic_type(), b.atomic_type());
    if comparable(CompareOp::Eq, a, b) {
        return error!(XPTY0004, "there is no order between `{a}` and `{b}`");
    }
    error!(XPTY0004, "`{a}` cannot be compared with `{b}`")
}

/// Compares numbers after promotion to their common type.
pub(super) fn compare_numbers(a: &Atomic, b: &Atomic) -> Option<Ordering> {
    match (a, b) {
        (Atomic::Integer(a), Atomic::Integer(b)) => Some(a.cmp(b)),
        (Atomic::Double(_), _) | (_, Atomic::Double(_)) => a.as_f64()?.partial_cmp(&b.as_f64()?),
        (Atomic::Float(_), _) | (_, Atomic::Float(_)) => a.as_f32()?.partial_cmp(&b.as_f32()?),
        _ => Some(a.as_decimal()?.cmp(&b.as_decimal()?)),
    }
}

/// Compares numbers with no rounding, which makes the order transitive. NaN is the least.
pub(super) fn compare_numbers_exactly(a: &Atomic, b: &Atomic) -> Ordering {
    let (a_double, b_double) = (a.to_number(), b.to_number());
    let Some(rounded) = a_double.partial_cmp(&b_double) else {
        return b_double.is_nan().cmp(&a_double.is_nan());
    };
    rounded.then_with(|| {
        let infinity = if a_double > 0.0 { Ordering::Greater } else { Ordering::Less };
        let against_double = |exact: Decimal| {
            Decimal::from_f64(a_double).map_or(infinity.reverse(), |double| exact.cmp(&double))
        };
        match (a.as_decimal(), b.as_decimal()) {
            (Some(a), Some(b)) => a.cmp(&b),
            (Some(a), None) => against_double(a),
            (None, Some(b)) => against_double(b).reverse(),
            (None, None) => Ordering::Equal,
        }
    })
}

impl Comparer<'_> {
    /// The order of two values that are [`comparable`].
    fn compare(&self, a: &Atomic, b: &Atomic) -> Option<Ordering> {
        match (a, b) {
            (Atomic::Boolean(a), Atomic::Boolean(b)) => Some(a.cmp(b)),
            (Atomic::DateTime(a, _), Atomic::DateTime(b, _)) => {
                Some(a.instant(self.timezone).cmp(&b.instant(self.timezone)))
            }
            (Atomic::Duration(a, _), Atomic::Duration(b, _)) => {
                let months = a.total_months().cmp(&b.total_months());
                Some(months.then(a.total_nanoseconds().cmp(&b.total_nanoseconds())))
            }
            (Atomic::Binary(a, _), Atomic::Binary(b, _)) => Some(a.cmp(b)),
            (Atomic::QName(a), Atomic::QName(b)) => (a == b).then_some(Ordering::Equal),
            _ => match (a.as_str(), b.as_str()) {
                (Some(a), Some(b)) => Some(self.collation.compare(a, b)),
                _ => compare_numbers(a, b),
            },
        }
    }

    /// The value comparison `a op b`. An untyped operand is taken as a string.
    #[inline]
    pub fn value(&self, op: CompareOp, a: &Atomic, b: &Atomic) -> Result<bool> {
        match (a, b) {
            (Atomic::Integer(a), Atomic::Integer(b)) => Ok(op.holds(Some(a.cmp(b)))),
            (Atomic::Double(a), Atomic::Double(b)) => Ok(op.holds(a.partial_cmp(b))),
            _ => self.any_value(op, a, b),
        }
    }

    fn any_value(&self, op: CompareOp, a: &Atomic, b: &Atomic) -> Result<bool> {
        if let (Some(a), Some(b)) = (a.as_str(), b.as_str()) {
            return Ok(self.texts(op, a, b));
        }
        if a.is_numeric() && b.is_numeric() {
            return Ok(op.holds(compare_numbers(a, b)));
        }
        if !comparable(op, a.atomic_type(), b.atomic_type()) {
            return Err(incomparable(a, b));
        }
        Ok(op.holds(self.compare(a, b)))
    }

    /// `a op b` on two strings.
    #[inline]
    pub fn texts(&self, op: CompareOp, a: &str, b: &str) -> bool {
        match op {
            CompareOp::Eq => self.collation.equal(a, b),
            CompareOp::Ne => !self.collation.equal(a, b),
            _ => op.holds(Some(self.collation.compare(a, b))),
        }
    }

    /// One pair of a general comparison. `prefixes` serves an untyped value that meets a QName.
    #[inline]
    pub fn general(
        &self,
        op: CompareOp,
        a: &Atomic,
        b: &Atomic,
        prefixes: Prefixes<'_>,
    ) -> Result<bool> {
        match (a, b) {
            (Atomic::Untyped(a), _) => self.untyped(op, a, b, prefixes),
            (_, Atomic::Untyped(b)) => self.untyped(op.swapped(), b, a, prefixes),
            _ => self.value(op, a, b),
        }
    }

    /// One pair of a general comparison whose left operand is untyped, such as a node's text.
    #[inline]
    pub fn untyped(
        &self,
        op: CompareOp,
        a: &str,
        b: &Atomic,
        prefixes: Prefixes<'_>,
    ) -> Result<bool> {
        if let Atomic::Untyped(b) | Atomic::String(b) = b {
            return Ok(self.texts(op, a, b));
        }
        if let Some(b) = b.as_f64() {
            return Ok(op.holds(parse_double(a)?.partial_cmp(&b)));
        }
        self.any_value(
            op,
            &Atomic::untyped(a).cast_with(b.atomic_type().comparison_cast(), prefixes)?,
            b,
        )
    }

    /// Equality for `deep-equal`, `distinct-values` and grouping: NaN equals itself, and values
    /// that cannot be compared are unequal.
    pub fn equal(&self, a: &Atomic, b: &Atomic) -> bool {
        comparable(CompareOp::Eq, a.atomic_type(), b.atomic_type())
            && (self.value(CompareOp::Eq, a, b) == Ok(true) || (a.is_nan() && b.is_nan()))
    }

    /// The order for sorting, in which NaN is the least number and an untyped value is a string.
    /// It is total within each family of comparable types, as numbers are compared exactly.
    #[inline]
    pub fn order(&self, a: &Atomic, b: &Atomic) -> Result<Ordering> {
        if let (Atomic::Integer(a), Atomic::Integer(b)) = (a, b) {
            return Ok(a.cmp(b));
        }
        if let (Some(a), Some(b)) = (a.as_str(), b.as_str()) {
            return Ok(self.collation.compare(a, b));
        }
        if a.is_numeric() && b.is_numeric() {
            return Ok(compare_numbers_exactly(a, b));
        }
        comparable(CompareOp::Lt, a.atomic_type(), b.atomic_type())
            .then(|| self.compare(a, b))
            .flatten()
            .ok_or_else(|| incomparable(a, b))
    }
}
