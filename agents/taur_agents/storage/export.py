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
from taur_gym.support.files import check_writable, locked, write_atomically
from taur_gym.tasks import Task, make_task

_OPSET, _IR_VERSION = 18, 9  # onnxruntime 1.17 reads no later IR


def export_onnx(
    policy: str,
    env_id: str | None,
    keywords: Mapping[str, Any],
    path: Path,
    overwrite: bool,
    fixed_users: bool = False,
) -> dict[str, Any]:
    """Write the agent `policy`, for any batch size, and return the `sizes` that the file takes.

    A shared network serves any number of users, unless `fixed_users` keeps it to the cell's.
    """
    if path.suffix.lower() != ".onnx":
        raise InputError(f"Give a name ending in .onnx, not {path}.")
    with locked(path):
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists already. Choose another name, or use --overwrite.")
        check_writable(path)
        agent, task = _agent_and_cell(policy, env_id, keywords, fixed_users)
        sizes = _sizes(agent, task if fixed_users else None)
        write_atomically(path, _serialised(agent, task, sizes))
    return sizes


def _agent_and_cell(
    policy: str, env_id: str | None, keywords: Mapping[str, Any], needs_cell: bool
) -> tuple[Agent, Task | None]:
    task: Task | None
    if policy == "pretrained":
        if not env_id:
            raise InputError("Say which task's agent to export, with --env.")
        task = make_task(env_id, keywords)
        agent = load_pretrained(env_id, **task.keywords)  # with any trace already read
    elif Path(policy).is_dir():
        agent, task = load_agent(policy), None
        if env_id or keywords or needs_cell:
            agent = agent.fitted_to(task := task_for(env_id, keywords, [policy])[0])
    else:
        raise InputError(f"Export takes a run folder or 'pretrained', and {policy} is neither.")
    return agent, task


def _sizes(agent: Agent, fixed: Task | None) -> dict[str, Any]:
    """What a row of the input holds. `users` is None for any number, and else that of `fixed`."""
    about = agent.takes
    users = about["n_users"] or (fixed and fixed.one_agent.layout.n_users)
    return {
        "users": users,
        "values_per_user": about.get("user size", len(about["features"])),
        "rows_per_frame": about.get("joint", [1])[0],
        **about.get("axes", {}),
    }


def _serialised(agent: Agent, task: Task | None, sizes: dict[str, Any]) -> bytes:
    """`task` is the cell that the agent was set up for, if it was."""
    try:
        import onnx
        import onnxscript.optimizer
    except ImportError as error:
        raise InputError("Export needs ONNX: install taur-gym with the extra [onnx].") from error
    about, users, per_user = agent.takes, sizes["users"], sizes["values_per_user"]
    # The tracer takes a size of 1 for a constant, so the example has more of everything.
    example = torch.ones(3, per_user * (users or 2 * math.prod(about.get("axes", {}).values())))
    free = dict.fromkeys([0] if users else [0, 1], torch.export.Dim.DYNAMIC)
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            agent.to_module(),
            (example,),
            input_names=["observation"],
            output_names=["action"],
            dynamic_shapes=(free,),
            dynamo=True,
            opset_version=_OPSET,
            optimize=False,  # it takes a term of 1e-8 or less for 0, which turns 0 / 1e-12 into NaN
            verbose=False,
        )
    assert program
    # Constants are traced in types for which older runtimes lack operators, such as bytes.
    onnxscript.optimizer.fold_constants(program.model)
    onnxscript.optimizer.remove_unused_nodes(program.model)
    model = program.model_proto
    model.ir_version, graph = _IR_VERSION, model.graph
    for part in (graph, *graph.node, *graph.input, *graph.output, *graph.value_info):
        del part.metadata_props[:]  # new in IR 10. They also hold the paths of this installation
    rows, width = graph.input[0].type.tensor_type.shape.dim
    rows.dim_param = graph.output[0].type.tensor_type.shape.dim[0].dim_param = "batch"
    if not users:
        width.dim_param = f"users*{per_user}"
    shown: dict[str, str] = {
        key: json.dumps(about[key]) for key in ("features", "axes") if key in about
    }
    shown["sizes"] = json.dumps(sizes)
    shown |= {"settings": json.dumps(task.described())} if task else {}
    onnx.helper.set_model_props(model, {"task": about["task"], "taur-gym": __version__} | shown)
    return model.SerializeToString()
