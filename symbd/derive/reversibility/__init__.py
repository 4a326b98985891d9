"""The jump chain of a birth-death chain, and the chain run backwards."""
