#pragma once

#include <cstddef>
#include <new>
#include <span>
#include <type_traits>

#include "server/buffers/buffer.h"

namespace lull {

// A vector in buffer memory: charged to the connection, recycled by the worker's pool, and holding
// nothing while it is empty. Growing moves the elements.
template <class T>
class BufferVector {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  explicit BufferVector(BufferAccount& account, size_t first_capacity = 0)
      : bytes_(account, first_capacity * sizeof(T)) {}

  size_t size() const { return bytes_.size() / sizeof(T); }
  bool empty() const { return bytes_.empty(); }
  std::span<T> span() const {
    return {reinterpret_cast<T*>(const_cast<char*>(bytes_.view().data())), size()};
  }
  T& operator[](size_t index) const { return span()[index]; }

  // As in Buffer: reserve first if a client decides the count, since adding overdraws.
  [[nodiscard]] bool TryReserve(size_t more) { return bytes_.TryReserve(more * sizeof(T)); }
  T& Add(const T& element) { return *new (bytes_.Extend(sizeof(T))) T(element); }
  T& AddBlank() { return *new (bytes_.Extend(sizeof(T))) T; }
  // Adds `count` elements for the caller to fill.
  T* Extend(size_t count) { return reinterpret_cast<T*>(bytes_.Extend(count * sizeof(T))); }
  void Truncate(size_t size) { bytes_.Truncate(size * sizeof(T)); }
  void Clear() { bytes_.Clear(); }

 private:
  Buffer bytes_;
};

}  // namespace lull
