"""This module holds the options of a corpus. It imports no NumPy, for a quick `--help`."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import Settings, setting


@dataclass(frozen=True)
class SpeakerOptions(Settings):
    """These options say who speaks in each file of a plain folder, and in which tiers."""

    speaker_characters: str = setting(
        "",
        "in a folder, the speaker is the first N letters of a file's name, and not its subfolder; "
        "'prosodylab' takes the name's second part between underscores",
    )
    tiers: str = setting(
        "", "the tiers of TextGrids to align, by name or number, with commas; by default speakers'"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.speaker_characters
        if given not in ("", "prosodylab") and not (given.isascii() and given.isdecimal()):
            raise NoiseCompError(
                f"--speaker-characters is '{given}'; write a whole number, or prosodylab."
            )

    @property
    def chosen_tiers(self) -> list[str]:
        """List the names that `tiers` may mean. One of them may have a comma of its own."""
        return [name.strip() for name in (self.tiers, *self.tiers.split(",")) if name.strip()]

    def speaker_in(self, stem: str) -> str:
        """Return the speaker that a file's name gives, or "" if subfolders are the speakers."""
        if self.speaker_characters != "prosodylab":
            return stem[: int(self.speaker_characters or 0)]
        if len(parts := stem.split("_")) < 2 or not parts[1]:
            raise NoiseCompError(
                f"the name '{stem}' has no speaker after an underscore, as "
                "--speaker-characters prosodylab needs. Rename the file."
            )
        return parts[1]


@dataclass(frozen=True)
class CorpusOptions(SpeakerOptions):
    """These options also choose which channel of the audio is heard."""

    audio_channel: int = setting(
        -1, "the channel of the audio, from 0; 'align' takes --channel N too", low=-1, high=1000
    )
