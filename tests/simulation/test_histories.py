from tests.simulation.history import Workspace


def test_money_stays_right_through_two_weeks_of_mishaps(tmp_path):
    played = Workspace(tmp_path / "house", seed=2, members=12).play()
    assert not played.failures, "\n".join(played.log)
    assert played.seen["complete accounts"] > 50 and played.seen["incomplete accounts"] > 50
