"""Compiling, checking and running."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import IO, TYPE_CHECKING, Any, TypedDict

from . import _native
from ._errors import Error, Finding, Report, UsageError
from ._native import ArrowStream, Node
from ._settings import Limits, Options, Path, Settings, listed

if TYPE_CHECKING:
    from typing_extensions import Unpack

Source = Node | Path | Iterable[Path] | bytes | IO[bytes] | None
Variables = Mapping[str, Any] | None

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class RunOptions(TypedDict, total=False):
    """The keyword arguments of `Query.run`, `Query.iter` and `Query.to_arrow`."""

    records: str | None
    """Run once for each outermost element of this name, in bounded memory."""
    collection: bool
    """Run once, with the inputs as `collection()`."""
    context: Any
    """The context item, if it is no node: a dict, say."""
    on_error: Callable[[Error], object] | None
    """Is given the error of each file or record that fails, which is then left out."""
    threads: int | None
    """The default is one for each core, or just one if the query calls into Python."""
    limits: Limits | None


@dataclass
class Request:
    """One run, as the native module takes it."""

    variables: list[tuple[str, Any]]
    limits: Limits
    threads: int
    on_error: Callable[[Error], object] | None
    context: Any = None
    paths: list[Path] | None = None
    files: list[tuple[str, bool]] | None = None
    data: bytes | None = None


class Files(list[tuple[str, bool]]):
    """A source that is a share of what `_native.files` listed."""


class Query:
    """A compiled query. Threads can share it, and it survives `fork` and `pickle`.

    The source of a run is a `Node`, the `bytes` of a document, a binary file object, or one or more
    paths: files, folders, globs and archives, compressed or not. The query runs once for each
    document, and the results come in the order of the inputs.

    >>> import pickle
    >>> pickle.loads(pickle.dumps(xqc.compile("count(//order)"))).run("examples/shop/orders.xml")
    [3]
    """

    def __init__(self, text: str, settings: Settings) -> None:
        """Use `xqc.compile`."""
        self._text = text
        self._settings = settings
        self._compiled: dict[tuple[int, str | None, bool], _native.Query] = {}
        self._variant({})

    @property
    def findings(self) -> list[Finding]:
        """The warnings of the check against the query's schemas.

        >>> xqc.compile("/shop/ordr", schema="examples/shop/shop.rnc").findings[0].kind
        'dead-path'
        """
        return self._variant({}).findings()

    def run(
        self, source: Source = None, vars: Variables = None, **options: "Unpack[RunOptions]"
    ) -> list[Any]:
        """The whole result, as a list of Python values.

        >>> xqc.compile("map { 'n': xs:integer(@n) }").run(b"<a><b n='1'/></a>", records="b")
        [{'n': 1}]
        """
        is_inline = self._calls_python or threading.current_thread() is not threading.main_thread()
        return self._variant(options).run(self._request(source, vars, options), is_inline)

    def iter(
        self, source: Source = None, vars: Variables = None, **options: "Unpack[RunOptions]"
    ) -> Iterator[Any]:
        """The result as an iterator. Another thread computes it, a little ahead of its use.

        >>> next(xqc.compile("(1 to 1000000000000) ! (. * 2)").iter())
        2
        """
        return self._variant(options).iterate(self._request(source, vars, options))

    def to_arrow(
        self, source: Source = None, vars: Variables = None, **options: "Unpack[RunOptions]"
    ) -> ArrowStream:
        """The result as a table for pyarrow, Polars, pandas or DuckDB, with a row for each item.

        The columns come from the query's static type. The query runs each time the table is read.

        >>> import pyarrow
        >>> query = xqc.compile("map { 'id': string(@id), 'emails': count(email) }")
        >>> pyarrow.table(query.to_arrow("examples/shop/orders.xml", records="customer")).schema
        id: string not null
        emails: int64 not null
        """
        return self._variant(options).table(self._request(source, vars, options))

    def __reduce__(self) -> tuple[type["Query"], tuple[str, Settings]]:
        return Query, (self._text, self._settings)

    def __repr__(self) -> str:
        return f"<xqc.Query {self._settings.name or repr(self._text[:60])}>"

    @property
    def _calls_python(self) -> bool:
        return bool(self._settings.functions or self._settings.resolver)

    def _mode(self, options: RunOptions) -> tuple[str | None, bool]:
        records = options.get("records", self._settings.records)
        collection = options.get("collection", self._settings.collection)
        if records is not None and collection:
            raise UsageError("a run goes either by `records` or as a `collection`")
        return records, collection

    def _variant(self, options: RunOptions) -> _native.Query:
        """The query as checked for this kind of input.

        A forked process compiles its own, since a thread of its parent may have held a lock in one.
        """
        records, collection = self._mode(options)
        key = (os.getpid(), records, collection)
        if key not in self._compiled:
            settings = replace(self._settings, records=records, collection=collection)
            self._compiled[key] = settings.builder().compile(self._text)
        return self._compiled[key]

    def _request(self, source: Source, vars: Variables, options: RunOptions) -> Request:
        for name in options.keys() - RunOptions.__annotations__.keys():
            raise TypeError(f"there is no option `{name}`")
        request = Request(
            variables=[*(vars or {}).items()],
            limits=options.get("limits") or self._settings.limits,
            threads=options.get("threads") or (1 if self._calls_python else _CORES),
            on_error=options.get("on_error"),
            context=options.get("context"),
        )
        if source is not None and request.context is not None:
            raise UsageError("a run takes either a source or a `context`")
        records, collection = self._mode(options)
        if isinstance(source, Node):
            if collection or records is not None and source.kind == "document":
                raise UsageError("`records` and `collection` take paths or bytes, not a document")
            request.context = source
        elif isinstance(source, bytes | bytearray | memoryview):
            request.data = bytes(source)
        elif isinstance(source, Files):
            request.files = source
        elif read := getattr(source, "read", None):
            request.data = read()
            if not isinstance(request.data, bytes):
                raise TypeError("the file must be open in binary mode")
        elif source is not None:
            request.paths = _paths(source)
        return request


def _paths(source: Any) -> list[Path]:
    paths = listed(source)
    # A program that came to pass text here would read a file when its user wrote a path.
    if any(
        isinstance(path, str) and path.lstrip("\ufeff \t\r\n").startswith("<") for path in paths
    ):
        raise UsageError("a str is a path; for the text of a document, pass `xqc.parse(text)`")
    return paths


def compile(query: str | os.PathLike[str], **options: "Unpack[Options]") -> Query:
    """Compiles a query: a `str` is its text, and a `pathlib.Path` its file.

    With a schema it is checked first, and each input file is validated as it loads.

    >>> shout = {"local:shout($text as xs:string) as xs:string": str.upper}
    >>> xqc.compile("local:shout('go')", functions=shout).run()
    ['GO']
    """
    return Query(*_prepare(query, options))


def check(query: str | os.PathLike[str], **options: "Unpack[Options]") -> Report:
    """Checks a main or library module. Mistakes in it are findings, and raise nothing.

    >>> report = xqc.check("lower-case(/shop/customer[1]/email)", schema="examples/shop/shop.rnc")
    >>> report.findings[0].kind, report.findings[0].witness.count("<email")
    ('may-fail', 2)
    """
    text, settings = _prepare(query, options)
    return Report(*settings.builder().check(text))


def _prepare(query: str | os.PathLike[str], options: Options) -> tuple[str, Settings]:
    settings = Settings.of(options)
    if isinstance(query, str):
        return query, settings
    text, uri = _native.read_query(query)
    name = settings.name or os.fspath(query)
    return text, replace(settings, name=name, base_uri=settings.base_uri or uri)


_CONSTRUCTORS = {
    "document": "document { parse-xml-fragment($text)/node() }",
    "element": "parse-xml($text)/*",
    "attribute": "attribute { QName($namespace, $name) } { $text }",
    "text": "text { $text }",
    "comment": "comment { $text }",
    "processing-instruction": "processing-instruction { $name } { $text }",
    "namespace": "namespace { $name } { $text }",
}


def reduce_node(node: Node) -> tuple[Callable[..., Node], tuple[str, ...]]:
    """A pickle of a node holds its subtree, and not the rest of its document."""
    text = str(node) if node.kind in ("document", "element") else node.text
    name = _helper("name()").run(node)[0]
    return rebuild_node, (node.kind, node.namespace, name, text)


def rebuild_node(kind: str, namespace: str, name: str, text: str) -> Node:
    variables = {"namespace": namespace, "name": name, "text": text}
    node: Node = _helper(_CONSTRUCTORS[kind]).run(vars=variables, threads=1)[0]
    return node


@cache
def _helper(text: str) -> Query:
    names = ["namespace", "name", "text"] if "$" in text else []
    return compile(text, variables=dict.fromkeys(names, "xs:string"))
