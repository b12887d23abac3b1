#include "server/script/lua/from_resp.h"

#include <algorithm>

#include "common/decimal.h"
#include "server/script/run/limits.h"

namespace lull::script {
namespace {

class ReplyReader {
 public:
  ReplyReader(lua_State* lua, std::string_view reply) : lua_(lua), rest_(reply) {}

  void PushValue(int depth) {
    const std::string_view line = TakeLine();
    const char type = line.front();
    const std::string_view text = line.substr(1);
    // RESP2's nulls.
    if ((type == '$' || type == '*') && text == "-1") return lua_pushboolean(lua_, 0);
    switch (type) {
      case '$':
        return PushString(lua_, TakeBytes(Parse<size_t>(text)));
      case ':':
        return lua_pushnumber(lua_, ParseInteger(text));
      case '+':
        return PushTagged(lua_, "ok", text);
      case '-':
        return PushTagged(lua_, "err", text);
      case '(':
        return PushTagged(lua_, "big_number", text);
      case '_':
        return lua_pushnil(lua_);
      case '#':
        return lua_pushboolean(lua_, text == "t" ? 1 : 0);
      case '=':
        return PushVerbatim(TakeBytes(Parse<size_t>(text)));
      case '*':
        return PushArray(Descend(text, depth), depth + 1);
      case '%':
      case '~':
        return PushMapOrSet(type == '%', Descend(text, depth), depth + 1);
      case ',':
        lua_createtable(lua_, 0, 1);
        lua_pushnumber(lua_, Parse<double>(text));
        return lua_setfield(lua_, -2, "double");
      default:
        Require(false);
    }
  }

 private:
  void Require(bool well_formed) const {
    if (!well_formed) luaL_error(lua_, "the command's reply is malformed");
  }

  template <class Number>
  Number Parse(std::string_view text) const {
    const std::optional<Number> number = ParseDecimal<Number>(text);
    Require(number.has_value());
    return *number;
  }

  // The first way is much the quicker, but a count may be unsigned.
  double ParseInteger(std::string_view text) const {
    const std::optional<int64_t> number = ParseDecimal<int64_t>(text);
    return number ? static_cast<double>(*number) : Parse<double>(text);
  }

  std::string_view TakeBytes(size_t size) {
    Require(size < rest_.size() && rest_.size() - size >= 2);
    const std::string_view bytes = rest_.substr(0, size);
    rest_.remove_prefix(size + 2);
    return bytes;
  }

  std::string_view TakeLine() {
    const std::string_view line = TakeBytes(rest_.find('\r'));
    Require(!line.empty());
    return line;
  }

  // Returns the number of elements.
  int Descend(std::string_view header, int depth) const {
    const int count = Parse<int>(header);
    Require(count >= 0 && static_cast<size_t>(count) <= rest_.size() && depth < kMaxNesting);
    luaL_checkstack(lua_, 8, "reply is nested too deeply");
    return count;
  }

  void PushArray(int count, int depth) {
    lua_createtable(lua_, count, 0);
    for (int i = 1; i <= count; ++i) {
      Poll(lua_);
      PushValue(depth);
      lua_rawseti(lua_, -2, i);
    }
  }

  void PushMapOrSet(bool map, int count, int depth) {
    lua_createtable(lua_, 0, 1);
    lua_createtable(lua_, 0, count);
    for (int i = 0; i < count; ++i) {
      Poll(lua_);
      PushValue(depth);
      map ? PushValue(depth) : lua_pushboolean(lua_, 1);
      lua_rawset(lua_, -3);
    }
    lua_setfield(lua_, -2, map ? "map" : "set");
  }

  void PushVerbatim(std::string_view bytes) const {
    Require(bytes.size() >= 4);
    lua_createtable(lua_, 0, 1);
    PushTagged(lua_, "string", bytes.substr(4));
    PushString(lua_, bytes.substr(0, 3));
    lua_setfield(lua_, -2, "format");
    lua_setfield(lua_, -2, "verbatim_string");
  }

  lua_State* lua_;
  std::string_view rest_;
};

}  // namespace

void PushReply(lua_State* lua, std::string_view reply) { ReplyReader(lua, reply).PushValue(0); }

void PushTagged(lua_State* lua, const char* tag, std::string_view text) {
  lua_createtable(lua, 0, 1);
  PushString(lua, text);
  lua_setfield(lua, -2, tag);
}

}  // namespace lull::script
