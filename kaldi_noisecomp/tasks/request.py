"""This module turns options by name, as the shell and Python give them, into a typed request."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kaldi_noisecomp.alignment.options import AlignOptions, AlignTrackingOptions
from kaldi_noisecomp.compensation.config import (
    AdaptationOptions,
    JobConfig,
    TrackingOptions,
    method_option_names,
)
from kaldi_noisecomp.compensation.methods.vts import VtsOptions


@dataclass(frozen=True)
class Request:
    """A request names what a task is to work on, and how the model is to be adapted.

    Attributes:
        graph_dir: A decoding graph or a lang directory, either of which names the silence phones.
        options_file: The file of `--config`, which no output may replace.
    """

    model_dir: Path
    data_dir: Path
    config: JobConfig
    graph_dir: Path | None = None
    options_file: str = ""

    @classmethod
    def parse(
        cls, values: Mapping[str, Any], main: type[AdaptationOptions] = AdaptationOptions
    ) -> Request:
        """Check options and paths by dashed name. `main` sets the defaults of adaptation."""
        return cls(
            Path(values["model-dir"]),
            Path(values["data-dir"]),
            JobConfig.from_mapping(values, main),
            Path(values["graph-dir"]) if values.get("graph-dir") else None,
            values.get("config", ""),
        )

    @classmethod
    def for_aligning(cls, values: Mapping[str, Any], options: AlignOptions) -> Request:
        """Parse with the defaults that aligning has for the warp and for babble."""
        named = dict(values)
        if str(named.get("channel")).isdecimal():  # its other values say how to estimate a channel
            named["audio-channel"] = named.pop("channel")
        request = cls.parse(named, AlignTrackingOptions)
        config, lang = request.config, Path(values["lang"])
        config = replace(config, estimation=replace(config.estimation, warp=options.warp))
        if isinstance(vts := config.method_options, VtsOptions):
            config = replace(
                config, method_options=replace(vts, steady_babble=options.steady_babble)
            )
        return replace(request, config=config, graph_dir=lang if lang.is_dir() else None)

    @classmethod
    def for_estimating(cls, values: Mapping[str, Any], with_states: bool) -> Request:
        """Parse for `estimate`, where a method only chooses the kind of estimate.

        Its options are checked and then ignored, so that one set can serve the next command too.
        """
        kind = JobConfig.from_mapping(values).estimate_kind
        ignored = {"method", "dev-data", *method_option_names()}
        used = {name: values[name] for name in values.keys() - ignored}
        request = cls.parse(used, TrackingOptions if with_states else AdaptationOptions)
        return replace(request, config=replace(request.config, estimate_kind=kind))
