#include "server/script/lua/to_resp.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>

#include "common/bytes.h"
#include "common/decimal.h"
#include "server/script/run/error_reply.h"
#include "server/script/run/limits.h"
#include "server/script/run/number_text.h"

namespace lull::script {
namespace {

// The fields that give a table a meaning. Their names lie on the stack in this order.
enum class Tag : uint8_t {
  kErr,
  kOk,
  kDouble,
  kBigNumber,
  kVerbatim,
  kFormat,
  kString,
  kMap,
  kSet
};
constexpr std::array<std::string_view, 9> kTagNames{
    "err", "ok", "double", "big_number", "verbatim_string", "format", "string", "map", "set"};

// Out of range, it gives what Redis does on x86.
int64_t Truncate(double number) {
  return std::abs(number) < 0x1p63 ? static_cast<int64_t>(number)
                                   : std::numeric_limits<int64_t>::min();
}

// Measures a value's reply, and writes it too if it fits. It gives the collector no turn, so even
// weak tables read the same in a second pass.
class ReplyWriter {
 public:
  ReplyWriter(lua_State* lua, int first_tag, const Request& request, std::span<char> space)
      : lua_(lua),
        runtime_(Runtime::Of(lua)),
        first_tag_(first_tag),
        max_size_(request.max_reply_size),
        resp3_(request.dialect == Dialect::kResp3),
        space_(space) {}

  Conversion outcome() const { return outcome_; }
  size_t size() const { return size_; }

  void Write(int index, int depth) {
    switch (lua_type(lua_, index)) {
      case LUA_TSTRING:
        return Bulk(ToString(lua_, index));
      case LUA_TNUMBER:
        return Line(":", Decimal(Truncate(lua_tonumber(lua_, index))).view());
      case LUA_TBOOLEAN:
        return Boolean(lua_toboolean(lua_, index) != 0);
      case LUA_TTABLE:
        return Table(index, depth + 1);
      default:
        return Null();
    }
  }

 private:
  bool GoOn() {
    if (outcome_ == Conversion::kDone && runtime_.deadline.Passed())
      outcome_ = Conversion::kStopped;
    return outcome_ == Conversion::kDone;
  }

  // Null if the bytes are only counted.
  char* Claim(size_t bytes) {
    size_ += bytes;
    if (size_ > max_size_) outcome_ = Conversion::kTooLarge;
    return size_ <= space_.size() ? space_.data() + size_ - bytes : nullptr;
  }

  void Put(std::string_view bytes) {
    if (char* const place = Claim(bytes.size())) CopyBytes(bytes, place);
  }

  // A script's text must not end the line (CVE-2025-67733).
  void PutOnOneLine(std::string_view text) {
    if (char* const place = Claim(text.size())) {
      std::ranges::replace_copy_if(text, place, IsLineEnd, ' ');
    }
  }

  void Line(std::string_view type, std::string_view text) {
    Put(type);
    PutOnOneLine(text);
    Put("\r\n");
  }

  void Header(std::string_view type, size_t count) { Line(type, Decimal(count).view()); }
  void Null() { Put(resp3_ ? "_\r\n" : "$-1\r\n"); }

  void Bulk(std::string_view bytes) {
    Header("$", bytes.size());
    Put(bytes);
    Put("\r\n");
  }

  // In RESP2 it is a bulk string.
  void Resp3Line(std::string_view type, std::string_view text) {
    if (!resp3_) Header("$", text.size());
    Line(resp3_ ? type : "", text);
  }

  void Boolean(bool yes) {
    if (runtime_.run.dialect == Dialect::kResp2) return yes ? Put(":1\r\n") : Null();
    if (resp3_) return Put(yes ? "#t\r\n" : "#f\r\n");
    Put(yes ? ":1\r\n" : ":0\r\n");
  }

  // Pushes the field if it has this type.
  bool PushField(int table, Tag tag, int type) {
    lua_pushvalue(lua_, first_tag_ + static_cast<int>(tag));
    lua_rawget(lua_, table);
    if (lua_type(lua_, -1) == type) return true;
    lua_pop(lua_, 1);
    return false;
  }

