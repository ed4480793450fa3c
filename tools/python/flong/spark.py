"""Transforms a column of a Spark DataFrame. It needs the extra `flong[spark]`."""

import hashlib
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Unpack

try:
    import pyarrow
    from pyspark import cloudpickle
    from pyspark.sql import DataFrame
    from pyspark.sql.types import BinaryType, StringType, StructField, StructType
except ImportError as cause:
    raise ImportError("flong.spark needs PySpark and PyArrow: pip install 'flong[spark]'") from cause

from flong import Invocation, Result, Stylesheet
from flong._options import check_names

__all__ = ["transform"]

# The stylesheets that this worker has loaded, by the digests of their pickles. The oldest is first.
_loaded: dict[bytes, Stylesheet] = {}
_MOST_LOADED = 8


def _stylesheet(digest: bytes, fetch: Callable[[], bytes]) -> Stylesheet:
    if digest not in _loaded:
        if len(_loaded) == _MOST_LOADED:
            del _loaded[next(iter(_loaded))]
        _loaded[digest] = pickle.loads(fetch())
    return _loaded[digest]


def _share(frame: DataFrame, pickled: bytes) -> Callable[[], bytes]:
    """A function that gives the bytes on a worker. Spark Connect has no broadcasts, so there they go with the task."""
    if type(frame).__module__.startswith("pyspark.sql.connect"):
        return lambda: pickled
    broadcast = frame.sparkSession.sparkContext.broadcast(pickled)
    return lambda: broadcast.value


def _describe(outcome: Exception) -> str:
    return str(outcome) if type(outcome).__module__ == "flong" else f"{type(outcome).__name__}: {outcome}"


def transform(
    frame: DataFrame,
    stylesheet: Stylesheet,
    column: str,
    *,
    result: str = "result",
    error: str = "error",
    binary: bool = False,
    **invocation: Unpack[Invocation],
) -> DataFrame:
    """Adds two columns: each row's result, as text or with `binary` as bytes, and the report on its error.

    `column` holds XML, as strings or binary. A row has a result or an error, or neither if its XML is null.
    """
    check_names(invocation, Invocation)
    if column not in frame.columns or not isinstance(frame.schema[column].dataType, StringType | BinaryType):
        raise ValueError(f"there is no string or binary column {column!r} among {frame.columns}")
    if result == error or {result.lower(), error.lower()} & {name.lower() for name in frame.columns}:
        raise ValueError(f"the new columns {result!r} and {error!r} need names that no other column has")
    pickled = cloudpickle.dumps(stylesheet)  # type: ignore[no-untyped-call]
    digest, fetch = hashlib.sha256(pickled).digest(), _share(frame, pickled)

    def each_batch(batches: Iterable[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
        sheet = _stylesheet(digest, fetch)
        for batch in batches:
            # As bytes, since Spark does not make sure that its strings are UTF-8.
            sources = batch.column(column).cast(pyarrow.large_binary()).to_pylist()
            if not pyarrow.types.is_binary(kind := batch.schema.field(column).type) and kind != pyarrow.large_binary():
                sources = [_text(it) for it in sources]
            made = iter(sheet.transform_all([it for it in sources if it is not None], **invocation))
            outcomes = [None if source is None else next(made) for source in sources]
            results = [(bytes(it) if binary else str(it)) if isinstance(it, Result) else None for it in outcomes]
            errors = [_describe(it) if isinstance(it, Exception) else None for it in outcomes]
            added = [
                pyarrow.array(results, pyarrow.binary() if binary else pyarrow.string()),
                pyarrow.array(errors, pyarrow.string()),
            ]
            yield pyarrow.RecordBatch.from_arrays([*batch.columns, *added], [*batch.schema.names, result, error])

    added = [StructField(result, BinaryType() if binary else StringType()), StructField(error, StringType())]
    return frame.mapInArrow(each_batch, StructType([*frame.schema.fields, *added]))


def _text(content: bytes | None) -> str | bytes | None:
    """What is not UTF-8 stays bytes, for the parser to judge by its declaration."""
    try:
        return content and content.decode()
    except UnicodeDecodeError:
        return content
