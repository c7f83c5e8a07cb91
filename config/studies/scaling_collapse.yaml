title: A scaling collapse of the optimal reset rate
# For any distance L and mean refractory period c, the optimal rate falls on one curve. It tends to
# 2.5396 D/L² for short refractory periods, and to 1/c for long ones.
model:
  parameters: {D: 1}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: 1} # the optimum chooses it
  refractory: {law: gamma, shape: 2, mean: c}
  target: L
sweep:
  parameters.c: {from: 0.03, to: 30, points: 7, scale: log}
  parameters.L: [0.3, 1, 3]
samples: 0
observe:
  derived:
    formulas: {scaled rate: best_rate * L^2 / D}
    approximations: {short periods: 2.5396, long periods: L^2 / (c * D)}
    figure:
      x: {formula: c * D / L^2, scale: log}
      y: {scale: log, to: 5}
      labels: {y: 'optimal reset rate $r^* L^2/D$'}
      hide: [errors]
  optimum: {} # which a second method checks
