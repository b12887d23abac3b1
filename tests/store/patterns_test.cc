// Ordinary patterns of use, on the store and on an exact LRU that holds as many items.

#include <gtest/gtest.h>

#include <cmath>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <random>
#include <string>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "tests/store/test_store.h"

namespace lull::store {
namespace {

enum class Access : uint8_t { kWrite, kRead, kReadOrFill, kEditOrFill };

struct Request {
  size_t key;
  Access access;
  bool counted = true;
};

using Requests = std::vector<Request>;

// Each pattern follows on a cache that has long been full of other keys, each read once. `room`
// is how many items it holds.
using Pattern = std::function<void(size_t room, Requests& requests)>;

Pattern ReadOnceLater(size_t lag_percent, Access read) {
  return [=](size_t room, Requests& requests) {
    const size_t lag = room * lag_percent / 100;
    for (size_t key = room; key < 5 * room; ++key) {
      requests.push_back({key, Access::kWrite});
      if (key >= room + lag) requests.push_back({key - lag, read});
    }
  };
}

Pattern Preload(size_t percent) {
  return [=](size_t room, Requests& requests) {
    for (const Access access : {Access::kWrite, Access::kRead}) {
      for (size_t i = 0; i < room * percent / 100; ++i) requests.push_back({room + i, access});
    }
  };
}

Pattern Loop(size_t percent) {
  return [=](size_t room, Requests& requests) {
    for (int pass = 0; pass < 8; ++pass) {
      for (size_t i = 0; i < room * percent / 100; ++i) {
        requests.push_back({room + i, Access::kReadOrFill});
      }
    }
  };
}

// Half of the cache is hot. It moves on by `leap_percent` of itself at a time.
Pattern MovingHotSet(size_t leap_percent) {
  return [=](size_t room, Requests& requests) {
    std::mt19937 random(1);
    const size_t leap = std::max<size_t>(room / 2 * leap_percent / 100, 1);
    for (size_t step = 0; step < 12 * room; ++step) {
      const size_t first = room + step / (6 * leap) * leap;
      requests.push_back({first + random() % (room / 2), Access::kReadOrFill});
    }
  };
}

// A tenth of the cache is counters, each used whenever `gap_percent` more has been written.
Pattern Counters(size_t gap_percent, Access use) {
  return [=](size_t room, Requests& requests) {
    for (size_t filler = 2 * room; filler < 6 * room;) {
      for (size_t i = 0; i < room / 10; ++i) requests.push_back({room + i, use});
      for (size_t i = 0; i < room * gap_percent / 100; ++i) {
        requests.push_back({filler++, Access::kWrite});
      }
    }
  };
}

Pattern HotSetBeside(Access one_off) {
  return [=](size_t room, Requests& requests) {
    std::mt19937 random(1);
    for (size_t step = 0; step < 6 * room; ++step) {
      requests.push_back({room + random() % (room / 2), Access::kReadOrFill});
      if (step > 2 * room) requests.push_back({2 * room + step, one_off, false});
    }
  };
}

// Each key is missed and filled, and then read once more, as a page and its retry are.
Pattern ReadTwice(size_t lag_percent) {
  return [=](size_t room, Requests& requests) {
    const size_t lag = room * lag_percent / 100;
    for (size_t key = room; key < 5 * room; ++key) {
      requests.push_back({key, Access::kReadOrFill});
      if (key >= room + lag) requests.push_back({key - lag, Access::kReadOrFill});
    }
  };
}

// Sessions that are read once, among lookups of keys that never exist and a busy hot set.
void SessionsAmongOtherTraffic(size_t room, Requests& requests) {
  std::mt19937 random(1);
  for (size_t key = 2 * room; key < 6 * room; ++key) {
    requests.push_back({key, Access::kWrite});
    requests.push_back({10 * room + key, Access::kRead, false});
    requests.push_back({room + random() % (room / 5), Access::kReadOrFill, false});
    if (key >= 2 * room + room / 4) requests.push_back({key - room / 4, Access::kRead});
  }
}

const std::map<std::string, Pattern>& Patterns() {
  static const std::map<std::string, Pattern> patterns = {
      {"ReadOnce5PercentLater", ReadOnceLater(5, Access::kRead)},
      {"ReadOnce20PercentLater", ReadOnceLater(20, Access::kRead)},
      {"ReadOnce40PercentLater", ReadOnceLater(40, Access::kRead)},
      {"ReadOnce70PercentLater", ReadOnceLater(70, Access::kRead)},
      {"EditedOnce30PercentLater", ReadOnceLater(30, Access::kEditOrFill)},
      {"ReadTwice20PercentApart", ReadTwice(20)},
      {"ReadTwice40PercentApart", ReadTwice(40)},
      {"SessionsAmongOtherTraffic", SessionsAmongOtherTraffic},
      {"Preload40Percent", Preload(40)},
      {"Preload60Percent", Preload(60)},
      {"Preload80Percent", Preload(80)},
      {"Loop50Percent", Loop(50)},
      {"Loop85Percent", Loop(85)},
      {"Loop130Percent", Loop(130)},
      {"HotSetThatDrifts", MovingHotSet(1)},
      {"HotSetThatLeaps", MovingHotSet(100)},
      {"Counters20PercentApart", Counters(20, Access::kEditOrFill)},
      {"Counters70PercentApart", Counters(70, Access::kEditOrFill)},
      {"Polls40PercentApart", Counters(40, Access::kReadOrFill)},
      {"Polls70PercentApart", Counters(70, Access::kReadOrFill)},
      {"HotSetBesideAScan", HotSetBeside(Access::kReadOrFill)},
      {"HotSetBesideAFlood", HotSetBeside(Access::kWrite)},
  };
  return patterns;
}

// Value sizes are spread evenly over the orders of magnitude between two bounds.
struct Sizes {
  const char* name;
  size_t memory;
  double least;
  double most;

