"""One person's work on one treebank: the file, the current model, the audit, and the jobs that renew them."""

import threading
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

from joblib import cpu_count

from gibbsdep.errors import GibbsdepError
from gibbsdep.model.model import Model
from gibbsdep.model.recipes import find_recipe
from gibbsdep.model.storage import to_bytes
from gibbsdep.searching.matcher import matcher_of
from gibbsdep.searching.request import Request
from gibbsdep.serving import background, page_endpoints
from gibbsdep.serving.checked import as_text, mark_as_guessed, opened
from gibbsdep.serving.guessing import is_weaker, words_learned
from gibbsdep.serving.notes import Notes
from gibbsdep.serving.treebank_file import TreebankFile
from gibbsdep.serving.workers import WorkerDied, WorkerReply, Workers
from gibbsdep.treebank.drafts import CheckState
from gibbsdep.treebank.sentence import Sentence

_BY_PERSON = (CheckState.CHECKED, CheckState.CHANGED, CheckState.IMPORTED)


class BackgroundJob:
    def __init__(self) -> None:
        self.workers = Workers(1)
        self.status: dict[str, Any] = {"error": None, "warnings": []}

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        reply = self.workers.call(function, *arguments)
        self.status["warnings"] += reply.warnings
        return reply.value

    def describe(self) -> dict[str, Any]:
        done, stage = (each.value for each in self.workers.progress)
        return self.status | {"stage": stage.decode(), "done": done, "isRunning": self.workers.is_running}


