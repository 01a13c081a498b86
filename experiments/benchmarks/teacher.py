"""The default recipe taught by the transformer: a little gold data, and the rest as plain text."""

import random
from itertools import accumulate
from typing import Any

import gibbsdep
from experiments.benchmarks.raw_text import scores_from_text
from experiments.benchmarks.run import TRANSFORMER, Run
from experiments.common import store
from experiments.common.processes import GIBBSDEP, run_measured
from experiments.tables import markdown_table

GOLD_WORDS = 20_000
_RUN_LENGTH = 25  # neighbouring sentences stay together, so that both parts read as text


def measure(run: Run) -> dict[str, Any]:
    """No dev set is used, since someone with so little gold data has none."""
    treebank = run.treebank("en_ewt")
    sentences = gibbsdep.read(treebank.train)
    runs = [sentences[first : first + _RUN_LENGTH] for first in range(0, len(sentences), _RUN_LENGTH)]
    random.Random(0).shuffle(runs)
    count = sum(words <= GOLD_WORDS for words in accumulate(sum(map(len, each)) for each in runs))
    gold, rest = ([each for own in part for each in own] for part in (runs[:count], runs[count:]))
    small = treebank._replace(train=store.place_for("gold-part", treebank, ".conllu"), dev=None)
    gibbsdep.write(gold, small.train)
    text, silver = store.place_for("rest", small, ".txt"), store.place_for("silver", small, ".conllu")
    opens = ("\n\n" if "# newpar" in str(each) or "# newdoc" in str(each) else " " for each in rest)
    text.write_text("".join(f"{gap}{each.text}" for gap, each in zip(opens, rest, strict=True)), "utf-8")
    parse = [
        *GIBBSDEP,
        "parse",
        run.model(small, *TRANSFORMER),
        text,
        "--input",
        "text",
        "--confidence",
        "-o",
        silver,
    ]
    run.remembered("silver-cost", small, lambda: run_measured(parse)._asdict())
    flags = {"default": (), "taught": ("--silver", str(silver)), "teacher": TRANSFORMER}
    results = {name: scores_from_text(run, small, *own) for name, own in flags.items()}
    return {"gold_words": sum(map(len, gold)), "silver_words": sum(map(len, rest)), "models": results}


def tables(results: dict[str, Any]) -> dict[str, str]:
    titles = {
        "default": "`default`",
        "taught": f"`default`, taught on {results['silver_words']:,} words",
        "teacher": "its teacher",
    }
    rows = (
        [
            titles[name],
            own["text"]["UPOS"],
            own["text"]["LAS"],
            own["words"]["LAS"],
            own["text"]["head_error"],
        ]
        for name, own in results["models"].items()
    )
    header = [
        f"{results['gold_words']:,} gold words of en_ewt",
        "UPOS",
        "LAS",
        "LAS from gold words",
        "`HeadProb` error",
    ]
    return {"teacher": markdown_table(header, rows)}
