//! The table formats of `xqc run`.

use super::destination::Destination;
use super::run::execute;
use crate::Result;
use crate::corpus::{Job, Summary};
use crate::input::Inputs;
use crate::table::{Csv, JsonLines};

pub(super) fn json_lines(
    job: &Job,
    inputs: Option<Inputs>,
    out: &mut Destination,
) -> Result<Summary> {
    execute(job, inputs, &JsonLines::new(&job.run.query)?, &mut |bytes| out.put(&bytes))
}

pub(super) fn csv(
    job: &Job,
    inputs: Option<Inputs>,
    allows_formulas: bool,
    out: &mut Destination,
) -> Result<Summary> {
    let mut csv = Csv::new(&job.run.query)?;
    csv.allows_formulas = allows_formulas;
    out.put(&csv.header())?;
    execute(job, inputs, &csv, &mut |bytes| out.put(&bytes))
}

#[cfg(feature = "parquet")]
pub(super) fn parquet(job: &Job, inputs: Option<Inputs>, out: &mut Destination) -> Result<Summary> {
    use crate::table::{Columnar, ParquetWriter};

    let columnar = Columnar::new(&job.run.query)?;
    if out.is_terminal() {
        return Err(crate::Error::usage("Parquet is binary: name a file with `-o`"));
    }
    let error = out.errors();
    let mut writer = ParquetWriter::new(out, &columnar.0).map_err(&error)?;
    let summary =
        execute(job, inputs, &columnar, &mut |batch| writer.write(batch).map_err(&error))?;
    writer.finish().map_err(error)?;
    Ok(summary)
}
