import io
import json
import pickle
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from somnobench.adapters.errors import InputError
from somnobench.adapters.options import Options
from somnobench.adapters.registry import read
from somnobench.adapters.stages.gridding import grid
from somnobench.metrics.stages import N1, N2, N3, REM, UNSCORED, W

WORDS = np.array(["W", "N1", "N2", "N3", "REM"])
TRUTH = np.repeat([0, 1, 2, 3, 2, 4, 0], 6)
CHOICE = np.roll(TRUTH, 2)
SURE = np.where(np.eye(5)[CHOICE] == 1, 0.6, 0.1)


def saved(save, *arrays, **named):
    buffer = io.BytesIO()
    save(buffer, *arrays, **named)
    return buffer.getvalue()


def table(header, *columns, sep=","):
    rows = [sep.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def stages(reading):
    (recording,) = reading.recordings
    return grid(recording.spans, 0, round(recording.spans.end[-1] / 30)).stage.tolist()


LABELS = {
    "vector": saved(np.save, CHOICE),
    "column of floats": saved(np.save, CHOICE[:, None].astype("float32")),
    "words": saved(np.save, WORDS[CHOICE]),
    "bytes": saved(np.save, WORDS[CHOICE].astype("S")),
    "beside signals": saved(np.savez_compressed, x=np.zeros((42, 300)), y=CHOICE, fs=100),
    "beside a pickle": saved(np.savez, y=CHOICE, header=np.array([{}], dtype=object)),
    "MATLAB row": saved(savemat, {"hyp": CHOICE.astype(float), "fs": 256}),
    "MATLAB struct": saved(savemat, {"data": {"stages": CHOICE, "name": "x"}}),
    "MATLAB cells": saved(savemat, {"hyp": WORDS[CHOICE].astype(object)}),
    "logits": saved(np.savez, logits=SURE * 7.3 - 1.1),
}
PROBABILITIES = {
    "matrix": saved(np.save, SURE),
    "stages by epochs": saved(np.save, SURE.T),
    "batch of one": saved(np.save, SURE[None]),
    "logarithms": saved(np.save, np.log(SURE)),
    "beside labels": saved(np.savez, y_pred=CHOICE, y_prob=SURE),
    "MATLAB": saved(savemat, {"score": SURE}),
    "numbered": table("prob_0,prob_1,prob_2,prob_3,prob_4", *SURE.T),
    "data frame": table(",0,1,2,3,4", range(42), *SURE.T),
    "savetxt": saved(np.savetxt, SURE),
    "JSON": json.dumps(SURE.tolist()),
}


@pytest.mark.parametrize("case", LABELS)
def test_arrays_of_labels(read_content, case):
    reading = read_content(LABELS[case], codes="yasa")
    assert stages(reading) == CHOICE.tolist()
    assert reading.recordings[0].probabilities is None


@pytest.mark.parametrize("case", PROBABILITIES)
def test_unnamed_columns_take_their_order_from_codes_and_never_guess_it(read_content, case):
    reading = read_content(PROBABILITIES[case], codes="yasa")
    assert stages(reading) == CHOICE.tolist()
    kept = reading.recordings[0].probabilities
    assert kept.stages == (W, N1, N2, N3, REM)
    assert kept.values == pytest.approx(SURE)
    backwards = dict(zip("12345", WORDS[::-1], strict=True))
    if case != "beside labels":
        assert stages(read_content(PROBABILITIES[case], codes=backwards)) == (4 - CHOICE).tolist()
        with pytest.raises(InputError, match="5 columns without the names"):
            read_content(PROBABILITIES[case], codes="nsrr")
    with pytest.raises(InputError):
        read_content(PROBABILITIES[case])


@pytest.mark.parametrize(
    "header",
    ["N1,N2,N3,R,W", "p_N1,p_N2,p_N3,p_REM,p_wake", "N1 prob,N2 prob,N3 prob,REM prob,Wake prob"],
)
@pytest.mark.parametrize("scale", [1, 100])
def test_named_columns_in_any_order(read_content, header, scale):
    reading = read_content(table(header, *np.roll(SURE, -1, axis=1).T * scale))
    assert stages(reading) == CHOICE.tolist()
    assert reading.recordings[0].probabilities.stages == (N1, N2, N3, REM, W)


def test_probabilities_go_with_the_models_column_alone(read_content):
    header = "PP_W,PP_N1,PP_N2,PP_N3,PP_R,PRED,PRIOR"
    text = table(header, *SURE.T, WORDS[CHOICE], WORDS[TRUTH])
    packed = saved(np.savez, PRIOR=TRUTH, PRED=CHOICE, probs=SURE)
    for content in (text, packed):
        with pytest.raises(InputError, match="several"):
            read_content(content, codes="yasa")
        model, human = (
            read_content(content, codes="yasa", stage_column=c) for c in ("PRED", "PRIOR")
        )
        assert (stages(model), stages(human)) == (CHOICE.tolist(), TRUTH.tolist())
        assert model.recordings[0].probabilities.values == pytest.approx(SURE)
        assert human.recordings[0].probabilities is None


def test_labels_that_are_not_the_models_choice_are_a_second_hypnogram(read_content):
    text = table("label,W,N1,N2,N3,REM", WORDS[TRUTH], *SURE.T)
    with pytest.raises(InputError, match="label, probabilities"):
        read_content(text)
    assert stages(read_content(text, stage_column="probabilities")) == CHOICE.tolist()


def test_missing_epochs_and_empty_rows_keep_their_place(read_content):
    reading = read_content("epoch,W,REM\n0,0.9,0.1\n1,,\n3,0.2,0.8\n")
    assert stages(reading) == [W, UNSCORED, UNSCORED, REM]
    expected = [[0.9, 0.1], [np.nan] * 2, [np.nan] * 2, [0.2, 0.8]]
    np.testing.assert_allclose(reading.recordings[0].probabilities.values, expected)


def test_a_row_that_does_not_sum_to_one_is_named(read_content):
    with pytest.raises(InputError, match=r"line 4: the probabilities \(0.9, 0.8\)"):
        read_content("W,REM\n0.9,0.1\n0.3,0.7\n0.9,0.8\n")


def test_a_cell_that_is_no_number_is_named(read_content):
    with pytest.raises(InputError, match="line 3: '#REF!' in column 'W'"):
        read_content("W,REM\n0.9,0.1\n#REF!,0.7\n0.2,0.8\n")


def test_a_pickle_is_never_loaded(read_content, monkeypatch):
    content = saved(np.save, np.array([[0, 1], [2]], dtype=object))
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(InputError, match="pickle"):
        read_content(content, codes="yasa")


@pytest.mark.parametrize("case", ["vector", "MATLAB row", "beside signals"])
def test_cut_off_files_and_bare_digits_are_refused(read_content, case):
    with pytest.raises(InputError, match="cut"):
        read_content(LABELS[case][:-90], codes="yasa")
    with pytest.raises(InputError, match="digits"):
        read_content(LABELS[case])


def test_a_zip_of_arrays_is_one_night_each(write):
    with zipfile.ZipFile(path := write("nights.zip", b""), "w") as archive:
        archive.writestr("a.npy", LABELS["words"])
        archive.writestr("b.npy", LABELS["words"])
    assert [each.night for each in read(path, Options()).recordings] == ["a", "b"]
