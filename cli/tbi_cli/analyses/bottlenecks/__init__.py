"""`tbi bottlenecks`, and the commands that follow a ranking up."""

import typer

from tbi_cli.analyses.bottlenecks import before_after, explain, ranking

app = typer.Typer()
for module in (ranking, explain, before_after):
    app.add_typer(module.app)
