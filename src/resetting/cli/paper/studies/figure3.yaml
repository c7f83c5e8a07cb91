extends: ../model.yaml
title: The tails of the density
samples: 3e5
observe:
  density:
    # Early enough for the density at the fronts to lie within the figure.
    times: [2 * usual_reset, 4 * usual_reset]
    x: {from: lowest_x, to: highest_x, points: 60}
    asymptotic: true
    figure: {per_time: true, mark: front, hide: [errors], y: {scale: log, from: 1e-6 / usual_length}}
figure: {width: column}
# The target is for Figure 4, unless the process goes on from there.
if_missing:
  at_target:
    model: {target: null, reactivity: null}
