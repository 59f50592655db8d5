"""TeX compiles what we write."""

import sys
from random import Random

import pytest

import derive
from derive.emit import pdf
from derive.emit.general import latex as model_latex
from derive.emit.symmetric import latex, measures
from derive.symbolic.general.driver import derivation

SAMPLES = range(12)
LARGEST = {1: 300, 2: 30, 3: 8, 4: 4, 5: 2}
"""The largest N that is drawn, by the number of moments."""


def page(*fragments):
    """The plainest document that the fragments promise to work in."""
    preamble = r"\documentclass[a4paper]{article}\usepackage{amsmath}"
    body = "\n\n".join(fragments)
    return (
        rf"{preamble}\usepackage[margin=22mm]{{geometry}}\begin{{document}}{body}\end{{document}}"
    )


def test_every_committed_fragment_compiles(root, typeset):
    texts = [path.read_text() for path in sorted((root / "generated/latex").glob("*.tex"))]
    fragments = [text for text in texts if r"\documentclass" not in text]
    assert len(fragments) > 25
    typeset(page(*fragments))
    for document in set(texts) - set(fragments):
        typeset(document)


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("seed", SAMPLES)
def test_other_sizes_compile(formulas, typeset, seed):
    random, fragments = Random(seed), []
    for moments in random.sample(sorted(LARGEST), 2):
        system = random.randint(1, LARGEST[moments]), random.choice(["gated", "exhaustive"])
        fragments.append(latex.fragment(measures.prepare(formulas(*system, moments))))
    typeset(page(*fragments))


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("seed", SAMPLES)
def test_other_models_compile(typeset, seed):
    random = Random(seed)
    words = ["rho", "mu", "P", "x", "lam", "theta_2", "β", "rate", "T1", "pi_a", "e", "R_2"]
    rate, size, pause = random.sample(words, 3)
    services = [size, f"exponential(mean={size})", f"uniform(low=0, high={size})", 0.5]
    queues = [
        {
            "name": random.choice(["50% off", "a_b", "été", "$x^2$", "plain"]) + str(k),
            "arrival_rate": random.choice([rate, f"{rate}/3"]),
            "service": random.choice(services),
            "switchover": random.choice([pause, f"erlang(k=2, mean={pause})"]),
            "discipline": random.choice(["gated", "exhaustive"]),
            "scheduling": random.choice(["FCFS", "LCFS", "ROS"]),
        }
        for k in range(random.randint(1, 2))
    ]
    result = derivation(derive.system(queue=queues), random.randint(1, 2), True)
    typeset(page(model_latex.fragment(result, "model.py")))


@pytest.mark.parametrize(
    ("behaviour", "reason"),
    [
        ("print('! Undefined control sequence.'); exit(1)", "failed: Undefined control sequence$"),
        ('print("I can\'t find the format file"); exit(1)', "format file .*install TeX Live"),
        ("exit('error while loading shared libraries')", "shared libraries .*status 1"),
        ("exit(3)", "status 3, and gave no reason"),
        ("import os; os.kill(os.getpid(), 9)", "signal 9"),
        ("pass", "wrote no PDF"),
    ],
)
def test_a_failure_of_pdflatex_has_a_reason(monkeypatch, tmp_path, behaviour, reason):
    program = tmp_path / "pdflatex"
    program.write_text(f"#!{sys.executable}\n{behaviour}\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(derive.DeriveError, match=reason):
        pdf.compile_document("")
