# The demo's grid. Every line, tower and station in it is made up.
name: Simulated demo grid
timezone: Europe/Copenhagen
frequency_hz: 50

cables:
  xlpe-630:
    conductor: {material: copper, area_mm2: 630, resistance_ohm_per_km: 0.0283, diameter_mm: 30.3}
    layers:
      - {role: screen, material: semicon, diameter_mm: 33.3}
      - {role: insulation, material: xlpe, diameter_mm: 64.3}
      - {role: screen, material: semicon, diameter_mm: 66.9}
      - {role: sheath, material: aluminium, diameter_mm: 68.5}
      - {role: covering, material: pe, diameter_mm: 75.5}
    permittivity: 2.5
    loss_tangent: 0.001
    max_temperature_c: 90
    emergency_temperature_c: 105

rating:
  station_distance_km: 15

# As in a real grid, most stations were put up for other purposes, and stand kilometres from a line.
stations:
  - {id: sim-alder, latitude: 55.64, longitude: 11.52, elevation_m: 25, anemometer_height_m: 10}
  - {id: sim-birch, latitude: 55.69, longitude: 11.74, elevation_m: 60, anemometer_height_m: 10}
  - {id: sim-cedar, latitude: 55.56, longitude: 11.63, elevation_m: 40, anemometer_height_m: 6}
  - {id: sim-elm, latitude: 55.63, longitude: 11.91, elevation_m: 30, anemometer_height_m: 10}
  - {id: sim-hazel, latitude: 55.47, longitude: 11.8, elevation_m: 45, anemometer_height_m: 10}
  - {id: sim-larch, latitude: 55.46, longitude: 11.62, elevation_m: 55, anemometer_height_m: 10}
  - {id: sim-oak, latitude: 55.52, longitude: 12.02, elevation_m: 20, anemometer_height_m: 10}
  - {id: sim-crossing, latitude: 55.6241, longitude: 11.8132, anemometer_height_m: 15} # on a tower
  - {id: sim-yew, latitude: 55.3, longitude: 12.15} # has no anemometer

sensors:
  - {id: sim-low-span, line: sim-elm-oak, span: t4-t5, accuracy_k: 1}

