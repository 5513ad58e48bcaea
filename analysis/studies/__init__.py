"""The paper's experiments, and those behind this package's own claims."""

from .catalogue import STUDIES, run_studies

__all__ = ["STUDIES", "run_studies"]
