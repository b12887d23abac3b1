#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "lull/client.h"

namespace lull {
inline namespace client_v1 {

// Client::GetOrLoad(). Thread-safe.
//
// Every caller asks the server itself, and those that are told to wait for the same lease wait
// together: one of them polls, and if the lease is held by this client, its loader's result goes
// to them all. Since each has seen that lease in force, none gets a value that was voided before it
// called.
class Loads {
 public:
  struct Request {
    Client& client;
    std::string_view key;
    std::chrono::milliseconds ttl;
    const Loader& loader;
    const LoadOptions& options;
  };

  explicit Loads(std::chrono::milliseconds default_timeout) : default_timeout_(default_timeout) {}

  Result<LoadReply> Run(const Request& request);

 private:
  class Attempt;

  // A key and a lease token, which is 0 for loading without the server.
  using Name = std::pair<std::string, uint64_t>;

  struct Wait {
    std::condition_variable signal;
    const std::chrono::steady_clock::time_point begun_at = std::chrono::steady_clock::now();
    bool ended = false;
    std::optional<Result<LoadReply>> result;  // none if the callers are to ask again
  };

  // Also says whether the caller is the first, and so is to End() it.
  std::pair<std::shared_ptr<Wait>, bool> Join(const Name& name);
  // False at the deadline. Once it is true, the result may be read.
  bool Await(Wait& wait, std::chrono::steady_clock::time_point deadline);
  void End(const Name& name, std::optional<Result<LoadReply>> result);

  const std::chrono::milliseconds default_timeout_;
  std::mutex mutex_;
  std::map<Name, std::shared_ptr<Wait>> waits_;
};

}  // namespace client_v1
}  // namespace lull
