# The true model of the paper's crosswell experiment: makes the data for crosswell_inversion.yaml.
model:
  free_surface: true
  layers:
    - {top: 0, vp: 1800, vs: 1039.23, rho: 2000}
    - {top: 100, vp: 2000, vs: 1154.70, rho: 2100}
    - {top: 200, vp: 2200, vs: 1270.17, rho: 2200}
  anomalies:
    - {center: [75, null, 150], sigma: 15, amplitude: -0.1, layer: 2}

sources:
  - {name: S01, position: [0, 0, 8], force: [1e6, 0, 1e6], wavelet: &pulse {kind: ricker, frequency: 250}}
  - {name: S02, position: [0, 0, 24], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S03, position: [0, 0, 40], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S04, position: [0, 0, 56], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S05, position: [0, 0, 72], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S06, position: [0, 0, 88], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S07, position: [0, 0, 104], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S08, position: [0, 0, 120], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S09, position: [0, 0, 136], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S10, position: [0, 0, 152], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S11, position: [0, 0, 168], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S12, position: [0, 0, 184], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S13, position: [0, 0, 200], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S14, position: [0, 0, 216], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S15, position: [0, 0, 232], force: [1e6, 0, 1e6], wavelet: *pulse}
  - {name: S16, position: [0, 0, 248], force: [1e6, 0, 1e6], wavelet: *pulse}

receivers:
  - {name: R, line: {start: [150, 0, 4], stop: [150, 0, 252], count: 32}}

seismograms:
  time: {start: 0, stop: 0.2, count: 501}

solver: {tolerance: 0.05}       # through this anomaly, a tighter one costs much and gains little

output: crosswell_data.h5
