-- The corpus of test_script_differential.py. Blank lines part the scripts. Each gets the keys a and
-- b, of which a holds "10", and the arguments "5" and "text". A line that starts with ">" is a
-- whole script.

-- From Lua to a reply.
> return
> return nil, 1
> return {true, false, 0, -0.9, 3.99, 2^53, -2^53, "", "a\0b\r\n"}
> return true
> return false
> return {1, 2, nil, 4}
> return {{}, {{}}, {1, {2, {3}}}, x = 1}
> return {ok = "FINE"}
> return {ok = "two\r\nlines"}
> return {ok = 1}
> return {err = "MINE went wrong"}
> return {err = "lone"}
> return {1, {err = "E inside"}, {ok = "inside"}}
> return {double = 1.5}
> return {{double = 1/0}, {double = -1/0}, {double = 3}, {double = "1"}}
> return {map = {k = {1, 2}}}
> return {set = {m = true}}
> return {big_number = "123456789012345678901234567890"}
> return {verbatim_string = {format = "txt", string = "words"}}
> return function() end
> return {KEYS, ARGV, #KEYS, #ARGV, type(ARGV[1])}
> redis.setresp(3) return {true, false}

-- From a reply to Lua.
> return {redis.call("get", KEYS[1]), redis.call("GET", KEYS[2])}
> return {type(redis.call("get", "b")), type(redis.call("incr", "a")), redis.call("ping").ok}
> return redis.call("mget", "a", "b", "a")
> return redis.call("set", "b", 1, "nx", "get")
> redis.setresp(3) return {type(redis.call("get", "b")), redis.call("mget", "a", "b")}
> redis.setresp(3) return redis.call("get", "b")
> redis.setresp(3) return redis.call("info", "cluster")
> redis.setresp(3) redis.setresp(2) return redis.call("get", "b") == false
> return redis.call("info", "cluster")
> return {redis.call("echo", 12), redis.call("echo", 0.5), redis.call("echo", -3)}
> return redis.call("incrbyfloat", "a", 0.25)
> return redis.call("incrby", "b", "9007199254740993")
> redis.call("set", "b", string.rep("v", 70000)) return redis.call("get", "b")
> return {redis.call("keys", "*"), redis.call("scan", 0, "count", 100), redis.call("dbsize")}
> return #redis.call("time")

-- Errors.
> return +
> local a = 1 a()
> return nosuch
> nosuch = 1
> redis.call = nil
> error("plain")
> error("no place", 0)
> error({err = "MINE raised"})
> error(redis.error_reply("MINE made"))
> assert(false, "asserted")
> return redis.call()
> return redis.call("nosuch")
> return redis.call("config", "nosuch")
> return redis.call("get")
> return redis.call("client")
> return redis.call("get", {})
> return redis.call("set", "b", true)
> return redis.pcall("nosuch")
> return redis.pcall("set", "b", 1, "ex", 0)
> return redis.pcall("incrby", "a", ARGV[2]).err
> return {pcall(redis.call, "incrby", "a", "x")}
> redis.call("set", "b", "stands") redis.call("incr", "b") redis.call("del", "b")
> return {redis.error_reply("word"), redis.error_reply("-CODE words"), redis.status_reply("S")}
> return redis.error_reply()
> return redis.status_reply(1)
> redis.setresp(4)
> redis.log(9, "x")
> redis.log(redis.LOG_DEBUG)
> return redis.sha1hex()

local function fail()
  return redis.call("incr", "a", "b")
end
return {fail()}

-- Commands that no script may call.
local answers = {}
for _, words in ipairs({
  {"multi"}, {"exec"}, {"discard"}, {"watch", "a"}, {"unwatch"}, {"auth", "x"}, {"hello", 3},
  {"reset"}, {"quit"}, {"role"}, {"client", "id"}, {"client", "setname", "n"}, {"client", "info"},
  {"client", "tracking", "on"}, {"config", "get", "port"}, {"function", "flush"},
  {"eval", "return 1", 0}, {"evalsha", "x", 0}, {"eval_ro", "return 1", 0},
  {"script", "load", "return 1"}, {"script", "flush"}, {"script", "exists", "x"},
}) do
  answers[#answers + 1] = redis.pcall(unpack(words))
end
return answers

-- Libraries.
> return {redis.sha1hex(""), redis.sha1hex(ARGV[2]), redis.replicate_commands()}
> redis.log(redis.LOG_DEBUG, "a", 1) return {redis.LOG_WARNING, redis.REPL_ALL}
> return {bit.band(0xff, 0x3c), bit.bxor(5, 3), bit.lshift(1, 31), bit.tohex(255, -4)}
> return {cjson.encode({1, "a/\n", {k = false}, 0.5, cjson.null}), cjson.encode({})}
> local v = cjson.decode('{"a": [1, null, "\\u00e9"]}').a return {v[1], v[2] == cjson.null, v[3]}
> return cjson.decode("{")
> return cjson.encode(function() end)
> return {string.find("a.b", ".", 1, true), string.match("k:12", "^(%a+):(%d+)$")}
> return {string.gsub("one two", "(%w+)", "<%1>"), string.format("%5.2f %q %x", 1.5, "a\n", 255)}
> return string.find("a", "[a")
> local t = {3, 1, 2} table.sort(t) table.insert(t, 1, 0) return table.concat(t, ",")
> return {math.floor(-1.5), math.max(1, 2), tostring(1e15), tostring(0.1), tonumber("0x10")}
> return coroutine.wrap(function() coroutine.yield(redis.call("incr", "a")) end)()
> return {pcall(function() return io end)}

-- Shebangs.
#!lua
return redis.call("incr", KEYS[1])

#!lua flags=no-writes
return {redis.call("get", KEYS[1]), redis.pcall("del", KEYS[1])}

#!lua flags=no-writes,allow-stale
redis.call("expire", "absent", 1)

#!lua flags=nosuch
return 1

#!python
return 1

#!lua name=x
return 1

-- What applications do.
if redis.call("get", KEYS[1]) == "10" then return redis.call("del", KEYS[1]) end
return 0

local count = redis.call("incrby", KEYS[2], ARGV[1])
if count == tonumber(ARGV[1]) then redis.call("pexpireat", KEYS[2], "4000000000000") end
return {count, redis.call("pexpiretime", KEYS[2])}

redis.call("mset", "undeclared", 1, KEYS[2], 2)
redis.call("rename", "undeclared", KEYS[1])
return redis.call("copy", KEYS[1], KEYS[2], "replace")

redis.call("select", 1)
redis.call("set", KEYS[2], "elsewhere")
return {redis.call("get", KEYS[1]), redis.call("move", KEYS[2], 0)}

redis.call("flushall")
return redis.call("setnx", KEYS[1], ARGV[2])
