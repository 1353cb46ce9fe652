import logging
import os
import signal
import subprocess
import sys
import time

import pytest

from edgero_dist.views import watching

STUCK_IN_C = """
import hashlib
from edgero_dist.views.watching import stopping_on_ctrl_c
with stopping_on_ctrl_c():
    print("ready", flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_second_ctrl_c_ends_the_process_even_inside_a_library_call():
    with subprocess.Popen(
        [sys.executable, "-c", STUCK_IN_C],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            process.send_signal(signal.SIGINT)
            assert "Ctrl-C again" in process.stderr.readline() + process.stderr.readline()
            assert process.poll() is None
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()


def test_bounds_go_to_standard_error_as_they_move(capsys, monkeypatch):
    monkeypatch.setattr(watching, "_TICK_S", 0.005)
    logger = logging.getLogger("edgero_dist.decomposition")

    with watching.showing_bounds(quiet_s=0):
        for upper, words in ((float("inf"), "3, no plan yet"), (4.0, "best plan 4, gap 25.00%")):
            logger.info("moved", extra={"lower_bound": 3.0, "upper_bound": upper})
            shown, give_up = "", time.monotonic() + 30
            while words not in shown:
                assert time.monotonic() < give_up
                time.sleep(0.005)
                out, err = capsys.readouterr()
                shown += err
                assert not out

    assert not logger.isEnabledFor(logging.INFO)


def test_what_a_library_prints_misses_standard_output(capfd):
    with watching.output_to_stderr():
        os.write(1, b"stray")
    os.write(1, b"result")

    assert capfd.readouterr() == ("result", "stray")
