extends: ../model.yaml
title: The mean first-passage time
model:
  target: 1
  reset: {law: exponential}
sweep:
  reset.rate: {from: 0.25, to: 5, points: 9}
observe:
  first_passage:
    figure: {mark: minimum}
  optimum: {}
figure: {width: column}
quote:
  best-rate: {table: optimum, column: parameter, at: {protocol: exponential}}
  least-time: {table: optimum, column: mean_time, at: {protocol: exponential}}
  simulated-time: {table: optimum, column: simulation, at: {protocol: exponential}}
