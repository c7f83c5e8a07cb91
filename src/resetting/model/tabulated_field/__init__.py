"""A field as a particle sees it from its start: tabulated, and checked, as far as it can go.

Φ = −∫ A/D dx, or U − ln D. The scale density is e^Φ, and the speed density e^(−Φ)/D.
The theory and the simulation both start from this description of the model.
"""

from resetting.model.tabulated_field.exploring import tabulated_field as tabulated_field
from resetting.model.tabulated_field.sides import Side as Side
from resetting.model.tabulated_field.sides import TabulatedField as TabulatedField
