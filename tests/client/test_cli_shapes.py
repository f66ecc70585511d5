"""ordis-cli import: templates, hashes and deadlines, from tables and from anyone's JSON."""

import json
import random

import pytest

from client.cli_support import cli, contents, load, pairs, scores, strings
from harness import Ordis, Redis

GOODS = [{"sku": "b", "cents": 1200, "name": "pear"}, {"sku": "a", "cents": 95, "name": "fig"}]
FORMS = {
    "csv": "sku,cents,name\nb,1200,pear\na,95,fig\n",
    "lines": "".join(json.dumps(item) + "\n" for item in GOODS),
    "array": json.dumps(GOODS),
    "indented array": "\r\n" + json.dumps(GOODS, indent=2),
    "indented objects": "\n".join(json.dumps(item, indent=2) for item in GOODS),
    "utf-16": json.dumps(GOODS).encode("utf-16"),
}


@pytest.mark.parametrize("data", FORMS.values(), ids=FORMS)
def test_every_shape_from_every_form(db, data):
    load(db, data, "--key", "price:{cents:012}:{sku}", "--value", "{{{Name}}}")
    assert list(strings(db).items()) == [("price:000000000095:a", "{fig}"),
                                         ("price:000000001200:b", "{pear}")]
    assert [deadline for _, deadline in contents(db).values()] == [-1, -1]

    db("FLUSHALL")
    db("HSET", "item:a", "stale", 1)
    assert "2 hashes of 6 fields (2 deadlines)" in load(db, data, "--key", "item:{sku}", "--hash",
                                                        "--ttl", "2h").out
    assert pairs(db("HGETALL", "item:a")) == {"sku": "a", "cents": "95", "name": "fig"}
    load(db, data, "--key", "sku", "--keys-only", "--ttl", 7200)
    load(db, data, "--zset", "z", "--member", "{sku}/{name}", "--score", "cents", "--ttl", "120m")
    assert scores(db) == {"a/fig": 95, "b/pear": 1200}
    assert [7000 < db("TTL", key) <= 7200 for key in db("KEYS", "*")] == [True] * 5


@pytest.mark.parametrize("data, flags, wanted", [
    ("a,7.0\nb,0007\n", "--key {2:03}{1} --value 1", {"007a": "a", "007b": "b"}),
    ("n,p\na,12.5\nb,.25\nc,3\n", "--key {p:06.2} --value n",
     {"012.50": "a", "000.25": "b", "003.00": "c"}),
    ("n;p\na;12,5\n", "--key {p:05.1} --value n --decimal comma", {"012.5": "a"}),
    ("{id},a:b\n1,x\n", "--key {id} --value <{a:b}>", {"1": "<x>"}),
    ('{"sku":"a","price":1}\n{"price":2,"sku":"b"}\n', "", {"a": "1", "b": "2"}),
    ('{"key":"a","value":"1","note":"x"}\n', "", {"a": "1"}),
    ('{"value":1.10,"key":7}\n{"key":"b","value":true}', "", {"7": "1.10", "b": "true"}),
    ('{"n":"}\\"", "id" : 123456789012345678901234567890, "v" : { "a b" : [1E3, " "] }}',
     "--key id --value v", {"123456789012345678901234567890": '{"a b":[1E3," "]}'}),
    ('{"id":"a","ID":"b","ttl":5}', "--key ID --value id", {"b": "a"}),
    ('[{"key":"a","value":{"hex":"41"}},]', "", {"a": "A"}),
    ('{"id":"a"}\n{"id":"b","v":"\\u00e9"}', "--key id --value v --skip-bad", {"b": "é"}),
])
def test_keys_and_values_are_as_written(db, data, flags, wanted):
    load(db, data, *flags.split())
    assert strings(db) == wanted


