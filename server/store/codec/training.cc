#include "server/store/codec/training.h"

#include <sys/mman.h>

#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <vector>

#include "common/mapping.h"
#include "common/units.h"
#include "server/store/codec/zstd.h"

namespace lull::store {
namespace {

// Of the table that counts how often each 8 bytes occur. A larger one gains under 1%.
unsigned CountersLog(size_t sample_bytes) { return std::bit_width(sample_bytes / 8 - 1); }

}  // namespace

// Six bytes for each counter, and what zstd takes to compress the samples, at level 1, for the
// dictionary's entropy tables.
size_t TrainingBytes(size_t sample_bytes, size_t dictionary_size) {
  return (size_t{6} << CountersLog(sample_bytes)) + 448 * kKiB + 2 * dictionary_size;
}

std::string Train(std::string_view samples, std::span<const size_t> sizes, size_t dictionary_size) {
  ZDICT_fastCover_params_t parameters{};
  parameters.k = dictionary_size > 16 * kKiB ? 1024 : 512;
  parameters.d = 8;
  parameters.f = CountersLog(samples.size());
  parameters.zParams.compressionLevel = 1;
  std::string content(dictionary_size, '\0');
  const size_t size = ZDICT_trainFromBuffer_fastCover(
      content.data(), content.size(), samples.data(), sizes.data(), sizes.size(), parameters);
  content.resize(ZDICT_isError(size) != 0 ? 0 : size);
  return content;
}

void ReleaseFreedHeap(size_t bytes) {
  // Too small for malloc to map by itself, so the pieces come from what it has kept.
  using Piece = std::array<std::byte, 120 * kKiB>;
  std::vector<std::unique_ptr<Piece>> pieces(bytes / sizeof(Piece) + 1);
  for (std::unique_ptr<Piece>& piece : pieces) {
    piece = std::make_unique_for_overwrite<Piece>();
    const auto start = reinterpret_cast<uintptr_t>(piece.get());
    const size_t before_page = RoundUp(start, PageSize()) - start;
    madvise(piece->data() + before_page, (sizeof(Piece) - before_page) & -PageSize(),
            MADV_DONTNEED);
  }
}

}  // namespace lull::store
