"""This module finds and reads the feature extractor's configuration, with Kaldi's defaults."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.data.data_dir import DataDir, config_directories
from kaldi_noisecomp.io.kaldi.options import KaldiOptions, read_options
from kaldi_noisecomp.io.kaldi.tables import archive_of

log = logging.getLogger(__name__)

MAX_BINS = 256
_OPTIONS_OF_KIND = {
    "plp": ("lpc-order", "compress-factor", "cepstral-scale"),
    "fbank": ("use-log-fbank", "use-power"),
    "mfcc": ("num-ceps", "cepstral-lifter"),
}


@dataclass(frozen=True)
class FeatureConfig:
    """A FeatureConfig holds the options of `compute-mfcc-feats` or `compute-fbank-feats`.

    Those that compensation needs are fields; `options` has all that the file sets.
    """

    path: Path
    options: KaldiOptions
    kind: str
    num_bins: int
    num_ceps: int
    lifter: float
    use_energy: bool
    raw_energy: bool
    htk_compat: bool
    use_power: bool
    sample_rate: float
    low_freq: float
    high_freq: float
    preemphasis: float
    frame_shift_ms: float
    frame_length_ms: float

    @property
    def dim(self) -> int:
        return self.num_ceps if self.kind == "mfcc" else self.num_bins + self.use_energy

    def __str__(self) -> str:
        energy = "log energy" if self.use_energy else "C0"
        if self.kind == "fbank":
            text = f"{self.num_bins} log mel bins" + f" and {energy}" * self.use_energy
        else:
            text = f"{self.num_ceps} MFCCs with {energy} from {self.num_bins} mel bins"
            text += f", lifter {self.lifter:g}"
        return f"{text}, {self.sample_rate:g} Hz" + ", HTK order" * self.htk_compat


def read_feature_config(path: Path, kind: str | None = None) -> FeatureConfig:
    """Read `mfcc.conf` or `fbank.conf`; its options, or else its name, tell which it is."""
    options = read_options(path)
    kind = kind or _kind_of(path, options)
    if kind == "plp":
        raise _plp_refusal(path)
    if not options.flag("use-log-fbank", True):
        raise options.invalid("use-log-fbank", "true, as only log filterbanks are supported")
    rate = options.number("sample-frequency", 16000, 1000, 1e6)
    high = options.number("high-freq", 0, -rate / 2, rate / 2)
    config = FeatureConfig(
        path=path,
        options=options,
        kind=kind,
        num_bins=options.integer("num-mel-bins", 23, 3, MAX_BINS),
        num_ceps=options.integer("num-ceps", 13, 2, MAX_BINS),
        lifter=options.number("cepstral-lifter", 22, 0, 1000),
        use_energy=options.flag("use-energy", kind == "mfcc"),
        raw_energy=options.flag("raw-energy", True),
        htk_compat=options.flag("htk-compat", False),
        use_power=options.flag("use-power", True),
        sample_rate=rate,
        low_freq=options.number("low-freq", 20, 0, rate / 2),
        high_freq=high if high > 0 else rate / 2 + high,
        preemphasis=options.number("preemphasis-coefficient", 0.97, 0, 1),
        frame_shift_ms=options.number("frame-shift", 10, 1, 1000),
        frame_length_ms=options.number("frame-length", 25, 2, 1000),
    )
    if kind == "mfcc" and config.num_ceps > config.num_bins:
        raise NoiseCompError(
            f"{path}: {config.num_ceps} cepstra cannot come from {config.num_bins} mel bins. "
            "Correct --num-ceps or --num-mel-bins."
        )
    if config.high_freq <= config.low_freq:
        raise NoiseCompError(f"{path}: --high-freq must lie above --low-freq.")
    return config


def feature_config_candidates(data: DataDir | None) -> list[Path]:
    """List the paths where the feature configuration may be, in order of preference.

    The data directory's `conf/mfcc.conf` comes before `./conf/mfcc.conf`; likewise `fbank.conf`.
    """
    made_as = kind_from_archive_names(data)
    directories = [*(config_directories(data.path) if data else []), Path("conf")]
    kinds = [made_as] if made_as else ["mfcc", "fbank", "plp"]
    return [directory / f"{kind}.conf" for directory in directories for kind in kinds]


def find_feature_config(data: DataDir | None) -> Path:
    candidates = feature_config_candidates(data)
    for path in candidates:
        if path.is_file():
            return path
    looked = " or ".join(str(path) for path in candidates if path.name == candidates[0].name)
    raise NoiseCompError(
        f"there is no {looked}. Pass the configuration that made the features: "
        "--mfcc-config <file> (an empty file means Kaldi's defaults)."
    )


def kind_from_archive_names(data: DataDir | None) -> str | None:
    """Return the kind of features that the data's first archive is named for, or None.

    Kaldi's steps name their archives `raw_mfcc_*`, `raw_fbank_*` or `raw_plp_*`. PLP is refused.
    """
    if data is None or not data.features:
        return None
    archive = Path(archive_of(next(iter(data.features.values()))))
    if archive.name.startswith("raw_plp_"):
        raise _plp_refusal(archive)
    return next(
        (kind for kind in _OPTIONS_OF_KIND if archive.name.startswith(f"raw_{kind}_")), None
    )


def _kind_of(path: Path, options: KaldiOptions) -> str:
    """Tell whether a configuration is for "mfcc", "fbank" or "plp", by its options or its name."""
    by_name = next((kind for kind in ("mfcc", "plp", "fbank") if kind in path.name.lower()), "mfcc")
    for kind, names in _OPTIONS_OF_KIND.items():
        if by_name != "plp" and any(name in options for name in names):
            return kind
    return by_name


def _plp_refusal(path: Path) -> NoiseCompError:
    return NoiseCompError(
        f"{path} belongs to PLP features, which cannot be mapped back to a filterbank. "
        "Train the model on MFCCs or log filterbanks."
    )