  void Table(int table, int depth) {
    if (depth > kMaxNesting || lua_checkstack(lua_, 8) == 0) {
      outcome_ = Conversion::kTooDeep;
      return;
    }
    const int top = lua_gettop(lua_);
    if (!Scalar(table) && !Verbatim(table) && !MapOrSet(table, depth)) Array(table, depth);
    lua_settop(lua_, top);
  }

  bool Scalar(int table) {
    if (PushField(table, Tag::kErr, LUA_TSTRING)) {
      const std::string_view text = UpToNul(ToString(lua_, -1));
      Line("-", text.substr(0, text.find_last_not_of("\r\n") + 1));
    } else if (PushField(table, Tag::kOk, LUA_TSTRING)) {
      Line("+", UpToNul(ToString(lua_, -1)));
    } else if (PushField(table, Tag::kDouble, LUA_TNUMBER)) {
      Resp3Line(",", NumberText(lua_tonumber(lua_, -1)).view());
    } else if (PushField(table, Tag::kBigNumber, LUA_TSTRING)) {
      Resp3Line("(", ToString(lua_, -1));
    } else {
      return false;
    }
    return true;
  }

  bool Verbatim(int table) {
    if (!PushField(table, Tag::kVerbatim, LUA_TTABLE)) return false;
    const int fields = lua_gettop(lua_);
    if (!PushField(fields, Tag::kFormat, LUA_TSTRING)) return false;
    if (!PushField(fields, Tag::kString, LUA_TSTRING)) return false;
    const std::string_view text = ToString(lua_, -1);
    if (!resp3_) {
      Bulk(text);
      return true;
    }
    constexpr std::string_view kBlankFormat = "   :";
    const std::string_view format = UpToNul(ToString(lua_, -2).substr(0, 3));
    Header("=", kBlankFormat.size() + text.size());
    Put(format);
    Put(kBlankFormat.substr(format.size()));
    Put(text);
    Put("\r\n");
    return true;
  }

  bool MapOrSet(int table, int depth) {
    const bool map = PushField(table, Tag::kMap, LUA_TTABLE);
    if (!map && !PushField(table, Tag::kSet, LUA_TTABLE)) return false;
    const int entries = lua_gettop(lua_);
    size_t count = 0;
    for (lua_pushnil(lua_); lua_next(lua_, entries) != 0; lua_pop(lua_, 1)) ++count;
    if (resp3_) {
      Header(map ? "%" : "~", count);
    } else {
      Header("*", map ? 2 * count : count);
    }
    for (lua_pushnil(lua_); GoOn() && lua_next(lua_, entries) != 0; lua_pop(lua_, 1)) {
      Write(entries + 1, depth);
      if (map) Write(entries + 2, depth);
    }
    return true;
  }

  // It ends at the first nil.
  void Array(int table, int depth) {
    int count = 0;
    for (bool more = true; more; lua_pop(lua_, 1)) {
      lua_rawgeti(lua_, table, count + 1);
      more = !lua_isnil(lua_, -1);
      if (more) ++count;
    }
    Header("*", count);
    for (int i = 1; i <= count && GoOn(); ++i) {
      lua_rawgeti(lua_, table, i);
      Write(lua_gettop(lua_), depth);
      lua_pop(lua_, 1);
    }
  }

  lua_State* lua_;
  Runtime& runtime_;
  int first_tag_;
  size_t max_size_;
  bool resp3_;
  std::span<char> space_;
  size_t size_ = 0;
  Conversion outcome_ = Conversion::kDone;
};

}  // namespace

void PushTagNames(lua_State* lua) {
  for (const std::string_view name : kTagNames) PushString(lua, name);
}

// It writes into the buffer's unused room, and takes that only once the whole is there.
Conversion AppendResult(lua_State* lua, int first_tag, const Request& request, Buffer& output) {
  const int result = lua_gettop(lua);
  while (true) {
    ReplyWriter writer(lua, first_tag, request, output.unused());
    writer.Write(result, 0);
    if (writer.outcome() != Conversion::kDone) return writer.outcome();
    if (writer.size() <= output.room()) {
      output.Extend(writer.size());
      return Conversion::kDone;
    }
    if (!output.TryReserve(writer.size())) return Conversion::kNoRoom;
  }
}

}  // namespace lull::script
