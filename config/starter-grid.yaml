# A Spanwatch grid. Every key is described in docs/grid-file.md.
# Check it with: spanwatch check --grid grid.yaml

timezone: Europe/Copenhagen # for seasons, and for times in files that have no zone
frequency_hz: 50 # for the resistance of catalog conductors

conductors:
  my-drake: # from the maker's data sheet
    diameter_mm: 28.1
    core_diameter_mm: 10.4
    outer_strand_diameter_mm: 4.44 # 0 for a smooth surface
    ac_resistance_ohm_per_km: {25: 0.07283, 75: 0.08688} # by temperature in °C
    mass_kg_per_m: {aluminium: 1.116, steel: 0.5119}
    emissivity: 0.8
    absorptivity: 0.8

# Each publishes to spanwatch/weather/<id>. A span blends those near it, and its rating has a
# margin for their distance. Give `elevation_m` and `anemometer_height_m` where you know them.
stations:
  - {id: hill, latitude: 55.79, longitude: 12.52}

# SCADA publishes each line's load to spanwatch/current/<id>.
lines:
  - id: north-1
    voltage_kv: 132
    conductor: my-drake # or a name that `spanwatch conductors` lists
    model: cigre601 # or ieee738
    bundle: 1 # subconductors per phase
    max_temperature_c: 80
    emergency_temperature_c: 100
    # What the line falls back on without weather. Or give rating_a, or either by season.
    static: {air_temperature_c: 35, wind_speed_ms: 0.6, incident_irradiance_wm2: 1000}
    # No span may pass its limit by more than this if the wind stops. See docs/overshoot.md.
    overshoot_limit_k: 20
    # The azimuth is the span's bearing, clockwise from north. Or list `towers`, without it.
    spans:
      - {id: s1, latitude: 55.79, longitude: 12.52, elevation_m: 0, azimuth_deg: 90}
      # In the lee of a wood, where the wind is 70 % of the station's.
      - {id: s2, latitude: 55.791, longitude: 12.525, azimuth_deg: 45, wind_factor: 0.7}
    # No rating of the circuit exceeds its weakest equipment's.
    equipment:
      - {id: breaker-a, rating_a: 2000}
