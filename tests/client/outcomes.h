#pragma once

#include <gmock/gmock.h>

#include <chrono>
#include <future>
#include <memory>
#include <ostream>
#include <string>
#include <thread>

#include "lull/client.h"

// Helpers for asserting how calls end.
namespace lull {

inline namespace client_v1 {

template <typename Reply>
void PrintTo(const Result<Reply>& result, std::ostream* out) {
  *out << (result.ok() ? "a reply" : ToString(result.error()));
}

}  // namespace client_v1

// Long enough for a sanitized build on a busy machine.
inline constexpr std::chrono::minutes kPatience{2};

MATCHER(Succeeded, "") { return arg.ok(); }

// The call failed and is known to have changed nothing.
MATCHER_P(FailedCleanly, code, std::string(ToString(code)) + ", with no effect") {
  return !arg.ok() && arg.error().code == code && !arg.error().maybe_applied;
}

MATCHER_P(FailedInDoubt, code, std::string(ToString(code)) + ", with unknown effect") {
  return !arg.ok() && arg.error().code == code && arg.error().maybe_applied;
}

// Polls until the condition holds. False if patience runs out first.
template <typename Condition>
[[nodiscard]] bool Eventually(Condition condition) {
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return true;
}

// The result of one asynchronous call.
template <typename Reply>
class Eventual {
 public:
  Callback<Reply> callback() const {
    return [promise = promise_](Result<Reply> result) { promise->set_value(std::move(result)); };
  }

  const Result<Reply>& Wait() const { return future_.get(); }

 private:
  std::shared_ptr<std::promise<Result<Reply>>> promise_ =
      std::make_shared<std::promise<Result<Reply>>>();
  std::shared_future<Result<Reply>> future_ = promise_->get_future();
};

}  // namespace lull
