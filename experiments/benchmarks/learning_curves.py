"""LAS by the number of training sentences, for three recipes: gold words, predicted tags, no dev set."""

import functools
import random
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.treebanks import Treebank
from experiments.internals import shared_encoder
from experiments.tables import markdown_table

SIZES = (20, 50, 200, 1000)
COLOURS = {"default": "#0072b2", "neural": "#009e73", "transformer": "#d55e00"}


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, Any]:
    """Each sample is drawn at random, and holds the smaller ones."""
    sentences, gold = gibbsdep.read(treebank.train), gibbsdep.read(run.held_out(treebank))
    sentences = random.Random(0).sample(sentences, min(len(sentences), SIZES[-1]))
    encoder = functools.cache(lambda: shared_encoder(sentences[: SIZES[0]], gold))

    def las(recipe: str, size: int) -> float:
        parser = gibbsdep.train(
            sentences[:size], recipe=recipe, encoder=encoder() if recipe == "transformer" else None
        )
        return round(gibbsdep.evaluate(gold, parser.parse_many(gold, retag=True)).las, 2)

    curves = {
        recipe: [
            run.remembered(f"curve-{recipe}-{size}", treebank, functools.partial(las, recipe, size))
            for size in SIZES
        ]
        for recipe in COLOURS
    }
    return {"sizes": [min(size, len(sentences)) for size in SIZES], "las": curves}


def measure(run: Run) -> dict[str, Any]:
    results = run.each(measure_treebank, "hu_szeged", "tr_imst", "en_ewt")
    if not run.only:
        _plot(results)
    return results


def tables(results: dict[str, Any]) -> dict[str, str]:
    rows = (
        [f"{name}, `{recipe}`", *scores]
        for name, own in results.items()
        for recipe, scores in own["las"].items()
    )
    return {"learning_curves": markdown_table(["Training sentences", *(f"{size:,}" for size in SIZES)], rows)}


def _plot(results: dict[str, Any]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.4, 3.2), dpi=100, layout="constrained")
    panels = figure.subplots(1, len(results), sharey=True, squeeze=False)[0]
    for axes, (name, own) in zip(panels, results.items(), strict=True):
        for recipe, scores in reversed(own["las"].items()):
            axes.plot(own["sizes"], scores, "o-", color=COLOURS[recipe], label=recipe)
        axes.set(title=name, xscale="log", xlabel="Training sentences")
        axes.set_xticks(SIZES, [*map(str, SIZES)])
        axes.minorticks_off()
        axes.grid(axis="y", color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Test LAS")
    panels[0].legend(frameon=False, loc="lower right")
    figure.savefig(store.ROOT / "docs" / "images" / "learning_curves.png")
