import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from bss_cli import score
from bss_cli.audio.labels import as_rttm, read_turns
from bss_cli.evaluation.metrics.diarization import score_turns
from bss_cli.methods import registry
from bss_cli.turns import Turn, Turns
from tests.commands import bss, metrics, save, sources
from tests.synthetic import image_sdr, make_scene

HVA = "-m hva --set iterations=20 --set stft.length=512"


def summary():
    return json.loads(Path("out/summary.json").read_text())


def test_the_summary_holds_the_scores_of_the_files_written(evaluate, write_case):
    scenes = {name: write_case(name, seed=seed) for seed, name in enumerate("ab")}
    printed = evaluate(f"data {HVA}").stdout
    expected = [image_sdr(scene.images, sources(f"out/hva/{name}_mix")) for name, scene in scenes.items()]
    assert min(expected) > 4
    assert summary()["format"] == 1
    assert [row["sdr"] for row in summary()["results"]] == pytest.approx(expected, abs=1e-3)
    (row,) = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert float(row["sdr_mean"]) == pytest.approx(np.mean(expected), abs=1e-3)
    assert printed.splitlines()[1].split()[:2] == ["hva", f"{np.mean(expected):.2f}"]


def test_skips_and_failures_are_listed_and_do_not_stop_the_rest(evaluate, write_case):
    for name, n_sources in {"broken": 2, "crowded": 3, "good": 2}.items():
        write_case(name, n_sources)
    Path("data/broken_sim_2.wav").write_text("not audio")
    Path("data/lonely_mix.wav").write_bytes(Path("data/good_mix.wav").read_bytes())
    printed = evaluate(f"data {HVA}", status=1).stdout
    statuses = {row["mixture"]: row["status"] for row in summary()["results"]}
    assert statuses == {"broken": "failed", "crowded": "skipped", "good": "done", "lonely": "skipped"}
    assert "hva failed on broken: data/broken_sim_2.wav" in printed
    assert "hva skipped crowded: hva needs a channel per source" in printed
    assert "hva skipped lonely: the dataset has no true sources" in printed


def test_filters_go_only_to_the_methods_that_need_them(evaluate, write_case):
    write_case("known", known=True)
    write_case("unknown")
    printed = evaluate("data -m duet -m hva --sweep iterations=5").stdout
    duet, hva = summary()["methods"]
    assert (duet["done"], duet["skipped"], hva["done"], hva["dry_sdr"]) == (1, 1, 2, None)
    assert duet["dry_sdr"]["mean"] > 5
    assert "dry SDR" in printed
    assert "duet skipped unknown: the method needs the mixing filters" in printed


def test_only_an_oracle_sees_references_and_it_is_marked(evaluate, write_case, monkeypatch):
    write_case("a")
    Path("bound.yaml").write_text("method: hva\nalignment: oracle")
    seen, run = {}, registry.run

    def spy(problem, stage):
        seen[stage["alignment"] == "oracle"] = problem.references is not None
        return run(problem, stage)

    monkeypatch.setattr(registry, "run", spy)
    printed = evaluate(f"data {HVA} -c bound.yaml", report=True).stdout
    assert seen == {False: False, True: True}
    for text in (printed, Path("out/report.html").read_text()):
        assert "bound (oracle)" in text
        assert "hva (oracle)" not in text
    for name, expected in {"summary": ["False", "True", "True"], "results": ["False", "True"]}.items():
        rows = csv.DictReader(Path(f"out/{name}.csv").read_text().splitlines())
        assert [row["oracle"] for row in rows] == expected


def test_sweeps_combine(evaluate, write_case):
    write_case("a")
    evaluate(f"data {HVA} --sweep lambda=0,0.08 --sweep stft.hop=50%,32ms")
    configs = {row["method"]: row["config"] for row in summary()["methods"]}
    assert {label: (config["lambda"], config["stft"]["hop"]) for label, config in configs.items()} == {
        f"hva_lambda={value}_stft.hop={hop}": (value, hop) for value in (0, 0.08) for hop in ("50%", "32ms")
    }
    assert len(summary()["differences"]) == 6


