extends: ../model.yaml
title: The density far from the reset position
samples: 1e6
observe:
  density:
    times: [1.5, 3]
    x: {from: -9.75, to: 9.75, points: 40}
    asymptotic: true
    figure: {per_time: true, mark: front, hide: [errors], y: {scale: log, from: 1e-6}}
figure: {width: column}
