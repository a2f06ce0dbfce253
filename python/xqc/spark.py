"""A data source for PySpark 4 that runs one query over a corpus.

Every executor needs xqc installed, and must see the inputs and the schema at the same paths.
"""

import base64
import json
import os
import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakSet

import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema
from pyspark.sql.types import StringType, StructField, StructType

from . import _native
from ._errors import Error, UsageError
from ._query import Files, Query, compile
from ._settings import Path, listed

__all__ = ["XqcDataSource", "read"]

_PARTITION_BYTES = 128 << 20
_DEFAULT_PARTITIONS = 8

# Spark warns when a source is registered again.
_registered: WeakSet[SparkSession] = WeakSet()


def read(
    spark: SparkSession,
    query: Query | str,
    paths: Iterable[Path] | Path,
    vars: Mapping[str, Any] | None = None,
    *,
    records: str | None = None,
    partitions: int | None = None,
    error_column: str | None = None,
) -> DataFrame:
    """A DataFrame with a row for each item of the query's result on each input, in their order.

    A file or record that fails, fails the job. With `error_column` it is instead a row whose only
    value is its message in that column. The files are shared among `partitions` by their sizes; by
    default there is one partition for each core, or for each 128 MB if that makes more.

    >>> query = "map { 'number': xs:integer(@number), 'items': count(item) }"
    >>> xqc.spark.read(spark, query, "examples/shop/orders.xml", records="order").dtypes
    [('number', 'bigint'), ('items', 'bigint')]
    """
    query = compile(query) if isinstance(query, str) else query
    job = _Job(query, dict(vars or {}), records or query._settings.records)
    absolute = [os.path.abspath(path) for path in listed(paths)]
    # Mistakes are raised here as what they are, not by a worker inside a Java exception.
    job.table(absolute)
    options = {
        "job": base64.b64encode(cloudpickle.dumps(job)).decode(),
        "paths": json.dumps(absolute),
        "partitions": partitions,
        "minPartitions": _parallelism(spark),
        "errorColumn": error_column,
    }
    if spark not in _registered:
        spark.dataSource.register(XqcDataSource)
        _registered.add(spark)
    given = {name: str(value) for name, value in options.items() if value is not None}
    return spark.read.format("xqc").options(**given).load()


def _parallelism(spark: SparkSession) -> int | None:
    """Spark Connect does not say."""
    context = getattr(spark, "_sc", None)
    return context.defaultParallelism if context else None


@dataclass
class _Job:
    query: Query
    variables: dict[str, Any]
    records: str | None

    def table(self, source: Any = None, failures: list[Error] | None = None) -> _native.ArrowStream:
        if self.query._settings.collection:
            raise UsageError("a query over a `collection` cannot be shared among partitions")
        on_error = None if failures is None else failures.append
        # Spark gives each task one core.
        return self.query.to_arrow(
            source, self.variables, records=self.records, on_error=on_error, threads=1
        )


@dataclass
class _Share(InputPartition):
    files: list[tuple[str, bool]]


class XqcDataSource(DataSource):
    """The format `xqc`, for `spark.read` and for SQL.

    Its options are `query` (the text), `schema` (a path), `records`, `partitions` and
    `errorColumn`. Paths must be absolute.

    >>> import os
    >>> spark.dataSource.register(xqc.spark.XqcDataSource)
    >>> reader = spark.read.format("xqc").option("query", "//customer ! map { 'id': string(@id) }")
    >>> reader.load(os.path.abspath("examples/shop/orders.xml")).columns
    ['id']
    """

    @classmethod
    def name(cls) -> str:
        """What `format` takes."""
        return "xqc"

    def schema(self) -> StructType:
        """The columns, from the query's static type."""
        schema = from_arrow_schema(pa.schema(self._job().table()))
        name = self.options.get("errorColumn")
        if name is None:
            return schema
        if name in schema.names:
            raise UsageError(f"the query already has a column `{name}`")
        fields = [StructField(field.name, field.dataType) for field in schema.fields]
        return StructType([*fields, StructField(name, StringType())])

    def reader(self, schema: StructType) -> DataSourceReader:
        """Lists the files, and shares them out."""
        if "paths" not in self.options and "path" not in self.options:
            raise UsageError("there is no path to load")
        options = self.options
        paths = json.loads(options["paths"]) if "paths" in options else [options["path"]]
        files = _native.files([path.removeprefix("file:") for path in paths])
        by_size = -(-sum(size for _, size, _ in files) // _PARTITION_BYTES)
        least = int(options.get("minPartitions", _DEFAULT_PARTITIONS))
        shares = _share(files, int(options.get("partitions", max(least, by_size))))
        return _Reader(self._job(), shares, to_arrow_schema(schema), options.get("errorColumn"))

    def _job(self) -> _Job:
        if "job" in self.options:
            job: _Job = pickle.loads(base64.b64decode(self.options["job"]))
            return job
        if "query" not in self.options:
            raise UsageError("the format `xqc` needs the option `query`")
        records = self.options.get("records")
        query = compile(self.options["query"], schema=self.options.get("schema"), records=records)
        return _Job(query, {}, records)


def _share(files: Sequence[tuple[str, int, bool]], count: int) -> list[_Share]:
    """At most `count` runs of files, of about equal size. Runs keep the order of the rows."""
    if count < 1:
        raise UsageError("there must be at least one partition")
    shares: dict[int, _Share] = {}
    total, before = sum(size + 1 for _, size, _ in files), 0
    for path, size, is_named in files:
        # A file goes where its middle falls.
        index = (2 * before + size + 1) * count // (2 * total)
        shares.setdefault(index, _Share([])).files.append((path, is_named))
        before += size + 1
    return list(shares.values()) or [_Share([])]


@dataclass
class _Reader(DataSourceReader):
    job: _Job
    shares: list[_Share]
    schema: pa.Schema
    error_column: str | None

    def partitions(self) -> Sequence[InputPartition]:
        return self.shares

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        assert isinstance(partition, _Share)
        failures: list[Error] = []
        table = self.job.table(Files(partition.files), failures if self.error_column else None)
        for batch in pa.RecordBatchReader.from_stream(table):
            yield self._batch({name: batch[name] for name in batch.schema.names}, batch.num_rows)
        if failures and self.error_column:
            messages = pa.array([str(failure) for failure in failures])
            yield self._batch({self.error_column: messages}, len(failures))

    def _batch(self, columns: Mapping[str, pa.Array], rows: int) -> pa.RecordBatch:
        """Spark wants exactly its schema, which a user may have cut down or given other types."""

        def column(field: pa.Field) -> pa.Array:
            found = columns.get(field.name)
            return pa.nulls(rows, field.type) if found is None else found.cast(field.type)

        return pa.RecordBatch.from_arrays([column(it) for it in self.schema], schema=self.schema)
