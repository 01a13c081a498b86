"""One file over HTTP."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import BinaryIO

import requests
from requests.adapters import HTTPAdapter, Retry

from gibbsdep.errors import GibbsdepError

TIMEOUT_SECONDS = 30.0
_TRIES_AGAIN = 3
#: It waits as a busy server asks, up to a point. `other=0` gives up at once on a bad certificate.
RETRY = Retry(
    _TRIES_AGAIN,
    other=0,
    retry_after_max=30,
    backoff_factor=1,
    status_forcelist=(408, 429, 500, 502, 503, 504),
    raise_on_status=False,
)
_CHUNK_BYTES = 1 << 16


def download(url: str, file: BinaryIO, advance: Callable[[int], object] = lambda size: None) -> bool:
    """Append what is at `url` to `file`, telling `advance` each piece's size. False if nothing is there."""
    remedy = "check the connection and try again, or set GIBBSDEP_UD_URL to a mirror"
    try:
        with requests.Session() as session:
            for scheme in ("http://", "https://"):
                session.mount(scheme, HTTPAdapter(max_retries=RETRY))
            start, get = file.tell(), partial(session.get, url, stream=True, timeout=TIMEOUT_SECONDS)
            for _ in range(_TRIES_AGAIN):  # `RETRY` covers a request only until its answer begins
                with suppress(requests.exceptions.ChunkedEncodingError):
                    return _copy(get(), file, advance)
                file.truncate(file.seek(start))
            return _copy(get(), file, advance)
    except requests.HTTPError as error:
        cause = f"the server answered {error.response.status_code} {error.response.reason}"
    except requests.exceptions.SSLError:
        cause = "no secure connection could be made"
        remedy = "if your network has a certificate of its own, name that file in REQUESTS_CA_BUNDLE"
    except requests.exceptions.ChunkedEncodingError:
        cause = "the connection broke before the end of the file"
    except requests.RequestException:
        cause = "the server cannot be reached, or does not answer"
    raise GibbsdepError(f"cannot download {url}: {cause}; {remedy}")


def _copy(response: requests.Response, file: BinaryIO, advance: Callable[[int], object]) -> bool:
    if response.status_code == requests.codes.not_found:
        return False
    response.raise_for_status()
    ending = b""
    for chunk in response.iter_content(_CHUNK_BYTES):
        if not ending and chunk.lstrip().lower().startswith((b"<!doctype", b"<html")):
            raise GibbsdepError(f"a web page came instead of {response.url}; does the network need a login?")
        advance(file.write(chunk))
        ending = (ending + chunk)[-4:]
    if response.url.endswith(".conllu") and ending and not ending.endswith((b"\n\n", b"\r\n\r\n")):
        # With no size given, only the blank line that ends every CoNLL-U file tells the end from a break.
        if "Content-Length" not in response.headers:
            raise requests.exceptions.ChunkedEncodingError
        file.write(b"\n" if ending.endswith(b"\n") else b"\n\n")  # another part may follow
    return True
