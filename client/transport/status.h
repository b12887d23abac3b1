#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "lull/result.h"

namespace lull {
inline namespace client_v1 {

// What became of an RPC's requests that were not answered.
enum class Effect : uint8_t {
  kUntold,   // as by release 0.1.0, a proxy or a broken connection
  kUnknown,  // they may have run
  kNone,     // they changed nothing
  kUnsent,   // the RPC never got onto a connection
  kUnseen,   // the server left before it took the RPC up, so it may be sent again as it is
};

// How an RPC ended.
struct RpcStatus {
  // From a grpc-status, a grpc-message and Lull's trailer, which may be empty.
  static RpcStatus Of(int code, std::string message, std::string_view effect_trailer);

  // Whether the requests that were not answered certainly changed nothing. If the server has not
  // said, the error's words may.
  bool was_refused() const;

  std::optional<Error> error{};  // none for OK
  Effect effect = Effect::kUntold;
};

}  // namespace client_v1
}  // namespace lull
