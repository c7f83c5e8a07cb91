# The model of every figure. Change it here, and run the workflow again.
model:
  motion: {kind: diffusion, D: 1, drift: 0}
  reset: {law: exponential, rate: 1}
  refractory: {law: exponential, rate: 2}
