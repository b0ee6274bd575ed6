import codecs
import gzip
import os
import pickle
import tracemalloc
import unicodedata

import pytest
from hypergraph_views import contents, edges

import qdsfm
from qdsfm._files.text import decoding

SAMPLES = {
    "g.txt": "Zoë,José\nJosé,Al\n",
    "g.hgr": "% café\n2 3\n1 2\n2 3\n",
    "g.json": '{"incidences":\n[{"edge": 1, "node": "Zoë"}]}\n',
}
SAVED = {
    "utf-8 mark": lambda sample: sample.encode("utf-8-sig"),
    "utf-16 mark": lambda sample: sample.encode("utf-16"),
    "utf-16-be mark": lambda sample: codecs.BOM_UTF16_BE + sample.encode("utf-16-be"),
    "utf-16-le": lambda sample: sample.encode("utf-16-le"),
    "utf-16-be": lambda sample: sample.encode("utf-16-be"),
    "utf-32": lambda sample: sample.encode("utf-32"),
    "crlf": lambda sample: sample.replace("\n", "\r\n").encode(),
    "cr": lambda sample: sample.replace("\n", "\r").encode(),
    "spaces": lambda sample: sample.replace("\n", " \n\n ").encode(),
    "gzip": lambda sample: gzip.compress(sample.encode("utf-16")),
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("way", SAVED)
def test_however_a_file_was_saved_it_reads_the_same(file, name, way):
    expected = contents(qdsfm.read(file(name, SAMPLES[name])))
    assert contents(qdsfm.read(file(name, SAVED[way](SAMPLES[name])))) == expected


@pytest.mark.parametrize(
    ("names", "page"),
    [
        ({"Zoë", "Müller", "São Paulo", "O’Neil", "5 €"}, "cp1252"),
        ({"é", "b"}, "cp1252"),
        ({"Białystok", "Wałęsa"}, "cp1250"),
        ({"Москва", "Новосибирск", "Казань"}, "cp1251"),
        ({"女", "小猫", "鱼"}, "gb18030"),
        ({"朱镕基", "王伟"}, "gb18030"),
        ({"우유", "주문", "상품"}, "cp949"),
        ({"東京都のりんご", "大阪府のみかん"}, "cp932"),
    ],
)
def test_a_code_page_is_guessed_aloud(file, names, page):
    with pytest.warns(UserWarning, match=f"was read as {page}"):
        assert edges(qdsfm.read(file("g.txt", ",".join(sorted(names)).encode(page)))) == [names]


@pytest.mark.filterwarnings("error")
def test_the_encoding_can_be_given(file):
    path = file("g.txt", "Čech,b".encode("cp1250"))
    assert qdsfm.read(path, encoding="cp1250").vertices == ("Čech", "b")
    with pytest.raises(ValueError, match="'klingon' is no encoding"):
        qdsfm.read(path, encoding="klingon")


def test_an_accent_is_the_same_however_it_is_composed(file):
    assert qdsfm.read(file("g.txt", "é,a\n" + unicodedata.normalize("NFD", "é,b"))).n_vertices == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("é,ü\n".encode() + b"a,\xff", "line 2 is not valid utf-8"),
        (b"alice,bob\ncarol,d\x00an\n", "line 2 holds the control character"),
        (gzip.compress(b"1,2\n" * 100)[:-9], "gzip data is damaged"),
        (pickle.dumps([[1, 2]]), "g.txt"),
    ],
    ids=["stray byte", "NUL", "truncated gzip", "pickle"],
)
def test_damaged_and_binary_files_are_refused(file, content, message):
    with pytest.raises(ValueError, match=message):
        qdsfm.read(file("g.txt", content))


def test_a_gzip_bomb_is_refused_without_being_unpacked(file):
    path = file("g.txt.gz", gzip.compress(b"1 2\n" * 2**20) * 64)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit of 200 times"):
            qdsfm.read(path)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def test_a_file_past_the_size_limit_is_refused(file):
    path = file("g.txt", "1 2\n")
    os.truncate(path, decoding.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="larger than the limit"):
        qdsfm.read(path)
