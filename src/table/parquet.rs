//! Writes batches as a Parquet file. Nested values become levels, as in the Dremel paper.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType,
    Int32Type, Int64Type,
};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{
    SerializedColumnWriter, SerializedFileWriter, SerializedRowGroupWriter,
};
use parquet::schema::types::{Type as Node, TypePtr};

use super::{Batch, Column, DECIMAL_PRECISION, Field, Table, Type, Values};

/// A row group is held in memory, and is what readers share among their threads.
const GROUP_SIZE: usize = 32 << 20;
const GROUP_ROWS: usize = 1 << 19;
/// Levels and values are gathered for this many rows at a time, so that they stay in the cache.
const CHUNK_ROWS: usize = 4096;

/// A file is whole only after [`ParquetWriter::finish`].
pub struct ParquetWriter<W: Write + Send> {
    file: SerializedFileWriter<W>,
    fields: Vec<Field>,
    group: Batch,
}

impl<W: Write + Send> ParquetWriter<W> {
    /// Starts a file, compressed with Snappy.
    pub fn new(out: W, table: &Table) -> io::Result<ParquetWriter<W>> {
        let start = || {
            let schema =
                Node::group_type_builder("schema").with_fields(nodes(&table.fields)?).build()?;
            let properties = WriterProperties::builder()
                .set_compression(Compression::SNAPPY)
                .set_created_by(concat!("xqc version ", env!("CARGO_PKG_VERSION")).into());
            SerializedFileWriter::new(out, Arc::new(schema), Arc::new(properties.build()))
        };
        Ok(ParquetWriter {
            file: start().map_err(to_io)?,
            fields: table.fields.clone(),
            group: Batch::default(),
        })
    }

    /// Adds rows.
    pub fn write(&mut self, batch: Batch) -> io::Result<()> {
        if self.group.size() + batch.size() > GROUP_SIZE || self.group.rows >= GROUP_ROWS {
            self.write_group().map_err(to_io)?;
        }
        self.group.append(batch);
        Ok(())
    }

    /// Writes the last rows and the footer.
    pub fn finish(mut self) -> io::Result<()> {
        self.write_group().and_then(|()| self.file.close()).map(drop).map_err(to_io)
    }

    fn write_group(&mut self) -> Result<()> {
        let batch = std::mem::take(&mut self.group);
        if batch.rows == 0 {
            return Ok(());
        }
        let mut group = self.file.next_row_group()?;
        for (field, column) in self.fields.iter().zip(batch.columns) {
            write_leaves(&mut group, batch.rows, &mut Vec::new(), field, column)?;
        }
        group.close().map(drop)
    }
}

fn to_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => {
            cause.downcast::<io::Error>().map_or_else(io::Error::other, |cause| *cause)
        }
        error => io::Error::other(error),
    }
}

fn nodes(fields: &[Field]) -> Result<Vec<TypePtr>> {
    fields.iter().map(|field| node(&field.name, field)).collect()
}

fn node(name: &str, field: &Field) -> Result<TypePtr> {
    let repetition = if field.nullable { Repetition::OPTIONAL } else { Repetition::REQUIRED };
    let group = Node::group_type_builder(name).with_repetition(repetition);
    let leaf = |physical, logical| {
        Node::primitive_type_builder(name, physical)
            .with_repetition(repetition)
            .with_logical_type(logical)
    };
    let node = match &field.ty {
        Type::Text | Type::Any => leaf(Physical::BYTE_ARRAY, Some(LogicalType::String)).build(),
        Type::Binary(_) => leaf(Physical::BYTE_ARRAY, None).build(),
        Type::Boolean => leaf(Physical::BOOLEAN, None).build(),
        Type::Integer => leaf(Physical::INT64, None).build(),
        Type::Float => leaf(Physical::FLOAT, None).build(),
        Type::Double => leaf(Physical::DOUBLE, None).build(),
        Type::Date => leaf(Physical::INT32, Some(LogicalType::Date)).build(),
        Type::Timestamp => {
            leaf(Physical::INT64, Some(LogicalType::timestamp(true, TimeUnit::MICROS))).build()
        }
        &Type::Decimal(scale) => {
            let (scale, precision) = (scale.into(), DECIMAL_PRECISION.into());
            let decimal =
                leaf(Physical::FIXED_LEN_BYTE_ARRAY, Some(LogicalType::decimal(scale, precision)));
            decimal
                .with_length(size_of::<i128>() as i32)
                .with_precision(precision)
                .with_scale(scale)
                .build()
        }
        Type::Struct(fields) => group.with_fields(nodes(fields)?).build(),
        Type::List(items) | Type::Array(items) => {
            let list = Node::group_type_builder("list").with_repetition(Repetition::REPEATED);
            let list = list.with_fields(vec![node("element", items)?]).build()?;
            group
                .with_logical_type(Some(LogicalType::List))
                .with_fields(vec![Arc::new(list)])
                .build()
        }
    };
    node.map(Arc::new)
}

