"""What programs may rely on, as lines of text: commands, flags, names, options, fields and graph labels."""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
import typing

import typer

import tbi_graph
import tbi_loaders
from tbi_cli.main import app
from tbi_graph.queues.evidence import Reason

PEAK = "--from 07:30 --to 08:30"
COMMANDS = [
    f"bottlenecks {PEAK} --resamples 2",
    f"bottlenecks {PEAK} --resamples 2 --model spread",
    f"compare {PEAK} --sweep tau=2",
    "explain {bottleneck}",
    f"before-after --before 2026-03-02..2026-03-03 --after 2026-03-04..2026-03-05 {PEAK}",
    f"patterns {PEAK} --test-days 1",
    "patterns --from 07:00 --to 09:00 --min-factor 0.3 --overlaps 0.02,0.02,0.02",
    f"patterns {PEAK} --congested {{bottleneck}}",
    "cascades --incidents {incidents}",
    "cascades --calendar",
    "alerts",
    "digest --date 2026-03-06",
    "bottlenecks --whole-day --resamples 2",
    "hotspots --at 08:00 -k 20 --sigmas 1",
    "hotspots --evaluate --from 08:00 --to 08:05",
    f"corridor {{bottleneck}} {PEAK} --save one",
    "list corridors",
    "measures",
    f"junctions {PEAK}",
    "status",
    "list days",
    "list runs",
    "load gps {gps}",
    "db status",
]
NODE_PROPERTIES = """
MATCH (node {dataset: $dataset}) UNWIND keys(node) AS property
RETURN DISTINCT labels(node)[0] AS label, property"""
RELATIONSHIPS = """
MATCH (source {dataset: $dataset})-[link]->(target)
RETURN DISTINCT labels(source)[0] AS source, type(link) AS type, labels(target)[0] AS target, keys(link) AS keys"""


def command_lines(name="tbi", command=None):
    """Every command, with its flags, their listed choices, and its arguments in order."""
    command = command or typer.main.get_command(app)
    yield f"command {name}"
    arguments = [parameter for parameter in command.params if not parameter.opts[0].startswith("-")]
    for position, _ in enumerate(arguments, 1):
        yield f"argument {name} {position}"
    for option in command.params:
        if option in arguments:
            continue
        for flag in option.opts + option.secondary_opts:
            yield f"flag {name} {flag}"
        if "|" in (option.metavar or ""):
            yield from (f"choice {name} {option.opts[0]} {choice}" for choice in option.metavar.split("|"))
    for child_name, child in getattr(command, "commands", {}).items():
        yield from command_lines(f"{name} {child_name}", child)


def python_lines():
    """Every public name, with a function's parameters and a class's bases and members."""
    for package in (tbi_graph, tbi_loaders):
        for name in package.__all__:
            full_name = f"{package.__name__}.{name}"
            value = getattr(package, name)
            yield f"name {full_name}"
            if inspect.isfunction(value):
                yield from _parameter_lines(full_name, value)
            elif issubclass(value, Exception):
                yield from (f"base {full_name} {base.__name__}" for base in value.__mro__[1:-2])
            else:
                yield from _member_lines(full_name, value)


def option_names(function):
    """The keywords that a function's `**options` stands for."""
    [keywords] = typing.get_args(function.__annotations__["options"])
    return list(keywords.__annotations__)


def _parameter_lines(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values(), 1):
        if parameter.kind is parameter.VAR_KEYWORD:
            yield from (f"keyword {name} {option}" for option in option_names(function))
            continue
        yield f"keyword {name} {parameter.name}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"position {name} {position} {parameter.name}"


def _member_lines(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in [*fields, *vars(kind)]:
        if member.startswith("_"):
            continue
        yield f"member {name}.{member}"
        if inspect.isfunction(method := getattr(kind, member, None)):
            yield from _parameter_lines(f"{name}.{member}", method)


def output_lines(workspace, city, scratch):
    """The fields that each command prints or exports. It stores runs of every kind."""
    incidents = scratch / "incidents.csv"
    incidents.write_text(f"edge_id,time\n{city.incidents[0]},{city.dates[-1]} 08:00\n")
    for template in COMMANDS:
        words = [
            word.format(bottleneck=city.bottlenecks[0], incidents=incidents, gps=city.gps) for word in template.split()
        ]
        name = " ".join(words[:2] if words[0] in ("list", "load", "db") else words[:1])
        result = json.loads(_printed(*words, "--format", "json", "--workspace", workspace))
        yield from (f"field {name}: {path}" for path in _paths(result))
    # Which of these keys a ranking has depends on its data.
    yield from (f"field bottlenecks: held_back.{reason}" for reason in Reason)
    exports = {"traversals": [None], "roads": [None], "speeds": [None]}
    for kind in ("bottlenecks", "patterns", "cascades", "hotspots", "corridor", "measures", "junctions", "alerts"):
        exports[kind] = tbi_graph.get_run(kind, workspace=workspace).tables
    for what, tables in exports.items():
        for table in tables:
            chosen = ["--table", table] if table else []
            _printed("export", what, *chosen, "-o", scratch / "out.csv", "--workspace", workspace)
            with (scratch / "out.csv").open(encoding="utf-8") as file:
                yield from (f"column {what} {table or what}: {column}" for column in next(csv.reader(file)))


def graph_lines(workspace):
    """The labels, relationships and properties in a dataset's graph."""
    for row in tbi_graph.query(NODE_PROPERTIES, workspace=workspace):
        yield f"graph (:{row['label']}).{row['property']}"
    for row in tbi_graph.query(RELATIONSHIPS, workspace=workspace):
        pattern = f"graph (:{row['source']})-[:{row['type']}]->(:{row['target']})"
        yield pattern
        yield from (f"{pattern}.{key}" for key in row["keys"])


def whole_surface(workspace, city, scratch):
    """All of the lines, for a workspace that holds the simulated city."""
    return {*command_lines(), *python_lines(), *output_lines(workspace, city, scratch), *graph_lines(workspace)}


def _printed(*arguments):
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with contextlib.redirect_stdout(output):
        app([str(argument) for argument in arguments], standalone_mode=False)
    return output.buffer.getvalue().decode()


def _paths(value, prefix=""):
    """The dotted path of every key in some JSON. Those that depend on the data or on the model are left out."""
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, prefix)
    elif isinstance(value, dict) and not prefix.endswith(("dropped.", "values.", "queue_model.")):
        for key, inner in value.items():
            yield prefix + key
            yield from _paths(inner, f"{prefix}{key}.")
