"""What a script can reach, what it can leave behind, and what would crash plain Lua."""

import pytest

from harness import Error, Ordis

# Walks keys, values and metatables, from the globals and from what the libraries give out.
REACHABLE = """
local seen, found = {}, {}
local function visit(path, value)
    local kind = type(value)
    if kind == 'table' and seen[value] then return end
    table.insert(found, path .. ' ' .. kind)
    if kind == 'table' then
        seen[value] = true
        for k, v in pairs(value) do
            assert(type(k) == 'string' and rawequal(value[k], v), path)
            visit(path .. '.' .. k, v)
        end
    end
    if getmetatable(value) ~= nil then visit(path .. ':meta', getmetatable(value)) end
end
visit('mask', getmetatable(''))
visit('_G', _G)
visit('loaded', loadstring('return _G')())
visit('in-coroutine', coroutine.wrap(function() return loadstring('return _G')() end)())
visit('iterated', select(2, pairs(_G)))
visit('raw', rawget(_G, 'redis'))
visit('thread', coroutine.create(function() end))
visit('matcher', (''):gmatch(''))
visit('null', cjson.decode('null'))
visit('decoded', cjson.decode('{}'))
visit('status', redis.call('PING'))
visit('error', select(2, xpcall(function() redis.call('NO-SUCH') end, function(e) return e end)))
visit('boolean', true)
visit('nothing', nil)
return found
"""

FUNCTIONS = {
    "_G": "assert collectgarbage error gcinfo getmetatable ipairs load loadstring next pairs pcall "
          "rawequal rawget rawset select setmetatable tonumber tostring type unpack xpcall",
    "_G.bit": "arshift band bnot bor bswap bxor lshift rol ror rshift tobit tohex",
    "_G.cjson": "decode decode_invalid_numbers decode_max_depth encode encode_invalid_numbers "
                "encode_keep_buffer encode_max_depth encode_number_precision encode_sparse_array",
    "_G.coroutine": "create resume running status wrap yield",
    "_G.math": "abs acos asin atan atan2 ceil cos cosh deg exp floor fmod frexp ldexp log log10 "
               "max min mod modf pow rad random randomseed sin sinh sqrt tan tanh",
    "_G.redis": "acl_check_cmd call error_reply log pcall replicate_commands set_repl setresp "
                "sha1hex status_reply",
    "_G.string": "byte char dump find format gfind gmatch gsub len lower match rep reverse sub "
                 "upper",
    "_G.table": "concat foreach foreachi getn insert maxn remove sort"}
OTHERS = {
    "table": "mask _G.KEYS _G.ARGV decoded status error " + " ".join(FUNCTIONS),
    "string": "_G._VERSION _G.cjson._NAME _G.cjson._VERSION _G.redis.REDIS_VERSION status.ok "
              "error.err",
    "number": "_G.math.huge _G.math.pi _G.redis.REDIS_VERSION_NUM _G.redis.LOG_DEBUG "
              "_G.redis.LOG_VERBOSE _G.redis.LOG_NOTICE _G.redis.LOG_WARNING _G.redis.REPL_NONE "
              "_G.redis.REPL_AOF _G.redis.REPL_SLAVE _G.redis.REPL_REPLICA _G.redis.REPL_ALL",
    "boolean": "boolean error.ignore_error_stats_update", "userdata": "_G.cjson.null null",
    "thread": "thread", "function": "matcher", "nil": "nothing"}
EXPECTED = sorted(
    [f"{table}.{name} function" for table, names in FUNCTIONS.items() for name in names.split()] +
    [f"{path} {kind}" for kind, paths in OTHERS.items() for path in paths.split()])


@pytest.fixture(scope="module")
def db():
    with Ordis("--max-script-memory", "16mb") as server:
        yield server.client()


def reachable(db):
    found = db("EVAL", REACHABLE, 0)
    assert not isinstance(found, Error), found
    return sorted(line.decode() for line in found)


def test_this_is_all_that_a_script_can_reach(db):
    assert reachable(db) == EXPECTED


