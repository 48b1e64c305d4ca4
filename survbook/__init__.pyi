# The public names, for type checkers and for __init__.py, which loads each on first use.
from survbook import exact as exact
from survbook import plots as plots
from survbook.data import datasets as datasets
from survbook.data.reader import read_sample as read_sample
from survbook.design import Design as Design
from survbook.design import Earliest as Earliest
from survbook.design import ProportionalHazards as ProportionalHazards
from survbook.design import Trial as Trial
from survbook.design import TypeI as TypeI
from survbook.design import TypeII as TypeII
from survbook.design import censoring_parameter as censoring_parameter
from survbook.estimators.hazard import NelsonAalen as NelsonAalen
from survbook.estimators.hazard import Pexe as Pexe
from survbook.estimators.hazard import nelson_aalen as nelson_aalen
from survbook.estimators.hazard import pexe as pexe
from survbook.inference.ageing import MRLTest as MRLTest
from survbook.inference.ageing import mrl_test as mrl_test
from survbook.inference.areas import RestrictedMean as RestrictedMean
from survbook.inference.areas import restricted_mean_difference as restricted_mean_difference
from survbook.inference.curve import KaplanMeier as KaplanMeier
from survbook.inference.curve import kaplan_meier as kaplan_meier
from survbook.inference.exponential_intervals import exponential_interval as exponential_interval
from survbook.inference.exponential_tests import exponential_test as exponential_test
from survbook.inference.goodness import GoodnessOfFit as GoodnessOfFit
from survbook.inference.goodness import failure_envelope as failure_envelope
from survbook.inference.goodness import goodness_of_fit as goodness_of_fit
from survbook.inference.groups import LogRank as LogRank
from survbook.inference.groups import logrank as logrank
from survbook.inference.independence import (
    proportional_censoring_test as proportional_censoring_test,
)
from survbook.models.discrete import DiscreteHazard as DiscreteHazard
from survbook.models.discrete import discrete_hazard as discrete_hazard
from survbook.models.graphical import GraphicalFit as GraphicalFit
from survbook.models.graphical import graphical_fit as graphical_fit
from survbook.models.graphical import plotting_positions as plotting_positions
from survbook.models.likelihood import Fit as Fit
from survbook.models.likelihood import fit as fit
from survbook.piecewise import PiecewiseExponential as PiecewiseExponential
from survbook.results import HypothesisTest as HypothesisTest
from survbook.results import Interval as Interval
from survbook.sample import Sample as Sample
from survbook.simulation.runner import Study as Study
from survbook.simulation.runner import simulate as simulate