class AnnotationSession:
    """Threads may share it. `revision` grows with every change that a page has to fetch."""

    def __init__(self, file: TreebankFile, training_options: dict[str, Any]) -> None:
        self.notes, self._file = Notes(file.path), file
        self._workers = Workers(1, partial(page_endpoints.load_and_warm_up, {}))  # they answer the page
        self._training_options: dict[str, Any] = training_options | {"jobs": max(1, cpu_count() - 1)}
        self._lexicon = self._training_options.pop("lexicon", None)  # its file, which an audit does without
        self._lock = threading.RLock()
        self._revision, self._outside_changes = time.time_ns() // 1000, 0  # a restart never repeats one
        self._model: dict[str, Any] | None = None  # as the page describes it
        self._base: bytes | None = None  # the file of the model that each training continues from
        self._base_words = 0
        self._jobs: dict[str, BackgroundJob] = {}
        self._doubts: dict[str, float] = {}  # by a sentence's text
        self._findings: dict[str, list[dict[str, Any]]] | None = self.notes.get("audit")  # by `_key`

    def start(self, model: Model | None, name: str) -> None:
        """Start with this model, or else with one trained on what is checked. The file stays as it is."""
        if model:
            stored = to_bytes(model.with_lexicon(self._lexicon) if self._lexicon else model)
            self._use(stored, {"name": name, "words": words_learned(model), "isGiven": True})
            if not (model.parser.recipe.train or find_recipe(self._training_options["recipe"]).train):
                self._base, self._base_words = to_bytes(model), words_learned(model)
            self._run("train", lambda job: self._parse_all(job, stored, "none"))
        elif self._texts(_BY_PERSON):
            self._run("train", partial(self._train, replaces="none"))

    def close(self) -> None:
        self.stop_jobs()
        self._workers.stop()

    def answer(self, call: str, arguments: dict[str, Any]) -> WorkerReply:
        """Answer a call about one sentence."""
        with suppress(WorkerDied):  # a new model has just taken the old one's place
            return self._workers.call(page_endpoints.answer, call, arguments)
        return self._workers.call(page_endpoints.answer, call, arguments)

    def status(self) -> dict[str, Any]:
        with self._lock:
            try:
                self._refresh()
                problem = None
            except GibbsdepError as error:
                problem = str(error)
            return {
                "revision": self._revision,
                "outsideChanges": self._outside_changes,
                "problem": problem,
                "model": self._model,
                "jobs": {name: job.describe() for name, job in self._jobs.items()},
            }

    def contents(self) -> dict[str, Any]:
        """Return every sentence, the findings of the last audit, and the place where work stopped."""
        with self._lock:
            status, sentences, findings = self.status(), [], []
            for index, each in enumerate(self._file.sentences):
                doubt = self._doubts.get(each.conllu)
                sentences.append(
                    {"conllu": each.conllu, "state": each.state, "error": each.error, "doubt": doubt}
                )
                if each.sentence and self._findings:
                    findings += [
                        own | {"index": index} for own in self._findings.get(_key(each.sentence), ())
                    ]
            audit = {"findings": None if self._findings is None else findings}
            return status | audit | {"sentences": sentences, "place": self.notes.get("place")}

    def save(
        self,
        position: int,
        old: list[str],
        new: list[str],
        after: str = "",
        doubts: Sequence = (),
        by_parser: bool = False,
    ) -> dict[str, Any]:
        """Store an edit, as `TreebankFile.replace` does. The new sentences have these `doubts`."""
        with self._lock:
            self._refresh()
            position = self._file.replace(position, old, new, after, by_parser)
            self._doubts |= zip(new, doubts, strict=False)
            # A failure such as "no sentence is checked yet" was about the file as it stood.
            self._jobs = {name: job for name, job in self._jobs.items() if not job.status["error"]}
            self._revision += 1
            return {"revision": self._revision, "position": position}

    def search(self, request: str) -> dict[str, Any]:
        """Return the index and the matched words of each sentence that a request in Grew's language finds."""
        find, stored = matcher_of(Request(request)).find, enumerate(self._file.sentences)
        found = ((index, find(each.sentence)) for index, each in stored if each.sentence)
        return {"matches": [(index, sorted({*chain(*own)} - {0})) for index, own in found if own]}

    def keep_place(self, place: dict) -> dict[str, Any]:
        return {"isKept": self.notes.keep("place", place)}

    def mark_imported_as_guessed(self) -> dict[str, Any]:
        with self._lock:
            self._refresh()
            new_texts = {}
            for text, sentence in self._texts([CheckState.IMPORTED]).items():
                mark_as_guessed(draft := opened(sentence))
                new_texts[text] = as_text(opened(draft))
            self._file.rewrite(new_texts)
            self._doubts |= {new: self._doubts[old] for old, new in new_texts.items() if old in self._doubts}
            self._revision += 1
            return self.status()

    def training_plan(self) -> dict[str, Any]:
        """Count the words for a new model to learn from, and the drafts that a better one may have made."""
        words = sum(map(len, self._texts(_BY_PERSON).values()))
        drafts = self._texts([CheckState.DRAFT]).values()
        return {
            "words": words,
            "hasBase": self._base is not None,
            "betterDrafts": sum(is_weaker(words + self._base_words, draft) for draft in drafts),
        }

    def train(self, replaces_better: bool = False) -> dict[str, Any]:
        """Start to train again, and then to parse the drafts again."""
        return self._run("train", partial(self._train, replaces="all" if replaces_better else "weaker"))

    def audit(self) -> dict[str, Any]:
        return self._run("audit", self._audit)

    def stop_jobs(self) -> dict[str, Any]:
        with self._lock:
            while self._jobs:
                self._jobs.popitem()[1].workers.stop()
            return self.status()

    def _refresh(self) -> None:
        if self._file.refresh():
            self._revision += 1
            self._outside_changes += 1

    def _texts(self, states: Collection[CheckState]) -> dict[str, Sentence]:
        """Return the sentences in these states, by their CoNLL-U."""
        with self._lock:
            stored = self._file.sentences
            return {each.conllu: each.sentence for each in stored if each.sentence and each.state in states}

    def _run(self, name: str, work: Callable[[BackgroundJob], None]) -> dict[str, Any]:
        """Work in a thread, in place of any job of this name."""

        def run(job: BackgroundJob) -> None:
            try:
                work(job)
            except Exception as error:
                job.status["error"] = str(error) or type(error).__name__
                if not isinstance(error, GibbsdepError):
                    raise
            finally:
                with self._lock:
                    job.workers.stop()

        with self._lock:
            if name in self._jobs:
                self._jobs[name].workers.stop()
            self._jobs[name] = BackgroundJob()
            threading.Thread(target=run, args=(self._jobs[name],), daemon=True).start()
            return self.status()

    def _use(self, model: bytes, description: dict[str, Any]) -> None:
        workers = Workers(1, partial(page_endpoints.load_and_warm_up, {"": model}))
        workers.call(int)  # the old model answers until the new one is ready
        with self._lock:
            old, self._workers = self._workers, workers
            old.stop()
            self._model = description
            self._revision += 1

    def _train(self, job: BackgroundJob, replaces: str) -> None:
        options = self._training_options | {"lexicon": self._lexicon}
        model, description = job.call(
            background.train_on_checked, [*self._texts([*CheckState])], options, self._base
        )
        self._use(model, description | {"name": self._training_options["recipe"], "isGiven": False})
        self._parse_all(job, model, replaces)

    def _parse_all(self, job: BackgroundJob, model: bytes, replaces: str) -> None:
        """`replaces` says whose guesses give way to the model's: `none`, a `weaker` model's, or `all`."""
        texts = [*self._texts({*CheckState} - {CheckState.CHECKED})]
        results = job.call(background.parse_all, model, texts, replaces == "all")
        with self._lock:
            self._doubts = {text: doubt for old, (new, doubt) in results.items() for text in (old, new)}
            self._revision += 1
            if replaces != "none":
                self._refresh()
                self._file.rewrite({old: new for old, (new, _) in results.items()}, by_parser=True)

    def _audit(self, job: BackgroundJob) -> None:
        sentences = self._texts(_BY_PERSON)
        keys, findings = [*map(_key, sentences.values())], dict[str, list]()
        for finding in job.call(background.audit_all, [*sentences], self._training_options):
            findings.setdefault(keys[finding["sentence"] - 1], []).append(finding)
        if not self.notes.keep("audit", findings):
            job.status["warnings"].append("the findings could not be stored, so a restart will forget them")
        with self._lock:
            self._findings = findings
            self._revision += 1


def _key(sentence: Sentence) -> str:
    """Name a sentence by what outlasts the edits of its values, and a change of its position."""
    return "\t".join([sentence.sent_id or "", *sentence.forms])
