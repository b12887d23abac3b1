// Usage: read_mostly_example [HOST:PORT]
//
// The C++ examples of docs/read-mostly.md.

#include <future>
#include <iostream>
#include <string>
#include <utility>

#include "lull/client.h"

namespace {

using namespace std::chrono_literals;

std::string QueryDatabase() {
  std::cout << "querying the database\n";
  return "Ada";
}

void Load(lull::Client& cache) {
  const auto user = cache.GetOrLoad("user:1", 10min, QueryDatabase);
  if (user.ok()) std::cout << user->value << '\n';
}

void ReadIfChanged(lull::Client& cache) {
  const lull::GetReply mine = cache.Get("user:1").value();
  const lull::GetReply now = cache.Get("user:1", {.known_version = mine.version}).value();
  std::cout << (now.not_modified ? "not modified" : now.value) << '\n';
}

void WatchARemoval(lull::Client& cache) {
  std::promise<void> ready;
  std::promise<void> removed;
  const auto print = [&, first = true,
                      last = false](const lull::Result<lull::WatchReply>& reply) mutable {
    if (!reply.ok()) return;
    if (std::exchange(first, false)) ready.set_value();
    for (const lull::Change& change : reply->changes) {
      std::cout << "changed: " << change.key << '\n';
      if (change.kind == lull::Change::Kind::kPrefix && !std::exchange(last, true)) {
        removed.set_value();
      }
    }
  };
  const lull::WatchHandle watch = cache.Watch({.prefixes = {"user:"}}, print);
  ready.get_future().wait();
  const uint64_t count = cache.DeletePrefix("user:")->removed;
  removed.get_future().wait();
  std::cout << count << " removed\n";
}

void Run(std::string_view address) {
  lull::Client cache(address, {.near_cache = {.max_bytes = 64 << 20, .prefixes = {"user:"}}});
  Load(cache);
  Load(cache);
  ReadIfChanged(cache);
  WatchARemoval(cache);
}

}  // namespace

int main(int argc, char** argv) {
  try {
    Run(argc > 1 ? argv[1] : lull::kDefaultAddress);
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