@pytest.mark.parametrize("data, flags, status, message", [
    ("city,field\na,b\n", "--key city --key field", 2, "--key is given twice"),
    ("a,1\n", "--zset y --zset z", 2, "--zset is given twice"),
    ("a,1\n", "--hash --value 2", 2, "only one of"),
    ("a,1\n", "--hash --zset z", 2, "--hash is for hashes"),
    ("a,1\n", "--hash --key 1", 1, "give --header"),
    ("id,a,a\n1,2,3\n", "--hash --key id", 1, 'several columns are named "a"'),
    ("a,1\n", "--ttl 0", 2, "--ttl takes"),
    ("a,1\n", "--ttl 5w", 2, "--ttl takes"),
    ("a,1\n", "--ttl 99999999999999999d", 2, "--ttl takes"),
    ("a,1\n", "--key {1", 2, "braces do not pair"),
    ("a,1\n", "--key x{}", 2, "name a column"),
    ("a,1\n", "--key {{1}}", 2, "names no column"),
    ("a,1\n", "--key {2:12}", 2, "a width is such as 012"),
    ("n,p\na,1\n", "--key {q}", 1, "no column 'q'"),
    ("n,p\na,1\n", "--key {n}:{p}", 1, "choose with"),
    ("n,p\n,1\n", "--key x:{n}", 1, 'line 2: "", for {n}, is empty'),
    ("n,p\na,1000\n", "--key {p:03}", 1, "too long for its width"),
    ("n,p\na,-1\n", "--key {p:03}", 1, "is negative"),
    ("n,p\na,1.000\n", "--key {p:09}", 1, "more decimals"),
    ("n,p\na,1e3\n", "--key {p:09}", 1, "plain digits"),
    ("n;p\na;1,5\n", "--key {p:09.2}", 1, "--decimal comma"),
    ('{"a":"1","b":"2"}', "", 1, '2 fields ("a", "b"); choose with --key and --value'),
    ('{"id":"a","v":null}', "", 1, 'line 1: "v" is missing or null'),
    ('{"id":"a","v":1}', "--from-database 0", 2, "for what export writes"),
    ('[{"id":"a","v":1},7]', "", 1, "object 2: each element must be one object"),
    ('[{"id":"a","v":1},{"id":}]', "", 1, "object 2: not JSON"),
    ('[{"id":"a","v":1} {"id":"b"}]', "", 1, "object 1: a comma or the end"),
    ('[{"id":"a","v":1},,]', "", 1, "object 2: an object should start here"),
    ('[{"id":"a","v":1},{"id":"b', "", 1, "the file ends before its array does"),
    ('[{"id":"a","v":1}]\n[]', "", 1, "text follows the array"),
    ('{"_id":{"$oid":"5f"},"v":1}', "--key u:{_id}", 1, '"_id" is nested'),
    ('["apple",3]\n["pear",4]\n', "", 1, "line 2: each line must be one object"),
    ("n;p\na;1.234,5\n", "--key {p:09.2}", 1, "nothing between its thousands"),
    ("[]", "--format json", 1, "has no rows of data"),
    pytest.param("a,1\n" + "k" * (2**20 + 1) + ",2\n", "", 1, 'line 2: the key "kkk', id="long"),
])
def test_a_refusal_names_its_cause(db, data, flags, status, message):
    assert message in load(db, data, *flags.split(), status=status).err
    assert db("DBSIZE") == 0


def test_what_is_left_out_is_mentioned(db):
    assert "may be a row of totals" in load(db, "a,1\nTotal,1\n", "--key", "t:{1}").err
    assert 'line 1: "note" is left out' in load(db, '{"key":"a","value":"1","note":"x"}').err
    assert "column 1, which has no name" in load(db, ",id,a,b\n0,x,\n", "--hash", "--key", "id").err
    assert pairs(db("HGETALL", "x")) == {"id": "x", "a": ""}
    said = load(db, '[{"id":"y"},{"id":"x"},{"id":"x","a":null,"b":[1, 2]}]', "--hash").err
    assert 'object 3: "x" repeats object 2' in said
    assert pairs(db("HGETALL", "x")) == {"id": "x", "b": "[1,2]"}


