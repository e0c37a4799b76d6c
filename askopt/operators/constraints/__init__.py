"""Judging points under constraints: violations, rankings, duels and penalties."""
