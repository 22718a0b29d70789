"""The HTTP client for PI Web API: signing in, retries, and the meaning of its refusals."""

import base64
import ipaddress
import logging
import re
import ssl
from collections.abc import Generator
from typing import Any, Self

import httpx
import tenacity

from riskcore._logging import addresses_unlogged
from riskcore.config.sources import PiServer
from riskcore.errors import InputError, SignInError, UnavailableError

logger = logging.getLogger(__name__)

FIRST_WAIT_SECONDS = 1.0
_MAX_WAIT_SECONDS = 60.0
_KERBEROS_FIX = (
    "Get a ticket with kinit, or name a keytab in KRB5_CLIENT_KTNAME, and use the server's full "
    "host name in 'url'."
)
_SIGN_IN = {
    "Negotiate": "'kerberos: true'",
    "Basic": "'username' and 'password'",
    "Bearer": "'token'",
}
_TRANSIENT_STATUSES = {408, 409, 429, 500, 502, 503, 504}


class _TransientError(Exception):
    def __init__(self, what: str, wait: float = 0) -> None:
        super().__init__(what)
        self.wait = wait


class _Negotiate(httpx.Auth):
    """Signs each request with a Kerberos ticket for the server's host, by SPNEGO (RFC 4559)."""

    def __init__(self, settings: PiServer) -> None:
        self._settings = settings

    def auth_flow(self, request: httpx.Request) -> Generator[httpx.Request, httpx.Response, None]:
        try:
            import spnego

            context = spnego.client(hostname=request.url.host, service="HTTP", protocol="kerberos")
            token = context.step()
        except ImportError:
            fix = "Install riskcore's extra 'kerberos', which needs the system's Kerberos library."
            raise self._settings.error("needs the package pyspnego.", fix, "kerberos") from None
        except spnego.exceptions.SpnegoError as error:
            if "contact any KDC" in str(error):
                raise _TransientError("no Kerberos server answers") from None
            cause = f"there is no Kerberos ticket for the server ({str(error)[:200]})."
            raise self._settings.error(cause, _KERBEROS_FIX, "kerberos") from None
        request.headers["Authorization"] = f"Negotiate {base64.b64encode(token or b'').decode()}"
        yield request


