"""The public models: thin fronts over `symbd.derive`."""
