import json
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from edgero_dist.errors import InputError
from edgero_dist.results import claim
from edgero_dist.results.claim import Claim, active_driver
from edgero_dist.results.folder import Folder
from edgero_dist.results.reader import load
from edgero_dist.results.writer import Writer
from tests.results.made_up import rows_for, study_of


@pytest.fixture
def folder(tmp_path):
    return Folder.create(tmp_path)


@pytest.fixture
def machines_apart(monkeypatch):
    """No claim's process can be seen, as if each were on a machine of its own."""
    monkeypatch.setattr(claim.Holder, "is_alive", lambda _: None)
    monkeypatch.setattr(claim, "LEASE_S", 3600.0)  # So that none lapses while a test is held up.


def abandon(folder, age_s=0.0, **changes):
    held = Claim(folder, print)
    (info,) = folder.listing("claims")
    stored = json.loads(folder.read(f"claims/{info.base_name}")) | changes
    held.release()
    folder.write(f"claims/{info.base_name}", json.dumps(stored).encode())
    os.utime(info.path, (time.time() - age_s,) * 2)


def test_of_drivers_that_start_together_exactly_one_goes_on(folder):
    barrier = threading.Barrier(6)

    def contend(_):
        barrier.wait()
        try:
            return Claim(folder, print)
        except InputError as error:
            assert "Another sweep" in str(error)

    with ThreadPoolExecutor(6) as pool:
        (winner,) = filter(None, pool.map(contend, range(6)))
    assert active_driver(folder).pid == os.getpid()
    winner.release()
    assert active_driver(folder) is None


def test_a_dead_drivers_pid_in_use_by_another_process_does_not_block(folder):
    abandon(folder, pid=os.getppid(), started=-100.0)
    assert active_driver(folder) is None
    Claim(folder, pytest.fail).release()
    assert folder.listing("claims") == []


def test_a_driver_on_another_machine_is_known_to_live_by_its_renewals(
    folder, machines_apart, monkeypatch
):
    monkeypatch.setattr(claim, "RENEWAL_S", 0.05)
    first = Claim(folder, print)
    with pytest.raises(InputError, match="Another sweep"):
        Claim(folder, print)
    first.confirm()
    first.release()


def test_a_dead_claim_from_another_machine_is_waited_out(folder, machines_apart, monkeypatch):
    abandon(folder, host="node7")
    assert active_driver(folder).host == "node7"
    said = []

    def let_it_lapse(text):
        said.append(text)
        monkeypatch.setattr(claim, "LEASE_S", 0.1)

    Claim(folder, let_it_lapse).release()
    assert len(said) == 1 and "node7" in said[0]


def test_an_old_claim_from_another_machine_is_passed_at_once(folder, machines_apart):
    abandon(folder, age_s=claim.LEASE_S + 5)
    assert active_driver(folder) is None
    Claim(folder, pytest.fail).release()


@pytest.mark.parametrize("wakes_during_the_takeover", [True, False])
def test_a_suspended_driver_that_was_replaced_can_add_nothing(
    tmp_path, machines_apart, no_timers, wakes_during_the_takeover
):
    study = study_of()
    row = rows_for(study)[0]

    def take_over():
        (stale,) = (tmp_path / "claims").iterdir()
        os.utime(stale, (0, 0))
        with Writer(tmp_path, study) as successor:
            successor.add(row)

    with pytest.raises(InputError), Writer(tmp_path, study) as sleeper:
        if wakes_during_the_takeover:  # The worst moment: just after it has checked its claim.
            sleeper.editor.claim.confirm = take_over
        else:
            take_over()
        sleeper.add(row)
    assert list(load(tmp_path)["run_id"]) == [row["run_id"]]
