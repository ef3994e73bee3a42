"""The summary tables as booktabs tabulars, rounded as the report rounds them."""

from collections.abc import Sequence

from ...metrics.measures import MEASURES
from ...metrics.stages import SCHEMES
from ..formatting import DASH, MINUS, Shown, number, p_value, percent
from ..labels import METRICS, measure_title, scheme_title, stage_title
from ..results import Device, Results, Row, rows, shown, where
from .ranking import method_orders, place, tryon_orders

Cells = dict[str, str | Shown]  # one row, by heading
_ESCAPES = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "†": r"\dag{}",
        "\N{INFINITY}": r"$\infty$",
        "\N{NO-BREAK SPACE}": "~",
        MINUS: "$-$",
        DASH: "--",
    }
    | dict.fromkeys(map(chr, range(32)), " ")
)


def latex_tables(results: Results) -> dict[str, str]:
    """By file name. A device's tables end in its number in the report."""
    tables = _comparisons(results)
    remarks: dict[str, list[str]] = {}
    for device in results.devices:
        if device.usable:
            own = {"agreement": _agreement, "epochs": _epochs, "confusion": _confusion}
            for name, build in own.items() if device.schemes else [("agreement", _agreement)]:
                tables[f"{name}-{device.number}"] = build(device)
                remarks[f"{name}-{device.number}"] = [
                    f"{device.name}, {scheme_title(device.scheme)}".strip(", ")
                ]
    simulated = ["SIMULATED data"] * results.about["simulated"]
    return {
        name: _tabular(cells, remarks.get(name, []) + simulated)
        for name, cells in tables.items()
        if cells
    }


def _tabular(table: list[Cells], remarks: list[str]) -> str:
    headings = list(table[0])
    if any(isinstance(cell, Shown) and cell.bootstrap for row in table for cell in row.values()):
        remarks = [*remarks, "† interval widened by the bootstrap"]
    columns = "".join("r" if any(_is_number(row[h]) for row in table) else "l" for h in headings)
    lines = [
        r"% Needs \usepackage{booktabs}. Brackets hold 95 % confidence intervals.",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        _line(headings),
        r"\midrule",
        *(_line(list(row.values())) for row in table),
        r"\bottomrule",
        *(rf"\multicolumn{{{len(headings)}}}{{l}}{{{_escaped(text)}}} \\" for text in remarks),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _is_number(cell: str | Shown) -> bool:
    return isinstance(cell, Shown) or not any(map(str.isalpha, cell))


def _line(cells: Sequence[str | Shown]) -> str:
    line = " & ".join(map(_escaped, cells))
    # The \\ or rule before it would take these for its own argument.
    return "{}" * line.lstrip().startswith(("[", "*")) + line + r" \\"


def _escaped(cell: str | Shown) -> str:
    if isinstance(cell, Shown):
        cell = f"{cell.value} {cell.interval}{'†' * cell.bootstrap}".strip()
    return cell.translate(_ESCAPES)


def _agreement(device: Device) -> list[Cells]:
    cohort = device.cohort
    return [
        {
            "Measure": measure_title(name, device.scheme)
            + (f" ({MEASURES[name].unit})" if name in MEASURES else ""),
            "n": number(row["n"]),
            "Bias": cohort.difference(name, "bias"),
            "Lower limit": cohort.difference(name, "loa_lower"),
            "Upper limit": cohort.difference(name, "loa_upper"),
            "ICC": shown(row, "icc", 2),
            "p": p_value(row["p_value"]),
            "Holm p": p_value(row["p_holm"]),
        }
        for name, row in cohort.measures.items()
    ]


def _epochs(device: Device) -> list[Cells]:
    def cells(stage: str, title: str) -> Cells:
        return {"Stage (epochs pooled)": title} | {
            METRICS[name].heading: device.cohort.metric(name, stage=stage)
            for name in ("kappa", "accuracy", "sensitivity", "specificity", "f1")
        }

    stages = [stage.name for stage in SCHEMES[device.scheme].stages]
    return [*(cells(s, stage_title(s, device.scheme)) for s in stages), cells("ALL", "All")]


def _confusion(device: Device) -> list[Cells]:
    table: dict[str, Cells] = {}
    for row in rows(where(device.table("confusion"), scheme=device.scheme)):
        true, said = (
            stage_title(row[f"{s}_stage"], device.scheme) for s in ("reference", "device")
        )
        cells = table.setdefault(true, {"Reference: epochs (row %)": true})
        cells[said] = f"{number(row['epochs'])} ({percent(row['share'])})"
    return list(table.values())


def _comparisons(results: Results) -> dict[str, list[Cells]]:
    builders = {
        "ranking": _ranking,
        "ranking_pairs": _pair,
        "data_loss": _loss,
        "parity": _parity,
        "transitions": _transitions,
    }
    tables = {name: list(map(build, rows(results.table(name)))) for name, build in builders.items()}
    methods = ("Paired test", "Pearson", "ANOVA")
    tables["ranking_methods"] = [
        {"Measure": row["title"]} | dict(zip(methods, map(_order, row["orders"]), strict=True))
        for row in method_orders(results)
    ]
    tables["ranking_tryon"] = [
        {"Sleep and wake": title, "Tryon's approach": _order(places)}
        for title, places in tryon_orders(results).items()
        if places
    ]
    return tables


def _order(places: list[list[str]]) -> str:
    return ", ".join(" = ".join(equals) for equals in places) or DASH


def _ranking(row: Row) -> Cells:
    return {
        "Device": row["device"],
        "Place": place(row),
        "Nights": number(row["nights"]),
        f"Kappa, {scheme_title(row['scheme'])}": shown(row, "kappa", 3),
        "Accuracy (%)": shown(row, "accuracy", share=True),
    }


def _pair(row: Row) -> Cells:
    return {
        "Device": row["device"],
        "Other": row["other"],
        "Difference in kappa": shown(row, "difference", 3, signed=True),
        "p": p_value(row["p_value"]),
        "Holm p": p_value(row["p_holm"]),
    }


def _loss(row: Row) -> Cells:
    return {
        "Device": row["device"],
        "Nights lost (%)": f"{number(row['nights_lost'])} ({percent(row['night_loss'])})",
        "Epochs lost (%)": f"{number(row['epochs_lost'])} ({percent(row['epoch_loss'])})",
    }


def _parity(row: Row) -> Cells:
    return {
        "Device": row["device"],
        "Metric": f"{METRICS[row['metric']].title}, {scheme_title(row['scheme'])}",
        "Device's": shown(row, "device_value", 3),
        "Scorers'": shown(row, "scorer_value", 3),
        "Difference": shown(row, "difference", 3, signed=True),
    }


def _transitions(row: Row) -> Cells:
    return {
        "Device": row["device"],
        "Stages": scheme_title(row["scheme"]),
        "Correct where either changes (%)": shown(row, "rate_either", share=True),
        "Correct where both change (%)": shown(row, "rate_both", share=True),
    }
