"""Lays out a notice as the Adaptive Card that a Microsoft Teams workflow's webhook posts."""

import json
from typing import Any

from riskcore.notify.messages import Message

_WORKFLOW_DOMAINS = (".logic.azure.com", ".api.powerplatform.com")
_MAX_TEXT_BYTES = 10_000  # Teams refuses a message of over 28 KB, and the text is sent twice
_MAX_SUBJECT_CHARACTERS = 200
_MAX_LINE_CHARACTERS = 1000
_MAX_LISTED_DETAILS = 10  # a revision has remarks on every unit


def is_workflow(host: str) -> bool:
    """Tell whether a webhook's host is one of those that Teams workflows are given."""
    return host.lower().endswith(_WORKFLOW_DOMAINS)


def shortened(message: Message) -> Message:
    """Return the notice, cut to a size that Teams accepts."""
    subject = " ".join(message.subject.split())[:_MAX_SUBJECT_CHARACTERS]
    lines, size_bytes = [], 0
    for line in filter(str.strip, message.text.splitlines()):
        if len(line) > _MAX_LINE_CHARACTERS:
            line = f"{line[: _MAX_LINE_CHARACTERS - 1]}…"
        size_bytes += len(json.dumps(_paragraph(line)))
        if size_bytes > _MAX_TEXT_BYTES:
            lines.append("The rest is left out here. See the report, or the run's log.")
            break
        lines.append(line)
    details = {
        key: value[:_MAX_LISTED_DETAILS] if isinstance(value, list) else value
        for key, value in message.details.items()
    }
    changes = {"subject": subject, "text": "\n".join(lines), "details": details}
    return message.model_copy(update=changes)


def card(message: Message) -> dict[str, Any]:
    """Return the keys of a webhook's body from which the workflow takes its card."""
    body = [_paragraph(message.subject, weight="Bolder", size="Medium")]
    content = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": body + [_paragraph(line) for line in message.text.splitlines()],
    }
    kind = "application/vnd.microsoft.card.adaptive"
    attachment = {"contentType": kind, "contentUrl": None, "content": content}
    return {"type": "message", "attachments": [attachment]}


def _paragraph(text: str, **style: str) -> dict[str, Any]:
    """Return a RichTextBlock, in which, unlike a TextBlock, a user's text is not Markdown."""
    return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text, **style}]}
