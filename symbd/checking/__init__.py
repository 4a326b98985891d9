"""Marking: one answer, a student's working, or a whole class."""
