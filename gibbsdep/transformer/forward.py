"""A Hugging Face encoder's forward pass: from texts to a vector for each of some spans of them."""

import functools
import json
import os
import re
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tokenizers
import torch
import transformers
from transformers.activations import GELUActivation

from gibbsdep.errors import GibbsdepError
from gibbsdep.neural.torch_settings import reproducible_torch
from gibbsdep.numerics.saved import require
from gibbsdep.transformer.bert import BertLayers, has_bert_layers
from gibbsdep.transformer.quantisation import Int8Linear, RoughGelu, is_fast_in_8_bits
from gibbsdep.transformer.spans import TextSpans

_BATCH_PIECES = 512  # more would not stay in the processor's cache
_WIDEST_WINDOW = 256  # pieces
_NARROWEST_WINDOW = 6
_SURROGATE = re.compile("[\ud800-\udfff]")


class _Window(NamedTuple):
    """A window is a run of one text's pieces that goes through the encoder together."""

    pieces: list[int]
    kept: range  #: the positions whose states are used: the rest is context
    states: np.ndarray  #: where those go


class Transformer:
    """This runs the lower layers of an encoder. A piece's state is its mean over their upper half."""

    def __init__(self, folder: Path, checksum: str, layers: int) -> None:
        """0 `layers` means five sixths, since syntax fades in the top ones (Hewitt and Manning 2019)."""
        with explaining_failure(folder):
            config = transformers.AutoConfig.from_pretrained(folder, **_SAFELY)
            if config.is_encoder_decoder or getattr(config, "quantization_config", None):
                raise ValueError("it is an encoder-decoder, or is quantised")
            depth = config.num_hidden_layers
            self.layers = config.num_hidden_layers = min(layers or 5 * depth // 6 or 1, depth)
            self.width: int = config.hidden_size
            self._device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
            self._module = _open_weights(folder, config).to(self._device)
            if self._device.type == "cpu":
                _leave_vocabulary_on_disk(self._module, folder / "model.safetensors")
            none_held = torch.empty(self.layers, 0, self.width, device=self._device)
            self._bert = BertLayers(self._module, none_held) if has_bert_layers(config) else None
            self._tokeniser, self._before, self._after = _open_tokeniser(folder, checksum)
            # RoBERTa's positions start at 2.
            positions = min(getattr(config, "max_position_embeddings", 512) - 2, _WIDEST_WINDOW)
            self._window = positions - len(self._before) - len(self._after)
            if self._window < _NARROWEST_WINDOW:
                raise ValueError(f"a model of the kind {config.model_type} has no fixed window of text")
        self._linears = {
            name: module for name, module in self._module.named_modules() if type(module) is torch.nn.Linear
        }

    @property
    def channels(self) -> int:
        """Return the number of inputs of all linear layers together."""
        return sum(linear.in_features for linear in self._linears.values())

    def check_fit(self) -> None:
        """Raise if a text could break the encoder that a sample of sentences would not."""
        if not self._linears:
            raise ValueError("it has none of the usual linear layers")
        if self._tokeniser.get_vocab_size() > len(self._module.get_input_embeddings().weight):
            raise ValueError("its tokeniser has more pieces than its weights have")
        self.encode([TextSpans("a " * 2 * self._window, np.array([[0, 4 * self._window]]))])

    def can_spell(self, word: str) -> bool:
        """Say whether the vocabulary has a piece for any of the word's characters."""
        return bool(self._tokeniser.decode(self._split(word).ids).strip())

    def special_states(self, texts: Sequence[TextSpans]) -> np.ndarray:
        """Return the special pieces' mean state before each layer, flat; or nothing if none can be held."""
        if not self._bert:
            return np.empty(0, np.float32)
        states, special = [], [*range(len(self._before)), *range(-len(self._after), 0)]
        for each in texts:
            pieces = [*self._before, *self._split(each.text).ids[: self._window], *self._after]
            output = self._module(
                input_ids=torch.tensor([pieces], device=self._device), output_hidden_states=True
            )
            states.append(torch.cat(output.hidden_states[:-1])[:, special])
        return torch.stack(states).mean(0).cpu().numpy().ravel()

    def hold_special_states(self, states: np.ndarray) -> None:
        """Use these, from `special_states`, from now on. This must come before `quantise`."""
        if len(states):
            shape = self.layers, len(self._before) + len(self._after), self.width
            is_sound = self._bert and len(states) == np.prod(shape) and np.isfinite(states).all()
            require(is_sound, "the encoder's special states")
            with reproducible_torch():
                held = torch.tensor(states, device=self._device).view(shape)
                self._bert = BertLayers(self._module, held, len(self._before))

    def calibrate(self, texts: Sequence[TextSpans]) -> tuple[np.ndarray, np.ndarray]:
        """Return the spans' vectors in 32 bits and, for quantisation, each channel's mean and deviation."""
        sums = {
            name: torch.zeros(3, each.in_features, dtype=torch.float64)
            for name, each in self._linears.items()
        }

        def record(name: str, _: Any, inputs: tuple[torch.Tensor]) -> None:
            rows = inputs[0].flatten(0, -2).double().cpu()
            sums[name].add_(torch.stack([(rows**power).sum(0) for power in range(3)]))

        hooks = [
            each.register_forward_pre_hook(functools.partial(record, name))
            for name, each in self._linears.items()
        ]
        vectors = np.concatenate(self.encode(texts))
        for hook in hooks:
            hook.remove()
        counts, totals, squares = torch.cat([*sums.values()], 1).numpy()
        means, mean_squares = totals / np.maximum(counts, 1), squares / np.maximum(counts, 1)
        return vectors, np.array([means, np.sqrt(np.maximum(mean_squares - means**2, 0))], np.float32)

    def quantise(self, statistics: np.ndarray) -> None:
        """Go over to 8 bits where that is fast. `statistics` are those of `calibrate`."""
        if self._device.type != "cpu" or not is_fast_in_8_bits():
            return
        ends = np.cumsum([linear.in_features for linear in self._linears.values()])
        with reproducible_torch():
            for name, own in zip([*self._linears], np.hsplit(statistics, ends[:-1]), strict=True):
                self._module.set_submodule(name, Int8Linear(self._linears.pop(name), *own.copy()))
            for name, each in [*self._module.named_modules()]:
                if type(each) is GELUActivation:
                    self._module.set_submodule(name, RoughGelu())
            # The library's map of the file keeps the old weights in memory for as long as anything uses it.
            for each in (*self._module.parameters(), *self._module.buffers()):
                if each is not self._module.get_input_embeddings().weight:
                    each.data = each.clone()

    def encode(self, texts: Sequence[TextSpans]) -> list[np.ndarray]:
        """Return each text's (spans, width): the mean state of a span's pieces, or NaN if it has none."""
        windows, encoded = list[_Window](), []
        for each in texts:
            encoding = self._split(each.text)
            # A piece counts for every span that it overlaps.
            offsets = np.array(encoding.offsets).reshape(-1, 2)
            firsts = np.searchsorted(offsets[:, 1], each.spans[:, 0], "right").tolist()
            ends = np.searchsorted(offsets[:, 0], each.spans[:, 1]).tolist()
            states = np.empty((len(encoding), self.width), np.float32)
            windows += self._windows(
                encoding.ids, range(min(firsts, default=0), max(ends, default=0)), states
            )
            encoded.append((states, firsts, ends))
        with reproducible_torch(), torch.inference_mode():
            for batch in self._batches(windows):
                self._run(batch)
        return [_span_means(*each) for each in encoded]

    def _split(self, text: str) -> Any:
        return self._tokeniser.encode(_SURROGATE.sub("\ufffd", text), add_special_tokens=False)

    def _windows(self, pieces: list[int], wanted: range, states: np.ndarray) -> Iterator[_Window]:
        """A long text's windows overlap, so that each piece has context on both sides."""
        margin = self._window // 6 if len(pieces) > self._window else 0
        step = self._window - 2 * margin
        for first in range(0, len(pieces), step):
            if own := range(max(first, wanted.start), min(first + step, wanted.stop)):
                start = max(first - margin, 0)
                run = [*self._before, *pieces[start : first + step + margin], *self._after]
                shift = len(self._before) - start
                yield _Window(run, range(own.start + shift, own.stop + shift), states[own.start : own.stop])

    def _batches(self, windows: list[_Window]) -> Iterator[list[_Window]]:
        """Nothing is padded, so only BERT's layers can take a batch of several lengths."""
        batch: list[_Window] = []
        for window in sorted(windows, key=_length):
            is_full = (len(batch) + 1) * _length(window) > _BATCH_PIECES
            if batch and (is_full or not (self._bert or _length(window) == _length(batch[0]))):
                yield batch
                batch = []
            batch.append(window)
        if batch:
            yield batch

    def _run(self, windows: Sequence[_Window]) -> None:
        groups = [
            torch.tensor([each.pieces for each in group], device=self._device)
            for _, group in groupby(windows, _length)
        ]
        is_kept = [at in each.kept for each in windows for at in range(_length(each))]
        wanted = torch.tensor(is_kept, device=self._device)
        if self._bert:
            layers = [*self._bert.states(groups, wanted)]
        else:
            output = self._module(input_ids=groups[0], output_hidden_states=True)
            length = _length(windows[0])  # an encoder may pad its states
            layers = [each[:, :length].flatten(0, 1)[wanted] for each in output.hidden_states[1:]]
        upper = layers[self.layers // 2 :]
        means = (sum(upper[1:], upper[0]) / len(upper)).cpu()
        for window, states in zip(windows, means.split([len(each.kept) for each in windows]), strict=True):
            window.states[:] = states.numpy()


def _length(window: _Window) -> int:
    return len(window.pieces)


_SAFELY = {"local_files_only": True, "trust_remote_code": False}


def _span_means(states: np.ndarray, firsts: list[int], ends: list[int]) -> np.ndarray:
    means = np.full((len(firsts), states.shape[1]), np.nan, np.float32)
    for mean, first, end in zip(means, firsts, ends, strict=True):
        if first < end:
            mean[:] = states[first] if end == first + 1 else states[first:end].mean(axis=0)
    return means


def _open_weights(folder: Path, config: Any) -> Any:
    # The attention is named, since a configuration may ask for one whose code is on the hub.
    has_sdpa = transformers.MODEL_MAPPING[type(config)]._supports_sdpa
    module, report = transformers.AutoModel.from_pretrained(
        folder,
        config=config,
        dtype=torch.float32,
        use_safetensors=True,
        attn_implementation="sdpa" if has_sdpa else "eager",
        output_loading_info=True,
        **_SAFELY,
    )
    if missing := sorted(name for name in report["missing_keys"] if "pooler" not in name):
        raise ValueError(f"it lacks the weights {missing[0]}")
    if getattr(module, "pooler", None) is not None and isinstance(
        getattr(module.pooler, "dense", None), torch.nn.Linear
    ):
        module.pooler = None  # it serves only to classify whole texts
    return module.eval().requires_grad_(False)


def _leave_vocabulary_on_disk(module: Any, path: Path) -> None:
    """The pieces' embeddings are most of a multilingual encoder, so each is read when it is needed."""
    table = module.get_input_embeddings()
    if type(table) is not torch.nn.Embedding or not path.is_file() or not hasattr(os, "pread"):
        return
    file = path.open("rb")
    weakref.finalize(table, file.close)
    header = json.loads(file.read(size := int.from_bytes(file.read(8), "little")))
    name = next(name for name, each in module.named_parameters() if each is table.weight)
    entry = header.get(f"{module.base_model_prefix}.{name}") or header.get(name)
    if entry and entry["dtype"] == "F32":
        start = 8 + size + entry["data_offsets"][0]
        table.weight.data = torch.from_numpy(np.memmap(file, np.float32, "c", start, tuple(entry["shape"])))
        row_bytes = table.weight[0].nbytes

        def read(pieces: torch.Tensor) -> torch.Tensor:
            places = (start + row_bytes * pieces.flatten()).tolist()
            rows = bytearray().join(os.pread(file.fileno(), row_bytes, place) for place in places)
            return torch.frombuffer(rows, dtype=torch.float32).reshape(*pieces.shape, -1)

        table.forward = read


@functools.lru_cache(maxsize=1)  # opening takes seconds
def _open_tokeniser(folder: Path, checksum: str) -> tuple[Any, list[int], list[int]]:
    """Return it with the special pieces before and after a text. `checksum` is only a key for the cache."""
    if (folder / "tokenizer.json").is_file():  # a third of AutoTokenizer's time and memory
        tokeniser = tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
    else:
        tokeniser = transformers.AutoTokenizer.from_pretrained(folder, **_SAFELY).backend_tokenizer
    tokeniser.no_truncation()
    tokeniser.no_padding()
    tokeniser.encode_special_tokens = True  # so that `<s>` or `[SEP]` in a text is just text
    example = tokeniser.encode("a")
    own = [at for at, number in enumerate(example.sequence_ids) if number is not None]
    return tokeniser, example.ids[: own[0]], example.ids[own[-1] + 1 :]


@contextmanager
def explaining_failure(folder: Path) -> Iterator[None]:
    """Silence the library, which would list each layer that is left out, and give a failure one message."""
    logs = transformers.logging
    verbosity, has_bars = logs.get_verbosity(), logs.is_progress_bar_enabled()
    logs.set_verbosity_error()
    logs.disable_progress_bar()
    try:
        with reproducible_torch():
            yield
    except Exception as error:  # the libraries raise all kinds
        cause = str(error).strip().partition("\n")[0]
        raise GibbsdepError(
            f"{folder}: cannot use this encoder ({cause:.200}); choose a BERT-like one"
        ) from None
    finally:
        logs.set_verbosity(verbosity)
        if has_bars:
            logs.enable_progress_bar()
