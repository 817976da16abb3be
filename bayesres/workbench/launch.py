"""Starting the workbench. Its libraries are an extra, so they are imported only here."""

import atexit
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesres.data.triangle import Triangle
from bayesres.errors import SettingError
from bayesres.files import PathLike

if TYPE_CHECKING:
    from bayesres.workbench.session import Session

_in_notebook: "dict[Path, Session]" = {}


def explore(source: PathLike | Triangle | Mapping[Any, Triangle] | None = None) -> Any:
    """The workbench, for a notebook to show. Leave it as the last line of a cell.

    All that is done in it goes into a valuation file, which `run_valuation` repeats. It needs the
    extra: `pip install "bayesres[workbench]"`.

    Args:
        source: A valuation file (.toml), which need not exist yet; a file of claims; a sample's
            name; a triangle; or a mapping of them. Triangles that come from no file are written to
            a CSV file in the working folder, for the valuation file to name.
    """
    _need_extra()
    import panel as pn

    from bayesres.workbench.session import Session
    from bayesres.workbench.state.opening import open_editor
    from bayesres.workbench.view import View

    editor = open_editor(source)
    # A cell that is run again takes the place of its last workbench, and of that one's workers.
    if (earlier := _in_notebook.pop(editor.draft.path, None)) is not None:
        earlier.close()
        editor = open_editor(source)
    pn.extension(inline=True)  # and not from another host
    session = _in_notebook[editor.draft.path] = Session(editor)
    atexit.register(session.close)
    return View(session)


def serve(source: PathLike | None, port: int, announce: Callable[[str, Path], None]) -> None:
    """Serve until Ctrl-C. `announce` is given the address and the valuation file."""
    _need_extra()
    from bayesres.workbench.server import Server
    from bayesres.workbench.session import Session
    from bayesres.workbench.state.opening import open_editor

    editor = open_editor(source)
    session = Session(editor)
    try:
        server = Server(session, port)
        announce(server.address, editor.draft.path)
        server.run()
    finally:
        session.close()


def _need_extra() -> None:
    if not all(map(find_spec, ("panel", "tomlkit"))):
        raise SettingError(
            'The workbench is an extra. Install it with: pip install "bayesres[workbench]", or in '
            'a clone pip install ".[workbench]"'
        )
