#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "server/buffers/buffer_vector.h"
#include "server/protocol/resp/call.h"
#include "server/store/collections/run.h"

namespace lull::protocol::resp {

// Makes room in a command's working memory. A little may overdraw the budget, so that small
// requests are always served.
template <class T>
[[nodiscard]] bool TryReserveScratch(BufferVector<T>& scratch, size_t more) {
  constexpr size_t kLittle = 1024;
  return (scratch.size() + more) * sizeof(T) <= kLittle || scratch.TryReserve(more);
}

// Copies of members, with scores, which outlast changes to the store. They take buffer memory, up
// to the limit on a request.
class Gathered {
 public:
  struct Member {
    uint32_t offset;
    uint32_t size;
    double score;
  };

  explicit Gathered(Call& call)
      : call_(call), bytes_(call.client().host.account()), members_(call.client().host.account()) {}

  // False if it has replied with an error.
  [[nodiscard]] bool Add(const store::Text& text, double score = 0);

  // They may be changed and reordered.
  std::span<Member> members() const { return members_.span(); }
  void Truncate(size_t count) { members_.Truncate(count); }
  std::string_view TextOf(const Member& member) const {
    return {bytes_.span().data() + member.offset, member.size};
  }

  // Puts a set or a sorted set of them in place of whatever the call's key holds, and replies with
  // their number.
  Verdict Store(store::Writer& writer, store::Type type) const;

 private:
  Call& call_;
  BufferVector<char> bytes_;
  BufferVector<Member> members_;
};

}  // namespace lull::protocol::resp
