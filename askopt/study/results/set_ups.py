"""Which set-up of the simulator made each result, and which results are of today's."""

import hashlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import attrs

SET_UP = "set_up"  # the column of a table that has each result's fingerprint
UNNAMED = "unnamed"  # the set-up of a study that has neither a label nor a program
EARLIER = "earlier"  # one of which nothing is known, but that it is not today's


def digest(value: object) -> str:
    """Give a short key of a value's repr."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


@attrs.frozen
class SetUp:
    """The user's `label`, and a digest of each of a program's `parts`, by a name for messages.

    In what a caller gives, None stands for what the study has. `former_parts` are the same parts
    as askopt 0.2 saw them, with the calculated outputs.
    """

    label: str | None = None
    parts: Mapping[str, str] | None = None
    former_parts: Mapping[str, str] | None = attrs.field(default=None, eq=False)

    @cached_property
    def fingerprint(self) -> str:
        """The text that each of its results keeps."""
        program = digest(sorted(self.parts.items())) if self.parts else ""
        return " ".join(filter(None, [self.label, program])) or UNNAMED

    def changes(self, before: "SetUp") -> list[str]:
        """Name the parts that differ."""
        old, new, former = before.parts or {}, self.parts or {}, self.former_parts or {}
        names = [n for n in {**new, **old} if old.get(n) not in (new.get(n), former.get(n, ""))]
        return ["the model's label"] * (self.label != before.label) + names * bool(old)


@attrs.frozen
class SetUps:
    """The set-up of `today`, and the fingerprint of the `previous` one.

    `adopted` has, by fingerprint, the others whose results count under it. `out` has the set-up of
    each candidate that was handed out before the last change.
    """

    today: SetUp = SetUp("", {})
    previous: str | None = None
    adopted: Mapping[str, list[str]] = attrs.Factory(dict)
    out: Mapping[int, str] = attrs.Factory(dict)

    @classmethod
    def from_entries(cls, entries: Mapping[str, Any]) -> Self:
        """Read the header of a study file. Format 2 has only the parts."""
        if record := entries.get("set_ups"):
            today, out = SetUp(record["label"], record["parts"]), dict(record["out"])
            return cls(today, record["previous"], record["adopted"], out)
        return cls(SetUp("", entries.get("model", {}))).adopting(UNNAMED)

    @property
    def record(self) -> dict[str, Any]:
        """Its entry in the header."""
        today = {"label": self.today.label, "parts": self.today.parts}
        return today | {
            "previous": self.previous,
            "adopted": self.adopted,
            "out": [*self.out.items()],
        }

    def members(self, fingerprint: str) -> list[str]:
        """List a set-up, and those that it has adopted."""
        return [fingerprint, *self.adopted.get(fingerprint, ())]

    def is_today(self, fingerprint: str | None) -> bool:
        """Whether a result with this fingerprint can be the answer. None is today's."""
        return not fingerprint or fingerprint in self.members(self.today.fingerprint)

    def adopting(self, fingerprint: str) -> Self:
        """Count the results of another set-up, and all that it has adopted, as today's."""
        ours = self.today.fingerprint
        others = sorted({*self.members(ours), *self.members(fingerprint)} - {ours})
        return attrs.evolve(self, adopted={**self.adopted, ours: others}) if others else self

    def following(self, given: SetUp) -> Self:
        """Make `given` today's set-up. To go back to one that was adopted ends that adoption."""
        old = self.today
        label = old.label if given.label is None else given.label
        parts = old.parts if given.parts is None else given.parts
        if (new := SetUp(label, parts, given.former_parts)) == old:
            return self
        undone = old.fingerprint if self.is_today(new.fingerprint) else None
        adopted = {each: others for each, others in self.adopted.items() if each != undone}
        followed = attrs.evolve(self, today=new, adopted=adopted)
        if given.former_parts:
            followed = followed.adopting(SetUp(label, given.former_parts).fingerprint)
        if not new.changes(old):  # the study meets its program for the first time
            followed = followed.adopting(old.fingerprint)
        if followed.is_today(old.fingerprint):
            return followed
        return attrs.evolve(followed, previous=old.fingerprint)
