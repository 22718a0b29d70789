"""Sends each notice to each recipient once, by e-mail or webhook.

A delivery is recorded as soon as it is accepted, so a retry sends only what is left. Should the
process die between the two, the repeat has the same Message-ID or Idempotency-Key.
"""

import hashlib
import logging
import smtplib
import socket
import ssl
from email.message import EmailMessage
from email.utils import formatdate
from typing import Any

import httpx

from riskcore._logging import addresses_unlogged
from riskcore.errors import InputError, InputErrors, UnavailableError
from riskcore.notify import teams
from riskcore.notify.messages import Message
from riskcore.notify.settings import MailServer, NotifySettings, Recipient
from riskcore.pipeline.workspace import Workspace

logger = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 30


def deliver(messages: list[Message], settings: NotifySettings, sent: Workspace) -> None:
    """Send the messages. One recipient's fault is raised at the end, and stops no other."""
    errors: list[InputError | UnavailableError] = []
    for message in messages:
        for recipient in settings.recipients:
            name = f"{message.key}\n{recipient.email or recipient.webhook}"
            key = hashlib.sha256(name.encode()).hexdigest()[:32]
            if not _wants(recipient, message) or sent.exists(key):
                continue
            try:
                if recipient.email and settings.smtp:
                    _mail(settings.smtp, recipient.email, message, key)
                else:
                    _post(recipient, message, key)
            except (InputError, UnavailableError) as error:
                errors.append(error)
            else:
                sent.write(key, {"sent": message.key.encode()})
                way = "e-mail" if recipient.email else "webhook"
                logger.info("Sent the notice '%s' by %s", message.subject, way)
    if any(isinstance(error, UnavailableError) for error in errors):
        raise UnavailableError("\n".join(map(str, errors)))
    if errors:
        raise InputErrors([error for error in errors if isinstance(error, InputError)])


def _wants(recipient: Recipient, message: Message) -> bool:
    of_site = recipient.sites is None or message.site in recipient.sites
    events = {*recipient.events, *(["warning"] if "failed" in recipient.events else [])}
    return of_site and message.event in events


def _mail(server: MailServer, to: str, message: Message, key: str) -> None:
    mail = EmailMessage()
    mail["From"], mail["To"], mail["Date"] = server.sender, to, formatdate(usegmt=True)
    # On one line, and with nothing that a mail reader would decode into another.
    mail["Subject"] = " ".join(message.subject.replace("=?", "= ?").split())
    mail["Message-ID"] = f"<{key}@{server.sender.partition('@')[2]}>"
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(message.text, cte="quoted-printable")
    host, checked = server.host.reveal(server.place("host")), ssl.create_default_context()
    account = _account(server)
    try:
        with (
            smtplib.SMTP_SSL(host, server.port, "unset", timeout=_TIMEOUT_SECONDS, context=checked)
            if server.security == "tls"
            else smtplib.SMTP(host, server.port, "unset", timeout=_TIMEOUT_SECONDS)
        ) as connection:
            connection.local_hostname = server.helo or _own_name(connection)  # EHLO comes later
            if server.security == "starttls":
                connection.starttls(context=checked)
            if account:
                connection.login(*account)
            connection.send_message(mail)
    except (smtplib.SMTPAuthenticationError, smtplib.SMTPNotSupportedError) as error:
        cause = f"the mail server refused these settings ({type(error).__name__})."
        raise server.error(cause, "Check 'security', 'user' and 'password'.") from None
    except OSError as error:
        said = server.host.redact(str(error))
        raise UnavailableError(f"{server.place()}: mail to {to} was not sent: {said}") from None


def _account(server: MailServer) -> tuple[str, str] | None:
    """Return the user and the password, if the server needs them. smtplib sends only ASCII."""
    if not (server.user and server.password):
        return None
    user = server.user.reveal(server.place("user"))
    password = server.password.reveal(server.place("password"))
    if not (user + password).isascii():
        cause = "the user or the password is not ASCII, so it cannot be sent."
        raise server.error(cause, "Use an account without accented or other special letters.")
    return user, password


def _own_name(connection: smtplib.SMTP) -> str:
    """Return this machine's full name, or else its address, as RFC 5321 §2.3.5 asks of EHLO."""
    name = socket.getfqdn()
    if "." in name and not name.startswith("localhost") and not name.endswith(".localdomain"):
        return name
    assert connection.sock is not None
    address = connection.sock.getsockname()[0].partition("%")[0]
    return f"[IPv6:{address}]" if ":" in address else f"[{address}]"


def _post(recipient: Recipient, message: Message, key: str) -> None:
    """Post a message to a webhook. Its address is a secret, so no error repeats it."""
    assert recipient.webhook is not None
    place = recipient.place("webhook")
    address, headers = recipient.webhook.reveal(place), {"Idempotency-Key": key}
    try:
        body = webhook_body(message, key, recipient.format, httpx.URL(address).host)
        with addresses_unlogged():
            status = httpx.post(
                address, json=body, headers=headers, timeout=_TIMEOUT_SECONDS
            ).status_code
    except (httpx.InvalidURL, httpx.UnsupportedProtocol):
        raise InputError(place, "is not a web address.", "Start it with https://.") from None
    except httpx.HTTPError as error:
        raise UnavailableError(f"{place}: no answer ({type(error).__name__}).") from None
    if status >= 500 or status in (408, 429):
        raise UnavailableError(f"{place}: the server answered {status}.")
    if status >= 300:
        raise InputError(place, f"the server answered {status}.", "Check the address.")


def webhook_body(message: Message, key: str, form: str | None, host: str) -> dict[str, Any]:
    """Return the JSON for a webhook. A card comes beside the plain keys, which a flow may use."""
    card = {}
    if form == "teams" or (form is None and teams.is_workflow(host)):
        message = teams.shortened(message)
        card = teams.card(message)
    text = _inert(f"{message.subject}\n{message.text}")
    return message.model_dump(exclude={"key"}) | {"id": key, "text": text} | card


def _inert(text: str) -> str:
    """Escape the characters with which a chat service would make links and mentions."""
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
