// For libFuzzer:  FUZZ_TARGET=resp lull-fuzz CORPUS_DIRECTORY [-max_total_time=300]

#include <cstdint>
#include <cstdlib>
#include <fstream>

#include "common/check.h"
#include "tests/fuzz/targets.h"

namespace {

const lull::fuzz::Target* target = nullptr;

}  // namespace

// Chooses the target, and puts its seeds in the corpus.
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  const char* const name = std::getenv("FUZZ_TARGET");  // NOLINT(concurrency-mt-unsafe)
  for (const lull::fuzz::Target* each : lull::fuzz::kTargets) {
    if (name != nullptr && each->name == name) target = each;
  }
  lull::Check(target != nullptr && *argc > 1, "FUZZ_TARGET and a corpus are named");
  int number = 0;
  for (const std::string& seed : target->seeds()) {
    std::ofstream(std::string((*argv)[1]) + "/seed-" + std::to_string(++number)) << seed;
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  target->run({reinterpret_cast<const char*>(data), size});
  return 0;
}
