"""The workbench on a loopback address, for the one user who has its token."""

import secrets
from typing import Any

import panel as pn
from panel.io.server import get_server
from tornado import httputil, web
from tornado.ioloop import IOLoop

from bayesres.errors import SettingError
from bayesres.workbench.session import Session
from bayesres.workbench.view import View

HOST = "127.0.0.1"
_NAMES = (HOST, "localhost")
_FORBIDDEN = "Open the whole address that bayesres explore printed, with its token."
# BokehJS starts from inline scripts, and Panel loads the page's own module from a blob.
_POLICY = (
    "default-src 'none'; script-src 'self' 'unsafe-inline' 'unsafe-eval' blob:; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src 'self' data:; "
    "connect-src 'self' blob: {sockets}; frame-ancestors 'none'; form-action 'none'; "
    "base-uri 'none'"
)


class Server:
    """It listens as soon as it is made, and answers while `run` does.

    The token is the first part of every path, so no cookie is set for other ports to read.

    Attributes:
        address: What to open.
    """

    def __init__(self, session: Session, port: int = 0) -> None:
        self._session, self._token = session, secrets.token_urlsafe(24)
        self._loop = IOLoop(make_current=False)
        try:
            self._server = get_server(
                {"/": lambda: self._page()},
                port=port,
                address=HOST,
                loop=self._loop,
                prefix=f"/{self._token}",
                title="bayesres workbench",
                location=False,
                start=False,
                show=False,
            )
        except OSError as error:
            raise SettingError(
                f"Cannot listen on port {port}: {error.strerror}. Choose another with --port, or "
                "leave that out."
            ) from None
        self._hosts = [f"{name}:{self._server.port}" for name in _NAMES]
        self.address = f"http://{self._hosts[0]}/{self._token}/"
        self._guard(self._server._tornado)

    def run(self) -> None:
        """Serve until `stop` or Ctrl-C."""
        self._server.start()
        try:
            self._loop.start()
        finally:
            self._server.stop()

    def stop(self) -> None:
        """From any thread."""
        self._loop.add_callback(self._loop.stop)

    def _page(self) -> View:
        page = View(self._session, fills_window=True)
        pn.state.on_session_destroyed(lambda _: self._session.leave(page))
        return page

    def _is_welcome(self, request: httputil.HTTPServerRequest) -> bool:
        token = request.path.removeprefix("/").partition("/")[0]
        origin = request.headers.get("Origin", f"http://{request.host}")
        has_token = secrets.compare_digest(token.encode(), self._token.encode())
        return has_token and request.host in self._hosts and origin == f"http://{request.host}"

    def _guard(self, application: Any) -> None:
        """Put one check before every route, Panel's own and the web socket's included."""
        route = application.find_handler
        policy = _POLICY.format(sockets=" ".join(f"ws://{host}" for host in self._hosts))

        def find_handler(request: httputil.HTTPServerRequest, **options: Any) -> Any:
            if self._is_welcome(request):
                return route(request, **options)
            return application.get_handler_delegate(request, _Forbidden)

        class Headers(web.OutputTransform):
            def transform_first_chunk(
                self, status_code: int, headers: httputil.HTTPHeaders, chunk: bytes, finishing: bool
            ) -> tuple[int, httputil.HTTPHeaders, bytes]:
                headers["Content-Security-Policy"] = policy
                headers["Referrer-Policy"] = "no-referrer"
                return status_code, headers, chunk

        application.websocket_origins.update(self._hosts)  # the port was not known before
        application.find_handler = find_handler
        application.add_transform(Headers)
        application.settings["log_function"] = lambda _: None  # each line would hold the token


class _Forbidden(web.RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(_FORBIDDEN)
