#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace lull::store {

// The most memory that Train() takes, for so many bytes of samples and a dictionary of that size.
size_t TrainingBytes(size_t sample_bytes, size_t dictionary_size);

// Makes the content of a dictionary from values that lie end to end. Empty if they are too few. It
// takes about 30 ms for a MiB of them.
std::string Train(std::string_view samples, std::span<const size_t> sizes, size_t dictionary_size);

// Gives back to the kernel up to `bytes` that the calling thread has freed, and that malloc would
// keep for it. Unlike malloc_trim(), it locks no other thread's heap.
void ReleaseFreedHeap(size_t bytes);

}  // namespace lull::store
