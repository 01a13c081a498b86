"""The network, which learns apart from the linear parts and meets them for calibration."""

import importlib.util
from collections.abc import Sequence

from gibbsdep.errors import GibbsdepError
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.neural.network import Network
from gibbsdep.neural.shapes import NetworkSettings
from gibbsdep.neural.vectors import NO_VECTORS, read_vectors
from gibbsdep.training.lexicon import with_only
from gibbsdep.training.powers import settle_powers
from gibbsdep.training.trainer import CalibrationSet, Trainer, TrainingRun


class NetworkTrainer(Trainer):
    relative_time, runs_apart = 3.0, True

    def __init__(self, run: TrainingRun) -> None:
        super().__init__(run)
        if importlib.util.find_spec("torch") is None:
            raise GibbsdepError(
                "training the neural recipe needs PyTorch (parsing does not); "
                "in gibbsdep's folder, run: pip install '.[neural]'"
            )
        job, self._vectors = run.job, NO_VECTORS
        if job.vectors is not None:
            if "form" not in run.parser.lexicon.columns:
                raise GibbsdepError(
                    "word vectors need the column form; leave out the vectors, or do not ignore it"
                )
            job.progress("word vectors", 0.0)
            forms = {form for each in job.sentences for form in each.forms}
            self._vectors = read_vectors(job.vectors, forms, job.vectors_encoding)
            run.parser.facts["word vectors"] = len(self._vectors.words) - 1

    def fit(self, job: TrainingJob) -> None:
        from gibbsdep.neural.training.loop import train_network

        parser, own = self.run.parser, self.run.parser.settings
        self.part, self._checkpoint = train_network(
            with_only(parser.lexicon.columns, job.sentences),
            columns=parser.lexicon.columns,
            labels=parser.labels.names,
            vectors=self._vectors,
            encoder=self.run.trainers["encoder"].part if "encoder" in self.run.trainers else None,
            withheld=self.run.held_out.get(0, []),
            settings=NetworkSettings(
                own.network_epochs, own.network_width, own.network_dropout, own.network_rate
            ),
            seed=job.seed,
            progress=lambda done: job.progress("network", done),
        )

    def part_without(self, fold: int, sentence: int) -> Network:
        return self._checkpoint

    def calibrate(self, sets: Sequence[CalibrationSet]) -> None:
        if getattr(self.run.parser.settings, "settle_powers", False):
            settle_powers(self.run.parser, sets)
