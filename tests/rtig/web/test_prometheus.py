"""`/metrics`, scraped by a real Prometheus with the manual's configuration."""

import contextlib
import json
import re
import shutil
from urllib.parse import urlencode, urlsplit

import pytest

from tests.support.commands import ROOT, free_port, started, wait_for
from tests.support.web import ODD_NAMES, PageBackend, get, samples

TOKEN = "a+b/c="


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("prometheus"), reason="Prometheus is not on PATH")
def test_prometheus_takes_every_series_and_can_alert_on_a_stall_and_a_loss(tmp_path):
    listener = f"127.0.0.1:{free_port()}"

    def query(expression):
        with contextlib.suppress(ConnectionError):
            reply = get(f"http://{listener}", f"/api/v1/query?{urlencode({'query': expression})}")
            return json.loads(reply.text)["data"]["result"] if reply.status == 200 else []
        return []

    def federates(expression):
        return [each["metric"]["federate"] for each in query(expression)]

    with PageBackend().served(TOKEN) as backend:
        backend.stall(*ODD_NAMES, "slow", seconds=61)
        backend.lose(backend.join("controller", 1), "it was killed.")
        manual = re.search(
            "```yaml\n(.*?)```", (ROOT / "docs/inspecting/live-page.md").read_text(), re.S
        )[1]
        jobs = manual.replace("127.0.0.1:8080", urlsplit(backend.url).netloc)
        (tmp_path / "prometheus.yml").write_text(f"global: {{scrape_interval: 1s}}\n{jobs}")
        (tmp_path / "token.txt").write_text(f"{TOKEN}\n")
        flags = "--config.file=prometheus.yml", "--storage.tsdb.path=data"
        with started("prometheus", *flags, f"--web.listen-address={listener}", cwd=tmp_path):
            wait_for(lambda: query("up == 1"))
            served = samples(get(backend.url, f"/metrics?token={TOKEN}").text)
            assert len(query('{__name__=~"tickgate_.*"}')) == len(served)
            assert query("tickgate_stalled_seconds > 60")
            assert federates("tickgate_federate_holding_up == 1") == ["slow"]
            assert federates("tickgate_federate_lost == 1") == ["controller"]
