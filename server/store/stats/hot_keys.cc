#include "server/store/stats/hot_keys.h"

#include <algorithm>
#include <tuple>

namespace lull::store {
namespace {

constexpr size_t kConvincingSamples = 3;

}  // namespace

void HotKeys::Add(std::span<const ReadSampler::Sample> samples) {
  for (const ReadSampler::Sample& sample : samples) {
    HotKey& hot = keys_[sample.hash + sample.database];
    if (hot.samples++ == 0) {
      hot.key.assign(sample.key.data(), std::min<size_t>(sample.key_size, sample.key.size()));
      hot.key_size = sample.key_size;
      hot.database = static_cast<Database>(sample.database);
    }
    hot.reads += sample.weight;
    reads_ += sample.weight;
  }
}

std::vector<HotKey> HotKeys::Top(size_t limit) const {
  std::vector<HotKey> top;
  for (const auto& [hash, hot] : keys_) {
    const bool exact = hot.reads == hot.samples;
    if (exact || hot.samples >= kConvincingSamples) top.push_back(hot);
  }
  std::ranges::sort(top, [](const HotKey& a, const HotKey& b) {
    return std::tie(b.reads, a.key) < std::tie(a.reads, b.key);
  });
  top.resize(std::min(top.size(), limit));
  return top;
}

}  // namespace lull::store
