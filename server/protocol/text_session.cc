#include "server/protocol/text_session.h"

#include <algorithm>
#include <array>
#include <tuple>

namespace lull::protocol {
namespace {

// No step adds to an output of this length.
constexpr size_t kOutputHighWater = 128 * 1024;
// An output this short may overdraw the budget, so that small requests are always answered.
constexpr size_t kSmallOutput = 4 * 1024;
// A declared length reserves nothing until the peer has sent this much.
constexpr size_t kEarnestInput = 32 * 1024;
// About what one read takes.
constexpr size_t kShortInput = 256;

}  // namespace

TextSession::TextSession(Context& context, Host& host, Protocol protocol)
    : Batch(context.port),
      context_(context),
      host_(host),
      protocol_(protocol),
      input_(host.account()),
      backlog_(host.account()),
      output_(host.account(), kSmallOutput) {}

size_t TextSession::max_request_size() const {
  const size_t one_item = context_.backend.store.options().max_value_size + 2 * store::kMaxKeySize;
  return std::max(one_item, std::min(kMaxBatchedRequestSize, context_.backend.buffers.limit() / 4));
}

std::span<char> TextSession::ReceiveRoom() {
  if (input_is_busy() || window_.wanted <= input_.size()) return {};
  const size_t size = std::min(window_.wanted - input_.size(), kMaxDirectTransfer);
  return size >= kLongValue && size <= input_.room() ? input_.unused().first(size)
                                                     : std::span<char>();
}

void TextSession::Receive(std::string_view bytes) {
  input_is_busy() ? backlog_.Append(bytes) : input_.Append(bytes);
}

void TextSession::Prefetch(store::Prefetch stage) {
  // A long input would be out of the cache again by its turn, and has lookups enough of its own.
  const bool is_short = !input_.empty() && input_.size() <= kShortInput;
  if (stage == store::Prefetch::kBucket && is_short && !input_is_busy()) StartWindow();
  if (running_) PrefetchLoneRead(stage);
}

Session::Needs TextSession::Work() {
  bool more = !at_writer();
  // A long stream of commands is answered, and gives way to others, a piece at a time.
  while (more && consumed_since_send_ < kMaxReceiveSize)
    more = running_ ? RunWindow() : StartWindow();
  // Asking for input meanwhile would only move it from the kernel's buffer to ours.
  if (at_writer()) return {};
  consumed_since_send_ = sent_this_turn_ = 0;
  // Quiet commands and long values reserve room that they never fill, and no send would give back.
  if (output_.empty()) output_.Clear();

  behind_ = more;

  Needs needs;
  if (more || running_) {
    needs.memory = running_ && reply_starved_;
    needs.another_turn = !needs.memory;
    // Many clients send a whole pipeline before they read any of its replies.
    if (host_.peer_is_slow() && !closing_ && !input_ended_ && established()) {
      needs.input = HasRoomInBacklog();
      needs.memory = needs.memory || !needs.input;
    }
  } else if (!closing_ && (window_.starved || !backlog_.empty())) {
    needs.memory = true;
  } else if (closing_ || input_ended_ || (draining_ && input_.empty())) {
    needs.close = true;
  } else {
    needs.input = HasRoomInInput();
    needs.memory = !needs.input;
  }
  return needs;
}

bool TextSession::ReserveReply(size_t size) {
  reply_starved_ = false;
  if (output_.size() + sent_this_turn_ >= kOutputHighWater) return false;
  reply_starved_ = !output_.TryReserve(size) && output_.size() + size > kSmallOutput &&
                   !ReserveDespiteBacklog(output_, size, backlog_at_run_);
  return !reply_starved_;
}

void TextSession::ReplyLongValue(std::string_view value, std::string_view terminator) {
  const std::array<std::string_view, 3> pieces = {output_.view(), value, terminator};
  const bool direct = context_.pool.OnWorker() && sent_this_turn_ < kMaxDirectTransfer;
  const size_t sent = direct ? host_.SendNow(pieces) : 0;
  sent_this_turn_ += sent;

  const size_t sent_from_output = std::min(sent, output_.size());
  size_t skip = sent - sent_from_output;
  for (const std::string_view piece : std::span(pieces).subspan(1)) {
    const size_t gone = std::min(skip, piece.size());
    output_.Append(piece.substr(gone));
    skip -= gone;
  }
  // Emptying the output would give up the room that the rest of this reply has reserved.
  output_.Skip(sent_from_output);
}

bool TextSession::StartWindow() {
  if (closing_) return false;
  window_ = input_.empty() ? Window() : Parse(input_.view());
  running_ = window_.steps > 0 || window_.consumed > 0;
  if (running_) {
    Load(window_.steps);
    parsed_at_ = std::chrono::steady_clock::now();
    path_ = Path::kReader;
    // From this worker's pool, to spare the writer an allocation. Steps reserve again.
    if (output_.empty()) std::ignore = output_.TryReserve(1);
    return true;
  }
  if (backlog_.empty() || window_.starved || !HasRoomInInput()) return false;
  const std::string_view piece = backlog_.front().substr(0, kMaxReceiveSize);
  input_.Append(piece);
  backlog_.Consume(piece.size());
  return true;
}

bool TextSession::RunWindow() {
  backlog_at_run_ = backlog_.size();
  const dispatch::Progress progress = Run();
  if (progress == dispatch::Progress::kAtWriter) path_ = Path::kWriter;
  if (progress != dispatch::Progress::kFinished) return false;
  context_.traffic.NoteRequests(protocol_, path_, std::chrono::steady_clock::now() - parsed_at_,
                                window_.steps);
  Forget();
  input_.Consume(window_.consumed);
  consumed_since_send_ += window_.consumed;
  running_ = reply_starved_ = false;
  return true;
}

// A long request gets all of its memory at once, so that uploads wait their turn rather than
// deadlock half-received.
bool TextSession::HasRoomInInput() {
  if (input_.empty()) return true;
  if (input_.size() < kEarnestInput) return context_.pool.HasRoom();
  const size_t bytes = window_.wanted - std::min(window_.wanted, input_.size()) + kMaxReceiveSize;
  return input_.TryReserve(bytes) || ReserveDespiteBacklog(input_, bytes, backlog_.size());
}

bool TextSession::HasRoomInBacklog() {
  if (backlog_.empty()) return true;
  if (backlog_.size() < kEarnestInput) return context_.pool.HasRoom();
  return backlog_.TryReserve(kMaxReceiveSize);
}

// A backlog shrinks only as the commands ahead of it run, so they must not wait for its memory.
// They may take as much from the quarter that is kept for small requests, short of its last fifth.
bool TextSession::ReserveDespiteBacklog(Buffer& buffer, size_t bytes, size_t backlog_size) const {
  const size_t limit = context_.backend.buffers.limit();
  return backlog_size > 0 &&
         buffer.TryReserveWithin(bytes, limit / 4 * 3 + std::min(backlog_size, limit / 5));
}

}  // namespace lull::protocol
