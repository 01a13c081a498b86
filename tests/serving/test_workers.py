import os
import signal
import subprocess
import sys
import time

import pytest

#: Its worker is slow to start, as a real one is, and `set_up` holds more than a pipe does, as a model would.
SERVER = """
import os, pathlib, signal, time
from functools import partial

from gibbsdep.serving.workers import Workers

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs start with it ignored
    workers = Workers(1, partial(len, bytes(1_000_000)))
    try:
        workers.call(time.sleep, 600)
    except KeyboardInterrupt:
        workers.stop()
else:
    pathlib.Path("starting").touch()
    while not os.path.exists("signalled"):
        time.sleep(0.01)
"""


@pytest.mark.parametrize(
    ("send", "number"), [(os.kill, signal.SIGKILL), (os.killpg, signal.SIGINT)], ids=["kill", "Ctrl-C"]
)
def test_a_worker_that_is_still_starting_ends_quietly_with_its_server(tmp_path, send, number):
    (tmp_path / "server.py").write_text(SERVER)
    command = [sys.executable, "server.py"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True) as server:
        while not (tmp_path / "starting").exists():
            assert server.poll() is None
            time.sleep(0.01)
        send(server.pid, number)
        if number == signal.SIGKILL:
            server.wait()
        (tmp_path / "signalled").touch()
        # This returns only once the worker, which shares the pipe, has ended too.
        assert "Traceback" not in server.communicate(timeout=120)[1].decode()
