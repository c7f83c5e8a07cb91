extends: ../model.yaml
title: Relaxation to the steady state
observe:
  density:
    times: [0.5, 2, 5]
    x: {from: -10, to: 10, points: 41}
    figure: {over: stationary, y: {scale: log, from: 1e-6}}
  stationary: {x: {from: -10, to: 10, points: 161}}
figure: {width: column}
