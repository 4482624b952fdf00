"""What a market and its results both need: the tables, the names, and the model."""

from . import _core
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
        self._model = self._tables.model()
        firms, commodities, lines, storage, caps, periods = self._model.names()
        self.lines: list[str] = lines
        self.storage: list[str] = storage
        self.caps: list[str] = caps
        self.firms: list[str] = firms
        self.commodities: list[str] = commodities
        self.nodes: list[str] = commodities
        self.periods: list[str] = periods
        self.converters: list[str] = self._model.names_of("converted")
        self.bids: list[str] = self._model.names_of("accepted")
        self.rules: list[str] = self._model.names_of("rule_prices")
        self.investments: list[str] = self._model.names_of("built")
        self.warnings: list[str] = self._tables.warnings()

    def _settings_with(self, setting: str, values: list[str]) -> dict[str, str]:
        """What is said about the tables goes into their settings, so that pickles and `write` keep it."""
        earlier = (
            [self._settings[setting]]
            if setting in self._settings and setting in ("merge", "divest", "column")
            else []
        )
        return self._settings | {setting: "\n".join(earlier + values)}

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.firms), len(self.commodities)

    def __repr__(self) -> str:
        n, m = self._shape
        periods = f", {len(self.periods)} periods" if self.periods else ""
        places = f"node{'s' * (m != 1)}" if self.lines else f"commodit{'y' if m == 1 else 'ies'}"
        return f"<Market: {n} firm{'s' * (n != 1)}, {m} {places}{periods}>"
