"""This module reads from a web server. It is the only one that touches the network."""

from __future__ import annotations

import http.client
import urllib.error
import urllib.request
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from kaldi_noisecomp.base.errors import NoiseCompError

_CHUNK_BYTES = 1 << 16


class _Redirects(urllib.request.HTTPRedirectHandler):
    """This handler follows only the redirections that `check_address` allows."""

    def redirect_request(self, req: urllib.request.Request, *rest: Any, **named: Any) -> Any:
        request = super().redirect_request(req, *rest, **named)
        if request:
            check_address(request.full_url, req.full_url)
        return request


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
        with urllib.request.build_opener(_Redirects).open(request, timeout=timeout) as response:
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


def _remedy(error: urllib.error.HTTPError) -> str:
    if error.code == 429 or error.headers.get("X-RateLimit-Remaining") == "0":
        return "Its limit on requests is used up; try again in an hour."
    return "Try again later." if error.code >= 500 else "Check --base-url and any proxy."


def _cause(error: Exception, host: str, timeout: float) -> str:
    reason = error.reason if isinstance(error, urllib.error.URLError) else error
    if isinstance(reason, TimeoutError):
        return f"{host} was silent for {timeout:g} s (--timeout)"
    if isinstance(reason, http.client.IncompleteRead | ConnectionResetError):
        return "the connection was cut"
    return str(getattr(reason, "strerror", None) or reason).strip()
