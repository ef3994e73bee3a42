import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("adapters", "api", "fixtures", "harness", "metrics", "reports")


def test_the_wheel_holds_every_module_template_and_sql_file(tmp_path):
    for name in PACKAGES:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {
        f"somnobench/{p.relative_to(tmp_path).as_posix().removeprefix('api/')}"
        for p in tmp_path.rglob("*")
        if p.is_file()
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(build, cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted


def test_help_imports_no_heavy_library():
    code = "import sys, somnobench.harness.commands.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True
    )
    assert not {"numpy", "pandas", "scipy", "duckdb", "pydantic"} & set(loaded.stdout.split())


def test_a_run_without_a_report_does_not_import_matplotlib():
    code = "import sys, somnobench.harness.pipeline; print(*sys.modules)"
    assert (
        "matplotlib" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()
    )
