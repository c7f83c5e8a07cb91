title: Data beside the theory, in a figure for a journal
# Mean search times beside the theory, with their residuals. The target is moved out to allow for
# the time between frames. The data are synthetic, and filmed.py writes them.
model:
  parameters: {D: 1, L: 1, dt: 0.01}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  refractory: {law: sharp, time: 0.5}
  target: L + 0.5826 * sqrt(2 * D * dt)
sweep:
  parameters.r: {from: 0.1, to: 5, points: 6, scale: log}
observe:
  first_passage:
    data:
      file: filmed.csv
      label: synthetic data
      columns: {parameters.r: rate, value: mean, error: sem}
      check: true
    figure:
      width: column
      labels: {x: '$r$ (s$^{-1}$)', y: '$\langle\tau\rangle$ (s)'}
