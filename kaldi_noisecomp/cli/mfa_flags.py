"""This module takes the usual flags of the Montreal Forced Aligner (MFA)."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import dashed

_SHORT = {
    "-j": "--num-jobs", "-s": "--speaker-characters", "-q": "--quiet", "-nq": "--no-quiet",
    "-v": "--verbose", "-nv": "--no-verbose", "-d": "--debug", "-nd": "--no-debug",
    "-t": "--temporary-directory", "-p": "--profile", "-c": "--config-path",
    "-a": "--audio-directory",
}  # fmt: skip
_OURS = {
    "--num-jobs": "--nj",
    "--fine-tune": "--refine-boundaries",
    "--uses-speaker-adaptation": "--fmllr",
    "--no-quiet": "--quiet=false",
    "--no-use-mp": "--nj=1",
    "--no-textgrid-cleanup": "--layout=own",
    "--no-cleanup-textgrids": "--layout=own",
    "--textgrid-cleanup": "--layout=mfa",
    "--cleanup-textgrids": "--layout=mfa",
}
_NEEDLESS_SWITCHES = {
    "clean": "earlier work is reused only while all that it depends on is unchanged",
    "final-clean": "temporary files are always removed",
    "overwrite": "our own files are replaced, and any that you have changed are backed up first",
    "verbose": "all messages are shown unless you pass --quiet",
    "debug": "all messages are shown unless you pass --quiet",
    "use-mp": "--nj sets the number of processes",
    "use-threading": "--nj sets the number of processes",
    "use-postgres": "there is no database",
    "single-speaker": "speakers stay apart; --fmllr false turns their adaptation off",
    "tokenization": "words are always cut by the dictionary's entries",
}
_NEEDLESS_VALUES = {
    "temporary-directory": "temporary files go to $TMPDIR, and are removed",
    "profile": "there are no profiles; --config takes a file of options",
    "g2p-model-path": "unknown words are guessed from the dictionary itself",
    "fine-tune-boundary-tolerance": "boundaries are refined by a model of their own",
    "ignore-case": "case is ignored unless you pass --exact-words",
}
_REFUSED = {
    "config-path": "Its settings have other names here; write them as flags, or in a --config file",
    "audio-directory": "Put each recording beside its transcript, or link it there",
    "reference-directory": "We do not score alignments; compare words.csv or the TextGrids",
    "custom-mapping-path": "We do not score alignments; compare words.csv or the TextGrids",
}


def in_our_flags(words: Sequence[str], own: Collection[str]) -> tuple[list[str], list[str]]:
    """Return a command line with our flags in place of MFA's, and a note on each needless one.

    `own` has the names of the command's options. Only those are put in.
    """
    kept, notes, rest = [], [], list(words)
    while rest and rest[0] != "--":
        word = rest.pop(0)
        if word[:2] in ("-j", "-s") and word[2:].isdecimal():
            word = f"{word[:2]}={word[2:]}"
        given, equals, value = word.partition("=")
        flag = _SHORT.get(given, dashed(given))
        name, ours = flag[2:] if flag.startswith("--") else "", _OURS.get(flag, "")
        if name in own:
            kept.append(flag + equals + value)
        elif ours[2:].partition("=")[0] in own:
            kept.append(ours + equals + value)
        elif name in _REFUSED:
            raise NoiseCompError(
                f"{given} is MFA's, and we have nothing like it. {_REFUSED[name]}."
            )
        elif reason := _NEEDLESS_SWITCHES.get(name.removeprefix("no-")) or _NEEDLESS_VALUES.get(
            name
        ):
            is_followed = rest[:1] in (["true"], ["false"]) or name in _NEEDLESS_VALUES
            del rest[: is_followed and not equals]
            notes.append(f"MFA's {given} is not needed: {reason}")
        elif ours:
            raise NoiseCompError(f"{given} is MFA's, and is needed only by 'align'. Leave it out.")
        else:
            kept.append(word)
    return kept + rest, notes
