"""What training the parser costs, beside UDPipe's parser."""

from typing import Any

from experiments.benchmarks.run import Run
from experiments.benchmarks.udpipe import UDPIPE
from experiments.common import store
from experiments.common.processes import run_measured
from experiments.tables import markdown_table


def measure(run: Run) -> dict[str, Any]:
    """UDPipe trains on the first treebank only: on en_ewt it takes an hour."""
    small, *larger = run.treebanks("hu_szeged", "en_ewt")

    def train_udpipe() -> dict[str, float]:
        return run_measured([*UDPIPE, "train", small.train, small.dev])._asdict()

    return {
        f"gibbsdep, {small.name}": run.training_cost(small, "--parser-only"),
        f"UDPipe, {small.name}": store.remembered("udpipe-training", small, train_udpipe, any_code=True),
        **{f"gibbsdep, {each.name}": run.training_cost(each, "--parser-only") for each in larger},
    }


def tables(results: dict[str, Any]) -> dict[str, str]:
    rows = [[name, usage["cpu_seconds"], round(usage["peak_megabytes"])] for name, usage in results.items()]
    return {"training": markdown_table(["Training", "CPU seconds", "Peak memory, MB"], rows)}
