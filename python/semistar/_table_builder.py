"""Collects a market's tables from arrays by period, and rules from linear expressions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array


class Term(NamedTuple):
    kind: str
    name: str
    amount: str | None = None
    coefficient: Any = 1.0  # A number, or one for each period, as is the next.
    lag: Any = 0


class Sum:
    """Terms and a constant."""

    __array_priority__ = 1  # An array on the left then leaves the arithmetic to this.

    def __init__(self, *terms: Term, constant: Any = 0.0) -> None:
        self.terms, self.constant = terms, constant

    def __add__(self, other: Any) -> Sum:
        if isinstance(other, Sum):
            return Sum(*self.terms, *other.terms, constant=self.constant + other.constant)
        return Sum(*self.terms, constant=self.constant + other)

    def __mul__(self, factor: Any) -> Sum:
        terms = (term._replace(coefficient=term.coefficient * factor) for term in self.terms)
        return Sum(*terms, constant=self.constant * factor)

    __rmul__ = __mul__

    def __sub__(self, other: Any) -> Sum:
        return self.__add__(other * -1)

    def lagged(self, lag: Any) -> Sum:
        """For a sum whose numbers do not vary."""
        return Sum(*(term._replace(lag=lag) for term in self.terms), constant=self.constant)

    @staticmethod
    def of(parts: list[Sum]) -> Sum:
        return Sum(
            *(term for part in parts for term in part.terms), constant=sum(part.constant for part in parts)
        )


class TableBuilder:
    def __init__(self, profiles: dict[str, Any]) -> None:
        self.profiles = profiles
        self.rows: dict[str, list[dict[str, Any]]] = {}
        self._profile_of: dict[bytes, str] = {}

    def cell(self, name: str, values: Any) -> Any:
        """A number, or else the name of a profile."""
        if not isinstance(values, np.ndarray):
            return values
        if values.size == 1 or (values == values[0]).all():
            return float(values.flat[0])
        values = values.astype(float)
        name = self._profile_of.setdefault(
            values.tobytes(), name if name not in self.profiles else f"{name} {len(self.profiles)}"
        )
        self.profiles[name] = values
        return name

    def add(self, table: str, label: str, row: dict[str, Any]) -> dict[str, Any]:
        row = {
            column: self.cell(f"{label}: {column}", value)
            for column, value in row.items()
            if value is not None
        }
        self.rows.setdefault(table, []).append(row)
        return row

    def add_all(
        self, table: str, labels: list[str], items: Any, columns: dict[str, Any]
    ) -> list[dict[str, Any]]:
        """A row for each of these items. A column is a list, or an array by period and item."""
        rows: list[dict[str, Any]] = [{} for _ in items]
        for column, values in columns.items():
            if isinstance(values, np.ndarray) and values.ndim == 2:
                varies, first = (values != values[0]).any(axis=0).tolist(), values[0].tolist()
                for row, k in zip(rows, items, strict=True):
                    row[column] = self.cell(f"{labels[k]}: {column}", values[:, k]) if varies[k] else first[k]
            else:
                listed = values.tolist() if isinstance(values, np.ndarray) else values
                for row, k in zip(rows, items, strict=True):
                    row[column] = listed[k]
        self.rows.setdefault(table, []).extend(rows)
        return rows

    def variable(self, firm: str, name: str, least: Any = 0.0, most: Any = np.inf, **columns: Any) -> Sum:
        """A converter without ends: an amount that only costs and rules give a meaning."""
        self.add(
            "converters", name, {"firm": firm, "converter": name, "min": least, "capacity": most} | columns
        )
        return Sum(Term("converter", name))

    def capacity(self, firm: str, name: str, capital_cost: float) -> Sum:
        """The same for all periods and scenarios."""
        self.variable(firm, name, most=0.0, max_share=0.0, capital_cost=capital_cost)
        return Sum(Term("converter", name, "built"))

    def rule(
        self,
        name: str,
        total: Sum,
        least: Any = -np.inf,
        most: Any = np.inf,
        where: Any = True,
        **columns: Any,
    ) -> None:
        """It holds in the periods `where`. NaN is no bound."""
        terms = [term for term in total.terms if np.any(term.coefficient != 0)]
        low: Array = np.where(where & ~np.isnan(least), least - total.constant, -np.inf)
        high: Array = np.where(where & ~np.isnan(most), most - total.constant, np.inf)
        if not terms or (np.isneginf(low) & np.isposinf(high)).all():
            return
        for k, term in enumerate(terms):
            self.add(
                "rules",
                name,
                {"rule": name} | term._asdict() | ({"min": low, "max": high} | columns if k == 0 else {}),
            )

    def tables(self) -> dict[str, Any]:
        return {name: rows for name, rows in self.rows.items() if rows} | {"profiles": self.profiles}
