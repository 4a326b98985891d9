"""What the questions about particular states of a birth-death chain have in common."""
