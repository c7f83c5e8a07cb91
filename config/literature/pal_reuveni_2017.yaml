title: Sharp restart beats Poissonian restart, for any completion time
source: S. Reuveni, Phys. Rev. Lett. 116, 170601 (2016); A. Pal and S. Reuveni, Phys. Rev. Lett. 118, 030603 (2017)
# A run is fast, or with the probability p slow. At the best Poissonian rate the time's standard
# deviation equals its mean: compare theory_variance with theory there.
model:
  parameters: {r: 0.5, fast: 1, slow: 20}
  motion:
    kind: completion
    time:
      law: mixture
      weights: [1 - p, p]
      laws: [{law: gamma, shape: 3, mean: fast}, {law: gamma, shape: 3, mean: slow}]
  reset: {law: exponential, rate: r}
sweep:
  parameters.p: [0.02, 0.1, 0.2, 0.35, 0.5]
samples: 5e4
observe:
  first_passage:
    exact: (1 / ((1 - p) / (1 + r * fast / 3)^3 + p / (1 + r * slow / 3)^3) - 1) / r
  optimum: {}
