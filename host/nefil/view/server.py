"""The page's server. It answers its own page, and no other."""

import json
import re
import secrets
from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from nefil.errors import DeviceError, InputError
from nefil.outlets.loopback import ADDRESS, LoopbackServer
from nefil.view.api import Api

_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?")
"""Any port, for the sake of an SSH tunnel. A name that DNS could point here is never ours."""
_MOST_REQUEST_BYTES = 1 << 16
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def page_files() -> dict[str, Path]:
    """Ours and uPlot's. Its Python wrapper is never imported."""
    wrapper = find_spec("uplot")
    static = Path(wrapper.origin or "").with_name("static") if wrapper else None
    if not static or not (static / "uPlot.iife.js").is_file():
        raise DeviceError('the view needs uplot-python: pip install ".[view]" in the checkout.')
    ours = Path(__file__).with_name("page")
    files = [static / "uPlot.iife.js", static / "uPlot.min.css", *ours.iterdir()]
    return {"": ours / "index.html"} | {f.name: f for f in files if f.suffix in _TYPES}


class _Handler(BaseHTTPRequestHandler):
    protocol_version, timeout = "HTTP/1.1", 60

    def __init__(self, api: Api, files: dict[str, Path], token: str, *connection: Any) -> None:
        self._api, self._files, self._token = api, files, token
        super().__init__(*connection)

    def log_message(self, *_: Any) -> None:
        pass

    def _reply(self, code: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(code)
        for name, value in {"Content-Type": kind, "Content-Length": len(body), **_HEADERS}.items():
            self.send_header(name, str(value))
        if self.close_connection:
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)

    def _refuse(self, code: HTTPStatus, message: str) -> None:
        self.close_connection = True  # A body that is left unread must not pass for a request.
        self._reply(code, "application/json", json.dumps({"error": message}).encode())

    def _answer(self, work: Callable[[], Any]) -> None:
        try:
            answer = work()
        except InputError as error:
            return self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        if isinstance(answer, bytes):
            return self._reply(HTTPStatus.OK, "application/octet-stream", answer)
        return self._reply(HTTPStatus.OK, "application/json", json.dumps(answer).encode())

    def _place(self, origin_needed: bool) -> str | None:
        """What is asked for, below the token. Anyone but our own page is refused."""
        host, origin = self.headers.get("Host", ""), self.headers.get("Origin")
        token, slash, place = self.path.removeprefix("/").partition("/")
        if (
            _OWN_HOST.fullmatch(host)
            and (origin == f"http://{host}" or (origin is None and not origin_needed))
            and secrets.compare_digest(token.encode(), self._token.encode())
            and slash
        ):
            return place
        self._refuse(HTTPStatus.FORBIDDEN, "Open the whole address that nefil printed.")
        return None

    def do_GET(self) -> None:
        if (place := self._place(origin_needed=False)) is None:
            return
        name, _, query = place.partition("?")
        if file := self._files.get(name):
            self._reply(HTTPStatus.OK, f"{_TYPES[file.suffix]}; charset=utf-8", file.read_bytes())
        elif name.startswith("api/"):
            self._answer(lambda: self._api.ask(name.removeprefix("api/"), dict(parse_qsl(query))))
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such file.")

    def do_POST(self) -> None:
        if (place := self._place(origin_needed=True)) is None:
            return
        if place == "api/change":
            self._answer(lambda: self._api.change(self._request()))
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "Changes go to api/change.")

    def _request(self) -> Any:
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch("[0-9]{1,9}", length) or int(length) > _MOST_REQUEST_BYTES:
            raise InputError(f"a change must state its length, {_MOST_REQUEST_BYTES} at most.")
        try:
            return json.loads(self.rfile.read(int(length)))
        except (ValueError, RecursionError):
            raise InputError("a change must be JSON.") from None


class ViewServer(LoopbackServer):
    """``url`` holds a secret, so that other pages and other users cannot find the view."""

    def __init__(self, api: Api, port: int) -> None:
        token = secrets.token_urlsafe(16)
        super().__init__(port, partial(_Handler, api, page_files(), token))
        self.url = f"http://{ADDRESS}:{self.port}/{token}/"
