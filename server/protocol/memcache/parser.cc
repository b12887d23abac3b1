#include "server/protocol/memcache/parser.h"

#include <algorithm>
#include <boost/container/static_vector.hpp>
#include <tuple>
#include <utility>

#include "server/protocol/http_guard.h"
#include "server/protocol/memcache/base64.h"
#include "server/protocol/memcache/binary_protocol.h"

namespace lull::protocol::memcache {
namespace {

constexpr size_t kDecodedKeysSize = 2048;
// For guessing how many requests some input holds.
constexpr size_t kShortRequest = 16;

std::string_view WithoutReturn(std::string_view text) {
  return text.substr(0, text.size() - (text.ends_with('\r') ? 1 : 0));
}

bool HasOverlongKey(std::string_view keys) {
  while (keys.size() > kMaxKeySize) {
    if (TakeWord(keys).size() > kMaxKeySize) return true;
  }
  return false;
}

bool IsHttp(std::string_view line) {
  return LooksLikeHttp(line) || line.substr(line.rfind(' ') + 1).starts_with("HTTP/");
}

}  // namespace

Parser::Parser(const store::Store& store, BufferAccount& account, size_t max_requests)
    : store_(store),
      max_requests_(max_requests),
      requests_(account),
      decoded_keys_(account, kDecodedKeysSize) {}

Parser::Parsed Parser::Parse(std::string_view input, Role role) {
  role_ = role;
  if (input.size() < wanted_) return {.wanted = wanted_};
  wanted_ = commands_ = 0;
  window_closed_ = false;
  // If this is refused, the window is merely shorter.
  std::ignore = requests_.TryReserve(std::min(max_requests_, input.size() / kShortRequest));

  size_t consumed = 0;
  while (consumed < input.size() && ending_ == Ending::kNone && HasRoomForRequest()) {
    const size_t taken = TakeNext(input.substr(consumed));
    if (taken == 0) break;
    consumed += taken;
  }
  if (requests_.empty()) Forget();
  return {consumed, commands_, wanted_};
}

void Parser::Forget() {
  requests_.Clear();
  decoded_keys_.Clear();
}

size_t Parser::TakeNext(std::string_view input) {
  if (state_ == State::kLine) [[likely]] {
    return TakeLine(input);
  }
  if (state_ == State::kKeys) return TakeKey(input);
  if (state_ == State::kPacket) return TakePacket(input);
  if (state_ == State::kFirstByte) return TakeFirstRequest(input);
  return state_ == State::kSkippingData ? SkipData(input) : SkipLine(input);
}

size_t Parser::TakeFirstRequest(std::string_view input) {
  state_ = between_requests_ = binary::StartsRequest(input) ? State::kPacket : State::kLine;
  return state_ == State::kPacket ? TakePacket(input) : TakeLine(input);
}

size_t Parser::TakeLine(std::string_view input) {
  const size_t end = input.substr(0, kMaxLineSize).find('\n', std::exchange(searched_, 0));
  if (end == std::string_view::npos) {
    if (input.size() >= kMaxLineSize) return TakeLongLine(input);
    searched_ = input.size();
    return 0;
  }

  const std::string_view line = WithoutReturn(input.substr(0, end));
  Request request;
  const Sequel sequel = Interpret(line, request);
  if (sequel == Sequel::kData) return TakeData(input, end + 1, {kLineEnd, RefuseTooLarge}, request);
  ++commands_;
  if (sequel == Sequel::kQuit) return end + 1;
  if (sequel == Sequel::kKeys) {
    const std::string_view keys(request.key.bytes.begin(), line.end());
    if (HasOverlongKey(keys)) {
      request.Answer(kBadFormat);
    } else if (keys.size() > request.key.bytes.size()) {
      return StartKeys(input, request);
    }
    request.last_key = true;
  }
  window_closed_ = sequel == Sequel::kNewWindow;
  Add(request);
  return end + 1;
}

size_t Parser::TakeLongLine(std::string_view input) {
  Request request;
  if (Interpret(input.substr(0, kMaxLineSize), request) == Sequel::kKeys) {
    ++commands_;
    return StartKeys(input, request);
  }
  if (ending_ == Ending::kNone) {
    Request refusal;
    refusal.Answer(role_ == Role::kStranger ? kUnauthenticated : "CLIENT_ERROR line too long");
    Add(refusal);
    ending_ = Ending::kLineTooLong;
  }
  return input.size();
}

size_t Parser::TakePacket(std::string_view input) {
  Request request;
  const binary::Head head = binary::ParseHead(input, role_, request);
  ending_ = head.ending;
  if (request.read == nullptr && request.write == nullptr) return head.size;
  window_closed_ = head.ends_window;
  if (request.data_size > 0)
    return TakeData(input, head.size, {"", binary::RefuseTooLarge}, request);
  ++commands_;
  Add(request);
  return head.size;
}

size_t Parser::TakeData(std::string_view input, size_t head_size, Framing framing,
                        Request& request) {
  const size_t block_size = request.data_size + framing.terminator.size();
  size_t taken = head_size;
  const bool is_value = request.read == nullptr;
  if (request.answered || (is_value && request.data_size > store_.options().max_value_size)) {
    if (!request.answered) request.write = framing.refuse_too_large;
    state_ = State::kSkippingData;
    left_to_skip_ = block_size;
  } else if (input.size() < head_size + block_size) {
    wanted_ = head_size + block_size;
    return 0;
  } else {
    const std::string_view block = input.substr(head_size, block_size);
    request.data = block.substr(0, request.data_size);
    if (!block.ends_with(framing.terminator)) request.Answer("CLIENT_ERROR bad data chunk");
    taken += block_size;
  }
  ++commands_;
  Add(request);
  return taken;
}

size_t Parser::StartKeys(std::string_view input, const Request& request) {
  state_ = State::kKeys;
  each_key_ = request;
  return request.key.bytes.data() - input.data();
}

size_t Parser::TakeKey(std::string_view input) {
  if (input.starts_with(' ')) return std::min(input.find_first_not_of(' '), input.size());
  const std::string_view reach = input.substr(0, kMaxKeySize + kLineEnd.size());
  size_t end = std::exchange(searched_, 0);
  while (end < reach.size() && reach[end] != ' ' && reach[end] != '\n') ++end;
  if (end == reach.size() && end < kMaxKeySize + kLineEnd.size()) {
    searched_ = end;
    return 0;
  }

  Request request = each_key_;
  request.last_key = end < reach.size() && reach[end] == '\n';
  request.key.bytes = request.last_key ? WithoutReturn(reach.substr(0, end)) : reach.substr(0, end);
  if (request.key.bytes.size() > kMaxKeySize) {
    request.Answer(kBadFormat);
    Add(request);
    state_ = State::kSkippingLine;
    return end;
  }
  if (request.key.bytes.empty()) request.Answer("END");
  if (request.last_key) state_ = State::kLine;
  Add(request);
  return end + 1;
}

size_t Parser::SkipData(std::string_view input) {
  const size_t skipped = std::min(left_to_skip_, input.size());
  left_to_skip_ -= skipped;
  if (left_to_skip_ == 0) state_ = between_requests_;
  return skipped;
}

size_t Parser::SkipLine(std::string_view input) {
  const size_t end = input.find('\n');
  if (end == std::string_view::npos) return input.size();
  state_ = State::kLine;
  return end + 1;
}

Sequel Parser::Interpret(std::string_view line, Request& request) {
  std::string_view rest = line;
  const std::string_view name = TakeWord(rest);
  const Command* const command = FindCommand(name);
  if (command == nullptr && IsHttp(line)) {
    ending_ = Ending::kHttp;
    return Sequel::kQuit;
  }
  if (command == nullptr) {
    request.AnswerWith(RefuseCommand, name);
    return Sequel::kNothing;
  }

  boost::container::static_vector<std::string_view, kMaxArguments> arguments;
  while (arguments.size() < kMaxArguments) {
    const std::string_view word = TakeWord(rest);
    if (word.empty()) break;
    arguments.push_back(word);
  }
  if (arguments.size() < command->least_arguments || arguments.size() > command->most_arguments) {
    return Answer(request, "ERROR");
  }
  request.mode = command->mode;
  const Sequel sequel = command->parse({arguments.data(), arguments.size()}, request);
  if (sequel == Sequel::kQuit) ending_ = Ending::kQuit;
  if (role_ == Role::kStranger) return RestrictStranger(*command, sequel, request);
  return role_ == Role::kReader ? RestrictReader(sequel, request) : sequel;
}

// The first request overdraws the budget if it must, so that every connection makes progress.
bool Parser::HasRoomForRequest() {
  if (requests_.empty()) return true;
  if (role_ == Role::kStranger) return false;
  return !window_closed_ && requests_.size() < max_requests_ && requests_.TryReserve(1) &&
         (decoded_keys_.empty() || decoded_keys_.room() >= kMaxKeySize);
}

void Parser::Add(const Request& request) {
  store::Key& key = requests_.Add(request).key;
  if (key.bytes.empty()) return;
  if (request.meta.has('b')) {
    const size_t size = DecodedSize(key.bytes);
    char* const decoded = decoded_keys_.Extend(size);
    DecodeBase64(key.bytes, decoded);
    key.bytes = {decoded, size};
  }
  key.hash = store_.MakeKey(store::kFirstDatabase, key.bytes).hash;
  key.sight = std::max(key.sight, store::Sight::kVivified);
}

}  // namespace lull::protocol::memcache
