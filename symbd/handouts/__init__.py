"""Complete documents made from derivations."""

from symbd.handouts.documents import write_document

__all__ = ["write_document"]
