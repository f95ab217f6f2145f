"""`auto`: simple forecasters combined by their record, then corrected by a regression."""

from stream.models.auto.model import Auto

__all__ = ["Auto"]
