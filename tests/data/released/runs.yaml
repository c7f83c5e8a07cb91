model:
  motion: {kind: measured, file: runs.csv, column: time, censored: stopped, cutoff: 40, decimal: point}
  reset: {law: weibull, shape: 2, scale: 3}
  refractory: {law: lognormal, median: 0.2, sigma: 0.5}
samples: 2e4
observe:
  first_passage: {}
  survival: {times: [1, 4]}
  optimum: {}
