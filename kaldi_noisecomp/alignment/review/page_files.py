"""This module writes the files that every review page has, and removes those of an earlier one."""

from __future__ import annotations

from pathlib import Path

from kaldi_noisecomp.io.files.outputs import Outputs

from .scripts import DATA

LIST = "list"
_STATIC = Path(__file__).parent / "static"


def page_in(out: Path) -> Path:
    """Return the path of the review page of an alignment directory."""
    return out / "review" / "index.html"


def write_static_files(page_dir: Path, outputs: Outputs) -> None:
    for name in _static_names():
        outputs.write(page_dir / name, (_STATIC / name).read_bytes())


def remove_earlier_page(out: Path, outputs: Outputs) -> bool:
    """Mark the files of an earlier run's page for deletion, and say whether there is one."""
    page_dir = page_in(out).parent
    if is_ours := (page_dir / DATA / f"{LIST}.js").is_file():
        for path in [*(page_dir / DATA).glob("*.js"), *(page_dir / n for n in _static_names())]:
            outputs.remove(path)
        for folder in {Path(DATA), *(up for name in _static_names() for up in name.parents)}:
            outputs.remove_if_empty(page_dir / folder)
    return is_ours


def _static_names() -> list[Path]:
    return sorted(path.relative_to(_STATIC) for path in _STATIC.rglob("*") if path.is_file())
