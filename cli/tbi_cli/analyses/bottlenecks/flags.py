"""The options that several of the bottleneck commands share."""

from typing import Annotated

from tbi_cli.flags import option
from tbi_graph.analyses.bottlenecks.options import DEFAULT_K
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions as Defaults

K = Annotated[
    str | None,
    option(
        "-k",
        "--k",
        about="How many: a count, or a share of the edges such as 1%.",
        default=DEFAULT_K,
        metavar="N",
    ),
]
Model = Annotated[
    str | None,
    option(
        "--model",
        about="Queues, or the paper's diffusion of volume.",
        default=Defaults.model,
        metavar="spillback|spread",
    ),
]
Window = Annotated[
    int | None, option("--window", about="w, in seconds.", default="60, a feed's interval, or 20 for spread")
]
Tau = Annotated[
    int | None,
    option("--tau", about="τ: the windows that an influence must last.", default="3, or up to 10 min of a feed"),
]
Theta = Annotated[
    float | None,
    option("--theta", about="Spread: θ, in vehicles an hour per metre.", default="by --theta-quantile"),
]
Beta = Annotated[
    float | None,
    option("--beta", about="Sampling: β, as a share of the edges.", default="by --alpha and --delta"),
]
Ratio = Annotated[
    float | None,
    option(
        "--congestion-ratio",
        about="Travel time over free-flow time that is congestion.",
        default="3 on streets, to 1.67 on freeways",
    ),
]
TimeLimit = Annotated[
    float | None, option("--time-limit", about="Seconds for the exact selection.", default="60, or 10 in a comparison")
]
