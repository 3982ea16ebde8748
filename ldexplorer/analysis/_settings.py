"""The keywords of ``cluster_table``, by the step that each one steers: defaults and precedence."""

from collections.abc import Mapping
from typing import Any

from ldexplorer._common.wording import quoted
from ldexplorer.clustering.internal import Setting


class Keywords:
    """The settings' names, by the step that they steer."""

    PREPARING = ("columns", "classes", "weights", "known", "scale", "transforms", "gaps")
    SAMPLING = ("exact", "reference_size", "random_state")
    WALK = ("neighbours", "diffusion_time", "diffusion_view")
    SPACE = ("metric", *WALK)
    ALL = (*PREPARING, *SAMPLING, *Setting._fields, "outliers", "edits")


_CHOICES = ("metric", "q", "s", "prominence", "min_cluster_size")  # that can be made automatically
# Changing one of these sets aside the earlier settings that would overrule it or no longer fit.
_OVERRULES = {
    "q": ("tau",),
    "prominence": ("n_clusters",),
    "n_clusters": ("prominence",),
    "metric": Keywords.WALK,
}
_SAVED_TYPES: dict[str, Any] = {"columns": list, "transforms": str | dict}


def overruled(earlier: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """None for each setting that must make way for the ``given`` ones, and then those."""
    changed = [name for name, value in given.items() if value is not None]
    if "metric" in changed and given["metric"] == earlier.get("metric"):
        changed.remove("metric")
    return {**{other: None for name in changed for other in _OVERRULES.get(name, ())}, **given}


def over(earlier: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """``given`` laid over ``earlier``. None withdraws a setting."""
    settings = {**earlier, **overruled(earlier, given)}
    return {name: value for name, value in settings.items() if value is not None}


def after_changes(
    now: Mapping[str, Any], automatic: set[str], changes: Mapping[str, Any]
) -> tuple[dict[str, Any], set[str]]:
    """The settings after ``with_settings``, and which of the ``automatic`` choices still are.

    Those choices are made again if the columns, the weights or the known labels change.
    """
    if unknown := sorted(changes.keys() - set(Keywords.ALL)):
        raise ValueError(
            f"There is no setting {unknown[0]!r}. Choose from {', '.join(Keywords.ALL)}."
        )

    def differs(name: str) -> bool:
        return changes.get(name, now.get(name)) != now.get(name)

    automatic = automatic - {name for name in _CHOICES if differs(name)}
    other_columns = list(changes.get("columns", now["columns"]) or ()) != now["columns"]
    if automatic & {"q", "s"} and (other_columns or differs("weights") or differs("known")):
        again = {k: "auto" if k in ("metric", "q", "s") else None for k in automatic}
        again |= dict.fromkeys(Keywords.WALK if "metric" in automatic else ())
        changes = {**among(now, _CHOICES), **again, **changes}
    if any(isinstance(changes.get(name), str) for name in ("q", "s")):
        changes = {"prominence": None, "min_cluster_size": None, **changes}
    return {"metric": "euclidean", **over(now, changes)}, automatic


def saved_settings(saved: Mapping[str, Any]) -> dict[str, Any]:
    """Those settings of a saved exploration that decide its clusters."""
    settings = {
        name: value for name in Keywords.ALL if (value := saved.get(name)) not in (None, "")
    }
    for name, value in settings.items():
        if not isinstance(value, _SAVED_TYPES.get(name, str | int | float)):
            raise ValueError(
                f"The saved setting {name} is {quoted(value)}. Save the exploration again."
            )
    return settings


def with_defaults(asked: Mapping[str, Any], has_measurements: bool) -> dict[str, Any]:
    """Everything is automatic, unless q (or τ) and s ask for the paper's algorithm as it stands."""
    metric = "diffusion" if names_a_walk(asked) else None
    if not is_automatic(asked):
        usual = {"metric": metric or "euclidean", "gaps": "drop"}
        return {**usual, **({} if has_measurements else {"transforms": "auto"}), **asked}
    usual = {"metric": metric or "auto", "gaps": "fill"}
    # τ, r and a named scale refer to the columns' own values, so these are not transformed.
    if not ("tau" in asked or asked.get("r")):
        usual["transforms"] = "auto" if asked.get("scale", "auto") == "auto" else "none"
    if asked.get("scale", "auto") != "auto" and asked.get("metric", usual["metric"]) == "auto":
        usual["diffusion_view"] = "components"  # the other views would undo that scale
    return {**usual, **asked}


def names_a_walk(asked: Mapping[str, Any]) -> bool:
    """Whether a keyword of the diffusion distance is given, which implies that distance."""
    return any(asked.get(name) is not None for name in Keywords.WALK)


def left_automatic(asked: Mapping[str, Any]) -> set[str]:
    return {name for name in _CHOICES if asked.get(name, "auto") == "auto"}


def is_automatic(asked: Mapping[str, Any]) -> bool:
    """Whether q or s is still to be chosen."""
    q, s = asked.get("tau", asked.get("q", "auto")), asked.get("s", "auto")
    return isinstance(q, str) or isinstance(s, str)


def leaves_columns_open(asked: Mapping[str, Any]) -> bool:
    """Whether nothing that was named depends on which columns are clustered."""
    automatic = left_automatic(asked) >= {"metric", "q", "s"}
    named = "columns" in asked or isinstance(asked.get("transforms"), Mapping)
    return automatic and not (named or "tau" in asked or asked.get("r"))


def among(settings: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: settings[name] for name in names if name in settings}
