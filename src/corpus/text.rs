//! Results as text.

use std::io::{self, Write};

use xqc_exec::Output;
use xqc_exec::serialize::{Format, Method, Parameters, Serializer};

use super::{BATCH_SIZE, Encoder};
use crate::{Result, Run};

/// Serializes the result of each run by itself.
pub struct Text {
    /// With none, an item on each line.
    parameters: Option<Parameters>,
    indent: bool,
    /// End each result with a line feed, so that those of several inputs do not run together.
    pub ends_lines: bool,
}

impl Text {
    /// The query's `output:` declarations, overridden by a method and by `indent`.
    pub fn new(run: &Run, method: Option<Method>, indent: bool) -> Result<Text> {
        let mut parameters = run.declared_parameters()?;
        if let Some(method) = method {
            parameters.get_or_insert_default().method = method;
        }
        parameters.iter_mut().for_each(|parameters| parameters.indent |= indent);
        Ok(Text { parameters, indent, ends_lines: false })
    }
}

impl Encoder for Text {
    type Batch = Vec<u8>;

    fn encode(
        &self,
        batch: &mut Vec<u8>,
        spill: Option<&mut dyn FnMut(Vec<u8>) -> bool>,
        run: &mut dyn FnMut(&mut dyn Output) -> xqc_exec::Result<()>,
    ) -> xqc_exec::Result<()> {
        let lines = Format::Lines { indent: self.indent };
        let format = self.parameters.as_ref().map_or(lines, Format::Standard);
        let mut sink = Sink { start: batch.len(), batch, spill, last: None };
        let outcome = Serializer::new(&mut sink, format).and_then(|mut serializer| {
            run(&mut serializer)?;
            serializer.finish()
        });
        match outcome {
            Err(_) => sink.batch.truncate(sink.start),
            // A zero byte is part of a character of UTF-16, which a lone line feed would break.
            Ok(())
                if self.ends_lines && sink.last.is_some_and(|last| !matches!(last, b'\n' | 0)) =>
            {
                sink.batch.push(b'\n');
            }
            Ok(()) => {}
        }
        outcome
    }

    fn size(&self, batch: &Vec<u8>) -> usize {
        batch.len()
    }
}

struct Sink<'a, 'b> {
    batch: &'a mut Vec<u8>,
    /// Where this run's output starts in the batch.
    start: usize,
    spill: Option<&'b mut dyn FnMut(Vec<u8>) -> bool>,
    last: Option<u8>,
}

impl Write for Sink<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.batch.extend_from_slice(bytes);
        self.last = bytes.last().copied().or(self.last);
        if let Some(spill) = self.spill.as_mut().filter(|_| self.batch.len() >= BATCH_SIZE / 2) {
            self.start = 0;
            if !spill(std::mem::take(self.batch)) {
                return Err(io::ErrorKind::BrokenPipe.into());
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
