#include <benchmark/benchmark.h>
#include <urcu/urcu-qsbr.h>

#include <chrono>
#include <cstdio>
#include <string_view>

#include "bench/scale.h"

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv, [] {
    benchmark::PrintDefaultHelp();
    std::puts("          [--smoke]  tiny tables and short runs, whose figures mean nothing");
  });
  if (argc == 2 && std::string_view(argv[1]) == "--smoke") {
    lull::bench::scale = {.window = std::chrono::milliseconds(5), .key_divisor = 100};
  } else if (benchmark::ReportUnrecognizedArguments(argc, argv)) {
    return 2;
  }
  // Started by a case that has pinned itself, liburcu's thread would stay on that CPU for good.
  urcu_qsbr_get_default_call_rcu_data();
  const size_t cases = benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
  return cases > 0 ? 0 : 1;
}
