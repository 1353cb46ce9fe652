"""An offer is tried on the file before it is printed."""

from edgero_dist.reading.advice import Trials, offers_in
from edgero_dist.reading.read_options import make_read_options
from tests.reading.support import assert_reads, offers, refusal

OPTIONS = make_read_options("history", {})
ZERO, DROP, LINE = (OPTIONS.advice(gaps=rule) for rule in ("zero", "drop", "interpolate"))


def trials(size=1, **faults):
    return Trials(OPTIONS, size, lambda options: faults.get(options.gaps))


def test_an_offer_that_the_file_refuses_is_not_printed():
    message = refusal("history", "time,a,b\n1,5,\n2,,6\n")
    assert [offer["gaps"] for offer in offers("history", message)] == ["interpolate", "zero"]


def test_sentences_stay_whole_and_users_text_is_no_offer():
    message = f"'a. {DROP}; b' lacks. If none, write {ZERO}; if lost, write {DROP}. Or {LINE}."
    start = f"'a. {DROP}; b' lacks."
    assert offers_in(message) == [ZERO, DROP, LINE]
    assert trials(drop="read.x").pruned(message) == f"{start} If none, write {ZERO}. Or {LINE}."
    assert trials(zero="read.x").pruned(message) == f"{start} If lost, write {DROP}. Or {LINE}."


def test_an_offer_stays_if_another_fault_follows_but_not_if_it_must_be_taken_back():
    message = f"A gap. Write {ZERO}."
    assert trials(zero="Another fault.").pruned(message) == message
    assert trials(zero=f"Write {DROP}.").pruned(message) == "A gap."
    assert trials(zero=message).pruned(message) == "A gap."
    assert trials(size=10**8, zero=message).pruned(message) == message


def test_one_line_settles_all_faults_that_leave_no_choice():
    delays = "name,x,y\na,n/a,3 ms\nb,timeout,4 ms\nc,-1,?\nd,7 ms,6 ms\n"
    (offer,) = offers("delays", message := refusal("delays", delays))
    assert "'timeout' is not a number" in message
    assert_reads("delays", delays, {"a>y": 3, "b>y": 4, "d>x": 7, "d>y": 6}, **offer)
