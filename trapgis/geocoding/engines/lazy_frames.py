"""Geocoding as a step of a Polars query. The step is one expression that works row by row, so the query still streams,
and filters and choices of columns pass below it.
"""

from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa

from trapgis.adapters.arrow import to_arrow
from trapgis.adapters.names import unique_names
from trapgis.errors import InputError
from trapgis.files.read_options import ReadOptions
from trapgis.geocoding.engines.foreign_threads import keep_thread_state
from trapgis.geocoding.engines.job import HEAD_ROWS, Job, warn
from trapgis.geocoding.geocoder import Geocoder
from trapgis.kernel.arrays import offsets

SOUND_LISTS = (1, 44)  # an earlier Polars panics or crashes when an expression returns lists of records


def geocode_lazy(points: pl.LazyFrame, geocoder: Geocoder, reading: ReadOptions) -> pl.LazyFrame:
    """Only the first rows are computed now."""
    if not geocoder.question.keeps_rows and tuple(map(int, pl.__version__.split(".")[:2])) < SOUND_LISTS:
        raise InputError(
            f"Polars {pl.__version__} cannot repeat or leave out the rows of a LazyFrame for trapgis. "
            "Upgrade it to 1.44 or later, or collect the frame first."
        )
    job = Job.settle(as_arrow(points.head(HEAD_ROWS).collect()), geocoder.for_workers(), reading)
    warn(job.warnings, stacklevel=4)
    made = [*(job.schema.field(column.position) for column in job.reads if column.converted), *job.added]
    # Polars takes a name such as "*" or "^a$" for a pattern, so the columns go by numbers.
    record = pa.struct([(str(number), field.type) for number, field in enumerate(made)])
    kind = record if geocoder.question.keeps_rows else pa.large_list(record)
    (name,) = unique_names(["geocoded"], job.schema.names)
    cells = pl.struct([pl.nth(column.position) for column in job.reads])
    found = cells.map_batches(partial(_answers, job, kind), polars_type(kind), is_elementwise=True)
    points = points.with_columns(found.alias(name))
    if not geocoder.question.keeps_rows:
        points = points.filter(pl.col(name).list.len() > 0).explode(name)
    members = [pl.col(name).struct.field(str(number)).alias(field.name) for number, field in enumerate(made)]
    return points.with_columns(members).drop(name)


def polars_type(kind: pa.DataType) -> pl.DataType:
    return pl.Series(pa.nulls(0, kind)).dtype


def as_arrow(frame: pl.DataFrame) -> pa.Table:
    """A column of a type that Arrow lacks, such as Int128, is left empty."""
    fields, columns = [], []
    for column in frame.get_columns():
        try:
            table = column.to_frame().to_arrow()
        except pa.ArrowInvalid:
            table = pa.Table.from_arrays([pa.nulls(len(frame))], [column.name])
        fields.append(table.field(0))
        columns.append(table.column(0))
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def _answers(job: Job, kind: pa.DataType, cells: pl.Series) -> pl.Series:
    """A record for each row, or a list of records where rows may be dropped or repeated."""
    keep_thread_state()
    listed = not job.geocoder.question.keeps_rows
    pieces, rows = [], []
    for answers in job.answers(as_arrow(cells.struct.unnest()).to_batches(), range(len(job.reads))):
        columns = [*answers.numbers.values(), *job.geocoder.added_columns(answers.results, views=True)]
        pieces.append(pa.StructArray.from_arrays(columns, list(map(str, range(len(columns))))))
        if listed:
            own = answers.results.rows
            rows.append(answers.start + (np.arange(len(answers.batch), dtype=np.int64) if own is None else own))
    if not pieces:
        return pl.Series(pa.nulls(len(cells), kind))
    if not listed:
        return pl.Series(pa.chunked_array(pieces))
    starts = offsets(np.bincount(np.concatenate(rows), minlength=len(cells)).astype(np.int64))
    return pl.Series(pa.LargeListArray.from_arrays(to_arrow(starts), pa.concat_arrays(pieces)))
