"""What the global features do for words headed by a conjunction (Nakagawa 2007, section 4)."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

from experiments.common.study import (
    flags,
    with_interval,
    with_size,
)
from experiments.internals import family_weights
from experiments.nakagawa2007 import paper
from experiments.nakagawa2007.runs import LOCAL, SEED, DataOptions, TreebankRuns, Variant
from experiments.nakagawa2007.variants import (
    CONVENTION,
    start_study,
)
from experiments.tables import markdown_table
from gibbsdep import Sentence
from gibbsdep.evaluation import compare

#: The parent's coarse tag, then its children's in order.
Family = tuple[str, ...]

_SHOWN, _LEAST_TREES = 6, 5
#: In the Basque treebank: punctuation and connectives, which are no conjuncts; and one class for all verbs.
_NOT_CONJUNCTS, _CLASSES = {"PUNT", "PUNCT", "LOT"}, {"ADT": "ADI"}


def families(sentence: Sentence, tag: str) -> dict[Family, int]:
    """Those whose parent has `tag`, each with a word that has it."""
    children: dict[int, list[str]] = {}
    for own_tag, head in zip(sentence.upos, sentence.heads, strict=True):
        if head and sentence.upos[head - 1] == tag:
            children.setdefault(head, []).append(own_tag)
    return {(tag, *tags): head for head, tags in children.items()}


def kind_of(family: Family) -> str:
    conjuncts = [_CLASSES.get(tag, tag) for tag in family[1:] if tag not in _NOT_CONJUNCTS]
    return "under two" if len(conjuncts) < 2 else "alike" if len(set(conjuncts)) == 1 else "unlike"


def measure(runs: TreebankRuns, tag: str) -> dict[str, Any]:
    treebank, train, test, parser = runs.treebank, runs.train, runs.test, runs.parser
    complete = [each for each in train if None not in each.heads]
    trees = Counter(family for each in complete for family in families(each, tag))
    examples = {family: (each, head) for each in complete for family, head in families(each, tag).items()}
    features: list[dict[str, Any]] = [
        {
            "tags": family,
            "trees": trees[family],
            "conjuncts": kind_of(family),
            "weight": round(family_weights(parser, sentence)[head], 3),
        }
        for family, (sentence, head) in examples.items()
        if trees[family] >= _LEAST_TREES
    ]
    if not any(families(each, tag) for each in test):
        raise SystemExit(f"{treebank.test}: no word has a head with the tag {tag}; name another with --tag")
    decoder = paper.decoder_for(treebank.name)
    local, sampled = (
        [each.with_parse(*parse) for each, parse in zip(test, runs.parses(way)[decoder], strict=True)]
        for way in (LOCAL, Variant())
    )
    compared = compare([_only_under(each, tag) for each in test], local, sampled, CONVENTION, seed=SEED)
    features.sort(key=lambda feature: -feature["weight"])
    return {"features": features, "words": compared.words, "uas": asdict(compared.uas)}


def _only_under(sentence: Sentence, tag: str) -> Sentence:
    """A word whose gold head is unknown is not scored."""
    heads = [head if head and sentence.upos[head - 1] == tag else None for head in sentence.heads]
    return sentence.with_parse(heads, sentence.labels)


def summary(result: dict[str, Any]) -> dict[str, str]:
    uas = result["uas"]
    lines = {
        f"UAS of the {result['words']:,} words under a conjunction": f"{uas['a']:.1f} to {uas['b']:.1f}",
        "Gain": with_interval(uas),
    }
    kinds = {
        kind: [each["weight"] for each in result["features"] if each["conjuncts"] == kind]
        for kind in ("alike", "unlike", "under two")
    }
    for kind, weights in kinds.items():
        if weights:
            lines[f"Mean weight, conjuncts {kind} ({len(weights)} features)"] = f"{np.mean(weights):+.2f}"
    if kinds["alike"] and kinds["unlike"]:
        p_value = mannwhitneyu(kinds["alike"], kinds["unlike"]).pvalue
        lines["Alike against unlike (Mann-Whitney test)"] = f"p = {p_value:.2g}"
    return lines


def main(arguments: list[str] | None = None) -> None:
    parser = flags(__doc__)
    parser.add_argument("--tag", help="the coarse tag of conjunctions: LOT, or with --quick NOUN stands in")
    given = parser.parse_args(arguments)
    study, tag = start_study("conjunctions", given, ["eu"]), given.tag or ("NOUN" if given.quick else "LOT")
    data = DataOptions(study.size.train_words, study.size.test_words)
    results = {
        each.name: measure(TreebankRuns(each, data, not study.is_quick), tag) for each in study.treebanks
    }
    study.report({"tag": tag, "treebanks": results})


def tables(results: dict[str, Any]) -> dict[str, str]:
    shown, lines = [], []
    for name, result in results["treebanks"].items():
        features = result["features"]
        for feature in features[:_SHOWN] + features[_SHOWN:][-_SHOWN:]:
            children, weight = " ".join(feature["tags"][1:]), f"{feature['weight']:+.2f}"
            shown.append([name, children, feature["conjuncts"], feature["trees"], weight])
        lines += [[name, *line] for line in summary(result).items()]
    weights = markdown_table(
        ["Treebank", f"Children of {results['tag']}", "Conjuncts", "Trees", "Weight"], shown
    )
    measures = markdown_table(["Treebank", "Measure", "Value"], lines)
    return with_size(results, {"nakagawa_conjunctions": f"{weights}\n\n{measures}"})


if __name__ == "__main__":
    main()
