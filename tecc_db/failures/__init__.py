"""What any failure cuts off, on arrays alone. docs/evaluator.md explains the methods.

A `System` is a graph with the elements that can fail in it. An `Evaluator` says whom a scenario
cuts off, and a `ScenarioSearch` goes through all scenarios of up to two elements. Other packages
import only the names below.
"""

from tecc_db.failures.budget import MAX_STEPS, Budget, OutOfStepsError
from tecc_db.failures.comparison import Comparison, Correspondence, Growth
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.exemptions import Exemption, Exemptions
from tecc_db.failures.faults import Choice, Faults, Scenario, scenario_of
from tecc_db.failures.forest import Forest
from tecc_db.failures.one_node import cutting_off_node, partners_in_chain, separation
from tecc_db.failures.paths import ENDPOINT, NO_TRANSIT, TRANSIT, Paths
from tecc_db.failures.search import SAFE, CounterExample, Requirement, ScenarioSearch
from tecc_db.failures.separating import fewest_cutting_off
from tecc_db.failures.system import System

__all__ = [
    "ENDPOINT",
    "MAX_STEPS",
    "NO_TRANSIT",
    "SAFE",
    "TRANSIT",
    "Budget",
    "Choice",
    "Comparison",
    "Correspondence",
    "CounterExample",
    "Evaluator",
    "Exemption",
    "Exemptions",
    "Faults",
    "Forest",
    "Growth",
    "OutOfStepsError",
    "Paths",
    "Requirement",
    "Scenario",
    "ScenarioSearch",
    "System",
    "cutting_off_node",
    "fewest_cutting_off",
    "partners_in_chain",
    "scenario_of",
    "separation",
]
