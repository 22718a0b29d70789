"""The keys of notify.yaml, which says who is told of what.

It stands apart from the site files, since one of those may be the fault to report.
"""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from riskcore.config.types import Secret
from riskcore.yaml_schema import Invalid, Section, read_document

Event = Literal["published", "breached", "failed", "warning", "roll_up"]


def _address(text: str) -> str:
    if not re.fullmatch(r"[\w.+'=-]+@[\w.-]+", text):
        raise Invalid(f"'{text}' is not an e-mail address.", "Write one, as name@example.com.")
    return text


def _host_name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9.-]+|\[[A-Za-z0-9.:]+\]", text):
        raise Invalid(f"'{text}' is not a host name.", "Write it as worker.example.com.")
    return text


Address = Annotated[str, AfterValidator(_address)]


class MailServer(Section):
    """The SMTP server through which e-mail is sent."""

    host: Secret
    port: Annotated[int, Field(ge=1, le=65535)] = 587
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: Address
    user: Secret | None = None
    password: Secret | None = None
    helo: Annotated[str, AfterValidator(_host_name)] | None = None
    """The name that this machine gives in EHLO; by default its own."""

    @model_validator(mode="after")
    def _password_is_protected(self) -> Self:
        if (self.user is None) != (self.password is None):
            raise Invalid("'user' and 'password' go together.", "Give both or neither.")
        if self.password and self.security == "none":
            raise Invalid("the password would be sent in the clear.", "Use 'starttls' or 'tls'.")
        return self


class Recipient(Section):
    """An e-mail address or a webhook, and the events and sites that it hears of."""

    email: Address | None = None
    webhook: Secret | None = None
    format: Literal["json", "teams"] | None = None
    """Of a webhook's body. By default `teams` for a workflow's address, and `json` otherwise."""
    events: list[Event] = ["published", "breached", "failed", "roll_up"]
    """Whoever hears of `failed` hears of `warning` too."""
    sites: list[str] | None = None
    """The ids of the sites to hear of; by default all, and faults that belong to no one site."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.email is None) == (self.webhook is None):
            raise Invalid("a recipient is one address.", "Give either 'email' or 'webhook'.")
        if self.email and self.format:
            raise Invalid("'format' is for a webhook.", "Remove it.", ("format",))
        return self


class NotifySettings(Section):
    """The keys at the top of notify.yaml."""

    smtp: MailServer | None = None
    recipients: list[Recipient]

    @model_validator(mode="after")
    def _mail_has_a_server(self) -> Self:
        if self.smtp is None and any(recipient.email for recipient in self.recipients):
            raise Invalid("e-mail needs a server.", "Add 'smtp' with 'host' and 'sender'.")
        return self


def load_settings(path: Path) -> NotifySettings:
    """Read and validate notify.yaml."""
    return read_document(path, NotifySettings)
