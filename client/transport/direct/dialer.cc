#include "client/transport/direct/dialer.h"

#include <algorithm>
#include <random>
#include <utility>

namespace lull {
inline namespace client_v1 {
namespace {

// These three are gRPC's.
constexpr double kBackoffGrowth = 1.6;
constexpr double kBackoffJitter = 0.2;
constexpr std::chrono::seconds kConnectTimeout{20};
// For a host that stays silent while the name has other addresses. It allows for one lost packet.
constexpr std::chrono::seconds kTimeBeforeNextAddress{2};

// So that the clients of a server that restarts do not all come back at once.
double Jitter(Clock::time_point now) {
  std::minstd_rand random(now.time_since_epoch().count());
  return std::uniform_real_distribution(1 - kBackoffJitter, 1 + kBackoffJitter)(random);
}

}  // namespace

Dialer::Dialer(const NodeAddress& node, Resolver& resolver, const Http2Connection::Shared& shared,
               std::chrono::milliseconds max_backoff)
    : node_(node),
      resolver_(resolver),
      shared_(shared),
      max_backoff_(max_backoff),
      on_resolved_(std::make_shared<Resolver::Receiver>([this](const FoundAddresses& found) {
        addresses_ = found;
        shared_.on_activity();
      })) {}

std::unique_ptr<Http2Connection> Dialer::Advance(Clock::time_point now) {
  if (phase_ == Phase::kPausing && now >= due_) {
    phase_ = Phase::kResolving;
    due_ = Clock::time_point::max();
    addresses_.reset();
    first_fault_.clear();
    resolver_.Resolve(node_, on_resolved_);
  }
  if (phase_ == Phase::kResolving && addresses_) {
    phase_ = Phase::kConnecting;
    if (addresses_->list.empty()) {
      Pause("cannot look up " + node_.host + ": " + addresses_->fault, now);
    }
  }
  while (phase_ == Phase::kConnecting && !Try(now)) {
    attempt_.reset();
    addresses_->list.erase(addresses_->list.begin());
    if (addresses_->list.empty()) {
      Pause("failed to connect to all addresses; " + node_.label + ": " + first_fault_, now);
    }
  }
  return attempt_ && attempt_->session().greeted() ? std::move(attempt_) : nullptr;
}

bool Dialer::Try(Clock::time_point now) {
  if (!attempt_) {
    attempt_ = std::make_unique<Http2Connection>(shared_, addresses_->list.front());
    attempted_at_ = now;
  }
  attempt_->Advance(now);
  const bool hurried = addresses_->list.size() > 1 && !attempt_->reached_host();
  due_ = attempted_at_ + (hurried ? kTimeBeforeNextAddress : kConnectTimeout);

  std::optional<std::string> fault = attempt_->fault();
  if (!fault && attempt_->session().spent()) fault = "the server is going away";
  if (!fault && !attempt_->session().greeted() && now >= due_) fault = "no answer in time";
  if (fault && first_fault_.empty()) first_fault_ = *fault;
  return !fault;
}

void Dialer::Pause(std::string message, Clock::time_point now) {
  failure_ = Error{ErrorCode::kUnavailable, std::move(message)};
  phase_ = Phase::kPausing;
  backoff_ = std::min<std::chrono::duration<double>>(backoff_, max_backoff_);
  due_ = now + std::chrono::duration_cast<Clock::duration>(backoff_ * Jitter(now));
  backoff_ *= kBackoffGrowth;
}

}  // namespace client_v1
}  // namespace lull
