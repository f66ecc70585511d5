"""Scripts whose replies must be Redis's, byte for byte."""

import pytest

from compat.comparing import fresh_pair
from harness import Ordis, Redis, encode

VALUES = [f"return {value}" for value in r"""
nil
true
false
1, 2
3.99
-3.99
2^53
-2^63
''
'a\0b\r\n'
{}
{1, 'two', {3, {true, false}}, 4.5}
{1, nil, 3}
{1, 2, name = 'lost'}
{ok = 'fine'}
{ok = 'two\r\nlines'}
{ok = 1}
{err = 'CODE why'}
{err = 'two\r\nlines'}
{err = 'E', ok = 'O'}
{1, {err = 'inner'}, {ok = 'inner'}}
{double = 3.5}
{double = 1/0}
{double = -1/0}
{double = '3.5'}
{big_number = '123456789012345678901234567890'}
{verbatim_string = {format = 'txt', string = 'a\r\nb'}}
{verbatim_string = {format = 'markdown', string = ''}}
{map = {a = {map = {[1] = true}}}}
{map = {}}
{set = {a = true}}
{set = 1}
setmetatable({}, {__index = function() return 1 end})[7]
type
coroutine.create(function() end)
cjson.null
{KEYS, ARGV}
{#KEYS, #ARGV, type(ARGV[2])}
{tostring(1e15), tostring(0.1), 10 / 2 .. '', string.format('%5.2f %q', 1 / 3, 'a\n')}
_VERSION
redis.status_reply('PONG')
redis.status_reply(1)
redis.error_reply('CODE why')
redis.error_reply('-CODE why')
redis.error_reply('why')
redis.error_reply('')
redis.error_reply()
redis.sha1hex('')
redis.sha1hex(12)
redis.replicate_commands()
redis.set_repl(redis.REPL_ALL)
redis.log(redis.LOG_DEBUG, 'a', 1)
{redis.LOG_DEBUG, redis.LOG_VERBOSE, redis.LOG_NOTICE, redis.LOG_WARNING}
{redis.REPL_NONE, redis.REPL_AOF, redis.REPL_SLAVE, redis.REPL_REPLICA, redis.REPL_ALL}
""".strip().splitlines()]

DATA = [("SET", "text", "pear"), ("HSET", "hash", "f", "v"), ("SADD", "set", "m"),
        ("RPUSH", "list", "a", "b"), ("ZADD", "zset", 1.5, "a", "inf", "b")]

# Each reply is returned as it is, and also as Lua sees it.
SHOW = """
local function show(value)
    if type(value) ~= 'table' then return type(value) .. ' ' .. tostring(value) end
    local parts = {}
    for k, v in pairs(value) do table.insert(parts, show(k) .. ' = ' .. show(v)) end
    table.sort(parts)
    return '{' .. table.concat(parts, ', ') .. '}'
end
"""
CALLS = [f"{SHOW} local reply = redis.pcall({words}) return {{show(reply), reply}}" for words in """
'PING'
'get', 'text'
'GET', 'absent'
'MGET', 'absent', 'text', 'absent'
'STRLEN', 'text'
'TYPE', 'hash'
'HGETALL', 'hash'
'HGETALL', 'absent'
'SMEMBERS', 'set'
'SISMEMBER', 'set', 'm'
'LRANGE', 'list', 0, -1
'LPOP', 'absent', 2
'ZSCORE', 'zset', 'a'
'ZMSCORE', 'zset', 'b', 'c'
'ZRANGE', 'zset', 0, -1, 'WITHSCORES'
'ZMPOP', 1, 'absent', 'MIN'
'INCRBY', 'n', 2^53
'INCRBYFLOAT', 'f', 0.5
'ECHO', 0.1
'ECHO', -7
'ECHO', 1e300
'PUBLISH', 'news', 1
'INCR', 'text'
'GET', 'hash'
'GET'
'GET', {}
'GET', true
'NO-SUCH'
'MULTI'
'SUBSCRIBE', 'news'
'EVAL', 'return 1', 0
'BLPOP', 'list', 0
'CONFIG', 'GET', 'port'
""".strip().splitlines()]

ERRORS = r"""
error('plain')
error('bare', 0)
error({err = 'CODE why'})
error(redis.error_reply('CODE why'))
assert(false, 'asserted')
local t = nil; return t.field
return 1 + {}
return (
return absent
absent = 1
function named() end
redis.call = nil
redis.call()
redis.call('INCR', 'text')
redis.call('GET', 'hash')
redis.call('GET')
redis.call('NO-SUCH')
redis.call('GET', {})
redis.call('WATCH', 'text')
redis.setresp(4)
redis.setresp()
redis.sha1hex()
redis.log(1)
redis.log(9, 'loud')
return {pcall(redis.call, 'INCR', 'text')}
return {pcall(error, 'caught')}
return {xpcall(function() error('a') end, function(e) return e .. '!' end)}
return {coroutine.resume(coroutine.create(function() error('inside') end))}
return {loadstring('return (')}
coroutine.yield()
""".strip().splitlines() + ["\n\nlocal function f()\nerror('fourth line')\nend\nf()"]

