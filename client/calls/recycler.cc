#include "client/calls/recycler.h"

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size)
#define ASAN_UNPOISON_MEMORY_REGION(address, size)
#endif

#include <array>
#include <mutex>
#include <new>
#include <utility>

namespace lull {
inline namespace client_v1 {
namespace {

constexpr size_t kBlockSize = 256;
constexpr size_t kBundleSize = 64;
constexpr size_t kMaxSharedBundles = 64;

struct FreeBlock {
  FreeBlock* next;
};

// Nothing here has a destructor, since a client may outlive the statics and thread-locals that do.
struct Bundle {
  void Push(void* block) {
    first = new (block) FreeBlock{first};
    ++size;
    // The link stays readable, so that the leak checker can follow it.
    ASAN_POISON_MEMORY_REGION(first + 1, kBlockSize - sizeof(FreeBlock));
  }
  void* Pop() {
    --size;
    ASAN_UNPOISON_MEMORY_REGION(first, kBlockSize);
    return std::exchange(first, first->next);
  }

  FreeBlock* first = nullptr;
  size_t size = 0;
};

constinit std::mutex shared_mutex;
constinit std::array<Bundle, kMaxSharedBundles> shared_bundles;
constinit size_t shared_count = 0;

constinit thread_local Bundle own_bundle;
constinit thread_local bool thread_is_ending = false;

void Share(Bundle bundle) {
  if (const std::lock_guard lock(shared_mutex); shared_count < kMaxSharedBundles) {
    shared_bundles[shared_count++] = bundle;
    return;
  }
  while (bundle.size > 0) ::operator delete(bundle.Pop());
}

void ShareAtThreadsEnd() {
  static thread_local struct Will {
    ~Will() {
      thread_is_ending = true;
      if (own_bundle.size > 0) Share(std::exchange(own_bundle, {}));
    }
  } will;
}

}  // namespace

void* Recycler::Allocate(size_t size) {
  if (size > kBlockSize) return ::operator new(size);
  if (own_bundle.size == 0 && !thread_is_ending) {
    ShareAtThreadsEnd();
    const std::lock_guard lock(shared_mutex);
    if (shared_count > 0) own_bundle = shared_bundles[--shared_count];
  }
  return own_bundle.size > 0 ? own_bundle.Pop() : ::operator new(kBlockSize);
}

void Recycler::Free(void* block, size_t size) noexcept {
  if (size > kBlockSize || thread_is_ending) return ::operator delete(block);
  if (own_bundle.size == 0) ShareAtThreadsEnd();
  own_bundle.Push(block);
  if (own_bundle.size == kBundleSize) Share(std::exchange(own_bundle, {}));
}

}  // namespace client_v1
}  // namespace lull
