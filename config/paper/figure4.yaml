# With D = 1 and the target at 1, τ_d = 1.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential}
  refractory: {law: exponential}
  target: 1
sweep:
  - {refractory.rate: 1, reset.rate: {from: 0.5, to: 4.5, points: 9}}
  - {refractory.rate: 5, reset.rate: {from: 0.5, to: 8, points: 16}}
samples: 1e5
seed: 1
observe:
  first_passage:
    figure:
      mark: minimum
      legend: upper left
      labels: {x: '$r_1$', y: '$T(r_1,r_2)$', theory: '', simulation: ''}
      x: {from: 0, to: 8}
      y: {from: 1, to: 9}
      # The reproduction takes these values from figure4_inset.yaml, which also checks them.
      inset:
        observable: optimum
        sweep: {refractory.rate: {from: 1e-3, to: 1e3, points: 49, scale: log}}
        labels: {x: '$r_2$', y: '$r_1^{\mathrm{opt}}$'}
        x: {ticks: [1e-3, 1, 1e3]}
        y: {scale: log, ticks: [1e-3, 1e-2, 0.1, 1]}
