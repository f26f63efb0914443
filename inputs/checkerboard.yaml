# Traveltime tomography of a 3-D checkerboard between eight wells.
#
# Run checkerboard_data.yaml first. Its data come from this same solver, so they share its errors.
model:
  free_surface: false
  layers:
    - {top: 0, vp: 2000, vs: 1155, rho: 2100}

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

inversion:
  data: checkerboard_data.h5
  grid:
    x: {start: 0, stop: 200, count: 21}
    y: {start: 0, stop: 200, count: 21}
    z: {start: 0, stop: 200, count: 21}
  stages:
    - {misfit: traveltime, iterations: 2, smoothing: 20}

output: checkerboard.h5
