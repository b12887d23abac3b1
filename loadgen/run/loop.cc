#include "loadgen/run/loop.h"

#include <algorithm>
#include <boost/circular_buffer.hpp>
#include <exception>
#include <utility>
#include <vector>

namespace lull::loadgen {
namespace {

// The longest that an interrupt goes unnoticed.
constexpr std::chrono::milliseconds kLongestWait{100};

class Loop {
 public:
  Loop(Driver& driver, Source& source, const Shift& shift, const std::atomic<bool>& interrupted)
      : driver_(driver),
        source_(source),
        shift_(shift),
        interrupted_(interrupted),
        arrivals_(shift.arrivals),
        requests_left_(shift.max_requests),
        requests_(shift.connections * shift.depth),
        idle_(requests_.size()) {
    for (size_t i = 0; i < requests_.size(); ++i) {
      requests_[i].connection = i % shift.connections;
      idle_.push_back(&requests_[i]);
    }
  }

  Tally Run(Gauge& gauge) && {
    const uint64_t earlier_reconnects = driver_.reconnects();
    std::vector<Request*> ended;
    while (true) {
      const Clock::time_point wake = StartAllDue();
      if (is_draining_ && idle_.full()) break;
      driver_.Collect(wake, ended);
      for (Request* request : ended) Finish(*request);
      gauge.operations.store(tally_.operations(), std::memory_order_relaxed);
      gauge.errors.store(tally_.errors, std::memory_order_relaxed);
    }
    if (source_failure_) std::rethrow_exception(source_failure_);
    tally_.reconnects = driver_.reconnects() - earlier_reconnects;
    return std::move(tally_);
  }

 private:
  // Returns when to look again, if no request ends sooner.
  Clock::time_point StartAllDue() {
    const Clock::time_point now = Clock::now();
    while (!is_draining_) {
      const Clock::time_point due = arrivals_ ? arrivals_->due() : now;
      if (requests_left_ == 0 || (shift_.stops_on_error && tally_.errors > 0)) {
        is_draining_ = true;
      } else if (interrupted_ || IsOver(due, now)) {
        GiveUpBacklog(now);
      } else if (due > now) {
        return std::min({due, shift_.end, now + kLongestWait});
      } else if (idle_.empty()) {
        break;
      } else {
        Start(due, now);
      }
    }
    return now + kLongestWait;
  }

  // A closed loop sends something even if its thread got no time, or it would measure nothing.
  bool IsOver(Clock::time_point due, Clock::time_point now) const {
    if (!arrivals_ && requests_left_ == shift_.max_requests) return false;
    return now - shift_.overtime >= shift_.end || std::min(due, now) >= shift_.end;
  }

  void GiveUpBacklog(Clock::time_point now) {
    is_draining_ = true;
    if (!arrivals_) return;
    tally_.unsent = std::min(requests_left_, arrivals_->CountBefore(std::min(now, shift_.end)));
  }

  void Start(Clock::time_point due, Clock::time_point now) {
    Request& request = *idle_.front();
    if (!Compose(request)) {
      is_draining_ = true;
      return;
    }
    idle_.pop_front();
    --requests_left_;
    if (arrivals_) {
      // There has been room since this slot's previous request ended.
      tally_.lateness.Record(now - std::min(now, std::max(due, request.ended)));
      arrivals_->Advance();
    }
    Send(request, due, now);
  }

  bool Compose(Request& request) {
    try {
      return source_.Next(request);
    } catch (const std::exception&) {
      source_failure_ = std::current_exception();
      return false;
    }
  }

  void Send(Request& request, Clock::time_point due, Clock::time_point now) {
    request.failure.reset();
    request.due = due;
    request.sent = now;
    driver_.Send(request);
  }

  void Finish(Request& request) {
    tally_.Record(request, shift_.origin, source_);
    if (source_.Refill(request)) {
      Send(request, request.ended, Clock::now());
    } else {
      idle_.push_back(&request);
    }
  }

  Driver& driver_;
  Source& source_;
  const Shift& shift_;
  const std::atomic<bool>& interrupted_;
  std::optional<Arrivals> arrivals_;
  uint64_t requests_left_;
  bool is_draining_ = false;
  std::exception_ptr source_failure_;
  std::vector<Request> requests_;
  boost::circular_buffer<Request*> idle_;  // a queue, so that the connections take turns
  Tally tally_;
};

}  // namespace

Tally RunLoop(Driver& driver, Source& source, const Shift& shift,
              const std::atomic<bool>& interrupted, Gauge& gauge) {
  return Loop(driver, source, shift, interrupted).Run(gauge);
}

}  // namespace lull::loadgen
