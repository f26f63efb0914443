# A teleseismic P wave at 1 Hz, on 100 stations about 60 degrees from a deep earthquake.
length_unit: km

model:
  geometry: sphere
  name: iasp91

sources:
  - name: deep
    position: {latitude: 0, longitude: 0, depth: 300}
    strike: 0
    dip: 45
    rake: 90
    magnitude: 6.0              # or m0, in N m; or `file:` with a CMTSOLUTION, NDK or QuakeML
    wavelet: {kind: ricker, frequency: 1}

receivers:
  - name: T                     # T001 to T100; or `file:` with STATIONS, StationXML or CSV
    grid:
      latitude: {start: -2.25, stop: 2.25, count: 10}
      longitude: {start: 57.75, stop: 62.25, count: 10}
      depth: surface

seismograms:
  time: {start: 550, stop: 610, count: 1201}
  components: ZRT

solver:
  phases: [P]                   # add pP and sP, and let the time run to 720 s, for the depth phases

output: teleseismic.h5
