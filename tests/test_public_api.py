"""The public functions are typed and documented, and their examples run."""

import dataclasses
import doctest
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import typing

import pytest

import tbi_graph
import tbi_loaders
from released.surface import option_names
from tbi_graph.analyses.bottlenecks.options import BottleneckKeywords, BottleneckOptions
from tbi_graph.analyses.cascades.options import CascadeKeywords, CascadeOptions
from tbi_graph.analyses.corridors.options import CorridorKeywords, CorridorOptions
from tbi_graph.analyses.hotspots.options import HotspotKeywords, HotspotOptions
from tbi_graph.analyses.junctions.options import JunctionKeywords, JunctionOptions
from tbi_graph.analyses.measures.options import MeasureKeywords, MeasureOptions
from tbi_graph.analyses.patterns.options import PatternKeywords, PatternOptions

PUBLIC = {name: getattr(package, name) for package in (tbi_graph, tbi_loaders) for name in package.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
ANALYSES = [
    (tbi_graph.find_bottlenecks, BottleneckOptions, BottleneckKeywords),
    (tbi_graph.find_patterns, PatternOptions, PatternKeywords),
    (tbi_graph.find_cascades, CascadeOptions, CascadeKeywords),
    (tbi_graph.find_hotspots, HotspotOptions, HotspotKeywords),
    (tbi_graph.find_corridor, CorridorOptions, CorridorKeywords),
    (tbi_graph.find_junctions, JunctionOptions, JunctionKeywords),
    (tbi_graph.find_measures, MeasureOptions, MeasureKeywords),
]
USERS_PROGRAM = """
import tbi_graph

run = tbi_graph.find_bottlenecks(k=3, model="spread", probe_share=0.2)
hours: float = run.rows()[0]["delay_h"]
days: int = tbi_graph.find_patterns().findings["areas"][0]["days"]
tbi_graph.find_bottlenecks(probe_shar=0.2)  # wrong
tbi_graph.find_bottlenecks(model="sprad")  # wrong
tbi_graph.find_cascades(method="k-means")  # wrong
run.rows()[0]["delay"]  # wrong
name: int = run.rows()[0]["name"]  # wrong
tbi_graph.status()["fixes"]  # wrong
tbi_graph.find_bottleneck()  # wrong
"""


def documented(function):
    """The text under each parameter's name in a docstring."""
    entries = re.findall(r"^([\w*, ]+)\n((?:    .*\n)+)", inspect.getdoc(function) + "\n", re.MULTILINE)
    return {name.lstrip("*"): " ".join(text.split()) for names, text in entries for name in names.split(", ")}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_every_parameter_and_has_an_example(name):
    function = PUBLIC[name]
    parameters = set(inspect.signature(function).parameters)
    if "options" in parameters and "options" not in documented(function):
        parameters = parameters - {"options"} | set(option_names(function))
    assert parameters == documented(function).keys() & parameters
    assert f"{name}(" in inspect.getdoc(function).partition("Examples")[2]


@pytest.mark.parametrize(("function", "options", "keywords"), ANALYSES)
def test_keywords_options_and_documented_defaults_agree(function, options, keywords):
    assert typing.get_type_hints(keywords) == typing.get_type_hints(options)
    for field in dataclasses.fields(options):
        if field.default not in (None, ()):
            written = json.dumps(field.default) if isinstance(field.default, str) else str(field.default)
            assert f"Default {written.removesuffix('.0')}." in documented(function)[field.name]


def test_mypy_checks_a_users_program(tmp_path):
    (tmp_path / "program.py").write_text(USERS_PROGRAM)
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "program.py"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    rejected = {int(number) for number in re.findall(r"^program.py:(\d+): error", output, re.MULTILINE)}
    assert rejected == {number for number, line in enumerate(USERS_PROGRAM.split("\n"), 1) if "# wrong" in line}


def test_the_examples_run(neo4j, city, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", {**os.environ, "TBI_WORKSPACE": str(tmp_path / "examples")})
    tbi_loaders.load_roads(shutil.copy(city.roads, tmp_path))
    tbi_loaders.load_gps(city.gps)
    runner = doctest.DocTestRunner()
    for name in sorted(tbi_graph.__all__, key=lambda name: name.startswith("delete")):
        example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"tbi_graph": tbi_graph}, name, None, None)
        assert runner.run(example).failed == 0, name


def test_a_frame_has_its_types_even_when_it_is_empty(loaded):
    full = tbi_graph.find_bottlenecks(workspace=loaded, start="07:30", resamples=0).to_frame()
    empty = tbi_graph.find_bottlenecks(workspace=loaded, start="03:00").to_frame()
    assert (len(full) > 0, len(empty)) == (True, 0)
    assert full.dtypes.equals(empty.dtypes)
    assert [full[name].dtype.kind for name in ("rank", "delay_cost", "at_data_edge")] == ["i", "f", "b"]
