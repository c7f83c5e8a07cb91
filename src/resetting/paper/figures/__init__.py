"""The paper's figures and their companions, drawn from tables."""
