#include "client/transport/direct/resolver.h"

#include <system_error>
#include <thread>

namespace lull {
inline namespace client_v1 {

Resolver::~Resolver() {
  if (answered_) poller_.Remove(answered_->descriptor());
}

void Resolver::Resolve(const NodeAddress& node, const std::shared_ptr<const Receiver>& receiver) {
  if (!HasHostName(node)) return (*receiver)(LookUp(node));
  const std::pair name(node.host, node.port);
  try {
    if (!lookups_.contains(name)) lookups_.emplace(name, Lookup{Ask(node)});
    lookups_.at(name).receivers.emplace_back(receiver);
  } catch (const std::system_error& error) {
    (*receiver)({.fault = error.code().message()});
  }
}

std::shared_ptr<Resolver::Answer> Resolver::Ask(const NodeAddress& node) {
  if (!answered_) {
    auto bell = std::make_shared<const Bell>();
    if (!poller_.Add(bell->descriptor(), *this)) {
      throw std::system_error(errno, std::generic_category());
    }
    answered_ = std::move(bell);
  }
  auto answer = std::make_shared<Answer>();
  std::thread([node, answer, bell = answered_] {
    answer->found = LookUp(node);
    answer->ready = true;
    bell->Ring();
  }).detach();
  return answer;
}

void Resolver::OnReady(bool /*input*/) {
  answered_->Silence();
  for (auto next = lookups_.begin(); next != lookups_.end();) {
    const auto each = next++;
    if (!each->second.answer->ready) continue;
    const Lookup lookup = std::move(lookups_.extract(each).mapped());
    for (const auto& waiting : lookup.receivers) {
      if (const auto receiver = waiting.lock()) (*receiver)(lookup.answer->found);
    }
  }
}

}  // namespace client_v1
}  // namespace lull
