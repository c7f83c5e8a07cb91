title: Unbinding can speed up an enzyme (Michaelis–Menten)
# A bound substrate is converted after a catalysis time, unless it unbinds first, at the rate k_off.
# Binding again, at the rate k_on, is the refractory period. The MFPT counts from the first binding,
# so the whole turnover takes 1/k_on longer.
model:
  parameters: {p: 0.2, fast: 5, slow: 0.2}
  motion:
    kind: completion
    time: # a share p of the bindings is in a slow conformation
      law: mixture
      weights: [1 - p, p]
      laws: [{law: exponential, rate: fast}, {law: exponential, rate: slow}]
  reset: {law: exponential, rate: k_off}
  refractory: {law: exponential, rate: k_on}
sweep:
  parameters.k_off: {from: 0.01, to: 30, points: 8, scale: log}
  parameters.k_on: [1, 10]
observe:
  first_passage:
    exact: (1 / ((1 - p) * fast / (fast + k_off) + p * slow / (slow + k_off)) - 1) * (1 / k_off + 1 / k_on)
