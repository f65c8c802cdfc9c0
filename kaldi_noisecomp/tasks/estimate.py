"""A data directory to a file of environments."""

from __future__ import annotations

import logging
from collections.abc import Iterator

from ..environment.storage import StoredEntry, dump_environments
from ..errors import NoiseCompError
from ..pipeline.corpus_environments import table_entries
from ..pipeline.options import (
    AdaptationConfig,
    AdaptationOptions,
    TrackingOptions,
    method_option_names,
)
from .opening import Values, open_adaptation, outputs_for

log = logging.getLogger(__name__)


def estimate(values: Values, with_states: bool) -> None:
    # A method's options are checked and then ignored, so one set can serve both commands.
    AdaptationConfig.from_mapping(values)
    ignored = {"method", "dev-data", *method_option_names()}
    own = {name: values[name] for name in values.keys() - ignored}
    adaptation = open_adaptation(own, TrackingOptions if with_states else AdaptationOptions)
    options = adaptation.config.adaptation
    if with_states and not (
        adaptation.config.has_noise_states and adaptation.config.estimation.refine_iters
    ):
        raise NoiseCompError("--states needs --per speaker, --track-noise and some --refine-iters.")

    def entries() -> Iterator[StoredEntry]:
        for found in [everyone[0]] if options.per == "global" else everyone:
            if found.steady:
                yield StoredEntry(found.speaker, found.steady, found.runs)
            elif with_states:
                yield StoredEntry(found.speaker, found.main(next(iter(found.runs))))
            else:
                yield from (StoredEntry(*entry[:2]) for entry in table_entries(found, options))

    with (
        outputs_for(adaptation, values) as outputs,
        adaptation.all_environments() as everyone,
        outputs.stream(values["out"]) as stream,
    ):
        dump_environments(entries, stream, adaptation.model_dir.front_end.config.frame_shift_ms)
    log.info("done: estimated for %s", everyone.tally)
