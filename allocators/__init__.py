"""Covariance estimators and long-only allocators. Pure computation: nothing here needs zipline."""

from .adaptive import BDSAdaptive
from .base import Allocator
from .bds import BDSAware, BDSDirect, BDSObliv
from .block_model import BlockModel, fit_block_model, project_feasible
from .clustering import largest_gap_clustering
from .covariance import Covariance
from .errors import AllocationError, SolverError
from .estimation import ESTIMATORS, estimate_covariance
from .hierarchical import HCAA, HERC, HRP
from .limits import Group, Limits, LimitsError
from .linkage import LINKAGES
from .lom import LongOnlyMinimumVariance
from .naive import EqualWeight, InverseVariance
from .registry import ALLOCATORS, PAPER_ALLOCATORS, get_allocator
from .rivals import EqualRiskContribution, MaximumDiversification, NestedClusters
from .skfolio_adapter import SkfolioAllocator
from .thresholds import (
    constant_correlation_threshold,
    equivalent_correlation,
    project_threshold,
    solve_block_model,
    threshold_weights,
)
from .two_tier import two_tier_weights

__all__ = [
    "ALLOCATORS",
    "ESTIMATORS",
    "HCAA",
    "HERC",
    "HRP",
    "LINKAGES",
    "PAPER_ALLOCATORS",
    "AllocationError",
    "Allocator",
    "BDSAdaptive",
    "BDSAware",
    "BDSDirect",
    "BDSObliv",
    "BlockModel",
    "Covariance",
    "EqualRiskContribution",
    "EqualWeight",
    "Group",
    "InverseVariance",
    "Limits",
    "LimitsError",
    "LongOnlyMinimumVariance",
    "MaximumDiversification",
    "NestedClusters",
    "SkfolioAllocator",
    "SolverError",
    "constant_correlation_threshold",
    "equivalent_correlation",
    "estimate_covariance",
    "fit_block_model",
    "get_allocator",
    "largest_gap_clustering",
    "project_feasible",
    "project_threshold",
    "solve_block_model",
    "threshold_weights",
    "two_tier_weights",
]
