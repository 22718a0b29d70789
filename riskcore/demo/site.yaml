# A simulated refinery of about 100,000 barrels a day. Its data, barriers and costs are illustrative,
# and the documents named under `basis` do not exist.
#
# The story: the cracker's trip is designed to SIL 2, but its proof test has been put off and it is
# bypassed for longer each month. The hydrotreater runs away far more often than its study assumed.
id: demo
name: Demonstration Refinery
simulated: true
timezone: America/Chicago
currency: USD
tolerance:  # expected per year
  acceptable: 2000000
  tolerable: 12000000
  fatalities: {acceptable: 0.001, tolerable: 0.05}
  basis: Corporate risk standard, table 2
report: {logo: logo.svg, colour: "#14304f", accent: "#4a7aa8", paper: A4}
appraisal: {discount_rate: 0.07, disproportion: 3}
actions: {path: data/actions.csv}
industry: refining

units:
  - id: crude
    name: Crude distillation
    source: {path: data/crude.csv}
    window: 30min
    variables:
      heater_outlet: {tag: 10TI101, unit: °C, target: 360, low: 345, high: 375, key: true}
      column_pressure: {tag: 10PI204, unit: barg}
      crude_feed: {tag: 10FI001, unit: m³/h}
      fuel_gas_pressure: {tag: 10PI110, unit: barg}
      stack_oxygen: {tag: 10AI120, unit: "%"}
      overhead_temperature: {tag: 10TI210, unit: °C}
      reflux: {tag: 10FI230, unit: m³/h}
    deviation: {model: tan, horizon: 2h}
    barriers:
      alarm:
        name: Alarm and operator response
        probability: {low: 0.04, likely: 0.09, high: 0.2}
        basis: Alarm response drills
      trip:
        name: Heater trip
        fault_tree: heater_trip.yaml
        basis: Fault tree of the heater trip
        strength: 200  # the fault tree is trusted as much as a record of 200 demands
        since: IN_SERVICE
        test_interval: 12 months
        test_cost: 45000
      relief: {name: Relief and containment, probability: 0.05, strength: 100}
      ignition: {name: Ignition control, probability: 0.3, strength: 20, mitigates: true}
      safety_valve: {name: Column relief valves, probability: 0.01, basis: Crude LOPA sheet 7}
    incidents:
      path: data/incidents.csv
      severities: {Unit trip: shutdown, Tier 2 release: release, Tier 1 fire: fire}
      half_life: 3 years
    maintenance: {path: data/maintenance.csv, where: {Unit: Crude}}
    top_event: Loss of containment
    scenarios:
      overheating:
        name: Heater tubes overheat
        basis: Crude LOPA sheet 2
        trigger: {variable: heater_outlet}
        frequency: 20  # a year
        target_frequency: 1.0e-3
        event_tree: {kind: sequence, steps: [alarm, trip, relief, ignition]}
        end_states:
          recovered: [quality]
          shutdown: [quality, production]
          flaring: [quality, production, flaring]
          release: [quality, production, environment]
          fire: &fire  # had every barrier failed, the upset would not have stopped at its observed peak
            name: Major fire
            losses: [quality, production, environment, outage, asset, health]
            reaches: maximum
      overpressure:
        name: Loss of reflux overpressures the column
        basis: Crude LOPA sheet 7
        frequency: 0.2
        modifiers: {ignition: 0.3}
        target_frequency: 1.0e-4
        event_tree: {kind: sequence, steps: [alarm, safety_valve]}
        end_states: {recovered: [], flaring: [quality, flaring], fire: *fire}
    losses:
      quality:
        name: Off-specification product
        maximum: 60000
        curve: {kind: inverted_normal, variable: heater_outlet, low: {shape: 45}, high: {shape: 35}}
      production:
        name: Lost production
        basis: Margins of the annual plan
        downtime_hours: {low: 12, likely: 33, high: 72}
        value_per_hour: 42000
        curve:
          kind: modified_inverted_normal
          variable: heater_outlet
          low: {at: 300, shape: 40}
          high: {at: 410, shape: 30}
      flaring: {maximum: 250000}
      environment:
        soil: {quantity: 4000, cost_per_unit: 150, nfpa_rank: 3}
        water: {quantity: 20000, cost_per_unit: 40, nfpa_rank: 3}
        air: 900000
      outage: {name: Outage for rebuilding, downtime_hours: {low: 720, likely: 2000, high: 4300}, value_per_hour: 42000}
      asset: {name: Plant and equipment, value_per_m2: 30000, fire_explosion_index: 98}
      health: {name: Harm to people, people_per_m2: 0.001, cost_per_person: 13000000, fire_explosion_index: 98}
    tolerance:
      acceptable: 800000
      tolerable: 8000000
      basis: Corporate risk standard, table 3
      profile: {shutdown: 120000}
    options:
      pass-control:
        name: Automatic heater cut-back on high outlet temperature
        cost: 900000
        annual_cost: 40000
        life: 15y
        backup: {alarm: 0.4}
      second-trip:
        name: Independent second heater trip
        cost: 1500000
        annual_cost: 30000
        life: 20y
        backup: {trip: 0.1}
      trip-tests:
        name: Test the heater trip every 6 months
        annual_cost: 45000
        set: {barriers.trip.test_interval: 6 months}
      fireproofing:
        name: Fireproof the heater structure
        cost: 2200000
        life: 25y
        set: {losses.asset.value_per_m2: 18000}

  - id: cracker
    name: Fluid catalytic cracker
    source: {path: data/cracker.csv}
    window: 30min
    variables:
      regenerator: {tag: 20TI305, unit: °C, target: 700, low: 670, high: 728, key: true}
      riser_outlet: {tag: 20TI201, unit: °C}
      gas_oil_feed: {tag: 20FI010, unit: m³/h}
      flue_gas_oxygen: {tag: 20AI330, unit: "%"}
      flue_gas_carbon_monoxide: {tag: 20AI331, unit: ppm}
      main_air: {tag: 20FI310, unit: t/h}
    deviation: {model: tan, horizon: 2h}
    barriers:
      cut_back: {name: Automatic air cut-back, probability: 0.04, basis: Cracker LOPA sheet 3}
      trip:
        name: Feed diversion trip
        basis: SIL verification report
        required_sil: 2
        since: IN_SERVICE
        test_interval: 12 months
        subsystems:
          sensors: {name: Thermocouples, voting: 2oo3, lambda_du: 1500 FIT, beta: 0.1}
          solver: {name: Logic solver, voting: 1oo2, lambda_du: 20 FIT, lambda_dd: 1500 FIT, beta: 0.02}
          valves: {name: Diverter valves, voting: 1oo2, lambda_du: 2800 FIT, beta: 0.1, test_coverage: 0.9}
        set_point: {regenerator: 748}
        tripped: {event: 20XS305, states: [TRIP]}
        bypassed: {event: 20HS305, states: [BYPASS], normal: [NORMAL]}
      valves: {name: Slide valve isolation, probability: 0.08, mitigates: true}  # the report notes the missing basis
    journal: {path: data/journal.csv}
    maintenance: {path: data/maintenance.csv, where: {Unit: Cracker}}
    top_event: Loss of containment
    scenarios:
      afterburn:
        name: Regenerator afterburn
        basis: Cracker LOPA sheet 3
        trigger: {variable: regenerator}
        frequency: 20
        modifiers: {ignition: 0.3}
        target_frequency: 1.0e-4
        event_tree: {kind: sequence, steps: [cut_back, trip, valves]}
        end_states:
          recovered: [quality]
          shutdown: [quality, production]
          release: [quality, production, environment]
          fire: *fire
      reversal:
        name: Catalyst flow reverses
        basis: Cracker LOPA sheet 5
        frequency: 0.1
        modifiers: {ignition: 0.7}
        target_frequency: 1.0e-4
        event_tree: {kind: sequence, steps: [trip, valves]}
        end_states: {shutdown: [production], release: [production, environment], fire: *fire}
    losses:
      quality:
        name: Off-specification product
        maximum: 80000
        curve: {kind: capped_quadratic, variable: regenerator, low: {at: 620}, high: {at: 780}}
      production:
        name: Lost production
        basis: Margins of the annual plan
        downtime_hours: 96
        value_per_hour: 30000
        curve:
          kind: chain
          variable: regenerator
          low: {points: [[670, 200000]], at: 600}
          high: {points: [[728, 300000], [750, 1200000]], at: 790}
      environment: {soil: 600000, water: 1500000, air: 3000000}
      outage: {name: Outage for rebuilding, downtime_hours: 4320, value_per_hour: 30000}
      asset: {name: Plant and equipment, value_per_m2: 45000, fire_explosion_index: 120, basis: Insurance valuation}
      health: {name: Harm to people, people_per_m2: 0.001, cost_per_person: 13000000, fire_explosion_index: 120}
    tolerance: {acceptable: 800000, tolerable: 8000000, basis: "Corporate risk standard, table 3"}

  - id: hydrotreater
    name: Diesel hydrotreater
    source: {path: data/hydrotreater.parquet}
    window: 30min
    variables:
      reactor_bed: {tag: 30TI412, unit: °C, target: 355, high: 370, key: true}
      quench_hydrogen: {tag: 30FI420, unit: kNm³/h}
      reactor_pressure: {tag: 30PI401, unit: barg}
      diesel_feed: {tag: 30FI002, unit: m³/h}
      bed_pressure_drop: {tag: 30PDI410, unit: bar}
    deviation: {model: tan, horizon: 2h}
    barriers:
      alarm: {name: Alarm and operator response, probability: 0.1}
      quench: {name: Emergency quench, probability: 0.05}
      blowdown:
        name: Emergency depressuring
        probability: 0.005
        weibull: {scale_hours: 60000, shape: 1.8}
        since: IN_SERVICE
        test_interval: 6 months
      relief: {name: Separator relief valve, probability: 0.01}
      isolation: {name: Gas detection and isolation, probability: 0.1, mitigates: true}
    maintenance:
      path: data/maintenance.csv
      where: {Unit: Hydrotreater}
      items: {XV-3041: blowdown}
    top_event: Loss of containment
    scenarios:
      runaway:
        name: Reactor temperature runs away
        basis: Hydrotreater LOPA sheet 1
        trigger: {variable: reactor_bed, side: high}
        frequency: 1  # a year, as the study assumed; the record has far more
        modifiers: {ignition: 0.6}
        target_frequency: 1.0e-4
        event_tree: {kind: sequence, steps: [alarm, quench, blowdown]}
        end_states:
          recovered: [quality]
          shutdown: [quality, production]
          flaring: [quality, production, flaring]
          fire: *fire
      blow_by:
        name: Gas blows through to the low-pressure separator
        basis: Hydrotreater LOPA sheet 4
        frequency: 0.1
        modifiers: {ignition: 0.3}
        target_frequency: 1.0e-4
        event_tree: {kind: sequence, steps: [alarm, relief]}
        end_states: {recovered: [], flaring: [production, flaring], fire: *fire}
      tube_leak:
        name: Effluent cooler tube leaks
        basis: Hydrotreater LOPA sheet 9
        frequency: 0.02
        enabling: {sour feed: 0.5}
        modifiers: {ignition: 0.3}
        target_frequency: 1.0e-4
        event_tree: {kind: sequence, steps: [isolation, blowdown]}
        end_states: {isolated: [production], release: [production, environment], fire: *fire}
    losses:
      quality:
        name: Off-specification product
        maximum: 40000
        curve: {kind: inverted_normal, variable: reactor_bed, high: {shape: 30}}
      production:
        name: Lost production
        basis: Margins of the annual plan
        downtime_hours: 48
        value_per_hour: {low: 8000, high: 16000}
        curve:
          kind: modified_inverted_normal
          variable: reactor_bed
          high: {at: 420, points: [[370, 80000], [385, 260000], [400, 430000]]}
      flaring: {maximum: 150000}
      environment: {soil: 300000, water: 500000, air: 1200000}
      outage: {name: Outage for rebuilding, downtime_hours: 2160, value_per_hour: 12000}
      asset: {name: Plant and equipment, value_per_m2: 25000, fire_explosion_index: 110}
      health: {name: Harm to people, people_per_m2: 0.0008, cost_per_person: 13000000, fire_explosion_index: 110}
    tolerance: {acceptable: 800000, tolerable: 8000000, basis: "Corporate risk standard, table 3"}
