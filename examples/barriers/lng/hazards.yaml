# Three barriers of an LNG train. A hazard's probability is that of one in a month, and its link
# the probability that it then has defeated the barrier. The figures are illustrative.
gates:
  release:
    noisy_or: {corrosion: 1, operator_error: 1, earthquake: 0.5, flood: 0.05, intrusion: 0.05}
  dispersion: {or: [detection, isolation_valve, curtain_pumps, flooded_pumps]}
  detection: {at_least: 2, of: [detector_a, detector_b, detector_c]}
  curtain_pumps: {name: Both water-curtain pumps fail, spare: [duty_pump, diesel_pump], dormancy: 0.4}
  flooded_pumps: {noisy_or: {flood: 0.1, earthquake: 0.3}}
  ignition:
    noisy_or: {hot_work: 1, lightning: 0.1, earthquake: 0.4, intrusion: 0.1}
events:
  corrosion: {name: Corroded pipework, probability: 0.02, tags: [equipment]}
  operator_error: {name: Operator error, probability: 0.025, tags: [human]}
  hot_work: {name: Uncontrolled hot work, probability: 0.06, tags: [human]}
  earthquake: {name: Earthquake, probability: 0.001, tags: [natural]}
  flood: {name: Flood, probability: 0.025, tags: [natural]}
  lightning: {name: Lightning strike, probability: 0.05, tags: [natural]}
  intrusion: {name: Intruder on site, probability: 0.03, tags: [security]}
  detector_a: {name: Gas detector A, rate_per_hour: 2.0e-5, tags: [equipment]}
  detector_b: {name: Gas detector B, rate_per_hour: 2.0e-5, tags: [equipment]}
  detector_c: {name: Gas detector C, rate_per_hour: 2.0e-5, tags: [equipment]}
  duty_pump: {rate_per_hour: 3.0e-5, tags: [equipment]}
  diesel_pump: {rate_per_hour: 5.0e-5, tags: [equipment]}
  isolation_valve:
    name: Isolation valve
    weibull: {scale_hours: 90000, shape: 2}
    tags: [equipment]
