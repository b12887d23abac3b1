// Usage: lull-bench-client ADDRESS CALLS
//
// Prints the mean nanoseconds of a blocking Get from the server, and then from the near cache.

#include <chrono>
#include <iostream>
#include <string>
#include <vector>

#include "common/check.h"
#include "lull/client.h"

namespace lull::bench {
namespace {

constexpr size_t kKeys = 1000;
constexpr size_t kValueSize = 100;

double MeanNanoseconds(Client& client, const std::vector<std::string>& keys, size_t calls) {
  const auto start = std::chrono::steady_clock::now();
  for (size_t i = 0; i < calls; ++i) {
    Check(client.Get(keys[i % keys.size()])->value.size() == kValueSize, "every read hits");
  }
  const std::chrono::duration<double, std::nano> elapsed = std::chrono::steady_clock::now() - start;
  return elapsed.count() / static_cast<double>(calls);
}

void Run(const std::string& address, size_t calls) {
  Client remote(address);
  std::vector<std::string> keys;
  for (size_t i = 0; i < kKeys; ++i) {
    keys.push_back("near:" + std::to_string(10'000'000'000 + i));
    Check(remote.Set(keys.back(), std::string(kValueSize, 'v')).ok(), "the server takes writes");
  }
  std::cout << MeanNanoseconds(remote, keys, calls) << '\n';

  Client near(address, {.near_cache = {.max_bytes = 64 << 20}});
  while (near.near_cache_stats().items < kKeys) MeanNanoseconds(near, keys, kKeys);
  std::cout << MeanNanoseconds(near, keys, 100 * calls) << '\n';
}

}  // namespace
}  // namespace lull::bench

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  try {
    lull::bench::Run(argv[1], std::stoul(argv[2]));
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
