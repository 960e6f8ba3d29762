"""A viser server that answers only its own page, and that page talks to no other."""

from __future__ import annotations

import contextlib
import io
import ipaddress
import socket
import threading
from collections.abc import Iterator
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import viser
import websockets.asyncio.server

from kinograph import PipelineError

_POLICY = "default-src 'self' blob: data: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'; form-action 'none'"
_LAST_PORT, _PORTS_TRIED = 65535, 100
_starting = threading.Lock()


class _Server(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """A page could otherwise ask viser to open a tunnel to the world."""

    def stop(self) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            super().stop()


def start_server(host: str, port: int) -> viser.ViserServer:
    port = _free_port(host, port)
    # Viser prints a banner, and the command has its own words.
    with _starting, _guarding(host) as guarded, contextlib.redirect_stdout(io.StringIO()):
        server = _Server(host, port, "Kinograph", verbose=False)
    if not guarded:
        server.stop()
        raise PipelineError(f"viser {viser.__version__} cannot be made to refuse other sites. Install viser 1.1.")
    return server


def is_own_page(host_header: str, origin: str | None, bound: str) -> bool:
    """Another site's page has another origin, unless its name was made to point here: so the name must be ours."""
    try:
        name = urlsplit(f"//{host_header}").hostname or ""
    except ValueError:
        return False
    is_ours = name in ("localhost", bound.lower(), socket.gethostname().lower())
    with contextlib.suppress(ValueError):
        is_ours = is_ours or bool(ipaddress.ip_address(name))
    return is_ours and origin in (None, f"http://{host_header}", f"https://{host_header}")


def _free_port(host: str, port: int) -> int:
    """That one or the next. Viser would hang if it found none."""
    try:
        family, _, _, _, address = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)[0]
        socket.create_server(address, family=family).close()
    except (OSError, UnicodeError) as fault:
        raise PipelineError(f'cannot listen on "{host}" ({getattr(fault, "strerror", None) or fault}).') from None
    if not 0 <= port <= _LAST_PORT:
        raise PipelineError(f"a port is from 0 to {_LAST_PORT}, but --port is {port}.")
    for each in range(port, min(port + _PORTS_TRIED, _LAST_PORT + 1)):
        with contextlib.suppress(OSError):
            socket.create_server((address[0], each, *address[2:]), family=family).close()
            return each
    raise PipelineError(f"port {port} cannot be used, nor can those after it. Give another with --port.")


@contextlib.contextmanager
def _guarding(bound: str) -> Iterator[list[bool]]:
    """Viser has no hook for requests, so its call that starts the server is intercepted."""
    serve, guarded = websockets.asyncio.server.serve, list[bool]()

    def guarded_serve(*arguments: Any, process_request: Any, **options: Any) -> Any:
        def check(connection: Any, request: Any) -> Any:
            hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin") or [None]
            if len(hosts) != 1 or len(origins) != 1 or not is_own_page(hosts[0], origins[0], bound):
                return connection.respond(HTTPStatus.FORBIDDEN, "The studio answers only its own page.\n")
            if response := process_request(connection, request):
                response.headers["Content-Security-Policy"] = _POLICY
            return response

        guarded.append(True)
        return serve(*arguments, process_request=check, **options)

    websockets.asyncio.server.serve = guarded_serve  # type: ignore[assignment,misc]
    try:
        yield guarded
    finally:
        websockets.asyncio.server.serve = serve  # type: ignore[misc]
