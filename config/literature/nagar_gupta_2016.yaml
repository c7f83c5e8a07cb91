title: Resets at power-law times
source: A. Nagar and S. Gupta, Phys. Rev. E 93, 060102(R) (2016)
# The reset times have a Pareto distribution, with P(T > t) = t^-a beyond t = 1. The MFPT is
# infinite for a ≤ 1/2. Without the target, a steady state needs a > 1.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: lomax, shape: a, scale: 1, shift: 1}
  target: 1
sweep:
  parameters.a: [0.4, 0.5, 0.6, 0.75, 1, 1.5, 2, 3, 5]
samples: 1e5
observe:
  first_passage: {}
