extends: ../model.yaml
title: The mean first-passage time
sweep:
  parameters.r: {from: 0.1 / usual_search, to: 5 / usual_search, points: 9, scale: log}
samples: 3e4
observe:
  first_passage:
    figure: {mark: minimum}
# What is added for a model that uses no r, or has no target.
if_missing:
  r:
    model:
      reset: {law: exponential, rate: r}
  target:
    model:
      target: usual_target
    figure:
      inset:
        observable: optimum
        sweep:
          target: {from: (3 * usual_x + usual_target) / 4, to: (3 * usual_target - usual_x) / 2, points: 8}
figure: {width: column}
