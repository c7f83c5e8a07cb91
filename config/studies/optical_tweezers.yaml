title: A bead in optical tweezers, from simulated search times to the best rate
# A bead searches for a target 1 µm away, and at each reset tweezers carry it back at a constant
# speed. A fit gives the optimal rate and the work. The times are simulated, with D = 0.18 µm²/s and
# a speed of 0.8 µm/s, and filmed at 20 frames a second.
model:
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: 1}
  return_trip: {speed: v}
  target: 1
  parameters: {D: 0.3, v: 0.5}
fit:
  free: [parameters.D, parameters.v]
  data: {passages: optical_tweezers.csv, frame: 1 / 20, rounded: up}
sweep:
  reset.rate: [0.05, 0.125, 0.4, 1]
samples: 20000
figure:
  labels: {reset.rate: reset rate $r$ (1/s), parameters.D: $D$ (µm²/s), parameters.v: $v$ (µm/s), t: time $t$ (s)}
observe:
  optimum: {}
  cost:
    each: v * distance / D # the work against the drag, whose coefficient is kT / D
    figure: {labels: {y: mean work of a search (kT)}}
quote:
  diffusivity: {table: fit, column: value, at: {key: parameters.D}}
  best-rate: {table: fit, column: value, at: {key: best_rate}}
  work: {table: cost, at: {reset.rate: 0.4}}