def test_nothing_hides_behind_an_index(db):
    for name in ("debug dofile getfenv io loadfile module newproxy os package print require "
                 "setfenv __index").split():
        assert f"nonexistent global variable '{name}'" in db("EVAL", f"return {name}", 0)
        assert db("EVAL", f"return type(rawget(_G, '{name}') or ('').{name})", 0) == b"nil"
    assert db("EVAL", "for name, f in pairs(string) do assert(('')[name] == f) end", 0) is None


SHARED = [*(name.removeprefix("_G.") for name in FUNCTIONS), "getmetatable('')", "getmetatable(_G)",
          "getmetatable(redis)", "getmetatable(getmetatable(''))", "rawget(_G, 'string')",
          "select(2, pairs(math))", "select(2, ipairs(math))", "loadstring('return _G')()"]


@pytest.mark.parametrize("change", [
    "t.new = 1", "t[next(t) or 1] = nil", "t.__index = {}", "rawset(t, 'new', 1)",
    "setmetatable(t, nil)", "setmetatable(t, {})", "table.insert(t, 1)", "table.insert(t, 1, 1)",
    "table.foreach({new = 1}, function(k, v) t[k] = v end)",
    "coroutine.wrap(function() t.new = 1 end)()"])
def test_no_shared_table_can_be_changed(db, change):
    for table in SHARED:
        assert "Attempt to modify a readonly table" in db("EVAL", f"local t = {table} {change}", 0)
    assert reachable(db) == EXPECTED


@pytest.mark.parametrize("change, look", [
    ("KEYS[1] = 1 ARGV.x = 1 setmetatable(KEYS, {})", "{#KEYS, type(ARGV.x), getmetatable(KEYS)}"),
    ("redis.setresp(3)", "type(redis.call('GET', 'absent'))"),
    ("redis.call('PING').ok = 'changed'", "redis.call('PING')"),
    ("cjson.encode_number_precision(2)", "cjson.encode(1 / 3)"),
    ("cjson.encode_max_depth(1)", "cjson.encode({{}})"),
    ("cjson.decode_max_depth(1)", "cjson.decode('[[]]')"),
    ("cjson.encode_invalid_numbers(true)", "cjson.encode(1 / 0)"),
    ("cjson.decode_invalid_numbers(false)", "cjson.decode('0x10')"),
    ("cjson.encode_keep_buffer(false)", "cjson.encode_keep_buffer()"),
    ("cjson.encode_sparse_array(true)", "cjson.encode({[99] = 1})"),
    ("math.randomseed(1)", "math.random() == (math.randomseed(1) or math.random())")])
@pytest.mark.parametrize("ending", ["", "error('failed')", "return ('x'):rep(2^30)"])
def test_what_a_script_sets_lasts_for_its_own_run(db, change, look, ending):
    before = db("EVAL", f"return {look}", 0)
    assert "call('PING')" in change or db("EVAL", f"{change} return {look}", 0) != before
    assert isinstance(db("EVAL", f"{change} {ending}", 0), Error) == bool(ending)
    assert db("EVAL", f"return {look}", 0) == before


def test_bytecode_is_never_loaded(db):
    code = db("EVAL", "return string.dump(function() return 1 end)", 0)
    assert code.startswith(b"\x1bLua")
    in_pieces = "local i = 0 return {select(2, load(function() i = i + 1 return ARGV[1]:sub(i, i)"
    for script in ("return {select(2, loadstring(ARGV[1]))}", in_pieces + " end))}"):
        assert db("EVAL", script, 0, code) == [b"bytecode cannot be loaded"]
    for request in (("EVAL", code, 0), ("SCRIPT", "LOAD", code), ("EVAL", b"#!lua\n" + code, 0)):
        assert db(*request).startswith("ERR Error compiling script")


NO_MEMORY = "OOM the script needs more than max-script-memory"
DOUBLINGS = ", ".join(f"[{5 << power}] = 1" for power in range(28))
LONG_PATTERN = "('a'):rep(300000), ('a?'):rep(300000)"


