import csv
import io
import json
import subprocess
import sys

import pytest

import tbi_graph
from tbi_cli.terminal import show_table
from tbi_graph.exports.text import spreadsheet_safe

PEAK = ("--from", "07:30", "--to", "08:30")
HOSTILE = ["</script>", "=1+1", "'}) DETACH DELETE n", "[bold]x[/red]\x1b[2J"]


def test_help_imports_nothing_heavy():
    check = "import sys, tbi_cli.main; print({'numpy', 'pandas', 'neo4j', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


def test_every_public_name_exists():
    assert all(callable(getattr(tbi_graph, name)) for name in tbi_graph.__all__)


def test_the_demo_finds_what_it_planted(neo4j, tbi, tmp_path, loaded):
    shown = tbi("demo", "--workspace", tmp_path).out
    assert all(
        text in shown for text in ("found 4 of 4", "found 2 of 2", "found 1 of 1", "Recurring areas", "Hot spots")
    )
    assert (tmp_path / "report.html").exists()
    assert "your own data" in tbi("demo", "--workspace", loaded, code=2).err


def test_every_format_tells_the_same(loaded, tbi, tmp_path):
    command = ("--workspace", loaded, "bottlenecks", "-k", "3", *PEAK, "--format")
    result = json.loads(tbi(*command, "json").out)
    ids = [row["edge_id"] for row in result["bottlenecks"]]
    assert {"run_id", "parameters", "coverage"} <= result.keys()
    assert {"rank", "name", "lon", "lat", "gain", "influenced", "delay_h", "queue_m", "observations"} <= result[
        "bottlenecks"
    ][0].keys()
    assert [row["edge_id"] for row in csv.DictReader(io.StringIO(tbi(*command, "csv").out))] == ids
    features = json.loads(tbi(*command, "geojson").out)["features"]
    assert features[0]["geometry"]["coordinates"][-1] == [result["bottlenecks"][0][axis] for axis in ("lon", "lat")]
    assert all(edge_id in tbi(*command, "table").out for edge_id in ids)
    tbi("export", result["run_id"], "-o", tmp_path / "out.json", "--workspace", loaded)
    assert json.loads((tmp_path / "out.json").read_text()) == result


def test_status_accounts_for_every_fix(loaded, tbi):
    status = json.loads(tbi("status", "--format", "json", "--workspace", loaded).out)
    assert status["fixes_read"] == status["fixes_matched"] + sum(status["dropped"].values())
    assert (status["days"], status["interval_s"]) == (5, 15)
    assert all(verdict["enough"] for verdict in status["readiness"].values())
    assert "Match rate" in tbi("status", "--workspace", loaded).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("bottlenecks", "--date", "2020-01-01"), "data runs from 2026-03-02"),
        (("bottlenecks", "--from", "7h"), "07:30"),
        (("bottlenecks", "-k", "0"), "-k must be"),
        (("bottlenecks", "--from", "07:00", "--to", "07:01"), "--tau"),
        (("load", "gps", "missing.csv"), "no such file"),
        (("load", "gps", ".", "--tz", "Mars/Olympus"), "not a time zone"),
        (("query", "RETRUN 1"), "refused the query"),
        (("export", "traversals", "-o", "out.xls"), ".parquet"),
    ],
)
def test_bad_input_exits_2_with_its_cause(loaded, tbi, arguments, message):
    output = tbi(*arguments, "--workspace", loaded, code=2)
    assert message in output.err
    assert not output.out


def test_users_text_stays_text(neo4j, city, tbi, tmp_path):
    roads = json.loads(city.roads.read_text())
    for feature in roads["features"]:
        edge_id = feature["properties"]["id"]
        feature["properties"]["name"] = HOSTILE[city.bottlenecks.index(edge_id) if edge_id in city.bottlenecks else 3]
    (tmp_path / "roads.json").write_text(json.dumps(roads))
    here = ("--workspace", tmp_path / "w")
    shown = tbi("run", "--roads", tmp_path / "roads.json", "--gps", min(city.gps.iterdir()), *PEAK, *here).out
    assert all(name in shown for name in [*HOSTILE[:3], "[bold]x[/red]"])
    assert "\x1b" not in shown
    assert "'=1+1" in tbi("bottlenecks", *PEAK, "--format", "csv", *here).out
    names = tbi(
        "query", "MATCH (s:Segment {dataset: $dataset}) RETURN DISTINCT s.name AS name", "--format", "json", *here
    )
    assert {row["name"] for row in json.loads(names.out)} == set(HOSTILE)


def test_only_formulas_are_escaped_for_spreadsheets():
    assert [spreadsheet_safe(text) for text in ("-12#3", "A1", "@SUM(1)", "-2+cmd|x", " =1")] == [
        "-12#3",
        "A1",
        "'@SUM(1)",
        "'-2+cmd|x",
        "' =1",
    ]


def test_a_whole_number_keeps_its_decimals_in_a_column_of_fractions(capsys):
    show_table([("hours", "hours"), ("cars", "cars")], [{"hours": 29.0, "cars": 12.0}, {"hours": 28.7, "cars": 3.0}])
    assert capsys.readouterr().out.split()[-4:] == ["29.0", "12", "28.7", "3"]
