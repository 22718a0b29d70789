# The worked examples that the tests reproduce. docs/references.md gives each work in full.
# Results are carried to more digits than the works print, by their own equations and inputs. Where a
# printed figure contradicts those, a comment gives it. End states are listed mildest first.

# Adedigba (2017), Tables 4.1 to 4.5, 5.3, 5.4 and 6.2: the probability of one gate's output.
gates:
  causes: [0.001, 0.025, 0.003, 0.1667]
  or: 0.19078
  noisy_or:  # of those causes; each set of links without a leak, and then with one
    - {leak: 0.0, links: [0.65, 0.75, 0.70, 0.80], expected: 0.15195}
    - {leak: 0.01, links: [0.65, 0.75, 0.70, 0.80], expected: 0.16043}
    - {leak: 0.0, links: [0.60, 0.70, 0.65, 0.75], expected: 0.14253}
    - {leak: 0.01, links: [0.60, 0.70, 0.65, 0.75], expected: 0.15110}
  and:
    causes: [0.255, 0.027, 0.125, 0.133]
    expected: 1.14463e-4
  design_barrier_or:
    causes: [0.025, 0.01, 0.1, 0.001, 0.001, 0.005, 0.025, 0.0003, 0.001,
             0.066, 0.001, 0.0001, 0.001, 0.05, 0.0005, 0.000015, 0.0001]
    expected: 0.2567

# Adedigba (2017), chapter 8 and Tables 4.7 and 4.8. examples/richmond holds the inputs.
richmond:
  end_states: [0.197381, 0.402580, 0.294435, 0.0938509, 0.0117537]  # per demand
  maximum_loss:  # US$
    quality: 100000
    production: 175000005.6
    asset: 12544000
    health: 200704000
    environment: 21480000
  # The probability of an accident, from the PFDs of the barriers against design, operational,
  # equipment, human, organisational and external failures.
  accident_bounds:
    - {expected: 6.93e-7, barriers: [0.0264, 0.0790, 0.0021, 0.1177, 0.0022, 0.0120]}
    - {expected: 5.19e-4, barriers: [0.0921, 0.1435, 0.1152, 0.1746, 0.0790, 0.0170]}
    - {expected: 5.83e-8, barriers: [0.0174, 0.0520, 0.0012, 0.0766, 0.0011, 0.0042]}
    - {expected: 1.00e-4, barriers: [0.0590, 0.0992, 0.0818, 0.1195, 0.0541, 0.0059]}
    - {expected: 1.37e-6, barriers: [0.0264, 0.0663, 0.0055, 0.0831, 0.0068, 0.0111]}
    - {expected: 2.45e-4, barriers: [0.0746, 0.1224, 0.0957, 0.1342, 0.0658, 0.0158]}

# The next four are event trees, whose inputs are in examples/barriers/published.yaml.

# Adedigba (2017), Tables 5.6 and 5.8.
tesoro:
  shipp:  # the thesis prints 1.89e-7 and 3.14e-11 for the two worst states
    expected: [0.909481, 0.0897290, 7.83140e-4, 6.69447e-6, 1.92126e-7, 1.08520e-9]
  non_sequential:
    expected: [0.816006, 0.160075, 0.0209532, 2.69311e-3, 2.30576e-4, 4.22949e-5]

# Baksh (2013), Tables 5.1, 5.2 and 5.9.
lng:
  shipp: [0.907419, 0.0872530, 4.86203e-3, 4.42873e-4, 2.30244e-5, 3.95417e-7]
  non_sequential: [0.907419, 0.0868783, 5.09849e-3, 5.88137e-4, 1.46001e-5, 1.78241e-6]
  monthly_indicator:  # months 2, 16 and 19 of the record, with `non_sequential` as the prior
    - {counts: [2, 2, 2, 1, 0, 0], expected: [0.908, 0.0869, 5.10e-3, 2.94e-4, 0, 0]}
    - {counts: [10, 27, 6, 3, 1, 0], expected: [0.792, 0.205, 2.67e-3, 1.54e-4, 1.27e-6, 0]}
    - {counts: [4, 6, 0, 1, 1, 0], expected: [0.874, 0.126, 0, 1.42e-4, 3.52e-6, 0]}

# Baksh (2013), Appendix B, which prints 6.25e-5 for the worst state.
macondo:
  expected: [0.9287, 0.066715, 3.953e-3, 5.612e-4, 7.007e-5]

# Barua (2012), section 5.3, which gives the second row as 0.57, 0.17 and 0.26.
reactor:
  expected: {continues: 0.748125, shut_down: 0.2244375, runaway: 0.0274375}
  given_alarm_failed: {continues: 0.5625, shut_down: 0.16875, runaway: 0.26875}

# Barua (2012): the dynamic tree with the rates of Table 9, solved exactly. Table 11's values differ.
holdup_tank:
  hours: [168, 720, 2160, 4320, 8640, 17280]
  pump_system: [3.39757e-4, 2.14968e-3, 1.14307e-2, 3.56157e-2, 0.109211, 0.297664]
  dry_out: [1.21298e-9, 1.31055e-7, 5.71907e-6, 6.58657e-5, 7.18354e-4, 6.41984e-3]

