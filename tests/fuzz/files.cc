// The files: snapshots and traces.

#include <sys/mman.h>

#include <cstring>
#include <sstream>

#include "common/check.h"
#include "common/descriptor.h"
#include "loadgen/workload/trace_reader.h"
#include "server/snapshot/encoder.h"
#include "server/snapshot/restore.h"
#include "server/store/writer.h"
#include "tests/fuzz/targets.h"
#include "tests/snapshot/compressed_parts.h"
#include "tests/snapshot/hand_made_file.h"
#include "tests/store/numbered_collections.h"

namespace lull::fuzz {
namespace {

using namespace std::string_literals;

struct Cache {
  // To hold compressed values, it needs more memory.
  explicit Cache(bool compress = false)
      : store({.memory_limit = (compress ? 1024 : 256) * PageSize(),
               .max_value_size = 1000,
               .compress = compress}) {}

  std::string Save() {
    snapshot::Encoder encoder(store, snapshot::Origin::kCopy);
    snapshot::StringSink sink;
    while (!encoder.finished()) encoder.Continue(writer.view(), sink);
    return sink.bytes;
  }

  store::Store store;
  store::Writer writer{store, [] {}};
};

// Or no change would get past them.
void MendChecksums(std::string& bytes) {
  snapshot::BlockHeader header;
  snapshot::U32 format;
  if (bytes.size() < snapshot::kMagic.size() + sizeof format) return;
  std::memcpy(&format, &bytes[snapshot::kMagic.size()], sizeof format);
  snapshot::U64 checksum = snapshot::ChecksumSeedOf(format);
  for (size_t at = snapshot::kMagic.size() + sizeof format; at + sizeof header <= bytes.size();) {
    std::memcpy(&header, &bytes[at], sizeof header);
    header.size_inverted = ~header.size.value();
    std::memcpy(&bytes[at], &header, sizeof header);
    const size_t body = at + sizeof header;
    at = body + header.size + sizeof checksum;
    if (at > bytes.size()) return;
    checksum = snapshot::ChecksumOf({&bytes[body], header.size}, checksum);
    std::memcpy(&bytes[at - sizeof checksum], &checksum, sizeof checksum);
  }
}

void CheckStrings(const snapshot::Stretch& stretch, Cache& cache) {
  for (const snapshot::Record& record : stretch.records) {
    if (record.header.type() != store::Type::kString) continue;
    const store::Key key = cache.store.MakeKey(record.header.database, record.key);
    const std::optional<store::Entry> entry = cache.writer.view().Find(key).entry;
    Check(entry && entry->value().ToString() == record.value.ToString(),
          "a saved value reads as the stored one does");
  }
}

// What loads must also be saved as a file that is accepted and has the same strings, and then take
// a write and a flush.
bool LoadAndSave(const std::string& bytes, bool compress) {
  std::istringstream file(bytes);
  Cache cache(compress);
  uint64_t restored = 0;
  try {
    restored = snapshot::Restorer(file, cache.store, [](auto, auto) {}).Load(cache.writer).restored;
  } catch (const snapshot::Unusable&) {
    return false;
  }
  Check(cache.writer.Set(cache.store.MakeKey(0, "new"), "value").done(), "a write succeeds");
  file.str(cache.Save());
  snapshot::Decode(file, [&](const snapshot::Stretch& stretch) { CheckStrings(stretch, cache); });
  cache.writer.FlushAll();
  while (cache.writer.Maintain() <= cache.writer.now()) {
  }
  return restored > 0;
}

bool HasCompressedValues(const std::string& bytes) {
  std::istringstream file(bytes);
  bool found = false;
  snapshot::Decode(file, [&](const snapshot::Stretch& stretch) {
    for (const snapshot::Record& record : stretch.records) found |= record.value.compressed();
  });
  return found;
}

bool RunSnapshot(std::string_view input) {
  std::string bytes(input);
  MendChecksums(bytes);
  if (!LoadAndSave(bytes, /*compress=*/false)) return false;
  // A store that compresses starts a thread, which is slow.
  return !HasCompressedValues(bytes) || LoadAndSave(bytes, /*compress=*/true);
}

// The second dictionary takes the number of the first.
std::string SeedOfCompressedValues(int dictionaries) {
  using snapshot::BlockType, snapshot::RawCompressed, snapshot::RawCompressedRecord;
  snapshot::HandMadeFile file;
  file.AddBlock(BlockType::kItems,
                RawCompressedRecord("k", RawCompressed(snapshot::Profile(1) + snapshot::Profile(2),
                                                       store::kNoDictionary)));
  for (int i = 0; i < dictionaries; ++i) {
    file.AddBlock(BlockType::kDictionary, snapshot::RawDictionary(1));
    file.AddBlock(BlockType::kItems,
                  RawCompressedRecord(std::to_string(i), RawCompressed(snapshot::Profile(i), 1)));
  }
  file.AddEnd(1 + dictionaries);
  return file.bytes();
}

std::string SeedOfCollections(size_t size, size_t padding) {
  Cache cache;
  for (const store::Type type : store::kCollectionTypes) {
    const std::string name(1, static_cast<char>(type));
    store::AddNumbered(cache.writer, cache.store.MakeKey(0, name), type, 0, size, padding);
  }
  return cache.Save();
}

// An encoder splits only collections that are too long for a seed.
std::string SeedOfSplitCollection() {
  using snapshot::ItemHeader;
  snapshot::HandMadeFile file;
  for (const uint8_t mark :
       {ItemHeader::kUnfinished, ItemHeader::kAbandoned, ItemHeader::kUnfinished, uint8_t{0}}) {
    const std::string elements = mark == ItemHeader::kAbandoned ? "" : snapshot::RawText("m");
    file.AddBlock(snapshot::BlockType::kItems,
                  snapshot::RawRecord(store::Type::kList, mark, "k", elements));
  }
  file.AddEnd(1);
  return file.bytes();
}

std::vector<std::string> SnapshotSeeds() {
  Cache cache;
  const store::Time later = cache.writer.now() + std::chrono::hours(1);
  const store::Key key = cache.store.MakeKey(0, "k");
  cache.writer.Set(key, "value", {.flags = 1, .expires_at = later});
  cache.writer.Invalidate(key, {}, std::nullopt);
  cache.writer.GrantLease(key, {later});
  cache.writer.Set(cache.store.MakeKey(0, "j"), "");
  cache.writer.Set(cache.store.MakeKey(9, "k"), "other");
  cache.writer.FlushAt(0, later);
  cache.writer.Report();
  return {cache.Save(),
          SeedOfCollections(2, 0),
          SeedOfCollections(5, 900),
          SeedOfSplitCollection(),
          SeedOfCompressedValues(0),
          SeedOfCompressedValues(2)};
}

bool RunTrace(std::string_view input) {
  constexpr int kMaxRows = 10'000;  // a few compressed bytes can hold millions
  const Descriptor file(memfd_create("trace", MFD_CLOEXEC));
  Check(write(file.get(), input.data(), input.size()) == std::ssize(input), "memory takes a write");
  int rows = 0;
  try {
    loadgen::TraceReader reader("/proc/self/fd/" + std::to_string(file.get()),
                                loadgen::TraceFormat::kDetect);
    for (; rows < kMaxRows; ++rows) {
      const std::optional<loadgen::TraceRow> row = reader.Next();
      if (!row) break;
      Check(row->key.find('\n') == row->key.npos, "a key is on one line");
    }
  } catch (const std::invalid_argument&) {
    return false;
  }
  return rows > 0;
}

}  // namespace

const Target kSnapshot{"snapshot", RunSnapshot, SnapshotSeeds};

const Target kTrace{"trace", RunTrace, []() -> std::vector<std::string> {
                      return {"a\nb\r\n\nc", "\xff\xfek\0\n\0"s,
                              "0,key,3,100,1,get,0\n1,key,3,100,1,set,60\n2,key,3,0,1,delete,0\n",
                              // "a\n" in gzip, and in zstd.
                              "\37\213\10\0\0\0\0\0\2\3\113\344\2\0\7\241\352\335\2\0\0\0"s,
                              "\x28\xb5\x2f\xfd\x20\x02\x11\0\0a\n"s};
                    }};

}  // namespace lull::fuzz
