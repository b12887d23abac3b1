#pragma once

#include <gtest/gtest.h>
#include <sys/mman.h>

#include <cstddef>
#include <memory>
#include <string>

#include "common/mapping.h"

namespace lull {

// Holds an object whose first cache line is alone on a page, to prove that some code never touches
// that line.
template <class T>
class FirstLineApart {
 public:
  explicit FirstLineApart(size_t argument) { std::construct_at(get(), argument); }
  ~FirstLineApart() { std::destroy_at(get()); }

  T* operator->() const { return get(); }
  T& operator*() const { return *get(); }
  std::string line() const { return {reinterpret_cast<const char*>(get()), kLine}; }

  // The process dies if `run` touches the line.
  template <class Run>
  void WithLineForbidden(Run run) const {
    ASSERT_EQ(mprotect(pages_.region().data(), PageSize(), PROT_NONE), 0);
    run();
    ASSERT_EQ(mprotect(pages_.region().data(), PageSize(), PROT_READ | PROT_WRITE), 0);
  }

 private:
  static constexpr size_t kLine = 64;

  T* get() const { return reinterpret_cast<T*>(pages_.region().data() + PageSize() - kLine); }

  const Mapping pages_{PageSize() + sizeof(T)};
};

}  // namespace lull
