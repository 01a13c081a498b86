"""The two servers on the loopback address: latency, load, a pin in the browser, and saving an edit."""

import http.client
import json
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import cycle
from pathlib import Path
from statistics import median, quantiles
from typing import Any
from urllib.parse import urlencode, urlsplit

import psutil

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.processes import GIBBSDEP
from experiments.tables import markdown_table

WORDS, REQUESTS, PINS, SAVES = 20, 300, 60, 30
CLIENTS, LOAD_SECONDS, WARM_SECONDS = 16, 60, 10
_MEMORY_SAMPLES = 3
#: Clicks a word, Shift+clicks a head, and gives the milliseconds from that click to the next painted frame.
_PIN = """async ([word, head]) => {
  const click = (id) => document.querySelector(`.word[data-word="${id}"] .form`)
    .dispatchEvent(new MouseEvent("click", { bubbles: true, shiftKey: id === head }));
  const painted = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  click(word);
  await new Promise((resolve) => setTimeout(resolve, 200)); // the hand moves to the head
  const start = performance.now();
  await new Promise((resolve) => {
    new MutationObserver((_, observer) => resolve(observer.disconnect()))
      .observe(document.getElementById("tree"), { childList: true });
    click(head);
  });
  await painted();
  return performance.now() - start;
}"""


class LoopbackClient:
    """One connection, kept open."""

    def __init__(self, address: str) -> None:
        self._address = urlsplit(address)
        self._connection = http.client.HTTPConnection(self._address.netloc, timeout=600)

    def parse(self, text: str) -> Any:
        form = urlencode({"data": text, "tokenizer": "", "tagger": "", "parser": ""})
        return self._post("process", form, "application/x-www-form-urlencoded")

    def call(self, name: str, /, **arguments: Any) -> Any:
        return self._post(f"page/{name}", json.dumps(arguments), "application/json")

    def _post(self, path: str, body: str, kind: str) -> Any:
        self._connection.request("POST", self._address.path + path, body.encode(), {"Content-Type": kind})
        response = self._connection.getresponse()
        content = response.read()
        if response.status != 200:
            raise OSError(f"{response.status}: {content!r}")
        return json.loads(content)


