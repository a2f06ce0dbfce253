"""Compiling, values, the host's functions, and errors."""

import doctest
import gzip
import io
import sqlite3
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from pathlib import Path
from typing import Any

import pytest
import xqc

IDENTITY = xqc.compile("declare variable $v external; $v")


@pytest.mark.parametrize("module", [xqc, xqc._errors, xqc._query, xqc._settings])
def test_the_examples_in_the_docs(module: Any, root: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(root)
    outcome = doctest.testmod(module, extraglobs={"xqc": xqc}, optionflags=doctest.ELLIPSIS)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    ("value", "type_name"),
    [
        ("é\U0001f600", "xs:string"),
        (True, "xs:boolean"),
        (-(10**30), "xs:integer"),
        (float("inf"), "xs:double"),
        (Decimal("1E-30"), "xs:decimal"),
        (b"\0\xff", "xs:base64Binary"),
        (date(2024, 2, 29), "xs:date"),
        (datetime(2024, 2, 29, 1, 2, 3, 400, timezone(timedelta(hours=-5))), "xs:dateTime"),
        (time(23, 59, 1, 500000, timezone.utc), "xs:time"),
        (-timedelta(days=400, microseconds=1), "xs:dayTimeDuration"),
        ({"a": [1, None, {"b": []}], 2: None}, "map(*)"),
    ],
)
def test_values_keep_their_types(value: Any, type_name: str) -> None:
    [back] = xqc.compile("$v", variables={"v": type_name}).run(vars={"v": value})
    assert back == value and type(back) is type(value)


def test_a_list_is_a_sequence_and_text_stays_text() -> None:
    assert IDENTITY.run(vars={"v": [1, None, "') or ('", [2]]}) == [1, "') or ('", [2]]
    assert IDENTITY.run(vars={"v": None}) == []
    assert xqc.compile("?a").run(context={"a": 1}) == [1]
    assert xqc.compile("xs:date('-0044-03-15'), xs:gYear('2000')").run() == ["-0044-03-15", "2000"]


def test_values_that_have_no_counterpart() -> None:
    loop: list[Any] = []
    loop.append(loop)
    with pytest.raises(ValueError, match="holds itself"):
        IDENTITY.run(vars={"v": loop})
    with pytest.raises(TypeError, match="`set`"):
        IDENTITY.run(vars={"v": {1}})
    with pytest.raises(TypeError, match="no Python value"):
        xqc.compile("count#1").run()
    with pytest.raises(xqc.UsageError, match=r"\$w"):
        IDENTITY.run(vars={"w": 1})


def test_nodes() -> None:
    [node] = xqc.compile("//*:b").run(xqc.parse("<a xmlns='urn:x'><b>1<c>2</c></b></a>"))
    assert (node.kind, node.namespace, node.name, node.text) == ("element", "urn:x", "b", "12")
    assert str(node) == '<b xmlns="urn:x">1<c>2</c></b>'
    assert xqc.compile("name(..), .").run(node) == ["a", node]
    # From a file, whose other parts may never have been stored, a node is a copy.
    [copy] = xqc.compile("//@n").run(b"<a n='1'/>")
    assert xqc.compile("count(..), string()").run(copy) == [0, "1"]


def test_sources(tmp_path: Path) -> None:
    (tmp_path / "a.xml").write_text("<a><r>1</r><r>2</r></a>")
    (tmp_path / "b.xml.gz").write_bytes(gzip.compress(b"<a><r>3</r></a>"))
    query = xqc.compile("descendant-or-self::r ! xs:integer(.)")
    for source in [tmp_path, f"{tmp_path}/*", sorted(tmp_path.iterdir())]:
        assert query.run(source) == list(query.iter(source, records="r")) == [1, 2, 3]
    assert query.run(io.BytesIO((tmp_path / "b.xml.gz").read_bytes())) == [3]
    assert query.run([]) == []
    assert xqc.compile("sum(collection()//r)").run(tmp_path, collection=True) == [6]
    with pytest.raises(xqc.UsageError, match="xqc.parse"):
        query.run("<a/>")
    with pytest.raises(OSError, match="missing.xml"):
        query.iter(tmp_path / "missing.xml")
    with pytest.raises(TypeError, match="`record`"):
        query.run(tmp_path, record="r")  # type: ignore[call-arg]


