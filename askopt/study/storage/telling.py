"""Telling one result straight to a study file, without opening the run."""

from typing import Any

from askopt.core import Floats
from askopt.study.loop.ledger import check_issued, check_same_result
from askopt.study.results.history import Rows
from askopt.study.storage.file import StudyFile, from_blobs


def tell_file(
    file: StudyFile, id: int, outputs: Floats, reason: str | None, note: Any, *, retry: bool
) -> None:
    """Record one row of outputs, in a writing transaction. The search sees it at its next ask."""
    check_issued(id, file.issued, "ID")
    if (earlier := file.outputs_of(id, outputs.shape[1])) is not None:
        return check_same_result(id, earlier, outputs[0])
    with file.parsing():
        (x,) = (candidate.x for candidate in file.pending() if candidate.id == id)
        point = from_blobs([x], len(x) // 8)
    reasons = {} if reason is None else {0: reason}
    return file.append(Rows([id], point, outputs, reasons, {0: note}), retry=retry)
