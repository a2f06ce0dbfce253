import os
from collections.abc import Sequence
from typing import Any, final

from ._errors import Error, Finding
from ._query import Request
from ._settings import Settings

VERSION: str

@final
class Node:
    """An immutable XML node. `str` gives its XML."""

    @property
    def kind(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def namespace(self) -> str: ...
    @property
    def text(self) -> str: ...

@final
class ArrowStream:
    """A table that is computed as it is read, once for each reader."""

    def __arrow_c_schema__(self) -> object: ...
    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...

@final
class Items:
    def __iter__(self) -> Items: ...
    def __next__(self) -> Any: ...

@final
class Schema:
    @staticmethod
    def open(path: str | os.PathLike[str]) -> Schema: ...
    @staticmethod
    def from_compact(text: str) -> Schema: ...
    def validate(self, node: Node) -> list[Error]: ...

@final
class Builder:
    def __init__(
        self,
        settings: Settings,
        schemas: Sequence[tuple[str | None, Schema]],
        output_schema: Schema | None,
    ) -> None: ...
    def compile(self, text: str) -> Query: ...
    def check(self, text: str) -> tuple[list[Finding], int, str | None]: ...

@final
class Query:
    def findings(self) -> list[Finding]: ...
    def run(self, request: Request, is_inline: bool) -> list[Any]: ...
    def iterate(self, request: Request) -> Items: ...
    def table(self, request: Request) -> ArrowStream: ...

def parse(xml: str | bytes) -> Node:
    """Parses a document from text, or from bytes in the encoding that they mark or declare."""

def load(path: str | os.PathLike[str]) -> Node:
    """Reads a document from a file, with its DTD if that is under the same folder."""

def read_query(path: str | os.PathLike[str]) -> tuple[str, str | None]: ...
def files(paths: Sequence[str | os.PathLike[str]]) -> list[tuple[str, int, bool]]: ...
def command(arguments: Sequence[str]) -> int: ...
