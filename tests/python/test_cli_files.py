"""Nothing is lost and nothing is injected."""

import os
import pty
import re
import resource
import shutil
import signal
import subprocess
import time

import pytest

from helpers import FAULTS, ROOT, WINDOWS_BIN, column, posix_only, rows, run, snapshot, summary, write_market


def long_market(tmp_path):
    demand = "".join(f"{k},oil,{100 + k % 17},0.01\n" for k in range(100_000))
    supply = "".join(f"{k},{k % 50},0.5\n" for k in range(300))
    return write_market(
        tmp_path / "long",
        demand="period,commodity,intercept,slope\n" + demand,
        supply="firm,unit_cost,change_cost\n" + supply,
    )


def start_writing(market, out, **keywords):
    process = subprocess.Popen(
        ["semistar", "solve", market, "--out", out], stdout=subprocess.PIPE, **keywords
    )
    while not (out / ".production.csv.partial").exists():
        assert process.poll() is None
        time.sleep(0.01)
    return process


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_periods_done(tmp_path):
    out = tmp_path / "out"
    reader, terminal = pty.openpty()
    process = start_writing(long_market(tmp_path), out, stderr=terminal)
    shown = b""
    while b"100,000" not in shown:  # Wine sends the letters one by one.
        shown = re.sub(rb"\x1b\[\??\d*[a-zA-Z]", b"", shown + os.read(reader, 1000))
        assert len(shown) < 1000
    process.send_signal(signal.SIGINT)
    assert b"stopped at period" in process.communicate(timeout=60)[0]
    os.close(reader)
    os.close(terminal)
    assert process.returncode == 1
    fields = summary(out)
    assert fields["status"] == "interrupted" and 0 < fields["periods_solved"] < 100_000
    assert len(rows(out / "prices.csv")) == fields["periods_solved"] == int(fields["stopped_at"])
    assert (out / "production.csv").read_text().count("\n") == 1 + 300 * fields["periods_solved"]


@posix_only
def test_sigterm_leaves_the_old_results(academic, tmp_path):
    out = tmp_path / "out"
    run("solve", academic, "--out", out)
    before = snapshot(out)
    process = start_writing(long_market(tmp_path), out, stderr=subprocess.PIPE)
    process.terminate()
    assert b"as they were" in process.communicate(timeout=60)[1]
    assert process.returncode == 1 and snapshot(out) == before


def test_ctrl_c_moves_the_old_results_aside(academic, tmp_path):
    out = tmp_path / "out"
    run("solve", academic, "--out", out)
    before = snapshot(out)
    process = start_writing(long_market(tmp_path), out, stderr=subprocess.PIPE)
    process.send_signal(signal.SIGINT)
    assert b"earlier-1" in process.communicate(timeout=60)[1]
    assert summary(out)["status"] == "interrupted" and snapshot(out / "earlier-1") == before


def test_failed_runs_keep_each_earlier_equilibrium(academic, tmp_path):
    out = tmp_path / "out"
    for kept in ("earlier-1", "earlier-2"):
        run("solve", academic, "--out", out)
        before = snapshot(out)
        assert kept in run("solve", academic, "--out", out, "--max-iterations", 1, status=1).stderr
        assert summary(out)["status"] == "iteration_limit" and summary(out)["earlier_results"] == kept
        run("solve", FAULTS / "markets/false-solved-zero-cost", "--out", out, status=1)
        assert snapshot(out / kept) == before
    assert not (out / "earlier-3").exists()


def test_edited_results_are_kept(academic, tmp_path):
    out = tmp_path / "out"
    run("solve", academic, "--out", out)
    with open(out / "prices.csv", "a") as file:
        file.write("my own remark\n")
    before = snapshot(out)
    assert "earlier-1" in run("solve", academic, "--out", out).stderr
    assert snapshot(out / "earlier-1") == before


@pytest.mark.parametrize("after_a_run", [False, True])
def test_the_users_own_files_are_never_replaced(after_a_run, tmp_path):
    source = FAULTS / "markets/out-destroys-own-files"
    market = tmp_path / "m"
    if after_a_run:
        run("solve", source, "--out", market)
    shutil.copytree(source, market, dirs_exist_ok=True)
    before = snapshot(market)
    assert "prices.csv and dispatch.csv" in run("solve", market, "--out", market, status=2).stderr
    assert snapshot(market) == before


def test_a_kill_leaves_the_old_results_and_a_second_run_is_turned_away(academic, tmp_path):
    out = tmp_path / "out"
    run("solve", academic, "--out", out)
    before = snapshot(out)
    process = start_writing(long_market(tmp_path), out)
    try:
        assert "another run" in run("solve", academic, "--out", out, status=2).stderr
    finally:
        process.kill()
        process.communicate()
    assert {name: data for name, data in snapshot(out).items() if not name.startswith(".")} == before
    run("solve", academic, "--out", out)
    assert snapshot(out).keys() == before.keys()


