"""This module defines the options of single tasks. It avoids NumPy, so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_noisecomp.alignment.options import SpellingOptions
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import Settings, setting
from kaldi_noisecomp.io.data.options import SpeakerOptions


@dataclass(frozen=True)
class OutputOptions(Settings):
    """These options say what `adapt` writes."""

    binary: bool = setting(True, "write .mdl files in binary")
    for_fmllr: bool = setting(
        False, "write the models that read fMLLR features: from final.mdl of a SAT directory"
    )
    write_data: str = setting(
        "", "where data-driven-both writes its features; by default <out>/data"
    )


@dataclass(frozen=True)
class EnhanceJobOptions(SpeakerOptions):
    """These options say which audio `enhance` cleans, and how the work is divided."""

    channel: int = setting(
        -1,
        "the one to clean, with the others' help; -1 for that of segments or mfcc.conf, if any",
        low=-1,
        high=1000,
    )
    nj: int = setting(1, "parallel jobs", low=1, high=1024)
    share: str = setting("", "for a cluster: clean only a share, such as 2/8, into <out-dir>/2")
    join: str = setting("", "take the audio from the <out-dir> of all such shares")


@dataclass(frozen=True)
class CheckOptions(SpellingOptions, SpeakerOptions):
    """These options say how `check` reads a corpus, and how closely it looks."""

    quick: bool = setting(False, "read only the headers of FLAC, Ogg and floating-point audio")
    guess_words: str = setting(
        "auto",
        "true lists how each unknown word may sound",
        choices=("auto", "true", "false"),
        is_flag=True,
    )


@dataclass(frozen=True)
class GraphOptions(Settings):
    """These options name the graph of a command that can also run without one."""

    graph_dir: str = setting("", "a graph, for the decoding passes between estimates")


@dataclass(frozen=True)
class FmllrOptions(GraphOptions):
    """These options name the further inputs and outputs of `fmllr`."""

    transforms: str = setting("", "rspecifier of the transforms that the alignments were made with")
    write_kaldi_transforms: str = setting(
        "", "wspecifier for transforms that fit the clean model, as Kaldi's steps expect"
    )
    write_room_transforms: str = setting(
        "", "wspecifier for the transforms of speakers in a room, for likes --room-transforms"
    )


@dataclass(frozen=True)
class LikesOptions(GraphOptions):
    """These options name the fMLLR transforms that `likes` scores through, and the scores' use."""

    transforms: str = setting(
        "", "rspecifier of fMLLR transforms by speaker, ours or Kaldi's, to score through"
    )
    preferred_transforms: str = setting(
        "", "rspecifier of our kind, each taken in place of that of --transforms if it still fits"
    )
    room_transforms: str = setting(
        "", "rspecifier of the transforms of speakers in a room, which are preferred to both"
    )
    for_aligning: bool = setting(
        False, "score as 'align' does, for training graphs; --graph-dir may be a lang directory"
    )
    boost_silence: float = setting(
        1.0, "with --for-aligning, a factor on the likelihood of pauses", low=1e-6, high=1e6
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(self.rspecifiers) and not self.transforms:
            kind = "preferred" if self.preferred_transforms else "room"
            raise NoiseCompError(
                f"--{kind}-transforms needs --transforms to fall back on. Add that."
            )

    @property
    def rspecifiers(self) -> tuple[str, str, str]:
        return self.transforms, self.preferred_transforms, self.room_transforms


@dataclass(frozen=True)
class ListenOptions(Settings):
    """These options say how `listen` reads its source, and what it writes."""

    model_dir: str = setting("", "the model directory; by default the parent of <graph-dir>")
    sample_rate: int = setting(0, "of raw 16-bit samples; 0 for the model's", low=0, high=10**6)
    audio_channel: int = setting(-1, "the channel, from 0; -1 mixes them", low=-1, high=1000)
    speaker: str = setting("", "a file of what was learnt: read if it exists, and saved at the end")
    json: bool = setting(False, "write JSON lines on a terminal too")
