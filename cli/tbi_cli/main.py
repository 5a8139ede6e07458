"""The entry point: assemble the commands, and turn errors into messages and exit codes.

Commands import the library only when they run, so that `tbi --help` is quick.
"""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from tbi_cli import data, database, digest, load, pipeline
from tbi_cli.analyses.bottlenecks import compare
from tbi_cli.flags import WorkspaceOption
from tbi_graph import ANALYSIS_NAMES
from tbi_graph.errors import InputError, TbiError

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_analysis_commands = [import_module(f"tbi_cli.analyses.{name}") for name in ANALYSIS_NAMES]
for module in (pipeline, load, *_analysis_commands, digest, data, database, compare):
    app.add_typer(module.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tbi-graph {version('tbi-graph')}")
        raise typer.Exit


@app.callback()
def tbi(
    workspace: WorkspaceOption = None,
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the roads that cause congestion, from a road network and fleet GPS or segment speeds. Try `tbi demo`."""
    from tbi_cli.messages import show_messages

    if workspace:
        os.environ["TBI_WORKSPACE"] = str(workspace)
    show_messages()


def main() -> None:
    """Run a command. Exit 0 on success, 2 for bad input or usage, and 1 otherwise."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a street's name must not end a command in an ASCII locale
    # The libraries make many lasting objects. Searching them for cycles took a tenth of a command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # tbi keeps the cores busy with threads of its own. Those of OpenBLAS would spin beside them after each product.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    try:
        app(arguments, prog_name="tbi")
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        from tbi_cli.messages import fail

        expected = isinstance(error, TbiError | OSError)
        fail(str(error) if expected else f"{type(error).__name__}: {error}. This is a bug; --debug shows where.")
        sys.exit(2 if isinstance(error, InputError) else 1)
