"""This module lists MFA's releases through GitHub's API, and fetches their files."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError, unknown_name
from kaldi_noisecomp.base.progress import byte_progress
from kaldi_noisecomp.io.files.zip_archive import MAX_UNPACKED_BYTES

from .names import DICTIONARY, MODEL, Kind, is_name
from .transfer import check_address, fetch

_PAGE_SIZE, _MOST_PAGES, _MOST_PAGE_BYTES = 100, 100, 32 << 20
_TAG = re.compile(r"([a-z]+)-(.+)-v([0-9][0-9A-Za-z.]{0,30})")
_KINDS = {kind.folder: kind for kind in (MODEL, DICTIONARY)}


class Release(NamedTuple):
    """A Release is one version of a model or a dictionary, as the server lists it."""

    kind: Kind
    name: str
    version: str
    url: str
    size: int
    digest: str
    """Such as `sha256:...`, or empty where the server gives none."""

    def __str__(self) -> str:
        return f"the {self.kind.noun} {self.name} {self.version}"


class Catalogue:
    """A Catalogue holds the releases that a server lists, each name's oldest first."""

    def __init__(self, url: str, timeout: float) -> None:
        self._url, self._timeout = url, timeout
        self._releases = sorted(self._read(), key=lambda own: (own.name, _order(own.version)))
        if not self._releases:
            raise NoiseCompError(f"{url} lists no models or dictionaries. Check --base-url.")

    def names(self, kind: Kind) -> list[str]:
        return list(dict.fromkeys(own.name for own in self._releases if own.kind is kind))

    def versions(self, kind: Kind, name: str) -> dict[str, Release]:
        """Return the releases of `name` by version, the oldest first."""
        found = {own.version: own for own in self._releases if (own.kind, own.name) == (kind, name)}
        if not found:
            error = unknown_name(kind.noun, name, self.names(kind), list_all=False)
            raise NoiseCompError(f"{error} 'kaldi-noisecomp download' alone lists the names.")
        return found

    def release(self, kind: Kind, name: str, version: str) -> Release:
        """Return the given version of `name`, or the newest if `version` is empty."""
        found = self.versions(kind, name)
        if version and version not in found:
            raise NoiseCompError(
                f"the {kind.noun} {name} has no version {version}. It has {', '.join(found)}."
            )
        return found[version or list(found)[-1]]

    def dictionary_for(self, model: Release, name: str) -> Release:
        """Return the newest dictionary `name` that is no newer than `model`, or else the oldest."""
        found = list(self.versions(DICTIONARY, name).values())
        fitting = [own for own in found if _order(own.version) <= _order(model.version)]
        return fitting[-1] if fitting else found[0]

    def dictionaries_for(self, model: Release) -> list[Release]:
        """List the dictionaries with a model's name or a dialect's, the likeliest to fit first.

        A dialect stands between the language and the phone set, as in mandarin_china_mfa.
        """
        language, *rest = model.name.split("_")
        of_dialect = re.compile(rf"{re.escape(language)}_.+_{re.escape('_'.join(rest))}")
        names = [n for n in self.names(DICTIONARY) if n == model.name or of_dialect.fullmatch(n)]
        major = _order(model.version)[0][0]
        return sorted(
            (self.dictionary_for(model, name) for name in names),
            key=lambda own: (_order(own.version)[0][0] != major, own.name != model.name),
        )

    def copy(self, release: Release, stream: IO[bytes]) -> None:
        """Write a release's file to `stream`, and check it against its size and any checksum."""
        check_address(release.url, self._url)
        if release.size > MAX_UNPACKED_BYTES:
            raise NoiseCompError(
                f"{release} has {release.size >> 20} MiB, over the limit of "
                f"{MAX_UNPACKED_BYTES >> 20}. If you trust it, fetch {release.url} yourself."
            )
        chunks = fetch(release.url, "application/octet-stream", self._timeout, release.size)
        checksum, count = hashlib.sha256(), 0
        with byte_progress(release.size, f"downloading {release}") as advance:
            for chunk in chunks:
                count += stream.write(chunk)
                checksum.update(chunk)
                advance(len(chunk))
        if count != release.size:
            raise NoiseCompError(
                f"{release.url} sent {count} bytes, but {release} has {release.size}. Try again."
            )
        algorithm, _, wanted = release.digest.lower().partition(":")
        if algorithm == "sha256" and wanted != checksum.hexdigest():
            raise NoiseCompError(f"{release} arrived with a wrong checksum. Try again.")

    def _read(self) -> Iterator[Release]:
        """Yield the releases of every page of the list."""
        for page in range(1, _MOST_PAGES + 1):
            url = f"{self._url}{'&' if '?' in self._url else '?'}per_page={_PAGE_SIZE}&page={page}"
            pieces = fetch(url, "application/vnd.github+json", self._timeout, _MOST_PAGE_BYTES)
            try:
                entries = json.loads(b"".join(pieces))
            except (ValueError, RecursionError):
                entries = None
            if not isinstance(entries, list):
                raise NoiseCompError(
                    f"{url} did not send a list of releases. Check --base-url and any proxy."
                )
            yield from filter(None, map(_release, entries))
            if len(entries) != _PAGE_SIZE:
                return


def _release(entry: Any) -> Release | None:
    """Read one entry of the list. Return None unless it is a model or a dictionary with a file."""
    try:
        tag = _TAG.fullmatch(entry["tag_name"])
        if not tag or not is_name(tag[2]) or "archive" in tag[0]:
            return None
        kind, assets = _KINDS[tag[1]], entry["assets"]
        asset = next((own for own in assets if str(own["name"]).endswith(kind.suffixes)), assets[0])
        digest = str(asset.get("digest") or "")
        return Release(kind, tag[2], tag[3], str(asset["url"]), int(asset["size"]), digest)
    except (LookupError, TypeError, ValueError, OverflowError):
        return None


def _order(version: str) -> tuple[list[int], str]:
    """Return a key that sorts versions. MFA's `2.0.0a` is a revision that follows `2.0.0`."""
    return list(map(int, re.findall("[0-9]+", version))), version
