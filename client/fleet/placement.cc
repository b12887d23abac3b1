#include "client/fleet/placement.h"

// The newer interface allocates for each digest, and may refuse MD5, which guards nothing here.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/md5.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <stdexcept>
#include <tuple>

namespace lull {
inline namespace client_v1 {
namespace {

// Each digest gives four points.
constexpr float kPointsPerNode = 160;

std::array<uint32_t, 4> Md5Words(std::string_view text) {
  std::array<unsigned char, MD5_DIGEST_LENGTH> digest{};
  MD5(reinterpret_cast<const unsigned char*>(text.data()), text.size(), digest.data());
  std::array<uint32_t, 4> words{};
  for (size_t i = 0; i < digest.size(); ++i) words[i / 4] |= uint32_t{digest[i]} << (8 * (i % 4));
  return words;
}

// The order and precision of these steps decide whether equal nodes get 39 or 40.
size_t DigestsFor(uint32_t weight, uint32_t total_weight, size_t nodes) {
  const float share = static_cast<float>(weight) / static_cast<float>(total_weight);
  const float digests = share * kPointsPerNode / 4 * static_cast<float>(nodes);
  return static_cast<size_t>(std::floor(digests));
}

}  // namespace

Placement::Placement(std::string_view list, const ClientOptions& options)
    : nodes_(ParseNodes(list)),
      hash_tag_(options.hash_tag),
      ejects_(options.eject_dead_nodes),
      dead_(nodes_.size()) {
  if (!hash_tag_.empty() && hash_tag_.size() != 2) {
    throw std::invalid_argument("the hash tag must be two characters, such as {}");
  }
  if (size() > 1) BuildRing();
}

void Placement::SetDead(size_t node, bool dead) {
  if (!ejects_) return;
  const std::lock_guard lock(mutex_);
  dead_[node] = dead;
  // With none alive, calls may as well fail where they did.
  if (std::ranges::count(dead_, false) > 0) BuildRing();
}

size_t Placement::Search(std::string_view key) const {
  const uint32_t hash = key.empty() ? 0 : Md5Words(HashedPart(key))[0];
  std::shared_lock lock(mutex_, std::defer_lock);
  if (ejects_) lock.lock();
  const auto point = std::ranges::lower_bound(ring_, hash, {}, &Point::hash);
  return (point == ring_.end() ? ring_.front() : *point).node;
}

std::string_view Placement::HashedPart(std::string_view key) const {
  const size_t open = hash_tag_.empty() ? key.npos : key.find(hash_tag_[0]);
  if (open == key.npos) return key;
  const size_t close = key.find(hash_tag_[1], open + 1);
  return close == key.npos || close == open + 1 ? key : key.substr(open + 1, close - open - 1);
}

void Placement::BuildRing() {
  uint32_t total_weight = 0;
  for (size_t node = 0; node < size(); ++node)
    total_weight += dead_[node] ? 0 : nodes_[node].weight;
  const auto alive = static_cast<size_t>(std::ranges::count(dead_, false));

  ring_.clear();
  for (uint32_t node = 0; node < size(); ++node) {
    const size_t digests = dead_[node] ? 0 : DigestsFor(nodes_[node].weight, total_weight, alive);
    for (size_t i = 0; i < digests; ++i) {
      for (const uint32_t hash : Md5Words(nodes_[node].name + "-" + std::to_string(i))) {
        ring_.push_back({hash, node});
      }
    }
  }
  // Where points coincide, the order of the list must not matter.
  std::ranges::sort(ring_, {}, [this](const Point& point) {
    const std::string_view name = nodes_[point.node].name;
    return std::tuple(point.hash, name.size(), name);
  });
}

}  // namespace client_v1
}  // namespace lull
