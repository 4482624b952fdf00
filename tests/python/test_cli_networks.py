import shutil

import pytest

from helpers import ROOT, column, rows, run, snapshot, summary, write_market


@pytest.fixture
def towns(tmp_path):
    return shutil.copytree(ROOT / "examples/three-towns", tmp_path / "towns")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_the_tables_have_their_columns_and_pass_the_check(towns, tmp_path):
    out = tmp_path / "out"
    run("solve", towns, "--out", out, "--compare", "competitive")
    headings = {path.stem: path.read_text().split("\n")[0] for path in out.glob("*.csv")}
    assert headings == {
        "production": "period,firm,node,quantity,revenue,production_cost,cost_of_change,profit",
        "dispatch": "period,firm,plant,node,quantity",
        "prices": "period,node,price,total,hhi,competitive_price,competitive_total",
        "shadow_prices": "period,firm,limit,value,shadow_price",
        "flows": "period,line,flow,shadow_price,congestion_rent",
        "storage_levels": "period,firm,storage,charge,discharge,level,profit",
        "cap_prices": "period,cap,use,price",
        "welfare": "period,consumer_surplus,profit,congestion_rent,cap_revenue,welfare",
        "comparison": "period,measure,name,before,after,change",
        "pivotal": "period,firm,node,shortfall,net_of_contracts",
        "zones": "node,zone",
        "market_power": "firm,lerner_index,residual_supply_index,pivotal,pivotal_share,withheld_capacity",
    }
    assert [(row["period"], float(row["use"])) for row in rows(out / "cap_prices.csv")] == [
        ("", pytest.approx(7000))
    ]
    assert summary(out)["periods_solved"] == 4
    assert "An equilibrium" in run("check", towns, out).stdout
    edit(out / "flows.csv", "night,coast,", "night,coast,1")
    assert 'in period "night", the flow on line "coast"' in run("check", towns, out, status=1).stdout
    assert "earlier-1" in run("solve", towns, "--out", out).stderr


def test_results_replace_each_other_but_no_file_of_the_user(towns, academic, tmp_path):
    out = tmp_path / "out"
    run("solve", towns, "--out", out)
    assert run("solve", academic, "--out", out).stderr == "" and not (out / "flows.csv").exists()
    mine = write_market(tmp_path / "mine", flows="mine", welfare="mine")
    assert "welfare.csv was not written" in run("solve", academic, "--out", mine).stderr
    before = snapshot(mine)
    assert "would replace flows.csv and welfare.csv" in run("solve", towns, "--out", mine, status=2).stderr
    assert snapshot(mine) == before and before["flows.csv"] == before["welfare.csv"] == b"mine"


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        (
            "plants",
            "gas,Harbour",
            "gas,Harbor",
            'plants.csv, line 2, column 3 (node): "Harbor" is not in the nodes',
        ),
        (
            "plants",
            "gas,Harbour",
            "gas,",
            "line 2, column 3 (node): where there are lines, a plant needs a node",
        ),
        ("plants", "0,wind,", "0,wnid,", '"wnid" is not in the profiles table; did you mean "wind"?'),
        ("plants", "node", "commodity", 'have the heading "node", and cannot also have "commodity"'),
        (
            "lines",
            "Harbour,Capital",
            "Capital,Capital",
            'line 2, column 3 (to): the line leads from node "Capital" to',
        ),
        ("lines", "350,1", "350,inf", "lines.csv, line 2, column 5 (reactance)"),
        ("lines", "valley", "coast", 'line "coast" is repeated: line 2 has it already'),
        ("storage", "0.9", "90", "storage.csv, line 2, column 6 (efficiency): is 90, but must be at most 1"),
        ("caps", "7000", "-1", 'caps.csv, line 2: cap "co2" cannot hold'),
        ("caps", "7000", "", "a cap needs either a max or a price"),
        ("caps", "all", "all\nnox,5,all", 'caps.csv, line 3: the plants table needs a column "nox"'),
        ("profiles", "1,0.6", "1,", "profiles.csv, line 3, column 4 (wind): a number is needed here"),
        ("profiles", "1.2,0.3", "1.2,0.3\nTotal,24,3.7,2.5", '"Total" begins a row of totals'),
        ("profiles", "1,0.6", "1,-0.6", 'profile "wind" is negative on line 3'),
        ("demand", "700,50,0.5", "5000,,", "demand.csv, line 4: in period"),
        ("demand", "700,50,0.5", "5000,,", 'the fixed demand at node "Capital" cannot be met'),
        ("demand", "700,50,0.5", "700,,0.5", "line 4, column 3 (price): price is needed here"),
        ("settings", "unit,MW", "trade,barter", 'is "barter", but must be pool or bilateral'),
        ("settings", "unit,MW", "foresight,no", "foresight is off, but storage"),
    ],
)
def test_bad_input_names_its_place_and_cause(towns, table, old, new, words):
    edit(towns / f"{table}.csv", old, new)
    assert words in run("solve", towns, "--out", towns / "out", status=2).stderr
    assert not (towns / "out").exists()


