"""A leader's best choice, against SCIP on the followers' conditions as a mixed-integer program."""

import statistics
import sys
import time

import pandas as pd

import semistar
from harness import DATA, ROOT, duration, header, row, times

sys.path.append(str(ROOT / "tests/python"))
from leader_oracle import best_profit, draw_grid

SCIP_SECONDS = 30


def race(tables: dict, leader: str) -> tuple[float, float, float, float, float]:
    """Our profit and seconds, and SCIP's profit, bound and seconds."""
    market = semistar.Market(**tables).with_leader(leader)
    start = time.perf_counter()
    eq = market.solve(threads=1)
    middle = time.perf_counter()
    found, bound = best_profit(tables, leader, SCIP_SECONDS)
    profit = eq.profits[market.firms.index(leader)] if eq.success else -float("inf")
    return profit, middle - start, found, bound, time.perf_counter() - middle


def drawn_grids(count: int) -> None:
    header("A leader on drawn grids", "grids", "within 0.1 % of SCIP's bound", "semistar", "SCIP", "ratio")
    races = [race(draw_grid(seed), "L") for seed in range(2000, 2000 + count)]
    reached = sum(profit >= bound - 1e-3 * abs(bound) - 1e-3 for profit, _, _, bound, _ in races)
    ours, theirs = (statistics.geometric_mean(one[k] for one in races) for k in (1, 4))
    row(count, reached, duration(ours), duration(theirs), times(theirs / ours))


def hour_of(week: dict[str, pd.DataFrame], hour: int) -> dict:
    """Without stores and caps, and in the columns that the program for SCIP takes."""
    scale = week["profiles"].iloc[hour]
    plants, demand = week["plants"], week["demand"]

    def factors(table: pd.DataFrame) -> pd.Series:
        return table.profile.map(lambda name: scale.get(name, 1)).astype(float)

    tables = {
        "plants": plants.assign(capacity=plants.capacity * factors(plants))[
            ["firm", "plant", "node", "capacity", "marginal_cost"]
        ],
        "demand": demand[["node"]].assign(
            intercept=demand.price * (1 + 1 / demand.elasticity),
            slope=demand.price / (demand.elasticity * demand.quantity * factors(demand)),
        ),
        "supply": week["supply"][["firm", "conduct"]].drop_duplicates(),
        "lines": week["lines"][["line", "from", "to", "capacity", "reactance"]],
        "nodes": week["nodes"][["node"]],
    }
    return {name: table.to_dict("records") for name, table in tables.items()}


def rts(smoke: bool) -> None:
    week = {path.stem: pd.read_csv(path) for path in (DATA / "networks/rts-week").glob("*.csv")}
    strategic = week["supply"].query("conduct > 0").firm
    leader = week["plants"].groupby("firm").capacity.sum()[strategic].idxmax()
    header("A leader on RTS", "hour", "semistar", "profit", "SCIP", "its best profit", "its bound", "ratio")
    for hour in () if smoke else (4, 41, 90, 138):
        profit, ours, found, bound, theirs = race(hour_of(week, hour), leader)
        row(
            hour,
            duration(ours),
            f"{profit:,.0f}",
            duration(theirs),
            f"{found:,.0f}",
            f"{bound:,.0f}",
            times(theirs / ours),
        )
    markets = [
        semistar.Market(**hour_of(week, hour)).with_leader(leader)
        for hour in range(1 if smoke else len(week["profiles"]))
    ]
    start = time.perf_counter()
    solved = sum(market.solve(threads=1).success for market in markets)
    row(f"{solved} of all {len(markets)}", duration(time.perf_counter() - start), *"–––––")


def run(smoke: bool) -> None:
    drawn_grids(2 if smoke else 300)
    rts(smoke)
