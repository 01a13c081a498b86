"""`gibbsdep compare`"""

from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli import flags
from gibbsdep.cli.eval import read_gold_and_parses
from gibbsdep.cli.output import Cell, print_json, print_table
from gibbsdep.reporting.terminal import printable

if TYPE_CHECKING:
    from gibbsdep.evaluation.comparison import Difference

EXAMPLES = (
    "gibbsdep compare gold.conllu old.conllu new.conllu",
    "gibbsdep compare gold.conllu old.conllu new.conllu --json",
)


def run(
    gold: flags.Gold,
    a: Annotated[str, typer.Argument(metavar="A", help="One parse of the same text.")],
    b: Annotated[str, typer.Argument(metavar="B", help="Another.")],
    convention: flags.Convention = None,
    seed: flags.Seed = 0,
    json: flags.Json = False,
    encoding: flags.Encoding = None,
) -> None:
    """Test whether one parse is better than another.

    Prints B minus A in UAS and LAS, with a 95% bootstrap interval and the two-sided p-value of a paired
    randomisation test.
    """
    from gibbsdep.evaluation import compare

    truth, first, second = read_gold_and_parses(gold, a, b, encoding=encoding)
    result = compare(truth, first, second, convention, seed=seed)
    if json:
        print_json(result)
        return
    print(f"A: {printable(a)}\nB: {printable(b)}")
    print(f"Convention: {result.convention}. Sentences: {result.sentences:,}. Words: {result.words:,}.")
    print_table(
        ["Score", "A", "B", "B - A", "95% interval", "p"], [_row("UAS", result.uas), _row("LAS", result.las)]
    )


def _row(name: str, score: "Difference") -> list[Cell]:
    interval = f"{score.low:+.2f} to {score.high:+.2f}"
    return [name, score.a, score.b, f"{score.difference:+.2f}", interval, f"{score.p_value:.4f}"]
