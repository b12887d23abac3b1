#include "server/changes/chunk.h"

#include <cstring>

namespace lull {
namespace {

// A record is this, an Attribution if it names a client, and the key.
struct RecordHeader {
  Notice::Kind kind;
  bool names_client;
  uint16_t key_size;
};

struct Attribution {
  ClientId client;
  store::Time expires_at;
};

template <class Part>
void AppendPart(std::string& records, const Part& part) {
  records.append(reinterpret_cast<const char*>(&part), sizeof part);
}

template <class Part>
Part TakePart(std::string_view& records) {
  Part part{};
  std::memcpy(static_cast<void*>(&part), records.data(), sizeof part);
  records.remove_prefix(sizeof part);
  return part;
}

}  // namespace

size_t Chunk::RecordSize(const Notice& notice) {
  return sizeof(RecordHeader) + (notice.client != 0 ? sizeof(Attribution) : 0) + notice.key.size();
}

void Chunk::AppendRecord(std::string& records, const Notice& notice) {
  AppendPart(records, RecordHeader{notice.kind, notice.client != 0,
                                   static_cast<uint16_t>(notice.key.size())});
  if (notice.client != 0) AppendPart(records, Attribution{notice.client, notice.expires_at});
  records.append(notice.key);
}

Notice Chunk::TakeRecord(std::string_view& records) {
  Notice notice;
  const auto header = TakePart<RecordHeader>(records);
  if (header.names_client) {
    const auto attribution = TakePart<Attribution>(records);
    notice.client = attribution.client;
    notice.expires_at = attribution.expires_at;
  }
  notice.kind = header.kind;
  notice.key = records.substr(0, header.key_size);
  records.remove_prefix(header.key_size);
  return notice;
}

}  // namespace lull
