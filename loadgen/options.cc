#include "loadgen/options.h"

#include <sstream>
#include <string_view>

#include "client/address.h"
#include "common/flags.h"
#include "common/version.h"
#include "loadgen/values.h"

namespace lull::loadgen {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view kGrpcScheme = "grpc://";
constexpr size_t kDefaultBatchSize = 16;
constexpr size_t kMaxValueSize = 256 * kMiB;
constexpr size_t kMaxBytesInFlight = 4 * kGiB;
constexpr size_t kOverheadPerKey = 256;  // roughly, beside the value
constexpr std::chrono::milliseconds kLongestTime = std::chrono::days(30);

std::optional<std::string> ParseTarget(const std::string& url) {
  if (!url.starts_with(kGrpcScheme)) return std::nullopt;
  std::string address = url.substr(kGrpcScheme.size());
  if (address.ends_with('/')) address.pop_back();
  CheckAddress(address);
  return address;
}

std::optional<GrpcMode> ParseMode(const std::string& name) {
  for (const GrpcMode mode : {GrpcMode::kUnary, GrpcMode::kBatch, GrpcMode::kPipeline}) {
    if (name == ToString(mode)) return mode;
  }
  return std::nullopt;
}

std::optional<size_t> ParseValueSize(const std::string& text) {
  const std::optional<size_t> size = ParseSize(text);
  return size >= kMinValueSize && size <= kMaxValueSize ? size : std::nullopt;
}

void AddTargetFlags(CLI::App& app, Target& target) {
  AddParsed(app, "--target", target.address, "The server to load", "grpc://HOST:PORT", ParseTarget)
      ->type_name("URL")
      ->default_str(std::string(kGrpcScheme) + target.address);
  AddParsed(app, "--mode", target.mode, "unary, batch or pipeline", "unary, batch or pipeline",
            ParseMode)
      ->type_name("MODE")
      ->default_str(ToString(target.mode));
  AddDuration(app, "--timeout", target.timeout, "A slower request counts as an error")
      ->default_str(FormatDuration(target.timeout));
}

void AddLoadFlags(CLI::App& app, Load& load) {
  AddDuration(app, "--duration", load.duration, "How long to run")
      ->default_str(FormatDuration(load.duration));
  AddInteger<uint64_t>(app, "--requests", load.max_requests, "Stop sooner, after this many", 1);
  AddInteger<size_t>(app, "--threads", load.threads, "Threads that make requests", 1, 1024)
      ->default_str(std::to_string(load.threads));
  AddInteger<size_t>(app, "--connections", load.connections,
                     "Connections in all; by default, one for each thread", 1, 4096);
  AddInteger<size_t>(app, "--depth", load.depth, "Requests in flight on each connection", 1, 65536)
      ->default_str(std::to_string(load.depth));
}

void AddWorkloadFlags(CLI::App& app, Workload& workload) {
  AddInteger<uint64_t>(app, "--keys", workload.keys, "Distinct keys, chosen uniformly", 1,
                       10'000'000'000)
      ->default_str(std::to_string(workload.keys));
  AddParsed(app, "--value-size", workload.value_size, "Bytes in each value, such as 100 or 4KiB",
            "a size from " + FormatSize(kMinValueSize) + " to " + FormatSize(kMaxValueSize),
            ParseValueSize)
      ->type_name("SIZE")
      ->default_str(std::to_string(workload.value_size));
  AddParsed(app, "--read-share", workload.read_share, "The share of requests that are reads",
            "a number from 0 to 1", [](const auto& text) { return ParseNumber(text, 0.0, 1.0); })
      ->type_name("SHARE")
      ->default_str((std::ostringstream() << workload.read_share).str());
  AddInteger<size_t>(app, "--batch-size", workload.keys_per_request,
                     "Keys in each request, in batch mode", 1, 100'000)
      ->default_str(std::to_string(kDefaultBatchSize));
  AddInteger<uint64_t>(app, "--seed", workload.seed, "Fixes the sequence of requests")
      ->default_str(std::to_string(workload.seed));
}

void Require(bool holds, const std::string& rule) {
  if (!holds) throw std::invalid_argument(rule);
}

// Settles the defaults and rules that involve more than one flag.
void Reconcile(const CLI::App& app, Options& options) {
  Load& load = options.load;
  Workload& workload = options.workload;
  if (app.count("--connections") == 0) load.connections = load.threads;
  Require(load.connections >= load.threads, "--connections must be at least --threads");

  const bool is_batch = options.target.mode == GrpcMode::kBatch;
  const bool has_batch_size = app.count("--batch-size") > 0;
  Require(is_batch || !has_batch_size, "--batch-size needs --mode batch");
  if (is_batch && !has_batch_size) workload.keys_per_request = kDefaultBatchSize;

  const auto in_range = [](auto time) { return time > 0ms && time <= kLongestTime; };
  const std::string range = " must be from 1ms to " + FormatDuration(kLongestTime);
  Require(in_range(load.duration), "--duration" + range);
  Require(in_range(options.target.timeout), "--timeout" + range);

  const size_t keys_in_flight = load.connections * load.depth * workload.keys_per_request;
  Require(keys_in_flight <= kMaxBytesInFlight / (workload.value_size + kOverheadPerKey),
          "more than " + FormatSize(kMaxBytesInFlight) +
              " would be in flight; lower --connections, --depth, --batch-size or --value-size");
}

}  // namespace

std::optional<Options> ParseOptions(int argc, const char* const* argv) {
  Options options;
  CLI::App app("Loads a Lull server, checks every value, and reports throughput and latency.",
               "lull-loadgen");
  app.set_version_flag("--version", "lull-loadgen " + std::string(ReleaseVersion()));
  app.footer("Exit codes: 0 a clean run, 1 errors or wrong values, 2 bad usage.");
  AddTargetFlags(app, options.target);
  AddLoadFlags(app, options.load);
  AddWorkloadFlags(app, options.workload);
  app.add_flag_callback(
      "--no-prefill", [&options] { options.prefill = false; }, "Do not write every key first");

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(std::string(error.what()) + "; see --help");
  }
  Reconcile(app, options);
  return options;
}

std::string ToString(GrpcMode mode) {
  if (mode == GrpcMode::kUnary) return "unary";
  return mode == GrpcMode::kBatch ? "batch" : "pipeline";
}

}  // namespace lull::loadgen
