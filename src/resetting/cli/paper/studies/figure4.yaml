extends: ../model.yaml
title: The mean first-passage time
model:
  target: 1
sweep:
  parameters.r: {from: 0.25, to: 5, points: 9}
observe:
  first_passage:
    figure:
      mark: minimum
      labels: {x: 'reset rate $r$'}
      inset: {observable: optimum, sweep: {target: {from: 0.25, to: 2, points: 8}}}
  optimum: {}
figure: {width: column}
quote:
  best-rate: {table: optimum, column: parameter, at: {protocol: exponential}}
  least-time: {table: optimum, column: mean_time, at: {protocol: exponential}}
  simulated-time: {table: optimum, column: simulation, at: {protocol: exponential}}
