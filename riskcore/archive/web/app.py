"""The routes and pages of the auditors' download page. All but signing in need a visitor."""

import base64
import hashlib
import logging
import math
import re
import tempfile
import threading
from collections.abc import Awaitable, Callable, Iterator, Sequence
from pathlib import PurePosixPath
from typing import IO, Any, TypeVar
from urllib.parse import parse_qs, quote, unquote, urlencode

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse, StreamingResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from starlette.exceptions import HTTPException

from riskcore._resources import shipped
from riskcore.archive.manifest import DamagedError, LedgerEntry, digest
from riskcore.archive.roll_up import MAX_MONTHS, roll_up
from riskcore.archive.web.auth import (
    COOKIE,
    AccessStore,
    Authenticator,
    Proxy,
    SignInNeededError,
    TooManyFailuresError,
    Visitor,
    without_tokens,
)
from riskcore.archive.web.catalogue import Catalogue, SiteListing, digests, write_bundle
from riskcore.errors import InputError, UnavailableError
from riskcore.period import Period
from riskcore.report import formats
from riskcore.results.decisions import VERDICT_NAMES

_MAX_FORM_BYTES = 4096
_BUNDLES_AT_ONCE = 2
_MAX_LOGGED_CHARACTERS = 300
_WANTED_COOKIE = "riskcore_wanted"
_WANTED_SECONDS = 1800
_WANTED = re.compile(r"sites/[\w%.~/-]{1,500}(\?[a-z0-9=&]{1,40})?", re.ASCII)
_TYPES = {
    ".pdf": "application/pdf",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".json": "application/json",
    ".csv": "text/csv",
    ".zip": "application/zip",
}
_ROWS_PER_PAGE = 30

T = TypeVar("T")


def create_app(catalogue: Catalogue, access: AccessStore, proxy: Proxy, base: str = "") -> FastAPI:
    """Build the web application. `base` is the prefix that a proxy strips, such as `/risk`."""
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    routes = _Routes(catalogue, access, proxy, base)
    app.get("/")(routes.sites)
    app.post("/sign-in")(routes.sign_in)
    app.post("/sign-out")(routes.sign_out)
    app.get("/roll-up")(routes.roll_up)
    app.get("/sites/{site}")(routes.site)
    app.get("/sites/{site}/{year}/evidence.zip")(routes.bundle)
    app.get("/sites/{site}/{period}/{revision}/{name:path}")(routes.file)
    troubles = SignInNeededError, TooManyFailuresError, HTTPException, RequestValidationError
    for trouble in (*troubles, OSError, InputError, UnavailableError):
        app.add_exception_handler(trouble, routes.explain)

    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = await answer(request)
        response.headers.update(routes.pages.headers)
        return response

    return app


class _FailedCheckError(HTTPException):
    """Raised when a file or a bundle is not served because it fails its check."""

    def __init__(self, file: str, cause: str) -> None:
        super().__init__(409, cause)
        self.file = file