# Al-shanini et al. (2015), Tables 2 to 4: the gamma priors of a rate's two parameters, the running
# count in each month, and the posterior mean. The paper sampled its means, which are within 4% of these.
precursors:
  B1:
    alpha: [2.0, 0.8]
    beta: [19, 0.38]
    counts: [0, 0, 1, 2, 3, 4, 4, 5, 6, 7]
    mean_rate: [0.0501, 0.0477, 0.0916, 0.1303, 0.1671, 0.2022, 0.1937, 0.2259, 0.2567, 0.2859]
  B2:
    alpha: [2.1, 0.7]
    beta: [33, 0.275]
    counts: [0, 0, 1, 2, 2, 2, 2, 2, 2, 3]
    mean_rate: [0.0252, 0.0247, 0.0452, 0.0639, 0.0627, 0.0615, 0.0603, 0.0592, 0.0581, 0.0747]

# Ren et al., Tables 1, 2 and 4 to 10: the network in examples/barriers/models/fpso.yaml.
fpso:
  injury: 0.00132565
  given_injury: {RB: 0.15697, KB: 0.15763, SC: 0.12038}  # the paper exchanges RB and SC

# IEC 61508-6:2010, Annex B, taken second-hand from another project's transcription. Rates are per hour.
# `printed` is the standard's PFDavg, from its linear formula, and `exact` the average over time.
# By default the proof-test interval is 8760 h, a repair takes 8 h, and the mission is ten years.
pfd_average:
  - {voting: 1oo1, lambda_du: 5.0e-7, lambda_dd: 0, beta: 0, beta_d: 0,
     printed: 0.0022, exact: 0.0021868}
  - {voting: 1oo1, lambda_du: 5.0e-8, lambda_dd: 4.5e-7, beta: 0, beta_d: 0,
     printed: 2.2e-4, exact: 2.2257e-4}
  - {voting: 1oo1, lambda_du: 2.5e-7, lambda_dd: 2.475e-5, beta: 0, beta_d: 0, test_hours: 87600,
     printed: 0.011, exact: 0.011066}
  - {voting: 1oo2, lambda_du: 5.0e-8, lambda_dd: 4.5e-7, beta: 0.02, beta_d: 0.01,
     printed: 4.5e-6, exact: 4.4789e-6}
  - {voting: 1oo2, lambda_du: 5.0e-8, lambda_dd: 4.5e-7, beta: 0.1, beta_d: 0.05,
     printed: 2.2e-5, exact: 2.2133e-5}
  - {voting: 1oo2, lambda_du: 2.0e-6, lambda_dd: 3.0e-6, beta: 0.02, beta_d: 0.01,
     printed: 2.8e-4, exact: 2.7281e-4}
  - {voting: 1oo2, lambda_du: 5.0e-6, lambda_dd: 0, beta: 0.02, beta_d: 0.01,
     printed: 0.0011, exact: 0.0010323}
  - {voting: 1oo2, lambda_du: 5.0e-6, lambda_dd: 0, beta: 0.1, beta_d: 0.05, test_coverage: 0.9,
     printed: 0.006, exact: 0.0057233}
  - {voting: 2oo3, lambda_du: 5.0e-8, lambda_dd: 4.5e-7, beta: 0.02, beta_d: 0.01,
     printed: 4.6e-6, exact: 4.6048e-6}
  - {voting: 2oo3, lambda_du: 2.5e-7, lambda_dd: 2.25e-6, beta: 0.02, beta_d: 0.01,
     printed: 2.7e-5, exact: 2.6789e-5}

# Dolan (2024), for the 61508 Association, also second-hand: five subsystems in series, with the same
# defaults. It gives the whole a PFDavg of 1.29e-3, a risk reduction factor of 777, and SIL 2.
whole_function:
  transmitters:
    {voting: 2oo3, lambda_du: 5.0e-7, lambda_dd: 8.0e-7, beta: 0.1, beta_d: 0.1,
     printed: 2.36e-4, exact: 2.3513e-4}
  input:
    {voting: 2oo3, lambda_du: 7.06e-9, lambda_dd: 8.86e-7, beta: 0.02, beta_d: 0.01,
     printed: 6.97e-7, exact: 6.9443e-7}
  cpu:
    {voting: 1oo2, lambda_du: 4.9e-9, lambda_dd: 1.28e-6, beta: 0.02, beta_d: 0.01,
     printed: 5.34e-7, exact: 5.3276e-7}
  output:
    {voting: 1oo2, lambda_du: 6.81e-9, lambda_dd: 8.61e-7, beta: 0.02, beta_d: 0.01,
     printed: 6.68e-7, exact: 6.6702e-7}
  valves:
    {voting: 1oo2, lambda_du: 2.1e-6, lambda_dd: 4.0e-7, beta: 0.1, beta_d: 0.1, repair_hours: 120,
     printed: 0.00105, exact: 0.0010149}
