#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "lull/client.h"

namespace lull::cli {

enum class ExitCode : uint8_t {
  kDone = 0,
  kMiss = 1,   // no such key, a condition did not hold, or the value is known
  kUsage = 2,  // a bad command line or input file
  kError = 3,  // the call failed, or its output could not be written
};

enum class Verb : uint8_t {
  kGet,
  kSet,
  kDelete,
  kIncrement,
  kTouch,
  kInvalidate,
  kRelease,
  kDeletePrefix,
  kScan,
  kWatch,
  kStats,
  kTop,
  kSnapshot,
  kFlush
};

// One command line, parsed. Each verb reads only the fields that it has flags for.
struct Command {
  // Throws an error that names the server.
  template <typename Reply>
  Reply Unwrap(Result<Reply> result) const {
    if (!result.ok()) Fail(result.error());
    return std::move(result).value();
  }

  [[noreturn]] void Fail(const Error& error) const;

  std::string server{kDefaultAddress};
  ClientOptions client;
  bool json = false;

  Verb verb = Verb::kGet;
  std::string key;
  std::optional<std::string> value;
  std::string value_file = "-";  // read if there is no value; "-" is standard input
  std::chrono::milliseconds ttl = kNoExpiry;
  bool keep_ttl = false;
  uint32_t flags = 0;
  bool if_absent = false;
  bool if_present = false;
  std::optional<uint64_t> if_version;
  int64_t delta = 1;
  uint64_t known_version = 0;
  std::chrono::milliseconds lease{0};
  std::chrono::milliseconds refresh{0};
  uint64_t lease_token = 0;
  std::string snapshot_file = "lull-copy.snapshot";
  std::string prefix;
  std::vector<std::string> prefixes;
  uint32_t top = 20;
  std::chrono::milliseconds every{0};
  uint64_t limit = UINT64_MAX;
  bool null_separated = false;
};

}  // namespace lull::cli
