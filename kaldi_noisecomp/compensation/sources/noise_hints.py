"""This module reads what the user knows of the noise: a recording of it, or an alignment."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Mapping

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import AdaptationOptions
from kaldi_noisecomp.compensation.environment.storage import GLOBAL_KEY
from kaldi_noisecomp.enhancement.enhancer import Treatment
from kaldi_noisecomp.enhancement.waveforms import treat_waveforms
from kaldi_noisecomp.io.audio.samples import AudioSpan, encode_wav
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.kaldi.alignments import aligned_pdfs
from kaldi_noisecomp.io.kaldi.tables import is_specifier, read_alignments, read_matrices
from kaldi_noisecomp.model.corpus.audio_features import AudioFeatures
from kaldi_noisecomp.model.corpus.corpus import Speaker, checked_features
from kaldi_noisecomp.model.features.config import FeatureConfig
from kaldi_noisecomp.model.system import System

log = logging.getLogger(__name__)


class NoiseHints:
    """This class serves `--noise-recording` and `--noise-alignment` for each utterance."""

    def __init__(
        self,
        system: System,
        data: DataDir,
        options: AdaptationOptions,
        treatments: Mapping[str, Treatment],
    ) -> None:
        """Read and check the recording and the alignments that `options` name.

        `treatments` says what `--enhance` did to each speaker, if it is on.
        """
        self._system, self._options, self._treatments = system, options, treatments
        self._tabled: dict[str, Array] = {}
        self._by_treatment: dict[Treatment | None, Array] = {}
        if is_specifier(options.noise_recording):
            self._tabled = self._read_table(data)
        elif options.noise_recording:
            self._audio_features = AudioFeatures(system.front_end, data)
            self._check_audio()
        alignment = options.noise_alignment
        self._alignments = dict(read_alignments(alignment)) if alignment else {}
        self._check_covers(data.utterances)

    def recording(self, speaker: Speaker, key: str) -> Array | None:
        """Return the features of any noise recording that goes with an utterance, (frames, dim)."""
        source = self._options.noise_recording
        if not is_specifier(source):
            return self._features_after(self._treatments.get(speaker.name)) if source else None
        for name in (key, speaker.name, GLOBAL_KEY):
            if name in self._tabled:
                return self._tabled[name]
        raise NoiseCompError(
            f"{source} has no entry for '{key}' or '{speaker.name}'. "
            f"Add one, or one named '{GLOBAL_KEY}'."
        )

    def _read_table(self, data: DataDir) -> dict[str, Array]:
        """Read the noise's features by key. A lone entry with an unknown key serves for all."""
        source, whole = self._options.noise_recording, data.whole
        table = {
            key: checked_features(features, self._system.front_end, f"{source} ('{key}')")
            for key, features in dict(read_matrices(source)).items()
        }
        if any(done.denoise or done.dereverb for done in self._treatments.values()):
            log.warning(
                "--enhance cannot clean the features in %s, which fit only if they are of cleaned "
                "audio; an audio file as --noise-recording would be cleaned with the speech",
                source,
            )
        if len(table) == 1 and table.keys().isdisjoint(
            [GLOBAL_KEY, *whole.speakers, *whole.utterances]
        ):
            ((key, features),) = table.items()
            log.warning(
                "the one entry of %s, '%s', names no speaker or utterance, so it serves for all. "
                "Name it '%s' to say so",
                *(source, key, GLOBAL_KEY),
            )
            return {GLOBAL_KEY: features}
        return table

    def _check_audio(self) -> None:
        """Check now, before any speaker needs it, that the noise's audio file gives features."""
        name, front_end = self._options.noise_recording, self._system.front_end
        if AudioSpan(name).format().channels > 1 and "channel" not in front_end.config.options:
            log.warning("%s has several channels and none is chosen; using channel 0", name)
        self._features_after(None)

    def _features_after(self, treatment: Treatment | None) -> Array:
        """Return the features of the noise's audio file, cleaned as a speaker's speech was."""
        if treatment and not (treatment.denoise or treatment.dereverb):
            treatment = None
        elif treatment and not treatment.dereverb:
            treatment = treatment._replace(acoustics=None)  # so that such speakers share the work
        if treatment not in self._by_treatment:
            name, front_end = self._options.noise_recording, self._system.front_end
            features = _treated_features(name, self._audio_features, front_end.config, treatment)
            self._by_treatment[treatment] = checked_features(features, front_end, name)
        return self._by_treatment[treatment]

    def silence(self, speaker: Speaker, key: str) -> Array | None:
        """Return a mask of an utterance's pause frames, or None if it has no alignment."""
        if key not in self._alignments:
            return None
        frames, source = len(speaker.features(key)), self._options.noise_alignment
        pdfs = aligned_pdfs(self._system.model, key, self._alignments[key], frames, source)
        return self._system.is_pause[pdfs]

    def _check_covers(self, utterances: list[str]) -> None:
        """Fail if `--noise-alignment` has none of the utterances, and warn if it lacks some."""
        if not self._options.noise_alignment:
            return
        missing = sum(key not in self._alignments for key in utterances)
        if missing == len(utterances):
            raise NoiseCompError(
                f"{self._options.noise_alignment} holds none of the utterances. Align this data."
            )
        if missing:
            log.warning(
                "%d utterances have no alignment; their quiet frames are the noise", missing
            )


def _treated_features(
    name: str, features: AudioFeatures, config: FeatureConfig, treatment: Treatment | None
) -> Array:
    """Compute the features of an audio file, after any enhancement `treatment`."""
    if treatment is None:
        return features.of(AudioSpan(name))
    rate, samples = AudioSpan(name, channel=config.options.integer("channel", -1, -1, 1000)).read()
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        file.write(encode_wav(treat_waveforms([samples[None]], rate, treatment)[0], rate))
        file.flush()
        return features.of(AudioSpan(file.name, channel=0))
