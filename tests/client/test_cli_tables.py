"""ordis-cli import, of tables with titles, comments, short rows and doubtful headers."""

import pytest

from client.cli_support import load, strings

STATIONS = "# Stations, one a line\n# code\tname\tnote\nAB\tAbbey\nCD\tCedar\tclosed in winter\n"
ZONES = ("# Zones; see the notes, too\n#\n" + '# 1.  A "code\n' * 150 + "#country-\n"
         "#code\tplace\tzone\t\t\tremarks\nAD\t+42\tA/B\nAQ\t-77\tC/D\tnear, or at\n\n#@AQ\tC/\n")
RELEASES = ("version,codename,series,created,release,eol\n1.1,Buzz,buzz,1993-08-16,1996-06-17\n"
            "9,Stretch,stretch,2015-04-26,2017-06-17,2020-07-18\n,Sid,sid,1993-08-16\n"
            "15,Duke,duke\n16,Next\n")
MERGED = 'key\tvalue\na\t"open\nb\tmid\nc\tclose"\nd\tx\n'


@pytest.mark.parametrize("data, message, flags, wanted", [
    ("Haus\thouse\nBaum\ttree\n\nName\tname\nHund\tdog\n", "line 4: this looks like the header",
     "--no-header", {"Haus": "house", "Baum": "tree", "Name": "name", "Hund": "dog"}),
    ("Haus\thouse\nBaum\ttree\n\nName\ttitle\nHund\tdog\n", "--skip 3", "--skip 3",
     {"Hund": "dog"}),
    ("a,1\nb,2\n\nkey,value\nc,3\n", "the rows above it look like data", "--skip 3", {"c": "3"}),
    (MERGED, "line 2: a quote here closes only on line 4", "--no-quotes",
     {"a": '"open', "b": "mid", "c": 'close"', "d": "x"}),
    (MERGED, "or --quotes", "--quotes", {"a": "open\nb\tmid\nc\tclose", "d": "x"}),
    ("country,capital\nFrance,Paris\n", '"country" may be a header', "--header",
     {"France": "Paris"}),
    ("LAND,STADT\nPeru,Lima\n", '"LAND" may be a header', "--header", {"Peru": "Lima"}),
    ("who,born\nann,1990-01-02\nbo,\n", "may be a header", "--header",
     {"ann": "1990-01-02", "bo": ""}),
    ("site,link\na,http://a.test\n", "may be a header", "--header", {"a": "http://a.test"}),
    ("# Lands\n#code\tland\nAD\tAndorra\n", "may be a comment, the header or data", "--comments",
     {"AD": "Andorra"}),
    ("# Colours\n#ff0000,red\nblack,x\n", "line 2: the row", "--no-comments --skip 1",
     {"#ff0000": "red", "black": "x"}),
    (STATIONS, '3 columns ("code", "name", "note")', "--key code --value name",
     {"AB": "Abbey", "CD": "Cedar"}),
    (RELEASES, '"version" may be a header', "--key codename --value version",
     {"Buzz": "1.1", "Stretch": "9", "Sid": "", "Duke": "15", "Next": "16"}),
    ("sku,price,note\nA\nB,2\n", "choose with", "--key sku --value price --skip-bad", {"B": "2"}),
])
def test_doubt_stops_everything_until_a_flag_settles_it(db, data, message, flags, wanted):
    assert message in load(db, data, status=1).err
    assert db("DBSIZE") == 0
    load(db, data, *flags.split())
    assert strings(db) == wanted


