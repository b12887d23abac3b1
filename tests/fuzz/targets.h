#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

// Each of the parsers that are ours, with all that runs behind it.
namespace lull::fuzz {

struct Target {
  std::string_view name;
  // Must survive any input. Returns whether it got as far as storing, loading or reading something.
  bool (*run)(std::string_view input);
  // Inputs that get that far, to start from.
  std::vector<std::string> (*seeds)();
};

extern const Target kResp, kMemcached, kMemcachedBinary, kGrpc, kClient, kSnapshot, kTrace;

inline constexpr std::array kTargets{&kResp,     &kMemcached, &kMemcachedBinary, &kGrpc, &kClient,
                                     &kSnapshot, &kTrace};

}  // namespace lull::fuzz
