"""Solve one point with its progress on show, and find out all that its account tells."""

from edgero_dist.methods.certify import with_worst_case
from edgero_dist.methods.diagnosis import Diagnosis
from edgero_dist.problem.plan import Solution
from edgero_dist.runs.placements import next_best
from edgero_dist.runs.point import SoloPoint
from edgero_dist.runs.single import find_mends, solve_point
from edgero_dist.views.plan.account import Account, certificate_of
from edgero_dist.views.watching import showing_bounds, showing_progress, stopping_on_ctrl_c


def solve_and_explain(point: SoloPoint, alternative_count: int, needs_worst_case: bool) -> Account:
    cause, mends = None, []
    alternatives: list[Solution] = []
    with stopping_on_ctrl_c() as pressed:
        with showing_bounds():
            answer = solve_point(point)
        certificate = certificate_of(answer)
        if answer.status == "infeasible":
            with showing_progress(lambda: "looking for the nearest setting that works"):
                diagnosis = Diagnosis(point.method, point.instance, point.parameters, point.seed)
                cause = diagnosis.explanation(answer.blocked_by)
                mends = find_mends(point, answer.method)
        elif answer.site_placed is not None:
            if needs_worst_case and not point.parameters.certify:
                with showing_progress(lambda: "finding the plan's worst case"):
                    certificate = with_worst_case(
                        certificate, point.instance, answer.to_plan(), point.parameters
                    )
            with showing_bounds(lambda: f"alternative {len(alternatives) + 1}: "):
                for solution in next_best(point, answer.to_plan(), alternative_count):
                    alternatives.append(solution)
    return Account(answer, certificate, cause, mends, alternatives, pressed.is_set())
