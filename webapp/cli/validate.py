"""`validate`."""

from typing import Annotated

import typer

from compute.methods.registry import METHODS
from compute.products import validating
from webapp.cli import console
from webapp.cli import options as opt

_SHOWN = ["method", "n", "rms", "mae", "bias", "variance", "cc", "max_positive", "max_negative", "cover95", "seconds"]


def validate(
    name: opt.Name,
    variable: opt.Variable = None,
    methods: Annotated[list[str] | None, typer.Option("--method", help="May be repeated. Default: all.")] = None,
    options: opt.Set = None,
    threshold: opt.Threshold = None,
    reference: opt.Reference = None,
    trust: opt.Trust = None,
    epochs: Annotated[str, typer.Option(help="How many, spread evenly; or all.")] = str(validating.DEFAULT_EPOCHS),
    time: Annotated[str | None, typer.Option(help="Score this one epoch instead.")] = None,
    reject: Annotated[bool, typer.Option("--reject", help="Leave out errors beyond 2.58 times the RMS.")] = False,
    rev: opt.Rev = None,
    as_json: opt.Json = False,
) -> None:
    """Score methods by leave-one-out. Each --set goes to the methods that have that option."""
    view = opt.view_of(
        name, None, variable=variable, time=time, threshold=threshold, reference=reference, trust=trust, rev=rev
    )
    views = validating.sharing_options(view, methods or list(METHODS), ",".join(options or []))
    job = validating.validation(views, validating.chosen_epochs(view, "map" if time else epochs))
    scores = [trial.scores(reject) for trial in validating.with_results(job.run(console.progress("Validating")))]
    console.warn(dict.fromkeys(note for score in scores for note in score["notes"]))
    if as_json:
        return console.print_json(scores)
    print(f"{view.variable.column} ({scores[0]['provenance']}), predicted less observed\n")
    return console.print_table([_SHOWN, *([console.cell(score[field]) for field in _SHOWN] for score in scores)])