def test_failures_stop_a_run_or_are_listed(tmp_path: Path) -> None:
    for name, text in {"a": "<a><r>1</r><r>x</r></a>", "b": "<a><r>2</r>", "c": "<r>3</r>"}.items():
        (tmp_path / f"{name}.xml").write_text(text)
    query = xqc.compile("xs:integer(.)", records="r")
    with pytest.raises(xqc.DynamicError) as raised:
        query.run(tmp_path)
    assert (raised.value.code, raised.value.input) == ("FORG0001", f"{tmp_path}/a.xml, record 2")
    for threads in [1, 2]:
        failures: list[xqc.Error] = []
        assert query.run(tmp_path, on_error=failures.append, threads=threads) == [1, 3]
        assert [type(it) for it in failures] == [xqc.DynamicError, xqc.DocumentError]


def test_a_schema_checks_the_query_and_validates_the_input(root: Path) -> None:
    schema = xqc.Schema(root / "examples/shop/shop.rnc")
    report = xqc.check(root / "examples/shop/mailing.xq", schema=schema)
    assert [finding.kind for finding in report.findings] == ["may-fail", "dead-path"]
    assert "mailing.xq:4:" in str(report.findings[0])
    with pytest.raises(xqc.StaticError) as raised:
        xqc.compile("string(/shop) + 1", schema=schema)
    assert raised.value.findings[0].kind == "type-error"
    with pytest.raises(xqc.DocumentError, match="oops"):
        xqc.compile("count(//order)", schema=schema).run(b"<shop><oops/></shop>")


def test_functions_run_on_the_callers_thread() -> None:
    database = sqlite3.connect(":memory:")
    functions = {
        "local:f($all as map(xs:string, item()*)*, $one as xs:integer?) as xs:integer+": (
            lambda all, one: [len(all), database.execute("SELECT ? + 1", [one or 0]).fetchone()[0]]
        )
    }
    query = xqc.compile("local:f(map {}, ()), local:f((), 2)", functions=functions)
    assert query.run() == query.run(b"<a/>") == [1, 1, 0, 3]
    assert xqc.check("local:f((), 'x')", functions=functions).findings[0].code == "XPTY0004"


def test_an_exception_in_a_function() -> None:
    def fail(kind: str) -> None:
        raise KeyError("no rate") if kind == "key" else SystemExit(3)

    def query(text: str) -> xqc.Query:
        return xqc.compile(text, functions={"local:fail($kind as xs:string)": fail})

    for run in [query("local:fail('key')").run, query("local:fail('key')").iter]:
        with pytest.raises(xqc.DynamicError, match="no rate") as raised:
            list(run())
        assert isinstance(raised.value.__cause__, KeyError)
    assert query("try { local:fail('key') } catch * { 'caught' }").run() == ["caught"]
    with pytest.raises(SystemExit):
        query("try { local:fail('exit') } catch * { 'caught' }").run()


def test_a_query_reads_only_what_is_granted(tmp_path: Path) -> None:
    (tmp_path / "a.xml").write_text("<a>file</a>")
    text = f"string(doc('{(tmp_path / 'a.xml').as_uri()}'))"
    with pytest.raises(xqc.DynamicError, match="FODC0002"):
        xqc.compile(text).run()
    assert xqc.compile(text, allow_folders=tmp_path, resolver=lambda _: None).run() == ["file"]
    latin = "<?xml version='1.0' encoding='ISO-8859-1'?><a>é</a>"
    assert xqc.compile(text, resolver=lambda _: latin).run() == ["é"]
    module = {"urn:m": "module namespace m = 'urn:m'; declare variable $m:a := 1;"}
    assert xqc.compile("import module namespace m = 'urn:m'; $m:a", modules=module).run() == [1]


def test_limits() -> None:
    query = xqc.compile("count((1 to 100000) ! string())", limits=xqc.Limits(fuel=100))
    with pytest.raises(xqc.LimitError):
        query.run()
    assert query.run(limits=xqc.Limits()) == [100000]
