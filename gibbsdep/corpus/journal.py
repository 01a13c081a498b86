"""The checkpoint from which an interrupted run resumes: what it was asked to do, and how far it got."""

import hashlib
import json
import os
import re
from collections import Counter
from dataclasses import dataclass, field, fields
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gibbsdep.corpus.plan import FilePlan
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import explained
from gibbsdep.files.overwriting import file_digest
from gibbsdep.model.serialisation import to_json_value
from gibbsdep.tokenising.pieces import PIECE_SIZE
from gibbsdep.treebank.blocks import BLOCK_CHARACTERS
from gibbsdep.treebank.problems import Guesses

if TYPE_CHECKING:
    from gibbsdep.model.model import Model


@dataclass
class RunState:
    """All that a run carries from one chunk to the next."""

    #: The current input; its blocks and sentences that are done; its reader's guesses.
    file: int = 0
    blocks: int = 0
    position: int = 0
    guesses: Guesses = field(default_factory=dict)
    #: The current output's sentences, bytes and CRC-32.
    serial: int = 0
    length: int = 0
    checksum: int = 0
    counts: Counter[str] = field(default_factory=Counter)
    first_skipped: str = ""


class Journal:
    def __init__(self, folder: Path, plan: FilePlan, model: "Model | None", options: str) -> None:
        self._request_path, self._state_path = folder / "request.json", folder / "state.json"
        self._plan, self._model, self._options = plan, model, options

    def exists(self) -> bool:
        return self._state_path.exists()

    def save(self, state: RunState) -> None:
        with explained(self._plan.target):
            if not self.exists():
                self._request_path.write_text(json.dumps(self._request()))
            (unfinished := self._state_path.with_suffix(".new")).write_text(json.dumps(vars(state)))
            unfinished.replace(self._state_path)

    def load(self) -> RunState:
        """The saved state, if it is that of the same model, options and inputs."""
        try:
            saved, values = (json.loads(path.read_bytes()) for path in (self._request_path, self._state_path))
            state = RunState(**values | {"counts": Counter(values["counts"])})
            change = self._change_since(saved, state)
        except (FileNotFoundError, ValueError, TypeError, KeyError, IndexError):
            raise self.refusal("its record is damaged, or from another release") from None
        if change:
            raise self.refusal(change)
        return state

    def refusal(self, cause: str) -> GibbsdepError:
        remedy = "leave out --resume to start afresh"
        return GibbsdepError(f"cannot resume the run that was writing {self._plan.target}: {cause}; {remedy}")

    def _request(self) -> dict[str, Any]:
        return {
            "gibbsdep has": [version("gibbsdep"), BLOCK_CHARACTERS, PIECE_SIZE],
            "the model or its lexicon has": self._model and _model_digest(self._model),
            "the list of inputs has": [
                os.path.relpath(name, self._request_path) for name in self._plan.outputs
            ],
            "options": self._options,
            "inputs": [*map(file_digest, self._plan.files)],
        }

    def _change_since(self, saved: dict[str, Any], state: RunState) -> str | None:
        request = self._request()
        options, digests = request.pop("options"), request.pop("inputs")
        if changed := next((what for what in request if saved[what] != request[what]), None):
            return f"{changed} changed"
        if saved["options"] != options:
            old, new = (re.findall(r"\w+=[^,()]+(?=[,)])", each) for each in (saved["options"], options))
            lost = [item for item in old if item not in new]
            return "the options have changed" + f" (it had {', '.join(lost[:3])})" * bool(lost)
        for number, name in enumerate(self._plan.files):
            is_replaced = number < state.file and self._plan.is_in_place(number)
            if saved["inputs"][number] != digests[number] and not is_replaced:
                return f"the input {name} has changed"
        return None


def _model_digest(model: "Model") -> str:
    arrays = {**model.parser.weights, **model.sections}
    values = [getattr(model.parser, each.name) for each in fields(model.parser) if each.name != "weights"]
    digest = hashlib.sha256(json.dumps([*map(to_json_value, values)]).encode())
    for name in sorted(arrays):
        digest.update(arrays[name].data)
    return digest.hexdigest()
