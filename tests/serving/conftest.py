import json
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import pytest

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
    def run(*arguments):
        command = [sys.executable, "-m", "gibbsdep", *map(str, arguments), "--port", "0"]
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
        yield lambda *arguments: stack.enter_context(running(*arguments))
