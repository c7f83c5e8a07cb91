"""A made-up profile with three wells: python free_energy_profile.py > free_energy_profile.dat"""

import math

WELLS = ((0.45, 0.14, 6.0), (0.95, 0.12, 3.0), (1.45, 0.15, 7.0))  # centre, width, depth

print("#! FIELDS distance file.free")
for step in range(81):
    x = 0.2 + 0.02 * step
    energy = 7 - sum(depth * math.exp(-(((x - at) / width) ** 2)) for at, width, depth in WELLS)
    print(f"{x:.2f} {energy:.9f}")
