extends: ../model.yaml
title: The best resets
# Without the model's own resets, so that the best rate is one that is the same everywhere.
sweep: {reset: [none]}
samples: 3e4
observe: [optimum]
if_missing:
  target:
    model:
      target: usual_target
quote:
  helps: {table: optimum, column: helps, at: {protocol: exponential}}
  best-rate: {table: optimum, column: parameter, at: {protocol: exponential}}
  least-time: {table: optimum, column: mean_time, at: {protocol: exponential}}
