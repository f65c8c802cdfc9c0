"""This module reads from a web server. It is the only one that touches the network."""

from __future__ import annotations

import http.client
import logging
import os
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

from kaldi_noisecomp.base.errors import NoiseCompError

log = logging.getLogger(__name__)

TOKEN_VARIABLE, _TOKEN_ORIGIN = "GITHUB_TOKEN", ("https", "api.github.com")
_CHUNK_BYTES = 1 << 16
_MOST_RETRIES, _LONGEST_WAIT = 3, 120


class _Redirects(urllib.request.HTTPRedirectHandler):
    """This handler follows only the redirections that `check_address` allows."""

    def redirect_request(self, req: urllib.request.Request, *rest: Any, **named: Any) -> Any:
        request = super().redirect_request(req, *rest, **named)
        if request:
            check_address(request.full_url, req.full_url)
        return request and _with_token(request)


def check_address(url: str, origin: str = "") -> None:
    """Refuse an address that is not the web's, or is less secure than the `origin` that gave it."""
    allowed = ("https",) if origin.lower().startswith("https:") else ("https", "http")
    if not url.lower().startswith(tuple(f"{scheme}://" for scheme in allowed)):
        source = f", which {origin} points to," if origin else ""
        raise NoiseCompError(
            f"'{url}'{source} is not an {' or '.join(allowed)} address. Check --base-url."
        )


def fetch(url: str, accept: str, timeout: float, most_bytes: int) -> Iterator[bytes]:
    """Yield the body at `url` in pieces, and raise an error unless all of it arrives."""
    check_address(url)
    try:
        request = urllib.request.Request(
            url, headers={"Accept": accept, "User-Agent": "kaldi-noisecomp"}
        )
        with _opened(_with_token(request), timeout) as response:
            promised, count = response.length, 0
            while chunk := response.read1(_CHUNK_BYTES):
                if (count := count + len(chunk)) > most_bytes:
                    raise NoiseCompError(
                        f"{url} sent more than the {most_bytes} bytes expected. Try again later."
                    )
                yield chunk
            if promised is not None and count < promised:
                raise NoiseCompError(
                    f"the connection to {url} was cut after {count} of {promised} bytes. Try again."
                )
    except urllib.error.HTTPError as error:
        error.close()
        raise NoiseCompError(
            f"{url} answered HTTP {error.code} ({' '.join(str(error.reason).split())}). "
            + _remedy(error)
        ) from error
    except (ValueError, http.client.InvalidURL) as error:
        raise NoiseCompError(f"'{url}' is no usable address ({error}). Check it.") from error
    except (OSError, http.client.HTTPException) as error:
        raise NoiseCompError(
            f"cannot download {url}: {_cause(error, urlsplit(url).netloc, timeout)}. "
            "Check the connection and any proxy, and try again."
        ) from error


def _with_token(request: urllib.request.Request) -> urllib.request.Request:
    """Add any token to a request for GitHub's API, in a way that no redirection inherits."""
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if token and urlsplit(request.full_url)[:2] == _TOKEN_ORIGIN:
        if not (token.isascii() and token.isprintable()):  # or Python's error would quote it
            raise NoiseCompError(
                f"{TOKEN_VARIABLE} holds characters that no token has. Set it again."
            )
        request.add_unredirected_header("Authorization", f"Bearer {token}")
    return request


def _opened(request: urllib.request.Request, timeout: float, retries: int = _MOST_RETRIES) -> Any:
    """Send a request, and again after a short wait if the server asks for that."""
    try:
        return urllib.request.build_opener(_Redirects).open(request, timeout=timeout)
    except urllib.error.HTTPError as error:
        if not retries or (seconds := _wait_asked_by(error)) is None or seconds > _LONGEST_WAIT:
            raise
        error.close()
    log.info("%s asks us to wait %.0f s", request.host, seconds)
    time.sleep(seconds)
    again = urllib.request.Request(request.full_url, headers=request.headers)
    return _opened(_with_token(again), timeout, retries - 1)


def _wait_asked_by(error: urllib.error.HTTPError) -> float | None:
    """Return the seconds that Retry-After gives as a number or as a date, if it gives any."""
    if (given := error.headers.get("Retry-After", "").strip()).isdecimal():
        return float(given)
    with suppress(ValueError, TypeError, OverflowError):
        return max(0, parsedate_to_datetime(given).timestamp() - time.time())
    return None


def _remedy(error: urllib.error.HTTPError) -> str:
    seconds = _wait_asked_by(error)
    when = "in an hour" if seconds is None else f"in {seconds:.0f} s"
    is_githubs = urlsplit(error.url)[:2] == _TOKEN_ORIGIN
    if error.code == 401 and is_githubs:
        return f"Set {TOKEN_VARIABLE} to a valid token, or unset it."
    if error.code == 429 or error.headers.get("X-RateLimit-Remaining") == "0":
        hint = f", or set {TOKEN_VARIABLE}" * (is_githubs and not os.environ.get(TOKEN_VARIABLE))
        return f"Its limit on requests is used up; try again {when}{hint}."
    if seconds is not None:
        return f"Try again {when}."
    return "Try again later." if error.code >= 500 else "Check --base-url and any proxy."


def _cause(error: Exception, host: str, timeout: float) -> str:
    reason = error.reason if isinstance(error, urllib.error.URLError) else error
    if isinstance(reason, TimeoutError):
        return f"{host} was silent for {timeout:g} s (--timeout)"
    if isinstance(reason, http.client.IncompleteRead | ConnectionResetError):
        return "the connection was cut"
    return str(getattr(reason, "strerror", None) or reason).strip()
