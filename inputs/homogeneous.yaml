# A point force in a homogeneous whole space: the paper's first experiment.
#
# The exact answer is the Stokes solution. Axes are x north, y east and z down.
length_unit: km                 # lengths in km and speeds in km/s; all else stays SI

model:
  free_surface: false           # the layer goes on upward
  layers:
    - {top: 0, vp: 8.0, vs: 4.619, rho: 3300}

sources:
  - name: S
    position: [64, 64, 64]
    force: [1e12, 1e12, 1e12]   # N
    wavelet: {kind: gabor, frequency: 1.4702, sigma: 0.866, delay: -0.1768}

receivers:
  - {name: R01, position: [112, 64, 64]}
  - {name: R02, position: [64, 96, 24]}
  - {name: R03, position: [28, 36, 96]}

seismograms:
  time: {start: 0, stop: 16, count: 641}

snapshots:
  - name: slice                 # the vertical plane through the source
    times: [6.93]
    x: {start: 0, stop: 128, count: 257}
    y: 64
    z: {start: 0, stop: 128, count: 257}

solver:
  launch: auto                  # fbi is the paper's decomposition; fan is cheaper for a point source
  tolerance: 0.01

output: homogeneous.h5
