# The paper gives no parameters for its sketch of one path.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: gamma, shape: 6, mean: 1.2}
  refractory: {law: gamma, shape: 6, mean: 0.7}
samples: 0
seed: 1
observe:
  trajectory:
    duration: 6.5
    figure: {width: 5.6, y: {ticks: [0], tick_labels: ['$x_0$']}}
