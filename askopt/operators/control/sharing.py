"""Sharing out the evaluations between the parts of a portfolio."""

import math
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import attrs

from askopt.core import Account, InputError, Space, checks, refusal
from askopt.operators.roles import role

RECENT_UNITS, RECENT_BATCHES = 10, 30  # a part is gaining if it has within either of these
MOST_GROWTH = 3.0  # of a weight that matures, so that the other parts still get turns


@role
@runtime_checkable
class Sharing(Protocol):
    """Shares out the evaluations between the parts of a portfolio."""

    def share_out(self, accounts: Sequence[Account], space: Space) -> Sequence[float]:
        """Give each part's weight. One of 0 gets no evaluations, and is not even started.

        Args:
            accounts: What each part has cost and gained.
            space: The space that is searched.
        """


def unit(space: Space) -> int:
    """Give the evaluations that count as one unit of time: a local model needs about this many."""
    return space.size + 5


@attrs.frozen(kw_only=True)
class Share:
    """One part's claim in `ByGain` or `ByPace`.

    Times are in units of n + 5 evaluations, for n variables.

    Args:
        weight: The size of the claim.
        constrained: Its size instead, if the problem has constraints, requirements or residuals.
        opens: The run's time at which the part begins.
        max_size: The most variables for which it runs at all.
        patience: The weight has halved when the part has spent this time.
        idle: The weight has halved when the part has spent this time since its last gain.
        maturity: The weight grows with the square of the run's time over this, up to three times.
    """

    weight: float = attrs.field(default=1.0, validator=checks.between(0))
    constrained: float | None = attrs.field(default=None, validator=checks.between(0))
    opens: float = attrs.field(default=0.0, validator=checks.between(0))
    max_size: int | None = attrs.field(default=None, validator=checks.count(1))
    patience: float | None = attrs.field(default=None, validator=checks.between(0, above=True))
    idle: float | None = attrs.field(default=None, validator=checks.between(0, above=True))
    maturity: float | None = attrs.field(default=None, validator=checks.between(0, above=True))

    def _once_open(self, account: Account, time: float, space: Space) -> float:
        guided = space.n_constraints or space.allowed or space.n_residuals
        constrained = self.constrained if guided else None
        weight = self.weight if constrained is None else constrained
        spent, in_vain = account.spent, account.spent - account.gained_at
        weight /= 1 + (spent / unit(space) / (self.patience or math.inf)) ** 2
        weight /= 1 + (in_vain / unit(space) / (self.idle or math.inf)) ** 4
        weight *= min((max(time, 1) / self.maturity) ** 2, MOST_GROWTH) if self.maturity else 1
        return weight if space.size <= (self.max_size or math.inf) else 0.0


@attrs.frozen
class _Boosting:
    shares: Sequence[Share] = attrs.field(default=(), converter=checks.as_tuple)
    boost: float = attrs.field(default=5.0, validator=checks.between(1))

    def __attrs_post_init__(self) -> None:
        if not (type(self.shares) is tuple and all(isinstance(s, Share) for s in self.shares)):
            name = f"{type(self).__name__}.shares"
            raise refusal(name, "a list of askopt.Share objects", self.shares)

    def _claims(self, accounts: Sequence[Account], space: Space) -> list[float]:
        if len(self.shares) not in (0, len(accounts)):
            raise InputError(
                f"{type(self).__name__} needs a share for each of {len(accounts)} parts, "
                f"got {len(self.shares)}."
            )
        time = sum(account.spent for account in accounts) / unit(space)
        shares = self.shares or [Share()] * len(accounts)
        parts = [
            (s, a, s._once_open(a, time, space)) for s, a in zip(shares, accounts, strict=True)
        ]
        time = max(time, min((s.opens for s, a, w in parts if w and not a.ended), default=time))
        return [weight if time >= share.opens else 0.0 for share, _, weight in parts]


@attrs.frozen
class ByGain(_Boosting):
    """The part that has lately gained most gets `boost` times its share, much as in Loshchilov's
    HCMA (2013).

    Once all open parts have ended, the next ones open at once.

    Args:
        shares: A `Share` for each part. Without them, the parts are equal.
        boost: The factor on the leader's share.
    """

    def share_out(self, accounts: Sequence[Account], space: Space) -> list[float]:
        """Give each part's weight."""
        weights = self._claims(accounts, space)
        recent = (max(RECENT_UNITS * unit(space), RECENT_BATCHES * a.batch) for a in accounts)
        gains = [
            a.gain * (a.spent - a.gained_at < r) for a, r in zip(accounts, recent, strict=True)
        ]
        weights[gains.index(max(gains))] *= self.boost if any(gains) else 1
        return weights


@attrs.frozen
class ByPace(_Boosting):
    """Each part gets up to `boost` times its share, the more the faster it is gaining, as in
    probability matching (Thierens, 2005).

    It answers sooner than `ByGain`, and gives nothing for polishing digits, so it suits short runs.

    Args:
        shares: A `Share` for each part. Without them, the parts are equal.
        boost: The largest factor on a share.
        notable: The pace that earns half of the boost. A pace is the recent gain for each
            evaluation, as a share of how far a typical result trails the best.
    """

    notable: float = attrs.field(default=0.01, validator=checks.between(0, above=True))

    def share_out(self, accounts: Sequence[Account], space: Space) -> list[float]:
        """Give each part's weight."""
        return [
            claim * (1 + (self.boost - 1) * account.pace / (account.pace + self.notable))
            for claim, account in zip(self._claims(accounts, space), accounts, strict=True)
        ]
