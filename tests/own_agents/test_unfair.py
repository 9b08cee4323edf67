"""Results of policies that knew more than their task allows."""

from taur_baselines.adapters.unfair import unfair_notes


def test_notes_of_the_second_release_are_recognised():
    unfair = [
        "f saw the observations of all cells together: its score is not decentralised.",
        "f cannot be copied, so several cells ran the same object. Its score is decentralised "
        "only if it remembers nothing.",
    ]
    fair = ["f played through wrappers, and was scored on the cell underneath."]
    assert unfair_notes(iter([*fair, *unfair])) == unfair
