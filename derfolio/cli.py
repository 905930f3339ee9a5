"""The command line. Commands import the heavy libraries only once they run."""

import atexit
import gc
import importlib
import pkgutil
import sys
from typing import Annotated

import typer

from derfolio import commands
from models.findings import InputError
from models.garbage import collect_seldom

EXIT_UNUSABLE_INPUT = 2


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"derfolio {version('derfolio')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the release."
        ),
    ] = False,
) -> None:
    pass


def build_app() -> typer.Typer:
    """Gather the modules of `derfolio.commands` into one application."""
    app = typer.Typer(
        help="Screen, size and value distributed energy across a portfolio of sites.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        app.command(found.name.replace("_", "-"))(module.command)
    return app


def main() -> None:
    """Run a command; input that cannot be used ends in its findings, not in a traceback."""
    atexit.register(gc.freeze)  # Searching every object for garbage would only delay the exit.
    collect_seldom()
    try:
        build_app()(prog_name="derfolio")
    except InputError as error:
        for finding in error.findings:
            typer.echo(f"{finding.severity}: {finding}", err=True)
        sys.exit(EXIT_UNUSABLE_INPUT)