def test_a_field_keeps_the_mark_in_its_name(db):
    load(db, "# of seats,model\n4,Golf\n", "--key", "model", "--hash")
    assert pairs(db("HGETALL", "Golf")) == {"# of seats": "4", "model": "Golf"}


def test_the_deadlines_of_an_export_are_not_lost_in_silence(db):
    record = '{"key":"b","value":"","expires_at":4102444800000}\n'
    load(db, '{"key":"a","val":"x"}\n' + record, "--skip-bad")
    assert db("PEXPIRETIME", "b") == 4102444800000
    said = load(db, record + '{"db":2,"key":"a","value":"x"}', "--key", "p:{key}").err
    assert 'line 1: "expires_at" is left out' in said and 'line 2: "db" is not heeded' in said


def test_a_record_keeps_its_own_deadline(db):
    load(db, '{"key":"a","value":"","expires_at":4102444800000}\n{"key":"b","list":["x"]}', "--ttl",
         "1d")
    assert db("PEXPIRETIME", "a") == 4102444800000 and 86000 < db("TTL", "b") <= 86400


@pytest.mark.parametrize("indent", [None, 1])
def test_a_random_array_across_many_blocks(db, indent):
    r = random.Random(1)
    wanted = {f"k{i}": "".join(r.choices('a"\\{}[],: \né😀', k=r.choice([0, 1, 9, 80])))
              for i in range(6000)} | {"long": '\\"' * 100000}
    objects = [{"more": [{"": value}], "k": key, "v": value} for key, value in wanted.items()]
    load(db, json.dumps(objects, indent=indent, ensure_ascii=False), "--key", "k", "--value", "v")
    assert strings(db) == wanted


@pytest.mark.parametrize("flags", [[], ["--rename-command", "INFO", ""]])
def test_a_target_that_is_not_ordis_is_refused(db, flags):
    db("SET", "a", "copied")
    with Redis(*flags) as redis:
        redis.client()("SET", "a", "kept")
        for source in "-", f"redis://127.0.0.1:{db.port}":
            assert "is not Ordis" in cli(redis, "import", source, input=b"a,1\n", status=1).err
        assert redis.client()("GET", "a") == b"kept"
        load(redis, "a,1\n", "--force")
        assert redis.client()("GET", "a") == b"1"


def test_a_user_who_may_only_write_can_tell_that_it_is_ordis():
    with Ordis("--user", "default", "on", "nopass", "~*", "+set", "+get", "+dbsize") as server:
        load(server, "a,1\n", "-n", 0)
        assert server.client()("GET", "a") == b"1"


@pytest.mark.parametrize("command, noun",
                         [(["ZADD", 1], "member"), (["SADD"], "member"), (["HSET"], "field")])
def test_a_copy_names_the_key_of_a_member_that_is_too_long(db, command, noun):
    with Redis() as redis:
        source, url = redis.client(), f"redis://127.0.0.1:{redis.port}"
        name, *before = command
        source(name, "mine", *before, "short", *["v"] * (name == "HSET"))
        wanted = contents(source)
        source(name, "mine", *before, "m" * (2**20 + 1), *["v"] * (name == "HSET"))
        assert f'the key "mine" has a {noun} of 1,048,577 bytes' in cli(db, "import", url,
                                                                        status=1).err
        assert 'of the key "mine"' in cli(db, "import", url, "--skip-bad").err
        assert contents(db) == wanted


def test_a_copy_names_the_key_of_any_write_that_is_refused():
    with Redis() as redis, Ordis("--user", "default", "on", "nopass", "~a*", "+@all") as target:
        redis.client()("MSET", "bad", 1, *(word for i in range(5000) for word in (f"a{i}", i)))
        said = cli(target, "import", f"redis://127.0.0.1:{redis.port}", status=1).err
        assert 'refused a write at the key "bad": NOPERM' in said
