"""`gibbsdep stats`"""

from typing import TYPE_CHECKING

from gibbsdep.cli import flags
from gibbsdep.cli.output import Cell, print_json, print_table

if TYPE_CHECKING:
    from gibbsdep.evaluation.summary import Stats

EXAMPLES = ("gibbsdep stats train.conllu", "gibbsdep stats train.conll.gz --json")


def run(treebank: flags.Treebank, json: flags.Json = False, encoding: flags.Encoding = None) -> None:
    """Show a treebank's size and the shapes of its trees.

    Counts roots, crossing arcs, block degree and ill-nested trees.
    """
    from gibbsdep.evaluation import stats
    from gibbsdep.treebank.reader import iter_sentences

    totals = stats(iter_sentences(treebank, encoding=encoding))
    if json:
        print_json(totals)
    else:
        _print_size(totals)
        _print_shapes(totals)


def _print_size(totals: "Stats") -> None:
    print_table(
        ["Size", "Count"],
        [
            ("Sentences", totals.sentences),
            ("  complete trees", totals.trees),
            ("  partly annotated or unparsed", totals.partial_sentences),
            ("  with a cycle or a head out of range", totals.broken_sentences),
            ("Words", totals.words),
            ("Words in the longest sentence", totals.longest_sentence),
            ("Multiword tokens", totals.multiword_tokens),
            ("Empty nodes", totals.empty_nodes),
            ("Distinct labels", totals.labels),
        ],
    )


def _print_shapes(totals: "Stats") -> None:
    if not totals.trees:
        return
    counts = {
        "Trees with a crossing arc": totals.non_projective_trees,
        "Ill-nested trees": totals.ill_nested_trees,
        **{f"Trees of block degree {degree}": n for degree, n in totals.trees_by_block_degree.items()},
        **{f"Trees with {roots} root{'s' * (roots > 1)}": n for roots, n in totals.trees_by_roots.items()},
    }
    rows: list[list[Cell]] = [
        ["Crossing arcs", totals.crossing_arcs, 100 * totals.crossing_arcs / totals.arcs]
    ]
    rows += [[name, count, 100 * count / totals.trees] for name, count in counts.items()]
    print_table(["Shape", "Count", "%"], rows)
