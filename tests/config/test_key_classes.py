"""Every key of the site file is an assumption or is not, and the result records which."""

from riskcore.config import Site
from riskcore.config.key_classes import ASSUMPTION, LOCATION, key_classes


def test_every_key_is_classed():
    assert [key for key, stated in key_classes(Site).items() if stated is None] == []


def test_keys_of_a_table_are_classed_one_by_one():
    classes = key_classes(Site)
    assert classes["units.source.quality_column"] is ASSUMPTION
    assert classes["units.source.overlap"] is LOCATION
    assert classes["units.maintenance.items"] is ASSUMPTION
    assert classes["units.deviation.log.path"] is LOCATION
