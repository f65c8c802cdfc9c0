"""This task fetches one of MFA's models and its dictionary into the cache."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from kaldi_noisecomp.alignment.lexicon.dictionary import Dictionary, WordsAlone
from kaldi_noisecomp.alignment.lexicon.phone_names import PhoneNumbers
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.scratch import Scratch
from kaldi_noisecomp.io.files.text import fields, read_lines, read_symbols
from kaldi_noisecomp.io.files.zip_archive import unpack_model
from kaldi_noisecomp.io.kaldi.model_reader import read_model
from kaldi_noisecomp.model.mfa.names import (
    DICTIONARY,
    MODEL,
    cache_path,
    cached_versions,
    versions_file,
)
from kaldi_noisecomp.model.mfa.options import MFA_RELEASES, URL_VARIABLE, DownloadOptions
from kaldi_noisecomp.model.mfa.releases import Catalogue, Release

log = logging.getLogger(__name__)

_LEAST_FIT = 0.98  # a few entries of most dictionaries have a phone that training never saw
_WEB_PAGES = ("<!doctype", "<html", "<head", "<body", "<?xml", '{"', "version https:")


def list_releases(options: DownloadOptions) -> str:
    """Return a line for each model and dictionary on the server, with its versions."""
    catalogue = _catalogue(options)
    return "\n".join(
        f"{kind.noun:<11} {name:<35} {' '.join(catalogue.versions(kind, name))}"
        for kind in (MODEL, DICTIONARY)
        for name in catalogue.names(kind)
    )


def download(name: str, options: DownloadOptions) -> list[Path]:
    """Fetch the model `name` and a dictionary that fits it, both or neither. Return their files."""
    name, _, pinned = name.partition("@")
    version = (pinned or options.version).removeprefix("v")
    paths = [cache_path(MODEL, name), cache_path(DICTIONARY, options.dictionary or name)]
    is_forced = options.force or bool(version)
    if not is_forced and all(map(Path.is_file, paths)):
        log.info("the cache has %s already; --force fetches it again", name)
        return paths
    catalogue = _catalogue(options)
    with Outputs() as outputs, Scratch() as unpacked:
        fetcher = _Fetcher(catalogue, outputs, unpacked)
        is_dictionary = name in catalogue.names(DICTIONARY) and name not in catalogue.names(MODEL)
        if is_dictionary and not options.dictionary:
            log.info("%s names a dictionary and no model", name)
            if version or not (served := _cached_model_of(catalogue, name)):
                return [
                    fetcher.dictionary([catalogue.release(DICTIONARY, name, version)], is_forced)
                ]
            unpack_model(cache_path(MODEL, served.name), ["phones.txt"], unpacked)
            return [fetcher.dictionary([catalogue.dictionary_for(served, name)], is_forced, served)]
        if is_forced or not paths[0].is_file():
            fetcher.model(model := catalogue.release(MODEL, name, version))
        else:
            model = _cached_release(catalogue, name)
            unpack_model(paths[0], ["phones.txt"], unpacked)
        if choices := _dictionaries(catalogue, model, options.dictionary):
            return [paths[0], fetcher.dictionary(choices, is_forced, model)]
    return paths[:1]


def _catalogue(options: DownloadOptions) -> Catalogue:
    url = options.base_url or os.environ.get(URL_VARIABLE) or MFA_RELEASES
    return Catalogue(url.rstrip("/"), options.timeout)


def _cached_release(catalogue: Catalogue, name: str) -> Release:
    """Return the release of the model in the cache. Without a note of it, its size must tell."""
    releases, size = catalogue.versions(MODEL, name), cache_path(MODEL, name).stat().st_size
    noted = [releases[version] for version in cached_versions(MODEL, name) if version in releases]
    return (noted or [r for r in releases.values() if r.size == size] or [*releases.values()])[-1]


def _cached_model_of(catalogue: Catalogue, dictionary: str) -> Release | None:
    """Return the release of any model in the cache of which a dictionary is a dialect's."""
    names = (name for name in catalogue.names(MODEL) if cache_path(MODEL, name).is_file())
    for model in (_cached_release(catalogue, name) for name in names):
        if any(own.name == dictionary for own in catalogue.dictionaries_for(model)):
            return model
    return None


