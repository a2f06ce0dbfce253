"""Errors, and what a check finds. The native module builds these."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Location:
    """A range of a query, a schema or a document. Lines and columns start at 1.

    >>> xqc.check("1 + $x").findings[0].location.column
    5
    """

    file: str
    line: int
    column: int
    end_line: int
    end_column: int


@dataclass(frozen=True)
class Finding:
    """One mistake in a query. `str` gives it as the command prints it.

    >>> finding = xqc.check("'a' + 1").findings[0]
    >>> finding.kind, finding.severity, finding.code
    ('type-error', 'error', 'XPTY0004')
    """

    kind: str
    severity: str
    code: str | None
    message: str
    location: Location
    hint: str | None
    witness: str | None
    """A valid document on which the query really fails here."""
    rendered: str = field(repr=False)

    def __str__(self) -> str:
        return self.rendered


@dataclass(frozen=True)
class Report:
    """The outcome of `check`.

    >>> xqc.check("string(current-date())")
    Report(findings=[], unproven=0, type='xs:string')
    """

    findings: list[Finding]
    unproven: int
    """How many places are neither proved safe nor shown to fail."""
    type: str | None
    """The type of the result. A library module has none."""


class Error(Exception):
    """Why something could not be compiled, loaded or run.

    >>> try:
    ...     xqc.compile("1 idiv 0").run()
    ... except xqc.Error as error:
    ...     type(error).__name__, error.code, error.location.line
    ('DynamicError', 'FOAR0001', 1)
    """

    __module__ = "xqc"

    message: str = ""
    """The cause, without code or place."""
    code: str | None = None
    """The W3C code, such as `XPTY0004`."""
    location: Location | None = None
    input: str | None = None
    """The file or record on which the query failed."""
    findings: Sequence[Finding] = ()
    """Every error that stopped the query from compiling."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.message = text

    def __init_subclass__(cls) -> None:
        if cls.__module__ == __name__:
            cls.__module__ = "xqc"


class StaticError(Error):
    """The query has static errors or type errors, or its type is too vague for a table."""


class DynamicError(Error):
    """The query raised an error while it ran."""


class DocumentError(Error):
    """A document is ill-formed or invalid."""


class SchemaError(Error):
    """A schema is broken or missing."""


class FileError(Error, OSError):
    """Something could not be read."""


class LimitError(Error):
    """A run passed one of its `Limits`."""


class CancelledError(Error):
    """A run was stopped from outside."""


class UsageError(Error, ValueError):
    """The caller's settings or values make no sense."""
