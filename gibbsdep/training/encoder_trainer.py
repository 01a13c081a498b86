"""The transformer recipe's pretrained encoder. It is frozen: fitting encodes the treebank, once."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.reporting.progress import begin_stage
from gibbsdep.training.trainer import Trainer, TrainingRun, calibration_sample
from gibbsdep.transformer.download import DEFAULT_ENCODER, require_extra
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.transformer.encoder import PretrainedEncoder


class EncoderTrainer(Trainer):
    relative_time = 1.5
    stays_loaded = True

    def __init__(self, run: TrainingRun) -> None:
        super().__init__(run)
        require_extra()
        if "form" not in run.parser.lexicon.columns:
            raise GibbsdepError("the transformer recipe reads the column form, which is empty or ignored")

    def fit(self, job: TrainingJob) -> None:
        advance = begin_stage(job.progress, "encoder", 0, 1)
        self.part = open_encoder(job.encoder, self.run.parser.settings.encoder_layers, job.sentences)
        self.part.cache([*job.sentences, *job.dev[calibration_sample(job.dev)]], job.jobs, advance)
        self.run.parser.facts["encoder"] = str(self.part.source)


def open_encoder(
    wanted: "StrPath | PretrainedEncoder | None", layers: int, sentences: Sequence[Sentence]
) -> "PretrainedEncoder":
    """By name or folder, unless it is open already."""
    require_extra()
    from gibbsdep.transformer.encoder import PretrainedEncoder

    if isinstance(wanted, PretrainedEncoder):
        return wanted
    return PretrainedEncoder.fit(DEFAULT_ENCODER if wanted is None else wanted, layers, sentences)
