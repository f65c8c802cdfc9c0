"""This module reads and writes SubRip (SRT) and WebVTT subtitles, through pysubs2."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError

from .form import Form

SUFFIXES = (".srt", ".vtt")
FORM = Form("subtitles", "their words are aligned, and their own times are not used", "", True)

_TIME = r"-?\d+(?:[:.,] ?\d+){1,3}"
_TIMING = re.compile(
    rf"(?m)^[^\S\n]*{_TIME}[^\S\n]*[-–—]+ ?>[^\S\n]*{_TIME}(?: +\w+:\S+)*[^\S\n]*$"
)
_OTHER_LINE_ENDS = re.compile("[\x0b\x0c\x85\u2028\u2029]")
_VTT_BLOCK = re.compile(r"(?m)(?:\A\s*WEBVTT|(?<=\n\n)(?:NOTE|STYLE|REGION))\b.*(?:\n(?!.*-->).+)*")
_NUMBER_OF_NEXT = re.compile(r"\n[^\S\n]*\d+\s*\Z")
_NAME_OF_NEXT = re.compile(r"(?:\A|\n[^\S\n]*\n).+\n\Z")
_WORD_TIME = re.compile(rf"<{_TIME}>")
_ANY_TIMING = "\n00:00:00,000 --> 00:00:00,000\n"


def is_subtitles(text: str, path: Path) -> bool:
    has_suffix = path.suffix.lower() in SUFFIXES
    return has_suffix or (">" in text and bool(_TIMING.search(text)))


def cues_of(text: str, path: Path) -> list[str]:
    """Return the text of each cue, with its line breaks and its markup."""
    import pysubs2

    text = _OTHER_LINE_ENDS.sub("\n", text).replace("\ufeff", "").rstrip("\x1a")
    is_vtt = text.lstrip().startswith("WEBVTT") or path.suffix.lower() == ".vtt"
    heading, *bodies = _TIMING.split(_VTT_BLOCK.sub("", text) if is_vtt else text)
    if not bodies or any("-->" in body and re.search(rf"{_TIME}\s*-->", body) for body in bodies):
        raise NoiseCompError(
            f"{path} has {'a cue' if bodies else 'no cues'} with "
            f"{'damaged ' * bool(bodies)}times such as '00:01:02,000 --> 00:01:04,500' on a line "
            "of their own. Save it again as SRT or WebVTT."
        )
    # The library takes a last line of digits for the next cue's number, and only that. So each
    # cue gets such a line in place of whatever names the next.
    numbering = _NAME_OF_NEXT if is_vtt else _NUMBER_OF_NEXT
    bodies[:-1] = [numbering.sub("", body) for body in bodies[:-1]]
    if not is_vtt and (first := _NUMBER_OF_NEXT.sub("", f"\n{heading}").strip()):
        bodies[0] = f"{first}\n{bodies[0]}"
    tidy = "".join(f"{_ANY_TIMING}{_guarded(body).strip()}\n\n0" for body in bodies)
    events = pysubs2.SSAFile.from_string(tidy, "srt", keep_html_tags=True)
    cues = [re.sub(r"(\\N\s*)+", "\n", event.text).replace("\u2060", "") for event in events]
    return _without_repeats(cues) if _WORD_TIME.search(text) else cues


def subtitles_text(cues: Iterable[tuple[float, float, str]], form: str) -> str:
    """Return cues, each with its start and end in seconds, in the `form` srt or vtt."""
    import pysubs2

    subtitles = pysubs2.SSAFile()
    for start, end, text in cues:
        shown = _guarded(text, times=False).replace("-->", "--\u2060>").replace("\n", "\\N")
        subtitles.append(pysubs2.SSAEvent(round(1000 * start), round(1000 * end), shown))
    return subtitles.to_string(form, keep_ssa_tags=True)


def without_word_times(cue: str) -> str:
    return _WORD_TIME.sub("", cue)


def _guarded(text: str, times: bool = True) -> str:
    """Put an invisible joiner into what the library would take for its codes, or for `times`."""
    text = re.sub(r"\\(?=[hnN])", "\\\\\u2060", text)
    return re.sub(r"(?<=\d):(?=\d)", ":\u2060", text) if times else text


def _without_repeats(cues: list[str]) -> list[str]:
    """Drop the lines that rolling captions show again in the next cue."""
    kept, latest = [], ""
    for cue in cues:
        lines = [line for line in cue.split("\n") if line.strip()]
        is_repeat = bool(lines) and lines[0].strip() == latest
        kept.append("\n".join(lines[is_repeat:]))
        latest = re.sub("<[^<>]*>", "", lines[-1]).strip() if lines else latest
    return kept
