"""What `annotate` remembers of a treebank between runs: its address, the last audit, and the place."""

import hashlib
import json
import os
from contextlib import suppress
from typing import Any

import platformdirs

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import atomic_output


class Notes:
    """They lie in the user's own folder for programs' state. No annotation is among them."""

    def __init__(self, treebank: str) -> None:
        name = hashlib.sha256(os.fsencode(os.path.realpath(treebank))).hexdigest()[:16]
        self._folder = platformdirs.user_state_path("gibbsdep") / "annotate" / name

    def get(self, name: str) -> Any:
        with suppress(OSError, ValueError):
            return json.loads((self._folder / f"{name}.json").read_bytes())

    def keep(self, name: str, value: object) -> bool:
        """Say whether it was written. Work goes on without it, as on a full disk."""
        with suppress(OSError, GibbsdepError):
            self._folder.mkdir(0o700, parents=True, exist_ok=True)  # the address has the page's token
            with atomic_output(self._folder / f"{name}.json") as file:
                file.write(json.dumps(value).encode())
            return True
        return False
