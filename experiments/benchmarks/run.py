"""One run of the benchmarks: its treebanks, and the models that they all share."""

import functools
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

from joblib import Parallel, delayed

from experiments.common import store
from experiments.common.processes import GIBBSDEP, Usage, run_measured
from experiments.common.treebanks import SAMPLE, Treebank, find_treebanks

NEURAL = ("--recipe", "neural")
NEURAL_FOR_TEXT = (*NEURAL, "--jobs", "2")
TRANSFORMER = ("--recipe", "transformer", "--jobs", "2")


@dataclass
class Run:
    """The fields are the command's flags."""

    folder: Path
    only: Sequence[str] = ()
    split: str = "test"
    jobs: int = 1
    keep: str | None = None
    udpipe: Path | None = None
    genre: Path | None = None
    rounds: int = 3
    #: The treebanks that have been asked for, to be named with the results.
    used: list[Treebank] = field(default_factory=list)

    def treebanks(self, *usual: str) -> list[Treebank]:
        """Those named by `--only`, or else the usual ones, or else all."""
        found = find_treebanks(self.folder, self.only or usual)
        self.used += found
        return found

    def treebank(self, usual: str) -> Treebank:
        return self.treebanks(usual)[0]

    def held_out(self, treebank: Treebank) -> Path:
        """The file to score on."""
        if path := getattr(treebank, self.split):
            return path
        raise SystemExit(f"{treebank.name} has no {self.split} file")

    def udpipe_model(self, name: str) -> Path:
        if not self.udpipe or not (self.udpipe / name).exists():
            raise SystemExit(f"this benchmark needs --udpipe, with a folder that holds {name}")
        return self.udpipe / name

    def model(self, treebank: Treebank, *flags: str) -> Path:
        """The file that `gibbsdep train` makes with these flags, and with `--dev` if there is one."""
        self.training_cost(treebank, *flags)
        return store.place_for(_model_name(flags), treebank, ".model")

    def parser(self, treebank: Treebank) -> Path:
        """For gold tags, on which it gives what the whole model gives, in a third of the training time."""
        return self.model(treebank, "--parser-only")

    def training_cost(self, treebank: Treebank, *flags: str) -> dict[str, float]:
        """Of the whole process, when the model was trained. It is trained now if need be."""
        name = _model_name(flags)

        def train() -> dict[str, float]:
            _compile_training()
            path = store.place_for(name, treebank, ".model")
            dev = ["--dev", treebank.dev] if treebank.dev else []
            usage = run_measured([*GIBBSDEP, "train", treebank.train, *dev, *flags, "-o", path])
            return usage._asdict() | {"file_megabytes": round(path.stat().st_size / 1e6, 2)}

        return store.remembered(name, treebank, train, any_code=self.keep is not None)

    def remembered(self, name: str, treebank: Treebank, measure: Callable[[], Any]) -> Any:
        """Results from kept models are filed apart, so that a later run does not take them for its own."""
        title = f"{name}-{self.split}" + "-kept" * (self.keep == "models")
        return store.remembered(title, treebank, measure, any_code=self.keep == "all")

    def each(self, measure: Callable[["Run", Treebank], Any], *usual: str) -> dict[str, Any]:
        """What `measure` gives for each treebank, by name."""
        name, treebanks = f"{measure.__module__}.{measure.__name__}", self.treebanks(*usual)
        remembered = delayed(self.remembered)
        tasks = (remembered(name, each, functools.partial(measure, self, each)) for each in treebanks)
        return dict(zip((each.name for each in treebanks), Parallel(self.jobs)(tasks), strict=True))

    def in_turns(
        self, name: str, treebank: Treebank, commands: dict[str, list], least_seconds: float = 0
    ) -> dict[str, list[dict]]:
        """What each command costs in each round. They take turns, so that a change in load hits all alike."""

        def one_round() -> dict[str, dict]:
            return {title: _mean_usage(command, least_seconds) for title, command in commands.items()}

        rounds = [self.remembered(f"{name}-{number}", treebank, one_round) for number in range(self.rounds)]
        return {title: [each[title] for each in rounds] for title in commands}


def _mean_usage(command: list, least_seconds: float) -> dict[str, float]:
    """A short command is repeated, since a shared machine's speed changes from second to second."""
    usages = [run_measured(command)]
    while sum(each.cpu_seconds for each in usages) < least_seconds:
        usages.append(run_measured(command))
    return Usage(*(round(fmean(column), 3) for column in zip(*usages, strict=True)))._asdict()


def _model_name(flags: Sequence[str]) -> str:
    return "".join(["model", *(Path(flag).name for flag in flags)])


@functools.cache
def _compile_training() -> None:
    """So that no treebank's time includes it."""
    with tempfile.TemporaryDirectory() as folder:
        run_measured([*GIBBSDEP, "train", SAMPLE.train, "-o", Path(folder, "model")])
