model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: exponential, rate: 1}
samples: 0
observe:
  density:
    times: [0.5, 2, 5, 10]
    x: {from: -20, to: 20, points: 401}
    figure:
      over: stationary
      legend: upper right
      labels: {x: '$x$', y: '$p^{\mathrm{(p)}}(x,t\,|\,x_0)$', theory: ''}
      x: {from: -20, to: 20}
      y: {scale: log, from: 1e-9, to: 1}
  stationary: {x: {from: -20, to: 20, points: 401}}
