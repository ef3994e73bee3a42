"""Uploads of more than stages. All are SIMULATED, with errors that are known."""

import html

import numpy as np
import pytest

from somnobench.harness.service import options

AHI = {f"s{n}": 5.0 * n + 1 for n in range(8)}


def page_of(server, address):
    return html.unescape(server.client.get(address).text)


def estimates(run):
    return {
        (own["device"], name): figure["value"]
        for own in run["devices"]
        for name, figure in own["metrics"]["estimates"].items()
    }


def test_every_option_has_its_words():
    assert set(options.FOR_RUNS) | set(options.FOR_ENTRIES) <= set(options._WORDING)


def test_a_table_of_nightly_values(server):
    rows = [f"{s},{30 + 5 * n},{ahi},{ahi + 1 + n % 2}" for n, (s, ahi) in enumerate(AHI.items())]
    upload = "\n".join(["subject,age,AHI_psg,AHI_patch", *rows]).encode()
    fields = {"diagnosis": "{ AHI = [15] }", "explain_by": "age", "group_by": "age"}
    fields |= {"bands": "{ age = [50] }", "device": "sim-patch", "version": "2", "resamples": 0}
    run = server.done("runs", upload, report=False, **fields)
    assert estimates(run) == {("sim-patch", "AHI.bias"): 1.5}
    assert {"diagnosis", "effects", "agreement_by_group"} <= set(run["tables"])
    page = page_of(server, f"/runs/{run['id']}")
    assert all(text in page for text in ("AHI bias", "+1.50", "paired nightly values"))
    assert "+1.50" in page_of(server, "/devices?name=sim-patch")
    text = '[[criteria]]\nmetric = "AHI.sensitivity"\nthreshold = 15\nat_least = 0.5\n'
    preview = server.post("criteria", text=text, preview=True, data={"name": "x"}).json()
    assert preview["criteria"][0]["scope"] == {"threshold": 15}
    criteria = b'[[criteria]]\nmetric = "AHI.bias"\nwithin = [-1, 0]\n', "ahi.toml", "criteria"
    assert server.done("certificates", *criteria, run=run["id"])["verdict"] == "fail"


def test_totals_probabilities_and_signals_in_one_study(server, zipped, nights):
    files, totals = {}, ["subject,TST"]
    for subject in ("s0", "s1", "s2"):
        truth = nights["reference"][subject]
        files[f"psg/{subject}.txt"] = "\n".join(truth)
        totals.append(f"{subject},{(truth != 'W').sum() / 2 + 10}")
        scores = np.where(nights["good"][subject][:, None] == ["W", "N1", "N2", "N3", "REM"], 6, 1)
        rows = (",".join(map(str, row)) for row in scores / 10)
        files[f"model/{subject}.csv"] = "\n".join(["W,N1,N2,N3,REM", *rows])
        for folder, interval, spo2 in (("lab", 20, 96), ("worn", 25, 94)):
            beats = np.cumsum(1000 + interval * (np.arange(900) % 2)) / 1000
            files[f"{folder}/beats/{subject}.csv"] = "\n".join(["time_s", *map(str, beats)])
            rows = (f"{second},{spo2}" for second in range(900))
            files[f"{folder}/spo2/{subject}.csv"] = "\n".join(["time_s,spo2", *rows])
    study = '[reference]\nfiles = "psg/{subject}.txt"\n[devices.diary]\nfiles = "totals.csv"\n'
    study += 'format = "totals"\n[devices.model]\nfiles = "model/{subject}.csv"\n'
    for kind in ("beats", "spo2"):
        for section, folder in ((f"vitals.lab-{kind}", "lab"), (f"devices.{kind}", "worn")):
            study += f'[{section}]\nfiles = "{folder}/{kind}/{{subject}}.csv"\nformat = "{kind}"\n'
    upload = zipped(files | {"totals.csv": "\n".join(totals), "study.toml": study})
    run = server.done("runs", upload, date_is="morning", resamples=0, report=False)
    expected = {("diary", "TST.bias"): 10, ("beats", "rmssd.mae"): 5, ("spo2", "spo2.mae"): 2}
    assert {key: estimates(run)[key] for key in expected} == pytest.approx(expected, abs=0.01)
    assert "calibration" in run["tables"]
    page = page_of(server, f"/runs/{run['id']}")
    assert all(text in page for text in ("RMSSD MAE (ms)", "SpO2 MAE (points)", "Brier", "+10.0"))


@pytest.mark.parametrize("blind", [True, False])
def test_a_benchmark_takes_no_totals(server, team, table, nights, blind):
    id = server.done("benchmarks", table(reference=nights["reference"]), blind=blind)["id"]
    totals = "subject,TST\n" + "".join(f"s{n},{200 + n}\n" for n in range(8))
    who = team["guest"] if blind else server
    entry = f"benchmarks/{id}/entries", totals.encode()
    job = who.finish(*entry, device="diary", format="totals", report=False)
    assert "A benchmark ranks epochs" in job["error"]
    refused = server.finish("benchmarks", totals.encode(), format="totals", blind=blind)
    assert "rank stages only" in refused["error"]
