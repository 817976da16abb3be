"""The Panel component, which carries the page to a browser or a notebook and its actions back."""

import base64
from importlib import resources
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from bayesres.workbench.session import Session


def _static(name: str) -> str:
    return (resources.files("bayesres.workbench") / "static" / name).read_text(encoding="utf-8")


class View(JSComponent):
    """One open view of a session."""

    page = param.Dict()
    fills_window = param.Boolean(default=False)

    _esm = _static("workbench.js")
    _stylesheets: ClassVar[list[str]] = [_static("workbench.css")]

    def __init__(self, session: Session, **options: Any) -> None:
        # A notebook stores this first page, which therefore has no claims in it.
        hint = "" if options.get("fills_window") else " If this stays, run the cell again."
        first = {"html": f"<p class='awaited'>Opening the workbench.{hint}</p>", "answered": ""}
        super().__init__(page=first, sizing_mode="stretch_width", margin=0, **options)
        self._session = session

    def present(self, html: str, answered: str) -> None:
        self.page = {"html": html, "answered": answered}

    def deliver(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": base64.b64encode(content).decode()})

    def _handle_msg(self, data: Any) -> None:
        self._session.send(self, data)
