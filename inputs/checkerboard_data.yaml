# A 3-D checkerboard of eight cells: makes the data for checkerboard.yaml.
model:
  free_surface: false
  layers:
    - {top: 0, vp: 2000, vs: 1155, rho: 2100}
  anomalies:
    - {center: [55, 55, 55], sigma: 25, amplitude: 0.03}
    - {center: [55, 55, 145], sigma: 25, amplitude: -0.03}
    - {center: [55, 145, 55], sigma: 25, amplitude: -0.03}
    - {center: [55, 145, 145], sigma: 25, amplitude: 0.03}
    - {center: [145, 55, 55], sigma: 25, amplitude: -0.03}
    - {center: [145, 55, 145], sigma: 25, amplitude: 0.03}
    - {center: [145, 145, 55], sigma: 25, amplitude: 0.03}
    - {center: [145, 145, 145], sigma: 25, amplitude: -0.03}

sources:
  - {name: S01, position: [100, -20, 20], force: [1e6, 1e6, 1e6], wavelet: &pulse {kind: ricker, frequency: 100}}
  - {name: S02, position: [100, -20, 180], force: [1e6, 1e6, 1e6], wavelet: *pulse}
  - {name: S03, position: [220, 100, 20], force: [1e6, 1e6, 1e6], wavelet: *pulse}
  - {name: S04, position: [220, 100, 180], force: [1e6, 1e6, 1e6], wavelet: *pulse}
  - {name: S05, position: [100, 220, 20], force: [1e6, 1e6, 1e6], wavelet: *pulse}
  - {name: S06, position: [100, 220, 180], force: [1e6, 1e6, 1e6], wavelet: *pulse}
  - {name: S07, position: [-20, 100, 20], force: [1e6, 1e6, 1e6], wavelet: *pulse}
  - {name: S08, position: [-20, 100, 180], force: [1e6, 1e6, 1e6], wavelet: *pulse}

receivers:                      # a well at each corner
  - {name: A, line: {start: [0, 0, 10], stop: [0, 0, 190], count: 4}}
  - {name: B, line: {start: [200, 0, 10], stop: [200, 0, 190], count: 4}}
  - {name: C, line: {start: [200, 200, 10], stop: [200, 200, 190], count: 4}}
  - {name: D, line: {start: [0, 200, 10], stop: [0, 200, 190], count: 4}}

seismograms:
  time: {start: 0, stop: 0.32, count: 321}

solver: {tolerance: 0.05}

output: checkerboard_data.h5
