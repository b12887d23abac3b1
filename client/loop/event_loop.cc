#include "client/loop/event_loop.h"

#include <utility>

#include "client/loop/choice_of_transport.h"
#include "client/loop/courtesy.h"

namespace lull {
inline namespace client_v1 {

EventLoop::EventLoop(const ClientOptions& options)
    : transport_options_(options), transport_(MakeTransport(transport_options_)) {}

void EventLoop::Start() {
  thread_ = std::thread([this] { Run(); });
  thread_id_ = thread_.get_id();
}

bool EventLoop::Post(Slot& slot, AnyCall& call) {
  BlockingCall* const part_of = BlockingCall::beginning_;
  if (part_of != nullptr) BaseOf(call).set_audience(Courier::Audience::kClient);
  return Enqueue(slot, call, transport_->stand_in() != nullptr ? part_of : nullptr);
}

bool EventLoop::Post(Slot& slot, std::shared_ptr<Subscription>& subscription) {
  return Enqueue(slot, subscription, nullptr);
}

void EventLoop::Stir(Slot& slot) {
  std::monostate nothing;
  Enqueue(slot, nothing, nullptr);
}

bool EventLoop::Enqueue(Slot& slot, auto& work, BlockingCall* part_of) {
  std::unique_lock lock(inbox_mutex_);
  if (close_requested_) return false;
  inbox_.push_back({&slot, std::move(work)});
  if (std::exchange(turn_promised_, true)) return true;
  if (part_of != nullptr) {
    part_of->owes_turn_ = true;
  } else if (thread_id_ != std::thread::id()) {
    ++waking_threads_;
    lock.unlock();  // or the thread would wake only to wait for the mutex
    transport_->Wake();
    --waking_threads_;
  }
  return true;
}

void EventLoop::Close() {
  {
    const std::lock_guard lock(inbox_mutex_);
    close_requested_ = true;
  }
  transport_->Wake();
  thread_.join();
  // Their calls have ended, so they are on their way out.
  while (blocked_threads_ + waking_threads_ > 0)
    std::this_thread::sleep_for(std::chrono::microseconds(100));
}

void EventLoop::Run() {
  Courtesy courtesy;
  for (Clock::time_point due = Clock::time_point::max();;) {
    transport_->Wait(due);
    std::unique_lock turn(turn_mutex_);
    {
      // So that what callbacks post wakes nobody.
      const std::lock_guard lock(inbox_mutex_);
      turn_promised_ = true;
    }
    courier_.BeginTurn(/*on_own_thread=*/true);
    transport_->Dispatch();
    // Callers that were answered together tend to call again at once. If they are waiting for this
    // CPU, letting them do so first saves a wake-up and a send for each.
    if (courier_.told() > 1) {
      EndTurn(turn);
      courtesy.GiveWay();
      turn.lock();
      courier_.BeginTurn(/*on_own_thread=*/true);
    }
    StartPosted();
    schedule_.Advance();
    due = thread_wakes_at_ = schedule_.due();
    const bool closed = closing_ && schedule_.TryClose() && !courier_.has_deferred();
    EndTurn(turn);
    if (closed) return;
  }
}

void EventLoop::Send() {
  courier_.BeginTurn(/*on_own_thread=*/true);
  StartPosted();
  schedule_.Advance();
}

void EventLoop::Receive(Clock::time_point deadline) {
  transport_->Wait(std::min(deadline, schedule_.due()));
  transport_->Dispatch();
}

void EventLoop::StartPosted() {
  {
    const std::lock_guard lock(inbox_mutex_);
    taken_.swap(inbox_);
    closing_ = close_requested_;
    turn_promised_ = false;
  }
  for (auto& [slot, work] : taken_) {
    if (auto* call = std::get_if<AnyCall>(&work)) slot->node().Start(std::move(*call));
    if (auto* watch = std::get_if<std::shared_ptr<Subscription>>(&work)) {
      slot->node().Watch(std::move(*watch));
    }
    schedule_.Stir(*slot);
  }
  taken_.clear();
}

void EventLoop::EndGuestTurn(std::unique_lock<std::mutex>& turn) {
  const Clock::time_point due = schedule_.due();
  const bool needs_thread = due < thread_wakes_at_ || courier_.has_deferred() || closing_;
  thread_wakes_at_ = std::min(thread_wakes_at_, due);
  EndTurn(turn);
  if (needs_thread) transport_->Wake();
}

void EventLoop::EndTurn(std::unique_lock<std::mutex>& turn) {
  const WaitingRoom::List answered = courier_.TakeAnswered();
  turn.unlock();
  waiting_room_.Wake(answered);
}

EventLoop::BlockingCall::BlockingCall(EventLoop& loop) : loop_(loop) {
  beginning_ = this;
  ++loop_.blocked_threads_;
}

EventLoop::BlockingCall::~BlockingCall() {
  beginning_ = nullptr;
  --loop_.blocked_threads_;
}

void EventLoop::BlockingCall::End() {
  if (beginning_ == this) {
    refused_ = true;
    return;
  }
  ended_ = true;
  if (!owes_turn_) return loop_.courier_.WakeLater(waiter_);
  loop_.courier_.Hold();
  if (awaits_input_) loop_.transport_->stand_in()->Interrupt();
}

void EventLoop::BlockingCall::Await() noexcept {  // NOLINT(bugprone-exception-escape)
  beginning_ = nullptr;
  if (refused_) {
    if (owes_turn_) loop_.transport_->Wake();
  } else if (!owes_turn_ || !TakeTurns()) {
    loop_.waiting_room_.Sleep(waiter_);
  }
}

bool EventLoop::BlockingCall::TakeTurns() {
  std::unique_lock turn(loop_.turn_mutex_);
  loop_.courier_.BeginTurn(/*on_own_thread=*/false);
  loop_.StartPosted();
  ended_ || loop_.blocked_threads_ > 1 ? loop_.schedule_.Advance() : StandInUntilEnded(turn);

  const bool ended = ended_;
  if (ended) loop_.courier_.Release();
  owes_turn_ = false;
  loop_.EndGuestTurn(turn);
  return ended;
}

// It leaves the rest to the loop's thread as soon as that has callbacks to run.
void EventLoop::BlockingCall::StandInUntilEnded(std::unique_lock<std::mutex>& turn) {
  StandIn& stand_in = *loop_.transport_->stand_in();
  stand_in.Begin();
  loop_.schedule_.Advance();
  while (!ended_ && !loop_.courier_.has_deferred()) {
    awaits_input_ = true;
    loop_.EndGuestTurn(turn);
    stand_in.AwaitInput();
    turn.lock();
    awaits_input_ = false;
    loop_.courier_.BeginTurn(/*on_own_thread=*/false);
    stand_in.DispatchInput();
    loop_.schedule_.Advance();
  }
  stand_in.End();
}

}  // namespace client_v1
}  // namespace lull
