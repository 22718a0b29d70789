"""`riskcore serve`: serves the auditors' download page."""

import contextlib
import os
import re
import socket
import ssl
import threading
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskcore.cli.output import Verbose, say
from riskcore.cli.run import ArchiveOption
from riskcore.cli.token import AccessFolder, sites_of
from riskcore.cli.verify import Trust, trusted_certificates
from riskcore.errors import InputError, UnavailableError

if TYPE_CHECKING:
    from riskcore.archive.web.auth import Proxy
    from riskcore.archive.web.catalogue import Catalogue


def serve(
    archive: ArchiveOption = "reports",
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    access: AccessFolder = None,
    trust: Trust = None,
    tls: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A PEM key and certificate, for HTTPS.")
    ] = None,
    proxy: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS", help="A trusted proxy, or its network.")
    ] = None,
    proxy_header: Annotated[
        str | None, typer.Option(metavar="NAME", help="The header in which it names the person.")
    ] = None,
    base_path: Annotated[str, typer.Option(help="The prefix that it strips, such as /risk.")] = "",
    verbose: Verbose = False,
) -> None:
    """Serve the auditors' download page. Nothing is served without sign-in."""
    import uvicorn

    from riskcore.archive import store
    from riskcore.archive.web.app import create_app
    from riskcore.archive.web.auth import AccessStore
    from riskcore.archive.web.catalogue import Catalogue

    sites, grants = sites_of(archive), AccessStore(archive, access)
    if not re.fullmatch(r"(/[\w.-]+)*/?", base_path, re.ASCII):
        raise InputError("--base-path", f"'{base_path}' is not a path.", "Write it as /risk.")
    catalogue = Catalogue(store.Archive(archive), trusted_certificates(trust))
    config = uvicorn.Config(
        create_app(catalogue, grants, _proxy(proxy or [], proxy_header), base_path.rstrip("/")),
        log_level="warning",
        access_log=False,  # someone may paste a token into an address
        proxy_headers=False,  # `Authenticator` decides whom to believe
        server_header=False,
        ws="none",
        ssl_certfile=tls,
    )
    try:
        config.load()
    except (ssl.SSLError, OSError) as error:
        fix = "Give one PEM file that holds the private key and the certificates."
        raise InputError(str(tls), f"cannot be used for HTTPS ({error.strerror}).", fix) from None
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        shown = f"[{address}]" if ":" in address else address
        say(f"Serving {archive} at http{'s' if tls else ''}://{shown}:{port}/")
        if not (tls or proxy or ip_address(address).is_loopback):
            say("Warning: tokens cross the network unencrypted. Use --tls, or a proxy with HTTPS.")
        if not any(grant.state == "valid" for grant in grants.grants()):
            say("Nobody can sign in yet. Run: riskcore token create PERSON --site SITE")
        threading.Thread(target=_read_ledgers, args=(catalogue, sites), daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _proxy(addresses: list[str], header: str | None) -> "Proxy":
    from riskcore.archive.web.auth import Proxy

    if header and not addresses:
        cause = "anyone could send this header."
        raise InputError("--proxy-header", cause, "Say whom to believe with --proxy ADDRESS.")
    try:
        networks = tuple(ip_network(address.strip()) for address in addresses)
    except ValueError as error:
        raise InputError("--proxy", f"{error}.", "Write it as 10.0.0.5 or 10.0.0.0/28.") from None
    if any(network.prefixlen == 0 for network in networks):
        raise InputError("--proxy", "this would trust everyone.", "Give the proxy's own address.")
    return Proxy(networks, header, os.environ.get("RISKCORE_PROXY_SECRET"))


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise UnavailableError(
            f"{host}:{port} cannot be listened on ({error.strerror}).\n"
            "  Fix: Choose another --port or --host."
        ) from None


def _read_ledgers(catalogue: "Catalogue", sites: list[str]) -> None:
    """Read the sites' ledgers ahead, so that the first visitor need not wait."""
    for site in sites:
        with contextlib.suppress(OSError, InputError):  # a visitor's request reports it
            catalogue.listing(site)
