//! XML Schema's `unique`, `key` and `keyref`. The validator checks them; types ignore them.

use xqc_xdm::Name;
use xqc_xdm::datatype::Datatype;

use super::{ConstraintId, NameClass};

#[derive(Clone)]
pub(crate) struct Constraint {
    pub name: String,
    pub kind: ConstraintKind,
    /// A union of paths from the element that has the constraint.
    pub selector: Vec<Path>,
    /// For each field, a union of paths from a selected element.
    pub fields: Vec<Vec<Path>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ConstraintKind {
    Unique,
    Key,
    Reference(ConstraintId),
}

/// `.//`? child steps, then perhaps an attribute.
#[derive(Clone, PartialEq)]
pub(crate) struct Path {
    pub descends: bool,
    pub steps: Vec<NameClass>,
    pub attribute: Option<NameClass>,
}

/// The value of an attribute that is absent, or of an element that is empty.
#[derive(Clone)]
pub(crate) struct DefaultValue {
    pub attribute: Option<Name>,
    pub datatype: Datatype,
    pub text: String,
}
