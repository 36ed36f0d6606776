conductors:
  my-drake:
    diameter_mm: 28.1
    core_diameter_mm: 10.4
    outer_strand_diameter_mm: 4.44
    ac_resistance_ohm_per_km:
      25: 0.07283
      75: 0.08688
    mass_kg_per_m:
      aluminium: 1.116
      steel: 0.5119
    emissivity: 0.8
    absorptivity: 0.8
stations:
- id: hill
  latitude: 55.79
  longitude: 12.52
lines:
- id: north-1
  voltage_kv: 132
  conductor: my-drake
  max_temperature_c: 80
  static:
    air_temperature_c: 35
    wind_speed_ms: 0.6
    incident_irradiance_wm2: 1000
  spans:
  - id: s1
    latitude: 55.79
    longitude: 12.52
    azimuth_deg: 90
  - id: s2
    latitude: 55.8
    longitude: 12.52
    azimuth_deg: 45
    length_m: 300
    min_clearance_m: 7
    survey:
      temperature_c: 15
      sag_m: 6
      clearance_m: 12
- id: town-2
  voltage_kv: 132
  conductor: my-drake
  max_temperature_c: 80
  static:
    air_temperature_c: 35
    wind_speed_ms: 0.6
    incident_irradiance_wm2: 1000
  spans:
  - id: s1
    latitude: 55.79
    longitude: 12.52
    azimuth_deg: 90
  cables:
  - id: town
    construction: xlpe
    installation:
      formation: trefoil
      depth_mm: 1000
      soil_resistivity_k_m_per_w: 1.0
      bonding: both_ends
      eddy_losses: false
    soil_temperature_c: 20
  busbars:
  - shape: tube
    material: aluminium
    size_mm: 33.4
    thickness_mm: 4.55
    id: bay
  region: town
cables:
  xlpe:
    type: single_core
    conductor:
      material: copper
      area_mm2: 630
      resistance_ohm_per_km: 0.0283
      diameter_mm: 30.3
    layers:
    - role: screen
      material: semicon
      diameter_mm: 33.3
    - role: insulation
      material: xlpe
      diameter_mm: 64.3
    - role: screen
      material: semicon
      diameter_mm: 66.9
    - role: sheath
      material: aluminium
      diameter_mm: 68.5
    - role: covering
      material: pe
      diameter_mm: 75.5
    permittivity: 2.5
    loss_tangent: 0.001
    max_temperature_c: 90
    emergency_temperature_c: 105
sensors:
- id: clamp
  line: north-1
  span: s2
