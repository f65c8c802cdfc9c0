"""This module builds all options of a job from one flat mapping of dashed names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import BOOLEANS, Settings, setting
from kaldi_noisecomp.enhancement.options import EnhanceFirstOptions
from kaldi_noisecomp.io.data.options import CorpusOptions
from kaldi_noisecomp.model.directory.options import ModelOptions

from .environment.options import EstimateKind, EstimationOptions
from .methods.registry import (
    DEFAULT_METHOD,
    METHODS,
    code_basis,
    method_named,
    name_of,
    option_takers,
)

if TYPE_CHECKING:  # NumPy stays out of this module, so that `--help` is quick
    from .composition.update import MethodOptions
    from .methods.method import Method

ROOMS_HELP = "compensate for reverberation; auto does so for speakers who sound reverberant"
ROOMS_CHOICES = ("auto", "true", "false")


@dataclass(frozen=True)
class AdaptationOptions(Settings):
    """These options choose the method, and where its environments come from."""

    follows_slight_changes: ClassVar[bool] = True
    """Whether noise states are fitted even where the noise does not clearly change."""

    method: str = setting(
        DEFAULT_METHOD,
        f"how to compensate: {', '.join(METHODS)}, an installed package's method, or module:Class",
    )
    per: str = setting("speaker", "one environment per", choices=("speaker", "utterance", "global"))
    track_noise: bool = setting(
        False,
        "under --per speaker, give each utterance its own noise where a speaker's differ; "
        "outputs are then keyed by utterance",
    )
    nj: int = setting(1, "parallel jobs", low=1, high=1024)
    environments: str = setting("", "take the environments from this file, made by 'estimate'")
    noise_recording: str = setting(
        "", "noise alone: an audio file, or an rspecifier of features by speaker or utterance"
    )
    noise_alignment: str = setting(
        "", "rspecifier of alignments whose silence frames are the noise"
    )
    train_ali: str = setting(
        "", "training alignments: a directory or rspecifier; by default the model's"
    )
    dev_data: str = setting("", "development data on which to choose options such as --alpha")

    @property
    def is_keyed_by_utterance(self) -> bool:
        return self.per == "utterance" or (self.per == "speaker" and self.track_noise)


@dataclass(frozen=True)
class TrackingOptions(AdaptationOptions):
    """These options track the noise by default, for the commands that write no models.

    Such a command can change the model at any frame.
    """

    track_noise: bool = setting(
        True, "under --per speaker, follow noise that changes with a few noise states"
    )
    rooms: str = setting("auto", ROOMS_HELP, choices=ROOMS_CHOICES)


@dataclass(frozen=True)
class LiveChoice(Settings):
    """This option chooses between finished recordings and streams."""

    live: bool = setting(
        False, "replay each speaker as a live stream, as 'listen' hears it; --fmllr is then on"
    )


_NOT_LIVE = {
    "enhance": ("true", "the audio is cleaned a whole speaker at a time"),
    "rooms": ("true", "a room is measured on finished recordings"),
    "mllr": ("true", "it needs a first pass"),
    "per": ("utterance global", "a stream is one speaker's"),
    "environments": ("", "a stream learns its own, and can save them"),
    "noise-alignment": ("", "it needs a first pass"),
    "noise-recording": ("", "a stream learns the noise itself; play it the recording first"),
    "search": ("library", "only the compiled search gives partial results"),
}
"""Each option's values that need finished recordings, or "" for all, with the reason."""


def _refuse_what_is_not_live(values: Mapping[str, Any]) -> None:
    for name, (refused, reason) in _NOT_LIVE.items():
        value = str(values.get(name, ""))
        value = "true" if BOOLEANS.get(value.lower()) else value
        if value and (not refused or value in refused.split()):
            raise NoiseCompError(f"--{name} {value} cannot work live: {reason}. Leave it out.")


@dataclass(frozen=True)
class JobConfig:
    """This class holds all options of a job, checked. `given` names those that the user set."""

    adaptation: AdaptationOptions
    model: ModelOptions
    estimation: EstimationOptions
    method: type[Method]
    method_options: MethodOptions
    given: frozenset[str]
    enhancement: EnhanceFirstOptions
    estimate_kind: EstimateKind
    corpus: CorpusOptions
    is_live: bool = False
    code_basis: object = None
    """What stands for the method's code in the key of a stored result. None stores none."""

    @property
    def has_noise_states(self) -> bool:
        """Tell whether the environment may change from frame to frame.

        It may not if the method changes the features, which needs one environment an utterance.
        """
        options = self.adaptation
        is_asked = isinstance(options, TrackingOptions) and options.track_noise
        return is_asked and options.per == "speaker" and not self.method.changes_features

    @property
    def rooms(self) -> str:
        """Return `--rooms`. It is "false" for the commands that write models, which lack it."""
        return self.adaptation.rooms if isinstance(self.adaptation, TrackingOptions) else "false"

    @property
    def compensates_rooms(self) -> bool:
        return self.rooms != "false" and self.method.needs_environment

    @classmethod
    def from_mapping(
        cls, values: Mapping[str, Any], main: type[AdaptationOptions] = AdaptationOptions
    ) -> JobConfig:
        """Build and cross-check the options from values by dashed name.

        `main` is the command's class of adaptation options, which sets their defaults.
        """
        from .composition.update import Update

        chosen = values.get("method", DEFAULT_METHOD)
        method, takers = method_named(chosen), option_takers(chosen)
        adaptation = main.pick({**values, "method": name_of(chosen)})
        given = frozenset(name for name, value in values.items() if value != "")
        for name in sorted(given):
            if name in takers and adaptation.method not in takers[name]:
                raise NoiseCompError(
                    f"--{name} belongs to {', '.join(takers[name])}, not to --method "
                    f"{adaptation.method}. Remove it or change the method."
                )
        sources = [n for n in ("noise-from", "noise-recording", "noise-alignment") if n in given]
        if len(sources) > 1:
            raise NoiseCompError(f"--{sources[0]} and --{sources[1]} both say where the noise is.")
        options = method.Options.pick(values)
        Update.parse(options.update or method.default_update)
        estimation = EstimationOptions.pick(values)
        enhancement, model = EnhanceFirstOptions.pick(values), ModelOptions.pick(values)
        # A flag may turn off the enhancing that a file of options asks for.
        excused = values.get("from-config", ()) if "enhance" in given else ()
        for name in enhancement.given_in_vain:
            if name not in excused:
                raise NoiseCompError(f"--{name} has no effect without --enhance true. Add that.")
        kind, corpus = method.estimate_kind, CorpusOptions.pick(values)
        if is_live := LiveChoice.pick(values).live:
            _refuse_what_is_not_live(values)
        return cls(
            adaptation,
            model,
            estimation,
            method,
            options,
            given,
            enhancement,
            kind,
            corpus,
            is_live,
            code_basis(chosen),
        )
