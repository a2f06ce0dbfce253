"""`xqc.spark` on a cluster of two executors, each a process of its own, on loopback."""

import doctest
import gzip
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest
import xqc
import xqc.spark
from pyspark import cloudpickle
from pyspark.sql import SparkSession

QUERY = """
map {
  "id": xs:integer(@id), "zip": string(@zip), "note": note[1],
  "tags": tag ! map { "t": string() }
}
"""


@pytest.fixture(scope="module")
def spark(tmp_path_factory: pytest.TempPathFactory) -> Iterator[SparkSession]:
    scratch = tmp_path_factory.mktemp("spark")
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="localhost")
    os.environ.update(PYSPARK_PYTHON=sys.executable)
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    settings: dict[str, Any] = {
        "spark.driver.host": "127.0.0.1",
        "spark.executor.memory": "600m",
        "spark.local.dir": str(scratch),
        "spark.scheduler.minRegisteredResourcesRatio": 1,
        "spark.cores.max": 2,
        "spark.sql.warehouse.dir": str(scratch / "warehouse"),
        "spark.task.maxFailures": 2,
        "spark.ui.enabled": False,
    }
    session = (
        SparkSession.Builder().master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    )
    yield session
    session.stop()


@pytest.fixture
def corpus(tmp_path: Path) -> Path:
    (tmp_path / "in").mkdir()
    (tmp_path / "in/README.txt").write_text("No document.")
    for file in range(6):
        records = "".join(
            f"<r id='{file * 1000 + n}' zip='{n:04}'>"
            f"{'<tag>é</tag>' * (n % 3)}{'<note/>' * (n % 2)}</r>"
            for n in range(100 * (file + 1))
        )
        (tmp_path / f"in/{file} [x].xml.gz").write_bytes(
            gzip.compress(f"<a>{records}</a>".encode())
        )
    return tmp_path / "in"


@pytest.fixture
def expected(corpus: Path, command: Callable[..., str]) -> list[Any]:
    lines = command("run", "-e", QUERY, corpus, "--records", "r", "--format", "jsonl").splitlines()
    assert len(lines) == 2100
    return [json.loads(line) for line in lines]


def rows(frame: Any) -> list[Any]:
    return [row.asDict(recursive=True) for row in frame.collect()]


def test_the_rows_are_those_of_the_command(
    spark: SparkSession, corpus: Path, expected: Any
) -> None:
    frame = xqc.spark.read(spark, QUERY, corpus, records="r", partitions=4)
    assert frame.schema.simpleString() == (
        "struct<id:bigint,zip:string,note:string,tags:array<struct<t:string>>>"
    )
    assert rows(frame) == expected
    assert frame.rdd.getNumPartitions() == 4
    # The driver is listed too.
    assert len(spark.sparkContext._jsc.sc().statusTracker().getExecutorInfos()) == 3


def test_a_task_that_fails_once_is_retried(
    spark: SparkSession, corpus: Path, expected: Any
) -> None:
    marker = corpus.parent / "failed"

    def fail_once(id: int) -> int:
        if id == 5300 and not marker.exists():
            marker.touch()
            raise OSError("the disk went away")
        return id

    text = QUERY.replace("xs:integer(@id)", "local:id(@id)")
    query = xqc.compile(text, functions={"local:id($id as xs:integer?) as xs:integer": fail_once})
    assert rows(xqc.spark.read(spark, query, corpus, records="r")) == expected
    assert marker.exists()


def test_bad_files_fail_the_job_or_are_listed(
    spark: SparkSession, corpus: Path, expected: Any
) -> None:
    (corpus / "2.xml").write_text("<a><r id='1'/><r></a>")
    with pytest.raises(Exception, match=r"2\.xml:1:"):
        xqc.spark.read(spark, QUERY, corpus, records="r").collect()
    found = rows(xqc.spark.read(spark, QUERY, corpus, records="r", error_column="error"))
    errors = [row.pop("error") for row in found]
    assert [row for row, error in zip(found, errors, strict=True) if error is None] == expected
    assert ["2.xml:1:" in error for error in errors if error] == [True]


def test_the_examples_in_the_docs(spark: SparkSession, root: Path, monkeypatch: Any) -> None:
    monkeypatch.chdir(root)
    outcome = doctest.testmod(xqc.spark, extraglobs={"xqc": xqc, "spark": spark})
    assert outcome.attempted and not outcome.failed


def test_files_are_shared_by_size_in_order() -> None:
    files = [(str(n), size, True) for n, size in enumerate([900, 100, 400, 400, 300, 300, 300])]
    shares = xqc.spark._share(files, 3)
    assert ["".join(path for path, _ in share.files) for share in shares] == ["0", "123", "456"]
