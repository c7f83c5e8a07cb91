# A study. `resetting check FILE` validates it, and `resetting run FILE` runs it.
model:
  # diffusion (D, drift), harmonic (D, stiffness, center), radial (D, dimension),
  # langevin (D, and drift or potential, as formulas of x), completion (time: a distribution),
  # run_and_tumble (speed, rate), chain (rates, or a file),
  # or measured (file, and any option of `resetting advise`)
  motion: {kind: diffusion, D: 1, drift: 0}
  # The key law names a distribution:
  # exponential (rate), sharp (time), gamma (shape, mean),
  # weibull (shape, scale), lognormal (median, sigma), lomax (shape, scale), uniform (low, high),
  # hazard (rate, a formula of t), mixture (weights, laws), or none. Each takes a shift.
  reset: {law: exponential, rate: 1} # how long the particle moves
  # The refractory period. Its numbers may be formulas of phase (the time that it has just
  # moved for) and of distance (from x_reset, at the reset).
  refractory: {law: gamma, shape: 2, mean: 0.5}
  x0: 0 # the start
  target: 1 # absorbing; [a, b] for two; leave it out for a free particle
  # wall: -3 # reflecting
  # reactivity: 2 # for a target that absorbs only in part
  # period: 2 * pi # for a ring
  # x_reset: 0 # by default x0
  # starts_resting: true # to begin with a refractory period
  # at_target: reset # to go on after each passage, as a neuron does
  # return_trip: {speed: 2} # or {time: 0.5}, or {potential: x^2}
  # parameters: {c: 0.5} # names for use in formulas; sweep them as parameters.c

# Optional: every combination of these. A grid is a list or a range.
sweep:
  reset.rate: {from: 0.1, to: 10, points: 7, scale: log}
  refractory.mean: [0.1, 0.5]

samples: 1e5 # paths a point; 0 for theory alone
seed: 1

observe:
  first_passage: {} # add exact: FORMULA to check your own result
  optimum: {}
  survival: {times: {from: 0, to: 10, points: 21}}
  # density: {times: [1, 3], x: {from: -6, to: 1, points: 71}}
  # refractory: {times: [1, 2, 5]}
  # pathways: {times: [1, 3], renewals: 8}
  # splitting: {} # with two targets
  # quantiles: {q: [0.5, 0.95]}
  # decay_rate: {}
  # threshold: {key: motion.drift, between: [0.1, 4]}
  # derived: {formulas: {CV of the search time: sqrt(variance) / mean}}
  # Without a target:
  # rate_function: {y: {from: -4, to: 4, points: 17}}
  # msd: {times: [1, 2, 5]}
  # stationary: {x: {from: -5, to: 5, points: 101}}
  # tail_density: {times: [20], x: [20, 40, 60]}
