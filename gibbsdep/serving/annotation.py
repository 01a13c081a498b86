"""One person's work on one treebank: the file, the current model, the audit, and the jobs that renew them."""

import pickle
import threading
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from joblib import cpu_count

from gibbsdep.errors import GibbsdepError
from gibbsdep.parser import Parser, model_of
from gibbsdep.serving import background
from gibbsdep.serving.checked import CheckState, as_text, mark_as_guessed, opened
from gibbsdep.serving.page_endpoints import load_and_warm_up
from gibbsdep.serving.treebank_file import TreebankFile
from gibbsdep.serving.workers import ModelProcess
from gibbsdep.treebank.sentence import Sentence

_BY_PERSON = (CheckState.CHECKED, CheckState.IMPORTED)
_NOT_APPROVED = (CheckState.DRAFT, CheckState.IMPORTED, CheckState.ALTERED)


@dataclass
class BackgroundJob:
    worker: ModelProcess = field(default_factory=ModelProcess)
    stage: str = "starting"
    done: float = 0.0
    is_running: bool = True
    error: str | None = None
    warnings: list[str] = field(default_factory=list)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        def progress(stage: str, done: float) -> None:
            self.stage, self.done = stage, done

        reply = self.worker.call(function, *arguments, progress=progress)
        self.warnings += reply.warnings
        return reply.value

    def stop(self) -> None:
        self.is_running = False
        self.worker.stop()


class AnnotationSession:
    """Threads may share it. `revision` grows with every change that a page has to fetch."""

    def __init__(self, file: TreebankFile, training_options: dict[str, Any]) -> None:
        self.worker = ModelProcess()  # answers the page
        self._file = file
        self._training_options = training_options | {
            "jobs": max(1, cpu_count() - 1)
        }  # one is left for the page
        self._lock = threading.RLock()
        self._revision = self._outside_changes = 0
        self._model: dict[str, Any] | None = None  # as the page describes it
        self._jobs: dict[str, BackgroundJob] = {}
        # Both are by a sentence's words, which outlast edits and changes of position.
        self._doubts: dict[tuple[str, ...], float] = {}
        self._findings: dict[tuple[str | None, ...], list[dict[str, Any]]] | None = None

    def start(self, parser: Parser | None, name: str) -> None:
        """With this parser, or else with one trained on what is checked. The file stays as it is."""
        if parser:
            model = pickle.dumps(parser)
            self._use(
                model, {"name": name, "words": model_of(parser).parser.facts.get("words", 0), "isGiven": True}
            )
            self._run("train", lambda job: self._parse_all(job, model, writes=False))
        else:
            self.worker.set_up(load_and_warm_up, {})
            if self._texts(_BY_PERSON):
                self._run("train", lambda job: self._train(job, writes=False))

    def close(self) -> None:
        self.stop_jobs()
        self.worker.stop()

    def status(self) -> dict[str, Any]:
        with self._lock:
            try:
                self._refresh()
                problem = None
            except GibbsdepError as error:
                problem = str(error)
            fields = ("stage", "done", "is_running", "error", "warnings")
            return {
                "revision": self._revision,
                "outsideChanges": self._outside_changes,
                "problem": problem,
                "model": self._model,
                "jobs": {
                    name: {key: getattr(job, key) for key in fields} for name, job in self._jobs.items()
                },
            }

    def contents(self) -> dict[str, Any]:
        """Every sentence, and the findings of the last audit."""
        with self._lock:
            status, sentences, findings = self.status(), [], []
            for position, each in enumerate(self._file.sentences):
                doubt = each.sentence and self._doubts.get(tuple(each.sentence.forms))
                sentences.append(
                    {"conllu": each.conllu, "state": each.state, "error": each.error, "doubt": doubt}
                )
                if each.sentence and self._findings:
                    findings += [
                        own | {"index": position} for own in self._findings.get(_key(each.sentence), ())
                    ]
            return status | {"sentences": sentences, "findings": None if self._findings is None else findings}

    def save(self, position: int, old: list[str], new: list[str]) -> dict[str, Any]:
        with self._lock:
            self._refresh()
            self._file.replace(position, old, new)
            # A failure such as "no sentence is checked yet" was about the file as it stood.
            self._jobs = {name: job for name, job in self._jobs.items() if not job.error}
            self._revision += 1
            return {"revision": self._revision}

    def mark_imported_as_guessed(self) -> dict[str, Any]:
        with self._lock:
            self._refresh()
            new_texts = {}
            for each in self._file.sentences:
                if each.sentence and each.state == CheckState.IMPORTED:
                    mark_as_guessed(draft := opened(each.sentence))
                    new_texts[each.conllu] = as_text(draft)
            self._file.rewrite(new_texts)
            self._revision += 1
            return self.status()

    def train(self) -> dict[str, Any]:
        """Start to train again, and then to parse the drafts again."""
        return self._run("train", lambda job: self._train(job, writes=True))

    def audit(self) -> dict[str, Any]:
        return self._run("audit", self._audit)

    def stop_jobs(self) -> dict[str, Any]:
        with self._lock:
            while self._jobs:
                self._jobs.popitem()[1].stop()
            return self.status()

    def _refresh(self) -> None:
        if self._file.refresh():
            self._revision += 1
            self._outside_changes += 1

    def _texts(self, states: Collection[CheckState]) -> dict[str, Sentence]:
        """The sentences in these states, by their CoNLL-U."""
        with self._lock:
            return {
                each.conllu: each.sentence
                for each in self._file.sentences
                if each.sentence and each.state in states
            }

    def _run(self, name: str, work: Callable[[BackgroundJob], None]) -> dict[str, Any]:
        """In a thread, in place of any job of this name."""

        def run(job: BackgroundJob) -> None:
            try:
                work(job)
            except Exception as error:
                job.error = str(error) or type(error).__name__
                if not isinstance(error, GibbsdepError):
                    raise
            finally:
                job.stop()

        with self._lock:
            if name in self._jobs:
                self._jobs[name].stop()
            self._jobs[name] = BackgroundJob()
            threading.Thread(target=run, args=(self._jobs[name],), daemon=True).start()
            return self.status()

    def _use(self, model: bytes, description: dict[str, Any]) -> None:
        self.worker.set_up(load_and_warm_up, {"": model})
        with self._lock:
            self._model = description
            self._revision += 1

    def _train(self, job: BackgroundJob, writes: bool) -> None:
        options = self._training_options
        model, words = job.call(background.train_on_checked, [*self._texts([*CheckState])], options)
        self._use(model, {"name": options["recipe"], "words": words, "isGiven": False})
        self._parse_all(job, model, writes)

    def _parse_all(self, job: BackgroundJob, model: bytes, writes: bool) -> None:
        sentences = self._texts(_NOT_APPROVED)
        new_texts, doubts = job.call(background.parse_all, model, [*sentences])
        with self._lock:
            self._doubts = {tuple(sentences[text].forms): doubt for text, doubt in doubts.items()}
            self._revision += 1
            if writes:
                self._refresh()
                self._file.rewrite(new_texts, is_reparsed=True)

    def _audit(self, job: BackgroundJob) -> None:
        sentences = self._texts(_BY_PERSON)
        keys, findings = [*map(_key, sentences.values())], defaultdict(list)
        for finding in job.call(background.audit_all, [*sentences], self._training_options):
            findings[keys[finding["sentence"] - 1]].append(finding)
        with self._lock:
            self._findings = findings
            self._revision += 1


def _key(sentence: Sentence) -> tuple[str | None, ...]:
    return sentence.sent_id, *sentence.forms
