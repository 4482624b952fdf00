"""What a market and its results both need: the tables, the names, and each period's model."""

from collections.abc import Iterable, Iterator

import numpy as np

from . import _core
from ._arrays import Array
from ._tables import Table, settings_table


class ParsedTables:
    # The tables as they were given are the state, so a pickle opens wherever and whenever the tables do.
    def __getstate__(self) -> dict[str, Table]:
        return self._files

    def __setstate__(self, files: dict[str, Table]) -> None:
        self._parse(files, {}, [])

    def _parse(self, files: dict[str, Table], labels: dict[str, str], columns: list[str]) -> None:
        self._files = files
        self._tables = _core.parse_tables(files, labels, columns)
        self._settings = self._tables.settings()
        if columns:
            self._settings = self._settings_with("column", columns)
            self._files = files | {"settings": settings_table(self._settings)}
        self._network = network = self._tables.network()
        self._first = network.market(0) if network else self._tables.market(0, None, np.zeros(0))
        lines, storage, caps = network.names() if network else ([], [], [])
        self.lines: list[str] = lines
        self.storage: list[str] = storage
        self.caps: list[str] = caps
        firms, commodities, self._plant_names, self._limit_names = self._first.names()
        self.firms: list[str] = firms
        self.commodities: list[str] = commodities
        self.nodes: list[str] = commodities
        self.periods: list[str] = self._tables.periods()
        self.warnings: list[str] = self._tables.warnings()

    def _settings_with(self, setting: str, values: list[str]) -> dict[str, str]:
        """What is said about the tables goes into their settings, so that pickles and `write` keep it."""
        earlier = [self._settings[setting]] if setting in self._settings and setting != "conduct" else []
        return self._settings | {setting: "\n".join(earlier + values)}

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.firms), len(self.commodities)

    def _along(self, points: Iterable[Array]) -> Iterator[_core.Market]:
        """The market of each period, whose `previous` is the point before it."""
        market, before = None, np.zeros(0)
        for period, x in enumerate(points):
            market = self._first if market is None else self._tables.market(period, market, before)
            before = x
            yield market

    def __repr__(self) -> str:
        n, m = self._shape
        periods = f", {len(self.periods)} periods" if self.periods else ""
        places = f"node{'s' * (m != 1)}" if self.lines else f"commodit{'y' if m == 1 else 'ies'}"
        return f"<Market: {n} firm{'s' * (n != 1)}, {m} {places}{periods}>"
