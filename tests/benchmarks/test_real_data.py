import numpy as np
import pandas as pd
import pytest

from benchmarks.real_data import cases, scoreboard
from tests.public_data import shared_path


def test_the_score_is_the_width_plus_twenty_times_the_miss():
    found = scoreboard.score(np.array([[1, 7]] * 3), np.array([0, 3, 15]))
    assert found == pytest.approx(np.log(2) * np.array([22, 2, 22]))


def test_a_set_has_no_say_in_its_own_constants():
    # Only set "a" favours the first rule, and so strongly that it would carry the vote.
    scores = np.array([[0.0, 2, 2], [9, 1, 1]])
    chosen = scoreboard.left_out(
        scores, np.ones((2, 3)), np.array(["x"] * 3), np.array(["a", "b", "c"])
    )
    assert chosen.tolist() == [1, 0, 0]


def test_a_rule_that_covers_beats_one_that_only_scores():
    scores, covered = np.array([[1.0, 1], [2, 2]]), np.array([[1, 0], [1, 1]])
    assert scoreboard.best_rule(scores, covered, np.array(["x", "y"]), np.ones(2, bool)) == 1


def test_the_corpora_give_their_cases():
    found = pd.Series([case.corpus for case in cases.all_cases(shared_path("data"))])
    assert found.value_counts(sort=False).tolist() == [224, 49, 50]
