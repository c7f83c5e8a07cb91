extends: ../model.yaml
title: One path
seed: 3
observe:
  trajectory: {duration: 6}
figure: {width: column}
