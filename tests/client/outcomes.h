#pragma once

#include <gmock/gmock.h>

#include <future>
#include <memory>
#include <ostream>
#include <string>

#include "lull/client.h"
#include "tests/support/patience.h"

// Helpers for asserting how calls end.
namespace lull {

inline namespace client_v1 {

template <typename Reply>
void PrintTo(const Result<Reply>& result, std::ostream* out) {
  *out << (result.ok() ? "a reply" : ToString(result.error()));
}

}  // namespace client_v1

MATCHER(Succeeded, "") { return arg.ok(); }

// The call failed and is known to have changed nothing.
MATCHER_P(FailedCleanly, code, std::string(ToString(code)) + ", with no effect") {
  return !arg.ok() && arg.error().code == code && !arg.error().maybe_applied;
}

MATCHER_P(FailedInDoubt, code, std::string(ToString(code)) + ", with unknown effect") {
  return !arg.ok() && arg.error().code == code && arg.error().maybe_applied;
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
