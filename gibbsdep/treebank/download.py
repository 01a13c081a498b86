"""One file over HTTP, whole or not at all."""

import http.client
import logging
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from email.utils import parsedate_to_datetime
from typing import BinaryIO

from gibbsdep.errors import GibbsdepError

#: Called with the file's name, the bytes received so far, and its size if the server tells.
Progress = Callable[[str, int, int | None], object]

TIMEOUT_SECONDS = 30.0
RETRY_DELAYS_SECONDS = (0.5, 2.0, 5.0)

_LONGEST_WAIT_SECONDS = 120
_CHUNK_BYTES = 1 << 16
_TRANSIENT_STATUSES = {408, 429, 500, 502, 503, 504}


def download(url: str, file: BinaryIO, progress: Progress | None = None) -> bool:
    """Append what is at `url` to `file`, trying again after transient faults. False if nothing is there."""
    start = file.tell()
    delays = list(RETRY_DELAYS_SECONDS)
    while True:
        asked_wait = 0.0
        try:
            _copy(url, file, progress)
            return True
        except urllib.error.HTTPError as error:
            error.close()
            if error.code == 404:
                return False
            cause = f"the server answered {error.code} {error.reason}"
            asked_wait = _asked_wait(error.headers.get("Retry-After", ""))
            may_retry = (
                error.code in _TRANSIENT_STATUSES or asked_wait > 0
            ) and asked_wait <= _LONGEST_WAIT_SECONDS
            if asked_wait:
                cause += f", and asks to wait {asked_wait:,.0f} seconds"
        except http.client.InvalidURL as error:
            cause, may_retry = str(error), False
        except (http.client.IncompleteRead, ConnectionResetError):
            cause, may_retry = "the connection broke before the end of the file", True
        except (OSError, http.client.HTTPException) as error:
            reason = getattr(error, "reason", error)
            cause, may_retry = str(reason), not isinstance(reason, ssl.SSLCertVerificationError)
        if not (may_retry and delays):
            raise GibbsdepError(
                f"cannot download {url}: {cause}; check the connection and try again, "
                "or set GIBBSDEP_UD_URL to a mirror"
            )
        file.seek(start)
        file.truncate()
        if asked_wait:
            logging.getLogger("gibbsdep").info(f"Waiting {asked_wait:.0f} seconds, as the server asks.")
        time.sleep(max(delays.pop(0), asked_wait))


def _asked_wait(retry_after: str) -> float:
    """The seconds that a Retry-After header means: it holds either them or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return max(0.0, parsedate_to_datetime(retry_after).timestamp() - time.time())
    except ValueError:
        return 0.0


def _copy(url: str, file: BinaryIO, progress: Progress | None) -> None:
    name = url.rpartition("/")[2]
    request = urllib.request.Request(url, headers={"User-Agent": "gibbsdep"})
    with urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS) as response:
        length = response.headers.get("Content-Length", "")
        total = int(length) if length.isdecimal() else None
        received, ending = 0, b""
        while chunk := response.read(_CHUNK_BYTES):
            if not received and chunk.lstrip().lower().startswith((b"<!doctype", b"<html")):
                raise GibbsdepError(
                    f"cannot download {url}: a web page came instead; does the network need a login?"
                )
            file.write(chunk)
            received += len(chunk)
            ending = (ending + chunk[-4:])[-4:]
            if progress:
                progress(name, received, total)
    # With no size given, only the blank line that ends every CoNLL-U file tells the end from a break.
    is_ended = ending.endswith((b"\n\n", b"\r\n\r\n"))
    if received != total if total is not None else name.endswith(".conllu") and not is_ended:
        raise http.client.IncompleteRead(b"")
    if name.endswith(".conllu") and received and not is_ended:
        file.write(b"\n" if ending.endswith(b"\n") else b"\n\n")  # another part may follow