@pytest.mark.parametrize("script, error", [
    ("unpack({}, 0, 2^31 - 1)", "too many results"),
    ("unpack({}, -2^31, 2^31 - 1)", "too many results"),
    ("unpack({}, 2^31 - 2, 2^31 - 1)", "out of range"),
    *((f"string.{name}({LONG_PATTERN}, 1)", "pattern too complex")
      for name in ("find", "match", "gmatch", "gfind", "gsub")),
    ("('a'):find(('('):rep(2000))", "pattern too complex"),
    ("local t = {} t[1] = t cjson.encode(t)", "excessive nesting"),
    ("local t = {} t[1] = t cjson.encode_max_depth(2^30) cjson.encode(t)", "excessive nesting"),
    ("cjson.decode(('['):rep(5000))", "too many nested"),
    ("cjson.decode_max_depth(2^30) cjson.decode(('['):rep(100000))", "too many nested"),
    ("local t = {} for i = 1, 60 do t = {t, t} end cjson.encode(t)", NO_MEMORY),
    ("local s, t = ('x'):rep(2^20), {} for i = 1, 5000 do t[i] = s end cjson.encode(t)", NO_MEMORY),
    ("cjson.encode({[2^30] = 1})", "excessively sparse"),
    ("cjson.encode_sparse_array(false, 0) cjson.encode({[2^30] = 1})", NO_MEMORY),
    ("cjson.encode_sparse_array(false, 2, 2^30) cjson.encode({[2^30] = 1})", NO_MEMORY),
    ("cjson.encode_sparse_array(false, 2, 2^30) cjson.encode({[2^40] = 1, [2^30] = 1})", NO_MEMORY),
    ("cjson.decode('[' .. ('{},'):rep(2^19) .. '1]')", NO_MEMORY),
    ("('x'):rep(2^31 - 1)", NO_MEMORY),
    ("table.insert({}, -2^31 + 1, 1)", "position out of bounds"),
    *((f"local t = {{1, 2, 3, 4, {DOUBLINGS}}} table.{call}", "not a sequence")
      for call in ("remove(t, 1)", "insert(t, 1, 1)")),
    ("local f; f = coroutine.wrap(function() coroutine.wrap(function() f(1) end)() end) f()",
     "cannot resume normal coroutine"),
    *((f"collectgarbage('{option}', 1)", "invalid option")
      for option in ("stop", "restart", "setpause", "setstepmul")),
    ("redis.set_repl(redis.REPL_NONE)", "only REPL_ALL"),
    ("assert(loadstring('return ' .. ('('):rep(10000)))", "too many syntax levels"),
    ("load(function() return ('-'):rep(1000) end)", NO_MEMORY),
], ids=lambda text: text[:40])
def test_a_guard_gives_an_error_and_the_server_goes_on(db, script, error):
    reply = db("EVAL", f"do end; {script}", 0)
    assert isinstance(reply, Error) and error in reply
    assert db("EVAL", "return cjson.encode({ARGV[1]:rep(2)})", 0, "a") == b'["aa"]'


@pytest.mark.parametrize("value, expected", [
    ("bit.tohex(255, -2^31)", b"000000FF"), ("bit.tohex(255, 2^31)", b"000000ff"),
    ("(''):rep(2^31 - 1)", b""), ("select('#', unpack({}, 1, 7000))", 7000),
    ("#string.match(('a'):rep(1000), ('a?'):rep(1000))", 1000),
    ("('-'):rep(5000):find(('-'):rep(5000), 1, true)", 1),
    ("#cjson.decode('[' .. ('1,'):rep(2^18) .. '1]')", (1 << 18) + 1),
    ("#cjson.decode(cjson.encode({('x'):rep(2^20)}))[1]", 1 << 20)])
def test_what_lies_just_within_a_guard_works(db, value, expected):
    assert db("EVAL", f"return {value}", 0) == expected
