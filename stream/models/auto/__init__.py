"""`auto`: a bank of simple forecasters, combined online."""

from stream.models.auto.model import Auto

__all__ = ["Auto"]