/// One field on the way from a row to a leaf.
struct Step {
    /// `None` if it cannot be null.
    valid: Option<Vec<bool>>,
    /// `Some` if it is a list.
    offsets: Option<Vec<i32>>,
}

fn write_leaves<W: Write + Send>(
    group: &mut SerializedRowGroupWriter<W>,
    rows: usize,
    path: &mut Vec<Step>,
    field: &Field,
    column: Column,
) -> Result<()> {
    let mut step = Step { valid: field.nullable.then_some(column.valid), offsets: None };
    match (&field.ty, column.values) {
        (Type::List(items) | Type::Array(items), Values::Lists(offsets, column)) => {
            step.offsets = Some(offsets);
            path.push(step);
            write_leaves(group, rows, path, items, *column)?;
        }
        (Type::Struct(fields), Values::Structs(columns)) => {
            path.push(step);
            for (field, column) in fields.iter().zip(columns) {
                write_leaves(group, rows, path, field, column)?;
            }
        }
        (_, values) => {
            path.push(step);
            let unknown = || {
                ParquetError::General(format!("the column `{}` is not in the schema", field.name))
            };
            let leaf = Leaf { writer: group.next_column()?.ok_or_else(unknown)?, rows, path };
            match values {
                Values::Booleans(values) => leaf.write::<BoolType>(|at| values[at]),
                Values::Days(values) => leaf.write::<Int32Type>(|at| values[at]),
                Values::Integers(values) => leaf.write::<Int64Type>(|at| values[at]),
                Values::Floats(values) => leaf.write::<FloatType>(|at| values[at]),
                Values::Doubles(values) => leaf.write::<DoubleType>(|at| values[at]),
                Values::Decimals(values) => {
                    let all = ByteArray::from(
                        values.iter().flat_map(|it| it.to_be_bytes()).collect::<Vec<u8>>(),
                    );
                    leaf.write::<FixedLenByteArrayType>(|at| {
                        all.slice(at * size_of::<i128>(), size_of::<i128>()).into()
                    })
                }
                Values::Bytes(offsets, bytes) => {
                    let all = ByteArray::from(bytes);
                    leaf.write::<ByteArrayType>(|at| {
                        all.slice(offsets[at] as usize, (offsets[at + 1] - offsets[at]) as usize)
                    })
                }
                Values::Lists(..) | Values::Structs(_) => Err(unknown()),
            }?;
        }
    }
    path.pop();
    Ok(())
}

struct Leaf<'a> {
    writer: SerializedColumnWriter<'a>,
    rows: usize,
    path: &'a [Step],
}

#[derive(Default)]
struct Levels {
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    /// The slots of the leaf that hold values.
    slots: Vec<usize>,
}

impl Leaf<'_> {
    fn write<T: DataType>(mut self, value: impl Fn(usize) -> T::T) -> Result<()> {
        for start in (0..self.rows).step_by(CHUNK_ROWS) {
            let mut levels = Levels::default();
            (start..self.rows.min(start + CHUNK_ROWS))
                .for_each(|row| levels.add(self.path, row, 0, 0, 0));
            let values: Vec<T::T> = levels.slots.into_iter().map(&value).collect();
            self.writer.typed::<T>().write_batch(
                &values,
                Some(&levels.definitions),
                Some(&levels.repetitions),
            )?;
        }
        self.writer.close()
    }
}

impl Levels {
    /// `defined` counts the optional and repeated fields above that are present, `lists` the repeated
    /// ones, and `repeated` says which of those this slot continues.
    fn add(&mut self, path: &[Step], slot: usize, mut defined: i16, repeated: i16, lists: i16) {
        match path.split_first() {
            None => self.slots.push(slot),
            Some((step, _)) if step.valid.as_ref().is_some_and(|valid| !valid[slot]) => {}
            Some((step, rest)) => {
                defined += i16::from(step.valid.is_some());
                let Some(offsets) = &step.offsets else {
                    return self.add(rest, slot, defined, repeated, lists);
                };
                let items = offsets[slot] as usize..offsets[slot + 1] as usize;
                for item in items.clone() {
                    self.add(
                        rest,
                        item,
                        defined + 1,
                        if item == items.start { repeated } else { lists + 1 },
                        lists + 1,
                    );
                }
                if !items.is_empty() {
                    return;
                }
            }
        }
        self.definitions.push(defined);
        self.repetitions.push(repeated);
    }
}
