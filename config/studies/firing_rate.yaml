title: Firing rate of a neuron against its input
source: Siegert, Phys. Rev. 81, 617 (1951)
# A leaky integrate-and-fire neuron, whose voltage relaxes to its input and fires at the threshold
# 1. Noise makes it fire below that threshold too.
model:
  motion: {kind: harmonic, D: 0.125, stiffness: 1, center: 0.75}
  reset: none
  refractory: {law: sharp, time: 0.25}
  target: 1
  at_target: reset
sweep:
  motion.center: {from: 0.5, to: 2, points: 7}
samples: 20000
observe:
  passage_rate:
    figure: {labels: {x: input, y: firing rate}}
