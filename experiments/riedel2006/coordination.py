"""Riedel's rules for coordination, with gold tags and with predicted ones, where conjunctions are heads."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import gibbsdep
from experiments.common.conjunctions_as_heads import with_conjunctions_as_heads
from experiments.common.study import TEST_HEADER, Results, StudySize, difference, published, verdict_cells
from experiments.common.treebanks import SAMPLE, Treebank
from experiments.tables import markdown_table
from gibbsdep.decoding import NoTreeError
from gibbsdep.decoding.constraints import Compatible, Conjunction


class Scheme(NamedTuple):
    conjunct: str  #: the label
    nouns: tuple[str, ...]
    verbs: tuple[str, ...]
    word_for_and: str


_SCHEMES = {"basque": Scheme("lot", ("IZE", "IOR"), ("ADI", "ADT"), "eta")}
#: The bundled sample is English, and is converted.
_SAMPLE_SCHEME = Scheme("conj", ("NOUN", "PROPN", "PRON"), ("VERB",), "and")


def rules_of(scheme: Scheme) -> dict[str, list[Any]]:
    """The first is the paper's, and the second is from the authors' slides."""
    labels = [scheme.conjunct]
    return {
        "no noun with a verb": [Compatible(labels=labels, groups=[scheme.nouns, scheme.verbs])],
        "*and* has a left conjunct, and one right": [
            Conjunction(labels=labels, head_tags=[f"Lemma={scheme.word_for_and}"])
        ],
    }


def measure(treebank: Treebank, size: StudySize) -> list[Results]:
    """Nothing, unless the treebank's way of annotating coordination is known."""
    scheme = _SAMPLE_SCHEME if treebank == SAMPLE else published(_SCHEMES, treebank.name)
    if scheme is None:
        return []
    training, gold = size.read(treebank.train, size.train_words), size.read(treebank.test, size.test_words)
    if treebank == SAMPLE:
        training, gold = ([*map(with_conjunctions_as_heads, each)] for each in (training, gold))
    parser, found = size.train(training, "riedel2006"), []
    tagged = gibbsdep.train(training).parse_many(gold, retag=True)
    retagged = [own.with_parse(right.heads, right.labels) for own, right in zip(tagged, gold, strict=True)]
    for tags, test in (("gold", gold), ("predicted", retagged)):
        free = list(parser.parse_many(test))
        for name, rules in rules_of(scheme).items():
            # A sentence that starts with *and* cannot obey, and keeps its parse.
            obeying = [_obeying(parser, each, rules, time_limit=size.time_limit) for each in test]
            bound = [new or old for new, old in zip(obeying, free, strict=True)]
            found.append(
                {
                    "rule": name,
                    "tags": tags,
                    "tag_accuracy": _tag_accuracy(gold, test),
                    "gold_trees_in_breach": sum(is_in_breach(parser, each, rules) for each in test),
                    "sentences_changed": sum(str(a) != str(b) for a, b in zip(free, bound, strict=True)),
                    "las": difference(test, free, bound, "conll2006", "las"),
                }
            )
    return found


def _tag_accuracy(gold: Sequence[gibbsdep.Sentence], tagged: Sequence[gibbsdep.Sentence]) -> float:
    pairs = [pair for a, b in zip(gold, tagged, strict=True) for pair in zip(a.upos, b.upos, strict=True)]
    return 100 * sum(a == b for a, b in pairs) / len(pairs)


def is_in_breach(parser: gibbsdep.Parser, sentence: gibbsdep.Sentence, rules: list[Any]) -> bool:
    return _obeying(parser, sentence, rules, keep_given=True) is None


def _obeying(
    parser: gibbsdep.Parser, sentence: gibbsdep.Sentence, rules: list[Any], **options: Any
) -> gibbsdep.Sentence | None:
    try:
        return parser.parse(sentence, constraints=rules, **options)
    except NoTreeError:
        return None


def table(treebanks: Results) -> str:
    rows = [
        [
            f"{name}: {each['rule']}",
            f"{each['tags']}, {each['tag_accuracy']:.1f}",
            each["gold_trees_in_breach"],
            each["sentences_changed"],
            f"{each['las']['a']:.2f}",
            *verdict_cells(each["las"]),
        ]
        for name, own in treebanks.items()
        for each in sorted(own["coordination"], key=lambda each: each["rule"], reverse=True)
    ]
    header = ["rule", "tags, % right", "gold trees in breach", "parses changed", "LAS without"]
    return markdown_table([*header, *TEST_HEADER], rows)
