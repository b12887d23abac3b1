#pragma once

#include <span>
#include <vector>

#include "server/store/item/key.h"
#include "server/store/view.h"

namespace lull::store {

// Reads several keys as they all were at one instant. A thread has one of these at a time.
//
// It looks every key up twice. If nothing differs, and no key was deleted or in an atomic group
// meanwhile, then all the answers held together between the two passes.
class MultiGet {
 public:
  using Read = ReaderState::Read;

  explicit MultiGet(const View& view) : view_(view), reads_(view.state_.multi_get) {}
  ~MultiGet();
  MultiGet(const MultiGet&) = delete;
  MultiGet& operator=(const MultiGet&) = delete;

  void Add(const Key& key) { reads_.push_back({key, std::nullopt}); }

  // False if writes kept interfering: ask the writer. It counts as View::Find() does.
  [[nodiscard]] bool Run();

  std::span<const Read> reads() const { return reads_; }

 private:
  bool Attempt();

  const View& view_;
  std::vector<Read>& reads_;
};

}  // namespace lull::store
