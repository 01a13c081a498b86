"""The encoder as a part of a model: contextual word vectors, standardised and quantised to int8."""

import tempfile
import threading
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np
from joblib import Parallel, delayed

from gibbsdep.files import StrPath, explained
from gibbsdep.neural.torch_settings import reproducible_torch
from gibbsdep.neural.vectors import VECTOR_SCALE
from gibbsdep.numerics.saved import Saved, require
from gibbsdep.numerics.segments import offsets
from gibbsdep.reporting.progress import ProgressStep
from gibbsdep.transformer.download import EncoderSource, choose_encoder
from gibbsdep.transformer.forward import Transformer, explaining_failure
from gibbsdep.transformer.spans import TextSpans
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.spelling import normalise

_MEASURED_WORDS = 600  # for the means and deviations
_BLOCK_WORDS = 5000
_CLOSING_MARKS = ",.;:!?"


class PretrainedEncoder:
    """A sentence's vectors depend on its forms alone."""

    def __init__(
        self, source: EncoderSource, transformer: Transformer, arrays: dict[str, np.ndarray]
    ) -> None:
        self.source, self.width, self._transformer, self._arrays = (
            source,
            transformer.width,
            transformer,
            arrays,
        )
        # Two arrays hold means and deviations: `statistics` of the word vectors, and `channel_statistics` of
        # the linear layers' inputs.
        transformer.quantise(arrays["channel_statistics"].reshape(2, -1))
        self._cache = _VectorFile()

    @classmethod
    def fit(cls, wanted: StrPath, layers: int, sentences: Sequence[Sentence]) -> Self:
        """Open an encoder by name or folder, and measure the scale of its numbers on a few sentences."""
        source, folder = choose_encoder(wanted)
        transformer = Transformer(folder, source.checksum, layers)
        sample = sentences[:: max(1, sum(map(len, sentences)) // _MEASURED_WORDS)]
        texts = [_as_text(each.forms) for each in sample]
        with explaining_failure(folder):
            transformer.check_fit()
            transformer.hold_special_states(special_states := transformer.special_states(texts))
            vectors, channels = transformer.calibrate(texts)
            vectors = np.nan_to_num(vectors)
            deviations = vectors.std(axis=0)
            statistics = np.array(
                [vectors.mean(axis=0), deviations + 0.05 * deviations.mean() + 1e-3], np.float32
            )
            if not (vectors.any() and np.isfinite(statistics).all() and np.isfinite(channels).all()):
                raise ValueError("it gives no usable vectors")
            arrays = {"statistics": statistics.ravel(), "channel_statistics": channels.ravel()}
            encoder = cls(source, transformer, arrays | {"special_states": special_states})
            transformer.encode(texts[:1])  # some kinds cannot run with their layers in 8 bits
        return encoder

    def saved(self) -> Saved:
        return Saved({"source": self.source._asdict(), "layers": self._transformer.layers}, self._arrays)

    @classmethod
    def from_saved(cls, folder: Path, description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        """`folder` is where `find_encoder` found it."""
        saved, source = Saved(description, arrays), EncoderSource(**description["source"])
        transformer = Transformer(folder, source.checksum, int(saved.number("layers", 1, 1000)))
        for name, count in (("statistics", transformer.width), ("channel_statistics", transformer.channels)):
            array = saved.array(name, np.float32)
            require(len(array) == 2 * count and np.isfinite(array).all(), f"the encoder's {name}")
        if "special_states" in arrays:  # a model without them has learned from states that are computed
            transformer.hold_special_states(saved.array("special_states", np.float32))
        return cls(source, transformer, arrays)

    def knows_script(self, sentences: Sequence[Sentence]) -> bool:
        """Say whether it can spell most words. If not, it sees them all as one unknown piece."""
        words = [form for each in sentences for form in each.forms if any(map(str.isalpha, form))]
        sample = words[:: max(1, len(words) // _MEASURED_WORDS)]
        return 2 * sum(map(self._transformer.can_spell, sample)) >= len(sample)

    def word_vectors(self, sentences: Sequence[Sentence]) -> list[np.ndarray]:
        """Return, for each sentence, (words, width)."""
        keys = [tuple(each.forms) for each in sentences]
        new = [key for key in dict.fromkeys(keys) if key not in self._cache]
        found = dict(zip(new, self.span_vectors([*map(_as_text, new)]), strict=True))
        return [found[key] if key in found else self._cache.read(key, self.width) for key in keys]

    def span_vectors(self, texts: Sequence[TextSpans]) -> list[np.ndarray]:
        """Return each text's (spans, width) int8, in steps of VECTOR_SCALE. An empty span gets zeros."""
        if not texts:
            return []
        means, deviations = self._arrays["statistics"].reshape(2, -1)
        steps = (
            (each - means) / (deviations * np.float32(VECTOR_SCALE))
            for each in self._transformer.encode(texts)
        )
        return [np.nan_to_num(each, copy=False).round().clip(-127, 127).astype(np.int8) for each in steps]

    def cache(self, sentences: Sequence[Sentence], jobs: int, advance: ProgressStep) -> None:
        """Encode these once, for `word_vectors` to look up."""
        new = sorted(
            dict.fromkeys(key for each in sentences if (key := tuple(each.forms)) not in self._cache), key=len
        )
        total = sum(map(len, new))
        size = min(_BLOCK_WORDS, 1 + total // 8)
        starts = np.searchsorted(np.cumsum([*map(len, new)]), range(0, total, size))
        blocks = [new[start:end] for start, end in pairwise([*starts, len(new)])]

        def encode(block: list[tuple[str, ...]]) -> None:
            for key, vectors in zip(block, self.span_vectors([*map(_as_text, block)]), strict=True):
                self._cache.write(key, vectors)
            advance(sum(map(len, block)) / total)

        with reproducible_torch():
            Parallel(jobs, backend="threading")(map(delayed(encode), blocks))


class _VectorFile:
    """Sentences' vectors are kept in a temporary file, since two million words take 1.5 GB."""

    def __init__(self) -> None:
        self._places: dict[tuple[str, ...], int] = {}
        self._file: Any = None
        self._lock = threading.Lock()

    def __contains__(self, forms: tuple[str, ...]) -> bool:
        return forms in self._places

    def write(self, forms: tuple[str, ...], vectors: np.ndarray) -> None:
        with self._lock, explained(tempfile.gettempdir()):
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            self._places[forms] = self._file.seek(0, 2)
            self._file.write(vectors.data)
            self._file.flush()

    def read(self, forms: tuple[str, ...], width: int) -> np.ndarray:
        """This goes through a short-lived memory map, since forked workers share the file's position."""
        with self._lock:
            return np.array(np.memmap(self._file, np.int8, "r", self._places[forms], (len(forms), width)))


def _as_text(forms: Sequence[str]) -> TextSpans:
    """Join the forms by spaces, except before closing punctuation, where the encoder seldom saw one."""
    forms = [*map(normalise, forms)]
    spaced = [
        form if at == 0 or not form.strip(_CLOSING_MARKS) else " " + form for at, form in enumerate(forms)
    ]
    ends = offsets([*map(len, spaced)])[1:]
    return TextSpans("".join(spaced), np.column_stack([ends - [*map(len, forms)], ends]))
