from collections import Counter
from functools import partial

from tests.simulation.history import OPERATING, History
from tests.simulation.pure_house import PureHouse
from tests.simulation.senders import BackOffice, Exchange
from tests.simulation.workspace_house import WorkspaceHouse

RARE = {
    **dict.fromkeys((211, 272), "a fill is lost for good"),
    474: "a rate is missing on two days running, and only the first is accepted",
    493: "a balance has the gain of an exercise that is confirmed a day late",
    **dict.fromkeys((557, 693), "the scale changes while an earlier price is missing"),
    **dict.fromkeys((565, 618, 935), "a payment moves to another day on the night of a withdrawal"),
    691: "a running file is archived down to a late day, and then grows again",
}


def test_money_stays_right_in_two_hundred_markets():
    seen = Counter()
    for seed in (*range(1, 191), *RARE):
        played = History(seed, 10, PureHouse).play()
        assert not played.failure, f"seed {seed}: {played.story}"
        seen += played.seen
    assert seen.keys() >= {*Exchange.MISHAPS, *BackOffice.MISHAPS, *OPERATING, "wrong decision undone"}
    assert seen["complete accounts"] > 3000 and seen["accounts whose calls were worked out"] > 2000
    assert seen["complete accounts with options"] > 500


def test_money_stays_right_through_the_command_line(tmp_path):
    played = History(1, 8, partial(WorkspaceHouse, folder=tmp_path)).play()
    assert not played.failure, played.story
    assert played.seen["complete accounts"] > 10 and played.seen["incomplete accounts"] > 5
