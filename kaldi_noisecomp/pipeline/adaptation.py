"""One model directory, one data directory and one recipe, ready to run."""

from __future__ import annotations

import logging
import os
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ..errors import NoiseCompError
from ..frontend.corpus import Corpus, Speaker
from ..frontend.model_dir import MODEL_FILES, ModelDir
from ..io.data_dir import DataDir, read_data_dir
from ..io.tables import files_behind
from .compensator import Compensator
from .hearing import Hearing
from .loading import alignment_sources, load_training_frames, open_model_dir
from .options import Recipe
from .parallel import ordered_map
from .planning import Assignment, Planner
from .progress import progress

log = logging.getLogger(__name__)


@dataclass
class Tally:
    """What a run's closing line reports."""

    utterances: int = 0
    fallbacks: int = 0

    def add(self, plan: Sequence[Assignment]) -> None:
        self.utterances += sum(len(part.lengths) for part in plan)
        self.fallbacks += sum(len(part.lengths) for part in plan if part.is_fallback)

    def __str__(self) -> str:
        return f"{self.utterances} utterances, {self.fallbacks} fell back to the unadapted model"


class Plans:
    """Every speaker's plan, kept on disk so that memory does not grow with the corpus."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool, self._offsets = spool, [0]
        self.tally = Tally()

    def append(self, plan: list[Assignment]) -> None:
        self._offsets.append(self._offsets[-1] + self._spool.write(pickle.dumps(plan)))
        self._spool.flush()
        self.tally.add(plan)

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, index: int) -> list[Assignment]:
        """Safe in forked workers, as it leaves the file's position alone."""
        start, end = self._offsets[index], self._offsets[index + 1]
        plan: list[Assignment] = pickle.loads(os.pread(self._spool.fileno(), end - start, start))
        return plan

    def __iter__(self) -> Iterator[list[Assignment]]:
        return map(self.__getitem__, range(len(self)))


def prepare_compensator(model_dir: ModelDir, recipe: Recipe) -> Compensator:
    training = None
    if recipe.method.needs_training_frames:
        if not recipe.model.train_data:
            raise NoiseCompError(
                f"{recipe.adaptation.method} needs training frames. Pass --train-data <data-dir>."
            )
        cap = vars(recipe.method_options)["frames_per_gaussian"]
        data = read_data_dir(recipe.model.train_data)
        training = load_training_frames(model_dir, data, recipe.adaptation.train_ali, cap)
    return Compensator(model_dir, recipe.method, recipe.method_options, training)


def input_files(model_path: Path, data: DataDir, recipe: Recipe) -> list[str | Path]:
    """All that a run reads, but for the feature configuration."""
    options, model = recipe.adaptation, recipe.model
    named = [options.environments, options.noise_recording, options.noise_alignment, model.model]
    named += alignment_sources(model_path, options.train_ali)
    others = [read_data_dir(path) for path in (model.train_data, options.dev_data) if path]
    return [
        *(model_path / name for name in (*MODEL_FILES, model.model) if name),
        *(file for directory in [data, *others] for file in directory.files),
        *(file for name in named if name for file in files_behind(name)),
    ]


class Adaptation:
    def __init__(self, compensator: Compensator, data: DataDir, recipe: Recipe) -> None:
        self.compensator, self.recipe, self.model_dir = compensator, recipe, compensator.model_dir
        self.corpus = Corpus(data, self.model_dir.front_end)
        self.planner = Planner(self.model_dir.first_pass, self.corpus, recipe)

    @classmethod
    def open(
        cls, model_path: Path, data_path: Path, recipe: Recipe, graph_dir: Path | None = None
    ) -> Adaptation:
        data = read_data_dir(data_path)
        model_dir = open_model_dir(
            model_path, recipe.model, data, graph_dir, recipe.method.needs_environment
        )
        return cls(prepare_compensator(model_dir, recipe), data, recipe)

    @property
    def jobs(self) -> int:
        return self.recipe.adaptation.nj

    @property
    def least_models(self) -> int:
        """Counted over all jobs, since it chooses the kernel and so the last bits."""
        data = self.corpus.data.whole
        counts = {
            "global": 1,
            "speaker": len(data.speakers),
            "utterance": len(data.features or data.audio),
        }
        return counts[self.recipe.adaptation.per]

    @property
    def inputs(self) -> list[str | Path]:
        """The files that no output may replace."""
        config = self.model_dir.front_end.config.path
        return [config, *input_files(self.model_dir.path, self.corpus.data, self.recipe)]

    def prepare_for(self, for_fmllr: Iterable[bool]) -> None:
        """Call before forking, so that the jobs share the prepared methods."""
        for which in for_fmllr:
            self.compensator.method(which).expect(self.least_models)

    def hear(self, plan: Sequence[Assignment]) -> Hearing:
        return Hearing(self.corpus.speaker(plan[0].speaker), plan, self.compensator.method())

    def plan_and_hear(self, speaker: Speaker) -> Hearing:
        return Hearing(speaker, self.planner.plan(speaker), self.compensator.method())

    @contextmanager
    def plans(self) -> Iterator[Plans]:
        """Estimate for all speakers first: bad input then stops a run before it streams output."""
        names = list(self.corpus.data.speakers)
        with tempfile.TemporaryFile() as spool:
            plans = Plans(spool)
            found = ordered_map(
                lambda name: self.planner.plan(self.corpus.speaker(name)), names, self.jobs
            )
            for plan in progress(found, len(names), "estimating", "speaker"):
                plans.append(plan)
            yield plans
