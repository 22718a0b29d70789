"""Access to the download page: tokens, sessions, proxies and the download log.

Grants and the log lie outside the write-once archive.
"""

import contextlib
import hmac
import json
import math
import os
import re
import secrets
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from pathlib import Path
from typing import Any, Literal

from fastapi import Request
from pydantic import AwareDatetime, ValidationError

from riskcore.archive.manifest import digest
from riskcore.errors import InputError
from riskcore.results.record import Record
from riskcore.storage import Folder, open_storage, translate_storage_errors

LOG = "log.jsonl"
_TOKEN = re.compile(r"rc_([0-9a-f]{12})_[0-9a-f]{64}")
COOKIE = "riskcore_session"
SECRET_HEADER = "X-Riskcore-Proxy-Secret"
MAX_FAILURES = 5
FAILURE_SECONDS = 300
SESSION_SECONDS = 8 * 3600
_MAX_REMEMBERED = 10_000

Via = Literal["cookie", "bearer", "proxy"]


def without_tokens(text: str) -> str:
    """Return text for the log, with anything that may be a pasted token taken out."""
    return re.sub(r"rc_[0-9a-f]{12}_[0-9a-f]+", "<token>", text, flags=re.IGNORECASE)


class Grant(Record):
    """One person's access to some sites, until a date."""

    id: str
    person: str
    sites: list[str]
    created: AwareDatetime
    expires: AwareDatetime
    revoked: AwareDatetime | None = None
    sha256: str | None
    """Of the token, whose 256 random bits need no slow hash. None if a proxy names the person."""

    @property
    def state(self) -> Literal["valid", "expired", "revoked"]:
        if self.revoked:
            return "revoked"
        return "valid" if datetime.now(UTC) < self.expires else "expired"


class AccessStore:
    """The grants and the download log. Grants are read at every request, so revoking is instant."""

    def __init__(self, archive: str, folder: Path | None = None) -> None:
        if folder is None:
            storage = open_storage(archive)
            if not isinstance(storage, Folder):
                cause = "is not a folder, so tokens and the download log cannot be kept in it."
                raise InputError(archive, cause, "Name a folder for them with --access DIR.")
            folder = storage.root / ".access"
        self.folder, self._storage = folder, Folder(folder)

    def issue(
        self, person: str, sites: list[str], days: float, *, proxy: bool = False
    ) -> tuple[Grant, str | None]:
        """Return the grant and, unless a proxy will name the person, its token."""
        name, now = secrets.token_hex(6), datetime.now(UTC).replace(microsecond=0)
        token = None if proxy else f"rc_{name}_{secrets.token_hex(32)}"
        grant = Grant(
            id=name,
            person=person,
            sites=sorted(set(sites)),
            created=now,
            expires=now + timedelta(days=days),
            sha256=digest(token.encode()) if token else None,
        )
        self._save(grant)
        return grant, token

    def revoke(self, id_or_person: str) -> list[Grant]:
        wanted = id_or_person.strip().casefold()
        if token := _TOKEN.search(wanted):  # one that was found lying about
            wanted = token[1]
        revoked = [
            grant.model_copy(update={"revoked": grant.revoked or datetime.now(UTC)})
            for grant in self.grants()
            if wanted in (grant.id, grant.person.casefold())
        ]
        for grant in revoked:
            self._save(grant)
        return revoked

    def grants(self) -> list[Grant]:
        stored = (
            self.grant(name.removesuffix(".json")) for name in self._storage.children("grants")
        )
        return sorted(filter(None, stored), key=lambda grant: (grant.created, grant.id))

    def grant(self, name: str) -> Grant | None:
        """Read a grant. A damaged file grants nothing."""
        with contextlib.suppress(ValidationError):
            return Grant.model_validate_json(self._storage.read(f"grants/{name}.json") or b"")
        return None

    def by_token(self, token: str) -> Grant | None:
        """Find a token's grant, passing over whatever an e-mail or a clipboard added to it."""
        match = _TOKEN.search(re.sub(r"[\s\u00ad\u200b\ufeff]", "", token).lower())
        grant = self.grant(match[1]) if match else None
        if match and grant and grant.sha256 and grant.state == "valid":
            return grant if hmac.compare_digest(grant.sha256, digest(match[0].encode())) else None
        return None

    def by_identity(self, person: str) -> list[Grant]:
        return [
            grant
            for grant in self.grants()
            if not grant.sha256
            and grant.state == "valid"
            and grant.person.lower() == person.lower()
        ]

    def record(self, event: str, **facts: Any) -> None:
        """Append one line to the log. Raises `OSError` if that cannot be done."""
        line = {"time": datetime.now(UTC).isoformat(timespec="seconds"), "event": event, **facts}
        self._make()
        with (self.folder / LOG).open("ab") as file:
            file.write(json.dumps(line).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())

    def _make(self) -> None:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)

    def _save(self, grant: Grant) -> None:
        with translate_storage_errors(self._storage, "cannot be written"):
            self._make()
            self._storage.write(f"grants/{grant.id}.json", grant.model_dump_json(indent=1).encode())


@dataclass(frozen=True)
class Proxy:
    """The reverse proxy whose headers are believed."""

    networks: tuple[IPv4Network | IPv6Network, ...] = ()
    """Where requests come from whose forwarding headers are believed."""
    header: str | None = None
    """The one in which it names the person; None if everyone needs a token."""
    secret: str | None = None


