"""The protocol that every method follows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ..arrays import Array, Indices
from ..environment.environment import Environment
from ..errors import unknown_name
from ..frontend.system import System
from ..io.model import AcousticModel
from ..io.model_writer import ModelEncoder, Pieces
from ..settings import Settings, setting

if TYPE_CHECKING:
    from .training_frames import TrainingFrames

_PARTS = ("static-means", "dynamic-means", "static-variances", "dynamic-variances")
_GROUPS = {
    **{part: {part} for part in _PARTS},
    **{
        word: {part for part in _PARTS if word in part.split("-")}
        for word in ("means", "variances", "static", "dynamic")
    },
    "all": set(_PARTS),
}


class Update(NamedTuple):
    """Which parameters a method changes."""

    static_means: bool
    dynamic_means: bool
    static_variances: bool
    dynamic_variances: bool

    @classmethod
    def parse(cls, text: str) -> Update:
        parts: set[str] = set()
        for word in (word.strip() for word in text.split(",")):
            if word not in _GROUPS:
                raise unknown_name("--update", word, _GROUPS)
            parts |= _GROUPS[word]
        return cls(*(part in parts for part in _PARTS))

    @property
    def variances(self) -> bool:
        return self.static_variances or self.dynamic_variances


@dataclass(frozen=True)
class MethodOptions(Settings):
    update: str = setting(
        "",
        f"what to change, joined by commas: {', '.join(_GROUPS)}; by default the paper's choice",
    )
    variance_floor: float = setting(
        1.0,
        "floor under adapted variances, as a multiple of the smaller of speech's and noise's",
        low=0,
        high=10,
    )


class FrameModel(NamedTuple):
    """Gaussians whose means move with every frame."""

    base: AcousticModel
    gains: Callable[[Array, Indices, Array], Array]
    """Takes an utterance's normalised statics, some frame numbers and the model's input for
    them. Gives what to add to the base's log-likelihoods, (gaussians, frames)."""


class Method(ABC):
    """`prepare` does the work that depends on the model alone; `adapt` the rest."""

    Options: ClassVar[type[MethodOptions]] = MethodOptions
    default_update: ClassVar[str] = "all"
    needs_environment: ClassVar[bool] = True
    needs_training_frames: ClassVar[bool] = False
    uses_warp: ClassVar[bool] = False
    changes_features: ClassVar[bool] = False
    varies_by_frame: ClassVar[bool] = False

    def __init__(
        self, system: System, options: Any = None, training: TrainingFrames | None = None
    ) -> None:
        self.system, self.training = system, training
        self.options: Any = options or self.Options()
        self.update = Update.parse(self.options.update or self.default_update)
        if system.lifting is not None and not self.options.update:
            # Every frame of a spliced window is a static mean to the papers.
            self.update = self.update._replace(dynamic_means=True)
        self.prepare()

    def prepare(self) -> None:  # noqa: B027 - a method may have nothing to prepare
        """Called once, by the constructor."""

    def expect(self, adaptations: int) -> None:  # noqa: B027 - most have one way to work
        """A hint of how much work is coming, to choose a kernel by."""

    @abstractmethod
    def adapt(self, environment: Environment) -> AcousticModel:
        """The model as it would be in `environment`."""

    def encode(self, environment: Environment, encoder: ModelEncoder) -> Pieces | None:
        """The adapted model, serialised, if there is a quicker way to that than `adapt`."""
        return None

    def operations(self) -> int | None:
        """Additions and multiplications for one `adapt`, where the method's paper counts them."""
        return None

    def frame_model(self, environment: Environment) -> FrameModel:
        """For a method that `varies_by_frame`: what `adapt` only approximates."""
        raise NotImplementedError

    def feature_transform(self, environment: Environment) -> Callable[[Array], Array]:
        """For a method that `changes_features`: a map of normalised statics, (frames, dim)."""
        raise NotImplementedError


class NoAdaptation(Method):
    """The model as it is: the baseline."""

    needs_environment = False

    def adapt(self, environment: Environment) -> AcousticModel:
        return self.system.model
