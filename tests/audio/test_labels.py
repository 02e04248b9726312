import pytest

from bss_cli.audio.labels import as_audacity, as_rttm, read_turns
from bss_cli.errors import BssError
from bss_cli.turns import Turn, Turns

TURNS = Turns((Turn(0, 0.5, 2), Turn(1, 1.5, 3.25), Turn(0, 4, 5)), ("Zoë B", "Talker 2"))
RTTM = """\
SPEAKER take 2 1 1.5 1.75 <NA> <NA> Talker 2 <NA> <NA>
SPEAKER take 2 1 0.5 1.5 <NA> <NA> Zoë B 0.93 <NA>
SPEAKER take 2 1 4 1 <NA> <NA> Zoë B <NA>
"""
AUDACITY = "0.5\t2.0\tZoë B\n1.5\t3.25\tTalker 2\n4\t5\tZoë B\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", recording="take 2", seconds=6):
        path, warnings = tmp_path / "turns", []
        path.write_bytes(text.encode(encoding))
        return read_turns(path, recording=recording, seconds=seconds, warn=warnings.append), warnings

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "text",
    [
        RTTM,
        RTTM.replace(" ", "\t").replace("\n", "\r\n").replace(".", ","),
        ";; by hand\n\nSPKR-INFO take 1 <NA> <NA> <NA> unknown Zoë <NA>\n" + RTTM,
        RTTM.replace("take 2", "audio/Take_2.wav"),
        RTTM.replace("take 2", "take 1").replace("Zoë", "Al") + RTTM,
        AUDACITY,
        AUDACITY.replace("\t", "  ").replace("\n", " \r").replace(".", ","),
        '"' + AUDACITY.strip().replace("\t", '"\t"').replace("\n", '"\n"') + '"',
        "# checked\n" + AUDACITY.replace("\n", "\n\\\t100.0\t4000.0\n"),
    ],
)
def test_files_as_people_save_them_read_alike(read, text, encoding):
    assert read(text, encoding) == (TURNS, [])


def test_what_is_written_reads_back(read):
    assert read(as_audacity(TURNS)) == (TURNS, [])
    assert read(as_rttm(TURNS, "take 2")) == (Turns(TURNS.spans, ("Zoë_B", "Talker_2")), [])


def test_pyannote_loads_the_rttm(tmp_path):
    util = pytest.importorskip("pyannote.database.util")
    (tmp_path / "a.rttm").write_text(as_rttm(Turns(TURNS.spans), "take 2"))
    loaded = util.load_rttm(tmp_path / "a.rttm")["take_2"]
    assert loaded.chart() == [("source_1", 2.5), ("source_2", 1.75)]


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (RTTM, {"recording": "lunch"}, "another recording (take 2, not lunch)"),
        (RTTM + RTTM.replace("take 2", "tea"), {"recording": "take 2.Array1"}, "(take 2, not take 2.Array1)"),
        (AUDACITY + "3\t3\tcough\n", {}, "mark a point"),
        (
            AUDACITY + "4.5\t9\tZoë B\n8\t9\tAl\n",
            {"seconds": 5},
            "9.0 s of 5.0 s; the rest is left out, with",
        ),
    ],
)
def test_a_doubtful_file_is_used_with_a_warning(read, text, options, warning):
    turns, (said,) = read(text, **options)
    assert turns == TURNS
    assert warning in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no turns"),
        (RTTM.replace("take 2", "a") + RTTM.replace("take 2", "b"), r"other recordings \(a, b\)"),
        ("500\t2000\tAl\n", "runs past the end"),
        (AUDACITY + "0:01\t0:02\tAl\n", "line 4: .* is not a turn"),
        (AUDACITY + "#REF!\t2\tAl\n", "is not a turn"),
        ("nan\t2\tAl\n", "is not a turn"),
        ("2\t1\tAl\n", "ends before it starts"),
        ("1\t2\t\n", "has no name"),
        ("1\t1\tAl\n", "only points"),
    ],
)
def test_an_unusable_file_is_refused(read, text, message):
    with pytest.raises(BssError, match=message):
        read(text)
