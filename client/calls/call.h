#pragma once

#include <cstddef>
#include <optional>
#include <utility>

#include "client/calls/courier.h"
#include "client/calls/limits.h"
#include "client/calls/pending_budget.h"
#include "lull/client.h"

namespace lull {
inline namespace client_v1 {

// Only reads are safe to send twice.
enum class Access : bool { kRead, kWrite };

// One call by the user, from its beginning until its callback has run. The caller's thread builds
// it, and from then on only turns of the event loop touch it.
class Call {
 public:
  // Sees each error before the user does, and returns what the user is to see.
  class Witness {
   public:
    virtual Error OnFailure(const Error& error) = 0;

   protected:
    ~Witness() = default;
  };

  Call(Access access, size_t request_bytes) : access_(access), request_bytes_(request_bytes) {}
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  virtual ~Call() = default;

  // Ends the call.
  virtual void Fail(Error error) = 0;
  // The same, for one that the server may have run.
  void FailInDoubt(Error error) {
    error.maybe_applied = is_write();
    Fail(std::move(error));
  }

  // Starts the clock and takes room in the budget, or says why the call cannot begin.
  std::optional<Error> Admit(PendingBudget& budget, Clock::time_point deadline) {
    deadline_ = deadline;
    std::optional<Error> refusal = budget.Take(request_bytes_);
    if (!refusal) budget_ = &budget;
    return refusal;
  }

  // For a call of the client's own, which needs no room.
  void set_deadline(Clock::time_point deadline) { deadline_ = deadline; }

  void set_witness(Witness& witness) { witness_ = &witness; }

  void set_audience(Courier::Audience audience) { audience_ = audience; }
  // Without one, the callback runs at once.
  void set_courier(Courier& courier) { courier_ = &courier; }

  // Uses up one retry, if the call may be sent again after `error` cut it off.
  bool TakeRetry(const Error& error, bool unseen) {
    return (unseen || !is_write()) && error.code == ErrorCode::kUnavailable && retries_left_-- > 0;
  }

  bool is_write() const { return access_ == Access::kWrite; }
  size_t request_bytes() const { return request_bytes_; }
  Clock::time_point deadline() const { return deadline_; }

 protected:
  // The room goes back first, so that whoever learns of the end can begin another call.
  template <typename Reply>
  void End(Callback<Reply>& done, Result<Reply>&& result) {
    if (budget_ != nullptr) std::exchange(budget_, nullptr)->Return(request_bytes_);
    if (witness_ != nullptr && !result.ok()) result = witness_->OnFailure(result.error());
    if (!done) return;
    courier_ != nullptr ? courier_->Tell(audience_, done, std::move(result))
                        : done(std::move(result));
  }

 private:
  const Access access_;
  Courier::Audience audience_ = Courier::Audience::kUser;
  int retries_left_ = 2;
  const size_t request_bytes_;
  Clock::time_point deadline_;
  PendingBudget* budget_ = nullptr;
  Witness* witness_ = nullptr;
  Courier* courier_ = nullptr;
};

// A Get that the near cache has answered. Only its callback is left, for the client's thread.
class AnsweredCall final : public Call {
 public:
  AnsweredCall(GetReply reply, Callback<GetReply> done)
      : Call(Access::kRead, reply.value.size()), reply_(std::move(reply)), done_(std::move(done)) {}

  void Fail(Error error) override { End<GetReply>(done_, std::move(error)); }
  void Deliver() { End<GetReply>(done_, std::move(reply_)); }

 private:
  GetReply reply_;
  Callback<GetReply> done_;
};

}  // namespace client_v1
}  // namespace lull
