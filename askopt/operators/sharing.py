"""Sharing out the evaluations between the parts of a portfolio."""

import math
from collections.abc import Sequence

import attrs

from askopt.core import Account, InputError, Space, checks, refusal

RECENT_UNITS, RECENT_BATCHES = 10, 30  # a part is gaining if it has within either of these
MOST_GROWTH = 3.0  # of a weight that matures, so that the other parts still get turns


def unit(space: Space) -> int:
    """Give the evaluations that count as one unit of time: a local model needs about this many."""
    return space.size + 5


@attrs.frozen(kw_only=True)
class Share:
    """One part's claim in `ByGain`. Times are in units of n + 5 evaluations, for n variables.

    It is `weight`, or `constrained` if that is given and the problem has constraints. It is 0
    until the run reaches the time `opens`, and for over `max_size` variables. It has halved when
    the part has spent `patience`, or `idle` since its last gain. It grows with the square of the
    run's time over `maturity`.
    """

    weight: float = attrs.field(default=1.0, validator=checks.between(0))
    constrained: float | None = attrs.field(default=None, validator=checks.between(0))
    opens: float = attrs.field(default=0.0, validator=checks.between(0))
    max_size: int | None = attrs.field(default=None, validator=checks.count(1))
    patience: float | None = attrs.field(default=None, validator=checks.between(0, above=True))
    idle: float | None = attrs.field(default=None, validator=checks.between(0, above=True))
    maturity: float | None = attrs.field(default=None, validator=checks.between(0, above=True))

    def _once_open(self, account: Account, time: float, space: Space) -> float:
        constrained = self.constrained if space.n_constraints else None
        weight = self.weight if constrained is None else constrained
        spent, in_vain = account.spent, account.spent - account.gained_at
        weight /= 1 + (spent / unit(space) / (self.patience or math.inf)) ** 2
        weight /= 1 + (in_vain / unit(space) / (self.idle or math.inf)) ** 4
        weight *= min((max(time, 1) / self.maturity) ** 2, MOST_GROWTH) if self.maturity else 1
        return weight if space.size <= (self.max_size or math.inf) else 0.0


@attrs.frozen
class ByGain:
    """The part that has lately gained most gets `boost` times its share, much as in Loshchilov's
    HCMA (2013). `shares` has a `Share` for each part; without it they are equal.

    Once all open parts have ended, the next ones open at once.
    """

    shares: Sequence[Share] = attrs.field(default=(), converter=checks.as_tuple)
    boost: float = attrs.field(default=5.0, validator=checks.between(1))

    def __attrs_post_init__(self) -> None:
        if not (type(self.shares) is tuple and all(isinstance(s, Share) for s in self.shares)):
            raise refusal("ByGain.shares", "a list of askopt.Share objects", self.shares)

    def share_out(self, accounts: Sequence[Account], space: Space) -> list[float]:
        """Give each part's weight."""
        if len(self.shares) not in (0, len(accounts)):
            raise InputError(
                f"ByGain needs a share for each of {len(accounts)} parts, got {len(self.shares)}."
            )
        time = sum(account.spent for account in accounts) / unit(space)
        shares = self.shares or [Share()] * len(accounts)
        parts = [
            (s, a, s._once_open(a, time, space)) for s, a in zip(shares, accounts, strict=True)
        ]
        time = max(time, min((s.opens for s, a, w in parts if w and not a.ended), default=time))
        weights = [weight if time >= share.opens else 0.0 for share, _, weight in parts]
        recent = (max(RECENT_UNITS * unit(space), RECENT_BATCHES * a.batch) for a in accounts)
        gains = [
            a.gain * (a.spent - a.gained_at < r) for a, r in zip(accounts, recent, strict=True)
        ]
        weights[gains.index(max(gains))] *= self.boost if any(gains) else 1
        return weights