@contextmanager
def started(*arguments: Any) -> Iterator[tuple[str, psutil.Process]]:
    command = [*map(str, [*GIBBSDEP, *arguments]), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline().strip(), psutil.Process(process.pid)
        finally:
            process.terminate()


def summed(process: psutil.Process, measure: Callable[[psutil.Process], float]) -> float:
    """Over the process and its descendants."""
    total = 0.0
    for each in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += measure(each)
    return total


def cpu_seconds(process: psutil.Process) -> float:
    return summed(process, lambda each: sum(each.cpu_times()[:2]))


def megabytes(process: psutil.Process) -> float:
    return round(summed(process, lambda each: each.memory_info().rss) / 1e6, 1)


def timed(process: psutil.Process, action: Callable[[Any], Any], inputs: Sequence[Any]) -> dict[str, float]:
    """In milliseconds. An action that returns a float has timed itself. CPU time is that of `process`."""
    waits, cpu = [], cpu_seconds(process)
    for each in inputs:
        start = time.perf_counter()
        own = action(each)
        waits.append(own if isinstance(own, float) else 1000 * (time.perf_counter() - start))
    mean_cpu = 1000 * (cpu_seconds(process) - cpu) / len(inputs)
    figures = {"median": median(waits), "95th percentile": quantiles(waits, n=20)[-1], "cpu": mean_cpu}
    return {name: round(value, 1) for name, value in figures.items()}


def beside_large_request(
    address: str, server: psutil.Process, texts: list[str], large: str
) -> dict[str, float]:
    """Only the waits count, since the CPU time is mostly the large request's."""
    with ThreadPoolExecutor() as threads:
        background = threads.submit(LoopbackClient(address).parse, large)
        figures = timed(server, LoopbackClient(address).parse, texts[:50])
        background.result()
    return {name: value for name, value in figures.items() if name != "cpu"}


def under_load(address: str, server: psutil.Process, texts: list[str]) -> dict[str, Any]:
    def client(number: int) -> tuple[int, int]:
        connection, answers, errors = LoopbackClient(address), 0, 0
        for text in cycle(texts[number::CLIENTS]):
            if time.monotonic() > end:
                break
            try:
                answers += "\troot\t" in connection.parse(text)["result"]
            except (OSError, http.client.HTTPException):
                connection, errors = LoopbackClient(address), errors + 1
        return answers, errors

    end = time.monotonic() + WARM_SECONDS + LOAD_SECONDS
    with ThreadPoolExecutor(CLIENTS) as threads:
        counts = threads.map(client, range(CLIENTS))
        time.sleep(WARM_SECONDS)
        memory = [megabytes(server)]
        for _ in range(_MEMORY_SAMPLES):
            time.sleep(LOAD_SECONDS / _MEMORY_SAMPLES)
            memory.append(megabytes(server))
        answers, errors = map(sum, zip(*counts, strict=True))
    return {"answers": answers, "errors": errors, "megabytes": memory}


def pins(address: str, server: psutil.Process, sentences: list[gibbsdep.Sentence]) -> dict[str, float]:
    """Each word of a few sentences gets its gold head."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.goto(address)

        def pin(step: tuple[gibbsdep.Sentence, int]) -> float:
            sentence, word = step
            if page.input_value("#input") != sentence.text:
                page.fill("#input", sentence.text)
                page.keyboard.press("Enter")
                page.wait_for_selector("main[aria-busy=false]")
            return float(page.evaluate(_PIN, [word, sentence.heads[word - 1]]))

        steps = [(each, word) for each in sentences for word, head in enumerate(each.heads, 1) if head]
        figures = timed(server, pin, steps[:PINS])
        browser.close()
    return figures


def saves(path: Path, model: Path) -> dict[str, float]:
    """A lemma is changed, as the page does it: by a call that edits, and one that saves."""
    with started("annotate", path, "--model", model) as (address, server):
        client = LoopbackClient(address)
        client.call("stop_jobs")
        texts = [each["conllu"] for each in client.call("contents")["sentences"]]

        def save(position: int) -> None:
            change = {"word": 1, "column": "lemma", "value": "changed"}
            (new,) = client.call("edit", sentences=[texts[position]], name="set", arguments=change)[
                "sentences"
            ]
            client.call("save", position=position, old=[texts[position]], new=[new["conllu"]])

        return timed(server, save, range(0, len(texts), len(texts) // SAVES))


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    model, held_out = run.model(treebank), gibbsdep.read(run.held_out(treebank))
    parser = gibbsdep.load(model)
    sentences = [
        each
        for each in held_out
        if len(each) == WORDS and [tree.forms for tree in parser.parse_text(each.text)] == [each.forms]
    ]
    texts = [each.text for each, _ in zip(cycle(sentences), range(REQUESTS))]
    everything = [each.text for each in held_out]
    times = {"in process": timed(psutil.Process(), lambda text: list(parser.parse_text(text)), texts)}
    with started("serve", model) as (address, server):
        times["request"] = timed(server, LoopbackClient(address).parse, texts)
        times["beside"] = beside_large_request(address, server, texts, " ".join(everything * 3))
        times["pin"] = pins(address, server, sentences)
        load = under_load(address, server, everything)
    whole = store.place_for("whole", treebank, ".conllu")
    whole.write_bytes(b"".join(path.read_bytes() for path in treebank[1:] if isinstance(path, Path)))
    times["save"] = saves(whole, model)
    size = round(whole.stat().st_size / 1e6, 1)
    return {"times": times, "load": load, "file megabytes": size, "load average": psutil.getloadavg()[1]}


def tables(results: dict[str, Any]) -> dict[str, str]:
    titles = {
        "in process": f"`Parser.parse_text` on {WORDS} words, with no server",
        "request": "The same through `/process`",
        "beside": "The same, while a large request is served",
        "pin": "A pin, from the click to the painted frame",
        "save": f"An edit saved in a file of {results['file megabytes']:.0f} MB",
    }
    rows = [
        [titles[name], own["median"], own["95th percentile"], own.get("cpu", "")]
        for name, own in results["times"].items()
    ]
    table = markdown_table(["Milliseconds", "Median", "95th percentile", "CPU time, mean"], rows)
    load = results["load"]
    summary = (
        f"{CLIENTS} clients got {load['answers']:,} answers and {load['errors']} errors in "
        f"{WARM_SECONDS + LOAD_SECONDS} s. "
        f"The memory of all processes, every {LOAD_SECONDS // _MEMORY_SAMPLES} s, "
        f"was {', '.join(f'{each:,.0f}' for each in load['megabytes'])} MB. "
        f"The machine's load average was {results['load average']:.1f}."
    )
    return {"server": f"{table}\n\n{summary}"}
