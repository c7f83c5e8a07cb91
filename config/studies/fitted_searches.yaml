title: A fit to measured search times
# From a file of search times to the optimal reset rate, with its interval. The times are simulated,
# with D = 0.8 and a refractory rate of 2.5.
model:
  motion: {kind: diffusion, D: 2}
  reset: {law: exponential, rate: 1}
  refractory: {law: exponential, rate: 1}
  target: 1
fit:
  free: [motion.D, refractory.rate]
  data: {passages: fitted_searches.csv, censored: censored}
observe:
  optimum: {}
