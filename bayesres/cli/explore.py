"""`bayesres explore`: the workbench in a browser."""

from pathlib import Path
from typing import Annotated

import typer

from bayesres.cli.options import flag
from bayesres.cli.terminal import tell
from bayesres.settings import check_number


def explore(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            help="A valuation file (.toml), a file of claims, or a sample such as commercial-auto.",
            show_default=False,
        ),
    ] = None,
    port: Annotated[
        int | None, flag("--port", "N", "The port on this computer. By default a free one.")
    ] = None,
    no_browser: Annotated[
        bool, flag("--no-browser", "", "Print the address, and do not open it.")
    ] = False,
) -> None:
    """Select factors and ultimates by eye, in a browser."""
    import threading
    import webbrowser

    from bayesres.workbench.launch import serve

    if port is not None:
        check_number("--port", port, at_least=0, at_most=65_535, whole=True)

    def announce(address: str, path: Path) -> None:
        print(address, flush=True)  # whole, on a line of its own, however narrow the terminal
        tell(f"Save writes {path}. Keep the address to yourself. Ctrl-C stops the workbench.")
        if not no_browser:  # a browser that runs in the terminal would not return
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(file, port or 0, announce)