class PiClient:
    """An HTTP client for PI Web API, which retries transient failures and hides secrets."""

    def __init__(self, settings: PiServer) -> None:
        self.settings = settings
        username, password, token = map(self._reveal, ("username", "password", "token"))
        headers = {"Accept": "application/json"}
        if token:
            if not token.strip().isascii() or not token.strip().isprintable():
                raise settings.error("is not a token.", "Copy it again, on one line.", "token")
            headers["Authorization"] = f"Bearer {token.strip()}"
        auth = (username, password) if username else None
        self._http = httpx.Client(
            base_url=self._address(signed_in=bool(username or token or settings.kerberos)),
            auth=_Negotiate(settings) if settings.kerberos else auth,
            headers=headers,
            verify=self._trust(),
            timeout=settings.timeout.total_seconds(),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def _reveal(self, key: str) -> str:
        secret = getattr(self.settings, key)
        return secret.reveal(self.settings.place(key)) if secret else ""

    def _address(self, signed_in: bool) -> httpx.URL:
        fix = "Write it as https://host/piwebapi."
        try:
            url = httpx.URL(self._reveal("url"))
        except httpx.InvalidURL:
            raise self.settings.error("is not a web address.", fix, "url") from None
        if url.scheme not in ("http", "https") or not url.host:
            raise self.settings.error("is not a web address.", fix, "url")
        if url.scheme == "http" and (signed_in or url.userinfo) and not _is_local(url.host):
            raise self.settings.error("would send the password unencrypted.", fix, "url")
        return url

    def _trust(self) -> ssl.SSLContext:
        file = self.settings.ca_file
        try:
            path = file.resolve(self.settings.place("ca_file")) if file else None
            return ssl.create_default_context(cafile=path)
        except OSError:
            fix = "Give the path of a certificate in PEM form."
            raise self.settings.error("cannot be read as a certificate.", fix, "ca_file") from None

    def get(self, resource: str, /, **parameters: str | int) -> dict[str, Any] | None:
        """Return the reply, or None if the server has no such thing."""
        backing_off = tenacity.wait_exponential(FIRST_WAIT_SECONDS, _MAX_WAIT_SECONDS)

        def wait(state: tenacity.RetryCallState) -> float:
            asked = getattr(state.outcome and state.outcome.exception(), "wait", 0)
            return max(backing_off(state), min(asked, _MAX_WAIT_SECONDS))

        attempts = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(_TransientError),
            stop=tenacity.stop_after_attempt(self.settings.retries + 1),
            wait=wait,
            before_sleep=self._log_retry,
            reraise=True,
        )
        try:
            return attempts(self._get_once, resource, parameters)
        except _TransientError as failure:
            raise UnavailableError(
                f"{self.settings.place('url')}: PI Web API failed on each of "
                f"{self.settings.retries + 1} attempts ({self._safe(failure)})."
            ) from None

    def _log_retry(self, state: tenacity.RetryCallState) -> None:
        failure = self._safe(state.outcome and state.outcome.exception())
        logger.info("PI Web API failed (%s); trying again in %.0f s", failure, state.upcoming_sleep)

    def _get_once(self, path: str, parameters: dict[str, str | int]) -> dict[str, Any] | None:
        try:
            with addresses_unlogged():
                reply = self._http.get(path, params=parameters)
        except httpx.RequestError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise self.settings.error(
                    "the server's TLS certificate is not trusted, or is for another name.",
                    "Use the host name on the certificate, and give its authority as 'ca_file'.",
                    "url",
                ) from None
            timed_out = isinstance(error, httpx.TimeoutException)
            raise _TransientError("no reply in time" if timed_out else str(error)) from None
        if reply.status_code == 404:
            return None
        if reply.status_code in _TRANSIENT_STATUSES:
            asked = reply.headers.get("Retry-After", "")
            wait = int(asked[:6]) if asked.isdecimal() else 0
            raise _TransientError(f"status {reply.status_code}: {_error_text(reply)}", wait)
        if reply.status_code != 200:
            raise self._refusal(reply)
        return self._content(reply)

    def _content(self, reply: httpx.Response) -> dict[str, Any]:
        """Parse a reply. A failure part-way still has status 200, and shows only in the body."""
        try:
            content = reply.json()
        except ValueError:
            content = None
        if content is None and "json" in reply.headers.get("Content-Type", ""):
            raise _TransientError("the reply was cut short")
        if not isinstance(content, dict):
            cause = "does not answer as PI Web API does."
            raise self.settings.error(cause, "Give the address that ends in /piwebapi.", "url")
        items = [item for item in content.get("Items") or [] if isinstance(item, dict)]
        errors = (item["Errors"] for item in items if item.get("Errors"))
        if fault := content.get("WebException") or next(errors, None):
            raise _TransientError(f"the reply broke off: {str(fault)[:200]}")
        return content

    def _refusal(self, reply: httpx.Response) -> InputError:
        if reply.status_code == 401:
            cause, fix = self._why_not_signed_in(reply)
        elif reply.status_code == 403:
            cause = "PI Web API refused the account (status 403)."
            fix = "Give the account the right to read these points."
        elif reply.is_redirect:
            cause, fix = "the server redirects elsewhere.", "Give the final address as 'url'."
        else:
            cause = f"PI Web API refused a request ({self._safe(_error_text(reply))})."
            fix = "Check 'server' and the tags; if it speaks of maxCount, lower 'page_size'."
        refused = SignInError if reply.status_code == 401 else InputError
        return refused(self.settings.place(), cause, fix)

    def _why_not_signed_in(self, reply: httpx.Response) -> tuple[str, str]:
        """Return the cause and the fix of a 401, from the schemes that the server offers."""
        settings, challenge = self.settings, reply.headers.get("WWW-Authenticate", "")
        offered = [name for name in _SIGN_IN if re.search(rf"(?i)(?:^|,) *{name}\b", challenge)]
        used = {
            "Negotiate": settings.kerberos,
            "Basic": settings.username,
            "Bearer": settings.token,
        }
        if offered and not any(used[name] for name in offered):
            cause = f"PI Web API signs in only by {' or '.join(offered)} (status 401)."
            return cause, f"Sign in with {', or '.join(_SIGN_IN[name] for name in offered)}."
        if settings.kerberos:
            return "PI Web API refused the Kerberos ticket (status 401).", _KERBEROS_FIX
        fix = "Check 'username' and 'password', or 'token', and the account's right to read."
        return "PI Web API refused the account (status 401).", fix

    def _safe(self, message: object) -> str:
        text, settings = str(message), self.settings
        for secret in filter(None, (settings.password, settings.token, settings.url)):
            text = secret.redact(text)
        return text[:300]


def _error_text(reply: httpx.Response) -> str:
    try:
        return " ".join(map(str, reply.json()["Errors"]))
    except (ValueError, KeyError, TypeError):
        return reply.reason_phrase


def _is_local(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
