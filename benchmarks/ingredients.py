"""What each ingredient of `auto` is worth: the outside scorer's five folds, with that one left out.

python -m benchmarks.ingredients [INGREDIENT ...]

The first row is RMS in mm, and the others are changes from it. In brackets is `cover95`.
"""

import sys
import zlib
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import CASES, print_row, shared_tool
from benchmarks.cases import as_observations, read_case
from compute.methods.auto.method import Auto, Ingredients
from compute.methods.base import Context, Method
from compute.store.sampling import describe_sampling
from compute.validation.scores import scores

FOLDS = 5
Split = tuple[pd.DataFrame, pd.DataFrame]  # What is known, and what is to be predicted.


def folds(name: str, spoil: Callable[[pd.DataFrame], pd.DataFrame] = lambda known: known) -> list[Split]:
    splits = (shared_tool("holdout").split(read_case(name), fold) for fold in range(FOLDS))
    return [(spoil(known), targets) for known, targets in splits]


def summits(name: str) -> list[Split]:
    """The highest twentieth of the stations, from the others: nothing is known at their heights."""
    case = read_case(name)
    high = case["height"] > case.groupby("station")["height"].first().quantile(0.95)
    return [(case[~high], case[high & case["time"].isin(folds(name)[0][1]["time"])])]


def one_in(count: int, rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["station"].map(lambda name: zlib.crc32(name.encode()) // FOLDS % count == 0)


def with_faults(known: pd.DataFrame) -> pd.DataFrame:
    """One station in twenty is 30 mm off: mostly too little for quality control to flag."""
    return known.assign(ztd_mm=known["ztd_mm"] + 30 * one_in(20, known))


def with_stated_noise(known: pd.DataFrame) -> pd.DataFrame:
    """One station in three has 8 mm of noise, and its sigma says so."""
    sigma = 8 * one_in(3, known)
    noise = sigma * np.random.default_rng(0).standard_normal(len(known))
    return known.assign(ztd_mm=known["ztd_mm"] + noise, ztd_sigma_mm=np.hypot(known["ztd_sigma_mm"], sigma))


def without(ingredient: str) -> Method:
    if ingredient in Method.model_fields:
        return Auto.model_validate({ingredient: False})
    missing: dict[str, Any] = {ingredient: False}

    class Lacking(Auto):
        ingredients: ClassVar[Ingredients] = replace(Ingredients(), **missing)

    return Lacking()


def score(method: Method, splits: list[Split]) -> tuple[Any, Any]:
    results = []
    for known, targets in splits:
        ages = method.looks_back(describe_sampling(known.sort_values("time")).interval)
        epochs = {time: as_observations(rows) for time, rows in known.groupby("time")}
        for _, rows in targets.groupby("time"):
            time = rows["time"].iloc[0]
            context = Context(time, {age: epochs[time - age] for age in ages if time - age in epochs})
            truth = as_observations(rows)
            results.append([truth.value, *method.fit(epochs[time], context).predict(truth)])
    result = scores(*np.concatenate(results, axis=1))
    return result["rms"], result["cover95"]


def cases() -> dict[str, list[Split]]:
    return {name: folds(name) for name in CASES} | {
        "With faults": folds("central-europe-2013", with_faults),
        "With stated noise": folds("hungary-2024", with_stated_noise),
        "On summits": summits("california-2019"),
    }


def main(ingredients: list[str]) -> None:
    threadpool_limits(1)
    splits = cases()
    print_row(["Left out", *splits])
    whole = [score(Auto(), each) for each in splits.values()]
    print_row(["nothing", *(f"{rms:.3f} ({cover:.3f})" for rms, cover in whole)])
    for ingredient in ingredients or [*(field.name for field in fields(Ingredients)), "quality_control"]:
        lacking = zip((score(without(ingredient), each) for each in splits.values()), whole, strict=True)
        print_row([ingredient, *(f"{rms / best - 1:+.1%} ({cover:.3f})" for (rms, cover), (best, _) in lacking)])


if __name__ == "__main__":
    main(sys.argv[1:])
