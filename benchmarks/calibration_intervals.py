"""How often the intervals of `calibration` hold the truth, on simulated models.

Subjects differ in how well the model tells their stages apart and in how overconfident it is.
"""

import numpy as np

from somnobench.metrics.calibration import Chunk, calibration_tables

STUDIES, EPOCHS = 400, 500
METRICS = ("brier", "ece", "auc", "accuracy_at_80")


def softmax(logits):
    return np.exp(logits) / np.exp(logits).sum(axis=-1, keepdims=True)


def study(rng, subjects, epochs=EPOCHS):
    skill, boldness = rng.normal(2.5, 0.5, (subjects, 1, 1)), rng.normal(1.5, 0.2, (subjects, 1, 1))
    leaning = np.eye(5)[rng.choice(5, (subjects, epochs), p=[0.15, 0.07, 0.43, 0.15, 0.2])]
    logits = skill * leaning + rng.normal(size=leaning.shape)
    truth = (softmax(logits).cumsum(axis=2) < rng.random((subjects, epochs, 1))).sum(axis=2)
    values = softmax(boldness * logits).reshape(-1, 5)
    chunk = Chunk(np.arange(subjects).repeat(epochs), truth.ravel(), values)
    return calibration_tables(lambda: [chunk], list("abcde"), subjects).calibration.iloc[0]


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    truth = study(rng, 20_000, 25)
    print("| Subjects |", " | ".join(f"`{name}`" for name in METRICS), "|\n" + "|---" * 5 + "|")
    for subjects in (8, 20):
        found = [study(rng, subjects) for _ in range(STUDIES)]
        held = [
            np.mean([r[f"{n}_low"] <= truth[n] <= r[f"{n}_high"] for r in found]) for n in METRICS
        ]
        print(f"| {subjects} |", " | ".join(f"{100 * share:.0f} %" for share in held), "|")
