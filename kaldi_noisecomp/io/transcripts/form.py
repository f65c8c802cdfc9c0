"""This module defines what a rule reports of a transcript."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple


class Form(NamedTuple):
    """A form is one way in which a transcript has more than its words.

    Attributes:
        name: It completes "the file has".
        treatment: What is done about it, or what the user can do.
        is_certain: Whether no spoken word can be mistaken for it, so that it needs no warning.
    """

    name: str
    treatment: str
    example: str = ""
    is_certain: bool = False


Found = tuple[list[str], Form] | None
"""This is a transcript's lines without a form, and that form; or None if they do not have it."""
Rule = Callable[[list[str]], Found]