@pytest.mark.skipif(not WINDOWS_BIN, reason="only Windows keeps an open file from being replaced")
def test_a_result_that_is_open_elsewhere_leaves_all_old_results(academic, tmp_path):
    out = tmp_path / "out"
    run("solve", ROOT / "examples/demand-shock", "--out", out)
    before = snapshot(out)
    command = ["wine", f"{WINDOWS_BIN}/hold_open.exe", out / "prices.csv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline() == "open\n"
        assert "prices.csv: cannot be written" in run("solve", academic, "--out", out, status=2).stderr
    assert snapshot(out) == before


def test_paths_in_any_script(academic, tmp_path):
    folder = tmp_path / "Łódź 東京 😀"
    market = shutil.copytree(academic, folder / "рынок")
    for out in (folder / "αποτελέσματα", folder / "結果.xlsx"):
        assert out.name in run("solve", market, "--out", out, env=os.environ | {"TMP": str(folder)}).stdout
        assert out.exists()
        run("check", market, out)
    start = folder / "αποτελέσματα/production.csv"
    assert "рынок" in run("solve", market, "--compare", market, "--start", start).stdout
    run("generate", folder / "随机", "--firms", 3, "--commodities", 1)
    assert (folder / "随机/supply.csv").exists()
    run("new", folder / "größe.xlsx")
    run("solve", folder / "größe.xlsx")
    (folder / "modèle.nl").write_text(
        "g3 1 1 0\n1 1 0 0 1\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n"
        "C0\nn0\nr\n4 6\nb\n3\nk0\nJ0 1\n0 2\n"
    )
    (folder / "modèle.col").write_text("höhe\n", encoding="utf-8")
    assert run("solve", folder / "modèle.nl").stdout.split()[-2:] == ["höhe", "3"]
    run(folder / "modèle.nl", "-AMPL")
    assert (folder / "modèle.sol").read_text().split()[-4:] == ["3", "objno", "0", "0"]


@posix_only
def test_a_full_disk_leaves_the_old_results(academic, tmp_path):
    out = tmp_path / "out"
    run("solve", ROOT / "examples/demand-shock", "--out", out)
    before = snapshot(out)
    done = run("solve", academic, "--out", out, status=2, **with_file_size(3000))
    assert "report.html: cannot be written" in done.stderr
    assert snapshot(out) == before


def with_file_size(limit):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))}


@posix_only
def test_a_workbook_is_replaced_whole_or_not_at_all_and_needs_no_temporary_folder(tmp_path):
    market, out = tmp_path / "m", tmp_path / "o.xlsx"
    run("generate", market, "--firms", 500, "--commodities", 5)
    run("solve", market, "--out", out, env=os.environ | {"TMPDIR": str(tmp_path / "absent")})
    before = snapshot(tmp_path)
    for limit in (0, 3000, len(before["o.xlsx"]) - 500):
        assert (
            "o.xlsx: cannot be written"
            in run("solve", market, "--out", out, status=2, **with_file_size(limit)).stderr
        )
        assert snapshot(tmp_path) == before
    run("solve", market, "--out", out, **with_file_size(len(before["o.xlsx"]) + 500))
    run("check", market, out)


@posix_only
def test_a_solution_file_that_is_cut_short_is_an_error(tmp_path):
    model = shutil.copy(FAULTS / "nl/constant-row.nl", tmp_path)
    assert "cannot be written" in run(model, "-AMPL", status=2, **with_file_size(40)).stderr
    assert list(snapshot(tmp_path)) == ["constant-row.nl"]


def test_results_that_fit_no_sheet_are_refused_before_the_solve(tmp_path):
    demand = "period,intercept,slope\n" + "".join(f"{t},100,1\n" for t in range(1024))
    supply = "firm,unit_cost\n" + "".join(f"f{i},1\n" for i in range(1024))
    market = write_market(tmp_path / "m", demand=demand, supply=supply)
    done = run("solve", market, "--out", tmp_path / "o.xlsx", "--verbose", status=2)
    assert (
        "the production table has more than the 1,048,576 rows" in done.stderr and "iter" not in done.stderr
    )


def test_a_stale_table_goes_and_other_files_stay(academic, tmp_path):
    out = tmp_path / "out"
    (academic / "plants.csv").write_text("firm,plant,capacity,marginal_cost\nfirm 1,a,30,0\nfirm 1,b,5,1\n")
    run("solve", academic, "--out", out)
    assert column(out / "dispatch.csv", "quantity").tolist() == [30, 5] * 3
    (out / "mine.txt").write_text("keep")
    (academic / "plants.csv").unlink()
    run("solve", academic, "--out", out)
    assert not (out / "dispatch.csv").exists() and (out / "mine.txt").read_text() == "keep"


def test_input_is_never_overwritten(academic):
    tables = snapshot(academic)
    run("solve", academic, "--out", academic)
    after = snapshot(academic)
    assert tables.items() <= after.items()
    assert (
        "is an input"
        in run("solve", academic, "--out", academic, "--start", academic / "production.csv", status=2).stderr
    )
    assert snapshot(academic) == after


def test_names_stay_text_and_read_back(tmp_path):
    names = [
        "=1+1",
        "'=1+1",
        "@cmd",
        "+x",
        "-2",
        "<script>alert(1)</script>",
        'a "b", c;=d',
        "北京 電力",
        "two\nlines",
        "'t Hooft",
    ]
    supply = "".join('"{}",{}\n'.format(name.replace('"', '""'), k) for k, name in enumerate(names))
    market = write_market(
        tmp_path / "m", demand="commodity,intercept,slope\n=oil,100,1\n", supply="firm,unit_cost\n" + supply
    )
    out = tmp_path / "out"
    run("solve", market, "--out", out)
    assert [row["firm"] for row in rows(out / "production.csv")] == [
        "'=1+1",
        "''=1+1",
        "'@cmd",
        "'+x",
        *names[4:],
    ]
    assert rows(out / "prices.csv")[0]["commodity"] == "'=oil"
    assert "<script" not in (out / "report.html").read_text()
    run("check", market, out)
    assert "solved in 0 iterations" in run("solve", market, "--start", out / "production.csv").stdout
