"""Saves a market's tables as CSV files."""

import csv
import io
import math
import warnings
from itertools import zip_longest
from pathlib import Path

from ._tables import TABLE_NAMES, Columns, Table


def _text(cell: str | float) -> str:
    if not isinstance(cell, str):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    try:
        float(cell)
    except (
        ValueError
    ):  # The reader drops the space, which keeps a spreadsheet from running a name as a formula.
        return " " * cell.startswith(("=", "+", "-", "@")) + cell
    return cell


def _csv(columns: Columns) -> bytes:
    texts = [[_text(heading), *map(_text, cells)] for heading, cells in columns]
    has_separator = any(mark in text for column in texts for text in column for mark in ";\t|")
    file = io.StringIO()
    writer = csv.writer(
        file, lineterminator="\r\n", quoting=csv.QUOTE_ALL if has_separator else csv.QUOTE_MINIMAL
    )
    writer.writerows(zip_longest(*texts, fillvalue=""))
    return file.getvalue().encode()


def write_tables(tables: dict[str, Table], folder: Path) -> None:
    """A table that was read from a file is saved as it was. Nothing is left behind after a failure."""
    if folder.suffix.lower() == ".xlsx" and not folder.is_dir():
        warnings.warn(f"{folder} will be a folder of CSV files, and not a workbook", stacklevel=3)
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        if path.name.lower() in (f"{name}.csv" for name in TABLE_NAMES):
            raise FileExistsError(
                f"{path} exists, and a market's tables are never overwritten; choose an empty folder"
            )
    written = []
    try:
        for name, table in tables.items():
            with (folder / f"{name}.csv").open("xb") as file:
                written.append(folder / f"{name}.csv")
                file.write(table if isinstance(table, bytes) else _csv(table))
    except BaseException:
        for path in written:
            path.unlink()
        raise
