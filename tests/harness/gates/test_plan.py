import numpy as np
import pytest

from somnobench.harness.analyses.estimates import Finding, Support
from somnobench.harness.gates.judging import deciding
from somnobench.harness.gates.planning import plan, plan_from_pilot
from somnobench.metrics.bland_altman import components, limits_of_agreement
from somnobench.metrics.subjects import Subjects
from somnobench.metrics.unseen import gross_error, measure_guard
from somnobench.metrics.verdicts import Range, cautious_interval, verdict


def share_that_pass(claim, subjects, margin, sd, bias, studies=3000):
    differences = np.random.default_rng(2).normal(bias, sd, (subjects, studies))
    found = components(differences, Subjects.of(range(subjects)))
    lower, upper = limits_of_agreement(found)
    columns = found.bias.columns("bias") | lower.columns("loa_lower") | upper.columns("loa_upper")
    columns["sd"], fixed = found.sd, {"n": subjects, "subjects": subjects, "interval": "t"}
    rows = [fixed | {name: own[i] for name, own in columns.items()} for i in range(studies)]
    names = ["bias"] if claim == "bias" else ["loa_lower", "loa_upper"]
    allowed = Range(-margin, margin)

    def passes(row, name):
        found, facts = cautious_interval(row, name), {"bias": row["bias"], "sd": row["sd"]}
        guard = measure_guard(found, name, subjects, gross=gross_error("TST"), **facts)
        finding = Finding(found, Support(subjects), guard=guard)
        return verdict(deciding(finding, allowed), allowed) == "pass"

    return np.mean([all(passes(row, name) for name in names) for row in rows])


@pytest.mark.parametrize(
    ("claim", "margin", "bias", "power"),
    [("bias", 10, 0, 0.8), ("bias", 15, -6, 0.9), ("loa", 60, 0, 0.8), ("loa", 70, 10, 0.9)],
)
def test_simulated_studies_of_the_planned_size_have_the_power(claim, margin, bias, power):
    subjects = int(plan(margin, 22, bias, power).set_index("claim")["subjects"][claim])
    assert share_that_pass(claim, subjects, margin, 22, bias) == pytest.approx(power, abs=0.025)


def test_no_study_shows_what_is_not_true():
    assert list(plan(30, 22)["subjects"].isna()) == [False, True]
    assert plan(30, 22, bias=30)["subjects"].isna().all()


def test_a_pilot_gives_its_bias_and_spread(sri_run, cli):
    found = plan_from_pilot(sri_run, "TST", 15).iloc[0]
    assert found["subjects"] == plan(15, 22.4034, 6.75)["subjects"][0] < found["cautious"]
    ran = cli("plan", "--margin", 15, "--pilot", sri_run.folder)
    assert ran.status == 0
    assert f"the bias: {found['subjects']} ({found['cautious']} if" in ran.out


@pytest.mark.parametrize("words", [(), ("--sd", 0), ("--sd", "nan"), ("--sd", 9, "--power", 80)])
def test_a_faulty_plan_is_refused(cli, words):
    assert cli("plan", "--margin", 30, *words).status == 2
