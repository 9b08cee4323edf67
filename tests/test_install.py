import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_beside_a_users_modules_and_writes_nothing_into_it(tmp_path):
    site, home = tmp_path / "site", tmp_path / "home"
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    installed = sorted(site.rglob("*"))
    shipped = [len(list(p.glob("taur_agents/trained/*/*.npz"))) for p in (site, ROOT / "agents")]
    assert shipped[0] == shipped[1] >= 6
    home.mkdir()
    for name in ("agents.py", "baselines.py"):
        (home / name).write_text("raise SystemExit('the wrong module')")

    code = (
        "import sys, taur_agents, taur_baselines, taur_gym.cli;"
        "assert all(sys.argv[1] in m.__file__ for m in (taur_agents, taur_baselines, taur_gym));"
        "taur_gym.cli.main(['demo'])"
    )
    environment = os.environ | {"PYTHONPATH": str(site)}
    # The wheel's own modules are compiled in memory: nothing may depend on writing beside them.
    output = subprocess.check_output(
        [sys.executable, "-B", "-c", code, site], cwd=home, env=environment, text=True
    )
    scores = [float(line.split()[1]) for line in output.splitlines() if line.startswith("agent ")]
    assert [score > 0.99 for score in scores] == [True, True]
    assert "last 30%" in output
    assert (home / "taur-demo/report.html").read_text(encoding="utf-8").count("<img") == 10
    assert sorted(site.rglob("*")) == installed
