"""What a search has found, and whether that holds against the defaults."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import stats

from pipeline.study.searching import COMPLETE, DROPPED, ParameterSearch, gains
from pipeline.study.spec import Study, level_text
from pipeline.study.trials import Done
from pipeline.study.verdict import Conclusion, settings_text

Row = dict[str, Any]
FRESH = "fresh seeds"
HELD_OUT = "held-out instances"


@dataclass
class Confirmation:
    own: Sequence[Done] = field(default_factory=list)
    defaults: Sequence[Done] = field(default_factory=list)


def paired_test(by_run: dict[tuple[str, int], float], shops: Collection[str], where: str) -> Row | None:
    """One-sided, for a gain. Each pair of runs has an instance and a seed of its own."""
    values = np.array([value for (shop, _), value in by_run.items() if shop in shops])
    if not len(values):
        return None
    row: Row = {"on": where, "pairs": len(values), "gain": float(values.mean()), "error": None, "p": None}
    if len(values) > 1:
        error = row["error"] = float(stats.sem(values)) if np.ptp(values) > 1e-12 else 0.0
        row["p"] = float(stats.t.sf(row["gain"] / error, len(values) - 1)) if error else float(row["gain"] <= 1e-12)
    return row


def conclude_search(
    study: Study, search: ParameterSearch, confirmation: Confirmation
) -> tuple[Conclusion, dict[str, list[Row]]]:
    states = [each["state"] for each in search.own]
    earlier = len(search.combinations) - len(search.own)
    count = f"{search.decided} of {search.wanted} combinations were tried"
    count += f": {states.count(COMPLETE)} on all seeds, and {states.count(DROPPED)} dropped after fewer."
    if earlier:
        count += f" Earlier nights tried {earlier} more."
    conclusion = Conclusion([count], {"combinations": len(search.combinations)})
    tables = {
        "combinations": sorted(
            map(_row, search.combinations), key=lambda row: (row["state"] != COMPLETE, -(row["gain"] or 0))
        )
    }
    if not (best := search.best):
        conclusion.verdict.append("No combination has run on all seeds, so there is no answer yet.")
        return conclusion, tables
    by_run = gains(study.spec.sign, confirmation.own, confirmation.defaults)
    tests = [paired_test(by_run, study.instances, FRESH), paired_test(by_run, study.held_out, HELD_OUT)]
    rows = tables["gains"] = [row for row in tests if row]
    is_whole = len(by_run) == len(study.shops) * study.spec.replicates
    is_better = is_whole and all(row["p"] is not None and row["p"] < study.spec.alpha for row in rows)
    conclusion.best = best["levels"]
    conclusion.is_shown = is_better
    conclusion.verdict.append(
        f"The search's favourite is {settings_text(best['levels'])}, "
        f"with a gain of {best['gains'][-1]:+.2%} on the seeds that chose it."
    )
    conclusion.verdict += map(_sentence, rows)
    if not study.held_out:
        conclusion.verdict.append("No instance was held out, so this says nothing of other shops; see held_out.")
    if not is_whole:
        conclusion.outcome = "not checked against the defaults"
        conclusion.verdict.append("It has not had all of its runs against the defaults, so keep the defaults for now.")
    elif is_better:
        conclusion.outcome = "better than the defaults"
        conclusion.verdict.append("Confirmed: it is better than the defaults.")
    else:
        conclusion.outcome = "no better than the defaults"
        conclusion.verdict.append("As far as these runs can tell, it is no better than the defaults. Keep those.")
    if rows:
        conclusion.summary["gain"] = rows[-1]["gain"]
        conclusion.summary["response"] = float(
            np.mean([each.response for each in confirmation.own if each.response is not None])
        )
    return conclusion, tables


def _row(combination: Row) -> Row:
    levels = {
        name: level_text(level) if isinstance(level, list) else level for name, level in combination["levels"].items()
    }
    means = combination["gains"]
    about = {key: combination[key] for key in ("number", "night", "state")}
    return {**about, **levels, "seeds": len(means), "gain": means[-1] if means else None}


def _sentence(row: Row) -> str:
    opening = f"On {row['on']} its gain over the defaults is {row['gain']:+.2%}"
    if row["p"] is None:
        return f"{opening}, from one pair of runs."
    return f"{opening} ± {row['error']:.2%} ({row['pairs']} pairs of runs, p = {row['p']:.2g})."