def test_an_island_needs_enough_plants_and_a_strategic_firm_needs_elastic_demand(tmp_path):
    tables = {
        "demand": "node,quantity,price,elasticity\nmain,10,30,1\nisle,8,,\n",
        "supply": "firm,conduct\nA,1\nB,0\n",
        "plants": "firm,plant,node,capacity,marginal_cost\nA,p,port,99,5\nB,q,isle,9,7\n",
        "lines": "line,from,to\nl,port,main\nspur,main,prot\n",
    }
    done = run("solve", write_market(tmp_path / "m", **tables), "--out", tmp_path / "out")
    assert 'lines.csv, line 3: node "prot" is in no other row' in done.stderr
    assert column(tmp_path / "out/prices.csv", "price") == pytest.approx([32.5, 7, 32.5, 32.5])
    for table, old, new, words in [
        ("plants", "isle,9", "isle,7", 'demand.csv, line 3: the fixed demand at node "isle" cannot be met'),
        (
            "supply",
            "B,0",
            "B,1",
            'supply.csv, line 3: firm "B" is strategic, but the zone of node "isle" has no',
        ),
    ]:
        market = write_market(tmp_path / "m", **tables | {table: tables[table].replace(old, new)})
        assert words in run("solve", market, status=2).stderr


@pytest.mark.parametrize(
    ("demand", "capacity", "status"),
    [
        ("scale,elasticity\nb,100,0.5", "inf", "no_equilibrium"),
        ("scale,elasticity\nb,100,1", "inf", "no_equilibrium"),
        ("scale,elasticity\nb,100,2", "0", "no_equilibrium"),
        ("intercept,slope\nb,100,0", "inf", "diverged"),
    ],
)
def test_a_network_without_an_equilibrium_is_not_solved(tmp_path, demand, capacity, status):
    tables = {"demand": f"node,{demand}\n", "supply": "firm,node,unit_cost\nA,a,1\n"}
    market = write_market(tmp_path / "m", **tables, lines=f"line,from,to,capacity\nl,a,b,{capacity}\n")
    run("solve", market, "--out", tmp_path / "out", status=1)
    assert summary(tmp_path / "out")["status"] == status and rows(tmp_path / "out/prices.csv") == []


def test_limits_on_time_and_size(towns):
    assert "time limit" in run("solve", towns, "--time-limit", 0, status=1).stderr
    assert "limit of 2 iterations" in run("solve", towns, "--max-iterations", 2, status=1).stderr
    with open(towns / "plants.csv", "a") as file:
        file.writelines(f"Wind Co-op,roof {k},Capital,1,{k},,0\n" for k in range(5000))
    with open(towns / "profiles.csv", "a") as file:
        file.writelines(f"hour {k},1,1,1\n" for k in range(5000))
    assert "and the limit is 20,000,000" in run("solve", towns, status=2, timeout=20).stderr


def test_a_table_under_another_name_is_not_ignored(towns):
    (towns / "lines.csv").rename(towns / "grid.csv")
    assert "grid.csv: this has the columns of the lines table" in run("solve", towns, status=2).stderr


def test_a_profile_may_be_headed_in_any_case_and_a_doubtful_one_warns(towns):
    expected = run("solve", towns).stdout
    edit(towns / "profiles.csv", "load", "Load")
    assert run("solve", towns).stdout == expected
    edit(towns / "profiles.csv", "hours", "Duration (h)")
    assert '"Duration (h)" is taken for a profile' in run("solve", towns).stderr
