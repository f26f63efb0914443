# A local earthquake at 10 Hz in a 3-D crust 100 km wide, on 100 stations.
length_unit: km

model:
  origin: {latitude: 46.0, longitude: 8.0}   # of x = y = 0, for exports and for files in degrees
  layers:
    - {top: 0, vp: 5.6, vs: 3.25, rho: 2650, gradient: {vp: 0.03, vs: 0.017}}   # per km
    - {top: 20, vp: 6.6, vs: 3.8, rho: 2900}
    - {top: 35, vp: 8.04, vs: 4.47, rho: 3320}
  perturbation:                 # made-up structure of a few per cent, from models/make_crust.py
    file: models/crust.h5

sources:
  - name: quake
    origin_time: 2024-01-01T00:00:00
    position: [4, -3, 16]
    strike: 40
    dip: 65
    rake: -20
    magnitude: 2.5
    wavelet: {kind: ricker, frequency: 10}

receivers:
  - name: S                     # S001 to S100
    network: XX
    grid:
      x: {start: -45, stop: 45, count: 10}
      y: {start: -45, stop: 45, count: 10}
      z: surface

seismograms:
  time: {start: 0, stop: 24, count: 2401}
  quantity: velocity
  components: ZNE

solver:
  phases: [P, S]                # the direct waves

output: earthquake.h5
