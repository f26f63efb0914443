# A spherical P wave that crosses the 410 km discontinuity: the paper's second experiment.
#
# The shell starts at rest and splits in two. The rising half passes three stations on one vertical line.
length_unit: km

model:
  geometry: sphere
  name: iasp91                  # or ak135, prem, or `file:` with a .tvel or .nd table

sources:
  - name: shell
    shell: {depth: 600, sigma: 3.3146, wavelength: 7.3631}   # about 1.36 Hz

receivers:
  - {name: D480, position: {latitude: 0, longitude: 0, depth: 480}}
  - {name: D420, position: {latitude: 0, longitude: 0, depth: 420}}
  - {name: D360, position: {latitude: 0, longitude: 0, depth: 360}}

seismograms:
  time: {start: 0, stop: 30, count: 1201}

output: shell410.h5
