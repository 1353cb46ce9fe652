"""Generated files are read rightly, or their messages lead to the right values.

`python -m tests.reading.generated.test_generated 20000` tries that many, and prints each fault.
"""

import random
import sys
from collections import Counter

import pytest

from tests.reading.generated import layouts
from tests.reading.generated.following import Case, verdict
from tests.reading.generated.monitoring import FAULTS, monitored

MAKERS = (
    *(layouts.history, layouts.history, layouts.history, layouts.local_history, monitored),
    *(layouts.delays, layouts.delays, layouts.places, layouts.places, layouts.links),
    *(layouts.named_periods, layouts.limits),
)
SOUND = ("read", "asked", "refused")


def case_of(seed):
    return MAKERS[seed % len(MAKERS)](random.Random(seed))


def test_a_slice_of_the_generated_files():
    for seed in range(150):
        assert verdict(case := case_of(seed)) in SOUND, (seed, case)


@pytest.mark.parametrize("fault", FAULTS)
def test_monitoring_with_a_fault_gives_the_true_demand_or_a_question(fault):
    for seed in range(4):
        case = monitored(random.Random(seed), fault, is_counter=seed > 0 or fault == "short step")
        assert verdict(case) in SOUND, (seed, case)


def test_the_verdict_knows_a_misread_from_a_dead_end():
    sites = {"name": ["a"], "price": [2]}
    assert verdict(Case("sites", "name,price\na,1\n", sites, {})) == "silent misread"
    assert verdict(Case("sites", "name,price\na,$1\n", sites, {})) == "silent misread"
    assert verdict(Case("sites", "name,price\na,1%\n", sites, {})) == "dead end"
    assert verdict(Case("sites", "name,price\na,$2\n", sites, {})) == "refused"
    assert verdict(Case("sites", "In cents\nname,price\na,200\n", sites, {})) == "asked"


if __name__ == "__main__":
    verdicts = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        verdicts[found := verdict(case_of(seed))] += 1
        if found not in SOUND:
            print(f"seed {seed}: {found}", flush=True)
    print(dict(verdicts))
    sys.exit(not verdicts.keys() <= set(SOUND))