@dataclass(frozen=True)
class Visitor:
    """A person who has signed in, and the sites that they may see."""

    person: str
    sites: frozenset[str]
    grants: tuple[str, ...]
    via: Via

    @classmethod
    def of(cls, person: str, grants: list[Grant], via: Via) -> "Visitor":
        sites = frozenset(site for grant in grants for site in grant.sites)
        return cls(person, sites, tuple(grant.id for grant in grants), via)


class SignInNeededError(Exception):
    """Raised when a request carries no valid token, session or proxy identity."""

    def __init__(self, refused: bool = False) -> None:
        self.refused = refused


class TooManyFailuresError(Exception):
    """Raised for a wrong token from a client that has sent too many, for `seconds` more."""

    def __init__(self, seconds: int) -> None:
        self.seconds = seconds


class Authenticator:
    """Identifies the visitor behind a request, keeps sessions, and limits failed sign-ins."""

    def __init__(self, access: AccessStore, proxy: Proxy) -> None:
        self._access, self._proxy, self._lock = access, proxy, threading.Lock()
        self._sessions: OrderedDict[str, tuple[str, float]] = OrderedDict()
        self._failures: OrderedDict[str, list[float]] = OrderedDict()

    def visitor(self, request: Request) -> Visitor:
        """Identify the visitor, or raise `SignInNeededError` or `TooManyFailuresError`."""
        person = self.named_by_proxy(request)
        if person and (grants := self._access.by_identity(person)):
            return Visitor.of(person, grants, "proxy")
        name, until = self._sessions.get(request.cookies.get(COOKIE, ""), ("", 0.0))
        grant = self._access.grant(name) if time.time() < until else None
        if grant and grant.state == "valid":
            return Visitor.of(grant.person, [grant], "cookie")
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            grant = self._check(request, token)
            return Visitor.of(grant.person, [grant], "bearer")
        raise SignInNeededError

    def named_by_proxy(self, request: Request) -> str | None:
        """Return the person whom a trusted proxy names, whether or not they have access."""
        named = request.headers.getlist(self._proxy.header) if self._proxy.header else []
        if len(named) == 1 and self._from_proxy(request):
            return named[0].encode("latin-1").decode(errors="replace").strip()
        return None

    def sign_in(self, request: Request, token: str) -> str:
        """Open a session and return its cookie, which says nothing of the token."""
        grant, cookie = self._check(request, token), secrets.token_urlsafe(32)
        address = self.address(request)
        self._access.record("sign-in", person=grant.person, grants=[grant.id], address=address)
        with self._lock:
            self._sessions[cookie] = grant.id, time.time() + SESSION_SECONDS
            if len(self._sessions) > _MAX_REMEMBERED:
                self._sessions.popitem(last=False)
        return cookie

    def sign_out(self, request: Request) -> None:
        with self._lock:
            self._sessions.pop(request.cookies.get(COOKIE, ""), None)

    def address(self, request: Request) -> str:
        """Return the client's address. Only the last item of X-Forwarded-For is the proxy's own."""
        forwarded = ",".join(request.headers.getlist("x-forwarded-for")).split(",")[-1].strip()
        if self._from_proxy(request) and _parsed(forwarded):
            return forwarded
        return request.client.host if request.client else ""

    def is_encrypted(self, request: Request) -> bool:
        forwarded = self._from_proxy(request) and request.headers.get("x-forwarded-proto")
        return "https" in (request.url.scheme, forwarded)

    def _from_proxy(self, request: Request) -> bool:
        peer = _parsed(request.client.host if request.client else "")
        told = request.headers.get(SECRET_HEADER, "").encode("latin-1")
        return (
            peer is not None
            and any(peer.network_address in network for network in self._proxy.networks)
            and (not self._proxy.secret or hmac.compare_digest(told, self._proxy.secret.encode()))
        )

    def _check(self, request: Request, token: str) -> Grant:
        """Return a token's grant. A valid token always passes, since offices share an address.

        The limit only tells a client to stop: a token's 256 bits are what defeat guessing.
        """
        if grant := self._access.by_token(token):
            return grant
        client, now = _client(self.address(request)), time.monotonic()
        with self._lock:  # held throughout, so that attempts made at once are all counted
            recent = [t for t in self._failures.get(client, []) if now - t < FAILURE_SECONDS]
            if len(recent) >= MAX_FAILURES:
                raise TooManyFailuresError(math.ceil(recent[0] + FAILURE_SECONDS - now))
            self._failures.pop(client, None)
            self._failures[client] = [*recent, now]
            if len(self._failures) > _MAX_REMEMBERED:
                self._failures.popitem(last=False)
        raise SignInNeededError(refused=True)


def _parsed(address: str) -> IPv4Network | IPv6Network | None:
    try:
        parsed = ip_address(address)
    except ValueError:
        return None
    return ip_network(getattr(parsed, "ipv4_mapped", None) or parsed)


def _client(address: str) -> str:
    """Return the key by which failures are counted: the address, or its /64 for IPv6."""
    network = _parsed(address)
    return str(network.supernet(new_prefix=64)) if isinstance(network, IPv6Network) else address
