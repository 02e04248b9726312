import pytest

from bss_cli.errors import ConfigError
from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.datasets.manifest import read_manifest

PLAIN = "name,mixture,reference_1,reference_2\ncafé,a/mix.wav,a/1.wav,a/2.wav\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "list.csv").write_bytes(text.encode(encoding))
        return read_manifest(tmp_path / "list.csv")

    return write_and_read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN, "utf-8-sig"),
        (PLAIN, "utf-16-le"),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (PLAIN.replace("\n", "\r"), "utf-8"),
        (PLAIN.replace(",", ";"), "utf-8"),
        ("sep=;\n" + PLAIN.replace(",", ";"), "utf-8"),
        (PLAIN.replace(",", " , "), "utf-8"),
        (PLAIN.replace("mixture,reference_1", "MIXTURE,Reference 1"), "utf-8"),
        ("My test set,,,\n\n" + PLAIN.replace("\n", ",\n,,,,\n\n"), "utf-8"),
        (PLAIN.replace("/", "\\"), "utf-8"),
        ('s2,notes,mix,id,s1\na/2.wav,"loud; odd, too",a/mix.wav,café,a/1.wav', "utf-8"),
        (
            "mixture_ID,mixture_path,source_1_path,source_2_path,length\ncafé,a/mix.wav,a/1.wav,a/2.wav,9",
            "utf-8",
        ),
    ],
)
def test_a_manifest_reads_the_same_however_it_was_saved(tmp_path, read, text, encoding):
    files = [tmp_path / "a" / name for name in ("mix.wav", "1.wav", "2.wav")]
    files[0].parent.mkdir()
    for file in files:
        file.touch()
    assert read(text, encoding) == [Case("café", files[0], tuple(files[1:]))]


def test_every_row_gets_a_name_of_its_own(read):
    cases = read("mix,s1,name\na/mix.wav,1\nb/mix.wav,1\nc.wav,1,same\nd.wav,1,same")
    assert [case.name for case in cases] == ["a/mix", "b/mix", "same (line 4)", "same (line 5)"]


def test_rows_may_differ_in_their_sources_and_filters(read):
    short, known, dry = read("mix,ref1,ref2,filter1,dry1\nx.wav,1\ny.wav,1,2,f,d\nz.wav,,,f,d")
    assert (short.name, len(short.references), short.filters) == ("x", 1, ())
    assert [path.name for path in (*known.references, *known.filters, *known.dry)] == ["1", "2", "f", "d"]
    assert ([path.name for path in dry.references], dry.dry) == (["d"], ())


@pytest.mark.parametrize(
    ("text", "encoding", "message"),
    [
        (PLAIN, "cp1252", "line 2: not UTF-8"),
        ("a.wav,b.wav,c.wav", "utf-8", "no header row"),
        ("mixture,s1\n", "utf-8", "lists no mixtures"),
        ("mixture,s1\n\n,b.wav", "utf-8", "line 3: the row names no mixture"),
        ("mixture,s1\na,b.wav,c.wav", "utf-8", "line 2: more cells than headers"),
        ("mixture,s1,source_1\na,b,c", "utf-8", "mean the same"),
    ],
)
def test_a_manifest_that_cannot_be_read_for_sure_is_refused(read, text, encoding, message):
    with pytest.raises(ConfigError, match=message):
        read(text, encoding)
