#pragma once

#include <boost/intrusive/list.hpp>
#include <boost/intrusive/set.hpp>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <tuple>
#include <vector>

#include "server/changes/notice.h"
#include "server/changes/tracking_quota.h"
#include "server/store/item/clock.h"
#include "server/store/store.h"

namespace lull {

// Which keys one worker's clients have read, and may have copies of. For that worker alone.
//
// No step takes long, however many keys it holds or clients share one. Its buckets are trees, so it
// never rehashes, and the keys of a client that has left are freed in slices.
class TrackedKeys {
 private:
  using Hook = boost::intrusive::set_member_hook<boost::intrusive::optimize_size<true>>;
  struct Holdings;

  // One client's copy of one key. The key's bytes follow.
  struct Copy {
    std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), key_size}; }

    Hook bucket_hook{};
    Hook holdings_hook{};
    Holdings* holdings;
    store::Time expires_at;
    uint32_t hash;
    uint32_t key_size;
  };

 public:
  // A client. It calls Forget() before it goes.
  class Holder {
   protected:
    Holder() = default;
    ~Holder() = default;

    // Its copy is void, and is tracked no longer. This may call Forget().
    virtual void OnVoid(std::string_view key) = 0;
    virtual ClientId id() const = 0;

   private:
    friend class TrackedKeys;

    Holdings* holdings_ = nullptr;
  };

  // About a fifth of a millisecond.
  static constexpr size_t kCopiesPerSlice = 1024;

  // What a table of this many buckets takes when it is empty. The caller sees to that charge.
  static size_t BytesFor(size_t buckets) { return buckets * sizeof(Bucket); }

  // `buckets` is a power of two. The store lends its hash function.
  TrackedKeys(size_t buckets, const store::Store& store, TrackingQuota& quota)
      : store_(store), quota_(quota), buckets_(buckets) {}
  ~TrackedKeys();

  // False if the quota has no room for it.
  [[nodiscard]] bool Add(Holder& holder, std::string_view key, store::Time expires_at);
  // Voids every copy of the key but the author's.
  void Void(std::string_view key, ClientId author);
  // Voids a slice of the holder's copies that have expired, and returns when the next one does.
  store::Time Expire(Holder& holder, store::Time now);
  // Takes all of the holder's copies, which are then litter.
  void Forget(Holder& holder);

  bool has_litter() const { return !litter_.empty(); }
  // Frees a slice of it.
  void Tidy(size_t most = kCopiesPerSlice);

 private:
  using Place = std::tuple<uint32_t, const Holdings*, std::string_view>;
  struct PlaceOf {
    using type = Place;
    Place operator()(const Copy& copy) const { return {copy.hash, copy.holdings, copy.key()}; }
  };
  struct ExpiryOf {
    using type = store::Time;
    type operator()(const Copy& copy) const { return copy.expires_at; }
  };

  template <Hook Copy::*Member, class KeyOf>
  using Tree = boost::intrusive::multiset<Copy, boost::intrusive::member_hook<Copy, Hook, Member>,
                                          boost::intrusive::key_of_value<KeyOf>,
                                          boost::intrusive::constant_time_size<false>>;
  using Bucket = Tree<&Copy::bucket_hook, PlaceOf>;

  struct Holdings {
    boost::intrusive::list_member_hook<> litter_hook{};
    Holder* holder = nullptr;  // null for litter
    Tree<&Copy::holdings_hook, ExpiryOf> copies{};
    size_t bytes = 0;
    size_t charged = 0;
  };

  struct Unlinked {
    void operator()(Copy* copy) const;
  };

  uint32_t HashOf(std::string_view key) const;
  Bucket& BucketOf(uint32_t hash) { return buckets_[hash & (buckets_.size() - 1)]; }
  static size_t CostOf(std::string_view key);
  bool Charge(Holdings& holdings, size_t bytes);
  std::unique_ptr<Copy, Unlinked> Remove(Copy& copy);

  const store::Store& store_;
  TrackingQuota& quota_;
  std::vector<Bucket> buckets_;
  boost::intrusive::list<
      Holdings, boost::intrusive::member_hook<Holdings, boost::intrusive::list_member_hook<>,
                                              &Holdings::litter_hook>>
      litter_;
};

}  // namespace lull
