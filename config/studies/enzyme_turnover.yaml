# The enzyme starts unbound. Binding is the rest, unbinding the reset, and catalysis the completion.
title: Turnover from the unbound state against the unbinding rate
source: Reuveni, Urbakh and Klafter, PNAS 111, 4391 (2014)
model:
  motion: {kind: completion, time: {law: exponential, rate: k_cat}}
  reset: {law: exponential, rate: k_off}
  refractory: {law: exponential, rate: k_on}
  starts_resting: true
  parameters: {k_cat: 0.5, k_on: 0.25, k_off: 2}
sweep:
  parameters.k_off: {from: 0.05, to: 5, points: 7, scale: log}
observe:
  derived:
    formulas: {turnover rate: 1 / mean}
    exact: k_cat * k_on / (k_cat + k_on + k_off)
