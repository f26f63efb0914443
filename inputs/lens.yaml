# Caustics behind a slow lens, where ray theory fails.
#
# The lens folds the wavefront, so the middle of the line records P and S three times each.
model:
  free_surface: false
  layers:
    - {top: 0, vp: 3500, vs: 2000, rho: 2400}
  anomalies:                    # null: the same for every y, so a cylinder
    - {center: [2000, null, 0], sigma: 500, amplitude: -0.2}

sources:
  - name: S
    position: [0, 0, 0]
    force: [1e9, 0, 1e9]        # N
    wavelet: {kind: ricker, frequency: 20}

receivers:
  - name: R
    line: {start: [7000, 0, -1500], stop: [7000, 0, 1500], count: 31}

seismograms:
  time: {start: 1.8, stop: 4.2, count: 961}

output: lens.h5
