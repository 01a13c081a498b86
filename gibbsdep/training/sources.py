"""From the names that `gibbsdep train` is given to sentences."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.treebank.annotation import check_heads
from gibbsdep.treebank.catalogue import UD_PREFIX, known_code
from gibbsdep.treebank.fetch import fetch, fetch_for_training, show_licence
from gibbsdep.treebank.reader import iter_sentences, with_shared_strings
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.text import name_of


class TrainingData(NamedTuple):
    sentences: list[Sentence]
    dev: list[Sentence] | None
    silver: list[Sentence] | None
    skipped: int  #: broken sentences, in all the files


def gather(
    names: Sequence[str],
    dev_name: str | None,
    silver_path: str | None,
    *,
    encoding: str | None = None,
    skip_invalid: bool = False,
) -> TrainingData:
    """Read files, `-` and names like `ud:en_ewt`."""
    paths, dev_paths = _locate(names, dev_name)
    silver_paths = [] if silver_path is None else [silver_path]
    sentences, skipped = read_treebanks(paths, encoding, skip_invalid)
    dev, skipped_in_dev = read_treebanks(dev_paths, encoding, skip_invalid)
    silver, skipped_in_silver = read_treebanks(silver_paths, encoding, skip_invalid)
    return TrainingData(sentences, dev or None, silver or None, skipped + skipped_in_dev + skipped_in_silver)


def _locate(names: Sequence[str], dev_name: str | None) -> tuple[list[str], list[str]]:
    """Return the paths of the training files and of the dev files."""
    wanted = dict.fromkeys([*names, dev_name or ""])
    fetched = {
        name: fetch(name) if known_code(name) else fetch_for_training(name)
        for name in wanted
        if name.startswith(UD_PREFIX)
    }
    for treebank in fetched.values():
        show_licence(treebank)

    def path_of(name: str, split: str) -> str:
        if name not in fetched:
            return name
        if path := getattr(fetched[name], split):
            return str(path)
        raise GibbsdepError(f"{name} has no {split} split; name a file in {fetched[name].folder} instead")

    paths = [path_of(name, "train") for name in names]
    if dev_name is not None:
        return paths, [path_of(dev_name, "dev")]
    return paths, [str(treebank.dev) for treebank in fetched.values() if treebank.dev]


def read_treebanks(
    paths: Sequence[str], encoding: str | None, skip_invalid: bool
) -> tuple[list[Sentence], int]:
    """Return the valid sentences of all the files, and the number of those that were skipped."""
    sentences, skipped, empty = [], 0, []
    for path in paths:
        errors: list[GibbsdepError] = []
        valid = [*_valid_sentences(path, encoding, errors.append if skip_invalid else None)]
        if errors and not valid:
            raise GibbsdepError(f"{errors[0]}. No sentence of this file is valid")
        if not valid:
            empty.append(f"{name_of(path)}: there is no sentence in it")
        if errors:
            count = f"{len(errors):,} broken sentence{'s' * (len(errors) > 1)}"
            warnings.warn(f"skipped {count}, starting with {errors[0]}", GibbsdepWarning, stacklevel=3)
        sentences += valid
        skipped += len(errors)
    if empty and not sentences:
        raise GibbsdepError(f"{empty[0]}; check the name")
    for message in empty:
        warnings.warn(f"{message}, so it is left out", GibbsdepWarning, stacklevel=3)
    return sentences, skipped


def _valid_sentences(
    path: str, encoding: str | None, on_invalid: Callable[[GibbsdepError], None] | None
) -> Iterator[Sentence]:
    for sentence in with_shared_strings(iter_sentences(path, encoding=encoding, on_invalid=on_invalid)):
        try:
            check_heads(sentence)
        except GibbsdepError as error:
            if on_invalid is None:
                raise GibbsdepError(f"{error} (--skip-invalid leaves such sentences out)") from None
            on_invalid(error)
        else:
            yield sentence
