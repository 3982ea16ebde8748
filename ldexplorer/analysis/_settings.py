"""The keywords of ``cluster_table``, by the step that each one steers, and their defaults."""

from collections.abc import Mapping
from typing import Any

from ldexplorer._base.wording import quoted
from ldexplorer.clustering.internal import Setting

PREPARING = ("columns", "classes", "weights", "known", "scale", "transforms", "gaps")
SAMPLING = ("exact", "reference_size", "random_state")
WALK = ("neighbours", "diffusion_time", "diffusion_view")
METHOD = Setting._fields
NAMES = (*PREPARING, *SAMPLING, *METHOD, "outliers", "edits")

# Changing one of these sets aside the earlier settings that would overrule it or no longer fit.
_RIVALS = {
    "q": ("tau",),
    "prominence": ("n_clusters",),
    "n_clusters": ("prominence",),
    "metric": WALK,
}
_SAVED_TYPES: dict[str, Any] = {"columns": list, "transforms": str | dict}


def over(earlier: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """``given`` laid over ``earlier``. None withdraws a setting."""
    changed = [name for name, value in given.items() if value is not None]
    if "metric" in changed and given["metric"] == earlier.get("metric"):
        changed.remove("metric")
    overruled = {rival for name in changed for rival in _RIVALS.get(name, ())}
    kept = {name: value for name, value in earlier.items() if name not in overruled}
    return {name: value for name, value in {**kept, **given}.items() if value is not None}


def saved_settings(saved: Mapping[str, Any]) -> dict[str, Any]:
    """Those settings of a saved exploration that decide its clusters."""
    settings = {name: value for name in NAMES if (value := saved.get(name)) not in (None, "")}
    for name, value in settings.items():
        if not isinstance(value, _SAVED_TYPES.get(name, str | int | float)):
            raise ValueError(
                f"The saved setting {name} is {quoted(value)}. Save the exploration again."
            )
    return settings


def with_defaults(asked: Mapping[str, Any], has_measurements: bool) -> dict[str, Any]:
    """Everything is automatic, unless q (or τ) and s ask for the paper's algorithm as it stands."""
    metric = "diffusion" if asked.keys() & set(WALK) else None
    if not is_automatic(asked):
        usual = {"metric": metric or "euclidean", "gaps": "drop"}
        return {**usual, **({} if has_measurements else {"transforms": "auto"}), **asked}
    usual = {"metric": metric or "auto", "gaps": "fill"}
    # A length or a scale that was named means what it says only on the columns as they are.
    if not ("tau" in asked or asked.get("r")):
        usual["transforms"] = "auto" if asked.get("scale", "auto") == "auto" else "none"
    if asked.get("scale", "auto") != "auto" and asked.get("metric", usual["metric"]) == "auto":
        usual["diffusion_view"] = "components"  # the other views would undo that scale
    return {**usual, **asked}


def is_automatic(asked: Mapping[str, Any]) -> bool:
    q, s = asked.get("tau", asked.get("q", "auto")), asked.get("s", "auto")
    return isinstance(q, str) or isinstance(s, str)


def leaves_columns_open(asked: Mapping[str, Any]) -> bool:
    """Whether nothing that was named depends on which columns are clustered."""
    automatic = all(asked.get(name, "auto") == "auto" for name in ("metric", "q", "s"))
    named = "columns" in asked or isinstance(asked.get("transforms"), Mapping)
    return automatic and not (named or "tau" in asked or asked.get("r"))


def among(settings: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: settings[name] for name in names if name in settings}
