#include "server/script/lua/redis_library.h"

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "common/bytes.h"
#include "common/decimal.h"
#include "server/script/lua/from_resp.h"
#include "server/script/run/number_text.h"
#include "server/script/run/sha1.h"

namespace lull::script {
namespace {

constexpr std::string_view kWrongArguments = "ERR wrong number or type of arguments";

int RaiseReply(lua_State* lua, std::string_view error) {
  PushTagged(lua, "err", error);
  return lua_error(lua);
}

// Runs the arguments as a command and pushes its reply. False if that is an error.
bool RunCommand(lua_State* lua) {
  const int count = lua_gettop(lua);
  if (count == 0) {
    PushTagged(lua, "err", "ERR Please specify at least one argument for this redis lib call");
    return false;
  }
  std::array<std::string_view, 16> few;
  std::string_view* words = few.data();
  if (std::cmp_greater(count, few.size())) {
    words = static_cast<std::string_view*>(lua_newuserdata(lua, count * sizeof(std::string_view)));
  }
  for (int i = 1; i <= count; ++i) {
    const int type = lua_type(lua, i);
    if (type == LUA_TNUMBER) {
      PushString(lua, NumberText(lua_tonumber(lua, i)).view());
      lua_replace(lua, i);
    } else if (type != LUA_TSTRING) {
      PushTagged(lua, "err", "ERR Lua redis lib command arguments must be strings or integers");
      return false;
    }
    std::construct_at(words + i - 1, ToString(lua, i));
  }
  const RunState& run = Runtime::Of(lua).run;
  const std::string_view reply = run.host->Call(Words(words, count), run.dialect);
  PushReply(lua, reply);
  return !reply.starts_with('-');
}

int CallOrRaise(lua_State* lua) { return RunCommand(lua) ? 1 : lua_error(lua); }

int CallOrReturnError(lua_State* lua) {
  RunCommand(lua);
  return 1;
}

bool HasOneString(lua_State* lua) {
  return lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING;
}

// The first of several words is taken for the error's code.
int MakeErrorReply(lua_State* lua) {
  if (!HasOneString(lua)) {
    PushTagged(lua, "err", kWrongArguments);
    return 1;
  }
  std::string_view text = UpToNul(ToString(lua, 1));
  if (text.starts_with('-')) text.remove_prefix(1);
  const size_t space = text.find(' ');
  const bool has_code = space != std::string_view::npos;
  std::string_view message = has_code ? text.substr(space + 1) : text;
  message.remove_prefix(std::min(message.find_first_not_of("\r\n"), message.size()));
  PushString(lua, has_code ? text.substr(0, space + 1) : "ERR ");
  PushString(lua, message.substr(0, message.find_last_not_of("\r\n") + 1));
  lua_concat(lua, 2);
  PushTagged(lua, "err", ToString(lua, -1));
  return 1;
}

int MakeStatusReply(lua_State* lua) {
  HasOneString(lua) ? PushTagged(lua, "ok", ToString(lua, 1))
                    : PushTagged(lua, "err", kWrongArguments);
  return 1;
}

int Sha1Hex(lua_State* lua) {
  if (lua_gettop(lua) != 1) return RaiseReply(lua, "ERR wrong number of arguments");
  PushString(lua, Digest::Of(ToString(lua, 1)).view());
  return 1;
}

int SetDialect(lua_State* lua) {
  if (lua_gettop(lua) != 1) return RaiseReply(lua, "ERR redis.setresp() requires one argument.");
  const lua_Integer version = lua_tointeger(lua, 1);
  if (version != 2 && version != 3) return RaiseReply(lua, "ERR RESP version must be 2 or 3.");
  Runtime::Of(lua).run.dialect = static_cast<Dialect>(version);
  return 0;
}

int WriteToLog(lua_State* lua) {
  const int count = lua_gettop(lua);
  if (count < 2) return RaiseReply(lua, "ERR redis.log() requires two arguments or more.");
  if (lua_isnumber(lua, 1) == 0) {
    return RaiseReply(lua, "ERR First argument must be a number (log level).");
  }
  const lua_Integer level = lua_tointeger(lua, 1);
  if (level < 0 || level > 3) return RaiseReply(lua, "ERR Invalid debug level.");

  // The spare byte shows the log that there was more.
  std::array<char, ScriptLog::kMaxMessageSize + 1> message;
  char* end = message.data();
  const auto add = [&](std::string_view text) {
    end = CopyBytes(text.substr(0, message.data() + message.size() - end), end);
  };
  for (int i = 2; i <= count; ++i) {
    if (lua_isstring(lua, i) == 0) continue;
    if (i > 2) add(" ");
    add(ToString(lua, i));
  }
  Runtime::Of(lua).log.Write(static_cast<ScriptLog::Level>(level), {message.data(), end});
  return 0;
}

// There are no replicas, so these two only answer as Redis does.

int ReplicateCommands(lua_State* lua) {
  lua_pushboolean(lua, 1);
  return 1;
}

int SetReplication(lua_State* lua) {
  if (lua_gettop(lua) != 1) return RaiseReply(lua, "ERR redis.set_repl() requires two arguments.");
  const lua_Integer flags = lua_tointeger(lua, 1);
  if (flags >= 0 && flags <= 3) return 0;
  return RaiseReply(
      lua, "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.");
}

// A byte for each part.
int VersionNumber(std::string_view version) {
  int number = 0;
  for (size_t start = 0; start < version.size();) {
    const std::string_view part = version.substr(start, version.find('.', start) - start);
    number = number << 8 | ParseDecimal<uint8_t>(part).value_or(0);
    start += part.size() + 1;
  }
  return number;
}

constexpr auto kRedisFunctions = std::to_array<luaL_Reg>({
    {"call", CallOrRaise},
    {"pcall", CallOrReturnError},
    {"error_reply", MakeErrorReply},
    {"status_reply", MakeStatusReply},
    {"sha1hex", Sha1Hex},
    {"setresp", SetDialect},
    {"log", WriteToLog},
    {"replicate_commands", ReplicateCommands},
    {"set_repl", SetReplication},
});

constexpr auto kRedisConstants = std::to_array<std::pair<const char*, int>>({
    {"LOG_DEBUG", 0},
    {"LOG_VERBOSE", 1},
    {"LOG_NOTICE", 2},
    {"LOG_WARNING", 3},
    {"REPL_NONE", 0},
    {"REPL_AOF", 1},
    {"REPL_SLAVE", 2},
    {"REPL_REPLICA", 2},
    {"REPL_ALL", 3},
});

}  // namespace

void PushRedisLibrary(lua_State* lua, std::string_view redis_version) {
  lua_newtable(lua);
  for (const auto& [name, function] : kRedisFunctions) SetFunction(lua, name, function);
  for (const auto& [name, value] : kRedisConstants) {
    lua_pushinteger(lua, value);
    lua_setfield(lua, -2, name);
  }
  PushString(lua, redis_version);
  lua_setfield(lua, -2, "REDIS_VERSION");
  lua_pushinteger(lua, VersionNumber(redis_version));
  lua_setfield(lua, -2, "REDIS_VERSION_NUM");
}

}  // namespace lull::script
