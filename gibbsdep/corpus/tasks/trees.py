"""The task of `parse` and `sample` that writes CoNLL-U."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gibbsdep.corpus.task import Place, Task
from gibbsdep.treebank.metadata import as_sample
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.model.model import Model

_SENT_ID = re.compile(r"# sent_id =(?<![^\n]# sent_id =) ?")  # faster than with a leading ^


def with_number(conllu: str, place: Place) -> str:
    """A sentence from text gets its `# sent_id`. Any other keeps the one that it came with."""
    return _SENT_ID.sub(f"# sent_id = {place.sent_id}", conllu) if place.is_from_text else conllu


@dataclass(frozen=True)
class TreeTask(Task):
    samples: int = 0  #: if not 0, a sentence gives so many samples in place of its parse

    @property
    def shows_probabilities(self) -> bool:
        return self.options.confidence or self.samples > 0

    def trees(self, model: "Model", sentences: list[Sentence], counts: Counter[str]) -> list[list[Sentence]]:
        from gibbsdep.inference.parsing import parse_and_sample, parse_batch

        if self.samples:
            return [samples for _, samples in parse_and_sample(model, sentences, self.options, self.samples)]
        return [[tree] for tree in parse_batch(model, sentences, self.options, counts)]


class ParseTask(TreeTask):
    @property
    def rewrites_input(self) -> bool:
        return not self.samples

    def process(self, model: "Model", sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        by_sentence = self.trees(model, sentences, counts)
        if not self.samples:
            return [str(tree) for [tree] in by_sentence]
        return ["".join(str(as_sample(tree, k)) for k, tree in enumerate(trees, 1)) for trees in by_sentence]

    def text_of(self, result: str, place: Place) -> str:
        return with_number(result, place)
