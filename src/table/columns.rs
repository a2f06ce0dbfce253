//! Rows as columns, in Arrow's layout: a null has a slot, and a list is offsets into one child.

use xqc_exec::{Item, Output, Result};
use xqc_xdm::atomic::Rounding;
use xqc_xdm::{Atomic, Timezone};

use super::cell::Cell;
use super::{DECIMAL_PRECISION, Field, Needs, Table, Type, encode_rows};
use crate::Query;
use crate::corpus::Encoder;

/// Makes batches of columns.
pub struct Columnar(pub Table);

/// Some rows of a table.
#[derive(Default)]
pub struct Batch {
    /// The number of rows.
    pub rows: usize,
    /// One for each field, or none if there are no rows.
    pub columns: Vec<Column>,
}

/// The values of one field.
pub struct Column {
    /// Whether each slot has a value.
    pub valid: Vec<bool>,
    /// A value for each slot.
    pub values: Values,
}

/// The storage of a column. Offsets start with 0, and there is one more than there are slots.
pub enum Values {
    /// Offsets into the bytes of text or of binary values.
    Bytes(Vec<i32>, Vec<u8>),
    /// Booleans.
    Booleans(Vec<bool>),
    /// Dates.
    Days(Vec<i32>),
    /// Integers and timestamps.
    Integers(Vec<i64>),
    /// Decimals, without their point.
    Decimals(Vec<i128>),
    /// Floats.
    Floats(Vec<f32>),
    /// Doubles.
    Doubles(Vec<f64>),
    /// Offsets into a column of all the items.
    Lists(Vec<i32>, Box<Column>),
    /// A column for each member.
    Structs(Vec<Column>),
}

/// Applies `$body` to the vector of a column whose values have a fixed size.
macro_rules! fixed {
    ($values:expr, $vector:ident => $body:expr, $($pattern:pat => $other:expr),*) => {
        match $values {
            Values::Booleans($vector) => $body,
            Values::Days($vector) => $body,
            Values::Integers($vector) => $body,
            Values::Decimals($vector) => $body,
            Values::Floats($vector) => $body,
            Values::Doubles($vector) => $body,
            $($pattern => $other,)*
        }
    };
}

impl Columnar {
    /// Fails if a field has no one type.
    pub fn new(query: &Query) -> crate::Result<Columnar> {
        Table::of(query, Needs::Columns).map(Columnar)
    }

    fn row(&self, batch: &mut Batch, item: &Item) -> Result<()> {
        if batch.columns.is_empty() {
            batch.columns = self.0.fields.iter().map(Column::new).collect();
        }
        push_members(&mut batch.columns, &self.0.fields, item)?;
        batch.rows += 1;
        Ok(())
    }
}

impl Encoder for Columnar {
    type Batch = Batch;

    fn encode(
        &self,
        batch: &mut Batch,
        spill: Option<&mut dyn FnMut(Batch) -> bool>,
        run: &mut dyn FnMut(&mut dyn Output) -> Result<()>,
    ) -> Result<()> {
        let start = batch.rows;
        let undo = |batch: &mut Batch, has_spilled| {
            batch.rows = if has_spilled { 0 } else { start };
            batch.columns.iter_mut().for_each(|column| column.truncate(batch.rows));
        };
        encode_rows(self, batch, spill, run, |batch, item| self.row(batch, item), undo)
    }

    fn size(&self, batch: &Batch) -> usize {
        batch.size()
    }
}

impl Batch {
    /// About how many bytes it holds; 0 only if it has no rows.
    pub fn size(&self) -> usize {
        self.columns.iter().map(Column::size).sum()
    }

    /// Adds rows of the same table. Offsets have 32 bits, so both sizes together must fit those.
    pub fn append(&mut self, other: Batch) {
        if self.rows == 0 {
            *self = other;
            return;
        }
        self.rows += other.rows;
        self.columns.iter_mut().zip(other.columns).for_each(|(column, more)| column.append(more));
    }
}

fn push_members(columns: &mut [Column], fields: &[Field], item: &Item) -> Result<()> {
    let mut members = columns.iter_mut().zip(fields).enumerate();
    members.try_for_each(|(place, (column, field))| {
        field.read(item, place, |cell| column.push(field, cell))
    })
}

impl Column {
    fn new(field: &Field) -> Column {
        let values = match &field.ty {
            Type::Text | Type::Binary(_) | Type::Any => Values::Bytes(vec![0], Vec::new()),
            Type::Boolean => Values::Booleans(Vec::new()),
            Type::Date => Values::Days(Vec::new()),
            Type::Integer | Type::Timestamp => Values::Integers(Vec::new()),
            Type::Decimal(_) => Values::Decimals(Vec::new()),
            Type::Float => Values::Floats(Vec::new()),
            Type::Double => Values::Doubles(Vec::new()),
            Type::List(items) | Type::Array(items) => {
                Values::Lists(vec![0], Box::new(Column::new(items)))
            }
            Type::Struct(fields) => Values::Structs(fields.iter().map(Column::new).collect()),
        };
        Column { valid: Vec::new(), values }
    }

