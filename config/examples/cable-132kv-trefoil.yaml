# CIGRE TB 880 case 0-1: three 132 kV cables of 630 mm² copper, touching in trefoil, a metre deep.
# spanwatch calc cable config/examples/cable-132kv-trefoil.yaml
voltage_kv: 132
frequency_hz: 50
ambient_temperature_c: 20

construction:
  type: single_core
  conductor: {material: copper, area_mm2: 630, resistance_ohm_per_km: 0.0283, diameter_mm: 30.3}
  layers: # each with its outer diameter
    - {role: screen, material: semicon, diameter_mm: 33.3}
    - {role: insulation, material: xlpe, diameter_mm: 64.3}
    - {role: screen, material: semicon, diameter_mm: 66.9}
    - {role: sheath, material: aluminium, diameter_mm: 68.5}
    - {role: covering, material: pe, diameter_mm: 75.5}
  permittivity: 2.5
  loss_tangent: 0.001
  max_temperature_c: 90

installation:
  formation: trefoil
  depth_mm: 1000
  soil_resistivity_k_m_per_w: 1.0
  bonding: both_ends
  eddy_losses: false # as in the published case; with them the rating is 803 A
