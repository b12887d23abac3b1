#include "server/settings/table.h"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <stdexcept>

#include "common/units.h"
#include "server/settings/spelling.h"

namespace lull {
namespace {

[[noreturn]] void Expected(const std::string& what) {
  throw std::invalid_argument("expected " + what);
}

std::string Quoted(std::string_view text) { return std::string("\"").append(text).append("\""); }

// The kinds of value. Each turns text into a value that is in range, and a value into TOML.

template <typename T, T Min, T Max>
struct Integer {
  static constexpr std::string_view kPlaceholder = "N";
  static T Parse(std::string_view text) {
    T value{};
    const auto [stop, error] = std::from_chars(text.begin(), text.end(), value);
    if (error != std::errc() || stop != text.end() || value < Min || value > Max) {
      Expected("a whole number from " + Format(Min) + " to " + Format(Max));
    }
    return value;
  }
  static std::string Format(T value) { return std::to_string(value); }
};

using Port = Integer<uint16_t, 0, 65535>;

struct OptionalPort {
  static constexpr std::string_view kPlaceholder = Port::kPlaceholder;
  static std::optional<uint16_t> Parse(std::string_view text) {
    if (CanonicalName(text) == "off") return std::nullopt;
    return Port::Parse(text);
  }
  static std::string Format(std::optional<uint16_t> port) {
    return port ? Port::Format(*port) : Quoted("off");
  }
};

template <size_t Min, size_t Max>
struct Size {
  static constexpr std::string_view kPlaceholder = "SIZE";
  static size_t Parse(std::string_view text) {
    const std::optional<size_t> bytes = ParseSize(text);
    if (!bytes) Expected("a size such as 512MiB or 1.5GiB");
    if (*bytes < Min || *bytes > Max) {
      Expected("a size from " + FormatSize(Min) + " to " + FormatSize(Max) + ", not " +
               FormatSize(*bytes));
    }
    return *bytes;
  }
  static std::string Format(size_t bytes) { return Quoted(FormatExactSize(bytes)); }
};

struct Timeout {
  static constexpr std::string_view kPlaceholder = "TIME";
  static constexpr std::chrono::hours kMax{24};
  static std::chrono::milliseconds Parse(std::string_view text) {
    const std::optional<std::chrono::milliseconds> time = ParseDuration(text);
    if (!time) Expected("a time with a unit, such as 5s or 250ms");
    if (*time > kMax) Expected("a time of at most " + FormatDuration(kMax));
    return *time;
  }
  static std::string Format(std::chrono::milliseconds time) { return Quoted(FormatDuration(time)); }
};

struct Address {
  static constexpr std::string_view kPlaceholder = "ADDRESS";
  static std::string Parse(std::string_view text) {
    std::string address(text == "localhost" ? "127.0.0.1" : text);
    in6_addr parsed{};
    const int family = address.find(':') == std::string::npos ? AF_INET : AF_INET6;
    if (address.find('\0') != std::string::npos ||
        inet_pton(family, address.c_str(), &parsed) != 1) {
      Expected("an IP address without a port, such as 127.0.0.1, 0.0.0.0 or ::1");
    }
    return address;
  }
  static std::string Format(const std::string& address) { return Quoted(address); }
};

// `Names` follows the order of the enumerators.
template <typename Enum, const auto& Names>
struct Choice {
  static constexpr std::string_view kPlaceholder = "NAME";
  static Enum Parse(std::string_view text) {
    const auto match = std::ranges::find(Names, CanonicalName(text));
    if (match != Names.end()) return static_cast<Enum>(match - Names.begin());
    std::string choices(Names.front());
    for (size_t i = 1; i < Names.size(); ++i) {
      choices.append(i + 1 == Names.size() ? " or " : ", ").append(Names[i]);
    }
    Expected(choices);
  }
  static std::string Format(Enum value) { return Quoted(Names.at(static_cast<size_t>(value))); }
};

template <auto Member, typename Kind>
constexpr Option Declare(std::string_view name, std::string_view help) {
  return {name, Kind::kPlaceholder, help,
          [](std::string_view text, Settings& settings) { settings.*Member = Kind::Parse(text); },
          [](const Settings& settings) { return Kind::Format(settings.*Member); }};
}

constexpr std::array<std::string_view, 2> kEngines{"asio", "grpcpp"};
constexpr std::array<std::string_view, 4> kLogLevels{"debug", "info", "warning", "error"};

constexpr std::array kOptions{
    Declare<&Settings::bind, Address>("bind", "IPv4 or IPv6 address to listen on [127.0.0.1]"),
    Declare<&Settings::grpc_port, Port>("grpc-port", "Port for gRPC; 0 picks a free one [50051]"),
    Declare<&Settings::resp_port, OptionalPort>("resp-port", "Port for Redis clients [off]"),
    Declare<&Settings::memcache_port, OptionalPort>("memcache-port",
                                                    "Port for memcached clients [off]"),
    Declare<&Settings::grpc_engine, Choice<GrpcEngine, kEngines>>(
        "grpc-engine", "What serves gRPC: asio or grpcpp [asio]"),
    Declare<&Settings::workers, Integer<unsigned, 1, kMaxWorkers>>(
        "workers", "Reader threads [one for each usable CPU]"),
    Declare<&Settings::memory, Size<kMiB, kTiB>>("memory", "Limit on items and their index [1GiB]"),
    Declare<&Settings::buffer_memory, Size<kMiB, kTiB>>(
        "buffer-memory", "Limit on buffers and queued writes [256MiB]"),
    Declare<&Settings::max_value_size, Size<1, kGiB>>("max-value-size",
                                                      "Longest value [16MiB, or memory/4 if less]"),
    Declare<&Settings::drain_timeout, Timeout>("drain-timeout",
                                               "Time for calls to finish at shutdown [5s]"),
    Declare<&Settings::log_level, Choice<LogLevel, kLogLevels>>(
        "log-level", "debug, info, warning or error [info]"),
};

}  // namespace

std::span<const Option> Options() { return kOptions; }

std::vector<std::string_view> OptionNames() {
  std::vector<std::string_view> names(kOptions.size());
  std::ranges::transform(kOptions, names.begin(), &Option::name);
  return names;
}

const Option* FindOption(std::string_view name) {
  const auto* const match = std::ranges::find(kOptions, name, &Option::name);
  return match == kOptions.end() ? nullptr : match;
}

}  // namespace lull
