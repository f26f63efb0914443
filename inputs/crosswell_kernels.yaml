# The paper's traveltime kernels: the ninth crosswell source at the top station.
#
# In a phase's name, a digit is the interface at which it reflects. Two phases give the kernel of their mean delay.
model:
  free_surface: true
  layers:
    - {top: 0, vp: 1800, vs: 1039.23, rho: 2000}
    - {top: 100, vp: 2000, vs: 1154.70, rho: 2100}
    - {top: 200, vp: 2200, vs: 1270.17, rho: 2200}

sources:
  - {name: S09, position: [0, 0, 136], force: [1e6, 0, 0], wavelet: {kind: ricker, frequency: 250}}

receivers:
  - {name: R01, position: [150, 0, 4]}

kernels:
  - name: directP
    phase: P
    component: x
    x: &x {start: -10, stop: 160, count: 86}
    y: &y {start: -24, stop: 24, count: 13}
    z: &z {start: 0, stop: 230, count: 116}
  - {name: pP, phase: pP, component: x, x: *x, y: *y, z: *z}
  - {name: S2P_pS, phases: [S2P, pS], component: x, x: *x, y: *y, z: *z}
  - {name: directS_S2pS, phases: [S, S2pS], component: x, x: *x, y: *y, z: *z}

output: crosswell_kernels.h5
