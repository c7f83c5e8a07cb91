# Names such as usual_time, usual_target and highest_x are scales of the model.
extends: ../model.yaml
title: One path
seed: 3
observe:
  trajectory: {duration: 6 * usual_time}
figure: {width: column}
# The target is for Figure 4, unless the process goes on from there.
if_missing:
  at_target:
    model: {target: null, reactivity: null}
