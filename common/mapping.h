#pragma once

#include <cstddef>
#include <span>
#include <utility>

namespace lull {

using Region = std::span<std::byte>;

size_t PageSize();
// Of the whole process.
size_t ResidentBytes();

inline size_t RoundUp(size_t size, size_t power_of_two) {
  return (size + power_of_two - 1) & -power_of_two;
}

// Owns zeroed address space. Its pages are small, and become resident when first touched.
class Mapping {
 public:
  Mapping() = default;
  // Rounds `size` up to whole pages. Throws std::system_error if the kernel refuses.
  explicit Mapping(size_t size);
  // Takes back what Release() gave up.
  explicit Mapping(Region released) : region_(released) {}
  ~Mapping();
  Mapping(Mapping&& other) noexcept : region_(other.Release()) {}

  Region region() const { return region_; }
  // Makes it `size` long, in whole pages, with arbitrary contents. Throws as the constructor does.
  void Refit(size_t size);
  Region Release() { return std::exchange(region_, {}); }

 private:
  Region region_;
};

}  // namespace lull
