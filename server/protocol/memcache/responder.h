#pragma once

#include <cstddef>
#include <string_view>

#include "common/bytes.h"
#include "server/buffers/buffer.h"
#include "server/protocol/memcache/request.h"
#include "server/protocol/memcache/statistics.h"
#include "server/protocol/session.h"
#include "server/protocol/unsupported_commands.h"
#include "server/store/item/value.h"

namespace lull::protocol::memcache {

// No reply is longer, apart from its value. Statistics are the exception.
inline constexpr size_t kMaxReplyLine = 512;

// What a handler has of its connection.
class Responder {
 public:
  // Makes room for a reply with this much besides its line. If it cannot, the handler pauses.
  [[nodiscard]] virtual bool Reserve(size_t size) = 0;
  // False if the token is wrong.
  virtual bool LogIn(std::string_view token) = 0;
  // Logs and counts a command that Lull lacks.
  virtual void NoteUnsupported(UnsupportedCommands::Use use) = 0;
  // For the worker alone.
  virtual Vantage vantage() const = 0;

  Statistics& statistics() const { return statistics_; }
  WriteCounts& counts() const { return statistics_.write_counts(); }

  // How far a listing of keys has come. It is 0 between listings.
  store::Cursor& dump_cursor() { return dump_cursor_; }

  // Adds bytes for the caller to fill.
  char* Extend(size_t size) { return output_.Extend(size); }

  template <class... Pieces>
  void Send(const Pieces&... pieces) {
    char* out = Extend((std::string_view(pieces).size() + ...));
    ((out = CopyBytes(pieces, out)), ...);
  }

  // Sends a value and a line end.
  void SendValue(const store::Value& value) { SendValue(value, kLineEnd); }
  void SendBareValue(const store::Value& value) { SendValue(value, ""); }

  // Sends the one line that ends a command, unless the client wants none.
  Verdict Conclude(const Request& request, std::string_view line) {
    if (!request.noreply) Send(line, kLineEnd);
    return Verdict::kDone;
  }

  // Sends lines and END, or pauses for lack of room.
  Verdict ConcludeList(std::string_view lines) {
    if (!Reserve(lines.size())) return Verdict::kPaused;
    Send(lines, "END\r\n");
    return Verdict::kDone;
  }

 protected:
  Responder(Buffer& output, Statistics& statistics) : output_(output), statistics_(statistics) {}
  ~Responder() = default;

 private:
  void SendValue(const store::Value& value, std::string_view terminator) {
    if (!value.compressed() && value.size() >= kLongValue) {
      return SendLongValue(value.stored(), terminator);
    }
    CopyBytes(terminator, value.CopyTo(Extend(value.size() + terminator.size())));
  }
  virtual void SendLongValue(std::string_view value, std::string_view terminator) = 0;

  Buffer& output_;
  Statistics& statistics_;
  store::Cursor dump_cursor_ = 0;
};

}  // namespace lull::protocol::memcache