@pytest.mark.parametrize("data, flags, said, wanted", [
    ("sku,price,note\nA,1\nB,2,sale\nC,3\n", "--key sku --value price",
     'line 2: "A" starts a short row', {"A": "1", "B": "2", "C": "3"}),
    ("A,1,x,y\nB,2\nC,3,x\n", "--key 1 --value 2", "", {"A": "1", "B": "2", "C": "3"}),
    (STATIONS, "--key 1 --value 2", "comments up to line 1", {"AB": "Abbey", "CD": "Cedar"}),
    (STATIONS, "--key 1 --value 2 --no-header", "up to line 2", {"AB": "Abbey", "CD": "Cedar"}),
    (ZONES, "--key 3 --value 1", "line 158: skipping 1 comment", {"A/B": "AD", "C/D": "AQ"}),
    ("# Prices, in euro\nkey,value\na,1\n# and now fruit\nb,2\n", "", "", {"a": "1", "b": "2"}),
    ("# Words\npear\n# more\n#tag\n", "--keys-only --comments", "", {"pear": ""}),
    ('a,1\n# b,"2\nc,3\n', "--comments", "", {"a": "1", "c": "3"}),
    ("id,name\n--,----\n1,ann\n", "--key id", "only underlines", {"1": "ann"}),
    ("land,2019,2020\nno,5,6\n", "--key land --value 2020", "", {"no": "6"}),
    ("key,value,ttl\na,1,60\n", "", '"ttl" is left out', {"a": "1"}),
    ("a\t\t1\nb\t\t2\n", "--key 1 --value 2", "2 of the values are empty", {"a": "", "b": ""}),
    ("a,1\n" + "b,2,x\nc,3\nd,4,x\n" * 2, "--key 1 --value 2", "no header",
     dict(zip("abcd", "1234"))),
    # These only look like comments, titles or merged rows.
    ("#ff0000,red\n#00ff00,green\nblack,x\n", "", "",
     {"#ff0000": "red", "#00ff00": "green", "black": "x"}),
    ("#data,5\nb,4\n", "", "", {"#data": "5", "b": "4"}),
    ("# of cats,3\ndogs,4\n", "", '"# of cats" is taken as data', {"# of cats": "3", "dogs": "4"}),
    ("#cat\n#key\n#dog\n", "--keys-only", "", {"#cat": "", "#key": "", "#dog": ""}),
    ("# of orders\n53\n83\n", "--keys-only --header", "", {"53": "", "83": ""}),
    ("# Tag,Label\n# of users,Ann\nb,Bo\n", "--header", "", {"# of users": "Ann", "b": "Bo"}),
    ('#1,"a\n# b"\n#2,"c\nd"\n', "", "", {"#1": "a\n# b", "#2": "c\nd"}),
    ("# Bugs\nid,title,who\n#1,a,x\n#2,b\n", "--key id --value title", "", {"#1": "a", "#2": "b"}),
    ("Version,2\nRows,3\n\nkey,value\na,1\nb,2\nc,3\n", "", "", dict(zip("abc", "123"))),
    ('key\tvalue\na\t"one\n\ttwo"\n', "", "", {"a": "one\n\ttwo"}),
    ("#tag\nword\n", "--keys-only", "", {"#tag": "", "word": ""}),
    ("# Board\n#,name,score\n1,ann,7\n", "", "header on line 2", {"ann": "7"}),
    ("#id,v\n1,a\n", "--key #id", "header on line 1", {"1": "a"}),
    ("By,me\nIn,May\n\nname,price\na,1\n", "", "skipping 2 rows", {"a": "1"}),
    ('key\tvalue\tn\na\t"two\nlines"\t1\n', "", "", {"a": "two\nlines"}),
    ('key,value\na,"x\ny,z"\n', "", "", {"a": "x\ny,z"}),
])
def test_what_is_meant_is_imported(db, data, flags, said, wanted):
    assert said in load(db, data, *flags.split()).err
    assert strings(db) == wanted


def test_a_row_that_lacks_a_chosen_column_is_bad(db):
    said = load(db, RELEASES, "--key", "series", "--value", "release", status=1).err
    assert "line 4: 4 fields, where the table has 6" in said and "3 bad rows" in said


def test_a_list_of_keys_may_have_a_header_or_comments(db):
    assert "a comment or a key" in load(db, "# Words\npear\n", "--keys-only", status=1).err
    data = "email\na@example.org\nb@example.org\n"
    assert '"email" may be a header' in load(db, data, "--keys-only", status=1).err
    load(db, data, "--keys-only", "--header")
    assert list(strings(db)) == ["a@example.org", "b@example.org"]


def test_with_no_sign_either_way_the_first_row_is_quoted(db):
    doubt = ('line 1: taking "land", "stadt" as data; if that is a header give --header, and if '
             'not, --no-header')
    assert doubt in load(db, "land,stadt\nperu,lima\n").err
    assert strings(db) == {"land": "stadt", "peru": "lima"}
    for data, *flags in [("land,stadt\nperu,lima\n", "--no-header"), ("a,1\nb,2\n",),
                         ("k1,v\nk2,w\n",)]:
        assert "taking" not in load(db, data, *flags).err


def test_other_lines_and_quotes_do_not_hide_a_merger(db):
    data = 'key\tvalue\tsize\na\t"Best of\t1\n# note\nb\tSingle 12"\t7"\n'
    assert "line 2: a quote here closes only on line 4" in load(db, data, status=1).err
