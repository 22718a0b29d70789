"""`riskcore token`: gives, lists and revokes access to the auditors' download page."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskcore._text import escape_controls
from riskcore.cli.output import say
from riskcore.cli.run import ArchiveOption
from riskcore.errors import InputError, suggest

if TYPE_CHECKING:
    from riskcore.archive.web.auth import Grant

AccessFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Tokens and the download log; by default, ARCHIVE/.access."),
]

token = typer.Typer(
    name="token", no_args_is_help=True, help="Give, list and revoke access to the download page."
)


@token.command()
def create(
    person: Annotated[str, typer.Argument(help="A name or e-mail address, for the log.")],
    site: Annotated[list[str], typer.Option(metavar="ID", help="A site they may see; repeatable.")],
    days: Annotated[int, typer.Option(min=1, max=1096, help="Until it expires.")] = 90,
    proxy: Annotated[
        bool, typer.Option("--proxy", help="No token: a trusted proxy will name this person.")
    ] = False,
    archive: ArchiveOption = "reports",
    access: AccessFolder = None,
) -> None:
    """Print a new personal token. Only its hash is kept."""
    from riskcore.archive.web.auth import AccessStore

    if not person.strip():
        raise InputError("PERSON", "is empty.", "Say whose token this is.")
    known = sites_of(archive)
    wanted = [name.strip() for each in site for name in each.split(",")]
    for name in wanted:
        if name not in known:
            fix = suggest(name, known) if known else "Publish the site's first report."
            raise InputError("--site", f"{archive} has no report of '{name}'.", fix)
    grant, secret = AccessStore(archive, access).issue(person.strip(), wanted, days, proxy=proxy)
    print(escape_controls(_grant_line(grant)), file=sys.stderr)
    if secret:
        print("This is the only time that the token is shown:", file=sys.stderr)
        say(secret)


@token.command(name="list")
def list_(archive: ArchiveOption = "reports", access: AccessFolder = None) -> None:
    """Show who has, or had, access."""
    from riskcore.archive.web.auth import AccessStore

    sites_of(archive)
    grants = AccessStore(archive, access).grants()
    say("\n".join(map(_grant_line, grants)) or "Nobody has been given access.")


@token.command()
def revoke(
    which: Annotated[str, typer.Argument(metavar="ID_OR_PERSON", help="As the list shows it.")],
    archive: ArchiveOption = "reports",
    access: AccessFolder = None,
) -> None:
    """End a token, or all of a person's, and any session opened with it."""
    from riskcore.archive.web.auth import AccessStore

    sites_of(archive)
    if not (revoked := AccessStore(archive, access).revoke(which)):
        cause = "no token has this id or belongs to this person."
        raise InputError("ID_OR_PERSON", cause, "Look it up with: riskcore token list")
    for grant in revoked:
        say(_grant_line(grant))


def sites_of(archive: str) -> list[str]:
    """Return the ids of the sites that have a ledger in the archive."""
    from riskcore.archive.store import LEDGER
    from riskcore.storage import Folder, open_storage, translate_storage_errors

    storage = open_storage(archive)
    if isinstance(storage, Folder) and not storage.root.is_dir():
        raise InputError(archive, "is not a folder.", "Give the archive with --archive DIR.")
    with translate_storage_errors(storage, "cannot be read"):
        return storage.children(LEDGER)


def _grant_line(grant: "Grant") -> str:
    kind, sites = "token" if grant.sha256 else "proxy", ", ".join(grant.sites)
    until = f"{grant.revoked or grant.expires:%Y-%m-%d %H:%M} UTC"
    state = f"{grant.state} {'until' if grant.state == 'valid' else 'on'} {until}"
    return f"{grant.id}  {kind}  {state}  {grant.person}: {sites}"
