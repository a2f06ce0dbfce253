"""Time the extraction of records to a table: xqc against lxml and saxonche, and on Spark.

Usage: python3 benches/tables.py [--mb N] [--files N] [--runs N] [--spark]

Needs the xqc wheel built in release mode, pyarrow, lxml and saxonche; with --spark, pyspark.
Every engine must give the same table. Imports and Spark's start are not timed.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa
import xqc
from generate import Library

ROW = """
map {
  "id": string(@id), "title": string(title), "year": xs:integer(year),
  "price": xs:double(price), "authors": array { author ! string() }
}
"""
COLUMNS = ["id", "title", "year", "price", "authors"]


def write_corpus(folder: Path, megabytes: float, count: int) -> list[Path]:
    library, files = Library(1, seed=1), [folder / f"{n:03}.xml" for n in range(count)]
    books = [library.book(number) for number in range(2000)]
    written = 0
    for file in files:
        with file.open("w") as out:
            out.write("<catalogue>\n")
            size = 0
            while size < megabytes * 1e6 / count:
                book = books[written % len(books)]
                size += out.write(f'<book id="b{written}"{book[book.index(" lang") :]}')
                written += 1
            out.write("</catalogue>\n")
    return files


def with_xqc(files: list[Path], threads: int | None) -> pa.Table:
    return pa.table(xqc.compile(ROW, records="book").to_arrow(files, threads=threads))


def with_lxml(files: list[Path]) -> pa.Table:
    from lxml import etree

    rows = []
    for file in files:
        for _, book in etree.iterparse(str(file), tag="book"):
            year, price = int(book.findtext("year")), float(book.findtext("price"))
            authors = [author.text for author in book.iterchildren("author")]
            rows.append((book.get("id"), book.findtext("title"), year, price, authors))
            book.clear()
            while book.getprevious() is not None:
                del book.getparent()[0]
    return pa.table(list(map(list, zip(*rows, strict=True))), names=COLUMNS)


def with_saxon(files: list[Path], saxon: Any) -> pa.Table:
    """The rows cross to Python as one string, which is much quicker than item by item."""
    import pyarrow.json

    lines = f"string-join(/*/book ! serialize({ROW}, map {{ 'method': 'json' }}), '&#10;')"
    tables = []
    for file in files:
        query = saxon.new_xquery_processor()
        query.set_context(file_name=str(file))
        text = query.run_query_to_value(query_text=lines).head.string_value
        tables.append(pyarrow.json.read_json(pa.BufferReader(text.encode())).select(COLUMNS))
    return pa.concat_tables(tables)


def in_python(files: list[Path]) -> dict[str, Callable[[], Any]]:
    import saxonche

    saxon = saxonche.PySaxonProcessor(license=False)
    return {
        "xqc": lambda: with_xqc(files, None),
        "xqc, one thread": lambda: with_xqc(files, 1),
        "lxml.iterparse": lambda: with_lxml(files),
        "saxonche": lambda: with_saxon(files, saxon),
    }


def on_spark(files: list[Path]) -> dict[str, Callable[[], Any]]:
    """Each engine's rows are summed up in a way that needs every column."""
    import xqc.spark
    from pyspark.sql import SparkSession

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    builder = SparkSession.Builder().master("local[*]").config("spark.ui.enabled", False)
    spark = builder.config("spark.ui.showConsoleProgress", False).getOrCreate()
    paths = [str(file) for file in files]

    def digest(frame: Any) -> pa.Table:
        sums = frame.selectExpr("count(*)", f"bit_xor(xxhash64({', '.join(COLUMNS)}))").first()
        return pa.table({"sums": list(sums)})

    def own_reader() -> Any:
        # With the schema given, Spark does not read the files a second time to infer it.
        schema = "_id string, title string, year bigint, price double, author array<string>"
        return spark.read.option("rowTag", "book").schema(schema).xml(paths).toDF(*COLUMNS)

    return {
        "xqc.spark": lambda: digest(xqc.spark.read(spark, ROW, paths, records="book")),
        "Spark's XML reader": lambda: digest(own_reader()),
    }


def timed(run: Callable[[], Any]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mb", type=float, help="the size of the corpus: 100, or 500 on Spark")
    parser.add_argument("--files", type=int, default=8)
    parser.add_argument("--runs", type=int, default=7, help="after one that warms up")
    parser.add_argument("--spark", action="store_true")
    arguments = parser.parse_args()
    megabytes = arguments.mb or (500 if arguments.spark else 100)
    with tempfile.TemporaryDirectory() as folder:
        files = write_corpus(Path(folder), megabytes, arguments.files)
        engines = (on_spark if arguments.spark else in_python)(files)
        expected = None
        for name, run in engines.items():
            rows = run().to_pydict()
            if rows != (expected := expected or rows):
                raise SystemExit(f"{name} gave another table")
        del rows, expected
        # In turns, so that no engine warms up the JVM for another.
        rounds = [list(map(timed, engines.values())) for _ in range(arguments.runs)]
    medians = list(map(statistics.median, zip(*rounds, strict=True)))
    print(f"{megabytes:g} MB in {len(files)} files, median of {arguments.runs}\n")
    print("| engine | seconds | MB/s | against xqc |\n|---|--:|--:|--:|")
    for name, seconds in zip(engines, medians, strict=True):
        print(
            f"| {name} | {seconds:.2f} | {megabytes / seconds:.0f} | {seconds / medians[0]:.1f}× |"
        )


if __name__ == "__main__":
    main()
