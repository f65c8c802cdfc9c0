"""This module defines `Job`: a model directory, a data directory and options, ready to run."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import TypeVar

from kaldi_noisecomp.base.constants import rooms
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.parallel import ordered_map
from kaldi_noisecomp.base.progress import Meter, Portion
from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.compensation.rooms.check import RoomCheck
from kaldi_noisecomp.enhancement.enhancer import Treatment
from kaldi_noisecomp.io.data.data_dir import DataDir, read_data_dir
from kaldi_noisecomp.io.files.checksums import digest
from kaldi_noisecomp.io.files.store import remembered
from kaldi_noisecomp.io.kaldi.tables import files_behind
from kaldi_noisecomp.model.corpus.computed_features import ComputedFeatures
from kaldi_noisecomp.model.corpus.corpus import Corpus, Speaker
from kaldi_noisecomp.model.directory.basis import speaker_basis
from kaldi_noisecomp.model.directory.loading import open_model_dir
from kaldi_noisecomp.model.directory.model_dir import MODEL_FILES, ModelDir
from kaldi_noisecomp.model.mfa.bundle import find_model
from kaldi_noisecomp.model.mfa.layout import META_FILES

from .basis import job_basis
from .corpus_environments import CorpusEnvironments
from .estimated_speaker import EstimatedSpeaker
from .passes import Pass, Passes
from .prepared_method import PreparedMethod
from .source_choice import choose_source
from .training_data import alignment_sources, load_training_frames

T = TypeVar("T")

_MODELS_IF_TRACKED = 16  # changing noise has about eight states, and most runs have two passes


def prepare_method(model_dir: ModelDir, config: JobConfig) -> PreparedMethod:
    """Prepare the configured method for a model directory, loading any training frames it needs."""
    training = None
    if config.method.needs_training_frames:
        if not config.model.train_data:
            raise NoiseCompError(
                f"{config.adaptation.method} needs training frames. Pass --train-data <data-dir>."
            )
        cap = config.method.frames_per_gaussian(config.method_options)
        data = read_data_dir(config.model.train_data)
        training = load_training_frames(model_dir, data, config.adaptation.train_ali, cap)
    return PreparedMethod(model_dir, config.method, config.method_options, training)


def input_files(model_path: Path, data: DataDir, config: JobConfig) -> list[str | Path]:
    """List all files that a run reads, except the feature configuration."""
    options, model, model_path = config.adaptation, config.model, find_model(model_path)
    named = [options.environments, options.noise_recording, options.noise_alignment, model.model]
    named += alignment_sources(model_path, options.train_ali)
    others = [read_data_dir(path) for path in (model.train_data, options.dev_data) if path]
    return [
        *(model_path / name for name in (*MODEL_FILES, *META_FILES, model.model) if name),
        *([model_path] if model_path.is_file() else []),
        *(file for directory in [data, *others] for file in directory.files),
        *(file for name in named if name for file in files_behind(name)),
    ]


def _roughly(count: int) -> int:
    """Round a count to a power of two, so that a few more recordings leave stored results valid."""
    return int(2 ** round(math.log2(count)))


class Job:
    """A job joins a prepared method to a corpus, and finds the environments of its speakers."""

    def __init__(
        self,
        prepared: PreparedMethod,
        data: DataDir,
        config: JobConfig,
        computed: ComputedFeatures | None = None,
    ) -> None:
        """Open the corpus of `data`. Under `--enhance`, clean its audio first and work on that."""
        self.prepared, self.config, self.model_dir = prepared, config, prepared.model_dir
        self.given_data = data
        treatments: dict[str, Treatment] = {}
        if config.enhancement.enhance:
            from kaldi_noisecomp.enhancement.recordings import enhanced_for_now

            features = self.model_dir.front_end.config.options
            data, treatments = enhanced_for_now(data, features, config.enhancement, self.jobs)
        self.corpus = Corpus(data, self.model_dir.front_end, computed)
        self._treatments = treatments
        self._rooms = RoomCheck(self.corpus, config, treatments)
        self.is_enhanced = self._rooms.is_enhanced
        self._source = choose_source(
            self.model_dir.first_pass, self.corpus, config, treatments, self._rooms
        )

    @classmethod
    def open(
        cls,
        model_path: Path,
        data: DataDir,
        config: JobConfig,
        graph_dir: Path | None = None,
    ) -> Job:
        """Read a model directory, and prepare the method for it and for `data`."""
        computed = ComputedFeatures(is_collecting=not config.enhancement.enhance)
        adapts, is_live = config.method.needs_environment, config.is_live
        model_dir = open_model_dir(
            model_path, config.model, data, graph_dir, adapts, computed, is_live
        )
        computed.is_collecting = False
        return cls(prepare_method(model_dir, config), data, config, computed)

    @property
    def passes(self) -> Passes:
        return self.prepared.passes

    @property
    def jobs(self) -> int:
        """Return the number of parallel processes, `--nj`."""
        return self.config.adaptation.nj

    @property
    def expected_models(self) -> int:
        """Estimate how many models the whole run will adapt.

        The count covers all parallel jobs, since it chooses the kernel, and so decides the last
        bits of the results.
        """
        data = self.corpus.data.whole
        counts = {
            "global": 1,
            "speaker": _roughly(len(data.speakers)),
            "utterance": _roughly(len(data.features or data.audio)),
        }
        each = _MODELS_IF_TRACKED if self.config.has_noise_states else 1
        return counts[self.config.adaptation.per] * each

    @property
    def inputs(self) -> list[str | Path]:
        """List the files that the job reads, which no output may replace."""
        config = self.model_dir.front_end.config.path
        return [config, *input_files(self.model_dir.path, self.given_data, self.config)]

    def prepare_for(self, passes: Iterable[Pass], in_sketch: bool = False) -> None:
        """Prepare the method for these passes. Call it before forking, so that workers share it."""
        prepared = self.prepared.sketch if in_sketch else self.prepared
        for scoring_pass in passes:
            prepared.method(scoring_pass).expect(self.expected_models)

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        """Estimate or load a speaker's environments, and find its room, if any.

        This reads all its features and CMVN statistics, so that bad ones show before any output.
        """
        speaker.lengths, speaker.normalisation  # noqa: B018
        environments = self._source.environments(speaker)
        room = environments.room or self._rooms.room_of(speaker)
        return environments._replace(room=room and room._replace(is_enhanced=self.is_enhanced))

    def estimated(self, speaker: Speaker) -> EstimatedSpeaker:
        """Find a speaker's environments, and return the speaker ready for scoring."""
        return self.ready(speaker, self.environments(speaker))

    def with_environments(self, environments: SpeakerEnvironments) -> EstimatedSpeaker:
        """Return a speaker ready for scoring, given environments that were estimated before."""
        return self.ready(self.corpus.speaker(environments.speaker), environments)

    def ready(self, speaker: Speaker, environments: SpeakerEnvironments) -> EstimatedSpeaker:
        prepared = self._prepared_for_rooms if environments.follows_tail else self.prepared
        return EstimatedSpeaker(speaker, environments, prepared)

    @cached_property
    def _prepared_for_rooms(self) -> PreparedMethod:
        """Prepare the method for a room's many states, which may repay a faster kernel.

        It is prepared apart, so that a dry speaker's last bits do not depend on who came before.
        """
        speakers = _roughly(len(self.corpus.data.whole.speakers))
        return self.prepared.expecting(speakers * rooms.STATE_LIMITS[1])

    def over_speakers(
        self,
        action: str,
        work: Callable[[Speaker], T],
        sweeps: int = 1,
        basis: Callable[[Speaker], object] | None = None,
    ) -> Iterator[T]:
        """Yield `work(speaker)` for each speaker in order, from parallel jobs, showing progress.

        Args:
            sweeps: How often `work` sweeps over a speaker's utterances, with their reading.
            basis: Gives what a result depends on beside the job and the speaker's sound. With it,
                results are stored and reused.
        """
        data = self.corpus.data
        meter = Meter(len(data.features or data.audio), action, "utterance", sweeps)

        @cache
        def of_job() -> str | None:
            kernels = self.expected_models, _roughly(len(data.whole.speakers))
            shared = job_basis(self.prepared, self.corpus, self.config)
            return digest(action, shared, kernels, self.is_enhanced) if shared else None

        def whole_basis(speaker: Speaker) -> object:
            if not (basis and of_job() and (sound := speaker_basis(speaker, data))):
                return None
            name = speaker.name
            cleaning = self._treatments.get(name), self._rooms.was_dereverberated(name)
            return of_job(), sound, cleaning, basis(speaker)

        def run(name: str) -> T:
            speaker = self.corpus.speaker(name)
            speaker.progress = Portion(meter, len(speaker.utterances))
            result = remembered(lambda: whole_basis(speaker), lambda: work(speaker))
            speaker.progress.finish()
            return result

        with meter:
            yield from ordered_map(run, data.speakers, min(self.jobs, len(data.speakers)))

    @contextmanager
    def all_environments(self) -> Iterator[CorpusEnvironments]:
        """Find all speakers' environments, and keep them in a temporary file for the block.

        Doing this first lets bad input stop a run before it streams any output.
        """
        with tempfile.TemporaryFile() as spool:
            everyone = CorpusEnvironments(spool, self.config.method.needs_environment)
            for environments in self.over_speakers("estimating", self.environments):
                everyone.append(environments)
            everyone.tally.warn_of_rooms()
            yield everyone
