#include "server/store/mapping.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>

namespace lull::store {

size_t PageSize() {
  static const auto size = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return size;
}

Mapping::Mapping(size_t size) {
  size = RoundUp(size, PageSize());
  void* const address = mmap(nullptr, size, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (address == MAP_FAILED) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot map " + std::to_string(size) + " bytes");
  }
  // Where huge pages are on by default, one touch would make 2 MiB resident.
  madvise(address, size, MADV_NOHUGEPAGE);
  region_ = {static_cast<std::byte*>(address), size};
}

Mapping::~Mapping() {
  if (!region_.empty()) munmap(region_.data(), region_.size());
}

}  // namespace lull::store
