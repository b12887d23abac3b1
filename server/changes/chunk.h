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
  // Which audiences a notice is for.
  struct Addressees {
    bool watches : 1 = false;
    bool trackers : 1 = false;
  };

  // These two are for building the records of a chunk. A key has at most store::kMaxKeySize.
  static size_t RecordSize(const Notice& notice);
  static void AppendRecord(std::string& records, Addressees addressees, const Notice& notice);

  // Takes over a charge of Cost(records).
  Chunk(BufferBudget& budget, std::string records)
      : budget_(budget), records_(std::move(records)) {}
  ~Chunk() { budget_.Refund(Cost(records_)); }
  Chunk(const Chunk&) = delete;
  Chunk& operator=(const Chunk&) = delete;

  static size_t Cost(std::string_view records) { return records.size() + 2 * sizeof(Chunk); }

  // Calls `visit(const Notice&)` for each that is for the audience.
  template <class Visit>
  void ForEach(Audience audience, Visit visit) const {
    for (std::string_view rest = records_; !rest.empty();) {
      Notice notice;
      const Addressees addressees = TakeRecord(rest, notice);
      if (audience == Audience::kWatches ? addressees.watches : addressees.trackers) visit(notice);
    }
  }

 private:
  static Addressees TakeRecord(std::string_view& records, Notice& notice);

  BufferBudget& budget_;
  const std::string records_;
};

}  // namespace lull