def test_a_config_named_like_a_method_gets_its_own_folder(evaluate, write_case):
    write_case("a")
    Path("hva.yaml").write_text("method: hva\nkappa: 1")
    lines = map(json.loads, evaluate(f"data {HVA} -c hva.yaml --json").stdout.splitlines())
    assert [(line["folder"], line["config"]["kappa"]) for line in lines] == [
        ("out/hva/a_mix", 3),
        ("out/hva_2/a_mix", 1),
    ]


def test_a_resumed_run_keeps_its_results_and_is_not_misled_by_them(write_case):
    write_case("a")
    command = f"evaluate data {HVA} -o data/out -j 1 --no-report --resume"
    first = bss(command).stdout
    written = Path("data/out/hva/a_mix/source_1.wav").stat().st_mtime_ns
    assert bss(command).stdout == first
    assert Path("data/out/hva/a_mix/source_1.wav").stat().st_mtime_ns == written


def test_a_manifest_with_mono_references_is_scored_as_sources(evaluate, write_case):
    write_case("a", known=True)
    Path("data/manifest.csv").write_text("Name;Mix;S1;S2\n=1+1;a_mix.wav;a_src_1.wav;a_src_2.wav", "utf-16")
    assert "bss_eval_sources" in evaluate(f"data {HVA}").stdout
    (result,) = summary()["results"]
    assert result["mixture"] == "=1+1"
    assert result["sdr_improvement"] > 3


def test_without_the_report_extra_the_summaries_are_still_written(evaluate, write_case, monkeypatch):
    write_case("a")
    monkeypatch.setitem(sys.modules, "jinja2", None)
    assert "pip install" in evaluate(f"data {HVA}", report=True).stderr
    assert summary()["methods"][0]["done"] == 1


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("data -m hva --sweep lamda=1,2", 2, "Did you mean 'lambda'?"),
        ("data -m hva --sweep lambda", 2, "expected KEY=A,B,C"),
        ("data -m hva --sweep kappa=1 --sweep kappa=2", 2, "swept twice"),
        ("data -c data/nameless.yaml", 2, "names no method"),
        ("nowhere -m hva", 2, "nowhere: No such file"),
        ("data -m hva", 1, "NAME_mix.wav beside NAME_sim_1.wav"),
    ],
)
def test_mistakes_are_explained_before_anything_is_written(evaluate, arguments, status, message):
    Path("data").mkdir()
    Path("data/nameless.yaml").write_text("iterations: 3")
    assert message in evaluate(arguments, status=status).stderr
    assert not Path("out").exists()


def test_a_recording_is_not_taken_for_a_manifest(evaluate, write_case):
    write_case("a")
    assert "is a recording, not a dataset" in evaluate("data/a_mix.wav", status=2).stderr


def test_advice_names_only_options_that_apply(evaluate, write_case):
    scene = write_case("crowded", 3)
    for name in ("mono_mix", "mono_sim_1", "mono_sim_2"):
        save(f"data/{name}.wav", scene.mixture[:1], scene.rate)
    printed = evaluate(f"data {HVA}").stdout
    assert "Use --method auto" in printed
    assert "--sources" not in printed
    assert "--merge" not in printed
    assert "--sources" in evaluate(f"data {HVA} -n 3").stdout


def test_only_an_evaluations_own_files_are_replaced(evaluate, write_case):
    write_case("a")
    names = ["report.html", "summary.json", "summary.csv", "results.csv", "report_files"]
    names += ["sources.csv", "table.md", "table.tex"]
    Path("out").mkdir()
    for name in names:
        Path("out", name).write_text("mixture,method")
    for report in (False, True, True):
        assert "see summary_2.json instead" in evaluate(f"data {HVA} --resume", report=report).stderr
    assert [Path("out", name).read_text() for name in names] == ["mixture,method"] * len(names)
    ours = {Path(name).with_stem(f"{Path(name).stem}_2").name for name in names}
    assert {path.name for path in Path("out").iterdir()} == {"hva", *names, *ours}
    evaluate(f"data {HVA} --resume")
    assert not Path("out/report_2.html").exists()


