import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from somnobench.adapters import InputError
from somnobench.adapters.cells.archives import file_source
from somnobench.adapters.options import Options
from somnobench.adapters.rigs import blocks, log
from somnobench.adapters.rigs.reading import looks_like_accelerometer, read_signal
from somnobench.fixtures.exports.rig_logs import BOOT_LINES, esp32_log, plain_csv

LAYOUTS = {
    "comma": ("millis,x,y,z", "{t},{x},{y},{z}"),
    "no header": ("", "{t},{x},{y},{z}"),
    "spaced": ("time [ms], X, Y, Z", "{t}, {x}, {y}, {z}"),
    "tab": ("t_ms\tax\tay\taz", "{t}\t{x}\t{y}\t{z}"),
    "space": ("ms accX accY accZ", "{t} {x} {y} {z}"),
    "padded": ("", "{t:8} {x:12} {y:12} {z:12}"),
    "semicolon": ("Zeit;x;y;z;", "{t};{x};{y};{z};"),
    "quoted": ('"millis","x","y","z"', '"{t}","{x}","{y}","{z}"'),
    "comment": ("# millis,x,y,z", "{t},{x},{y},{z}"),
    "units row": ("time,x,y,z\nms,g,g,g", "{t},{x},{y},{z}"),
    "reversed": ("z,y,x,timestamp", "{z},{y},{x},{t}"),
    "extras": ("seq,millis,temp,x,y,z,gyro_x,ecg", "{n},{t},24.5,{x},{y},{z},{z},{x}"),
    "bare extras": ("", "{n},{t},24.5,{x},{y},{z}"),
    "tagged": ("", "ACC,{t},{x},{y},{z}"),
    "plotter": ("", "t:{t} x:{x} y:{y} z:{z}"),
    "equals": ("", "millis={t}, X={x}g, Y={y}g, Z={z}g"),
    "idf": ("", "I ({t}) adxl: x={x} y={y} z={z}"),
    "json": ("", '{{"t": {t}, "id": "bed", "x": {x}, "y": {y}, "z": {z}}}'),
    "json list": ("", '{{"ms":{t},"acc":[{x},{y},{z}]}}'),
    "monitor": ("22:00:00.000 -> millis,x,y,z", "{clock} -> {t},{x},{y},{z}"),
    "monitor alone": ("", "{clock} -> {x}\t{y}\t{z}"),
    "monitor plotter": ("", "{clock} -> x:{x} y:{y} z:{z}"),
    "brackets": ("", "[{clock}] {x} {y} {z}"),
    "iso": ("time,x,y,z", "2024-05-30T{clock}+02:00,{x},{y},{z}"),
    "date apart": ("date,time,x,y,z", "30.05.2024,{clock},{x},{y},{z}"),
}


def lines_of(g, header, row):
    lines = [header] if header else []
    for n, (x, y, z) in enumerate(g.round(6).tolist()):
        clock = f"22:00:{n * 0.016:06.3f}"
        lines.append(row.format(n=n, t=500 + 16 * n, clock=clock, x=x, y=y, z=z))
    return lines


@pytest.mark.parametrize("junk", [False, True])
@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(load, g, name, junk):
    lines = lines_of(g[:700], *LAYOUTS[name])
    if junk:
        lines = [BOOT_LINES, *lines[:400], 'WiFi "lost, retry 3', "", *lines[400:]]
    signal, notes = load(lines)
    assert signal.rate_hz == 62.5
    assert signal.values.dtype == np.float32
    np.testing.assert_allclose(signal.values, g[:700], atol=1e-6)
    assert "warning" not in notes


@pytest.mark.parametrize("name", ["semicolon", "tab", "space", "plotter"])
def test_decimal_commas(load, g, name):
    signal, _ = load([line.replace(".", ",") for line in lines_of(g, *LAYOUTS[name])])
    np.testing.assert_allclose(signal.values, g, atol=1e-6)


def test_one_column_with_decimal_commas_is_one_channel(load):
    values = 700 + np.arange(500) % 97 / 100
    signal, _ = load([f"{value:.2f}".replace(".", ",") for value in values], "fsr", rate_hz=10)
    np.testing.assert_allclose(signal.values, values[:, None], rtol=1e-6)


