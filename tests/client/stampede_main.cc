// Usage: stampede ADDRESS CALLERS LEASE_MS
//
// Each caller counts itself in "arrived" and calls GetOrLoad("page"). The loader counts itself in
// "loads" and waits for "go" to be set. It prints each value, and how many callers got it.

#include <iostream>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "lull/client.h"

namespace {

using namespace std::chrono_literals;

void Stampede(const std::string& address, int callers, std::chrono::milliseconds lease) {
  lull::Client client(address, {.timeout = 2min});
  const auto loader = [&] {
    const int64_t number = client.Increment("loads")->value;
    while (!client.Get("go")->found) std::this_thread::sleep_for(5ms);
    return "load " + std::to_string(number);
  };
  std::mutex mutex;
  std::map<std::string, int> outcomes;
  std::vector<std::jthread> threads(callers);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      client.IncrementAsync("arrived", 1, {});
      const auto page = client.GetOrLoad("page", 1h, loader, {.lease = lease, .max_wait = 2min});
      const std::lock_guard lock(mutex);
      ++outcomes[page.ok() ? page->value : ToString(page.error())];
    });
  }
  threads.clear();
  for (const auto& [outcome, count] : outcomes) std::cout << outcome << ": " << count << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  try {
    Stampede(argv[1], std::stoi(argv[2]), std::chrono::milliseconds(std::stoi(argv[3])));
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
