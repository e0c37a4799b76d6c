"""What a caller allows to be changed in a stored study."""

from collections.abc import Mapping
from typing import Any, Self

import attrs

from askopt.core import checks, refusal
from askopt.study.results.set_ups import SetUp

MAX_LABEL = 200  # characters


@attrs.frozen
class Revision:
    """What a caller says of a stored study beside its problem.

    Another problem is taken only if it is `allowed`. `so_far` has the values that added variables
    had in the earlier runs. A caller that `reads_outputs` from a program may need one that no run
    has recorded. With `tries_again`, a set-up without a success gets a free run; and if it is
    `mended`, its failures so far were none of the designs' doing.
    """

    allowed: bool = False
    set_up: SetUp = attrs.Factory(SetUp)
    keep_results: bool = False
    so_far: Mapping[str, float] = attrs.Factory(dict)
    reads_outputs: bool = False
    tries_again: bool = False
    mended: bool = False

    @classmethod
    def checked(cls, revise: Any, model: Any, keep_results: Any) -> Self:
        """Read the arguments of `Optimizer`. A driver passes what it knows as `revise`."""
        given = revise if isinstance(revise, cls) else cls(checks.flag("revise", revise))
        if not (
            model is None
            or (isinstance(model, str) and model.isprintable() and len(model) <= MAX_LABEL)
        ):
            raise refusal(
                "model", f'a label of up to {MAX_LABEL} characters, such as "fine"', model
            )
        set_up = attrs.evolve(given.set_up, label=model and model.strip())
        return attrs.evolve(
            given, set_up=set_up, keep_results=checks.flag("keep_results", keep_results)
        )
