"""What a query is compiled with. All of it can be pickled, if the host's own functions can."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict

from . import _native
from ._errors import Error

if TYPE_CHECKING:
    from typing_extensions import Self

Path = str | os.PathLike[str]

_DECLARED_ENCODING = re.compile(r"""\A(\ufeff?<\?xml\s[^>]*?encoding\s*=\s*["'])[\w.-]+""")


class Schema:
    """A RELAX NG grammar, a DTD or an XML Schema. A pickle holds its path, not its files.

    >>> schema = xqc.Schema("examples/shop/shop.rnc")
    >>> schema.validate(xqc.load("examples/shop/orders.xml"))
    []
    """

    _recipe: tuple[Callable[[str], "Schema"], tuple[str]]

    def __init__(self, path: Path) -> None:
        """Reads a `.rng`, `.rnc`, `.dtd` or `.xsd` file with all that it includes."""
        self._native = _native.Schema.open(path)
        self._recipe = (Schema, (os.path.abspath(path),))

    @classmethod
    def from_compact(cls, text: str) -> "Self":
        """Parses RELAX NG in the compact syntax. It can include no file.

        >>> schema = xqc.Schema.from_compact("element a { empty }")
        """
        schema = cls.__new__(cls)
        schema._native = _native.Schema.from_compact(text)
        schema._recipe = (cls.from_compact, (text,))
        return schema

    def validate(self, document: _native.Node) -> list[Error]:
        """Every way in which the document breaks the schema.

        >>> len(xqc.Schema.from_compact("element a { empty }").validate(xqc.parse("<b/>")))
        1
        """
        return self._native.validate(document)

    def __reduce__(self) -> tuple[Callable[[str], "Schema"], tuple[str]]:
        return self._recipe


@dataclass(frozen=True)
class Limits:
    """What one run may use. Over many documents or records, each has these to itself.

    >>> endless = "declare function local:f($n) { local:f($n + 1) }; local:f(0)"
    >>> xqc.compile(endless, limits=xqc.Limits(timeout=0.01)).run()
    Traceback (most recent call last):
    xqc.LimitError: ...
    """

    fuel: int | None = None
    """Steps. A step is about one call, iteration or item."""
    timeout: float | None = None
    """Seconds."""
    call_depth: int | None = None
    """How deep calls that are not in tail position may nest. The default is 250,000."""
    memory: int | None = None
    """Bytes that the whole process may hold."""


class Resolver:
    """Supplies what a query names. A function from a URI to its contents does as well as `read`.

    Each method answers `None` for what it does not have, and the allowed folders are then tried.

    >>> class Rates(xqc.Resolver):
    ...     def collection(self, uri):
    ...         return ["app:/1", "app:/2"]
    ...     def read(self, uri):
    ...         return f"<rate>{uri[-1]}</rate>"
    >>> xqc.compile("sum(collection('app:/'))", resolver=Rates()).run()
    [3.0]
    """

    def read(self, uri: str) -> bytes | str | None:
        """The contents of a document, a text or a module."""
        return None

    def collection(self, uri: str) -> Iterable[str] | None:
        """The URIs of the documents in a collection. The default collection's URI is empty."""
        return None

    def modules(self, namespace: str) -> Iterable[str] | None:
        """The URIs of the modules with this namespace, for an import with no `at`."""
        return None


Reading = Callable[[str], bytes | str | None]


class Options(TypedDict, total=False):
    """The keyword arguments of `compile` and `check`."""

    schema: Schema | Path | None
    """Types the input, and each `doc()` and `collection()` that `schemas` does not."""
    schemas: Mapping[str, Schema | Path]
    """Types a variable (`$page`) as a document, or the `doc()` calls that match a glob."""
    output_schema: Schema | Path | None
    root: str | None
    """The root element, if the schema allows several."""
    records: str | None
    """Run once for each outermost element of this name."""
    collection: bool
    """Run once, with the inputs as `collection()`."""
    namespaces: Mapping[str, str]
    """URIs by prefix. The empty prefix is the default element namespace."""
    variables: Mapping[str, str]
    """Sequence types by name, for external variables that the query does not declare."""
    functions: Mapping[str, Callable[..., Any]]
    """Bodies by signature, such as `local:rate($code as xs:string) as xs:double`."""
    modules: Mapping[str, str]
    """The texts of library modules, by namespace."""
    resolver: Resolver | Reading | None
    allow_folders: Iterable[Path] | Path
    """The query may read the files under these."""
    base_uri: str | None
    name: str | None
    """What messages call the query."""
    limits: Limits | None
    strict: bool
    """Whatever is not proved safe is a finding, and stops `compile`."""


@dataclass(frozen=True)
class Resolving:
    """A host's resolver, with answers of the types that the native module takes."""

    host: Resolver | Reading

    def read(self, uri: str) -> bytes | None:
        try:
            found = self.host(uri) if callable(self.host) else self.host.read(uri)
        except FileNotFoundError:
            return None
        if not isinstance(found, str):
            return found
        return _DECLARED_ENCODING.sub(r"\1UTF-8", found).encode()

    def collection(self, uri: str) -> list[str] | None:
        return self._list("collection", uri)

    def modules(self, namespace: str) -> list[str] | None:
        return self._list("modules", namespace)

    def _list(self, method: str, uri: str) -> list[str] | None:
        found = getattr(self.host, method, lambda _: None)(uri)
        return None if found is None else list(found)


@dataclass(frozen=True)
class Settings:
    """`Options` with nothing left out."""

    name: str | None
    base_uri: str | None
    namespaces: list[tuple[str, str]]
    variables: list[tuple[str, str]]
    modules: list[tuple[str, str]]
    functions: list[tuple[str, Callable[..., Any], list[bool]]]
    resolver: Resolving | None
    folders: list[str]
    schemas: list[tuple[str | None, Schema]]
    output_schema: Schema | None
    root: str | None
    records: str | None
    collection: bool
    strict: bool
    limits: Limits

    @staticmethod
    def of(options: Options) -> "Settings":
        for name in options.keys() - Options.__annotations__.keys():
            raise TypeError(f"there is no option `{name}`")
        main, output = options.get("schema"), options.get("output_schema")
        schemas: list[tuple[str | None, Schema | Path]] = [*options.get("schemas", {}).items()]
        schemas += [] if main is None else [(None, main)]
        folders, resolver = options.get("allow_folders", ()), options.get("resolver")
        functions = options.get("functions", {}).items()
        return Settings(
            name=options.get("name"),
            base_uri=options.get("base_uri"),
            namespaces=[*options.get("namespaces", {}).items()],
            variables=[*options.get("variables", {}).items()],
            modules=[*options.get("modules", {}).items()],
            functions=[(signature, body, _lists(signature)) for signature, body in functions],
            resolver=None if resolver is None else Resolving(resolver),
            folders=[os.path.abspath(folder) for folder in listed(folders)],
            schemas=[(target, _schema(schema)) for target, schema in schemas],
            output_schema=None if output is None else _schema(output),
            root=options.get("root"),
            records=options.get("records"),
            collection=options.get("collection", False),
            strict=options.get("strict", False),
            limits=options.get("limits") or Limits(),
        )

    def builder(self) -> _native.Builder:
        schemas = [(target, schema._native) for target, schema in self.schemas]
        output = self.output_schema._native if self.output_schema else None
        return _native.Builder(self, schemas, output)


def listed(paths: Iterable[Path] | Path) -> list[Path]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def _schema(schema: Schema | Path) -> Schema:
    return schema if isinstance(schema, Schema) else Schema(schema)


def _lists(signature: str) -> list[bool]:
    """Whether each parameter's type ends in `*` or `+`. Only a parameter starts with `$`."""
    parameters = re.sub(r"Q\{[^}]*\}", "", signature).split("$")[1:]
    return [_type_of(parameter).endswith(("*", "+")) for parameter in parameters]


def _type_of(parameter: str) -> str:
    """The text up to the comma or parenthesis that ends the parameter."""
    depth = 0
    for at, character in enumerate(parameter):
        if depth == 0 and character in ",)":
            return parameter[:at].rstrip()
        depth += (character == "(") - (character == ")")
    return parameter
