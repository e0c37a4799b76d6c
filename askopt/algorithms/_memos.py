"""Memos of an algorithm that passes on another one's proposals."""

from typing import Any

import numpy as np

from askopt.core.algorithm import Proposal


def kept_memo(proposal: Proposal) -> Any:
    """Copy the inner algorithm's memo, to give its rows back with the results."""
    return None if proposal.memo is None else np.array(proposal.memo)


def memo_rows(memo: Any, rows: Any) -> Any:
    """Pick some rows of a kept memo, if there is one."""
    return None if memo is None else memo[rows]
