"""This module defines the options of `download`, and the variables that stand in for them."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_noisecomp.base.settings import Settings, setting

CACHE_VARIABLE, URL_VARIABLE = "KALDI_NOISECOMP_CACHE", "KALDI_NOISECOMP_MODELS_URL"
MFA_RELEASES = "https://api.github.com/repos/MontrealCorpusTools/mfa-models/releases"


@dataclass(frozen=True)
class DownloadOptions(Settings):
    """DownloadOptions says which release to fetch, and from where."""

    dictionary: str = setting("", "the dictionary's name, if it is not the model's")
    version: str = setting("", "such as 3.0.0; by default the newest")
    force: bool = setting(False, "fetch again what the cache has")
    base_url: str = setting("", f"the list of releases; by default ${URL_VARIABLE}, or MFA's")
    timeout: float = setting(30.0, "seconds to wait for a silent server", low=0.01, high=86400)
