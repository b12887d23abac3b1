#include "loadgen/options.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <sstream>
#include <string_view>

#include "client/access_flags.h"
#include "client/fleet/placement.h"
#include "common/files.h"
#include "common/flags.h"
#include "common/version.h"

namespace lull::loadgen {
namespace {

using namespace std::chrono_literals;

// Each is in the order of its enum.
constexpr std::array kSchemes{"grpc://", "redis://", "memcache://"};
constexpr std::array kModes{"unary", "batch", "pipeline"};
constexpr std::array kSpacings{"poisson", "even"};
constexpr std::array kTraceFormats{"detect", "keys", "twitter"};

constexpr size_t kMaxTargets = 8;
constexpr size_t kDefaultBatchSize = 16;
constexpr size_t kRoundsToCompare = 3;
constexpr size_t kMaxBytesInFlight = 4 * kGiB;
constexpr size_t kOverheadPerKey = 256;  // roughly, beside the key and the value
constexpr std::chrono::milliseconds kLongestTime = std::chrono::days(30);

void Require(bool holds, const std::string& rule) {
  if (!holds) throw std::invalid_argument(rule);
}

Target ParseTarget(const std::string& url, Target target) {
  const auto* const scheme =
      std::ranges::find_if(kSchemes, [&](const char* name) { return url.starts_with(name); });
  Require(scheme != kSchemes.end(),
          "--target: '" + url + "' does not begin with grpc://, redis:// or memcache://");
  target.protocol = static_cast<Protocol>(scheme - kSchemes.begin());
  target.address = url.substr(std::string_view(*scheme).size());
  if (target.address.ends_with('/')) target.address.pop_back();
  const Placement well_formed(target.address, target.access);
  return target;
}

std::optional<std::chrono::microseconds> ParseLatency(const std::string& text) {
  if (text.ends_with("us")) {
    const auto count = ParseNumber<int64_t>(text.substr(0, text.size() - 2), 1, 3'600'000'000);
    return count ? std::optional(std::chrono::microseconds(*count)) : std::nullopt;
  }
  // ParseDuration would round 0.5ms up to 1ms.
  if (text.ends_with("ms")) {
    const auto count = ParseNumber(text.substr(0, text.size() - 2), 1e-3, 3.6e6);
    if (!count) return std::nullopt;
    return std::chrono::round<std::chrono::microseconds>(*count * 1.0ms);
  }
  const auto time = ParseDuration(text);
  return time > 0ms && time <= 1h ? time : std::nullopt;
}

std::optional<std::chrono::seconds> ParseTtl(const std::string& text) {
  const auto time = ParseDuration(text);
  if (!time || *time > kMaxTtl || *time % 1s != 0s) return std::nullopt;
  return std::chrono::duration_cast<std::chrono::seconds>(*time);
}

template <typename Enum>
void AddChoice(CLI::App& app, const std::string& name, Enum& choice,
               std::span<const char* const> names, const std::string& help) {
  std::string list = names.front();
  for (size_t i = 1; i < names.size(); ++i) {
    list.append(i + 1 < names.size() ? ", " : " or ").append(names[i]);
  }
  const auto parse = [names](const std::string& text) -> std::optional<Enum> {
    const auto found = std::find(names.begin(), names.end(), text);
    if (found == names.end()) return std::nullopt;
    return static_cast<Enum>(found - names.begin());
  };
  AddParsed(app, name, choice, help + ": " + list, list, parse)
      ->type_name("NAME")
      ->default_str(names[static_cast<size_t>(choice)]);
}

void AddLatency(CLI::App& app, const std::string& name,
                std::optional<std::chrono::microseconds>& latency, const std::string& help) {
  AddParsed(app, name, latency, help, "a time such as 500us or 2ms, up to 1h", ParseLatency)
      ->type_name("TIME");
}

void AddRate(CLI::App& app, const std::string& name, std::optional<double>& rate,
             const std::string& help) {
  AddParsed(app, name, rate, help, "a number from 1 to 1e9", [](const std::string& text) {
    return ParseNumber(text, 1.0, 1e9);
  })->type_name("N");
}

void AddPath(CLI::App& app, const std::string& name, std::optional<std::string>& path,
             const std::string& help) {
  AddParsed(app, name, path, help, "a file name", [](const std::string& text) {
    return text.empty() ? std::nullopt : std::optional(text);
  })->type_name("FILE");
}

void AddTargetFlags(CLI::App& app, std::vector<std::string>& urls, Target& target) {
  app.add_option("--target", urls, "grpc://, redis:// or memcache://HOST:PORT; repeat to compare")
      ->type_name("URL")
      ->default_str(UrlOf(target));
  AddChoice(app, "--mode", target.mode, kModes, "How to use gRPC");
  AddDuration(app, "--timeout", target.timeout, "A slower request counts as an error")
      ->default_str(FormatDuration(target.timeout));
  AddAccessFlags(app, target.access);
}

void AddLoadFlags(CLI::App& app, Load& load) {
  AddDuration(app, "--duration", load.duration, "How long to measure, in each round")
      ->default_str(FormatDuration(load.duration));
  AddDuration(app, "--warm-up", load.warm_up, "How long to run before measuring");
  AddInteger<uint64_t>(app, "--requests", load.max_requests, "End a round after this many", 1);
  AddInteger<size_t>(app, "--rounds", load.rounds, "Turns for each target; 3 if there are several",
                     1, 1000);
  AddInteger<size_t>(app, "--threads", load.threads, "Threads that make requests", 1, 1024)
      ->default_str(std::to_string(load.threads));
  AddInteger<size_t>(app, "--connections", load.connections,
                     "Connections in all; by default, one for each thread", 1, 50'000);
  AddInteger<size_t>(app, "--depth", load.depth, "Requests in flight on each connection", 1, 65536)
      ->default_str(std::to_string(load.depth));
  AddRate(app, "--rate", load.rate, "Open loop: requests a second, whatever the server does");
  AddChoice(app, "--arrivals", load.spacing, kSpacings, "Spacing in an open loop");
  AddLatency(app, "--sweep", load.sweep_p99, "Find the highest rate that holds this p99");
}

void AddWorkloadFlags(CLI::App& app, Workload& workload) {
  // First, since flags take effect in the order of their definition.
  const std::string presets = "ycsb-a, ycsb-b, ycsb-c, twitter-median or twitter-52";
  AddParsed(app, "--preset", workload, presets + "; other flags override it", presets, FindPreset)
      ->type_name("NAME");
  AddInteger<uint64_t>(app, "--keys", workload.keys, "Distinct keys", 1, 10'000'000'000)
      ->default_str(std::to_string(workload.keys));
  AddInteger<size_t>(app, "--key-size", workload.key_size, "Pad shorter keys to this many bytes", 0,
                     kMaxKeySize);
  AddParsed(app, "--popularity", workload.popularity, "uniform, zipf:EXPONENT or hot:KEYS:SHARE",
            "uniform, zipf:EXPONENT (above 0, up to 10) or hot:KEYS:SHARE (above 0, up to 1)",
            ParsePopularity)
      ->type_name("SHAPE")
      ->default_str(ToString(workload.popularity));
  AddParsed(app, "--value-size", workload.value_sizes, "SIZE, LEAST-MOST or lognormal:MEDIAN:SIGMA",
            "SIZE, LEAST-MOST or lognormal:MEDIAN:SIGMA, with sizes from 8 to 256MiB and a sigma "
            "up to 4",
            ParseValueSizes)
      ->type_name("SIZES")
      ->default_str(ToString(workload.value_sizes));
  AddParsed(app, "--read-share", workload.read_share, "The share of requests that are reads",
            "a number from 0 to 1", [](const auto& text) { return ParseNumber(text, 0.0, 1.0); })
      ->type_name("SHARE")
      ->default_str((std::ostringstream() << workload.read_share).str());
  AddInteger<size_t>(app, "--batch-size", workload.keys_per_request,
                     "Keys in each request; 16 in batch mode", 1, 100'000);
  AddParsed(app, "--ttl", workload.ttl, "The time to live of what is written",
            "a duration in whole seconds, up to 30d", ParseTtl)
      ->type_name("DURATION");
  app.add_flag("--set-on-miss", workload.set_on_miss, "Write each key that a read misses");
  AddInteger<uint64_t>(app, "--seed", workload.seed, "Fixes the sequence of requests")
      ->default_str(std::to_string(workload.seed));
}

void AddFileAndThresholdFlags(CLI::App& app, Options& options) {
  AddPath(app, "--values", options.values_path,
          "Use this file's lines as values: plain, gzip or zstd");
  AddPath(app, "--trace", options.trace, "Replay this file: plain, gzip or zstd");
  AddChoice(app, "--trace-format", options.trace_format, kTraceFormats, "What its lines hold");
  AddPath(app, "--json", options.json_path, "Also write the report as JSON");
  AddPath(app, "--html", options.html_path, "Also write the report as a page with charts");
  AddLatency(app, "--max-p99", options.thresholds.max_p99, "Exit with 3 if p99 is higher");
  AddRate(app, "--min-throughput", options.thresholds.min_throughput,
          "Exit with 3 on fewer operations a second");
}

void RefuseBeside(const CLI::App& app, const std::string& flag,
                  std::initializer_list<const char*> others) {
  for (const char* other : others) {
    Require(app.count(flag) == 0 || app.count(other) == 0, flag + " does not go with " + other);
  }
}

// std::filesystem::equivalent does not compare pipes.
bool AreOneFile(const std::optional<std::string>& one, const std::optional<std::string>& other) {
  struct stat first {};
  struct stat second {};
  return one && other && stat(one->c_str(), &first) == 0 && stat(other->c_str(), &second) == 0 &&
         first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

// Settles the defaults that depend on other flags.
void Complete(const CLI::App& app, Options& options) {
  Load& load = options.load;
  if (app.count("--connections") == 0) load.connections = load.threads;
  if (app.count("--no-prefill") > 0) options.prefill = false;
  if (app.count("--batch-size") == 0 && options.targets.front().mode == GrpcMode::kBatch) {
    options.workload.keys_per_request = kDefaultBatchSize;
  }
  if (options.trace) {
    options.prefill = false;
    options.workload.keys_per_request = 1;
    if (app.count("--duration") == 0) load.duration = kLongestTime;
  } else if (app.count("--rounds") == 0 && options.targets.size() > 1) {
    load.rounds = kRoundsToCompare;
  }
}

void Validate(const CLI::App& app, const Options& options) {
  const Load& load = options.load;
  const Workload& workload = options.workload;
  RefuseBeside(app, "--sweep", {"--rate", "--rounds", "--requests"});
  RefuseBeside(app, "--trace",
               {"--sweep", "--rounds", "--threads", "--preset", "--keys", "--key-size",
                "--popularity", "--read-share", "--batch-size"});
  RefuseBeside(app, "--values", {"--value-size"});
  Require(!AreOneFile(options.values_path, options.trace) || !IsIrregular(*options.trace),
          "--values and --trace cannot read the same pipe");
  Require(app.count("--trace-format") == 0 || options.trace, "--trace-format needs --trace");
  Require(!options.trace || options.targets.size() == 1 || !IsIrregular(*options.trace),
          "several targets cannot each read a --trace that is a pipe, or is no regular file");
  Require(app.count("--arrivals") == 0 || load.rate || load.sweep_p99,
          "--arrivals needs --rate or --sweep");
  Require(options.targets.size() <= kMaxTargets,
          "--target may be given " + std::to_string(kMaxTargets) + " times at most");
  Require(load.connections >= load.threads, "--connections must be at least --threads");
  Require(load.duration > 0s && load.duration <= kLongestTime, "--duration must be 1ms to 30d");
  Require(load.warm_up <= kLongestTime, "--warm-up must be at most 30d");
  Require(workload.popularity.hot_keys < workload.keys, "hot keys must be fewer than --keys");
  for (const Target& target : options.targets) {
    Require(target.timeout > 0s && target.timeout <= kLongestTime, "--timeout must be 1ms to 30d");
    Require(target.protocol != Protocol::kGrpc || target.mode == GrpcMode::kBatch ||
                workload.keys_per_request == 1,
            "--batch-size needs --mode batch on a gRPC target");
    Require(target.takes_batches() || workload.keys_per_request == 1,
            "--batch-size does not go with several Redis or memcached nodes");
  }
}

void CheckBytesInFlight(const Load& load, const Workload& workload) {
  const ValueSizes& sizes = workload.value_sizes;
  size_t value_size = sizes.sigma > 0 ? sizes.median : sizes.most;
  if (workload.value_file) value_size = static_cast<size_t>(workload.value_file->mean_size());
  const size_t per_key = kOverheadPerKey + workload.key_size + value_size;
  Require(load.connections * load.depth * workload.keys_per_request <= kMaxBytesInFlight / per_key,
          "these flags would put over " + FormatSize(kMaxBytesInFlight) +
              " in flight; lower --connections, --depth, --batch-size or " +
              (workload.value_file ? "the length of the lines in --values" : "--value-size"));
}

}  // namespace

std::optional<Options> ParseOptions(int argc, const char* const* argv) {
  Options options;
  std::vector<std::string> urls;
  Target pattern;
  TakeTokenFromEnvironment(pattern.access);
  CLI::App app("Loads cache servers, checks every value, and reports throughput and latency.",
               "lull-loadgen");
  app.set_version_flag("--version", "lull-loadgen " + std::string(ReleaseVersion()));
  AddTargetFlags(app, urls, pattern);
  AddLoadFlags(app, options.load);
  AddWorkloadFlags(app, options.workload);
  app.add_flag("--no-prefill")->description("Do not write the keys first");
  AddFileAndThresholdFlags(app, options);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(error.what());
  }
  if (urls.empty()) urls.push_back(UrlOf(pattern));
  for (const std::string& url : urls) options.targets.push_back(ParseTarget(url, pattern));
  Complete(app, options);
  Validate(app, options);
  // Only now, so that a bad flag is reported without waiting for a long file.
  if (options.values_path)
    options.workload.value_file = std::make_shared<ValueFile>(*options.values_path);
  CheckBytesInFlight(options.load, options.workload);
  return options;
}

const char* ToString(GrpcMode mode) { return kModes.at(static_cast<size_t>(mode)); }

std::string UrlOf(const Target& target) {
  return kSchemes.at(static_cast<size_t>(target.protocol)) + target.address;
}

}  // namespace lull::loadgen
