"""The checkpoint from which an interrupted run resumes: what it was asked to do, and how far it got."""

import dataclasses
import hashlib
import json
import os
import re
from collections import Counter
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gibbsdep.corpus.chunks import Cursor
from gibbsdep.corpus.plan import FilePlan
from gibbsdep.corpus.reading import BLOCK_CHARACTERS
from gibbsdep.corpus.worker import WorkResult, first_of_each_kind
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import size_and_time
from gibbsdep.model.model import Model
from gibbsdep.model.serialisation import to_json_value
from gibbsdep.tokenising.pieces import PIECE_SIZE
from gibbsdep.treebank.problems import Repair, RepairLog

_AFRESH = "leave out --resume to start afresh"


@dataclass
class RunState:
    """All that a run carries from one chunk to the next."""

    cursor: Cursor = field(default_factory=Cursor)
    counts: Counter[str] = field(default_factory=Counter)
    first_skipped: str = ""
    #: The format faults that the reader mended in the current input, for one warning at its end.
    repairs: list[Repair] = field(default_factory=list)
    #: The number (from 0) of the unfinished output's last shard, and that shard's length and CRC-32.
    shard: int = 0
    length: int = 0
    checksum: int = 0
    #: For each output that is whole, but may not be merged yet: its last input and its last shard.
    unmerged: list[tuple[int, int]] = field(default_factory=list)

    def advance(self, result: WorkResult) -> None:
        file, _, lines, blocks, is_ascii = self.cursor
        if result.ends_file:
            self.cursor = Cursor(file + 1)
        elif result.shard:
            lines, is_ascii = lines + result.shard.input_lines, is_ascii and result.shard.input_is_ascii
            self.cursor = Cursor(file, result.bytes_read, lines, is_ascii=is_ascii)
        else:
            self.cursor = self.cursor._replace(blocks=blocks + result.blocks)
        self.counts.update(result.counts)
        self.first_skipped = self.first_skipped or str(result.first_skipped or "")
        self.repairs = first_of_each_kind(self.repairs + result.repairs)
        if result.ends_file:
            log = RepairLog()
            log.extend(self.repairs)
            log.warn()
            self.repairs = []


class Journal:
    def __init__(self, folder: Path, plan: FilePlan, model: Model, options: str) -> None:
        self._request_path, self._state_path = folder / "request.json", folder / "state.json"
        self._plan, self._model, self._options = plan, model, options
        self._has_request = False
        #: Whether inputs are known by size and time, not by a digest, which would hold up a cluster.
        self.uses_size_and_time = False

    def exists(self) -> bool:
        return self._state_path.exists()

    def clear(self) -> None:
        self._state_path.unlink(missing_ok=True)

    def save(self, state: RunState) -> None:
        if not self._has_request:
            _replace(self._request_path, self._request(self.uses_size_and_time))
            self._has_request = True
        _replace(self._state_path, vars(state))

    def load(self) -> RunState:
        """The saved state, if it is that of the same model, options and inputs."""
        try:
            saved, fields = (json.loads(path.read_bytes()) for path in (self._request_path, self._state_path))
            state = RunState(**fields)
            state.cursor, state.counts = Cursor(*state.cursor), Counter(state.counts)
            state.repairs = [Repair(*repair) for repair in state.repairs]
            change = self._change_since(saved, state)
        except (FileNotFoundError, ValueError, TypeError, KeyError, IndexError):
            raise self.refusal("its record is damaged") from None
        if change:
            raise self.refusal(change)
        self._has_request = True
        return state

    def refusal(self, cause: str) -> GibbsdepError:
        return GibbsdepError(
            f"cannot resume the run that was writing {self._plan.target}: {cause}; {_AFRESH}"
        )

    def _request(self, by_size_and_time: bool) -> dict[str, Any]:
        return {
            "program": [version("gibbsdep"), BLOCK_CHARACTERS, PIECE_SIZE],
            "model": _model_digest(self._model),
            "options": self._options,
            "names": [os.path.relpath(name, self._request_path.parent) for name in self._plan.outputs],
            "by_size_and_time": by_size_and_time,
            "inputs": [*map(size_and_time if by_size_and_time else _file_digest, self._plan.inputs)],
        }

    def _change_since(self, saved: dict[str, Any], state: RunState) -> str | None:
        plan, request = self._plan, self._request(saved["by_size_and_time"])
        for key, what in (
            ("program", "gibbsdep has"),
            ("model", "the model has"),
            ("options", "the options have"),
            ("names", "the list of inputs has"),
        ):
            if saved[key] != request[key]:
                return f"{what} changed{_differences(saved[key], request[key]) if key == 'options' else ''}"
        for number, name in enumerate(plan.inputs):
            is_replaced = number < state.cursor.file and plan.is_in_place(number)
            if saved["inputs"][number] != request["inputs"][number] and not is_replaced:
                return f"the input {name} has changed"
        return None


def _differences(before: str, now: str) -> str:
    """The earlier values that differ, from the `repr` of two sets of options."""
    old, new = (re.findall(r"\w+=[^,()]+(?=[,)])", each) for each in (before, now))
    lost = [item for item in old if item not in new]
    return f" (it had {', '.join(lost[:3])})" if lost else ""


def _replace(path: Path, record: dict[str, Any]) -> None:
    unfinished = path.with_suffix(".new")
    unfinished.write_text(json.dumps(record), encoding="ascii")
    unfinished.replace(path)


def _file_digest(name: str) -> str:
    with open(name, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _model_digest(model: Model) -> str:
    arrays = {**model.parser.weights, **model.sections}
    names = [each.name for each in dataclasses.fields(model.parser) if each.name != "weights"]
    digest = hashlib.sha256(
        json.dumps([to_json_value(getattr(model.parser, name)) for name in names]).encode()
    )
    for name in sorted(arrays):
        digest.update(arrays[name].data)
    return digest.hexdigest()