def _dictionaries(catalogue: Catalogue, model: Release, name: str) -> list[Release]:
    """List the dictionaries to try for a model, or warn that there are none."""
    choices = [catalogue.dictionary_for(model, name)] if name else catalogue.dictionaries_for(model)
    if not choices:
        language = model.name.split("_")[0]
        others = [own for own in catalogue.names(DICTIONARY) if own.split("_")[0] == language]
        log.warning(
            "no dictionary is named %s, so only the model is fetched. Name one with --dictionary%s",
            *(model.name, f": {', '.join(others)}" if others else ""),
        )
    return choices


class _Fetcher(NamedTuple):
    """A fetcher checks what it fetches. `unpacked` gets the model's phones, for the dictionary."""

    catalogue: Catalogue
    outputs: Outputs
    unpacked: Path

    def model(self, release: Release) -> None:
        file = self._fetched(release)
        with _blaming(release, file):
            unpack_model(file, ("final.mdl", "phones.txt"), self.unpacked)
            read_model(self.unpacked / "final.mdl")
        self._keep(release, file)

    def dictionary(
        self, choices: list[Release], is_forced: bool, model: Release | None = None
    ) -> Path:
        """Keep the first of the `choices` whose phones the model has, or else the nearest."""
        tried: list[tuple[float, Release, Path]] = []
        for release in choices:
            cached = cache_path(DICTIONARY, release.name)
            if not is_forced and cached.is_file() and self._fit(cached) >= _LEAST_FIT:
                return cached
            file = self._fetched(release)
            with _blaming(release, file):
                tried.append((self._fit(file), release, file))
            if tried[-1][0] >= _LEAST_FIT:
                break
        _, release, file = max(tried, key=lambda one: one[0])
        if (phones := self.unpacked / "phones.txt").exists():
            with _blaming(release, file):  # which refuses it, or warns of what the model cannot say
                Dictionary(file, read_symbols(phones), 0, self.unpacked, "the dictionary")
        if model:
            _explain(release, choices, model)
        return self._keep(release, file, *[model.version] if model else [])

    def _fetched(self, release: Release) -> Path:
        file = self.unpacked / f"{release.kind.folder}-{release.name}"
        with open(file, "wb") as stream:
            self.catalogue.copy(release, stream)
        return file

    def _keep(self, release: Release, file: Path, *further_versions: str) -> Path:
        with self.outputs.file(path := cache_path(release.kind, release.name)) as stream:
            stream.write(file.read_bytes())
        versions = " ".join([release.version, *further_versions])
        self.outputs.write(versions_file(release.kind, release.name), f"{versions}\n")
        return path

    def _fit(self, file: Path) -> float:
        """Return the share of a dictionary's pronunciations that the model has the phones for."""
        lines = [line.value for line in read_lines(file)]
        pronounced = sum(len(fields(line)) > 1 for line in lines)
        if 2 * pronounced <= len(lines) or lines[0].lower().startswith(_WEB_PAGES):
            raise NoiseCompError("it does not have lines of 'word phones'. Check any proxy.")
        if not (phones := self.unpacked / "phones.txt").exists():
            return 1
        numbered, entries = PhoneNumbers(read_symbols(phones)), WordsAlone(file, "it").entries
        return fmean(
            [bool(numbered(way.phones)) for ways in entries.values() for way in ways] or [0]
        )


def _explain(dictionary: Release, choices: list[Release], model: Release) -> None:
    if dictionary.name != model.name:
        others = ", ".join(own.name for own in choices if own is not dictionary)
        hint = f"; --dictionary chooses another: {others}" * bool(others)
        log.info("the model goes with %s, so pass that name to 'align'%s", dictionary, hint)
    if dictionary.version != model.version:
        log.warning("taking %s, as it has no version %s like the model", dictionary, model.version)


@contextmanager
def _blaming(release: Release, file: Path) -> Iterator[None]:
    """Word any error in the block as one of the release, and not of its temporary `file`."""
    try:
        yield
    except NoiseCompError as error:
        cause = str(error).replace(str(file), "the file").replace(f"{file.parent}/", "its ")
        raise NoiseCompError(
            f"what {release.url} sent as {release} is unusable, so nothing was saved: {cause}"
        ) from error
