#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "server/buffers/buffer_budget.h"
#include "server/changes/notice.h"

namespace lull {

// A run of notices, which the workers that want any of them share.
class Chunk {
 public:
  // These two are for building the records of a chunk. A key has at most store::kMaxKeySize.
  static size_t RecordSize(const Notice& notice);
  static void AppendRecord(std::string& records, const Notice& notice);

  // Takes over a charge of Cost(records).
  Chunk(BufferBudget& budget, std::string records)
      : budget_(budget), records_(std::move(records)) {}
  ~Chunk() { budget_.Refund(Cost(records_)); }
  Chunk(const Chunk&) = delete;
  Chunk& operator=(const Chunk&) = delete;

  static size_t Cost(std::string_view records) { return records.size() + 2 * sizeof(Chunk); }

  // Calls `visit(const Notice&)` for each.
  template <class Visit>
  void ForEach(Visit visit) const {
    for (std::string_view rest = records_; !rest.empty();) visit(TakeRecord(rest));
  }

 private:
  static Notice TakeRecord(std::string_view& records);

  BufferBudget& budget_;
  const std::string records_;
};

}  // namespace lull
