//! Standard output and standard error, which may be terminals, files or closed pipes.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use crate::render::Message;
use crate::{Error, ErrorKind, Result, Severity};

const CLOSED_PIPE: &str = "the reader of the output has gone";

pub(crate) fn has_colour(stream: &impl IsTerminal) -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    stream.is_terminal()
        && !is_set("NO_COLOR")
        && std::env::var_os("TERM").is_none_or(|t| t != "dumb")
}

/// Writes to standard output.
pub(crate) fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()).map_err(output_error)
}

/// Writes a line to standard error, if that is still open.
pub(crate) fn say(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub(crate) fn report(error: &Error) {
    say(error.render(has_colour(&io::stderr())));
}

pub(crate) fn warn(warning: &Error) {
    let message = Message::error(None, warning.message());
    let message = Message { severity: Severity::Warning, place: warning.location(), ..message };
    say(message.render(has_colour(&io::stderr())));
}

/// A failure to write standard output. A closed pipe ends the command quietly.
pub(crate) fn output_error(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Error::new(ErrorKind::Cancelled, CLOSED_PIPE),
        _ => Error::io("write", "standard output", &error),
    }
}

pub(super) fn is_closed_pipe(error: &Error) -> bool {
    error.kind() == ErrorKind::Cancelled && error.message() == CLOSED_PIPE
}
