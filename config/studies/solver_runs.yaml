title: When to restart a randomised solver
# The mean run time against the restart time, from measured runs. They count the steps of a local
# search for ten queens, and solver_runs.py made them. A restart costs 20 steps.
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
