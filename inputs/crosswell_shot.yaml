# One crosswell shot, phase by phase: the paper's ninth source at its top station.
#
# Lengths are in metres. In a phase's name, a digit is the interface at which it reflects.
model:
  free_surface: true
  layers:
    - {top: 0, vp: 1800, vs: 1039.23, rho: 2000}
    - {top: 100, vp: 2000, vs: 1154.70, rho: 2100}   # interface 1
    - {top: 200, vp: 2200, vs: 1270.17, rho: 2200}   # interface 2

sources:
  - name: S09
    position: [0, 0, 136]
    force: [1e6, 0, 0]        # N
    wavelet: {kind: ricker, frequency: 250}

receivers:
  - {name: R01, position: [150, 0, 4]}

seismograms:
  time: {start: 0, stop: 0.3, count: 1201}

solver:
  phases: [P, S, pP, pS, S2P, S2pS]   # without this line, every phase
  store_phases: true                  # each as its own seismogram, beside their sum

output: crosswell_shot.h5
