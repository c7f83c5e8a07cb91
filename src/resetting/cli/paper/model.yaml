# The model of every figure. Change it here, and run the workflow again.
# A target acts in Figure 4 and in the optimum. Without one here, they choose their own.
model:
  parameters: {r: 1}
  motion: {kind: diffusion, D: 1, drift: 0}
  # Figure 4 varies r, so keep it in any other distribution: {law: gamma, shape: 2, mean: 1 / r}.
  reset: {law: exponential, rate: r}
  refractory: {law: exponential, rate: 2}
