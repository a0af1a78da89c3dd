"""What each ingredient of `auto` is worth: the outside scorer's first fold, with that one left out.

python -m benchmarks.ingredients [INGREDIENT ...]

The last column is central Europe with one station in twenty 30 mm off: too little for quality control to flag.
"""

import sys
import zlib
from dataclasses import fields, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import CASES, print_row, shared_tool
from benchmarks.cases import as_observations, read_case
from compute.methods.auto.method import Auto, Recipe
from compute.methods.base import Context, Method
from compute.store.sampling import describe_sampling
from compute.validation.scores import scores

FOLDS = 1


def without(ingredient: str) -> Method:
    if ingredient in Method.model_fields:
        return Auto.model_validate({ingredient: False})
    missing: dict[str, Any] = {} if ingredient == "nothing" else {ingredient: False}

    class Lacking(Auto):
        recipe: ClassVar[Recipe] = replace(Recipe(), **missing)

    return Lacking()


def score(method: Method, case: pd.DataFrame, faulty: bool) -> str:
    ages, results = method.looks_back(describe_sampling(case.sort_values("time")).interval), []
    for fold in range(FOLDS):
        known, targets = shared_tool("holdout").split(case, fold)
        if faulty:
            spoilt = known["station"].map(lambda name: zlib.crc32(name.encode()) // 5 % 20 == 0)
            known = known.assign(ztd_mm=known["ztd_mm"] + 30 * spoilt)
        epochs = {time: as_observations(rows) for time, rows in known.groupby("time")}
        for time, rows in targets.groupby("time"):
            context = Context(time, {age: epochs[time - age] for age in ages if time - age in epochs})
            truth = as_observations(rows)
            results.append([truth.value, *method.fit(epochs[time], context).predict(truth)])
    observed, predicted, sigma = np.concatenate(results, axis=1)
    result = scores(observed, predicted, sigma)
    return f"{result['rms']:.2f} ({result['cover95']:.3f})"


def main(ingredients: list[str]) -> None:
    threadpool_limits(1)
    cases = [(read_case(name), False) for name in CASES] + [(read_case(CASES[2]), True)]
    print_row(["Left out", *CASES, "with faults"])
    for ingredient in ingredients or ["nothing", *(field.name for field in fields(Recipe)), *Method.model_fields]:
        print_row([ingredient, *(score(without(ingredient), case, faulty) for case, faulty in cases)])


if __name__ == "__main__":
    main(sys.argv[1:])
