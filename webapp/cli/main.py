"""The command's entry point, and the one place where errors become messages."""

import io
import sys
from typing import Annotated

import typer

import compute
from compute.errors import BadParameterError, TropomapError, UnknownDatasetError
from webapp.cli import datasets, fetch, maps, serve, tomography, validate, watch

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(serve.serve)
app.command("import")(datasets.import_)
app.command()(watch.watch)
app.command()(fetch.fetch)
app.command("list")(datasets.list_)
app.command()(datasets.export)
app.command()(maps.predict)
app.command()(maps.grid)
app.command()(maps.variogram)
app.command()(validate.validate)
app.command()(tomography.tomography)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tropomap {compute.__version__}")
        raise typer.Exit


@app.callback()
def _tropomap(
    _: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Map the delay that the troposphere puts on GNSS signals. Datasets live in $TROPOMAP_HOME."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A station's name must not crash a console that lacks its script.
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="tropomap")
    except TropomapError as error:
        is_flag = isinstance(error, BadParameterError) and not isinstance(error, UnknownDatasetError)
        _fail(f"--{error}" if is_flag else str(error))
    except OSError as error:
        _fail(str(error))
    except MemoryError:
        _fail("not enough memory; use fewer stations or a wider spacing")


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(1)
