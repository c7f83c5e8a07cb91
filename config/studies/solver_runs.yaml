title: When to restart a randomised solver
# The times are the steps of a local search for ten queens, which can wander on a plateau for
# very long. solver_runs.py made them. A restart is taken to cost 20 steps.
model:
  motion: {kind: measured, file: solver_runs.csv, column: steps, cutoff: 5000}
  reset: {law: sharp}
  refractory: {law: sharp, time: 20}
sweep:
  reset.time: {from: 20, to: 4000, points: 12, scale: log}
samples: 1e5
seed: 1
observe:
  first_passage: {}
  survival: {times: {from: 0, to: 1000, points: 51}}
  optimum: {}