    fn push(&mut self, field: &Field, cell: Cell) -> Result<()> {
        let offset = |length: usize| {
            i32::try_from(length).map_err(|_| field.misfit("one record has over 2 GB for it"))
        };
        match (&mut self.values, cell) {
            (_, Cell::Null) => {
                self.push_null(field);
                return Ok(());
            }
            (Values::Bytes(offsets, bytes), Cell::Text(text)) => {
                bytes.extend_from_slice(text.as_bytes());
                offsets.push(offset(bytes.len())?);
            }
            (Values::Bytes(offsets, bytes), Cell::Atomic(Atomic::Binary(octets, _))) => {
                bytes.extend_from_slice(octets);
                offsets.push(offset(bytes.len())?);
            }
            (Values::Lists(offsets, column), Cell::List(items, values)) => {
                for value in values {
                    items.cell(&value, |cell| column.push(items, cell))?;
                }
                offsets.push(offset(column.valid.len())?);
            }
            (Values::Structs(columns), Cell::Struct(fields, item)) => push_members(columns, fields, item)?,
            (values, Cell::Atomic(value)) => push_fixed(values, &field.ty, value).ok_or_else(|| {
                field.misfit(format_args!("{value} is out of its range; cast the field to `xs:double` or to `xs:string`"))
            })?,
            _ => return Err(field.misfit("it is of another type")),
        }
        self.valid.push(true);
        Ok(())
    }

    /// Under a null struct, a member that cannot be null has a value that nobody reads.
    fn push_null(&mut self, field: &Field) {
        self.valid.push(!field.nullable);
        fixed!(&mut self.values, values => values.push(Default::default()),
            Values::Bytes(offsets, _) | Values::Lists(offsets, _) => offsets.push(offsets[offsets.len() - 1]),
            Values::Structs(columns) => if let Type::Struct(fields) = &field.ty {
                columns.iter_mut().zip(fields).for_each(|(column, field)| column.push_null(field));
            }
        );
    }

    fn truncate(&mut self, slots: usize) {
        self.valid.truncate(slots);
        fixed!(&mut self.values, values => values.truncate(slots),
            Values::Bytes(offsets, bytes) => {
                offsets.truncate(slots + 1);
                bytes.truncate(offsets[slots] as usize);
            },
            Values::Lists(offsets, items) => {
                offsets.truncate(slots + 1);
                items.truncate(offsets[slots] as usize);
            },
            Values::Structs(columns) => columns.iter_mut().for_each(|column| column.truncate(slots))
        );
    }

    fn size(&self) -> usize {
        self.valid.len()
            + fixed!(&self.values, values => size_of_val(values.as_slice()),
                Values::Bytes(_, bytes) => 4 * self.valid.len() + bytes.len(),
                Values::Lists(_, items) => 4 * self.valid.len() + items.size(),
                Values::Structs(columns) => columns.iter().map(Column::size).sum()
            )
    }

    fn append(&mut self, other: Column) {
        let join = |offsets: &mut Vec<i32>, more: Vec<i32>| {
            let base = offsets[offsets.len() - 1];
            offsets.extend(more[1..].iter().map(|offset| base + offset));
        };
        self.valid.extend(other.valid);
        match (&mut self.values, other.values) {
            (Values::Booleans(values), Values::Booleans(more)) => values.extend(more),
            (Values::Days(values), Values::Days(more)) => values.extend(more),
            (Values::Integers(values), Values::Integers(more)) => values.extend(more),
            (Values::Decimals(values), Values::Decimals(more)) => values.extend(more),
            (Values::Floats(values), Values::Floats(more)) => values.extend(more),
            (Values::Doubles(values), Values::Doubles(more)) => values.extend(more),
            (Values::Bytes(offsets, bytes), Values::Bytes(more_offsets, more)) => {
                join(offsets, more_offsets);
                bytes.extend(more);
            }
            (Values::Lists(offsets, items), Values::Lists(more_offsets, more)) => {
                join(offsets, more_offsets);
                items.append(*more);
            }
            (Values::Structs(columns), Values::Structs(more)) => {
                columns.iter_mut().zip(more).for_each(|(column, more)| column.append(more));
            }
            _ => unreachable!("the batches of a table have the same columns"),
        }
    }
}

/// `None` if the column cannot hold the value.
fn push_fixed(values: &mut Values, ty: &Type, value: &Atomic) -> Option<()> {
    match (values, ty, value) {
        (Values::Booleans(values), _, &Atomic::Boolean(value)) => values.push(value),
        (Values::Days(values), _, Atomic::DateTime(date, _)) => {
            values.push(date.days().try_into().ok()?)
        }
        (Values::Integers(values), Type::Timestamp, Atomic::DateTime(time, _)) => {
            values.push(time.instant(Timezone::UTC).div_euclid(1000).try_into().ok()?);
        }
        (Values::Integers(values), Type::Integer, _) => values.push(value.as_i64()?),
        (Values::Decimals(values), &Type::Decimal(scale), _) => {
            let digits = value
                .as_decimal()?
                .round(scale.into(), Rounding::HalfEven)
                .shift(scale.into())
                .to_i128()?;
            (digits.unsigned_abs() < 10u128.pow(DECIMAL_PRECISION.into()))
                .then(|| values.push(digits))?;
        }
        (Values::Floats(values), ..) => values.push(value.as_f32()?),
        (Values::Doubles(values), ..) => values.push(value.as_f64()?),
        _ => return None,
    }
    Some(())
}
