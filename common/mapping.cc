#include "common/mapping.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <string>
#include <system_error>

namespace lull {
namespace {

Region Mapped(void* address, size_t size) {
  if (address != MAP_FAILED) return {static_cast<std::byte*>(address), size};
  throw std::system_error(errno, std::generic_category(),
                          "cannot map " + std::to_string(size) + " bytes");
}

}  // namespace

size_t PageSize() {
  static const auto size = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return size;
}

size_t ResidentBytes() {
  size_t mapped_pages = 0;
  size_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return resident_pages * PageSize();
}

Mapping::Mapping(size_t size) {
  size = RoundUp(size, PageSize());
  constexpr int kFlags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  region_ = Mapped(mmap(nullptr, size, PROT_READ | PROT_WRITE, kFlags, -1, 0), size);
  // Where huge pages are on by default, one touch would make 2 MiB resident.
  madvise(region_.data(), size, MADV_NOHUGEPAGE);
}

void Mapping::Refit(size_t size) {
  size = RoundUp(size, PageSize());
  const size_t kept = region_.size();
  if (size == kept) return;
  region_ = kept == 0 ? Mapping(size).Release()
                      : Mapped(mremap(region_.data(), kept, size, MREMAP_MAYMOVE), size);
  // One call instead of a fault for each page. Older kernels refuse it, and take the faults.
  if (size > kept) madvise(region_.data() + kept, size - kept, MADV_POPULATE_WRITE);
}

Mapping::~Mapping() {
  if (!region_.empty()) munmap(region_.data(), region_.size());
}

}  // namespace lull
