title: Pathways in a harmonic trap
# A particle is reset, at roughly regular times, to a point away from the centre of its trap. The
# density settles into a non-equilibrium steady state within a few renewals.
model:
  motion: {kind: harmonic, D: 0.5, stiffness: 2, center: 2}
  reset: {law: gamma, shape: 4, mean: 1}
  refractory: {law: uniform, low: 0.25, high: 0.75}
samples: 1e6
seed: 1
observe:
  density: {times: [0.25, 1.5, 6], x: {from: -1.5, to: 4, points: 56}}
  stationary: {x: {from: -1.5, to: 4, points: 111}}
  pathways: {times: {from: 0, to: 8, points: 41}, renewals: 4}
