"""Joins demands, barriers and losses into a unit's risk.

    risk = probability of deviation × probability of each end state × loss of that end state

`assessment.assess_unit` takes these steps, and `aggregation.assess_site` adds the units up.

1. Deviation (`deviation`). A TAN gives each window's probability that a key variable is beyond a
   limit, or will be within the horizon (Adedigba 2017, chapters 6 and 8).
2. Demands (`pooling`, `record`, `scenarios`). Up to 36 months of samples are pooled. Excursions
   merge into episodes, which are demands on the scenarios that they trigger. A scenario that leaves
   no trace in the data has its study's frequency, as in a LOPA.
3. Rate and severity (`level`). Episodes come at a gamma-distributed rate, and their peaks follow a
   generalised Pareto tail, so that one worse than any seen is allowed for.
4. End states (`barriers`). One BDD carries a demand through all the event trees, so barriers that
   share a cause stay exact. PFDs age between proof tests (IEC 61508-6) and learn from the record.
5. Losses (`losses`). An end state costs its categories' loss functions at the demand's peak y:
   C(y) = Σ_k P(k) Σ_c L_kc(y) (Adedigba 2017, equations 8.1 to 8.20).
6. Three figures (`scenario_risk`), none of which is added to another:
   - the expected loss, Σ C(y) over the demands that came this month;
   - the forecast loss, the episodes that the TAN foretold times the mean cost of one;
   - the risk level, rate × mean C(y), per year.
7. Verdict (`tolerance`). The risk level alone is set against the ALARP bands.

`unit_result` then adds the interval, the outlook and the options. docs/references.md has the
sources in full.
"""
