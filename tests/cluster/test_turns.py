import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from plumetrace.cluster.deadline import Deadline, StoppedError
from plumetrace.cluster.turns import Turns


def test_turns_go_in_order_of_arrival_and_no_newcomer_overtakes():
    turns, order = Turns(lambda: 1), []
    assert turns.take_if_free()

    def work(number):
        turns.take(Deadline(60))
        order.append(number)
        turns.give_back()

    with ThreadPoolExecutor(8) as pool:
        for number in range(8):
            pool.submit(work, number)
            while len(turns._queue) <= number:
                time.sleep(0.001)
        turns.give_back()
        while not turns.take_if_free():
            time.sleep(0.001)
        assert order == list(range(8))


def test_one_that_gives_up_holds_no_turn_and_no_place():
    turns = Turns(lambda: 1)
    turns.take(Deadline(60))
    with pytest.raises(StoppedError):
        turns.take(Deadline(0.01))
    turns.give_back()
    assert (turns.take_if_free(), turns.take_if_free()) == (True, False)
