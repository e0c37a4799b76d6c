"""Bringing the encoded states of earlier releases into today's shape, so that they resume exactly.

Each step goes by the shape that it finds, and leaves any other as it is.
"""

from collections.abc import Callable
from typing import Any

ADDED: dict[str, dict[str, Any]] = {  # the fields that older states lack, and their values there
    "Space": {"skew": None, "start": None, "zeros": None, "n_residuals": 0, "n_objectives": 1}
    | {"early_residuals": None},
    "Population": {"n_objectives": 1},
    "Proposal": {"last": False},
    "RestartState": {"finalists": []},
    "CMAESState": {"previous": None},
    "SRESState": {"last_pool": None, "generations": 0},
    "ASRESState": {"archive_sigma": None},
    "CoolingState": {"matings": 0},
    "GroupingState": {"matings": 0},
    "MemeticState": {"matings": 0},
}
QUEUE_KEYS = {
    "lots": "groups",
    "open_lots": "open_groups",
    "novelty": "seen",
    "finale": "race",
    "finale_lots": "race_groups",
    "past_finale_lots": "past_race_groups",
}
CLASSES = {
    "Lot": "PointGroup",
    "Edge": "HiddenConstraint",
    "Endgame": "Counters",
    "Duel": "PairedComparison",
}
# By a class's old name, its renamed fields as "old:new", and its dropped ones as "old:".
FIELDS = {
    "TrustRegionState": "revisit_at:polish_at retried:widened_at lead:restart_radius",
    "Descent": "newcomers:new_points out:pending edge:hidden endgame:counters gains:reductions "
    "has_news:has_new_results errors:model_errors gained:total_reduction",
    "TrialStep": "gain:predicted_reduction changes:predicted_changes",
    "Edge": "pitfalls:failures error:model_error",
    "Endgame": "agreements:accurate_steps blind:unpoised_iterations drowned:noisy_iterations "
    "astray:infeasible_iterations safe_at:restoration_at checks: probes_due: doubts: mends:",
    "StochasticState": "guest:added earlier:past_centres duel:comparison awaited:missing "
    "least_iteration:min_iteration_cost clarity:signal_to_noise unanswered:pending",
    "Duel": "leads:differences",
    "Plan": "gain:reduction",
}


def upgraded_object(data: dict[str, Any], decode: Callable[[Any], Any]) -> dict[str, Any]:
    """Upgrade one encoded object of askopt's own."""
    name, fields = data["class"], dict(data["fields"])
    if not str(data["module"]).startswith("askopt."):
        return data
    if name == "Generation" and "tried" in fields:
        name = "ScreenedGeneration"
    elif name == "AutoState" and "noisy" in fields:
        fields["chosen"] = "noisy" if fields.pop("noisy") else "portfolio"
    elif name == "Replicator" and "proposals" in fields:
        entries = []
        for number, old in fields["out"]["items"]:
            samples = _object(
                "Replicated", **{k: old["fields"][k] for k in ("x", "moments", "owed")}
            )
            entries.append(
                (number, samples, old["fields"]["memo"], int(decode(old["fields"]["owed"]).sum()))
            )
        fields["out"] = _outstanding(fields.pop("proposals"), entries)
    elif name == "MemeticState" and "searches" in fields:
        searches, begun = fields.pop("searches"), fields.pop("searches_begun")
        if not (out := fields.pop("out", None)):
            olds = [(number, old["fields"]) for number, old in searches["items"]]
            out = _outstanding(begun, [(n, n, o["memo"], o["owed"]) for n, o in olds if o["owed"]])
        fields["refinements"] = _object("Refinements", searches=searches, begun=begun, out=out)
    elif name == "Refinement":
        fields = {key: fields[key] for key in fields if key not in ("owed", "memo")}
    elif name == "TrustRegionState" and "ends" in fields:
        fields["has_optimum"] = bool(decode(fields.pop("ends")))
    elif name == "Trial" and "origin" in fields:
        name = "TrialStep"
    renamed = dict(pair.split(":") for pair in FIELDS.get(name, "").split())
    fields = {new: value for key, value in fields.items() if (new := renamed.get(key, key))}
    return data | {"class": CLASSES.get(name, name), "fields": ADDED.get(name, {}) | fields}


def upgraded_queues(data: dict[str, Any]) -> dict[str, Any]:
    """Upgrade what a search saves beside its algorithm's state."""
    saved = dict(data["items"])
    if race := saved.get("finale"):
        fields = {"moments" if key == "race" else key: value for key, value in race["items"]}
        saved["finale"] = _object("FinalRace", **fields)
    return data | {"items": [[QUEUE_KEYS.get(key, key), value] for key, value in saved.items()]}


def _object(name: str, **fields: Any) -> dict[str, Any]:
    return {"is": "object", "class": name, "module": __name__, "fields": fields}


def _outstanding(proposals: int, entries: list[tuple[Any, ...]]) -> dict[str, Any]:
    items = [[number, {"is": "tuple", "items": rest}] for number, *rest in entries]
    return _object("Outstanding", proposals=proposals, entries={"is": "dict", "items": items})
