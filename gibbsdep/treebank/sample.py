"""The small treebank that comes with the package. `data/README.md` says what it is."""

from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "data"
SAMPLE_TRAIN, SAMPLE_TEST = _FOLDER / "sample-train.conllu", _FOLDER / "sample-test.conllu"
