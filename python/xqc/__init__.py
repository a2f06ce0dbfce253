"""A static type checker and query engine for XQuery 3.1.

>>> import xqc
>>> query = xqc.compile("//book[@year > $since]/title/string()", variables={"since": "xs:integer"})
>>> document = xqc.parse("<bib><book year='2000'><title>Trees</title></book></bib>")
>>> query.run(document, {"since": 1999})
['Trees']

A query reads no file until `allow_folders` or `resolver` lets it, and never opens a connection.
"""

from ._errors import (
    CancelledError,
    DocumentError,
    DynamicError,
    Error,
    FileError,
    Finding,
    LimitError,
    Location,
    Report,
    SchemaError,
    StaticError,
    UsageError,
)
from ._native import VERSION as __version__
from ._native import ArrowStream, Node, load, parse
from ._query import Query, check, compile
from ._settings import Limits, Resolver, Schema

__all__ = [
    "ArrowStream",
    "CancelledError",
    "DocumentError",
    "DynamicError",
    "Error",
    "FileError",
    "Finding",
    "LimitError",
    "Limits",
    "Location",
    "Node",
    "Query",
    "Report",
    "Resolver",
    "Schema",
    "SchemaError",
    "StaticError",
    "UsageError",
    "__version__",
    "check",
    "compile",
    "load",
    "parse",
]