lines:
  - id: sim-alder-birch
    voltage_kv: 132
    conductor: drake
    max_temperature_c: 80
    emergency_temperature_c: 100
    static: &seasons
      summer: {air_temperature_c: 35, months: [4, 5, 6, 7, 8, 9]}
      winter: {air_temperature_c: 20, months: [10, 11, 12, 1, 2, 3]}
    equipment:
      - {id: breaker-alder, rating_a: 2000}
    towers:
      - {id: t1, latitude: 55.6200, longitude: 11.5500, elevation_m: 46}
      - {id: t2, latitude: 55.6210, longitude: 11.5544, elevation_m: 48}
      - {id: t3, latitude: 55.6219, longitude: 11.5588, elevation_m: 50}
      - {id: t4, latitude: 55.6229, longitude: 11.5632, elevation_m: 51}
      - {id: t5, latitude: 55.6239, longitude: 11.5676, elevation_m: 51, wind_factor: 0.7}
      - {id: t6, latitude: 55.6249, longitude: 11.5720, elevation_m: 51, wind_factor: 0.7}
      - {id: t7, latitude: 55.6258, longitude: 11.5764, elevation_m: 49}
      - {id: t8, latitude: 55.6268, longitude: 11.5808, elevation_m: 48}
      - {id: t9, latitude: 55.6280, longitude: 11.5854, elevation_m: 46}
      - {id: t10, latitude: 55.6299, longitude: 11.5907, elevation_m: 43}
      - {id: t11, latitude: 55.6318, longitude: 11.5959, elevation_m: 41}
      - {id: t12, latitude: 55.6336, longitude: 11.6012, elevation_m: 39}
      - {id: t13, latitude: 55.6355, longitude: 11.6064, elevation_m: 38}
      - {id: t14, latitude: 55.6374, longitude: 11.6116, elevation_m: 38}
      - {id: t15, latitude: 55.6393, longitude: 11.6169, elevation_m: 39}
      - {id: t16, latitude: 55.6412, longitude: 11.6221, elevation_m: 41}
      - {id: t17, latitude: 55.6427, longitude: 11.6279, elevation_m: 44}
      - {id: t18, latitude: 55.6437, longitude: 11.6343, elevation_m: 47}
      - {id: t19, latitude: 55.6448, longitude: 11.6407, elevation_m: 52}
      - {id: t20, latitude: 55.6459, longitude: 11.6471, elevation_m: 58}
      - {id: t21, latitude: 55.6470, longitude: 11.6535, elevation_m: 65}
      - {id: t22, latitude: 55.6481, longitude: 11.6599, elevation_m: 71}
      - {id: t23, latitude: 55.6491, longitude: 11.6663, elevation_m: 77}
      - {id: t24, latitude: 55.6502, longitude: 11.6727, elevation_m: 81}
      - {id: t25, latitude: 55.6514, longitude: 11.6787, elevation_m: 83}
      - {id: t26, latitude: 55.6526, longitude: 11.6846, elevation_m: 84}
      - {id: t27, latitude: 55.6539, longitude: 11.6905, elevation_m: 84}
      - {id: t28, latitude: 55.6551, longitude: 11.6964, elevation_m: 81}
      - {id: t29, latitude: 55.6563, longitude: 11.7023, elevation_m: 78}
      - {id: t30, latitude: 55.6575, longitude: 11.7082, elevation_m: 74}
      - {id: t31, latitude: 55.6588, longitude: 11.7141, elevation_m: 70}
      - {id: t32, latitude: 55.6600, longitude: 11.7200, elevation_m: 65}
  - id: sim-birch-elm
    voltage_kv: 400
    conductor: drake
    bundle: 2
    max_temperature_c: 80
    emergency_temperature_c: 100
    static: *seasons
    equipment:
      - {id: breaker-birch, rating_a: 4000}
    towers:
      - {id: t1, latitude: 55.6600, longitude: 11.7200, elevation_m: 65}
      - {id: t2, latitude: 55.6591, longitude: 11.7242, elevation_m: 63}
      - {id: t3, latitude: 55.6581, longitude: 11.7285, elevation_m: 61}
      - {id: t4, latitude: 55.6572, longitude: 11.7327, elevation_m: 59}
      - {id: t5, latitude: 55.6563, longitude: 11.7369, elevation_m: 59}
      - {id: t6, latitude: 55.6553, longitude: 11.7411, elevation_m: 58}
      - {id: t7, latitude: 55.6544, longitude: 11.7454, elevation_m: 59}
      - {id: t8, latitude: 55.6535, longitude: 11.7496, elevation_m: 60}
      - {id: t9, latitude: 55.6507, longitude: 11.7550, elevation_m: 60}
      - {id: t10, latitude: 55.6474, longitude: 11.7609, elevation_m: 60}
      - {id: t11, latitude: 55.6441, longitude: 11.7667, elevation_m: 60}
      - {id: t12, latitude: 55.6408, longitude: 11.7726, elevation_m: 59}
      - {id: t13, latitude: 55.6375, longitude: 11.7784, elevation_m: 58}
      - {id: t14, latitude: 55.6342, longitude: 11.7843, elevation_m: 56}
      - {id: t15, latitude: 55.6309, longitude: 11.7901, elevation_m: 54}
      - {id: t16, latitude: 55.6285, longitude: 11.7958, elevation_m: 53}
      - {id: t17, latitude: 55.6271, longitude: 11.8015, elevation_m: 51}
      - {id: t18, latitude: 55.6256, longitude: 11.8071, elevation_m: 48}
      - {id: t19, latitude: 55.6242, longitude: 11.8127, elevation_m: 45, max_temperature_c: 65, height_m: 15,
         representative_station: sim-crossing} # over a road, and so with a station of its own
      - {id: t20, latitude: 55.6228, longitude: 11.8183, elevation_m: 41}
      - {id: t21, latitude: 55.6214, longitude: 11.8239, elevation_m: 37}
      - {id: t22, latitude: 55.6199, longitude: 11.8295, elevation_m: 34}
      - {id: t23, latitude: 55.6186, longitude: 11.8350, elevation_m: 31}
      - {id: t24, latitude: 55.6173, longitude: 11.8400, elevation_m: 29}
      - {id: t25, latitude: 55.6161, longitude: 11.8450, elevation_m: 28}
      - {id: t26, latitude: 55.6149, longitude: 11.8500, elevation_m: 28}
      - {id: t27, latitude: 55.6137, longitude: 11.8550, elevation_m: 30}
      - {id: t28, latitude: 55.6124, longitude: 11.8600, elevation_m: 33}
      - {id: t29, latitude: 55.6112, longitude: 11.8650, elevation_m: 36}
      - {id: t30, latitude: 55.6100, longitude: 11.8700, elevation_m: 41}
  - id: sim-alder-cedar
    voltage_kv: 132
    conductor: drake
    max_temperature_c: 80
    emergency_temperature_c: 100
    static: *seasons
    equipment:
      - {id: breaker-alder, rating_a: 2000}
    cables:
      - id: town-cable
        construction: xlpe-630
        installation: {formation: trefoil, depth_mm: 1000, soil_resistivity_k_m_per_w: 1, bonding: cross_bonded}
        soil_temperature_c: [6, 5, 6, 8, 11, 14, 16, 17, 16, 13, 10, 8]
    towers:
      - {id: t1, latitude: 55.6200, longitude: 11.5500, elevation_m: 46}
      - {id: t2, latitude: 55.6189, longitude: 11.5539, elevation_m: 49}
      - {id: t3, latitude: 55.6178, longitude: 11.5579, elevation_m: 52}
      - {id: t4, latitude: 55.6167, longitude: 11.5618, elevation_m: 54}
      - {id: t5, latitude: 55.6156, longitude: 11.5657, elevation_m: 55}
      - {id: t6, latitude: 55.6145, longitude: 11.5696, elevation_m: 57}
      - {id: t7, latitude: 55.6134, longitude: 11.5736, elevation_m: 57}
      - {id: t8, latitude: 55.6123, longitude: 11.5775, elevation_m: 57}
      - {id: t9, latitude: 55.6099, longitude: 11.5836, elevation_m: 58}
      - {id: t10, latitude: 55.6070, longitude: 11.5904, elevation_m: 57}
      - {id: t11, latitude: 55.6041, longitude: 11.5973, elevation_m: 57}
      - {id: t12, latitude: 55.6012, longitude: 11.6041, elevation_m: 56}
      - {id: t13, latitude: 55.5983, longitude: 11.6110, elevation_m: 56}
      - {id: t14, latitude: 55.5955, longitude: 11.6178, elevation_m: 57}
      - {id: t15, latitude: 55.5926, longitude: 11.6246, elevation_m: 58}
      - {id: t16, latitude: 55.5910, longitude: 11.6306, elevation_m: 60}
      - {id: t17, latitude: 55.5906, longitude: 11.6356, elevation_m: 62}
      - {id: t18, latitude: 55.5903, longitude: 11.6406, elevation_m: 64}
      - {id: t19, latitude: 55.5900, longitude: 11.6456, elevation_m: 68}
      - {id: t20, latitude: 55.5897, longitude: 11.6506, elevation_m: 72}
      - {id: t21, latitude: 55.5893, longitude: 11.6556, elevation_m: 75}
      - {id: t22, latitude: 55.5890, longitude: 11.6606, elevation_m: 79}
      - {id: t23, latitude: 55.5881, longitude: 11.6656, elevation_m: 82}
      - {id: t24, latitude: 55.5855, longitude: 11.6705, elevation_m: 84}
      - {id: t25, latitude: 55.5829, longitude: 11.6754, elevation_m: 84}
      - {id: t26, latitude: 55.5804, longitude: 11.6803, elevation_m: 82}
      - {id: t27, latitude: 55.5778, longitude: 11.6852, elevation_m: 79}
      - {id: t28, latitude: 55.5752, longitude: 11.6902, elevation_m: 73}
      - {id: t29, latitude: 55.5726, longitude: 11.6951, elevation_m: 67}
      - {id: t30, latitude: 55.5700, longitude: 11.7000, elevation_m: 60}
  - id: sim-cedar-elm
    voltage_kv: 132
    conductor: hawk
    max_temperature_c: 75
    emergency_temperature_c: 95
    static: *seasons
    equipment:
      - {id: breaker-cedar, rating_a: 1250}
    towers:
      - {id: t1, latitude: 55.5700, longitude: 11.7000, elevation_m: 60}
      - {id: t2, latitude: 55.5705, longitude: 11.7046, elevation_m: 57}
      - {id: t3, latitude: 55.5710, longitude: 11.7092, elevation_m: 55}
      - {id: t4, latitude: 55.5714, longitude: 11.7139, elevation_m: 52}
      - {id: t5, latitude: 55.5719, longitude: 11.7185, elevation_m: 49}
      - {id: t6, latitude: 55.5724, longitude: 11.7231, elevation_m: 47}
      - {id: t7, latitude: 55.5729, longitude: 11.7277, elevation_m: 46}
      - {id: t8, latitude: 55.5733, longitude: 11.7323, elevation_m: 45}
      - {id: t9, latitude: 55.5742, longitude: 11.7371, elevation_m: 46}
      - {id: t10, latitude: 55.5765, longitude: 11.7423, elevation_m: 49}
      - {id: t11, latitude: 55.5787, longitude: 11.7475, elevation_m: 54}
      - {id: t12, latitude: 55.5809, longitude: 11.7527, elevation_m: 59}
      - {id: t13, latitude: 55.5831, longitude: 11.7580, elevation_m: 64}
      - {id: t14, latitude: 55.5853, longitude: 11.7632, elevation_m: 69}
      - {id: t15, latitude: 55.5875, longitude: 11.7684, elevation_m: 74}
      - {id: t16, latitude: 55.5897, longitude: 11.7736, elevation_m: 78}
      - {id: t17, latitude: 55.5913, longitude: 11.7796, elevation_m: 82}
      - {id: t18, latitude: 55.5924, longitude: 11.7863, elevation_m: 84}
      - {id: t19, latitude: 55.5934, longitude: 11.7931, elevation_m: 85}
      - {id: t20, latitude: 55.5944, longitude: 11.7998, elevation_m: 84}
      - {id: t21, latitude: 55.5955, longitude: 11.8066, elevation_m: 81}
      - {id: t22, latitude: 55.5965, longitude: 11.8133, elevation_m: 76, wind_factor: 0.7}
      - {id: t23, latitude: 55.5976, longitude: 11.8200, elevation_m: 70, wind_factor: 0.7}
      - {id: t24, latitude: 55.5986, longitude: 11.8268, elevation_m: 64}
      - {id: t25, latitude: 55.5999, longitude: 11.8325, elevation_m: 58}
      - {id: t26, latitude: 55.6014, longitude: 11.8379, elevation_m: 53}
      - {id: t27, latitude: 55.6028, longitude: 11.8432, elevation_m: 48}
      - {id: t28, latitude: 55.6043, longitude: 11.8486, elevation_m: 44}
      - {id: t29, latitude: 55.6057, longitude: 11.8539, elevation_m: 42}
      - {id: t30, latitude: 55.6071, longitude: 11.8593, elevation_m: 40}
      - {id: t31, latitude: 55.6086, longitude: 11.8646, elevation_m: 40}
      - {id: t32, latitude: 55.6100, longitude: 11.8700, elevation_m: 41}
  - id: sim-cedar-hazel
    voltage_kv: 132
    conductor: drake
    max_temperature_c: 80
    emergency_temperature_c: 100
    static: *seasons
    equipment:
      - {id: breaker-cedar, rating_a: 2000}
    busbars:
      - {id: bay-tube, shape: tube, material: aluminium, size_mm: 33.4, thickness_mm: 3.4, max_temperature_c: 80}
    towers:
      - {id: t1, latitude: 55.5700, longitude: 11.7000, elevation_m: 60}
      - {id: t2, latitude: 55.5672, longitude: 11.7052, elevation_m: 52}
      - {id: t3, latitude: 55.5644, longitude: 11.7104, elevation_m: 44}
      - {id: t4, latitude: 55.5616, longitude: 11.7156, elevation_m: 37}
      - {id: t5, latitude: 55.5589, longitude: 11.7207, elevation_m: 31}
      - {id: t6, latitude: 55.5561, longitude: 11.7259, elevation_m: 26}
      - {id: t7, latitude: 55.5533, longitude: 11.7311, elevation_m: 24}
      - {id: t8, latitude: 55.5505, longitude: 11.7363, elevation_m: 24}
      - {id: t9, latitude: 55.5478, longitude: 11.7401, elevation_m: 26}
      - {id: t10, latitude: 55.5452, longitude: 11.7435, elevation_m: 29}
      - {id: t11, latitude: 55.5425, longitude: 11.7468, elevation_m: 33}
      - {id: t12, latitude: 55.5398, longitude: 11.7502, elevation_m: 38}
      - {id: t13, latitude: 55.5372, longitude: 11.7536, elevation_m: 44}
      - {id: t14, latitude: 55.5345, longitude: 11.7569, elevation_m: 51}
      - {id: t15, latitude: 55.5319, longitude: 11.7603, elevation_m: 57}
      - {id: t16, latitude: 55.5298, longitude: 11.7637, elevation_m: 63}
      - {id: t17, latitude: 55.5282, longitude: 11.7671, elevation_m: 67}
      - {id: t18, latitude: 55.5267, longitude: 11.7706, elevation_m: 72}
      - {id: t19, latitude: 55.5252, longitude: 11.7740, elevation_m: 76}
      - {id: t20, latitude: 55.5236, longitude: 11.7775, elevation_m: 79}
      - {id: t21, latitude: 55.5221, longitude: 11.7809, elevation_m: 82}
      - {id: t22, latitude: 55.5206, longitude: 11.7844, elevation_m: 84}
      - {id: t23, latitude: 55.5188, longitude: 11.7881, elevation_m: 86}
      - {id: t24, latitude: 55.5161, longitude: 11.7926, elevation_m: 86}
      - {id: t25, latitude: 55.5134, longitude: 11.7972, elevation_m: 85}
      - {id: t26, latitude: 55.5107, longitude: 11.8018, elevation_m: 81}
      - {id: t27, latitude: 55.5080, longitude: 11.8063, elevation_m: 77}
      - {id: t28, latitude: 55.5054, longitude: 11.8109, elevation_m: 70}
      - {id: t29, latitude: 55.5027, longitude: 11.8154, elevation_m: 63}
      - {id: t30, latitude: 55.5000, longitude: 11.8200, elevation_m: 56}
  - id: sim-cedar-larch
    voltage_kv: 60
    conductor: hawk
    max_temperature_c: 65
    emergency_temperature_c: 85
    static: *seasons
    equipment:
      - {id: breaker-cedar, rating_a: 1250}
    towers:
      - {id: t1, latitude: 55.5700, longitude: 11.7000, elevation_m: 60}
      - {id: t2, latitude: 55.5677, longitude: 11.6968, elevation_m: 58}
      - {id: t3, latitude: 55.5653, longitude: 11.6935, elevation_m: 57}
      - {id: t4, latitude: 55.5630, longitude: 11.6903, elevation_m: 55}
      - {id: t5, latitude: 55.5606, longitude: 11.6871, elevation_m: 53}
      - {id: t6, latitude: 55.5583, longitude: 11.6838, elevation_m: 52}
      - {id: t7, latitude: 55.5559, longitude: 11.6806, elevation_m: 51}
      - {id: t8, latitude: 55.5536, longitude: 11.6774, elevation_m: 51}
      - {id: t9, latitude: 55.5508, longitude: 11.6738, elevation_m: 51}
      - {id: t10, latitude: 55.5478, longitude: 11.6701, elevation_m: 51}
      - {id: t11, latitude: 55.5449, longitude: 11.6664, elevation_m: 52}
      - {id: t12, latitude: 55.5420, longitude: 11.6628, elevation_m: 54}
      - {id: t13, latitude: 55.5390, longitude: 11.6591, elevation_m: 56}
      - {id: t14, latitude: 55.5361, longitude: 11.6554, elevation_m: 58}
      - {id: t15, latitude: 55.5331, longitude: 11.6518, elevation_m: 60}
      - {id: t16, latitude: 55.5302, longitude: 11.6487, elevation_m: 62}
      - {id: t17, latitude: 55.5273, longitude: 11.6461, elevation_m: 63}
      - {id: t18, latitude: 55.5243, longitude: 11.6436, elevation_m: 64}
      - {id: t19, latitude: 55.5214, longitude: 11.6411, elevation_m: 64}
      - {id: t20, latitude: 55.5185, longitude: 11.6386, elevation_m: 63}
      - {id: t21, latitude: 55.5156, longitude: 11.6361, elevation_m: 61}
      - {id: t22, latitude: 55.5126, longitude: 11.6335, elevation_m: 58}
      - {id: t23, latitude: 55.5097, longitude: 11.6306, elevation_m: 54}
      - {id: t24, latitude: 55.5069, longitude: 11.6262, elevation_m: 50}
      - {id: t25, latitude: 55.5041, longitude: 11.6218, elevation_m: 45}
      - {id: t26, latitude: 55.5013, longitude: 11.6175, elevation_m: 42}
      - {id: t27, latitude: 55.4985, longitude: 11.6131, elevation_m: 39}
      - {id: t28, latitude: 55.4956, longitude: 11.6087, elevation_m: 37}
      - {id: t29, latitude: 55.4928, longitude: 11.6044, elevation_m: 36}
      - {id: t30, latitude: 55.4900, longitude: 11.6000, elevation_m: 36}
  - id: sim-birch-maple
    voltage_kv: 400
    conductor: drake
    bundle: 2
    max_temperature_c: 80
    emergency_temperature_c: 100
    static: *seasons
    equipment:
      - {id: breaker-birch, rating_a: 2000}
    towers:
      - {id: t1, latitude: 55.6600, longitude: 11.7200, elevation_m: 65}
      - {id: t2, latitude: 55.6610, longitude: 11.7258, elevation_m: 62}
      - {id: t3, latitude: 55.6620, longitude: 11.7315, elevation_m: 59}
      - {id: t4, latitude: 55.6631, longitude: 11.7373, elevation_m: 58}
      - {id: t5, latitude: 55.6641, longitude: 11.7430, elevation_m: 57}
      - {id: t6, latitude: 55.6651, longitude: 11.7488, elevation_m: 58}
      - {id: t7, latitude: 55.6661, longitude: 11.7545, elevation_m: 60}
      - {id: t8, latitude: 55.6672, longitude: 11.7603, elevation_m: 63}
      - {id: t9, latitude: 55.6682, longitude: 11.7660, elevation_m: 66}
      - {id: t10, latitude: 55.6689, longitude: 11.7723, elevation_m: 70}
      - {id: t11, latitude: 55.6693, longitude: 11.7791, elevation_m: 74}
      - {id: t12, latitude: 55.6697, longitude: 11.7860, elevation_m: 77}
      - {id: t13, latitude: 55.6701, longitude: 11.7928, elevation_m: 78}
      - {id: t14, latitude: 55.6706, longitude: 11.7997, elevation_m: 77}
      - {id: t15, latitude: 55.6710, longitude: 11.8065, elevation_m: 74}
      - {id: t16, latitude: 55.6714, longitude: 11.8134, elevation_m: 70}
      - {id: t17, latitude: 55.6718, longitude: 11.8202, elevation_m: 64}
      - {id: t18, latitude: 55.6722, longitude: 11.8271, elevation_m: 59}
      - {id: t19, latitude: 55.6737, longitude: 11.8314, elevation_m: 53}
      - {id: t20, latitude: 55.6753, longitude: 11.8357, elevation_m: 48}
      - {id: t21, latitude: 55.6768, longitude: 11.8401, elevation_m: 43}
      - {id: t22, latitude: 55.6784, longitude: 11.8444, elevation_m: 39, wind_factor: 0.7}
      - {id: t23, latitude: 55.6799, longitude: 11.8487, elevation_m: 35, wind_factor: 0.7}
      - {id: t24, latitude: 55.6814, longitude: 11.8530, elevation_m: 33}
      - {id: t25, latitude: 55.6830, longitude: 11.8574, elevation_m: 31}
      - {id: t26, latitude: 55.6845, longitude: 11.8617, elevation_m: 30}
      - {id: t27, latitude: 55.6856, longitude: 11.8672, elevation_m: 32}
      - {id: t28, latitude: 55.6861, longitude: 11.8738, elevation_m: 35}
      - {id: t29, latitude: 55.6867, longitude: 11.8804, elevation_m: 40}
      - {id: t30, latitude: 55.6872, longitude: 11.8870, elevation_m: 44}
      - {id: t31, latitude: 55.6878, longitude: 11.8936, elevation_m: 48}
      - {id: t32, latitude: 55.6883, longitude: 11.9002, elevation_m: 51}
      - {id: t33, latitude: 55.6889, longitude: 11.9068, elevation_m: 52}
      - {id: t34, latitude: 55.6894, longitude: 11.9134, elevation_m: 52}
      - {id: t35, latitude: 55.6900, longitude: 11.9200, elevation_m: 50}
  - id: sim-elm-oak
    voltage_kv: 220
    conductor: drake
    max_temperature_c: 80
    emergency_temperature_c: 100
    static: *seasons
    equipment:
      - {id: breaker-elm, rating_a: 2000}
    towers:
      - {id: t1, latitude: 55.6100, longitude: 11.8700, elevation_m: 41}
      - {id: t2, latitude: 55.6070, longitude: 11.8737, elevation_m: 48}
      - {id: t3, latitude: 55.6039, longitude: 11.8773, elevation_m: 56}
      - {id: t4, latitude: 55.6009, longitude: 11.8810, elevation_m: 63, min_clearance_m: 8,
         survey: {temperature_c: 15, sag_m: 12.4, clearance_m: 9.5}} # the line's lowest
      - {id: t5, latitude: 55.5978, longitude: 11.8846, elevation_m: 70}
      - {id: t6, latitude: 55.5948, longitude: 11.8883, elevation_m: 76}
      - {id: t7, latitude: 55.5918, longitude: 11.8919, elevation_m: 80}
      - {id: t8, latitude: 55.5887, longitude: 11.8956, elevation_m: 83}
      - {id: t9, latitude: 55.5859, longitude: 11.8991, elevation_m: 84}
      - {id: t10, latitude: 55.5833, longitude: 11.9027, elevation_m: 84}
      - {id: t11, latitude: 55.5807, longitude: 11.9062, elevation_m: 82}
      - {id: t12, latitude: 55.5782, longitude: 11.9097, elevation_m: 79}
      - {id: t13, latitude: 55.5756, longitude: 11.9132, elevation_m: 75}
      - {id: t14, latitude: 55.5730, longitude: 11.9167, elevation_m: 71}
      - {id: t15, latitude: 55.5704, longitude: 11.9203, elevation_m: 65}
      - {id: t16, latitude: 55.5678, longitude: 11.9238, elevation_m: 59}
      - {id: t17, latitude: 55.5656, longitude: 11.9262, elevation_m: 55}
      - {id: t18, latitude: 55.5635, longitude: 11.9287, elevation_m: 50}
      - {id: t19, latitude: 55.5613, longitude: 11.9312, elevation_m: 46}
      - {id: t20, latitude: 55.5591, longitude: 11.9336, elevation_m: 42}
      - {id: t21, latitude: 55.5570, longitude: 11.9361, elevation_m: 39}
      - {id: t22, latitude: 55.5548, longitude: 11.9386, elevation_m: 37}
      - {id: t23, latitude: 55.5526, longitude: 11.9410, elevation_m: 35}
      - {id: t24, latitude: 55.5501, longitude: 11.9448, elevation_m: 33}
      - {id: t25, latitude: 55.5472, longitude: 11.9498, elevation_m: 32}
      - {id: t26, latitude: 55.5444, longitude: 11.9548, elevation_m: 32}
      - {id: t27, latitude: 55.5415, longitude: 11.9599, elevation_m: 34}
      - {id: t28, latitude: 55.5386, longitude: 11.9649, elevation_m: 37}
      - {id: t29, latitude: 55.5357, longitude: 11.9699, elevation_m: 42}
      - {id: t30, latitude: 55.5329, longitude: 11.9750, elevation_m: 48}
      - {id: t31, latitude: 55.5300, longitude: 11.9800, elevation_m: 54}
  - id: sim-hazel-oak
    voltage_kv: 132
    conductor: hawk
    max_temperature_c: 75
    emergency_temperature_c: 95
    static: *seasons
    equipment:
      - {id: breaker-hazel, rating_a: 1250}
    towers:
      - {id: t1, latitude: 55.5000, longitude: 11.8200, elevation_m: 56}
      - {id: t2, latitude: 55.5009, longitude: 11.8266, elevation_m: 52}
      - {id: t3, latitude: 55.5018, longitude: 11.8332, elevation_m: 49}
      - {id: t4, latitude: 55.5027, longitude: 11.8398, elevation_m: 46}
      - {id: t5, latitude: 55.5036, longitude: 11.8464, elevation_m: 45}
      - {id: t6, latitude: 55.5045, longitude: 11.8530, elevation_m: 46}
      - {id: t7, latitude: 55.5054, longitude: 11.8596, elevation_m: 48}
      - {id: t8, latitude: 55.5064, longitude: 11.8662, elevation_m: 53}
      - {id: t9, latitude: 55.5069, longitude: 11.8710, elevation_m: 56}
      - {id: t10, latitude: 55.5074, longitude: 11.8758, elevation_m: 60}
      - {id: t11, latitude: 55.5080, longitude: 11.8806, elevation_m: 65}
      - {id: t12, latitude: 55.5085, longitude: 11.8854, elevation_m: 69}
      - {id: t13, latitude: 55.5090, longitude: 11.8901, elevation_m: 73}
      - {id: t14, latitude: 55.5096, longitude: 11.8949, elevation_m: 77}
      - {id: t15, latitude: 55.5101, longitude: 11.8997, elevation_m: 80}
      - {id: t16, latitude: 55.5110, longitude: 11.9061, elevation_m: 82}
      - {id: t17, latitude: 55.5118, longitude: 11.9124, elevation_m: 83}
      - {id: t18, latitude: 55.5127, longitude: 11.9187, elevation_m: 82}
      - {id: t19, latitude: 55.5135, longitude: 11.9251, elevation_m: 80}
      - {id: t20, latitude: 55.5144, longitude: 11.9314, elevation_m: 77}
      - {id: t21, latitude: 55.5152, longitude: 11.9377, elevation_m: 72}
      - {id: t22, latitude: 55.5160, longitude: 11.9440, elevation_m: 68}
      - {id: t23, latitude: 55.5180, longitude: 11.9492, elevation_m: 65}
      - {id: t24, latitude: 55.5200, longitude: 11.9543, elevation_m: 62}
      - {id: t25, latitude: 55.5220, longitude: 11.9594, elevation_m: 59}
      - {id: t26, latitude: 55.5240, longitude: 11.9646, elevation_m: 57}
      - {id: t27, latitude: 55.5260, longitude: 11.9697, elevation_m: 56}
      - {id: t28, latitude: 55.5280, longitude: 11.9749, elevation_m: 55}
      - {id: t29, latitude: 55.5300, longitude: 11.9800, elevation_m: 54}
  - id: sim-larch-rowan
    voltage_kv: 60
    conductor: hawk
    max_temperature_c: 65
    emergency_temperature_c: 85
    static: *seasons
    equipment:
      - {id: breaker-larch, rating_a: 1250}
    towers:
      - {id: t1, latitude: 55.4900, longitude: 11.6000, elevation_m: 36}
      - {id: t2, latitude: 55.4919, longitude: 11.5959, elevation_m: 41}
      - {id: t3, latitude: 55.4939, longitude: 11.5919, elevation_m: 46}
      - {id: t4, latitude: 55.4958, longitude: 11.5878, elevation_m: 52}
      - {id: t5, latitude: 55.4978, longitude: 11.5838, elevation_m: 57}
      - {id: t6, latitude: 55.4997, longitude: 11.5797, elevation_m: 63}
      - {id: t7, latitude: 55.5017, longitude: 11.5756, elevation_m: 68}
      - {id: t8, latitude: 55.5036, longitude: 11.5716, elevation_m: 72}
      - {id: t9, latitude: 55.5055, longitude: 11.5675, elevation_m: 75}
      - {id: t10, latitude: 55.5071, longitude: 11.5623, elevation_m: 77}
      - {id: t11, latitude: 55.5084, longitude: 11.5566, elevation_m: 77}
      - {id: t12, latitude: 55.5098, longitude: 11.5509, elevation_m: 76}
      - {id: t13, latitude: 55.5112, longitude: 11.5452, elevation_m: 74}
      - {id: t14, latitude: 55.5126, longitude: 11.5396, elevation_m: 71}
      - {id: t15, latitude: 55.5139, longitude: 11.5339, elevation_m: 68}
      - {id: t16, latitude: 55.5153, longitude: 11.5282, elevation_m: 65}
      - {id: t17, latitude: 55.5167, longitude: 11.5225, elevation_m: 62}
      - {id: t18, latitude: 55.5185, longitude: 11.5169, elevation_m: 60, wind_factor: 0.7}
      - {id: t19, latitude: 55.5208, longitude: 11.5115, elevation_m: 59, wind_factor: 0.7}
      - {id: t20, latitude: 55.5231, longitude: 11.5060, elevation_m: 58}
      - {id: t21, latitude: 55.5254, longitude: 11.5005, elevation_m: 58}
      - {id: t22, latitude: 55.5277, longitude: 11.4950, elevation_m: 58}
      - {id: t23, latitude: 55.5300, longitude: 11.4895, elevation_m: 59}
      - {id: t24, latitude: 55.5323, longitude: 11.4840, elevation_m: 59}
      - {id: t25, latitude: 55.5346, longitude: 11.4785, elevation_m: 60}
      - {id: t26, latitude: 55.5367, longitude: 11.4731, elevation_m: 60}
      - {id: t27, latitude: 55.5384, longitude: 11.4677, elevation_m: 61}
      - {id: t28, latitude: 55.5401, longitude: 11.4623, elevation_m: 61}
      - {id: t29, latitude: 55.5417, longitude: 11.4569, elevation_m: 60}
      - {id: t30, latitude: 55.5434, longitude: 11.4515, elevation_m: 58}
      - {id: t31, latitude: 55.5450, longitude: 11.4462, elevation_m: 56}
      - {id: t32, latitude: 55.5467, longitude: 11.4408, elevation_m: 52}
      - {id: t33, latitude: 55.5483, longitude: 11.4354, elevation_m: 47}
      - {id: t34, latitude: 55.5500, longitude: 11.4300, elevation_m: 43}
  - id: sim-rowan-alder
    voltage_kv: 132
    conductor: drake
    max_temperature_c: 80
    emergency_temperature_c: 100
    static: *seasons
    equipment:
      - {id: breaker-rowan, rating_a: 2000}
    towers:
      - {id: t1, latitude: 55.5500, longitude: 11.4300, elevation_m: 43}
      - {id: t2, latitude: 55.5516, longitude: 11.4328, elevation_m: 44}
      - {id: t3, latitude: 55.5532, longitude: 11.4356, elevation_m: 45}
      - {id: t4, latitude: 55.5547, longitude: 11.4384, elevation_m: 47}
      - {id: t5, latitude: 55.5563, longitude: 11.4412, elevation_m: 49}
      - {id: t6, latitude: 55.5579, longitude: 11.4440, elevation_m: 51}
      - {id: t7, latitude: 55.5595, longitude: 11.4468, elevation_m: 53}
      - {id: t8, latitude: 55.5611, longitude: 11.4495, elevation_m: 54}
      - {id: t9, latitude: 55.5636, longitude: 11.4548, elevation_m: 57}
      - {id: t10, latitude: 55.5664, longitude: 11.4610, elevation_m: 60}
      - {id: t11, latitude: 55.5692, longitude: 11.4671, elevation_m: 61}
      - {id: t12, latitude: 55.5720, longitude: 11.4733, elevation_m: 62}
      - {id: t13, latitude: 55.5748, longitude: 11.4794, elevation_m: 62}
      - {id: t14, latitude: 55.5776, longitude: 11.4855, elevation_m: 61}
      - {id: t15, latitude: 55.5804, longitude: 11.4917, elevation_m: 60}
      - {id: t16, latitude: 55.5828, longitude: 11.4969, elevation_m: 60}
      - {id: t17, latitude: 55.5848, longitude: 11.5011, elevation_m: 59}
      - {id: t18, latitude: 55.5868, longitude: 11.5054, elevation_m: 59}
      - {id: t19, latitude: 55.5888, longitude: 11.5096, elevation_m: 59}
      - {id: t20, latitude: 55.5909, longitude: 11.5139, elevation_m: 59}
      - {id: t21, latitude: 55.5929, longitude: 11.5181, elevation_m: 59}
      - {id: t22, latitude: 55.5949, longitude: 11.5224, elevation_m: 60}
      - {id: t23, latitude: 55.5972, longitude: 11.5264, elevation_m: 60}
      - {id: t24, latitude: 55.6005, longitude: 11.5298, elevation_m: 58}
      - {id: t25, latitude: 55.6037, longitude: 11.5331, elevation_m: 55}
      - {id: t26, latitude: 55.6070, longitude: 11.5365, elevation_m: 52}
      - {id: t27, latitude: 55.6102, longitude: 11.5399, elevation_m: 50}
      - {id: t28, latitude: 55.6135, longitude: 11.5433, elevation_m: 48}
      - {id: t29, latitude: 55.6167, longitude: 11.5466, elevation_m: 47}
      - {id: t30, latitude: 55.6200, longitude: 11.5500, elevation_m: 46}
  - id: sim-willow-yew
    voltage_kv: 60
    conductor: hawk
    max_temperature_c: 65
    emergency_temperature_c: 85
    static: *seasons
    equipment:
      - {id: breaker-willow, rating_a: 1250}
    towers:
      - {id: t1, latitude: 55.2500, longitude: 12.0200, elevation_m: 79}
      - {id: t2, latitude: 55.2522, longitude: 12.0268, elevation_m: 76}
      - {id: t3, latitude: 55.2545, longitude: 12.0336, elevation_m: 71}
      - {id: t4, latitude: 55.2567, longitude: 12.0405, elevation_m: 64}
      - {id: t5, latitude: 55.2590, longitude: 12.0473, elevation_m: 56}
      - {id: t6, latitude: 55.2612, longitude: 12.0541, elevation_m: 47}
      - {id: t7, latitude: 55.2634, longitude: 12.0609, elevation_m: 39}
      - {id: t8, latitude: 55.2657, longitude: 12.0655, elevation_m: 33}
      - {id: t9, latitude: 55.2680, longitude: 12.0679, elevation_m: 29}
      - {id: t10, latitude: 55.2703, longitude: 12.0703, elevation_m: 27}
      - {id: t11, latitude: 55.2726, longitude: 12.0727, elevation_m: 25}
      - {id: t12, latitude: 55.2749, longitude: 12.0751, elevation_m: 24}
      - {id: t13, latitude: 55.2772, longitude: 12.0774, elevation_m: 24}
      - {id: t14, latitude: 55.2795, longitude: 12.0798, elevation_m: 25}
      - {id: t15, latitude: 55.2805, longitude: 12.0862, elevation_m: 26}
      - {id: t16, latitude: 55.2815, longitude: 12.0927, elevation_m: 29}
      - {id: t17, latitude: 55.2825, longitude: 12.0991, elevation_m: 34}
      - {id: t18, latitude: 55.2834, longitude: 12.1055, elevation_m: 39}
      - {id: t19, latitude: 55.2844, longitude: 12.1119, elevation_m: 46}
      - {id: t20, latitude: 55.2854, longitude: 12.1183, elevation_m: 51}
      - {id: t21, latitude: 55.2870, longitude: 12.1237, elevation_m: 57}
      - {id: t22, latitude: 55.2892, longitude: 12.1281, elevation_m: 62}
      - {id: t23, latitude: 55.2913, longitude: 12.1325, elevation_m: 67}
      - {id: t24, latitude: 55.2935, longitude: 12.1369, elevation_m: 71}
      - {id: t25, latitude: 55.2957, longitude: 12.1412, elevation_m: 75}
      - {id: t26, latitude: 55.2978, longitude: 12.1456, elevation_m: 77}
      - {id: t27, latitude: 55.3000, longitude: 12.1500, elevation_m: 78}
