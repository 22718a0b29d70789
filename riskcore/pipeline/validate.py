"""Checks that a site file can be used, before any long work."""

from typing import TYPE_CHECKING

from riskcore.config import Site, Unit

if TYPE_CHECKING:
    from riskcore.archive.signing import Signer


def check_site(site: Site) -> dict[str, bytes]:
    """Prove that the site's certificate and look can be used. Returns the files of the look."""
    from riskcore.report.branding import pull_branding

    signer_of(site)
    return pull_branding(site.report)


def check_settings(unit: Unit) -> list[Unit]:
    """Prove that a unit's curves and options can be used, opening no file. Returns its variants."""
    from riskcore.risk.cost_benefit import with_option
    from riskcore.risk.losses import build_losses

    variants = [with_option(unit, option) for option in unit.options.values()]
    variants = [unit, *(variant for variant in variants if variant is not unit)]
    for variant in variants:
        build_losses(variant, variant.all_end_states)
    return variants


def check_unit(site: Site, unit: Unit) -> list[str]:
    """Prove that all that a unit names can be used, and say a few lines on its source."""
    from riskcore import data
    from riskcore.risk.barriers import check_barriers
    from riskcore.risk.deviation import check_deviation
    from riskcore.risk.incurred import check_costs
    from riskcore.risk.losses import build_losses, loss_notices

    of_logs, *_ = [check_barriers(variant, site.timezone) for variant in check_settings(unit)]
    check_deviation(unit, site.timezone)
    losses = build_losses(unit, unit.all_end_states)
    notices = [*of_logs, *loss_notices(unit, losses)]
    notices += check_costs(unit, site)
    lines = (
        data.check(unit, site.timezone)
        if unit.has_source
        else ["No source: priced from its study."]
    )
    return lines + [notice.text for notice in notices]


def signer_of(site: Site) -> "Signer | None":
    """Load the site's signer, if it has one. Raise `InputError` if it cannot sign."""
    if (settings := site.signing) is None:
        return None
    from riskcore.archive.signing import Signer

    return Signer(settings)
