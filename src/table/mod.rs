//! Results as tables: a row for each item, with columns from the query's static type.
//!
//! Internal: the command and the Python package are built on it.

mod cell;
mod columns;
mod derive;
#[cfg(feature = "parquet")]
mod parquet;
mod text;

use std::ops::ControlFlow;

use xqc_exec::{Abort, Item, Output};
use xqc_xdm::{Atomic, AtomicType, Name};

pub use columns::{Batch, Column, Columnar, Values};
#[cfg(feature = "parquet")]
pub use parquet::ParquetWriter;
pub use text::{Csv, JsonLines};

use crate::corpus::{BATCH_SIZE, Encoder};

/// How many digits a decimal column holds: the most that Arrow's and Spark's usual type does.
pub const DECIMAL_PRECISION: u8 = 38;

/// The columns of a query's result.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// Never empty.
    pub fields: Vec<Field>,
}

/// A column, a member of a struct, or the items of a list.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// Distinct from those of its siblings.
    pub name: String,
    /// What it holds.
    pub ty: Type,
    /// Whether it can lack a value.
    pub nullable: bool,
    source: Source,
}

/// What a field holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    /// Strings, and the types that tables lack, such as durations.
    Text,
    /// Octets, which text writes as this type.
    Binary(AtomicType),
    /// True or false.
    Boolean,
    /// 64 bits, signed.
    Integer,
    /// With this many digits after the point.
    Decimal(u8),
    /// 32 bits.
    Float,
    /// 64 bits.
    Double,
    /// Days since 1970.
    Date,
    /// Microseconds since 1970 in UTC.
    Timestamp,
    /// The items of a sequence.
    List(Box<Field>),
    /// The members of an array.
    Array(Box<Field>),
    /// The entries of a map, or the attributes and children of an element.
    Struct(Vec<Field>),
    /// Whatever comes. Only text formats have it.
    Any,
}

/// Where a field's value is, in the item that holds it.
#[derive(Clone, Debug, PartialEq)]
enum Source {
    Item,
    Entry(Atomic),
    Attribute(Name),
    Child(Name),
    /// An element's text without that of its children.
    OwnText,
}

/// What a format can hold, and so how exact the static type must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    /// Each value says what it is.
    Json,
    /// Single values, of any types.
    Csv,
    /// One type for each column.
    Columns,
}

/// Runs the query and adds a row to `batch` for each item. After an error, `undo` is given the batch
/// and whether part of it was spilled.
fn encode_rows<E: Encoder>(
    encoder: &E,
    batch: &mut E::Batch,
    mut spill: Option<&mut dyn FnMut(E::Batch) -> bool>,
    run: &mut dyn FnMut(&mut dyn Output) -> xqc_exec::Result<()>,
    add: impl Fn(&mut E::Batch, &Item) -> xqc_exec::Result<()>,
    undo: impl FnOnce(&mut E::Batch, bool),
) -> xqc_exec::Result<()> {
    let mut has_spilled = false;
    let outcome = run(&mut |item: Item| {
        add(batch, &item)?;
        if let Some(spill) = spill.as_mut().filter(|_| encoder.size(batch) >= BATCH_SIZE) {
            has_spilled = true;
            if !spill(std::mem::take(batch)) {
                return Err(xqc_exec::Error::aborted(Abort::Output, "no more output is wanted"));
            }
        }
        Ok(ControlFlow::Continue(()))
    });
    if outcome.is_err() {
        undo(batch, has_spilled);
    }
    outcome
}
