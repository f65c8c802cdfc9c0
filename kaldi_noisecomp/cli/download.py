"""The `download` subcommand fetches one of MFA's models and its dictionary."""

from __future__ import annotations

from kaldi_noisecomp.model.mfa.options import DownloadOptions

from .arguments import Parser, print_text


def run(words: list[str]) -> None:
    parser = Parser("download", "english_us_arpa")
    parser.positional(
        "name", "a model or a dictionary, or name@version; or none, to list them", optional=True
    )
    parser.options("downloading", DownloadOptions)
    values = parser.parse(words)
    from kaldi_noisecomp.tasks.download import download, list_releases

    options = DownloadOptions.pick(values)
    if values["name"] is None:
        print_text(list_releases(options))
    else:
        print_text("\n".join(map(str, download(values["name"], options))))
