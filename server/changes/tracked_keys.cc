#include "server/changes/tracked_keys.h"

#include <algorithm>
#include <new>
#include <utility>

namespace lull {
namespace {

// The quota is shared, so a client comes to it only once for this much.
constexpr size_t kChargeStep = 4096;
constexpr size_t kAllocatorOverhead = 16;
// So that a client that keeps overflowing frees more than it takes.
constexpr size_t kTidiedPerAddition = 4;

}  // namespace

TrackedKeys::~TrackedKeys() {
  while (has_litter()) Tidy();
}

bool TrackedKeys::Add(Holder& holder, std::string_view key, store::Time expires_at) {
  Tidy(kTidiedPerAddition);
  if (holder.holdings_ == nullptr) {
    if (!quota_.TryCharge(kChargeStep, 0)) return false;
    holder.holdings_ =
        new Holdings{.holder = &holder, .bytes = sizeof(Holdings), .charged = kChargeStep};
  }
  Holdings& holdings = *holder.holdings_;
  const uint32_t hash = HashOf(key);
  Bucket& bucket = BucketOf(hash);
  const Place place{hash, &holdings, key};
  const auto next = bucket.lower_bound(place);

  if (next != bucket.end() && PlaceOf()(*next) == place) {
    // Keys of one name in several databases are one to the client.
    if (next->expires_at <= expires_at) return true;
    holdings.copies.erase(holdings.copies.iterator_to(*next));
    next->expires_at = expires_at;
    holdings.copies.insert(*next);
    return true;
  }

  if (!Charge(holdings, CostOf(key))) return false;
  Copy* const copy = new (operator new(sizeof(Copy) + key.size()))
      Copy{.holdings = &holdings,
           .expires_at = expires_at,
           .hash = hash,
           .key_size = static_cast<uint32_t>(key.size())};
  key.copy(reinterpret_cast<char*>(copy + 1), key.size());
  bucket.insert_before(next, *copy);
  holdings.copies.insert(holdings.copies.end(), *copy);
  return true;
}

void TrackedKeys::Void(std::string_view key, ClientId author) {
  const uint32_t hash = HashOf(key);
  Bucket& bucket = BucketOf(hash);
  auto next = bucket.lower_bound({hash, nullptr, {}});
  while (next != bucket.end() && next->hash == hash) {
    Copy& copy = *next++;
    Holder* const holder = copy.holdings->holder;
    if (holder == nullptr || holder->id() == author || copy.key() != key) continue;
    Remove(copy);
    holder->OnVoid(key);
  }
}

store::Time TrackedKeys::Expire(Holder& holder, store::Time now) {
  for (size_t count = 0; holder.holdings_ != nullptr && !holder.holdings_->copies.empty();) {
    Copy& soonest = *holder.holdings_->copies.begin();
    if (soonest.expires_at > now || count++ == kCopiesPerSlice) return soonest.expires_at;
    holder.OnVoid(Remove(soonest)->key());
  }
  return store::kNever;
}

void TrackedKeys::Forget(Holder& holder) {
  if (holder.holdings_ == nullptr) return;
  holder.holdings_->holder = nullptr;
  litter_.push_back(*std::exchange(holder.holdings_, nullptr));
}

void TrackedKeys::Tidy(size_t most) {
  for (size_t count = 0; count < most && has_litter(); ++count) {
    Holdings& holdings = litter_.front();
    if (holdings.copies.empty()) {
      quota_.Refund(holdings.charged);
      litter_.pop_front_and_dispose(std::default_delete<Holdings>());
    } else {
      Remove(*holdings.copies.begin());
    }
  }
}

void TrackedKeys::Unlinked::operator()(Copy* copy) const {
  std::destroy_at(copy);
  operator delete(copy);
}

uint32_t TrackedKeys::HashOf(std::string_view key) const {
  return static_cast<uint32_t>(store_.MakeKey(store::kFirstDatabase, key).hash);
}

size_t TrackedKeys::CostOf(std::string_view key) {
  return sizeof(Copy) + key.size() + kAllocatorOverhead;
}

bool TrackedKeys::Charge(Holdings& holdings, size_t bytes) {
  if (holdings.bytes + bytes > holdings.charged) {
    const size_t step = std::max(bytes, kChargeStep);
    if (!quota_.TryCharge(step, holdings.charged)) return false;
    holdings.charged += step;
  }
  holdings.bytes += bytes;
  return true;
}

std::unique_ptr<TrackedKeys::Copy, TrackedKeys::Unlinked> TrackedKeys::Remove(Copy& copy) {
  Holdings& holdings = *copy.holdings;
  Bucket& bucket = BucketOf(copy.hash);
  bucket.erase(bucket.iterator_to(copy));
  holdings.copies.erase(holdings.copies.iterator_to(copy));
  holdings.bytes -= CostOf(copy.key());
  if (const size_t spare = holdings.charged - holdings.bytes; spare >= 2 * kChargeStep) {
    quota_.Refund(spare - kChargeStep);
    holdings.charged -= spare - kChargeStep;
  }
  return std::unique_ptr<Copy, Unlinked>(&copy);
}

}  // namespace lull
