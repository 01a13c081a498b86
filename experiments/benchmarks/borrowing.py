"""The default recipe on 100 Catalan sentences, with what else a linguist may have; and on a new genre."""

import csv
from collections import Counter
from functools import partial
from typing import Any

import gibbsdep
from experiments.benchmarks.few_sentences import DRAWS, scores_of, shuffled, table_of, trained_and_scored
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.treebanks import Treebank, find_treebanks

TREES, TAGGED, ENTRIES, REVIEWS = 100, 150, 5000, 200
_BASES = {"from Portuguese": "pt_bosque", "from Spanish in another scheme": "es_conll06"}


def catalan(run: Run, treebank: Treebank, help: str, draw: int) -> dict[str, Any]:
    pool, gold = shuffled(gibbsdep.read(treebank.train), draw), gibbsdep.read(run.held_out(treebank))
    own, rest, options = pool[:TREES], pool[TREES:], dict[str, Any]()
    if help in _BASES:
        options["base"] = gibbsdep.load(run.model(find_treebanks(run.folder, [_BASES[help]])[0]))
    elif help == "with tagged sentences":
        own += [each.with_parse([None] * len(each), ["_"] * len(each)) for each in rest[:TAGGED]]
    elif help == "with a lexicon":  # of the commonest analyses in the other sentences
        words = Counter(
            word for each in rest for word in zip(each.forms, each.lemmas, each.upos, each.feats, strict=True)
        )
        options["lexicon"] = store.place_for(f"lexicon-{draw}", treebank, ".csv")
        with options["lexicon"].open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(
                [("form", "lemma", "upos", "feats"), *dict(words.most_common(ENTRIES))]
            )
    return trained_and_scored(own, gold, **options)


def reviews(run: Run, treebank: Treebank, how: str, draw: int) -> dict[str, Any]:
    def genres(path: Any) -> tuple[list[gibbsdep.Sentence], list[gibbsdep.Sentence]]:
        kinds: dict[bool, list[gibbsdep.Sentence]] = {False: [], True: []}
        for sentence in gibbsdep.read(path):
            kinds[(sentence.sent_id or "").startswith("reviews")].append(sentence)
        return kinds[False], kinds[True]

    (others, pool), gold = genres(treebank.train), genres(run.held_out(treebank))[1]
    own = shuffled(pool, draw)[:REVIEWS]
    if how == "trained on both":
        return _plain_scores(gibbsdep.train([*others, *own], dev=genres(treebank.dev)[0]), gold)
    train, dev = (store.place_for(f"no-reviews-{name}", treebank, ".conllu") for name in ("train", "dev"))
    gibbsdep.write(others, train)
    gibbsdep.write(genres(treebank.dev)[0], dev)
    without = treebank._replace(train=train, dev=dev)
    base = gibbsdep.load(run.model(without))
    return _plain_scores(base, gold) if how == "the base" else trained_and_scored(own, gold, base=base)


def _plain_scores(parser: gibbsdep.Parser, gold: list[gibbsdep.Sentence]) -> dict[str, float]:
    return {name: round(score, 2) for name, score in scores_of(parser, gold).items() if name != "values"}


def measure(run: Run) -> dict[str, Any]:
    def draws(how: Any, treebank: Treebank, name: str) -> list[dict[str, Any]]:
        return [
            run.remembered(f"borrowing-{name}-{draw}", treebank, partial(how, run, treebank, name, draw))
            for draw in range(1 if name == "the base" else DRAWS)
        ]

    ancora, ewt, *_ = run.treebanks("ca_ancora", "en_ewt", *_BASES.values())
    helps = ("alone", *_BASES, "with a lexicon", "with tagged sentences")
    return {
        "catalan": {name: draws(catalan, ancora, name) for name in helps},
        "reviews": {name: draws(reviews, ewt, name) for name in ("the base", "continued", "trained on both")},
    }


def tables(results: dict[str, Any]) -> dict[str, str]:
    return {
        "borrowing-catalan": table_of(f"{TREES} Catalan sentences", results["catalan"]),
        "borrowing-reviews": table_of(f"{REVIEWS} sentences of reviews", results["reviews"]),
    }
