"""This task fetches one of MFA's models and its dictionary into the cache."""

from __future__ import annotations

import logging
import os
from pathlib import Path

from kaldi_noisecomp.alignment.lexicon.dictionary import Dictionary
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.scratch import Scratch
from kaldi_noisecomp.io.files.text import fields, read_lines, read_symbols
from kaldi_noisecomp.io.files.zip_archive import unpack_model
from kaldi_noisecomp.io.kaldi.model_reader import read_model
from kaldi_noisecomp.model.mfa.names import DICTIONARY, MODEL, Kind, cache_path
from kaldi_noisecomp.model.mfa.options import MFA_RELEASES, URL_VARIABLE, DownloadOptions
from kaldi_noisecomp.model.mfa.releases import Catalogue, Release

log = logging.getLogger(__name__)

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
    """Fetch the model `name` and its dictionary, both or neither, and return their files."""
    paths = {
        MODEL: cache_path(MODEL, name),
        DICTIONARY: cache_path(DICTIONARY, options.dictionary or name),
    }
    is_forced = options.force or bool(options.version)
    missing = [kind for kind, path in paths.items() if is_forced or not path.is_file()]
    if not missing:
        log.info("the cache has %s already; --force fetches it again", name)
        return list(paths.values())
    catalogue = _catalogue(options)
    releases = _choose(catalogue, name, options)
    with Outputs() as outputs, Scratch() as unpacked:
        if MODEL not in missing:
            unpack_model(paths[MODEL], ["phones.txt"], unpacked)
        for kind in filter(missing.__contains__, releases):
            with outputs.file(paths[kind]) as stream:
                catalogue.copy(releases[kind], stream)
            _check(releases[kind], Path(stream.name), unpacked)
    return [paths[kind] for kind in releases]


def _catalogue(options: DownloadOptions) -> Catalogue:
    url = options.base_url or os.environ.get(URL_VARIABLE) or MFA_RELEASES
    return Catalogue(url.rstrip("/"), options.timeout)


def _choose(catalogue: Catalogue, name: str, options: DownloadOptions) -> dict[Kind, Release]:
    """Choose the releases to fetch. A name that only a dictionary has gives that alone."""
    version, dictionaries = options.version.removeprefix("v"), catalogue.names(DICTIONARY)
    if name in dictionaries and name not in catalogue.names(MODEL) and not options.dictionary:
        log.info("%s names a dictionary and no model", name)
        return {DICTIONARY: catalogue.release(DICTIONARY, name, version)}
    model = catalogue.release(MODEL, name, version)
    if not options.dictionary and name not in dictionaries:
        language = [own for own in dictionaries if own.split("_")[0] == name.split("_")[0]]
        log.warning(
            "no dictionary is named %s, so only the model is fetched. Name one with --dictionary%s",
            *(name, f": {', '.join(language)}" if language else ""),
        )
        return {MODEL: model}
    dictionary = catalogue.dictionary_for(model, options.dictionary or name)
    if dictionary.version != model.version:
        log.warning("taking %s, as it has no version %s like the model", dictionary, model.version)
    return {MODEL: model, DICTIONARY: dictionary}


def _check(release: Release, file: Path, unpacked: Path) -> None:
    """Refuse a file that is not what its release should be.

    A model is unpacked into `unpacked`, where the check of its dictionary finds its phones.
    """
    try:
        if release.kind is MODEL:
            unpack_model(file, ("final.mdl", "phones.txt"), unpacked)
            read_model(unpacked / "final.mdl")
        else:
            _check_dictionary(file, unpacked)
    except NoiseCompError as error:
        cause = str(error).replace(str(file), "the file").replace(f"{unpacked}/", "its ")
        raise NoiseCompError(
            f"what {release.url} sent as {release} is unusable, so nothing was saved: {cause}"
        ) from error


def _check_dictionary(file: Path, model: Path) -> None:
    lines = [line.value for line in read_lines(file)]
    pronounced = sum(len(fields(line)) > 1 for line in lines)
    if 2 * pronounced <= len(lines) or lines[0].lower().startswith(_WEB_PAGES):
        raise NoiseCompError("it does not have lines of 'word phones'. Check any proxy.")
    if (model / "phones.txt").exists():
        Dictionary(file, read_symbols(model / "phones.txt"), 0, model, "the dictionary")
