"""The subcommands, under one name. Nothing numerical is imported until one of them runs."""

import functools
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import bayesres
from bayesres.cli.backtest import backtest
from bayesres.cli.check import check
from bayesres.cli.explore import explore
from bayesres.cli.reserve import reserve
from bayesres.cli.study import study
from bayesres.cli.terminal import BAD_INPUT, INTERRUPTED, say, tell
from bayesres.errors import BayesresError
from bayesres.notes import warning


class _PlainHelp:
    """Typer would show "<bool>" beside --help, as if it took a value."""

    def get_help_option(self, context: Any) -> Any:
        option = super().get_help_option(context)  # type: ignore[misc]
        option.metavar = ""
        return option


class _Command(_PlainHelp, TyperCommand):
    """A subcommand."""


class _Group(_PlainHelp, TyperGroup):
    """The whole command."""


app = typer.Typer(
    cls=_Group,
    help="Bayesian claims reserving, beside Mack and the bootstrap. "
    "To try it: bayesres reserve commercial-auto",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"bayesres {bayesres.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar="", help="Show the version.", callback=_show_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Only the options that come before a subcommand."""


def _without_tracebacks(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with refusals, warnings and interruptions as plain sentences."""

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: tell(warning(str(message)))
                command(**flags)
        except BayesresError as error:
            for line in f"Error: {error}".splitlines():
                tell(line)
            raise typer.Exit(BAD_INPUT) from None
        except MemoryError:
            tell("Error: There is not enough memory. Try fewer draws or a coarser grain.")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            kept = " Run the same command again to resume." if flags.get("resume") else ""
            tell(f"Interrupted.{kept}")
            raise typer.Exit(INTERRUPTED) from None

    return run


for _command in (reserve, explore, check, backtest, study):
    app.command(cls=_Command)(_without_tracebacks(_command))
