import json
import shutil
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import pytest

import gibbsdep
from gibbsdep.parser import model_of

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
COLUMNS = "form", "lemma", "upos", "feats", "deprel"
#: With a multiword token, an empty node, and an enhanced graph that is more than the tree.
ENHANCED = """\
# sent_id = a
# text = Sue can't swim, Bo dive.
1 Sue Sue PROPN _ _ 4 nsubj 4:nsubj _
2-3 can't _ _ _ _ _ _ _ _
2 ca can AUX _ _ 4 aux 4:aux _
3 n't not PART _ Polarity=Neg 4 advmod 4:advmod _
4 swim swim VERB _ VerbForm=Inf 0 root 0:root SpaceAfter=No
5 , , PUNCT _ _ 7 punct 7:punct _
6 Bo Bo PROPN _ _ 7 nsubj 7:nsubj _
6.1 can can AUX _ _ _ _ 7:aux _
7 dive dive VERB _ VerbForm=Inf 4 conj 4:conj SpaceAfter=No
8 . . PUNCT _ _ 4 punct 4:punct _

# sent_id = b
# text = She tried to go
1 She she PRON _ _ 2 nsubj 2:nsubj|4:nsubj:xsubj _
2 tried try VERB _ _ 0 root 0:root _
3 to to PART _ _ 4 mark 4:mark _
4 go go VERB _ _ 2 xcomp 2:xcomp _

"""


class Answer(NamedTuple):
    status: int
    text: str
    headers: dict

    @property
    def json(self):
        assert self.status == 200, self.text
        return json.loads(self.text)


class RunningServer(NamedTuple):
    address: str
    process: subprocess.Popen

    def request(self, path, body=None, headers=None):
        request = urllib.request.Request(self.address + path, body, headers or {})
        try:
            response = urllib.request.urlopen(request, timeout=120)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return Answer(response.status, response.read().decode(), response.headers)

    def call(self, call, /, headers=None, **arguments):
        """As the page does."""
        headers = {"Content-Type": "application/json"} | (headers or {})
        return self.request(f"page/{call}", json.dumps(arguments).encode(), headers)


@pytest.fixture(autouse=True)
def _own_notes(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture(scope="session")
def weak_path(train_once, sample_train):
    return train_once("weak", sample_train[:3])


@pytest.fixture(scope="session")
def weak_model(weak_path):
    return model_of(gibbsdep.load(weak_path))


@pytest.fixture(scope="session")
def text_model(text_parser):
    return model_of(text_parser)


@pytest.fixture(scope="session")
def enhanced():
    """The CoNLL-U of two sentences."""
    lines = [line if line.startswith("#") else line.replace(" ", "\t") for line in ENHANCED.splitlines()]
    return [f"{text.strip()}\n\n" for text in "\n".join(lines).split("\n\n")]


@pytest.fixture(scope="session")
def running():
    """`with running("serve", model) as server` runs that command, on a free port of the loopback address."""
    pytest.importorskip("starlette", reason="the servers need the extra serve")

    @contextmanager
    def run(*arguments, port=0):
        command = [sys.executable, "-m", "gibbsdep", *map(str, arguments), "--port", str(port)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            try:
                address = process.stdout.readline().strip()
                assert address.startswith("http://127.0.0.1:"), process.stderr.read()
                yield RunningServer(address, process)
            finally:
                process.terminate()
            # This returns only once the workers, which share the pipe, have ended too.
            assert "Traceback" not in process.communicate(timeout=60)[1]

    return run


@pytest.fixture
def start(running):
    """As `running`, until the test ends."""
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(running(*arguments, **options))


class Tab:
    """Each action returns once the page has finished with it."""

    def __init__(self, page):
        self.page = page

    def press(self, *keys):
        """As quickly as the keys can come."""
        for key in keys:
            self.page.keyboard.press(key)
        self.wait()

    def enter(self, key, text):
        self.page.keyboard.press(key)
        self.page.keyboard.type(f"{text}\n")
        self.wait()

    def click(self, *selectors):
        for selector in selectors:
            self.page.click(f'.word[data-word="{selector}"] .form' if isinstance(selector, int) else selector)
            self.wait()

    def answer(self, *keys):
        """As a person who has looked at the sentence first."""
        for key in keys:
            self.wait()
            self.page.wait_for_timeout(550)
            self.press(key)

    def drag(self, word, head):
        self.page.drag_and_drop(*(f'.word[data-word="{each}"] .form' for each in (word, head)))
        self.wait()

    def asked(self, key, reply):
        """The question that the key brings up."""
        self.page.keyboard.press(key)
        question = self.text("#question")
        self.press(reply)
        return question

    def cell(self, word, column):
        return self.text(f'#words [data-id="{word}"] [data-column={column}]').removeprefix("✓ ")

    @property
    def place(self):
        return self.page.evaluate("location.hash")

    @property
    def values(self):
        """The table's columns, and the tree's heads."""
        cells = (self.page.locator(f"#words tr:not(.other) [data-column={name}]") for name in COLUMNS)
        return [[text.removeprefix("✓ ") for text in each.all_text_contents()] for each in cells] + [
            self.heads
        ]

    def shows(self, sentence):
        columns = (
            sentence.forms,
            sentence.lemmas,
            sentence.upos,
            sentence.feats,
            sentence.labels,
            sentence.heads,
        )
        return self.values == [[*column] for column in columns]

    def wait(self, selector="main[aria-busy=false]"):
        self.page.wait_for_selector(selector)

    def text(self, selector):
        return self.page.inner_text(selector)

    @property
    def heads(self):
        script = "arcs => arcs.map(arc => [+arc.dataset.dependent, +arc.dataset.head])"
        return [head for _, head in sorted(self.page.locator(".above .arc").evaluate_all(script))]


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api", reason="the page's tests need playwright")
    if not CHROMIUM:
        pytest.skip("the page's tests need chromium")
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-background-networking"]
        )
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a tab. An error in a script, or a breach of the security policy, fails the test."""
    context, faults = browser.new_context(viewport={"width": 1400, "height": 1000}), []
    context.set_default_timeout(120_000)

    def open_tab(server, address="", ready=".word"):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Failed to load" in message.text or faults.append(message.text))
        page.goto(server.address + address)
        page.wait_for_selector(ready)
        Tab(page).wait()
        return Tab(page)

    yield open_tab
    context.close()
    assert not faults
