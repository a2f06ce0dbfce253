"""Arrow streams, and the command's Parquet files, as other tools read them."""

import runpy
from collections.abc import Callable
from datetime import date, datetime, timezone
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xqc

SCHEMA = """
element log { element r {
  attribute zip { text }, attribute n { xsd:integer }, attribute ok { xsd:boolean }?,
  attribute price { xsd:decimal { fractionDigits = "2" } },
  element at { xsd:dateTime }?, element tag { attribute weight { xsd:float }?, text }*
}* }
"""
QUERY = """
map {
  "zip": @zip, "n": @n, "ok": @ok, "price": @price, "third": xs:integer(@n) div 3,
  "root": math:sqrt(4), "at": at, "day": xs:date("1969-12-31"), "raw": xs:hexBinary("00FF"),
  "tags": tag ! map { "name": string(), "weight": @weight, "letters": string-to-codepoints(.) },
  "first": tag[1] ! map { "name": string() }, "grid": array { tag ! array { 1 to string-length() } }
}
"""
RECORDS = """
<r zip="0501" n="1" ok="1" price="-9.50"><at>2024-01-01T01:00:00.5+01:00</at>
  <tag weight="0.5">ab</tag><tag/></r>
<r zip="" n="9223372036854775807" price="0"/>
"""
SAME = {"root": 2.0, "day": date(1969, 12, 31), "raw": b"\0\xff"}
ROWS = [
    {
        "zip": "0501",
        "n": 1,
        "ok": True,
        "price": Decimal("-9.5"),
        "third": Decimal("0.333333333333333333"),
        "at": datetime(2024, 1, 1, 0, 0, 0, 500000, timezone.utc),
        "tags": [
            {"name": "ab", "weight": 0.5, "letters": [97, 98]},
            {"name": "", "weight": None, "letters": []},
        ],
        "first": {"name": "ab"},
        "grid": [[1, 2], []],
        **SAME,
    },
    {
        "zip": "",
        "n": 2**63 - 1,
        "ok": None,
        "price": Decimal(0),
        "third": Decimal("3074457345618258602.333333333333333333"),
        "at": None,
        "tags": [],
        "first": None,
        "grid": [],
        **SAME,
    },
]


def required(name: str, type: pa.DataType) -> pa.Field:
    return pa.field(name, type, nullable=False)


def list_of(type: pa.DataType) -> pa.DataType:
    return pa.list_(required("element", type))


TAG = [
    required("name", pa.string()),
    ("weight", pa.float32()),
    required("letters", list_of(pa.int64())),
]
COLUMNS = pa.schema(
    [
        required("zip", pa.string()),
        required("n", pa.int64()),
        ("ok", pa.bool_()),
        required("price", pa.decimal128(38, 2)),
        required("third", pa.decimal128(38, 18)),
        required("root", pa.float64()),
        ("at", pa.timestamp("us", "UTC")),
        required("day", pa.date32()),
        required("raw", pa.binary()),
        required("tags", list_of(pa.struct(TAG))),
        ("first", pa.struct([required("name", pa.string())])),
        required("grid", list_of(list_of(pa.int64()))),
    ]
)


@pytest.fixture
def corpus(tmp_path: Path) -> Path:
    (tmp_path / "log.rnc").write_text(SCHEMA)
    for name, copies in {"a": 700, "b": 0, "c": 300}.items():
        (tmp_path / f"{name}.xml").write_text(f"<log>{RECORDS * copies}</log>")
    return tmp_path


def stream(corpus: Path) -> xqc.ArrowStream:
    return xqc.compile(QUERY, schema=corpus / "log.rnc").to_arrow(corpus / "*.xml", records="r")


def test_a_stream_has_the_promised_types(corpus: Path) -> None:
    table = pa.table(stream(corpus))
    table.validate(full=True)
    assert table.schema == COLUMNS and table.to_pylist() == ROWS * 1000


def test_a_stream_can_be_read_by_each_tool_in_turn(corpus: Path) -> None:
    rows = stream(corpus)
    assert pl.DataFrame(rows).to_dicts()[:2] == ROWS
    assert duckdb.sql("SELECT count(*), sum(price) FROM rows").fetchall() == [(2000, -9500)]
    assert list(pd.DataFrame.from_arrow(rows)["zip"][:2]) == ["0501", ""]


def test_parquet_has_the_promised_types(corpus: Path, command: Callable[..., str]) -> None:
    file = corpus / "out.parquet"
    flags = ["--schema", corpus / "log.rnc", "--records", "r", "--format", "parquet", "-o", file]
    command("run", "-e", QUERY, corpus / "*.xml", *flags)
    table = pq.read_table(file)
    assert table.schema == COLUMNS and table.to_pylist() == ROWS * 1000
    relation = duckdb.read_parquet(str(file))
    assert [str(type) for type in relation.types[:9]] == [
        *("VARCHAR", "BIGINT", "BOOLEAN", "DECIMAL(38,2)", "DECIMAL(38,18)", "DOUBLE"),
        *("TIMESTAMP WITH TIME ZONE", "DATE", "BLOB"),
    ]
    assert pa.table(relation).to_pylist() == ROWS * 1000
    command("run", "-e", QUERY, corpus / "b.xml", *flags)
    assert pq.read_table(file).schema == COLUMNS and not duckdb.read_parquet(str(file)).fetchall()


def test_a_long_result_comes_in_several_batches(
    tmp_path: Path, command: Callable[..., str]
) -> None:
    text = "(1 to 9000) ! map { 'n': ., 'text': (string-join((1 to 4) ! $pad) || .)[$pad] }"
    text = f"let $pad := '{'x' * 1000}' return {text}"
    table = pa.table(xqc.compile(text).to_arrow())
    command("run", "-e", text, "-o", tmp_path / "long.parquet")
    file = pq.ParquetFile(tmp_path / "long.parquet")
    assert table["n"].num_chunks > 1 and file.num_row_groups > 1
    assert table["n"].to_pylist() == list(range(1, 9001)) and file.read() == table


def test_a_failed_record_leaves_no_rows() -> None:
    query = xqc.compile("n ! map { 'tags': tokenize(.), 'n': xs:long(@v) }", records="r")
    data = b"<a><r><n v='1'>a b</n><n v='x'>c</n></r><r><n v='2'>d</n></r></a>"
    failures: list[xqc.Error] = []
    table = pa.table(query.to_arrow(data, on_error=failures.append))
    assert table.to_pylist() == [{"tags": ["d"], "n": 2}] and len(failures) == 1
    with pytest.raises(pa.ArrowException, match="FORG0001"):
        pa.table(query.to_arrow(data))


def test_a_vague_field_is_named() -> None:
    with pytest.raises(xqc.StaticError, match="field `v`"):
        xqc.compile("declare variable $v external; map { 'v': $v }").to_arrow(vars={"v": 1})


@pytest.mark.parametrize(
    "read", [pa.table, pl.DataFrame, lambda it: pa.table(duckdb.from_arrow(it))]
)
def test_a_stream_can_call_python(read: Callable[[Any], Any]) -> None:
    functions = {"local:up($text as xs:string) as xs:string": str.upper}
    rows = xqc.compile("map { 'a': local:up('x') }", functions=functions).to_arrow()
    assert pa.table(read(rows)).to_pylist() == [{"a": "X"}]


@pytest.mark.parametrize(("name", "words"), [("to_polars", "0501"), ("with_duckdb", "total")])
def test_the_examples(
    name: str, words: str, root: Path, capsys: pytest.CaptureFixture[str]
) -> None:
    runpy.run_path(str(root / f"examples/python/{name}.py"))
    assert words in capsys.readouterr().out
