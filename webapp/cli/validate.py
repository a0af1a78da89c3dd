"""The `validate` command: score methods by leave-one-out."""

from typing import Annotated

import typer

from compute.products import validating
from webapp.cli import batches, console
from webapp.cli import options as opt

_SHOWN = ["method", "n", "rms", "mae", "bias", "variance", "cc", "max_positive", "max_negative", "cover95", "seconds"]


def validate(
    name: opt.Name,
    variable: opt.Variable = None,
    methods: Annotated[list[str] | None, typer.Option("--method", help="May be repeated. Default: all.")] = None,
    options: opt.Set = None,
    lead: opt.Lead = None,
    threshold: opt.Threshold = None,
    reference: opt.Reference = None,
    trust: opt.Trust = None,
    epochs: Annotated[
        str | None,
        typer.Option(
            help=f"How many, spread evenly; or all. Default: {validating.DEFAULT_EPOCHS}, or all of a period."
        ),
    ] = None,
    time: Annotated[str | None, typer.Option(help="Score this one epoch, or with --end start here.")] = None,
    end: Annotated[str | None, typer.Option(help="Score the epochs from --time to this.")] = None,
    reject: Annotated[bool, typer.Option("--reject", help="Leave out errors beyond 2.58 times the RMS.")] = False,
    rev: opt.Rev = None,
    as_json: opt.Json = False,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Score methods by leave-one-out, or with --lead their forecasts. Each --set goes to the methods that have it."""
    asked = {"lead": lead, "threshold": threshold, "reference": reference, "trust": trust}
    view, until = opt.period_of(name, None, end, **asked, rev=rev, variable=variable, time=time)
    views = validating.sharing_options(view, methods or view.method_names, ",".join(options or []))
    choice = "map" if time and not until else epochs or ("all" if until else str(validating.DEFAULT_EPOCHS))
    chosen = validating.chosen_epochs(view, choice, until)
    with batches.running("Validating", view, workers, scheduler) as batch:
        results = validating.with_results(validating.cross_validate(views, chosen, batch.results))
        scores = [result.scores(reject) for result in results]
    console.warn(dict.fromkeys(note for score in scores for note in score["notes"]))
    if as_json:
        return console.print_json(scores)
    print(f"{view.variable.column} ({scores[0]['provenance']}), predicted less observed\n")
    shown = [*_SHOWN[:5], "cover95", *validating.SKILL_SCORES] if view.asked.lead else _SHOWN
    return console.print_table([shown, *([console.cell(score[field]) for field in shown] for score in scores)])