def test_a_table_of_the_first_release_is_replaced_and_its_columns_keep_their_places(evaluate, write_case):
    write_case("a")
    header = (
        "mixture,method,oracle,status,reason,metric,sdr,sdr_improvement,isr,sir,sar,si_sdr,si_sdr_improvement,"
        "dry_sdr,dry_sir,dry_sar,seconds,folder"
    )
    Path("out").mkdir()
    Path("out/results.csv").write_bytes(f"{header}\r\n".encode())
    evaluate(f"data {HVA}")
    assert Path("out/results.csv").read_text().startswith(f"{header},stoi")


def test_sms_wsj_is_scored_against_both_halves_or_the_early_one(evaluate, scene):
    save("data/observation/tt/u.wav", scene.mixture, scene.rate)
    for k, image in enumerate(scene.images):
        save(f"data/early/tt/u_{k}.wav", 0.75 * image, scene.rate)
        save(f"data/tail/tt/u_{k}.wav", 0.25 * image, scene.rate)
    for option, share in {"": 1, "--early": 0.75}.items():
        evaluate(f"data/observation/tt {HVA} {option}")
        expected = image_sdr(share * scene.images, sources("out/hva/u"))
        assert summary()["results"][0]["sdr"] == pytest.approx(expected, abs=1e-3)


def test_one_file_may_hold_every_early_image(evaluate, write_case):
    scene, _ = write_case("a"), write_case("b")
    assert "holds no early images" in evaluate(f"data {HVA} --early", status=1).stderr
    save("data/a_early.wav", scene.images[:, 0], scene.rate)
    assert "skipped b: the dataset has no early images" in evaluate(f"data {HVA} --early --stoi").stdout
    expected = score(scene.images[:, 0], sources("out/hva/a_mix")[:, 0], filter_length=32)
    result = summary()["results"][0]
    assert result["sdr"] == pytest.approx(np.mean(expected.sdr), abs=1e-3)
    assert 0 < result["stoi_improvement"] < result["stoi"] < 1


def test_turns_are_scored_where_there_is_an_rttm_file_even_without_true_sources(evaluate, write_case):
    scene = make_scene(seconds=6, rt60=0.02)
    truth = Turns((Turn(0, 0, 3.5), Turn(1, 2.5, 6)))
    mixture = np.sum(scene.images * truth.active(np.arange(6 * scene.rate) / scene.rate, 2)[:, None], axis=0)
    save("data/talk.wav", mixture, scene.rate)
    Path("data/talk.rttm").write_text(as_rttm(truth, "talk"))
    write_case("plain")
    Path("data/plain.rttm").write_text("nonsense")
    run = evaluate(f"data {HVA}", report=True)
    plain, talk = summary()["results"]
    found = read_turns(Path(talk["folder"], "turns.rttm"), recording="talk", seconds=6, warn=pytest.fail)
    assert talk["der"] == score_turns(truth, found).der < 30
    assert (talk["sdr"], plain["der"], plain["status"]) == (None, None, "done")
    assert not Path(plain["folder"], "turns.rttm").exists()
    assert "DER %" in run.stdout
    assert "plain: its turns are not scored" in run.stderr
    page = Path("out/report.html").read_text()
    assert all(
        text in page for text in ("Diarization error rate", "Higher scores are better", "plain_sim_1.wav")
    )


def test_a_missed_source_lowers_the_mean(evaluate, write_case):
    write_case("a", 3)
    run = evaluate(f"data {HVA} -n 2")
    scores, (row,) = metrics("out/hva/a_mix")["scores"], summary()["methods"]
    assert (row["missed_sources"], row["miscounted"]) == (1, 1)
    assert row["sdr"]["mean"] < sum(filter(None, scores["sdr"])) / 3
    assert "got no output (1)" in run.stdout


def test_close_microphones_are_scored_each_at_its_own(evaluate, scene):
    images = scene.images * np.array([[0.2, 1], [1, 0.2]])[..., None]
    for name, signal in {"mix": images.sum(axis=0), "sim_1": images[0], "sim_2": images[1]}.items():
        save(f"data/a_{name}.wav", signal, scene.rate)
    scores = json.loads(evaluate("data -m close-mic --json").stdout)["scores"]
    expected = score([images[0, 1]], [sources("out/close-mic/a_mix")[1, 0]], filter_length=32)
    assert scores["permutation"] == [1, 0]
    assert scores["sdr"][0] == pytest.approx(expected.sdr[0], abs=1e-3)