class _Routes:
    def __init__(self, catalogue: Catalogue, access: AccessStore, proxy: Proxy, base: str) -> None:
        self.pages, self._home = Pages(base), f"{base}/"
        self._authenticator = Authenticator(access, proxy)
        self._catalogue, self._access = catalogue, access
        self._bundling = threading.Semaphore(_BUNDLES_AT_ONCE)
        self._rendering = threading.Lock()  # matplotlib's settings are the whole process's

    async def sign_in(self, request: Request) -> Response:
        _from_this_page(request)
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _MAX_FORM_BYTES:
                raise HTTPException(413)
        token = parse_qs(body.decode(errors="replace")).get("token", [""])[0]
        cookie = await run_in_threadpool(self._authenticator.sign_in, request, token)
        wanted = unquote(request.cookies.get(_WANTED_COOKIE, ""))
        is_ours = _WANTED.fullmatch(wanted) and not {".", ".."} & set(unquote(wanted).split("/"))
        response = RedirectResponse(self._home + (wanted if is_ours else ""), 303)
        secure = self._authenticator.is_encrypted(request)
        response.set_cookie(COOKIE, cookie, path=self._home, httponly=True, secure=secure)
        if wanted:
            response.delete_cookie(_WANTED_COOKIE, path=self._home)
        return response

    def sign_out(self, request: Request) -> Response:
        _from_this_page(request)
        self._authenticator.sign_out(request)
        response = RedirectResponse(self._home, 303)
        response.delete_cookie(COOKIE, path=self._home)
        return response

    def sites(self, request: Request, page: int = 1) -> Response:
        visitor = self._authenticator.visitor(request)
        names, paging = _paged(sorted(visitor.sites, key=str.casefold), page)
        rows = []
        for listing in map(self._catalogue.listing, names):
            entry = listing.headline_report()
            status = entry and self._catalogue.status(listing, entry)
            rows.append((listing, entry, status, self._catalogue.trend(listing)))
        if len(visitor.sites) == 1 and rows[0][1]:
            return self.site(request, names[0])
        self._record("list", request, visitor, sites=list(names))
        spans = _spans([listing for listing, *_ in rows])
        return self.pages.render("sites", visitor=visitor, rows=rows, spans=spans, **paging)

    def site(self, request: Request, site: str, year: str = "", page: int = 1) -> Response:
        visitor, listing = self._admit(request, site)
        entries = listing.newest_first()
        years = list(dict.fromkeys(entry.period[:4] for entry in entries))
        if (year := year or max(years, default="")) not in years:
            raise HTTPException(404)
        shown, paging = _paged([entry for entry in entries if entry.period[:4] == year], page)
        latest = listing.headline_report() or entries[0]
        self._record("list", request, visitor, sites=[site], year=year)
        return self.pages.render(
            "site",
            visitor=visitor,
            listing=listing,
            name=entries[0].headline.name,
            year=year,
            years=years,
            rows=[(entry, self._catalogue.status(listing, entry)) for entry in shown],
            newest=listing.ledger.last,
            latest=(latest, self._catalogue.status(listing, latest)),
            trend=self._catalogue.trend(listing),
            spans=_spans([listing]),
            **paging,
        )

    def file(self, request: Request, site: str, period: str, revision: str, name: str) -> Response:
        """Send one file. The address is never a path: it only picks from ledger and manifest."""
        visitor, listing = self._admit(request, site)
        if (entry := listing.find(period, revision)) is None:
            raise HTTPException(404)
        manifest = self._catalogue.archive.manifest(entry)
        if manifest is None:
            raise _FailedCheckError(entry.folder, "its manifest is missing or altered")
        if name not in digests(entry, manifest):
            raise HTTPException(404)
        path, faults = f"{entry.folder}/{name}", self._catalogue.file_faults(listing, entry, name)
        if faults or (content := self._catalogue.content(entry, manifest, name)) is None:
            raise _FailedCheckError(path, str(faults[0]) if faults else "it was altered")
        self._record("download", request, visitor, file=path, sha256=digest(content))
        mark = "WITHDRAWN-" if listing.ledger.withdrawals(entry) else ""
        return Response(content, headers=_saved_as(mark + path.replace("/", "-")))

    def bundle(self, request: Request, site: str, year: str) -> Response:
        """Send a year's evidence bundle, built whole first so that a fault stops all of it."""
        visitor, listing = self._admit(request, site)
        if not any(entry.period[:4] == year for entry in listing.ledger.entries):
            raise HTTPException(404)
        name, file = f"{site}-{year}-evidence.zip", tempfile.TemporaryFile()  # noqa: SIM115
        try:
            with self._bundling:
                write_bundle(self._catalogue, listing, int(year), file)
            size = file.tell()
            file.seek(0)
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            self._record("download", request, visitor, file=name, sha256=sha256)
        except BaseException as error:
            file.close()
            if isinstance(error, DamagedError):
                raise _FailedCheckError(name, str(error)) from None
            raise
        headers = _saved_as(name) | {"Content-Length": str(size)}
        return StreamingResponse(_chunks(file), headers=headers)

    def roll_up(
        self, request: Request, period: str = "", kind: str = "pdf", site: str | None = None
    ) -> Response:
        """Send a roll-up of one site, or of all those that the visitor may see."""
        visitor = self._authenticator.visitor(request)
        from riskcore.report.roll_up import render_roll_up  # after signing in, as it is slow

        sites = [self._admit(request, site)[1].site] if site else sorted(visitor.sites)
        try:
            months = Period.parse_range(period, "UTC")
        except InputError:
            raise HTTPException(404) from None
        if kind not in ("pdf", "csv") or len(months) > MAX_MONTHS or not sites:
            raise HTTPException(404)
        with self._rendering:
            rolled = roll_up(self._catalogue.archive, sites, period, self._catalogue.trusted)
            content = render_roll_up(rolled, f".{kind}")
        name = f"{rolled.file_stem}.{kind}"
        self._record("download", request, visitor, file=name, sites=sites, sha256=digest(content))
        return Response(content, headers=_saved_as(name))

    def explain(self, request: Request, error: Exception) -> Response:
        """Render and record a refusal. Whoever is not signed in learns nothing from it."""
        visitor = None
        if not isinstance(error, SignInNeededError | TooManyFailuresError):
            try:
                visitor = self._authenticator.visitor(request)
            except (SignInNeededError, TooManyFailuresError, OSError) as other:
                error = error if isinstance(error, OSError) else other
        if isinstance(error, SignInNeededError):
            response = self.pages.render("sign_in", 401, refused=error.refused, minutes=0)
            response.headers["WWW-Authenticate"] = "Bearer"
            self._remember_link(request, response)
        elif isinstance(error, TooManyFailuresError):
            response = self.pages.render("sign_in", 429, minutes=-(-error.seconds // 60))
            response.headers["Retry-After"] = str(error.seconds)
        elif isinstance(error, OSError | InputError | UnavailableError):
            logging.getLogger("uvicorn.error").error("%s", error)
            response = self.pages.render("trouble", 503, visitor=visitor, code=503)
        else:
            code, cause = getattr(error, "status_code", 404), getattr(error, "detail", "")
            response = self.pages.render("trouble", code, visitor=visitor, code=code, cause=cause)
        try:
            self._record_refusal(request, visitor, error, response.status_code)
        except OSError as other:
            logging.getLogger("uvicorn.error").error("%s", other)
        return response

    def _admit(self, request: Request, site: str) -> tuple[Visitor, SiteListing]:
        """Check the visitor's access. Another's site looks like one that does not exist."""
        visitor = self._authenticator.visitor(request)
        if site not in visitor.sites:
            raise HTTPException(404)
        return visitor, self._catalogue.listing(site)

    def _remember_link(self, request: Request, response: Response) -> None:
        """Keep the address that was asked for, so that signing in leads on to it."""
        path = request.scope["path"]
        query = urlencode({k: v for k, v in request.query_params.items() if k in ("year", "page")})
        wanted = quote(path.removeprefix("/")) + (f"?{query}" if query else "")
        if request.method == "GET" and _WANTED.fullmatch(wanted) and without_tokens(path) == path:
            response.set_cookie(
                _WANTED_COOKIE,
                quote(wanted, safe=""),
                max_age=_WANTED_SECONDS,
                path=self._home,
                httponly=True,
                secure=self._authenticator.is_encrypted(request),
            )
        elif path == "/" and _WANTED_COOKIE in request.cookies:
            response.delete_cookie(_WANTED_COOKIE, path=self._home)

    def _record_refusal(
        self, request: Request, visitor: Visitor | None, error: Exception, status: int
    ) -> None:
        facts: dict[str, Any] = {"status": status}
        if isinstance(error, _FailedCheckError):
            facts |= {"file": error.file, "cause": error.detail}
        if visitor is None and (named := self._authenticator.named_by_proxy(request)):
            facts |= {"person": named[:_MAX_LOGGED_CHARACTERS], "via": "proxy"}
        wrong_token = isinstance(error, SignInNeededError) and error.refused
        self._record("failed sign-in" if wrong_token else "refused", request, visitor, **facts)

    def _record(self, event: str, request: Request, visitor: Visitor | None, **facts: Any) -> None:
        if visitor:
            facts = {"person": visitor.person, "grants": visitor.grants, "via": visitor.via} | facts
        path = without_tokens(request.scope["path"])[:_MAX_LOGGED_CHARACTERS]
        self._access.record(event, address=self._authenticator.address(request), path=path, **facts)


def _spans(listings: Sequence[SiteListing]) -> dict[str, str]:
    """Name each year and quarter that has a report, newest first, by its range of months."""
    periods = {entry.period for listing in listings for entry in listing.ledger.entries}
    spans = {}
    for month in map(Period.parse, sorted(periods, reverse=True)):
        spans[f"{month.year}-01..{month.year}-12"] = str(month.year)
        spans[month.quarter] = f"{month.year}, quarter {(month.month + 2) // 3}"
    return spans


def _sparkline(trend: Sequence[LedgerEntry]) -> str:
    """Return the points of an SVG line of the levels, from zero up, in a box of 100 by 24."""
    months = [int(entry.period[:4]) * 12 + int(entry.period[5:]) for entry in trend]
    levels = [entry.headline.annual_loss or 0 for entry in trend]
    across = 96 / (months[-1] - months[0])
    up = 20 / (max(levels) or 1)
    pairs = zip(months, levels, strict=True)
    return " ".join(f"{2 + (x - months[0]) * across:.1f},{22 - y * up:.1f}" for x, y in pairs)


def _from_this_page(request: Request) -> None:
    if request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        raise HTTPException(403)


def _saved_as(name: str) -> dict[str, str]:
    plain = quote(name, safe="")
    return {
        "Content-Type": _TYPES.get(PurePosixPath(name).suffix, "application/octet-stream"),
        "Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{plain}",
    }


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(2**20):
            yield chunk


class Pages:
    """The HTML templates of the download page, and the security headers that go with them."""

    def __init__(self, base: str) -> None:
        folder = shipped("templates") / "web"
        style = (folder / "style.css").read_text(encoding="utf-8")
        self._templates = Environment(
            loader=FileSystemLoader(folder),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.filters.update(
            money=formats.money, period=formats.period, date=formats.date, counted=formats.count
        )
        self._templates.globals.update(
            style=Markup(style), link=lambda *parts: f"{base}/{quote('/'.join(map(str, parts)))}"
        )
        self._templates.globals.update(VERDICT_NAMES=VERDICT_NAMES, sparkline=_sparkline)
        style_hash = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
        self.headers = {
            "Content-Security-Policy": f"default-src 'none'; style-src 'sha256-{style_hash}'; "
            "img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "no-referrer",
            "Cache-Control": "no-store",
        }

    def render(self, name: str, status: int = 200, /, **values: Any) -> HTMLResponse:
        template = self._templates.get_template(f"{name}.html")
        return HTMLResponse(template.render({"visitor": None} | values), status)


def _paged(items: Sequence[T], page: int) -> tuple[Sequence[T], dict[str, int]]:
    """Return one page of `items`, with its number and that of the last page."""
    last = max(1, math.ceil(len(items) / _ROWS_PER_PAGE))
    if not 1 <= page <= last:
        raise HTTPException(404)
    start = (page - 1) * _ROWS_PER_PAGE
    return items[start : start + _ROWS_PER_PAGE], {"page": page, "last_page": last}
