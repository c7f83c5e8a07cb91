model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: exponential, rate: 2}
samples: 1e7
seed: 1
observe:
  density:
    times: [1.5, 3]
    # The authors' bins, whose edges are the multiples of 0.2.
    x: {from: -19.9, to: 19.9, points: 200}
    bin_width: 0.2
    # The reproduction draws the appendix's finer approximation in place of this one.
    asymptotic: true
    figure:
      per_time: true
      mark: front
      hide: [theory, errors]
      legend: upper right
      labels: {y: '$p^{\mathrm{(p)}}(x,t\,|\,x_0)$', simulation: ''}
      x: {from: -6, to: 6}
      y: {scale: log, from: 1e-6, to: 1}
