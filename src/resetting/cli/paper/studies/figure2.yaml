extends: ../model.yaml
title: The density in time
observe:
  density:
    times: [usual_time / 5, usual_time, 5 * usual_time]
    x: {from: lowest_x, to: highest_x, points: 60}
    figure: {over: stationary, y: {scale: log, from: 1e-5 / usual_length}}
  stationary: {x: {from: lowest_x, to: highest_x, points: 160}}
figure: {width: column}
# The target is for Figure 4, unless the process goes on from there.
if_missing:
  at_target:
    model: {target: null, reactivity: null}
