"""The commands that stream points through layers. Each imports its work when it runs, so that --help is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from trapgis.cli import options
from trapgis.cli.messages import progress_bar, say
from trapgis.errors import InputError


def geocode(
    points: options.Points,
    layers: options.Layers,
    output: options.Output = None,
    x: options.X = None,
    y: options.Y = None,
    crs: options.Crs = None,
    layer_crs: options.LayerCrs = None,
    edges: options.Edges = None,
    fields: options.Fields = None,
    where: options.Where = None,
    per: options.Per = None,
    on: options.On = None,
    during: options.During = None,
    order_by: options.OrderBy = None,
    match: Annotated[
        options.Match,
        typer.Option(help="In several polygons: the first, the smallest, a row for each, or lists in one row."),
    ] = options.Match.FIRST,
    only: Annotated[options.Only | None, typer.Option(help="Write only these rows.")] = None,
    prefix: options.Prefix = None,
    border_distance: Annotated[
        bool,
        typer.Option("--border-distance", help="Add the metres to the boundary of the polygon that a point is in."),
    ] = False,
    nearest: options.Nearest = None,
    within: options.Within = None,
    encoding: options.Encoding = None,
    layer_encoding: options.LayerEncoding = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    order: options.Order = None,
    angles: options.Angles = None,
    header: options.Header = None,
    quote: options.Quote = None,
    numbers: options.Numbers = None,
    excel: options.Excel = False,
    scheduler: Annotated[
        str | None, options.option("--scheduler", "ADDRESS", "Geocode a Parquet dataset on this Dask cluster.")
    ] = None,
) -> None:
    """Write each row with the fields of the polygon it is in."""
    _check_columns(x, y)
    if scheduler is not None and output in (None, "-"):
        raise typer.BadParameter("name a folder for the result with -o.", param_hint="--scheduler")
    if scheduler is not None and (excel or separator or decimal):
        raise typer.BadParameter("--excel, --separator and --decimal do not apply.", param_hint="--scheduler")
    from trapgis.files.atomic import check_target
    from trapgis.files.points import open_points
    from trapgis.files.read_options import ReadOptions
    from trapgis.files.writers.output import Output
    from trapgis.geocoding.files import input_paths, stream
    from trapgis.geocoding.geocoder import Geocoder

    reading = ReadOptions(
        x=x,
        y=y,
        crs=crs,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        order=order,
        angles=angles,
        header=header,
        quote=quote,
        numbers=_names(numbers),
    )

    def geocoder() -> Geocoder:
        return Geocoder.of(
            layers,
            layer_crs=layer_crs,
            edges=edges,
            layer_encoding=layer_encoding,
            encoding=encoding,
            fields=_names(fields),
            match=match.value,
            nearest=nearest,
            within=within,
            where=where,
            per=per,
            on=on,
            during=during,
            order_by=order_by,
            only=only and only.value,
            prefix=prefix,
            border_distance=border_distance,
        )

    if scheduler is not None and output is not None:
        check_target(Path(output), input_paths(points, layers))
        try:
            from trapgis.dask import geocode_dataset
        except ImportError as error:
            raise InputError(str(error)) from None
        say(str(geocode_dataset(points, geocoder(), output, scheduler, reading=reading)))
        return
    destination = Output.checked(output, input_paths(points, layers))
    with (
        open_points(points, reading) as source,
        progress_bar(destination.path is not None or not _prints_to_terminal()) as progress,
    ):
        summary = stream(source, geocoder(), destination, excel, progress, reading.decimal)
    say(str(summary))


def count(
    points: options.Points,
    layer: options.Layer,
    output: options.Output = None,
    weight: Annotated[str | None, options.option("--weight", "COLUMN", "Also add up this column.")] = None,
    stat: Annotated[
        list[str] | None,
        options.option("--stat", "NAME:COLUMN", "Also the sum, mean, min, max or std of this column. Repeatable."),
    ] = None,
    by: Annotated[
        str | None, options.option("--by", "COLUMN", "A row for each polygon and value of this column.")
    ] = None,
    where: options.Where = None,
    on: options.On = None,
    during: options.During = None,
    order_by: options.OrderBy = None,
    match: Annotated[
        options.CountMatch, typer.Option(help="In several polygons: count for the first, the smallest, or all.")
    ] = options.CountMatch.FIRST,
    x: options.X = None,
    y: options.Y = None,
    crs: options.Crs = None,
    layer_crs: options.LayerCrs = None,
    edges: options.Edges = None,
    fields: options.Fields = None,
    nearest: options.Nearest = None,
    within: options.Within = None,
    encoding: options.Encoding = None,
    layer_encoding: options.LayerEncoding = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    order: options.Order = None,
    angles: options.Angles = None,
    header: options.Header = None,
    quote: options.Quote = None,
    numbers: options.Numbers = None,
    excel: options.Excel = False,
) -> None:
    """Write each polygon with the number of points in it."""
    _check_columns(x, y)
    from trapgis.files.points import open_points
    from trapgis.files.read_options import ReadOptions
    from trapgis.files.writers.output import Output
    from trapgis.geocoding.aggregation import Aggregation
    from trapgis.geocoding.counting import write_counts
    from trapgis.geocoding.files import input_paths
    from trapgis.geocoding.geocoder import Geocoder

    reading = ReadOptions(
        x=x,
        y=y,
        crs=crs,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        order=order,
        angles=angles,
        header=header,
        quote=quote,
        numbers=_names(numbers),
    )
    destination = Output.checked(output, input_paths(points, layer))
    with (
        open_points(points, reading) as source,
        progress_bar(destination.path is not None or not _prints_to_terminal()) as progress,
    ):
        aggregation = Aggregation.of(weight, stat, by)
        geocoder = Geocoder.of(
            layer,
            layer_crs=layer_crs,
            edges=edges,
            layer_encoding=layer_encoding,
            encoding=encoding,
            fields=_names(fields),
            match=match.value,
            nearest=nearest,
            within=within,
            where=where,
            on=on,
            during=during,
            order_by=order_by,
        )
        summary = write_counts(source, geocoder, aggregation, destination, excel, progress, reading.decimal)
    say(str(summary))


def _check_columns(x: str | None, y: str | None) -> None:
    if x is None and y is not None:
        raise typer.BadParameter("give --x too, or --x alone for a column that holds whole points.", param_hint="--y")


def _names(fields: list[str] | None) -> list[str] | None:
    return [name.strip() for names in fields for name in names.split(",") if name.strip()] if fields else None


def _prints_to_terminal() -> bool:
    """Then rows would run through a progress bar."""
    return sys.stdout is not None and sys.stdout.isatty()
