#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace lull::script {

enum class Dialect : uint8_t { kResp2 = 2, kResp3 = 3 };

using Words = std::span<const std::string_view>;

// What runs a script's commands.
class Host {
 public:
  // Runs a command, whose name is the first word, and returns its one whole reply, which may be an
  // error. The bytes must last until the next call or the end of the run. It may not use the
  // engine.
  virtual std::string_view Call(Words words, Dialect dialect) noexcept = 0;

 protected:
  ~Host() = default;
};

// What a client asks of one run of a script.
struct Request {
  Words keys;
  Words arguments;
  Dialect dialect;  // of the reply
  size_t max_reply_size;
};

}  // namespace lull::script
