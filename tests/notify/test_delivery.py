import json
import logging
import socket

import pytest
import yaml

from riskcore import InputError
from riskcore.errors import UnavailableError
from riskcore.notify.delivery import deliver, webhook_body
from riskcore.notify.messages import about_failure, about_report, about_warning, report_receipt
from riskcore.notify.settings import load_settings
from riskcore.pipeline.workspace import Workspace
from tests.servers import mail_server, webhook_server
from tests.sites import steady, summarise, write_site

NAME = "Works <!channel>\nBcc: other@example.com"


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    tolerance = {"acceptable": 0.1, "tolerable": 0.2}
    folder = tmp_path_factory.mktemp("site")
    result = summarise(
        write_site(folder, steady(p=0.01), {"name": NAME}, tolerance=tolerance), "2025-03"
    )
    return about_report(report_receipt(result, "reports/s/2025-03/r1"))


@pytest.fixture
def send(tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "getfqdn", lambda *_: "worker")

    def run(messages, recipients, port=25, **smtp):
        server = {"host": "127.0.0.1", "port": port, "security": "none", "sender": "rc@example.com"}
        text = yaml.safe_dump({"smtp": server | smtp, "recipients": recipients})
        (tmp_path / "notify.yaml").write_text(text)
        deliver(messages, load_settings(tmp_path / "notify.yaml"), Workspace(tmp_path / "sent"))

    return run


def test_a_retry_sends_only_what_was_not_accepted(messages, send, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    with mail_server() as box, webhook_server(503) as hook:
        monkeypatch.setenv("HOOK", hook.address)
        recipients = [{"webhook": "${HOOK}"}, {"email": "board@example.com"}]
        with pytest.raises(UnavailableError, match="503") as caught:
            send(messages, recipients, box.port)
        send(messages, recipients, box.port)
        send(messages, recipients, box.port)
    assert sorted(post["event"] for post in hook.posts) == ["breached", "published"]
    assert [mail["Subject"].strip().partition(":")[0] for mail in box.mails] == [
        "Risk report published",
        "Risk above tolerance",
    ]
    assert " a year is above the tolerable €0.20." in box.mails[1].get_content()
    assert "secret-path" not in str(caught.value) + caplog.text
    assert all(mail["Bcc"] is None for mail in box.mails)
    assert all("<!channel>" not in post["text"] for post in hook.posts)


def test_a_recipient_hears_only_of_its_own_sites_and_events(messages, send):
    recipients = [
        {"email": "other@example.com", "sites": ["elsewhere"]},
        {"email": "oncall@example.com", "events": ["failed"]},
    ]
    with mail_server() as box:
        send([*messages, about_failure("s", "s, 2025-03", "No data.", "run")], recipients, box.port)
    assert [(m["To"], m["Subject"]) for m in box.mails] == [
        ("oncall@example.com", "riskcore failed: s, 2025-03")
    ]


def test_mail_is_not_sent_in_the_clear_when_the_server_offers_no_tls(messages, send):
    with mail_server() as box, pytest.raises(InputError, match="Check 'security'"):
        send(messages, [{"email": "a@example.com"}], box.port, security="starttls")
    assert box.mails == []


def test_a_password_that_cannot_be_sent_is_named_and_stops_no_other_recipient(messages, send):
    account = {"security": "starttls", "user": "rc", "password": "Grüße"}
    with mail_server() as box, webhook_server() as hook:
        recipients = [{"email": "a@example.com"}, {"webhook": hook.address}]
        with pytest.raises(InputError, match="not ASCII") as caught:
            send(messages[:1], recipients, box.port, **account)
    assert len(hook.posts) == 1 and "Grüße" not in str(caught.value)


def test_a_wrong_webhook_is_bad_input_and_not_worth_a_retry(messages, send):
    with webhook_server(404) as hook, pytest.raises(InputError, match="404"):
        send(messages[:1], [{"webhook": hook.address}])


@pytest.mark.parametrize(
    ("own_name", "smtp", "greeting"),
    [
        ("worker.example.com", {}, "worker.example.com"),
        ("worker", {}, "[127.0.0.1]"),
        ("localhost.localdomain", {}, "[127.0.0.1]"),
        ("worker", {"helo": "relay.example.com"}, "relay.example.com"),
    ],
)
def test_mail_greets_with_a_full_name_or_an_address(send, monkeypatch, own_name, smtp, greeting):
    monkeypatch.setattr(socket, "getfqdn", lambda *_: own_name)
    recipients = [{"email": "a@example.com", "events": ["failed"]}]
    with mail_server() as box:
        send([about_warning("s", "the certificate expires", "Soon.")], recipients, box.port, **smtp)
    assert box.greetings == [greeting]


def test_teams_gets_an_adaptive_card_that_fits_and_holds_no_markdown(send):
    text = "[Click](https://example.com)\n" + "Ünit failed.\n" * 5000
    with webhook_server() as hook:
        send([about_failure("s", "s", text, "run")], [{"webhook": hook.address, "format": "teams"}])
    (post,) = hook.posts
    (attachment,) = post["attachments"]
    assert post["type"] == "message" and len(json.dumps(post)) < 28_000
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    card = attachment["content"]
    assert card["type"] == "AdaptiveCard" and {b["type"] for b in card["body"]} == {"RichTextBlock"}
    lines = [block["inlines"][0]["text"] for block in card["body"]]
    assert lines[:2] == ["riskcore failed: s", "[Click](https://example.com)"]
    assert "left out" in lines[-1]


def test_the_card_of_a_large_sites_revision_fits_too(messages):
    remarks = [f"The coverage of Crude unit {n} was 97.0% and is now 100.0%." for n in range(400)]
    published = about_report(messages[0].details | {"remarks": remarks})[0]
    assert len(json.dumps(webhook_body(published, "key", "teams", ""))) < 28_000


@pytest.mark.parametrize(
    ("host", "form", "has_card"),
    [
        ("prod-1.westeurope.logic.azure.com", None, True),
        ("a.b.environment.api.powerplatform.com", None, True),
        ("prod-1.westeurope.logic.azure.com", "json", False),
        ("chat.example.com", None, False),
    ],
)
def test_a_workflow_is_told_by_its_host(host, form, has_card):
    body = webhook_body(about_failure("s", "s", "No data.", "run"), "key", form, host)
    assert ("attachments" in body) == has_card and body["text"].endswith("No data.")
