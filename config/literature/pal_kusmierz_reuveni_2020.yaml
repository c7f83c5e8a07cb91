title: A search with returns at a constant speed
source: A. Pal, Ł. Kuśmierz and S. Reuveni, Phys. Rev. Research 2, 043174 (2020); O. Tal-Friedman and others, J. Phys. Chem. Lett. 11, 7350 (2020)
# After a reset the searcher returns at the speed v, and finds nothing on the way. Slow returns
# lengthen the MFPT.
model:
  parameters: {D: 1, L: 1, z: L * sqrt(r / D)}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  refractory: {law: sharp, time: distance / v}
  target: L
sweep:
  parameters.r: {from: 0.1, to: 10, points: 6, scale: log}
  parameters.v: [0.5, 5]
samples: 5e4
observe:
  first_passage:
    exact: (exp(z) - 1) / r + L / v * (2 * sinh(z) / z - 1)
