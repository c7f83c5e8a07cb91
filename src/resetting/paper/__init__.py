"""What is particular to García-Valladares, Gupta, Prados and Plata (2024)."""
