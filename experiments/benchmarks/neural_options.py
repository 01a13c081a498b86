"""What word vectors from a treebank's own text, and the valency frames, add to the recipe neural."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

import gibbsdep
from experiments.benchmarks.accuracy import score
from experiments.benchmarks.run import NEURAL, Run
from experiments.common import store
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

DIMENSIONS, OFFSETS = 50, (-2, -1, 1, 2)


def write_vectors(sentences: list[gibbsdep.Sentence], path: Path) -> None:
    """By the SVD of positive pointwise mutual information with nearby words (Levy and Goldberg 2014)."""
    texts = [[form.lower().replace(" ", "_") for form in sentence.forms] for sentence in sentences]
    words = [word for word, count in Counter(w for text in texts for w in text).most_common() if count > 1]
    numbers = {word: number for number, word in enumerate(words)}
    pairs = Counter(
        (numbers[word], kind * len(words) + numbers[text[at + offset]])
        for text in texts
        for at, word in enumerate(text)
        for kind, offset in enumerate(OFFSETS)
        if 0 <= at + offset < len(text) and word in numbers and text[at + offset] in numbers
    )
    (rows, columns), counts = np.array([*pairs]).T, np.array([*pairs.values()], float)
    chance = np.bincount(rows, counts)[rows] * np.bincount(columns, counts)[columns] / counts.sum()
    information = np.maximum(np.log(counts / chance), 0)
    matrix = sparse.csr_array((information, (rows, columns)), (len(words), len(OFFSETS) * len(words)))
    left, strengths, _ = randomized_svd(matrix, DIMENSIONS, random_state=0)
    vectors = (left * np.sqrt(strengths)).round(4).tolist()
    lines = (" ".join(map(str, [word, *vector])) for word, vector in zip(words, vectors, strict=True))
    store.write_whole(path, "\n".join(lines) + "\n")


def measure_treebank(run: Run, treebank: Treebank) -> list[float]:
    training, gold = gibbsdep.read(treebank.train), gibbsdep.read(run.held_out(treebank))
    write_vectors(training, vectors := store.place_for("vectors", treebank, ".vec"))
    dev = gibbsdep.read(treebank.dev) if treebank.dev else None
    parsers = (
        gibbsdep.load(run.model(treebank, *NEURAL, "--parser-only")),
        gibbsdep.train(training, dev=dev, recipe="neural", parser_only=True, vectors=vectors),
        gibbsdep.load(run.model(treebank, *NEURAL, "--parser-only", "--enable", "children")),
    )
    return [score(parser, gold)["las"] for parser in parsers]


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "hu_szeged", "tr_imst")


def tables(results: dict[str, Any]) -> dict[str, str]:
    rows = [[name, *(f"{las:.2f}" for las in own)] for name, own in results.items()]
    return {"neural_options": markdown_table(["LAS", "As it is", "With vectors", "With `children`"], rows)}
