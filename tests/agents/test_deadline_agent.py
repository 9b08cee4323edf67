import numpy as np
import onnxruntime
import pytest

from taur_agents import load_agent, load_pretrained, train
from taur_agents.storage.loading import TRAINED
from taur_agents.storage.run import Run
from taur_agents.training.recipe import Recipe, make_recipe
from taur_baselines import TrainingMix
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.tasks.deadline import rules
from taur_gym import InputError
from taur_gym.tasks import make_task
from tests.support import episode, make, random_trace, results, trace_of

ID = "Deadline-v0"


def test_the_shipped_agent_comes_from_its_command():
    run = Run.read(TRAINED / ID)
    assert (Recipe(**run.recipe), run.seed) == (
        make_recipe(run.inherited({}), "generalist", None, {}),
        0,
    )
    assert run.finished
    assert run.settings == {"context": True}


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"action": "priorities", "context": True},
        {"deadline": [1, 3, 40], "packet": [0.2, 1, 1], "full_buffer_users": 0},
        {"arrivals": [[2, 0], [0, 0], [1, 2]], "packet": 0.7},
        {"trace": trace_of(random_trace(200, 4).snr * [1, 0, 1, 0])},
    ],
)
def test_one_agent_plays_any_cell_as_well_as_edf_or_better(keywords):
    evaluator = Evaluator(task := make_task(ID, {"frames": 30, **keywords}), 3)
    ours = evaluator.score(load_pretrained(ID, **task.keywords), "agent")
    assert evaluator.score(rules.EarliestDeadline(task), "edf").score - 1e-6 <= ours.score <= 1


def test_with_no_packets_it_serves_the_best_full_buffer():
    evaluator = Evaluator(make_task(ID, {"frames": 10, "packet_users": 0}), 2)
    assert evaluator.score(load_pretrained(ID), "agent").score == pytest.approx(1)


def test_the_mix_draws_possible_cells_from_light_to_overloaded():
    mix, rng = TrainingMix(ID, "taur-v3"), np.random.default_rng(0)
    cells = [make_task(ID, mix.draw(rng)) for _ in range(60)]
    loads = [(cell.arrival * cell.packet / cell.mean_capacity).sum() for cell in cells]
    assert min(loads) < 0.05 < 3 < max(loads)
    assert {1, 16} <= {cell.packet_users for cell in cells}
    assert {2, 20} <= {cell.places for cell in cells}


def test_td_is_for_this_task_alone(tmp_path):
    with pytest.raises(InputError, match="has no algorithm td"):
        train("TimeSharing-v0", tmp_path / "run", recipe="generalist", algo="td")


@pytest.mark.slow
def test_a_short_training_learns(tmp_path):
    options = {"recipe": "generalist", "hyperparameters": {"curve_points": 1}}
    train(ID, tmp_path / "run", steps=20_000, **options)
    first, last = (point["score"] for point in Run.read(tmp_path / "run").curve)
    assert last > first + 0.04
    assert load_agent(tmp_path / "run", deadline=9).needs_context


@pytest.mark.slow
def test_a_run_asks_for_its_table_of_arrivals_again(taur):
    np.savetxt("packets.csv", [[1, 0], [2, 1], [0, 0]], delimiter=",")
    table = "--set arrivals=packets.csv"
    line = (
        f"train --env {ID} {table} --set frames=10 --set action=priorities --steps 1024 --out run"
    )
    assert taur(line)[0] == 0
    assert "give arrivals= again" in " ".join(taur("eval --policy run")[2].split())
    (result,) = results(taur, f"eval --policy run {table} --episodes 2")
    assert result["settings"]["arrivals"].startswith("<array (3, 2), sha256")


@pytest.mark.slow
@pytest.mark.parametrize("action", ["shares", "priorities"])
def test_the_onnx_file_plays_as_the_agent_does(action, taur):
    status, _, said = taur(
        f"export --policy pretrained --env {ID} --set action={action} --out a.onnx"
    )
    assert status == 0, said
    session, agent = onnxruntime.InferenceSession("a.onnx"), load_pretrained(ID, action=action)
    seen = episode(make("Deadline", frames=40, action=action))[0]
    assert session.run(None, {"observation": seen})[0] == pytest.approx(
        agent.predict(seen)[0], abs=1e-3
    )
    env = make("Deadline", frames=5, packet_users=9, action=action)
    assert episode(env, lambda o: session.run(None, {"observation": o[None]})[0][0])[1].sum() > 0


@pytest.mark.slow
def test_the_agent_leads_the_classic_rules_and_keeps_up_with_lookahead():
    evaluator = Evaluator(make_task(ID, {}), 32)
    ours = evaluator.score(load_pretrained(ID), "agent")
    for name in rules.CLASSIC:
        assert ours.lead_over(evaluator.score(name, name))[1][0] > 0.03
    assert ours.lead_over(evaluator.score("lookahead", "lookahead"))[1][0] > -0.02
