"""An agent as an ONNX file, for a base station or an xApp."""

import json
import logging
import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from taur_agents.agent import Agent
from taur_agents.evaluation.comparing import task_for
from taur_agents.storage.loading import load_agent, load_pretrained
from taur_gym import __version__
from taur_gym.support.errors import InputError
from taur_gym.support.files import write_atomically
from taur_gym.tasks import Task, make_task


def export_onnx(
    policy: str, env_id: str | None, keywords: Mapping[str, Any], path: Path, overwrite: bool
) -> None:
    """Write the agent `policy`, for any batch size and, if its network is shared, any users."""
    if path.suffix.lower() != ".onnx":
        raise InputError(f"Give a name ending in .onnx, not {path}.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or use --overwrite.")
    task: Task | None
    if policy == "pretrained":
        if not env_id:
            raise InputError("Say which task's agent to export, with --env.")
        task = make_task(env_id, keywords)
        agent = load_pretrained(env_id, **task.keywords)  # with any trace already read
    elif Path(policy).is_dir():
        agent, task = load_agent(policy), None
        if env_id or keywords:
            agent = agent.fitted_to(task := task_for(env_id, keywords, [policy])[0])
    else:
        raise InputError(f"Export takes a run folder or 'pretrained', and {policy} is neither.")
    write_atomically(path, _serialised(agent, task))


def _serialised(agent: Agent, task: Task | None) -> bytes:
    """`task` is the cell that the agent was set up for, if it was."""
    try:
        import onnx
        import onnxscript  # noqa: F401
    except ImportError as error:
        raise InputError("Export needs ONNX: install taur-gym with the extra [onnx].") from error
    about = agent.takes
    # The tracer takes a size of 1 for a constant, so the example has more of everything.
    example = torch.ones(
        3,
        about.get("user size", len(about["features"]))
        * (about["n_users"] or 2 * math.prod(about.get("axes", {}).values())),
    )
    free = dict.fromkeys([0] if about["n_users"] else [0, 1], torch.export.Dim.DYNAMIC)
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            agent.to_module(),
            (example,),
            input_names=["observation"],
            output_names=["action"],
            dynamic_shapes=(free,),
            dynamo=True,
            optimize=False,  # it takes a term of 1e-8 or less for 0, which turns 0 / 1e-12 into NaN
            verbose=False,
        )
    assert program
    model = program.model_proto
    for node in model.graph.node:
        del node.metadata_props[:]  # stack traces, with the paths of this installation
    shown: dict[str, str] = {
        key: json.dumps(about[key]) for key in ("features", "axes") if key in about
    }
    shown |= {"settings": json.dumps(task.described())} if task else {}
    onnx.helper.set_model_props(model, {"task": about["task"], "taur-gym": __version__} | shown)
    return model.SerializeToString()
