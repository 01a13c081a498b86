"""The recipe transformer on 50 sentences, alone and from a base of nine other languages."""

from collections import Counter
from functools import cache, partial
from itertools import accumulate, pairwise
from statistics import fmean
from typing import Any

import gibbsdep
from experiments.benchmarks.annotator import ROUNDS, corrections
from experiments.benchmarks.few_sentences import DRAWS, scores_of, shuffled, table_of, trained_and_scored
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.treebanks import Treebank, find_treebanks
from experiments.internals import encode_once, shared_encoder
from experiments.tables import markdown_table

IN_THE_BASE = (
    "af_afribooms",
    "ca_ancora",
    "cs_cltt",
    "en_ewt",
    "ga_idt",
    "ko_gsd",
    "pt_bosque",
    "tr_imst",
    "vi_vtb",
)
WORDS_OF_EACH, SENTENCES = 16_000, 50
_ANNOTATED = "hu_szeged"


def base_model(run: Run) -> gibbsdep.Parser:
    """It learns from a random sample of each treebank, since the whole ones are of very different sizes."""
    treebanks = find_treebanks(run.folder, IN_THE_BASE)
    path = store.place_for("multilingual-base", treebanks[0], ".model")

    def train() -> None:
        samples = [_first_words(shuffled(gibbsdep.read(each.train), 0), WORDS_OF_EACH) for each in treebanks]
        sentences = [each for own in samples for each in own]
        gibbsdep.train(sentences, recipe="transformer", ignore="xpos", jobs=2).save(path)

    store.remembered("multilingual-base", treebanks[0], train, any_code=run.keep is not None)
    return gibbsdep.load(path)


def _first_words(sentences: list[gibbsdep.Sentence], words: int) -> list[gibbsdep.Sentence]:
    """The last sentence may go beyond so many words."""
    return sentences[: sum(before < words for before in accumulate(map(len, sentences), initial=0))]


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, Any]:
    base, pool, gold = base_model(run), gibbsdep.read(treebank.train), gibbsdep.read(run.held_out(treebank))
    encode_once(base, gold)
    encoder = cache(lambda: shared_encoder(pool[:SENTENCES], gold))

    def trained(how: str, draw: int) -> dict[str, Any]:
        options = {"recipe": "transformer", "encoder": encoder()} if how == "alone" else {"base": base}
        return trained_and_scored(shuffled(pool, draw)[:SENTENCES], gold, **options)

    results: dict[str, Any] = {
        how: [
            run.remembered(f"few-{how}-{draw}", treebank, partial(trained, how, draw))
            for draw in range(DRAWS)
        ]
        for how in ("alone", "from the base")
    }
    results["no sentences"] = round(scores_of(base, gold)["las"], 2)
    if treebank.name == _ANNOTATED:
        results["annotator"] = {
            name: [
                run.remembered(
                    f"annotating-{name}-{draw}", treebank, partial(annotating, own, shuffled(pool, draw))
                )
                for draw in range(DRAWS)
            ]
            for name, own in (("`default`, from nothing", None), ("from the base", base))
        }
    return results


def annotating(base: gibbsdep.Parser | None, pool: list[gibbsdep.Sentence]) -> dict[str, int]:
    """Count what `annotator.py`'s annotator sets after the first round, training again after each."""
    counts = Counter[str]()
    if base:
        encode_once(base, _first_words(pool, ROUNDS[-1]))
    for done, more in pairwise(_first_words(pool, words) for words in ROUNDS):
        counts.update(corrections(gibbsdep.train(done, base=base), more[len(done) :]))
    return counts


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "el_gdt", "hu_szeged", "it_partut", "ta_ttb")


def tables(results: dict[str, Any]) -> dict[str, str]:
    las = {
        name: [
            own["no sentences"],
            *(fmean(each["las"] for each in own[how]) for how in ("alone", "from the base")),
        ]
        for name, own in results.items()
    }
    las["**mean**"] = [*map(fmean, zip(*las.values(), strict=True))]
    header = ["LAS", "The base, with no sentences", f"{SENTENCES} sentences alone", "The same, from the base"]
    counts = ("tags", "arcs", "arcs, parsing again")
    effort = (
        [name, *(f"{fmean(each[count] for each in draws):,.0f}" for count in counts)]
        for name, draws in results.get(_ANNOTATED, {}).get("annotator", {}).items()
    )
    return {
        "multilingual_base": markdown_table(header, ([name, *row] for name, row in las.items())),
        "multilingual_base-calibration": table_of(
            "From the base", {name: own["from the base"] for name, own in results.items()}
        ),
        "multilingual_base-annotator": markdown_table(
            ["Values to set", "Tags", "Arcs", "Arcs, parsed again"], effort
        ),
    }
