"""Turns frames and arrays into columns of cells, so that the one reader checks them all."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_real, broadcast

# Pickles hold these, so the forms must stay readable. NaN is an empty cell.
Columns: TypeAlias = list[tuple[str, Array | list[str | float]]]
Table: TypeAlias = bytes | Columns

TABLE_NAMES = (
    "demand",
    "supply",
    "plants",
    "limits",
    "lines",
    "nodes",
    "storage",
    "caps",
    "profiles",
    "settings",
    "converters",
    "bids",
    "rules",
    "products",
)
_NAME_COLUMNS = {
    "firm",
    "commodity",
    "plant",
    "limit",
    "period",
    "node",
    "line",
    "storage",
    "cap",
    "setting",
    "converter",
    "bid",
    "rule",
    "product",
}
_EXACT_INTEGERS = 2**53  # A larger one may be a name, and must keep its digits.


def _cell(value: Any) -> str | float:
    if isinstance(value, float | np.floating):
        return float(value)
    return math.nan if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value)


def _heading(value: Any) -> str:
    """A name that a frame made 2019.0 is 2019."""
    cell = _cell(value)
    return cell if isinstance(cell, str) else "" if math.isnan(cell) else repr(cell).removesuffix(".0")


def _array(values: Any) -> Any:
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()  # A masked entry is an empty cell, and not the number that lies beneath it.
    dtype = getattr(values, "dtype", None)
    return np.asarray(values, dtype=None if isinstance(dtype, np.dtype) and dtype.kind in "fiu" else object)


def _column(cells: Any) -> Array | list[str | float]:
    if cells.dtype.kind == "f" or (cells.dtype.kind in "iu" and (abs(cells) < _EXACT_INTEGERS).all()):
        return np.array(cells, dtype=np.float64)
    return [cell if type(cell) is str else _cell(cell) for cell in cells.tolist()]


def settings_table(settings: Mapping[str, str]) -> Columns:
    """A setting that may repeat has a line for each of its rows."""
    rows = [
        (key, value)
        for key, values in settings.items()
        for value in (values.split("\n") if key in ("merge", "divest", "column") else [values])
    ]
    return [("setting", [key for key, _ in rows]), ("value", [value for _, value in rows])]


def missing_costs(supply: Any) -> list[str]:
    """Warnings for the costs that a frame lacks among others, as pandas reads a spreadsheet's errors so."""
    for heading, costs in supply.items() if hasattr(supply, "isna") else ():
        if str(heading).lower().replace(" ", "_") == "unit_cost" and costs.notna().any():
            return [
                f"supply.csv, line {row + 2}: unit_cost is NaN, which counts as 0; pandas reads an error "
                "such as #N/A so, which Market.read of the workbook would report"
                for row in np.flatnonzero(costs.isna())[:10]
            ]
    return []


def table_columns(table: Any, name: str) -> Columns:
    """From a pandas frame, a mapping of columns (scalars repeat), a list of rows or a record array."""
    if hasattr(table, "reset_index"):
        if {str(level).lower() for level in table.index.names} & _NAME_COLUMNS:
            table = table.reset_index()
        columns = list(table.items())
        if name == "profiles" or (name == "demand" and table.index.dtype.kind == "M"):
            columns.insert(0, ("", table.index))  # The reader takes it if no column has the periods.
    elif isinstance(table, Mapping):
        columns = list(table.items())
    elif isinstance(table, np.ndarray) and table.dtype.names:
        columns = [(heading, table[heading]) for heading in table.dtype.names]
    elif isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        headings = dict.fromkeys(heading for row in table for heading in row)
        columns = [(heading, [row.get(heading) for row in table]) for heading in headings]
    else:
        raise TypeError(
            f"{name} is {type(table).__name__}, but must be a frame, a dict of columns or a list of rows"
        )

    cells = [_array(values) for _, values in columns]
    lengths = {len(column) for column in cells if column.ndim > 0}
    if len(lengths) > 1 or any(column.ndim > 1 for column in cells):
        shapes = ", ".join(
            f"{heading} {column.shape}" for (heading, _), column in zip(columns, cells, strict=True)
        )
        raise ValueError(f"the columns of {name} must be scalars or vectors of one length, but are {shapes}")
    count = lengths.pop() if lengths else 1
    return [
        (_heading(heading), _column(np.broadcast_to(column, count)))
        for (heading, _), column in zip(columns, cells, strict=True)
    ]


def columns_from_arrays(
    arrays: Mapping[str, ArrayLike], firms: Any, commodities: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The demand and supply tables of `Market.from_arrays`."""
    values = {name: as_real(array, name) for name, array in arrays.items()}
    for name, array in values.items():
        if np.isnan(array).any():
            raise ValueError(f"{name} has NaN, but must be numbers")
    demand = {
        name: values.pop(name) for name in ("scale", "elasticity", "intercept", "slope") if name in values
    }
    supply = {name: array[:, None] if array.ndim == 1 else array for name, array in values.items()}
    if firms is None:
        count = max((len(array) for array in supply.values() if array.ndim), default=1)
        firms = [f"firm {k + 1}" for k in range(count)]
    if commodities is None:
        count = max(
            (array.shape[-1] for array in (*demand.values(), *supply.values()) if array.ndim), default=1
        )
        commodities = [f"good {k + 1}" for k in range(count)]
    n, m = len(firms), len(commodities)
    return (
        {"commodity": list(commodities)}
        | {name: broadcast(array, m, name) for name, array in demand.items()},
        {"firm": [firm for firm in firms for _ in range(m)], "commodity": list(commodities) * n}
        | {name: broadcast(array, (n, m), name).ravel() for name, array in supply.items()},
    )
