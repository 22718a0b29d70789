"""A unit on the previous report's assumptions, from which both attributions start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskcore._typing import FloatArray
from riskcore.config.site import ProcessKeys
from riskcore.period import Period
from riskcore.risk.inputs import UnitInputs, pooled_data
from riskcore.risk.pooling import accounted_share
from riskcore.risk.scenarios import ScenarioMonth, observe_scenarios


@dataclass(frozen=True)
class Restatement:
    """A unit on the previous report's assumptions, and its data as read on them."""

    process: ProcessKeys
    inputs: UnitInputs

    def reaches(self, period: Period) -> bool:
        """Tell whether the data has any of a month."""
        return (
            any(accounted_share(self.process, copy, period) for copy in self.inputs.copies)
            or not self.process.has_source
        )

    def months(
        self, period: Period, probabilities: FloatArray, cuts: Sequence[float] = ()
    ) -> list[ScenarioMonth]:
        """Observe each scenario's month, with the same end-state probabilities throughout."""
        return observe_scenarios(
            self.process,
            pooled_data(self.process, period, self.inputs.copies, self.inputs.records),
            lambda times: np.broadcast_to(probabilities, (len(times), len(probabilities))),
            cuts,
        )
