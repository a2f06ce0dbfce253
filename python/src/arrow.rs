//! Tables through Arrow's C stream interface. The columns already have Arrow's layout, and are moved.

use std::sync::Arc;

use arrow_array::ffi::FFI_ArrowSchema;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{
    ArrayRef, BinaryArray, BooleanArray, Date32Array, Decimal128Array, Float32Array, Float64Array,
    Int64Array, ListArray, RecordBatch, RecordBatchReader, StringArray, StructArray,
    TimestampMicrosecondArray,
};
use arrow_buffer::{Buffer, NullBuffer, OffsetBuffer};
use arrow_schema::{ArrowError, DataType, Field, Fields, Schema, SchemaRef, TimeUnit};
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use xqc::table::{self, Batch, Column, Columnar, DECIMAL_PRECISION, Type, Values};

use crate::run::{Reader, Task};

/// Readers pay for each batch, and memory pays for its size.
const BATCH_SIZE: usize = 4 << 20;
const ZONE: &str = "UTC";

/// A table that is computed as it is read, once for each reader.
#[pyclass(frozen, name = "ArrowStream", module = "xqc")]
pub struct Table {
    columns: Arc<Columnar>,
    schema: SchemaRef,
    task: Task,
}

impl Table {
    pub fn new(columns: Arc<Columnar>, task: Task) -> Table {
        Table { schema: Arc::new(Schema::new(fields(&columns.0.fields))), columns, task }
    }
}

#[pymethods]
impl Table {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let schema = FFI_ArrowSchema::try_from(&*self.schema)
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
        PyCapsule::new_with_value(py, schema, c"arrow_schema")
    }

    /// The protocol lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let table = Table {
            columns: self.columns.clone(),
            schema: self.schema.clone(),
            task: self.task.clone(),
        };
        PyCapsule::new_with_value(
            py,
            FFI_ArrowArrayStream::new(Box::new(Stream { table, reader: None })),
            c"arrow_array_stream",
        )
    }

    fn __repr__(&self) -> String {
        let columns: Vec<String> = self
            .schema
            .fields()
            .iter()
            .map(|field| format!("{}: {}", field.name(), field.data_type()))
            .collect();
        format!("<xqc.ArrowStream {}>", columns.join(", "))
    }
}

struct Stream {
    table: Table,
    /// Started by the first batch, since some readers take a stream only for its schema.
    reader: Option<Reader<Batch>>,
}

impl Stream {
    fn batch(&mut self, py: Python<'_>) -> PyResult<Option<Batch>> {
        if let Some(reader) = &mut self.reader {
            return reader.next(py);
        }
        let mut held = Batch::default();
        let gather = move |batch: Option<Batch>| {
            let is_due = batch.as_ref().is_none_or(|batch| held.size() + batch.size() > BATCH_SIZE);
            let due = (is_due && held.rows > 0).then(|| std::mem::take(&mut held));
            held.append(batch.unwrap_or_default());
            due
        };
        self.reader
            .insert(Reader::start(self.table.task.clone(), self.table.columns.clone(), gather)?)
            .next(py)
    }
}

impl Iterator for Stream {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let batch = Python::try_attach(|py| {
            self.batch(py).map_err(|raised| {
                // The interface carries only a message, which the reader raises as an error of its own.
                let message = match raised.is_instance_of::<PyKeyboardInterrupt>(py) {
                    true => "KeyboardInterrupt: the run was interrupted".into(),
                    false => raised.to_string().replace('\0', ""),
                };
                self.reader.as_ref().inspect(|reader| reader.cancel());
                ArrowError::ExternalError(message.into())
            })
        })?;
        let schema = &self.table.schema;
        batch.transpose().map(|batch| {
            RecordBatch::try_new(schema.clone(), arrays(schema.fields(), batch?.columns)?)
        })
    }
}

impl RecordBatchReader for Stream {
    fn schema(&self) -> SchemaRef {
        self.table.schema.clone()
    }
}

fn fields(fields: &[table::Field]) -> Fields {
    fields.iter().map(|it| field(&it.name, it)).collect()
}

fn field(name: &str, field: &table::Field) -> Field {
    let ty = match &field.ty {
        Type::Text | Type::Any => DataType::Utf8,
        Type::Binary(_) => DataType::Binary,
        Type::Boolean => DataType::Boolean,
        Type::Integer => DataType::Int64,
        &Type::Decimal(scale) => DataType::Decimal128(DECIMAL_PRECISION, scale as i8),
        Type::Float => DataType::Float32,
        Type::Double => DataType::Float64,
        Type::Date => DataType::Date32,
        Type::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, Some(ZONE.into())),
        Type::List(items) | Type::Array(items) => {
            DataType::List(self::field("element", items).into())
        }
        Type::Struct(members) => DataType::Struct(fields(members)),
    };
    Field::new(name, ty, field.nullable)
}

fn arrays(fields: &Fields, columns: Vec<Column>) -> Result<Vec<ArrayRef>, ArrowError> {
    fields.iter().zip(columns).map(|(field, column)| array(field.data_type(), column)).collect()
}

fn array(ty: &DataType, column: Column) -> Result<ArrayRef, ArrowError> {
    let nulls = column.valid.contains(&false).then(|| NullBuffer::from(column.valid));
    let offsets = |offsets: Vec<i32>| OffsetBuffer::new(offsets.into());
    Ok(match (ty, column.values) {
        (DataType::Utf8, Values::Bytes(ends, bytes)) => {
            Arc::new(StringArray::try_new(offsets(ends), Buffer::from_vec(bytes), nulls)?)
        }
        (_, Values::Bytes(ends, bytes)) => {
            Arc::new(BinaryArray::try_new(offsets(ends), Buffer::from_vec(bytes), nulls)?)
        }
        (_, Values::Booleans(values)) => Arc::new(BooleanArray::new(values.into(), nulls)),
        (_, Values::Days(values)) => Arc::new(Date32Array::try_new(values.into(), nulls)?),
        (DataType::Int64, Values::Integers(values)) => {
            Arc::new(Int64Array::try_new(values.into(), nulls)?)
        }
        (_, Values::Integers(values)) => {
            Arc::new(TimestampMicrosecondArray::try_new(values.into(), nulls)?.with_timezone(ZONE))
        }
        (_, Values::Decimals(values)) => {
            Arc::new(Decimal128Array::try_new(values.into(), nulls)?.with_data_type(ty.clone()))
        }
        (_, Values::Floats(values)) => Arc::new(Float32Array::try_new(values.into(), nulls)?),
        (_, Values::Doubles(values)) => Arc::new(Float64Array::try_new(values.into(), nulls)?),
        (DataType::List(field), Values::Lists(ends, items)) => Arc::new(ListArray::try_new(
            field.clone(),
            offsets(ends),
            array(field.data_type(), *items)?,
            nulls,
        )?),
        (DataType::Struct(fields), Values::Structs(columns)) => {
            Arc::new(StructArray::try_new(fields.clone(), arrays(fields, columns)?, nulls)?)
        }
        _ => return Err(ArrowError::SchemaError(format!("a column is not of its type {ty}"))),
    })
}