  size_t Of(size_t key) const {
    const double place = std::fmod(static_cast<double>(key) * 0.618033988749895, 1);
    return static_cast<size_t>(least * std::pow(most / least, place));
  }
};

class Lru {
 public:
  explicit Lru(size_t room) : room_(room) {}

  bool Read(size_t key) {
    const auto place = places_.find(key);
    if (place != places_.end()) order_.splice(order_.begin(), order_, place->second);
    return place != places_.end();
  }
  bool Edit(size_t key) { return Read(key); }
  void Write(size_t key) {
    if (Read(key)) return;
    if (order_.size() == room_) {
      places_.erase(order_.back());
      order_.pop_back();
    }
    places_[key] = order_.insert(order_.begin(), key);
  }

 private:
  size_t room_;
  std::list<size_t> order_;
  std::unordered_map<size_t, std::list<size_t>::iterator> places_;
};

class RealCache {
 public:
  explicit RealCache(const Sizes& sizes)
      : sizes_(sizes), store_(sizes.memory), value_(static_cast<size_t>(sizes.most), 'v') {}

  size_t size() { return store_.writer().size(0); }
  bool Read(size_t key) { return store_.Get(Name(key)).has_value(); }
  bool Edit(size_t key) {
    const auto copy = [](const std::optional<Entry>& old, Draft& draft) {
      if (old) draft = old->ToDraft();
      return old ? Outcome::kDone : Outcome::kAbsent;
    };
    return store_.writer().Update(store_.K(Name(key)), copy).done();
  }
  void Write(size_t key) { store_.Set(Name(key), {value_.data(), sizes_.Of(key)}); }

 private:
  static std::string Name(size_t key) { return std::to_string(10'000'000 + key); }

  Sizes sizes_;
  TestStore store_;
  std::string value_;
};

template <class Cache>
double MissPercent(Cache&& cache, const Requests& requests) {
  double counted_reads = 0;
  double misses = 0;
  for (const auto& [key, access, counted] : requests) {
    const bool hit = access != Access::kWrite &&
                     (access == Access::kEditOrFill ? cache.Edit(key) : cache.Read(key));
    if (!hit && access != Access::kRead) cache.Write(key);
    if (access == Access::kWrite || !counted) continue;
    ++counted_reads;
    if (!hit) ++misses;
  }
  return 100 * misses / counted_reads;
}

size_t RoomOf(const Sizes& sizes) {
  RealCache cache(sizes);
  for (size_t key = 0; key < 2 * cache.size() + 1; ++key) cache.Write(key);
  return cache.size();
}

class EveryPattern : public testing::TestWithParam<Sizes> {};

INSTANTIATE_TEST_SUITE_P(Store, EveryPattern,
                         testing::Values(Sizes{"TinyItems", kMiB, 8, 8},
                                         Sizes{"MixedItems", 8 * kMiB, 16, 8000},
                                         Sizes{"LargeItems", 16 * kMiB, 33'000, 60'000}),
                         [](const auto& info) { return info.param.name; });

TEST_P(EveryPattern, MissesAtMostFivePointsMoreThanLru) {
  const size_t room = RoomOf(GetParam());
  for (const auto& [name, pattern] : Patterns()) {
    Requests requests;
    for (size_t key = 1'000'000; key < 1'000'000 + 3 * room; ++key) {
      requests.insert(requests.end(), {{key, Access::kWrite, false}, {key, Access::kRead, false}});
    }
    pattern(room, requests);
    const double ours = MissPercent(RealCache(GetParam()), requests);
    const double lru = MissPercent(Lru(room), requests);
    EXPECT_LE(ours, lru + 5) << name;
  }
}

}  // namespace
}  // namespace lull::store
