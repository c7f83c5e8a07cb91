"""The numerical toolbox. It knows functions, measures and sums, and no physics."""