def test_decimal_commas_between_commas_are_refused(load, g):
    with pytest.raises(InputError, match="decimal points"):
        load([line.replace(".", ",") for line in lines_of(g, *LAYOUTS["comma"])])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends_across_blocks(load, g, encoding, end, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_BYTES", 4099)
    monkeypatch.setattr(log, "_ROOM", 400)
    lines = lines_of(g[:500] * 9.80665, "t (ms),x (m/s²),y (m/s²),z (m/s²)", "{t},{x},{y},{z}")
    signal, _ = load((end.join(lines) + end).encode(encoding))
    np.testing.assert_allclose(signal.values, g[:500], atol=1e-6)


def test_serial_noise_and_the_zeros_of_an_unclosed_file(load, g):
    signal, _ = load(b"\xfe\x81\x00\x9d\xff\r\n" + esp32_log(g, 62.5, boot=True) + bytes(700))
    np.testing.assert_allclose(signal.values, g, atol=3e-6)


@pytest.mark.parametrize(("cut", "samples"), [(2, 3750), (4, 3749), (12, 3749)])
def test_cut_off_last_line(load, g, cut, samples):
    signal, notes = load(esp32_log(g, 62.5)[:-cut])
    np.testing.assert_allclose(signal.values, g[:samples], atol=3e-6)
    assert ("cut off" in notes) == (samples < 3750)


@pytest.mark.parametrize("damaged", ["0.1,-0.6", "0.1,-0.#6,0.79", "0.1,-0.6,0.790.1,-0.6,0.79"])
def test_a_damaged_row_keeps_its_place_without_timestamps(load, g, damaged):
    lines = lines_of(g, "x,y,z", "{x},{y},{z}")
    lines[1000] = damaged
    signal, notes = load(lines, rate_hz=62.5)
    np.testing.assert_allclose(np.delete(signal.values, 999, 0), np.delete(g, 999, 0), atol=1e-6)
    assert "line 1,001" in notes


def test_json_keys_in_any_order(load, g):
    lines = lines_of(g, *LAYOUTS["json"])
    lines[::7] = lines_of(g, "", '{{"z":{z},"y":{y},"x":{x},"id":"bed","t":{t}}}')[::7]
    np.testing.assert_allclose(load(lines)[0].values, g, atol=1e-6)


def test_packed_and_parquet_files(write, g):
    content = plain_csv(g, 62.5, "xyz")
    archive, parquet = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("README.txt", "A simulated log")
        file.writestr("night.csv", content)
    pd.read_csv(io.BytesIO(content)).to_parquet(parquet)
    for packed in (gzip.compress(content), archive.getvalue()):
        signal, format, _ = read_signal(write("packed", packed))
        assert format == "accelerometer"
        np.testing.assert_allclose(signal.values, g, atol=1e-6)
    signal, _, _ = read_signal(write("table", parquet.getvalue()), Options(format="accelerometer"))
    np.testing.assert_allclose(signal.values, g, atol=1e-6)


@pytest.mark.parametrize(
    ("header", "expected"),
    [("t,x,y,z", True), ("t,AccX,AccY,AccZ", True), ("t,gyroX,gyroY,gyroZ", False),
     ("t,fsr1,fsr2,max", False), ("stage,x,y,z", False), ("", False)],
)  # fmt: skip
def test_detection(write, g, header, expected):
    path = write("log", "\n".join(lines_of(g[:99], header, "{t},{x},{y},{z}")))
    assert looks_like_accelerometer(file_source(path, Options())) == expected


def test_channels_by_name_or_number(load, g):
    content = plain_csv(g, 62.5, "xyz")
    for channels in (["Z", "x"], [4, 2]):
        signal, _ = load(content, channels=channels, unit="g")
        np.testing.assert_allclose(signal.values, g[:, [2, 0]], atol=1e-6)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("time_s,x,y,z\n", {}, "no rows of numbers"),
        ("time_s,x,y,z\n0,0,0,1\n", {}, "fewer than two"),
        ("time_s,x,y,z\n0,0,0,1\n0,0,0,1\n0,0,0,1\n", {}, "do not advance"),
        ("x,y,z\n0,0,1\n0,0,1\n", {}, "rate_hz"),
        ("time_s,x,y,z\n0,0,0,1\n1,0,0,1\n", {"channels": ["w"]}, "has no 'w'"),
        ("time_s,x,y,z\n0,0,0,1\n1,0,0,1\n", {"channels": [1]}, "no signal"),
        ("time_s,x,y,z\n0,0,0,1\n1,0,0,1\n", {"format": "radar"}, "no format of signals"),
        ("time_s,a\n0,0\n1,0\n", {"format": None}, "Set `format`"),
        ("time_s,x,y,z\n0,(1),0,1\n1,(1),0,1\n", {}, "in 'x' is not a number"),
        ("time_s,a,b,c\n0 s,1,0,1\n1 s,1,0,1\n", {}, "in 'time_s' is not a time"),
        ("x:0.1\ny:0.2\nz:0.9\n" * 50, {"rate_hz": 50}, "on one line"),
    ],
)
def test_refusals(load, content, options, message):
    with pytest.raises(InputError, match=message):
        load(content, **options)


def test_limit_on_rows(load, g, monkeypatch):
    monkeypatch.setattr(log, "MOST_VALUES", 1000)
    with pytest.raises(InputError, match="limit for one log"):
        load(esp32_log(g, 62.5))
