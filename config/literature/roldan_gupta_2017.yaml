title: A reset rate that grows as the square of the position
source: É. Roldán and S. Gupta, Phys. Rev. E 96, 022130 (2017)
# The steady state is a parabolic cylinder function of order -1/2, here written as a Bessel
# function.
model:
  parameters: {D: 1, c: (4 * a / D)^0.25}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: a * x^2}
sweep:
  parameters.a: [0.25, 4]
samples: 2e4
observe:
  stationary:
    x: {from: -2.9, to: 2.9, points: 30}
    exact: 2^0.25 * c / gamma(0.25) * sqrt(c * abs(x) / (2 * pi)) * besselk(0.25, (c * x)^2 / 4)
