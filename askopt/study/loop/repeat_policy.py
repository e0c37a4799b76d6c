"""What becomes of a proposed point that has been run, or is being run."""

from enum import Enum, auto

from askopt.core import Algorithm, Space
from askopt.core.algorithm import nested

MOVED = (
    "{} has proposed a point that was already run, so another is run in its place. If its points "
    "must stay as they are, as permutations must, give its class avoids_repeats = True. It is then "
    "told the known result at no cost. This is said only once."
)


class Repeats(Enum):
    """askopt's own algorithms can learn from any point. A user's may give its points a structure,
    as in a permutation, which another point would lack.
    """

    MOVED = auto()
    MOVED_WITH_WARNING = auto()
    NEVER_MOVED = auto()


def policy_for(algorithm: Algorithm, space: Space) -> Repeats:
    """Decide by the parts that the user has written. Only integers and choices hold a structure."""
    if not space.levels.any():
        return Repeats.MOVED
    parts = list(nested(algorithm))
    if any(getattr(p, "avoids_repeats", False) and _is_users(p, "avoids_repeats") for p in parts):
        return Repeats.NEVER_MOVED
    return Repeats.MOVED_WITH_WARNING if users_proposer(algorithm) else Repeats.MOVED


def users_proposer(algorithm: Algorithm) -> str | None:
    """Name the innermost part whose `ask` the user has written."""
    names = [type(part).__name__ for part in nested(algorithm) if _is_users(part, "ask")]
    return names[-1] if names else None


def _is_users(part: object, name: str) -> bool:
    home = next((kind for kind in type(part).__mro__ if name in vars(kind)), type(part))
    return not home.__module__.startswith("askopt.")
