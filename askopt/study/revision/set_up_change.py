"""What a study takes from one set-up to the next: its best designs, or on request all results."""

import attrs
import numpy as np

from askopt.core import Floats, Problem
from askopt.study.noise.point_means import PointMeans
from askopt.study.results.log import ADDED, Log, Rows
from askopt.study.results.set_ups import EARLIER, SetUps
from askopt.study.revision.revision import Revision
from askopt.study.study import Notice

SAME = 1e-6  # outputs that differ by less are the same, but for the order of a threaded sum


class SetUpChange:
    """Follows the caller's set-up from the one `before`, over rows that it has yet to judge.

    `rows` are those rows once judged by `set_ups`, and `written_off` the ids that now cost nothing.
    """

    def __init__(self, rows: Rows, problem: Problem, before: SetUps, revision: Revision) -> None:
        self._rows, self._problem, self._before, self._revision = rows, problem, before, revision
        self.set_ups = before.following(revision.set_up)
        self._refusal: str | None = None
        self.keeps_results = revision.keep_results and self._adopt()
        self.has_moved = not self.set_ups.is_today(before.today.fingerprint)
        self.written_off = self._write_off()
        self.rows = self._rows.judged(self.set_ups)

    def repeats(self) -> Floats:
        """Choose the designs to run again, if today's set-up has no success: the earlier best, and
        the rest of its front.
        """
        today, log = self.rows.current(), Log(self._problem)
        if len(today.reasons) < len(today.ids):
            return today.x[:0]
        log.append(self._made_by(self._earlier()))
        if (best := log.best()) is None:
            return today.fitting().x[: int(self._revision.tries_again)]
        if self._problem.noisy and (estimate := PointMeans(log).estimate()):
            return estimate.x[None]
        return log.x(0, len(log))[list(dict.fromkeys([best, *log.front().tolist()]))]

    def notice(self, stored: Rows, repeats: int) -> Notice | None:
        """Say what has become of the `stored` rows."""
        before, after = stored.outdated(), self.rows.outdated()
        lost, back = len(after - before), len(before - after)
        parts = ", ".join(self.set_ups.today.changes(self._before.today))
        if self._refusal:
            return Notice(f"The earlier results are not kept: {self._refusal}.", warns=True)
        if self.keeps_results:
            return Notice("The results from just before the last change of set-up are kept.")
        which = "best" if len(self.rows.reasons) < len(self.rows.ids) else "first"
        designs = (
            f"The {which} design is" if repeats == 1 else f"The front's {repeats:,} designs are"
        )
        sentences = {
            f"The set-up has changed: {parts}.": parts and not back,
            f"An edit has been undone: {parts}.": parts and back,
            "No run has succeeded with this set-up.": self._revision.tries_again,
            f"{back:,} result(s) count again.": back,
            f"{lost:,} result(s) stay in the history, but cannot be the answer.": lost,
            f"{designs} run again, at no cost to the budget.": repeats,
            "If no output has changed, --keep-results or keep_results=True adopts the earlier "
            "results.": lost and (repeats or not back),
        }
        text = " ".join(sentence for sentence, applies in sentences.items() if applies)
        return Notice(text, warns=bool(lost or parts)) if text else None

    def _adopt(self) -> bool:
        """Take the user's word for the results before the last change, unless a run refutes it."""
        earlier = self.set_ups.previous or self._earlier()
        if not earlier or self.set_ups.is_today(earlier):
            return False
        self._refusal = self._contradiction(earlier)
        if not self._refusal:
            self.set_ups = attrs.evolve(self.set_ups.adopting(earlier), previous=earlier)
        return not self._refusal

    def _contradiction(self, earlier: str) -> str | None:
        today, before = self._made_by(self.set_ups.today.fingerprint), self._made_by(earlier)
        known = {x.tobytes(): row for x, row in zip(before.x, before.outputs, strict=True)}
        for x, row in zip(today.x, today.outputs, strict=True):
            if x.tobytes() in known and not self._problem.noisy:
                old, new = map(self._problem.goals.outputs_at, (known[x.tobytes()], row))
                for name in (n for n in new if not np.isclose(old[n], new[n], SAME, 0)):
                    return f"for one design, {name} is now {new[name]:.8g}, not {old[name]:.8g}"
        return None

    def _write_off(self) -> set[int]:
        """The failures of a set-up that never worked cost nothing, once it is changed or mended."""
        rows, before = self._rows, self._before
        own = [r for r, each in rows.details.items() if before.is_today(each.set_up)]
        ran = [row for row in own if rows.ids[row] != ADDED]
        failed = [row for row in ran if row in rows.reasons]
        if self._revision.mended:
            details = {row: rows.details[row]._replace(set_up=EARLIER) for row in failed}
            self._rows = attrs.evolve(rows, details=rows.details | details)
        is_void = self._revision.mended or (self.has_moved and failed == ran)
        return {rows.ids[row] for row in failed if is_void}

    def _earlier(self) -> str | None:
        """Name the previous set-up, or if that has no success, the last other one that has."""
        rows, set_ups = self._rows, self.set_ups
        succeeded = (rows.details[r].set_up for r in range(len(rows.ids)) if r not in rows.reasons)
        others = [each for each in succeeded if not set_ups.is_today(each)]
        if set_ups.previous and not set(others).isdisjoint(set_ups.members(set_ups.previous)):
            return set_ups.previous
        return others[-1] if others else None

    def _made_by(self, set_up: str | None) -> Rows:
        """Give one set-up's successes that fit the problem."""
        rows, members = self._rows, self.set_ups.members(set_up) if set_up else []
        own = (row for row in range(len(rows.ids)) if rows.details[row].set_up in members)
        return rows.only([row for row in own if row not in rows.reasons]).fitting()
