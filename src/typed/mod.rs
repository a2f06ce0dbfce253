//! The types that code from [`Codegen`](crate::Codegen) uses where Rust has none.
//!
//! ```
//! let price: xqc::typed::Decimal = "19.90".parse()?;
//! assert_eq!(price.to_string(), "19.9");
//! # Ok::<(), xqc::Error>(())
//! ```
//!
//! Generated code also holds a table of *forms*, which say how its types are laid over sequences. The
//! down-cast parses a result by that table and the up-cast prints a value by it, so the two cannot
//! disagree. Generated code works only with the version of xqc that made it.

#[doc(hidden)]
mod data;
#[doc(hidden)]
mod down;
#[doc(hidden)]
pub(crate) mod grammar;
#[doc(hidden)]
mod up;

use std::fmt;
use std::str::FromStr;

use xqc_exec::Sequence;
use xqc_xdm::{Atomic, Comparer};

#[doc(hidden)]
pub use data::{Data, Fields, Typed};
#[doc(hidden)]
pub use grammar::{Form, Grammar, Op};

use crate::{Error, Item, Result};

/// An exact `xs:decimal` of any size.
///
/// ```
/// use xqc::typed::Decimal;
/// assert!("0.10".parse::<Decimal>()? < Decimal::from(1));
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Decimal(xqc_xdm::Decimal);

/// An item of which the static type says too little for a struct. Two are equal if they are
/// `deep-equal`.
///
/// ```
/// use xqc::typed::Any;
/// let parse = |xml| xqc::Document::parse(xml).map(|document| Any(document.into()));
/// assert_eq!(parse("<a x='1' y='2'/>")?, parse("<a y='2' x='1'/>")?);
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Any(
    /// The item.
    pub Item,
);

impl Decimal {
    /// The nearest double.
    ///
    /// ```
    /// assert_eq!("2.5".parse::<xqc::typed::Decimal>()?.to_f64(), 2.5);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn to_f64(&self) -> f64 {
        self.0.to_f64()
    }

    /// The value of an integer that fits.
    ///
    /// ```
    /// assert_eq!("2.0".parse::<xqc::typed::Decimal>()?.to_i64(), Some(2));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn to_i64(&self) -> Option<i64> {
        self.0.to_i64()
    }
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Decimal> {
        let parsed = xqc_xdm::Decimal::parse(xqc_xdm::chars::trim(text)).map(Decimal);
        parsed.ok_or_else(|| Error::usage(format!("`{text}` is not a decimal")))
    }
}

impl From<i64> for Decimal {
    fn from(value: i64) -> Decimal {
        Decimal(value.into())
    }
}

impl From<Decimal> for Item {
    fn from(value: Decimal) -> Item {
        Item(xqc_exec::Item::Atomic(Atomic::Decimal(value.0)))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad_integral(!self.0.is_negative(), "", &self.0.abs().to_string())
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl PartialEq for Any {
    fn eq(&self, other: &Any) -> bool {
        let [left, right] = [self, other].map(|any| Sequence::one(any.0.0.clone()));
        xqc_exec::deep_equal(&left, &right, Comparer::default()).unwrap_or(false)
    }
}
