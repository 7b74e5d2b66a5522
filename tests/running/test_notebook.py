"""In a real Jupyter kernel."""

import re

from jupyter_client.manager import run_kernel

CELL = 'import ppskit; ppskit.minimize("bnh", "pps-nsga2", evaluations=900, seed=1, progress=True)'


def test_a_notebook_shows_a_bar_and_then_the_result(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    messages = []
    with run_kernel() as client:
        reply = client.execute_interactive(CELL, output_hook=messages.append, timeout=300)
    assert reply["content"]["status"] == "ok"
    shown = [each["content"] for each in messages if "data" in each["content"]]
    *bars, cleared, result = (each["data"]["text/html"] for each in shown)
    shares = [float(share) for share in re.findall(r'<progress value="(.*?)"', "".join(bars))]
    assert (shares[0], shares[-1], sorted(shares)) == (0, 1, shares)
    assert "900 of 900 evaluations" in bars[-1]
    assert len({each["transient"]["display_id"] for each in shown[:-1]}) == 1
    assert cleared == ""
    assert "<svg" in result
    assert "<table>" in result