LIBRARIES = [f"return {value}" for value in r"""
cjson.encode({1, 'a', true, cjson.null, {b = {}}})
cjson.encode('\0\1"\\/\127\255')
cjson.encode({0.1, 1e20, 2^53, -0.5, 1 / 3})
cjson.encode({[1] = 1, [4] = 4})
cjson.encode({[1000] = 1})
cjson.encode(0 / 0)
cjson.encode(type)
cjson.encode({[true] = 1})
cjson.decode('[1, "a\\u00e9\\ud83d\\ude00", true, [2.5e2], null, 7]')
cjson.decode('{"a": {"b": null}}').a.b == cjson.null
cjson.decode('{"a": 1')
cjson.decode('')
cjson.decode('[1] 2')
{bit.band(0xff, 0x0f, 7), bit.bor(1, 2, 4), bit.bxor(5, 3), bit.bnot(0)}
{bit.lshift(1, 31), bit.rshift(-1, 28), bit.arshift(-256, 4), bit.lshift(1, 33)}
{bit.rol(0x12345678, 8), bit.ror(0x12345678, 8), bit.bswap(0x12345678), bit.tobit(2^32 + 5)}
{bit.tohex(255), bit.tohex(255, 2), bit.tohex(255, -4), bit.tohex(-1, 20), bit.tohex(1, 0)}
bit.band('x')
math.randomseed(7) or {math.random(1000), math.random(-5, 5), tostring(math.random())}
math.randomseed(-2^31) or {math.random(2^30), math.random(2^30)}
math.randomseed('0') or tostring(math.random())
math.random(0)
math.random(2, 1)
math.random(1, 2, 3)
{math.floor(-0.5), math.fmod(7, 3), -7 % 3, tostring(math.huge), math.max(1, 9)}
{('a,b'):find(',', 1, true), ('k:12'):match('(%a):(%d+)')}
{('abc'):gsub('%a', {a = 1, b = false}), ('ab'):rep(2), (''):rep(5), ('a'):rep(-1)}
{unpack({1, 2, 3}, 2)}
{select('#', unpack({}, 1, 3)), table.concat({1, 2}, '-'), table.maxn({[9] = 1})}
coroutine.wrap(function(a) coroutine.yield(redis.call('ECHO', a)) end)('through')
loadstring('return ARGV[1]')()
""".strip().splitlines()]

SHEBANGS = [f"{line}\n{body}" for line in [
    "#!lua", "#!lua flags=", "#!lua flags=no-writes", "#!lua  flags=allow-oom,allow-stale",
    "#!lua flags=no-cluster,allow-cross-slot-keys", "#!lua flags=no-writes flags=allow-oom",
    "#!lua flags=wrong", "#!lua name=x", "#!python", "#!", " #!lua", ""]
    for body in ["return redis.call('GET', 'text')", "return redis.call('SET', 'k', 1)",
                 "return redis.call('PUBLISH', 'news', 1)", "error('second line')"]] + ["#!lua"]

DIGEST = "e0e1f9fabfc9d4800c877a703b823ac0578ff8db"  # of "return 1"
REQUESTS = [
    ("SCRIPT", "FLUSH"), ("EVALSHA", DIGEST, 0), ("SCRIPT", "LOAD", "return 1"),
    ("EVALSHA", DIGEST, 0), ("EVALSHA_RO", DIGEST.upper(), 1, "k"), ("EVALSHA", "short", 0),
    ("SCRIPT", "EXISTS", DIGEST, "0" * 40, ""), ("SCRIPT", "FLUSH", "ASYNC"),
    ("SCRIPT", "EXISTS", DIGEST), ("EVAL", "return 1", 0), ("EVALSHA", DIGEST, 0),
    ("EVAL", "return 1", -1), ("EVAL", "return 1", 2, "k"), ("EVAL", "return 1", "one"),
    ("EVAL", "return 1"), ("EVAL", "", 0), ("SCRIPT", "LOAD", "return ("), ("SCRIPT", "LOAD"),
    ("SCRIPT", "FLUSH", "SOON"), ("SCRIPT", "KILL"), ("SCRIPT", "NO-SUCH"),
    ("COMMAND", "GETKEYS", "EVAL", "return 1", 2, "a", "b", "c")]


def raw_reply(db, command):
    db.socket.sendall(encode(*command) + encode("ECHO", "the end"))
    reply = b""
    while not reply.endswith(end := b"$7\r\nthe end\r\n"):
        assert (line := db.file.readline()), "the server closed the connection"
        reply += line
    return reply.removesuffix(end)


@pytest.fixture(scope="module")
def servers():
    with Ordis() as ordis, Redis() as redis:
        yield ordis, redis


@pytest.fixture(params=[2, 3], ids=["resp2", "resp3"])
def expect_same(servers, request):
    def compared(commands):
        differences = []
        for command in commands:
            ours, theirs = (raw_reply(db, command) for db in pair)
            if ours != theirs:
                differences.append(f"{command}\n  Ordis: {ours}\n  Redis: {theirs}")
        assert not differences, "\n".join(differences).replace(repr(SHOW)[1:-1], "")

    pair = fresh_pair(*servers, request.param)
    compared(DATA)
    return compared


@pytest.mark.parametrize("version", [2, 3], ids=["setresp2", "setresp3"])
@pytest.mark.parametrize("scripts", [VALUES, CALLS, ERRORS, LIBRARIES],
                         ids=["values", "calls", "errors", "libraries"])
def test_scripts(expect_same, scripts, version):
    expect_same(("EVAL", f"redis.setresp({version}) {script}", 1, "key", "argument", 2)
                for script in scripts)


@pytest.mark.parametrize("command", ["EVAL", "EVAL_RO"])
def test_shebangs(expect_same, command):
    expect_same((command, script, 0) for script in SHEBANGS)


def test_requests(expect_same):
    expect_same(REQUESTS)
